"""Compares the primary with its replica, its AOF and its RDB.

The files are loaded in a spare server, because loading them in the primary would repair whatever is wrong there.
"""

import shutil

import redis
from wire import Wire, digest, is_error, replica_of

from .census import Census


class Copies:
    def __init__(self, primary, start, settings):
        self.primary, self.wire = primary, Wire(primary)
        self.replica = replica_of(primary, start, settings)
        # It has the default encoding and no takeover, as the files must not depend on either. It restarts twice in each
        # round, which would take too long under valgrind.
        self.spare = start(valgrind=False)

    def check(self):
        """The primary's data must be at rest."""
        expected = state_of(self.primary)

        # WAIT covers what was replicated up to this client's last write.
        assert self.wire.all(["PUBLISH round over", "WAIT 1 60000"])[-1] == 1, "the replica does not answer"
        assert state_of(self.replica) == expected, self.difference("the replica", self.replica)

        self.spare.kill()
        shutil.rmtree(self.spare.folder / "appendonlydir", ignore_errors=True)
        shutil.copytree(self.primary.folder / "appendonlydir", self.spare.folder / "appendonlydir")
        self.restart_spare("--appendonly", "yes")
        assert state_of(self.spare) == expected, self.difference("the AOF", self.spare)

        self.primary("SAVE")
        shutil.copy(self.primary.folder / "dump.rdb", self.spare.folder)
        self.restart_spare()
        assert state_of(self.spare) == expected, self.difference("the RDB", self.spare)

    def restart_spare(self, *settings):
        self.spare.kill()
        self.spare.start(*settings)

    def is_conversion(self, report):
        """Whether the key only went from ours to native or back. If so, converting a copy gives what it was."""
        if not report.after.exists() or report.before.expires_at != report.after.expires_at:
            return False
        payload = self.primary("DUMP", report.key)
        if payload is None:
            # Its TTL has passed since the look, so there is nothing left to compare.
            return report.after.expires_at > 0
        # The digest tells whether there is a TTL, but not which.
        ttl = 3_600_000 if report.after.expires_at > 0 else 0
        try:
            self.spare("RESTORE", "copy", ttl, payload, "REPLACE")
            is_converted = self.spare("ZS.ADOPT copy") or self.spare("ZS.RELEASE copy")
        except redis.ResponseError:
            # It is empty, or not a set that could have been converted.
            return False
        return is_converted and self.spare("DEBUG DIGEST-VALUE copy") == [report.before.digest.encode()]

    def difference(self, what, server):
        return f"{what} has {contents(server)}, but the primary has {contents(self.primary)}"


def state_of(server):
    """The digest does not tell which sets are followed."""
    census = Census(server)
    followed = census.followed_keys()
    census.wire.close()
    return digest(server), followed


def contents(server):
    """The first database, for the message of a failure."""
    wire, found = Wire(server), {}
    for key in sorted(wire("KEYS *")):
        ours = wire.all([f"ZS.ZRANGE {key} 0 -1 WITHSCORES", f"ZS.ZDEADLINES {key} 0"])
        found[key] = wire.all([f"TYPE {key}", f"ZRANGE {key} 0 -1 WITHSCORES"]) if is_error(ours[0]) else ours
    return found
