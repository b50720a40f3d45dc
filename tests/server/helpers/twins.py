"""Sends the same commands to the module and to native sorted sets, and compares replies and events.

There are two references. Redis 8.8 decides where servers disagree. The module's own host decides how doubles are
printed.
"""

import re

from wire import Events, Line, Wire, is_error

RANDOM = {"zrandmember", "zscan"}


def loose(reply, by_value):
    """Without the allowed differences: a command's name, the sign of zero, and with `by_value` how doubles look."""
    if isinstance(reply, list):
        return [loose(part, by_value) for part in reply]
    if is_error(reply):
        return Line(reply.text.replace("'zs.", "'"))
    kind, text = (",", reply.text[1:]) if isinstance(reply, Line) and reply.text[0] == "," else ("$", reply)
    if isinstance(text, str) and re.fullmatch(r"-?(inf|\d[\d.]*(e[-+]?\d+)?)", text):
        return kind, float(text) if by_value else "0" if text == "-0" else text
    return reply


def outline(command, reply):
    """What can be compared of a reply that is random, or in an order of its own."""
    if command[0] not in RANDOM or isinstance(reply, Line):
        return reply
    if command[0] == "zrandmember":
        return (
            [outline(command, part) if isinstance(part, list) else 0 for part in reply]
            if isinstance(reply, list)
            else 0
        )
    if tuple(command[2:5]) != ("0", "count", "99999") or command.count("count") > 1:
        return len(reply)
    return [reply[0], sorted(zip(reply[1][::2], (float(score) + 0 for score in reply[1][1::2]), strict=True))]


class Twins:
    def __init__(self, launch, name, *settings, protocol=2, module=()):
        self.server = launch(name, *settings, module=module)
        self.references = [launch(other, module=None) for other in dict.fromkeys([name, "redis88"])]
        self.wires = [Wire(server, protocol) for server in [self.server, *self.references]]
        self.events = [Events(server, "EAm") for server in [self.server, *self.references]]

    def spell(self, command):
        return ["zs." + command[0], *command[1:]] if re.match("b?z", command[0]) else command

    def answers(self, side, commands):
        """Blocking commands go in a transaction, where they do not wait."""
        lines = []
        for command in commands:
            sent = self.spell(command) if side == 0 else command
            lines += [["multi"], sent, ["exec"]] if command[0].startswith("bz") else [sent]
            lines.append(["publish", "mark", "."])
        replies = iter(self.wires[side].all(lines))
        for command in commands:
            *parts, _ = (next(replies) for _ in range(4 if command[0].startswith("bz") else 2))
            yield [outline(command, part) for part in parts], self.events[side].until_mark()

    def agree(self, command, ours, host, newest):
        assert loose(ours[0], True) == loose(newest[0], True), command
        assert ours[1] == newest[1], command
        if loose(host[0], True) == loose(newest[0], True):
            assert loose(ours[0], False) == loose(host[0], False), command

    def run(self, commands):
        commands = [command.split() if isinstance(command, str) else command for command in commands]
        for start in range(0, len(commands), 200):
            part = commands[start : start + 200]
            sides = [list(self.answers(side, part)) for side in range(len(self.wires))]
            for command, ours, host, newest in zip(part, sides[0], sides[1], sides[-1], strict=True):
                self.agree(command, ours, host, newest)


class TakeoverTwins(Twins):
    """Plain names on every side. Some commands reach the host's own code, so its answers count too."""

    def spell(self, command):
        return command

    def agree(self, command, ours, host, newest):
        assert "'zs." not in str(ours), command
        if [loose(ours[0], False), ours[1]] != [loose(host[0], False), host[1]]:
            super().agree(command, ours, host, newest)
