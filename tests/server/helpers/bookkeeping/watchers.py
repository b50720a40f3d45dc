"""Sees what became of a key, and what the server announced about it."""

from dataclasses import dataclass
from typing import NamedTuple

from wire import Wire

from .census import is_followed


class State(NamedTuple):
    """A key as it is stored. The digest covers deadlines and expired members, and taking it removes none."""

    digest: str
    # As from PEXPIRETIME.
    expires_at: int

    def exists(self):
        return self.expires_at != -2


@dataclass
class Report:
    """What happened to a key between two looks."""

    key: str
    before: State
    after: State
    events: list[str]
    watch_fired: bool
    # Whether takeover followed its set at the first look.
    was_followed: bool

    def has_changed(self):
        return self.before != self.after


class Watcher:
    """One connection both watches the key and gets its events, so each event comes in order among the replies."""

    def __init__(self, server, key):
        self.key, self.state, self.is_followed = key, None, False
        self.wire = Wire(server, protocol=3)
        self.wire(f"SUBSCRIBE __keyspace@0__:{key}")
        self.look()

    def look(self):
        # The server reads these at once and runs them in a row, so background expiry cannot come between them.
        key = self.key
        # The first two can expire the key, so the one that the state is taken from comes second.
        commands = [f"DUMP {key}", f"PEXPIRETIME {key}", "MULTI", "EXEC", f"WATCH {key}", f"DEBUG DIGEST-VALUE {key}"]
        self.wire.send(*commands)
        events, replies = [], []
        while len(replies) < len(commands):
            is_push = self.wire.file.peek(1).startswith(b">")
            if is_push:
                events.append(self.wire.read()[-1])
            else:
                replies.append(self.wire.read())
        payload, expires_at, _, executed, _, [digest] = replies
        before, self.state = self.state, State(digest.text.removeprefix("+"), expires_at)
        was_followed, self.is_followed = self.is_followed, self.state.exists() and is_followed(payload)
        return Report(key, before, self.state, events, watch_fired=executed != [], was_followed=was_followed)
