"""What there is to convert, what stands in the way, and what the rest will take."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

from .connection import Connection, ServerError, Word, fields_of
from .deployment import Shard

KEYS_A_STEP = 200
# For the longest block. Both are on the slow side for a million short members.
ADOPT_SECONDS_A_MEMBER = 0.6e-6
RELEASE_SECONDS_A_MEMBER = 1.5e-6
# While a set is adopted, there is a sorted copy of its members too.
SORTING_BYTES_A_MEMBER = 40


@dataclass(frozen=True)
class Job:
    """What the operator has asked for."""

    adopts: bool
    pattern: str
    max_members: int | None
    drops_deadlines: bool
    outside_takeover: bool
    includes_growing: bool


class State(Enum):
    TO_CONVERT = auto()
    # It has to stay as it is, for the reason that it has.
    BLOCKED = auto()
    # It would take more memory as one of ours, and plain commands serve it as it is.
    BETTER_NATIVE = auto()
    # The server will not tell, so this may be a set of either kind, or gone.
    UNREAD = auto()


@dataclass(frozen=True)
class SortedSet:
    db: int
    name: bytes
    state: State = State.TO_CONVERT
    reason: str = ""
    members: int = 0
    has_deadlines: bool = False
    # What converting it adds to used_memory. Negative where memory is saved.
    growth: int = 0
    is_measured: bool = True
    # On top of what it has now, while it is converted.
    bytes_meanwhile: int = 0
    seconds: float = 0

    def __str__(self) -> str:
        return f"db {self.db} {repr(self.name)[1:]}"


# A database and a name. With a number of members, it is that key only while it has so many.
Key = tuple[int, bytes] | tuple[int, bytes, int]


class KeySet:
    """Remembers keys by eight bytes of a hash each, as a server can have more names than would fit here."""

    def __init__(self) -> None:
        self.buckets: defaultdict[int, bytearray] = defaultdict(bytearray)

    def place_of(self, key: Key) -> tuple[bytearray, bytes]:
        db, name, *details = key
        return self.buckets[hash(name) % 2**16], hash(b"%d %a %b" % (db, details, name)).to_bytes(8, signed=True)

    def has(self, key: Key) -> bool:
        bucket, mark = self.place_of(key)
        return mark in bucket

    def add(self, key: Key) -> bool:
        """Says whether the key is new."""
        bucket, mark = self.place_of(key)
        if is_new := mark not in bucket:
            bucket += mark
        return is_new


def obstacle_to(job: Job, estimate: dict[str, Any]) -> str | None:
    if (scores := estimate["scores"].decode()) != "float":
        return f"its scores are of type {scores}, which a native set cannot hold"
    if not estimate["is-taken-over"] and not job.outside_takeover:
        user = "plain" if job.adopts else "ZS."
        return f"zs.takeover does not match it, so {user} commands would fail on it (--outside-takeover)"
    if estimate["deadlines"] and not job.drops_deadlines:
        return "it has members with deadlines (--drop-deadlines)"
    if job.max_members is not None and estimate["members"] > job.max_members:
        return f"it has more than {job.max_members:,} members, and would block for long (--max-members)"
    return None


def describe(server: Connection, job: Job, db: int, name: bytes, reply: Any) -> SortedSet | None:
    """From a reply of ZS.ESTIMATE. None unless the key is of the kind to convert."""
    if isinstance(reply, ServerError) and reply.code != "WRONGTYPE":
        return SortedSet(db, name, State.UNREAD, str(reply))
    if not isinstance(reply, list) or (estimate := fields_of(reply))["is-ours"] == job.adopts:
        return None
    if obstacle := obstacle_to(job, estimate):
        return SortedSet(db, name, State.BLOCKED, obstacle)
    members, native, ours = estimate["members"], estimate["native-bytes"], estimate["our-bytes"]
    is_measured = "measured-native-bytes" in estimate
    if is_measured:
        adopting_adds = estimate["measured-our-bytes"] - estimate["measured-native-bytes"]
    elif job.adopts and native:
        # The server's own figure is the next best. After a mere glance, all sizes are 0 and none is needed.
        (usage,) = server.pipeline([["MEMORY", "USAGE", name, "SAMPLES", 0]])
        adopting_adds = ours - (usage if isinstance(usage, int) else native)
    else:
        adopting_adds = ours - native
    # Outside the pattern a set is adopted for ZS. commands, which do not work on a native one.
    if job.adopts and adopting_adds > 0 and estimate["is-taken-over"] and not job.includes_growing:
        return SortedSet(db, name, State.BETTER_NATIVE, members=members)
    sorting = estimate["member-bytes"] + members * SORTING_BYTES_A_MEMBER
    return SortedSet(
        db,
        name,
        members=members,
        has_deadlines=estimate["deadlines"] > 0,
        growth=adopting_adds if job.adopts else -adopting_adds,
        is_measured=is_measured,
        bytes_meanwhile=ours + sorting if job.adopts else native,
        seconds=members * (ADOPT_SECONDS_A_MEMBER if job.adopts else RELEASE_SECONDS_A_MEMBER),
    )


class Survey:
    """Scans one primary, as often as it is asked to."""

    def __init__(self, shard: Shard, job: Job) -> None:
        self.shard, self.server, self.job = shard, shard.primary, job
        # A set that takes about the same in both forms must not be judged one way now, and the other way next time.
        # So it is judged again only if its number of members has changed.
        self.better_native = KeySet()
        # About how many keys of any kind the scan that is under way has passed.
        self.scanned = 0
        # The server may have been running since before the library was upgraded.
        self.can_measure = True

    def steps(self) -> Iterator[list[SortedSet]]:
        """The sets to convert in all databases, a few at a time. Their database is selected meanwhile."""
        kind, seen = "zset" if self.job.adopts else "zs-sorted", KeySet()
        self.scanned = 0
        for db in self.shard.databases():
            self.server("SELECT", db)
            cursor, options = None, ("MATCH", self.job.pattern, "COUNT", KEYS_A_STEP, "TYPE", kind)
            while cursor != b"0":
                cursor, names = self.server("SCAN", cursor or 0, *options)
                self.scanned += KEYS_A_STEP
                # A scan can give a key twice.
                yield self.look_at(db, [name for name in names if seen.add((db, name))])

    def look_at(self, db: int, names: list[bytes]) -> list[SortedSet]:
        """First a glance at each key, which reads no members. Only the sets that can be converted are measured."""
        settled, candidates = [], []
        for found in self.described(db, names, estimates(self.server, names, "MAXLEN", 0)):
            if found.state != State.TO_CONVERT:
                settled.append(found)
            elif self.better_native.has((db, found.name, found.members)):
                settled.append(replace(found, state=State.BETTER_NATIVE))
            else:
                candidates.append(found.name)
        measured = self.described(db, candidates, self.measurements(candidates))
        for found in measured:
            if found.state == State.BETTER_NATIVE:
                self.better_native.add((db, found.name, found.members))
        return settled + measured

    def described(self, db: int, names: list[bytes], replies: list[Any]) -> list[SortedSet]:
        sets = (describe(self.server, self.job, db, name, reply) for name, reply in zip(names, replies, strict=True))
        return [found for found in sets if found]

    def measurements(self, names: list[bytes]) -> list[Any]:
        limit: list[Word] = [] if self.job.max_members is None else ["MAXLEN", self.job.max_members]
        if self.can_measure:
            replies = estimates(self.server, names, *limit, "MEASURE")
            if not any(isinstance(reply, ServerError) and str(reply) == "ERR syntax error" for reply in replies):
                return replies
            self.can_measure = False
        return estimates(self.server, names, *limit)


def estimates(server: Connection, names: list[bytes], *options: Word) -> list[Any]:
    return server.pipeline([["ZS.ESTIMATE", name, *options] for name in names])
