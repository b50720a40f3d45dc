"""The commands on typed sets, written as plainly as can be, and random commands to compare them by."""

import math
import random
from itertools import count

INT_MIN, INT_MAX = -(2**63), 2**63 - 1
VALUES = {
    "int": [INT_MIN, INT_MIN + 1, -1, 0, 1, 1, 1, 2, 2**53 + 1, INT_MAX - 1, INT_MAX],
    "float": [-math.inf, -2.5, 0.0, 0.5, 0.5, 0.5, 1.0, 1e300, math.inf],
}
# These have no plain name under takeover.
ONLY_OURS = ("zaddex", "ztierank", "zaround", "zmrank", "zafter", "zremif", "zaddif", "zpoprange", "zcombine")


class Refused(Exception):
    pass


def text_of(score):
    return "#".join(map(str, score))


class Model:
    """Each key is a dict from member to (score, arrival). Scores in replies are tuples."""

    def __init__(self, kind, seed):
        self.kind, self.rng, self.arrivals = kind, random.Random(seed), count()
        self.fields = [field for field in kind.split("#") if not field.endswith("seq")]
        self.keys = {"k": {}, "l": {}}

    def read(self, text):
        fields = zip(self.fields, text.split("#"), strict=True)
        return tuple(int(value) if field.endswith("int") else float(value) for field, value in fields)

    def in_order(self, score):
        return tuple(-value if field[0] == "-" else value for field, value in zip(self.fields, score, strict=False))

    def entries(self, key):
        by_arrival = {"seq": 1, "-seq": -1}.get(self.kind.split("#")[-1], 0)
        rows = [
            (self.in_order(score), by_arrival * at, member, score) for member, (score, at) in self.keys[key].items()
        ]
        return [[member, score] for _, _, member, score in sorted(rows)]

    def score_of(self, key, member):
        return self.keys[key].get(member, [None])[0]

    def write(self, key, member, score, condition="", increments=False):
        """Gives the score, unless the condition rules it out."""
        old = self.score_of(key, member)
        if condition == ("xx" if old is None else "nx"):
            return None
        if old is not None and increments:
            score = tuple(a + b for a, b in zip(old, score, strict=True))
            for number, value in enumerate(score, 1):
                if math.isnan(value) or isinstance(value, int) and not INT_MIN <= value <= INT_MAX:
                    raise Refused(f"in field {number}" if len(score) > 1 or isinstance(value, int) else "NaN")
        if old is not None:
            new_place, old_place = self.in_order(score), self.in_order(old)
            if condition == "gt" and new_place <= old_place or condition == "lt" and new_place >= old_place:
                return None
        if score != old:
            self.keys[key][member] = (score, next(self.arrivals))
        return score

    def remove(self, key, entries):
        for member, _ in entries:
            del self.keys[key][member]

    def random_score(self):
        return tuple(self.rng.choice(VALUES[field.lstrip("-")]) for field in self.fields)

    def random_member(self):
        return f"m{self.rng.randrange(self.rng.choice([6, 200]))}"

    def random_range(self, key):
        """Two bounds, and the entries between them."""
        texts, entries = [], self.entries(key)
        for side in [1, -1]:
            bound = list(self.random_score()[: self.rng.randint(1, 4)])
            if self.rng.random() < 0.3:
                bound[-1] = self.rng.choice([math.inf, -math.inf])
            is_open, place = self.rng.random() < 0.4, self.in_order(bound)
            starts = [self.in_order(score[: len(bound)]) for _, score in entries]
            sides = [(start > place) - (start < place) for start in starts]
            entries = [entry for entry, at in zip(entries, sides, strict=True) if at == side or at == 0 and not is_open]
            texts.append("(" * is_open + text_of(bound))
        return *texts, entries

    # Each of these gives a command, and a function that applies it and gives its reply.

    def add(self, key):
        condition, increments = self.rng.choice(["", "", "", "nx", "xx", "gt", "lt"]), self.rng.random() < 0.3
        pairs = [
            (self.random_score(), self.random_member()) for _ in range(1 if increments else self.rng.choice([1, 12]))
        ]
        name = f"zadd {key}" if self.keys[key] and self.rng.random() < 0.5 else f"zaddex {key} scores {self.kind}"
        args = " ".join(f"{text_of(score)} {member}" for score, member in pairs)

        def apply():
            if increments:
                return self.write(key, pairs[0][1], pairs[0][0], condition, True)
            changes = 0
            for score, member in pairs:
                old = self.score_of(key, member)
                changes += self.write(key, member, score, condition) not in (None, old)
            return changes

        return f"{name} {condition} ch {'incr' * increments} {args}", apply

    def look_up(self, key):
        member = self.random_member()
        score, entries = self.score_of(key, member), self.entries(key)
        scores = [score for _, score in entries]
        return self.rng.choice(
            [
                (f"zscore {key} {member}", lambda: score),
                (f"zmscore {key} {member} none", lambda: [score, None]),
                (f"zrank {key} {member} withscore", lambda: score and [entries.index([member, score]), score]),
                (f"ztierank {key} {member} min", lambda: score and scores.index(score)),
                (f"ztierank {key} {member} max rev", lambda: score and len(scores) - 1 - scores.index(score)),
                (f"ztierank {key} {member} dense", lambda: score and len(set(scores[: scores.index(score)]))),
                (f"zaround {key} {member} 0 0", lambda: score and [entries.index([member, score]), [[member, score]]]),
            ]
        )

    def ranks(self, key):
        members, rev = [self.random_member() for _ in range(self.rng.choice([1, 40]))], self.rng.random() < 0.5
        in_order = [member for member, _ in self.entries(key)][:: -1 if rev else 1]
        command = f"zmrank {key} {'rev' * rev} members {len(members)} {' '.join(members)}"
        return command, lambda: [in_order.index(member) if member in in_order else None for member in members]

    def random_position(self, key):
        """Often a member with its own score."""
        member = self.random_member()
        return self.rng.choice([self.score_of(key, member)] * 2 + [None]) or self.random_score(), member

    def page(self, key):
        (score, member), rev = self.random_position(key), self.rng.random() < 0.5
        entries = self.entries(key)[:: -1 if rev else 1]
        if [member, score] in entries:
            after = entries[entries.index([member, score]) + 1 :]
        else:
            # With `seq`, every entry of that score is yet to come.
            tie = (lambda name: "") if self.kind.endswith("seq") else (lambda name: name)
            here = (self.in_order(score), tie(member))
            places = [(self.in_order(other), tie(name)) for name, other in entries]
            after = [it for it, at in zip(entries, places, strict=True) if (at <= here if rev else at >= here)]
        return f"zafter {key} {text_of(score)} {member} 4 {'rev' * rev}", lambda: after[:4]

    def write_if(self, key):
        pairs, new = [self.random_position(key) for _ in range(3)], self.random_score()

        def remove_if():
            matching = {member: score for score, member in pairs if self.score_of(key, member) == score}
            self.remove(key, matching.items())
            return len(matching)

        def add_if():
            expected, member = pairs[0]
            return int(self.score_of(key, member) == expected and self.write(key, member, new) is not None)

        args = " ".join(f"{text_of(score)} {member}" for score, member in pairs)
        return self.rng.choice(
            [
                (f"zremif {key} {args}", remove_if),
                (f"zaddif {key} {text_of(pairs[0][0])} {text_of(new)} {pairs[0][1]}", add_if),
            ]
        )

    def read_range(self, key):
        low, high, entries = self.random_range(key)
        members = [member for member, _ in entries]
        return self.rng.choice(
            [
                (f"zcount {key} {low} {high}", lambda: len(entries)),
                (f"zrangebyscore {key} {low} {high} limit 1 5", lambda: members[1:6]),
                (f"zrange {key} {high} {low} byscore rev", lambda: members[::-1]),
                (f"zcombine union 1 {key} byscore {low} {high} rev limit 1 5", lambda: members[::-1][1:6]),
                (f"zrangestore stored {key} {low} {high} byscore", lambda: len(entries)),
            ]
        )

    def take(self, key):
        other, (low, high, between), everything = "kl".replace(key, ""), self.random_range(key), self.entries(key)

        def remove(entries, reply):
            self.remove(key, entries)
            return reply

        def move(entries):
            arrived = sorted(entries, key=lambda entry: self.keys[key][entry[0]][1])
            for member, score in arrived:
                self.write(other, member, score)
            return remove(entries, entries or None)

        highest = everything[:-4:-1]
        commands = [
            (f"zmpop 1 {key} max count 3", lambda: remove(highest, [key, highest] if highest else None)),
            (f"zmove {key} {other} max count 3", lambda: move(highest)),
            (f"zmove {key} {other} min count 4", lambda: move(everything[:4])),
            (f"zmove {key} {other} byscore {low} {high} count 5", lambda: move(between[:5])),
            (f"zpoprange {key} {low} {high}", lambda: remove(between[:1], between[:1] or None)),
            (f"zpoprange {key} {low} {high} rev count 3", lambda: remove(between[-3:], between[:-4:-1] or None)),
            (f"zremrangebyscore {key} {low} {high}", lambda: remove(between, len(between))),
        ]
        return self.rng.choices(commands, [4, 4, 4, 4, 3, 3, 1])[0]

    def next_command(self):
        reads = [self.look_up, self.read_range] * 2 + [self.ranks, self.page]
        make = self.rng.choice([self.add] * 5 + reads + [self.take, self.write_if])
        return make(self.rng.choice("kl"))
