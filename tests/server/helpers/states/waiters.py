"""Blocks clients in each way of waiting, and finds out what they get."""

from wire import SLOW, Wire, is_error, waiter

from states.members import NO_KEY, digest_of

# Each client has a queue of its own, which is named after its way of waiting. All keys are in one slot.
SLOT = 3300
COMMANDS = {
    "pop": "zs.bzpopmin {b}pop 0",
    "many": "zs.bzmpop 0 1 {b}many max",
    "due": "zs.bzpopdue {b}due 0",
    "move": "zs.bzmove {b}move {b}done min 0",
    "takeover": "bzpopmin {b}takeover 0",
}
SERVED = "served"


def add_jobs(ways=tuple(COMMANDS), due=1):
    """The commands that put a job in each queue."""
    return [f"zs.zadd {{b}}{way} {due} job" for way in ways]


def outcome(wire):
    """Waits for a reply, and gives `SERVED` or the error's code."""
    assert not wire.is_silent(10 * SLOW), "the waiter got no reply"
    reply = wire.read()
    if is_error(reply):
        return reply.text[1:].split()[0]
    assert "'job'" in str(reply)
    return SERVED


class Waiters:
    def __init__(self, server, ways=tuple(COMMANDS), **login):
        self.server = server
        server("config set zs.takeover *takeover")
        self.wires = {way: waiter(server, COMMANDS[way], **login) for way in ways}

    def add_jobs(self, due=1):
        return add_jobs(self.wires, due)

    def queues(self):
        return ["{b}" + way for way in self.wires]

    def are_silent(self):
        return all(wire.is_silent(0) for wire in self.wires.values())

    def ways_with_a_job(self):
        wire = Wire(self.server)
        return {way for way in self.wires if digest_of(wire, "{b}" + way) != NO_KEY}

    def assert_waiting(self):
        """Each has a job in its queue, and has not been given it."""
        assert self.ways_with_a_job() == set(self.wires)
        assert self.are_silent()

    def outcomes(self):
        return {way: outcome(wire) for way, wire in self.wires.items()}

    def assert_all_get(self, expected, **exceptions):
        """A job must have left its queue if its waiter was served, and must still be there otherwise."""
        outcomes = self.outcomes()
        assert outcomes == dict.fromkeys(self.wires, expected) | exceptions
        assert self.ways_with_a_job() == {way for way in outcomes if outcomes[way] != SERVED}
