"""Random SORT commands with data for them, and two servers on which to compare all that they leave behind."""

import random

from takeover_keys import ON
from wire import Events, Wire

# Each use of a key adds 1 to its frequency.
COUNT_USES = "--maxmemory-policy allkeys-lfu --lfu-log-factor 0 --lfu-decay-time 0"

SOURCES = ["t:numbers", "t:words", "t:large", "t:one"]
OTHER_SOURCES = ["t:native", "t:list", "t:set", "t:text", "t:absent"]
DESTINATIONS = ["out", "t:out", "t:numbers", "t:native", "t:list", "w_3", "h_3"]
# No two members have the same value under these, so that ALPHA has one right answer.
DISTINCT_PATTERNS = ["u_*", "h_*->u"]
PATTERNS = [
    *DISTINCT_PATTERNS,
    "w_*",
    "h_*->w",
    "h_*->absent",
    "w_*->w",
    "h_*",
    "absent_*",
    "*",
    "t:*",
    "a_*->",
    "a_*_*",
]
PATTERNS += ["a->b_*", "h_*->w->w", "z_*\0->w", "h_*->\0", "h_*->w\0"]
FIXED_PATTERNS = ["nosort", "#", "#\0*", "w_1", "", "w_\0*"]
LIMITS = [0, 0, 1, 1, 2, 3, 5, 11, 12, 13, 150, 999, -1, -2, 2**31, 2**32 + 1, 2**63 - 1, -(2**63)]
MALFORMED = [["limit", 1], ["limit", "x", 1], ["limit", 1, 2**63], ["by"], ["get"], ["store"], ["nonsense"], [""]]
NUMBERS = "0 -0 1 1.0 +1 2 3 10 -7 2.5 .5 1e2 100 inf -inf 9007199254740992 9007199254740993".split()
WORDS = ["a", "B", "b", "ab", "a b", "", "é", "z\0z", "*", "->", "one", "x" * 70, "10", "9"]


class SortGenerator(random.Random):
    def data(self):
        numbers, words = ["3", *self.sample(NUMBERS, 11)], self.sample(WORDS, 11)
        large = [str(number) for number in self.sample(range(-200, 200), 160)]
        sets = {"t:numbers": numbers, "t:words": words, "t:large": large, "t:one": ["3"], "t:native": numbers}
        commands = [["flushall"], ["rpush", "t:list", *numbers], ["sadd", "t:set", 5, 3, 10], ["set", "t:text", 1]]
        for key, members in sets.items():
            commands.append(["zadd", key, *(part for member in members for part in (self.randrange(6), member))])
        members = list(dict.fromkeys(numbers + words + large + ["5", "10"]))
        for member, unique in zip(members, self.sample(range(10_000), len(members)), strict=True):
            commands += [["set", f"u_{member}", unique], ["hset", f"h_{member}", "u", unique]]
            if self.random() < 0.8:
                commands += [["set", f"w_{member}", self.choice(NUMBERS)]]
                commands += [["hset", f"h_{member}", "w", self.choice(NUMBERS), "w->w", 4, "w\0", unique]]
            if self.random() < 0.1:
                names = [f"a_{member}->", f"a_{member}_*", f"a->b_{member}", f"z_{member}\0->w", f"h_{member}->\0"]
                commands += [["set", name, self.choice(NUMBERS + WORDS[:1])] for name in names]
        return [*commands, ["pexpireat", "t:list", 32503680000000], ["pexpireat", "t:numbers", 32503680000000]]

    def command(self):
        name, is_alpha = self.choice(["sort", "SORT", "sort_ro"]), self.random() < 0.4
        options = [["alpha"]] * is_alpha
        makers = [
            lambda: [self.choice(["asc", "desc", "DESC", "desc\0x"])],
            lambda: ["limit", self.choice(LIMITS), self.choice(LIMITS)],
            lambda: ["limit", self.randrange(12), self.randrange(12)],
            lambda: ["BY", self.choice(DISTINCT_PATTERNS if is_alpha else PATTERNS)],
            lambda: ["by", self.choice(FIXED_PATTERNS if self.random() < 0.5 else DISTINCT_PATTERNS)],
            lambda: ["get", self.choice(PATTERNS)],
            lambda: ["Get", self.choice([*FIXED_PATTERNS, "#", "#"])],
        ]
        options += [self.choice(makers)() for _ in range(self.randrange(5))]
        while self.random() < (0.02 if name == "sort_ro" else 0.25):
            options.append(["store", self.choice(DESTINATIONS)])
        self.shuffle(options)
        if self.random() < 0.05:
            options.append(self.choice(MALFORMED))
        source = self.choice(SOURCES if self.random() < 0.85 else OTHER_SOURCES)
        return [name, source, *(word for option in options for word in option)]


class Side:
    def __init__(self, server, protocol, events):
        self.server, self.wire, self.events = server, Wire(server, protocol), Events(server, events)

    def counts(self):
        stats = self.server.client.info("stats")
        return [stats[name] for name in ["keyspace_hits", "keyspace_misses", "expired_keys", "total_error_replies"]]

    def prepare(self, commands):
        self.wire.all(commands)
        self.events.take()

    def observe(self, command, keys=()):
        """The server looks weights up in no particular order, so the events are sorted."""
        self.server("config resetstat")
        seen = {"reply": self.wire(*command), "counts": self.counts(), "events": sorted(self.events.take())}
        looks = [["object", "freq"], ["type"], ["pexpiretime"]]
        for key in keys:
            seen[key] = self.wire.all([*([*look, key] for look in looks), ["lrange", key, 0, -1]])
        self.events.take()
        return seen


def sides(start, *settings, protocol=2, events="EAm", **options):
    """A server with takeover, and one without the module."""
    return [Side(start(*settings, module=module, **options), protocol, events) for module in [ON, None]]
