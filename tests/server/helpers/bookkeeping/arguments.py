"""Random arguments for a command, from its docs. The values are few, so that repeats and collisions are common."""

from dataclasses import dataclass

from wire import now

from .catalog import Command, contains, flags_in

PATTERN = "t:*"
KEYS = ["t:a", "t:b", "t:c", "x", "y"]
MEMBERS = ["a", "a", "b", "b", "c", "7"]
SCORES = ["0", "1", "2"] * 6 + ["-1", "1.5", "inf", "1#2"]
TYPES_OF_ONE_FIELD = ["float", "int", "float#seq", "int#-seq"]
# A deadline is at most NEAR_MS away, or about FAR_MS. So the data comes to rest just after a round.
NEAR_MS, FAR_MS = 2, 24 * 3600 * 1000

# The most specific wins: the word before the value, then the argument's name, then its type.
VALUES_AFTER_WORD = {
    "SCORES": [*TYPES_OF_ONE_FIELD, "int#-float"],
    "TYPE": ["zset", "zs-sorted"],
    # Any other pattern makes all members tie, and the server's SORT then orders them differently on a replica.
    "BY": ["nosort"],
    "GET": ["#"],
    "DB": ["0", "1"],
}
VALUES_BY_NAME = {
    "db": ["1"],
    "cursor": ["0"],
    "timeout": ["0.005"],
    # Zero or less could give a score of -0, which a conversion turns into 0.
    "weight": ["1", "1", "2", "0.5"],
    "longitude": ["13", "14"],
    "latitude": ["38", "39"],
    # Ordinary scores stand for the map's south-west corner, which only the largest reach from here, in kilometres.
    "radius": ["200", "30000"],
    "width": ["200", "60000"],
    "height": ["200", "60000"],
    "seconds": ["0", str(FAR_MS // 1000), str(FAR_MS // 1000)],
    "milliseconds": [*map(str, range(NEAR_MS + 1)), str(FAR_MS)],
}
VALUES_BY_TYPE = {
    "key": KEYS,
    "string": MEMBERS,
    "double": SCORES,
    "integer": ["1", "1", "1", "2", "2", "5", "0", "-1"],
    "pattern": ["*", "a*"],
}
LOWER_BOUNDS, UPPER_BOUNDS = ("min", "start"), ("max", "stop")


@dataclass
class Call:
    """A command with its arguments."""

    command: Command
    words: list[str]
    # The near deadline that it gives in Unix milliseconds, if any.
    deadline: int | None = None

    def __repr__(self):
        return " ".join(self.words)


def is_exact_deadline(argument):
    """These are chosen more often than other options, as only they can name one millisecond twice."""
    return contains(argument, "unix-milliseconds")


class Arguments:
    def __init__(self, rng):
        self.rng = rng
        self.far_deadline = (now() + FAR_MS) // 1000 * 1000
        self.last_near_deadline = now()

    def call(self, command, name):
        """Makes a call of `command`, which is sent as `name`."""
        call = Call(command, [name])
        # All lists in a call have one length, so that `numkeys`, the keys and their weights fit together.
        length = self.rng.choice([1, 1, 2, 2, 3])
        if command.takes("numvertices") or command.takes("num-vertices"):
            length = 3
        for argument in command.arguments:
            self.append(call, argument, length)
        # What a bound looks like depends on options that come after it.
        call.words = [self.bound(call, word) if word in LOWER_BOUNDS + UPPER_BOUNDS else word for word in call.words]
        return call

    def append(self, call, argument, length):
        flags = flags_in(argument.get("flags", []))
        if "optional" in flags and self.rng.random() > (0.6 if is_exact_deadline(argument) else 0.25):
            return
        for index in range(length if "multiple" in flags else 1):
            if "token" in argument and (index == 0 or "multiple_token" in flags):
                call.words.append(argument["token"].upper())
            if argument["type"] == "oneof":
                weights = [4 if is_exact_deadline(choice) else 1 for choice in argument["arguments"]]
                self.append(call, self.rng.choices(argument["arguments"], weights)[0], length)
            elif argument["type"] == "block":
                for part in argument["arguments"]:
                    self.append(call, part, length)
            elif argument["type"] != "pure-token":
                call.words.append(str(self.value(call, argument, length)))

    def value(self, call, argument, length):
        name = argument["name"]
        if name.startswith("num"):
            return length
        if name in LOWER_BOUNDS + UPPER_BOUNDS:
            return name
        if name == "unix-seconds":
            return self.rng.choice([now() // 1000, self.far_deadline // 1000, self.far_deadline // 1000 + 1])
        if name == "unix-milliseconds":
            return self.deadline(call)
        values = VALUES_AFTER_WORD.get(call.words[-1]) or VALUES_BY_NAME.get(name) or VALUES_BY_TYPE[argument["type"]]
        return self.rng.choice(values)

    def deadline(self, call):
        kind = self.rng.choice(["far", "as before", "new", "new", "new", "new"])
        if kind == "far":
            return self.far_deadline
        if kind == "new":
            self.last_near_deadline = now() + self.rng.choice([0, 1, NEAR_MS, NEAR_MS, NEAR_MS])
        call.deadline = self.last_near_deadline
        return call.deadline

    def bound(self, call, which):
        name = call.words[0]
        if "lex" in name or "BYLEX" in call.words:
            # Where scores differ, a native set's range between two members is not the same on a replica.
            members = ["[a", "(a", "[b"] if name.startswith("zs.") else []
            lower, upper = ["-", "-", *members], ["+", "+", *members]
        elif "BYSCORE" not in call.words and (which in ("start", "stop") or "store" in name):
            lower, upper = ["0", "0", "1", "-1"], ["-1", "-1", "0", "1"]
        else:
            lower, upper = ["-inf", "0", "(0", "1"], ["inf", "inf", "1", "(2"]
        return self.rng.choice(lower if which in LOWER_BOUNDS else upper)
