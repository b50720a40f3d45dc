"""Random sorted-set commands that Redis 8.8 knows, about a fifth of them damaged."""

import random

KEYS = ["a", "b", "c", "big"]
# Ranges by member are defined only where all scores are equal.
LEX_KEYS = ["lex", "biglex"]
OTHERS = ["text", "plain"]
INPUTS = [*KEYS, *LEX_KEYS, "plain", "numbers", "bigplain", "native", "bignative", "missing"]
SCORES = "0 -0 1 2 3 -1 0.1 1.5 -2.75 1e17 123456789012345678 1e308 -1e308 5e-324 inf -inf +inf 3.0e0 .5".split()
JUNK = "nx xx gt lt ch incr withscores withscore limit rev byscore count weights aggregate sum min max match".split()
JUNK += ["", "x", "nan", "(", "[", "-", "+", "0", "1", "2", "-1", "1.5", "01", "+1", "(1", "1e400", "1 ", "NX\0"]
JUNK += ["9223372036854775807", "-9223372036854775808", "9223372036854775808", "4294967297"]


class Generator(random.Random):
    def some(self, *words):
        return [part for word in words if self.random() < 0.3 for part in word.split()]

    def key(self, keys=KEYS):
        return self.choice([*OTHERS, "missing" if keys is LEX_KEYS else "spare"] if self.random() < 0.06 else keys)

    def member(self):
        odd = ["", "\0", b"\xff\xfe", "7", "12", "w" * 65, "w" * 300]
        return self.choice(odd) if self.random() < 0.08 else f"m{self.randrange(self.choice([12, 12, 900]))}"

    def members(self):
        return [self.member() for _ in range(self.choice([1, 1, 2, 5, 40]))]

    def score(self):
        return self.choice([self.choice(SCORES), str(self.randrange(-5, 60)), repr(self.uniform(-5, 60))])

    def number(self):
        return str(self.choice([0, 1, -1, self.randrange(-6, 12), self.randrange(-300, 300)]))

    def bounds(self, by):
        if by == "score":
            return [self.choice(["", "", "("]) + self.score() for _ in range(2)]
        if by == "lex":
            return [self.choice(["-", "+", *(f"{mark}m{self.randrange(99)}" for mark in "[([(")]) for _ in range(2)]
        return [self.number(), self.number()]

    def limit(self):
        return self.some(f"LIMIT {self.number()} {self.number()}")

    def setup(self):
        def pairs(count, score):
            return [arg for _ in range(count) for arg in (score(), f"m{self.randrange(900)}")]

        return [
            ["zadd", "big", *pairs(500, self.score)],
            ["zadd", "biglex", *pairs(400, lambda: "0")],
            ["zadd", "lex", *pairs(20, lambda: "0")],
            ["ZADD", "native", "1", "m1", "inf", "m2", "-2.5", "7"],
            ["ZADD", "bignative", *pairs(200, self.score)],
            ["set", "text", "x"],
            ["sadd", "plain", "m1", "m3", "m5", ""],
            ["sadd", "numbers", "7", "12", "99"],
            ["sadd", "bigplain", *(f"m{i}" for i in range(0, 900, 3))],
        ]

    def algebra(self):
        name = self.choice("zunion zinter zdiff zunionstore zinterstore zdiffstore zintercard".split())
        keys = [self.key(INPUTS) for _ in range(self.choice([1, 2, 2, 3, 6]))]
        command = [name, *([self.choice(KEYS[:3])] if "store" in name else []), str(len(keys)), *keys]
        if name == "zintercard":
            return command + self.some(f"limit {self.number()}")
        if "diff" not in name:
            weights = " ".join(self.choice(SCORES) for _ in keys)
            command += self.some(f"WEIGHTS {weights}", "aggregate " + self.choice(["sum", "MIN", "max"]))
        return command + ([] if "store" in name else ["withscores"][: self.randrange(4)])

    def ranged(self):
        by = self.choice(["rank", "score", "score", "lex"])
        key, bounds = self.key(LEX_KEYS if by == "lex" else KEYS), self.bounds(by)
        options = ([] if by == "rank" else ["BY" + by]) + self.some("rev") + self.limit()
        old = self.choice(["zrange", "zrevrange"]) + ("" if by == "rank" else "by" + by)
        return self.choice(
            [
                ["zrange", key, *bounds, *options, *self.some("withscores")],
                [old, key, *bounds, *self.some("WithScores"), *self.limit()],
                ["zrangestore", self.choice(KEYS[:3]), key, *bounds, *options],
                ["zlexcount" if by == "lex" else "zcount", key, *bounds],
                ["zremrangeby" + by, key, *bounds],
            ]
        )

    def other(self):
        key, keys, end = self.key(), [self.key(), self.key()], self.choice(["min", "max"])
        popped = ["2", *keys, end, *self.some(f"count {self.number()}")]
        pattern = "".join(
            self.choices(["m", "*", "?", "1", "[1-4]", "[^2]", "\\", "[", "]", "[9-1"], k=self.randrange(5))
        )
        return self.choice(
            [
                ["zincrby", key, self.score(), self.member()],
                ["zrem", key, *self.members()],
                ["zcard", key],
                ["zscore", key, self.member()],
                ["zmscore", key, *self.members()],
                [self.choice(["zrank", "zrevrank"]), key, self.member(), *self.some("withscore")],
                ["zpop" + end, key, *self.some(self.number())],
                ["bzpop" + end, *keys, self.choice(["0", "0.5", "-1", "1e100"])],
                ["zmpop", *popped],
                ["bzmpop", "0.01", *popped],
                ["zrandmember", key, *self.some(self.number(), f"{self.number()} withscores")],
                ["zscan", key, "0", "count", "99999", *self.choice([[], ["match", pattern]])],
                [self.choice(["del", "persist", "exists"]), self.choice(KEYS[:3])],
                ["expire", self.choice(KEYS), "9999"],
            ]
        )

    def add(self):
        flags = [flag for flag in ["nx", "XX", "gt", "lt", "ch", "incr"] if self.random() < 0.12]
        return ["zadd", self.key(), *flags, *(arg for member in self.members() for arg in (self.score(), member))]

    def damaged(self, command):
        # Keys stay where they are, so that ranges by member stay on their own keys.
        first = 3 if command[0] == "zrangestore" else 2 if "store" in command[0] or "lex" in str(command) else 1
        at = self.randrange(first, len(command) + 1)
        command[at : at + self.randrange(2)] = self.choices(JUNK, k=self.randrange(3))
        words = " ".join(map(str, command)).lower()
        is_newer = "aggregate count" in words or ("range" in command[0] and "xx" in command)
        is_endless = command[0] == "zrandmember" and "-9223372036854775807" in command
        return ["zcard"] if is_newer or is_endless or ("bylex" in words and "byscore" in words) else command

    def command(self):
        command = self.choice([self.add, self.ranged, self.ranged, self.algebra, self.other, self.other])()
        return self.damaged(command) if self.random() < 0.2 and command[0][0] in "bz" else command

    def round(self, length):
        contents = [["zrange", key, "0", "-1", "withscores"] for key in KEYS + LEX_KEYS]
        return [*self.setup(), *(self.command() for _ in range(length)), *contents]
