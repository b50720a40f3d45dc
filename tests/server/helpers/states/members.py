"""Finds out what becomes of an expired member.

A reply cannot tell a member that is hidden from one that is removed. `DEBUG DIGEST-VALUE` can: it covers all that is
stored, expires nothing, and works where a command on the key would be refused or redirected.
"""

import time

from launch import wait_until
from wire import NULL, SLOW, Line, Wire, now

NO_KEY = Line("+" + "0" * 40)


def digest_of(wire, key):
    (digest,) = wire(f"debug digest-value {key}")
    return digest


def sleep_past(deadline):
    time.sleep(max(0, deadline - now() + 5) / 1000)


def give_the_background_time():
    """Sleeps through a few of the module's ticks, so that what has not happened by then was held back."""
    time.sleep(0.3 * SLOW)


class ExpiringSet:
    """A set with the member `stays`, to which `add` gives the member `expires`. It can be watched on any server."""

    def __init__(self, server, key):
        self.key, wire = key, Wire(server)
        assert wire(f"zs.zadd {key} 2 stays") == 1
        self.digest_after_removal = digest_of(wire, key)

    def add(self, deadline="px 1"):
        """The command that adds the member."""
        return f"zs.zaddex {self.key} {deadline} 1 expires"

    def includes_member(self, digest):
        return digest not in (self.digest_after_removal, NO_KEY)

    def is_stored(self, server):
        return self.includes_member(digest_of(Wire(server), self.key))

    def wait_for_removal(self, server):
        """No command touches the key meanwhile, so only background expiry or a primary can remove the member."""
        wire = Wire(server)
        wait_until(lambda: digest_of(wire, self.key) == self.digest_after_removal, 10 * SLOW)

    def after_reads(self, server, first=()):
        """Says whether the member is "shown" to reads, "hidden" from them, or "removed" by them."""
        reads = ["zs.zscore {} expires", "zs.zcard {}", "zs.zrank {} stays", "zs.zrange {} 0 -1"]
        shown, not_shown = ["1", 2, 1, ["expires", "stays"]], [NULL, 1, 0, ["stays"]]
        return self.fate(server, first, reads, shown, not_shown)

    def after_a_write(self, server, first=()):
        """The same for a write. It gives the score that the member has, so it changes nothing by itself."""
        return self.fate(server, first, ["zs.zadd {} xx incr 0 expires"], ["1"], [NULL])

    def fate(self, server, first, commands, shown, not_shown):
        # The server runs a short pipeline in one go, so background expiry gets no turn after the commands in `first`.
        digest = f"debug digest-value {self.key}"
        steps = [*first, "debug sleep 0.003", digest, *(command.format(self.key) for command in commands), digest]
        (before,), *replies, (after,) = Wire(server).all(steps)[len(first) + 1 :]
        assert self.includes_member(before), "the member was gone before any command met it"
        if replies == shown:
            assert after == before
            return "shown"
        assert replies == not_shown
        assert after in (before, self.digest_after_removal)
        return "hidden" if after == before else "removed"
