"""All that a command leaves behind on a server, beside its reply and the data."""

import re
from dataclasses import dataclass

from features import sends_overwritten_events
from wire import Events, Line, Wire, is_error

PONG = Line("+PONG")
# With these settings, a key's frequency counts its uses.
COUNTING_USES = "--maxmemory-policy allkeys-lfu --lfu-log-factor 0 --lfu-decay-time 0"
# A key that is restored as idle for this long has been used if it is idle for less than half as long.
IDLE_SECONDS = 10_000
SCRIPT = "return redis.pcall(unpack(ARGV))"


@dataclass
class Effects:
    # The reply if that is an integer, and else whether it is an "error" or "other".
    outcome: int | str
    events: list
    hits: int
    misses: int
    # For each key: its frequency, or whether it is still idle, or None if it is missing.
    usage: dict
    has_ttl: list
    failed_watches: list
    # The keys that each of these is told to drop from its cache.
    told_to_reader: list
    told_to_broadcast: list
    told_to_caller: list
    # The keys whose next change the caller will be told of.
    tracked_by_caller: list | None = None

    def differences_from(self, expected):
        pairs = {name: (found, getattr(expected, name)) for name, found in vars(self).items()}
        return {name: f"{found}, not {wanted}" for name, (found, wanted) in pairs.items() if wanted != found}


class Tracker:
    """A connection with `CLIENT TRACKING`, which keeps the invalidations that come between its replies."""

    def __init__(self, server, *setup):
        self.wire, self.told = Wire(server, 3), []
        assert not any(is_error(reply) for reply in self.wire.all(setup))

    def all(self, commands):
        self.wire.send(*commands)
        return [self.read() for _ in commands]

    def read(self):
        while self.wire.file.peek(1).startswith(b">"):
            self.told += self.wire.read()[1] or []
        return self.wire.read()

    def take(self):
        assert self.all(["ping"]) == [PONG]
        told, self.told = sorted(self.told), []
        return told


class Observer:
    """Runs commands on one server. The caller's connection is set up with `caller_setup`."""

    def __init__(self, server, *caller_setup):
        self.server, self.admin, self.watchers = server, Wire(server), []
        self.policy = self.admin("config get maxmemory-policy")[1]
        self.counts_uses = self.policy.endswith("lfu")
        self.events = Events(server, "EAmn" + "oc" * sends_overwritten_events(server))
        self.reader = Tracker(server, "client tracking on")
        self.broadcast = Tracker(server, "client tracking on bcast")
        self.caller = Tracker(server, *caller_setup)
        self.admin("debug set-active-expire 0")

    def effects_of(self, command, keys, within=None):
        """`keys` are those to look at. The command can run `within` a "transaction" or a "script"."""
        self.start_looking(keys)
        if within == "transaction":
            reply = self.caller.all(["multi", command, "exec"])[-1]
            reply = reply if is_error(reply) else reply[0]
        else:
            (reply,) = self.caller.all([["eval", SCRIPT, 0, *command] if within == "script" else command])
        return self.effects_so_far(reply, keys)

    def start_looking(self, keys):
        self.watchers += [Wire(self.server) for _ in keys[len(self.watchers) :]]
        for watcher, key in zip(self.watchers, keys, strict=False):
            watcher(["watch", key])
        # The server tracks the key of a read that fails, and this one fails before it uses the key.
        self.reader.all([["getrange", key, "x", "x"] for key in keys])
        self.admin.all(["config resetstat", "publish mark ."])
        self.events.until_mark()
        for tracker in [self.reader, self.broadcast, self.caller]:
            tracker.take()

    def effects_so_far(self, reply, keys):
        stats, _ = self.admin.all(["info stats", "publish mark ."])
        hits, misses = (int(re.search(rf"keyspace_{word}:(\d+)", stats)[1]) for word in ["hits", "misses"])
        told = [tracker.take() for tracker in [self.reader, self.broadcast, self.caller]]
        watches = zip(self.watchers, keys, strict=False)
        failed_watches = [key for watcher, key in watches if watcher.all(["multi", "exec"])[1] != []]
        events = self.events.until_mark()
        # These come last, as they delete a key whose TTL has passed.
        numbers = self.admin.all([["object", "freq" if self.counts_uses else "idletime", key] for key in keys])
        usage = {key: self.usage_from(number) for key, number in zip(keys, numbers, strict=True)}
        ttls = self.admin.all([["ttl", key] for key in keys])
        has_ttl = [key for key, ttl in zip(keys, ttls, strict=True) if ttl >= 0]
        outcome = reply if isinstance(reply, int) else "error" if is_error(reply) else "other"
        return Effects(outcome, events, hits, misses, usage, has_ttl, failed_watches, *told)

    def usage_from(self, number):
        if not isinstance(number, int):
            return None
        return number if self.counts_uses else "idle" if number > IDLE_SECONDS / 2 else "used"

    def calls_of(self, command):
        """How often the server has run it since the last command under test began."""
        calls = re.search(rf"cmdstat_{command}:calls=(\d+)", self.admin("info commandstats"))
        return int(calls[1]) if calls else 0

    def keys_that_the_caller_tracks(self, keys):
        """Finds out by deleting them."""
        self.caller.take()
        self.admin.all([["mset", *(part for key in keys for part in (key, ""))], ["del", *keys]])
        return self.caller.take()
