"""Brings expired members and waiters with jobs into any state, without a race against the clock.

Many states refuse writes, and take a while to reach. So the members and jobs are added first, in a transaction that
ends with `CLIENT PAUSE`. That keeps them as they are until the server is in the state, and the check lifts the pause.
"""

from wire import OK, Wire

from states.conditions import PAUSE, transact
from states.members import ExpiringSet, give_the_background_time
from states.waiters import COMMANDS, Waiters

UNPAUSE = "client unpause"


class Scene:
    def __init__(self, server, ways=tuple(COMMANDS)):
        self.server = server
        self.read_set = ExpiringSet(server, "{b}read")
        self.untouched_set = ExpiringSet(server, "{b}untouched")
        # In a slot that is migrating, a move needs a destination that exists.
        server("zs.zadd {b}done 0 earlier")
        self.waiters = Waiters(server, ways)

    def additions(self):
        """The commands that add members which expire at once, and jobs which are due."""
        return [self.read_set.add(), self.untouched_set.add(), *self.waiters.add_jobs()]

    def add_and_pause(self, *more_commands):
        transact(self.server, [*self.additions(), *more_commands, PAUSE])

    def unpause(self):
        assert Wire(self.server)(UNPAUSE) == OK

    def unpause_and_assert_that_expiry_runs(self):
        """Checks the cells "Removed" and "Runs"."""
        assert self.untouched_set.is_stored(self.server)
        assert self.read_set.after_reads(self.server, first=[UNPAUSE]) == "removed"
        self.untouched_set.wait_for_removal(self.server)

    def assert_that_members_are_held(self):
        """Checks the cells "Hidden" and "Waits"."""
        assert self.read_set.after_reads(self.server) == "hidden"
        give_the_background_time()
        assert self.read_set.is_stored(self.server) and self.untouched_set.is_stored(self.server)
