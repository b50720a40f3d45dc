"""Chooses what to send, and sends it. A step is what happens between two looks at the keys."""

import time
from dataclasses import dataclass, field
from enum import Enum

from wire import Wire, is_error, now

from .arguments import KEYS, MEMBERS, NEAR_MS, TYPES_OF_ONE_FIELD, Arguments, Call

# Its arguments are commands, each as one line. An error in one of them does not stop the others.
SCRIPT = """
local replies = {}
for index, line in ipairs(ARGV) do
    local words = {}
    for word in line:gmatch('%S+') do table.insert(words, word) end
    replies[index] = redis.pcall(unpack(words))
end
return replies
"""


class Way(Enum):
    ALONE = "alone"
    TRANSACTION = "in a transaction"
    SCRIPT = "in a script"
    # One client sends a blocking command, and another then sends a write that may serve it.
    WAITING = "with a waiter"


@dataclass
class Step:
    way: Way
    calls: list[Call]
    # The Unix millisecond to wait for before it is sent.
    not_before: int = 0
    # Whether it repeats the step before it, which gave a deadline.
    is_repeat: bool = False

    # These are filled in when it is sent.
    replies: list = field(default_factory=list)
    started: int = 0
    ended: int = 0
    has_blocked: bool = False

    def keys(self):
        return [key for key in KEYS if any(key in call.words for call in self.calls)]

    def __str__(self):
        return f"from {self.started} to {self.ended}, {self.way.value}: {self.calls} -> {self.replies}"


def is_add(command):
    return "denyoom" in command.flags and command.takes("score")


def weight_of(command):
    """Writes matter most here, and above all those that can give the same deadline twice."""
    if "write" not in command.flags:
        return 1
    if command.takes("unix-milliseconds"):
        return 25
    return 10 if is_add(command) or command.name in ("del", "pexpire") else 3


class Planner:
    def __init__(self, rng, commands, has_takeover):
        self.rng, self.commands, self.has_takeover = rng, commands, has_takeover
        self.weights = [weight_of(command) for command in commands]
        self.adds = [command for command in commands if is_add(command)]
        self.arguments = Arguments(rng)

    def step(self, wanted):
        """Makes a step, which favours the `wanted` commands."""
        way = self.rng.choice([Way.ALONE, Way.ALONE, Way.TRANSACTION, Way.SCRIPT])
        count = 1 if way is Way.ALONE else self.rng.choice([1, 1, 2, 4])
        calls = [self.call(self.command(wanted)) for _ in range(count)]
        if way is Way.ALONE and "blocking" in calls[0].command.flags and self.rng.random() < 0.7:
            add = self.call(self.rng.choice(self.adds))
            add.words[1] = next(word for word in calls[0].words if word in KEYS)
            return Step(Way.WAITING, [*calls, add])
        # A pause lets deadlines pass, so that a command is the first to meet what has expired.
        pause = self.rng.randint(1, NEAR_MS + 1) if self.rng.random() < 0.03 else 0
        return Step(way, calls, not_before=now() + pause)

    def follow_up(self, step, reports):
        """Makes a step that builds on what `step` did, or returns None."""
        for report in reports:
            if len(step.calls) == 1 and step.calls[0].deadline and report.events[-1:] == ["zexpire"]:
                return self.repeat(step.calls[0])
            if not report.after.exists() and self.rng.random() < 0.25:
                return self.refill(report.key)
        return None

    def repeat(self, call):
        """Gives the same deadline again: just before, in or just after its millisecond."""
        way = self.rng.choice([Way.ALONE, Way.TRANSACTION, Way.SCRIPT])
        return Step(way, [call], not_before=call.deadline + self.rng.choice([-1, 0, 0, 0, 0, 1]), is_repeat=True)

    def refill(self, key):
        """Without this, most commands would find their key or their member missing."""
        add = next(command for command in self.commands if command.name == "zs.zaddex")
        pairs = [word for member in sorted(set(MEMBERS)) for word in (self.rng.choice("012"), member)]
        score_type = self.rng.choice(["float"] * 6 + TYPES_OF_ONE_FIELD)
        return Step(Way.ALONE, [Call(add, [add.name, key, "SCORES", score_type, *pairs])])

    def command(self, wanted):
        if wanted and self.rng.random() < 0.25:
            return self.rng.choice(wanted)
        return self.rng.choices(self.commands, self.weights)[0]

    def call(self, command):
        """Some calls go without `ZS.`. Takeover serves those, and on other keys they make and change native sets."""
        if command.has_native_twin:
            chance = 0.4 if self.has_takeover else 0.1
        else:
            # Takeover also serves commands that are newer than the server, such as ZMOVE.
            chance = 0.1 if self.has_takeover and command.name.startswith(("zs.z", "zs.bz")) else 0
        name = command.name.removeprefix("zs.") if self.rng.random() < chance else command.name
        return self.arguments.call(command, name)


def wait_for(millisecond):
    time.sleep(max(0, millisecond / 1000 - time.time()))


class Sender:
    def __init__(self, server):
        self.client, self.waiter = Wire(server), Wire(server)

    def send(self, step):
        commands = [call.words for call in step.calls]
        wait_for(step.not_before)
        if step.way is Way.ALONE:
            step.replies = self.timed(step, commands)
        elif step.way is Way.TRANSACTION:
            result = self.timed(step, ["MULTI", *commands, "EXEC"])[-1]
            step.replies = [result] * len(commands) if is_error(result, "EXECABORT") else result
        elif step.way is Way.SCRIPT:
            [step.replies] = self.timed(step, [["EVAL", SCRIPT, 0, *map(" ".join, commands)]])
        else:
            self.waiter.send(commands[0])
            step.has_blocked = "\nblocked_clients:1" in self.client("INFO clients")
            [reply] = self.timed(step, commands[1:])
            step.replies = [self.waiter.read(), reply]
        assert isinstance(step.replies, list), step.replies
        assert "internal error" not in str(step.replies)

    def timed(self, step, commands):
        started, *replies, ended = self.client.all(["TIME", *commands, "TIME"])
        step.started, step.ended = (int(seconds) * 1000 + int(micros) // 1000 for seconds, micros in (started, ended))
        return replies
