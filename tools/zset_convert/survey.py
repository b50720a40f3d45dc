"""What there is to convert, what stands in the way, and what the rest will take."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from .connection import Connection, ServerError, Word, fields_of
from .deployment import Shard

KEYS_A_STEP = 200
# For the longest block. Both are on the slow side for a million short members.
ADOPT_SECONDS_A_MEMBER = 0.6e-6
RELEASE_SECONDS_A_MEMBER = 1.5e-6
# While a set is adopted, there is a sorted copy of its members too.
SORTING_BYTES_A_MEMBER = 40
# MEMORY USAGE of a skiplist on Redis 8.8 is about this much above what it adds to used_memory.
OVERCOUNTED_BYTES_A_MEMBER = 19
# Beside the members themselves, a listpack takes well under this, and a skiplist more.
LEAST_SKIPLIST_BYTES_A_MEMBER = 50


@dataclass(frozen=True)
class Job:
    """What the operator has asked for."""

    adopts: bool
    pattern: str
    max_members: int | None
    drops_deadlines: bool
    outside_takeover: bool
    includes_geo: bool


@dataclass(frozen=True)
class SortedSet:
    db: int
    name: bytes
    members: int = 0
    has_deadlines: bool = False
    bytes_now: int = 0
    bytes_after: int = 0
    # On top of what it has now, while it is converted.
    bytes_meanwhile: int = 0
    seconds: float = 0
    # Why it stays as it is.
    obstacle: str | None = None

    def __str__(self) -> str:
        return f"db {self.db} {repr(self.name)[1:]}"


@dataclass
class Totals:
    sets: int = 0
    members: int = 0
    # Negative where memory is saved.
    growth: int = 0
    # The most by which the server's memory will be above where it started.
    peak: int = 0
    slowest: SortedSet | None = None
    blocked: list[SortedSet] = field(default_factory=list)

    def add(self, found: SortedSet) -> None:
        if found.obstacle:
            self.blocked.append(found)
            return
        self.sets, self.members = self.sets + 1, self.members + found.members
        # Keys may come in another order next time, so what adopting saves is not counted on.
        self.peak = max(self.peak, max(self.growth, 0) + found.bytes_meanwhile)
        self.growth += found.bytes_after - found.bytes_now
        if not self.slowest or found.seconds > self.slowest.seconds:
            self.slowest = found


def serves_geo(shard: Shard) -> bool:
    return any(name.startswith("cmdstat_geo") for server in shard.servers() for name in server.info("commandstats"))


def obstacle_to(job: Job, estimate: dict[str, int], scores: str, has_geo: bool) -> str | None:
    if scores != "float":
        return f"its scores are of type {scores}, which a native set cannot hold"
    if not estimate["is-taken-over"] and not job.outside_takeover:
        user = "plain" if job.adopts else "ZS."
        return f"zs.takeover does not match it, so {user} commands would fail on it (--outside-takeover)"
    if estimate["deadlines"] and not job.drops_deadlines:
        return "it has members with deadlines (--drop-deadlines)"
    if job.adopts and has_geo and estimate["may-be-geo"] and not job.includes_geo:
        return "it looks like places, and a GEO command would convert it back (--include-geo)"
    if job.max_members is not None and estimate["members"] > job.max_members:
        return f"it has more than {job.max_members:,} members, and would block for long (--max-members)"
    return None


def native_usage(usage: int, estimate: dict[str, int], version: str) -> int:
    """What freeing a native set gives back, from the server's MEMORY USAGE."""
    members = estimate["members"]
    is_skiplist = usage - estimate["member-bytes"] > members * LEAST_SKIPLIST_BYTES_A_MEMBER
    if is_skiplist and version.startswith("8.8."):
        return usage - members * OVERCOUNTED_BYTES_A_MEMBER
    return usage


def describe(
    server: Connection, job: Job, db: int, names: list[bytes], *, has_geo: bool, version: str
) -> Iterator[SortedSet]:
    """Those of the keys that are of the kind to convert."""
    limit: list[Word] = [] if job.max_members is None else ["MAXLEN", job.max_members]
    estimates = server.pipeline([["ZS.ESTIMATE", name, *limit] for name in names])
    usages = server.pipeline([["MEMORY", "USAGE", name] for name in names])
    for name, reply, usage in zip(names, estimates, usages, strict=True):
        if isinstance(reply, ServerError) and not str(reply).startswith("WRONGTYPE"):
            yield SortedSet(db, name, obstacle=str(reply))
        if not isinstance(reply, list) or (estimate := fields_of(reply))["is-ours"] == job.adopts:
            continue
        members, native, ours = estimate["members"], estimate["native-bytes"], estimate["our-bytes"]
        sorting = estimate["member-bytes"] + members * SORTING_BYTES_A_MEMBER
        if not isinstance(usage, int):
            usage = native if job.adopts else ours
        elif job.adopts:
            usage = native_usage(usage, estimate, version)
        yield SortedSet(
            db,
            name,
            members,
            has_deadlines=estimate["deadlines"] > 0,
            bytes_now=usage,
            bytes_after=ours if job.adopts else native,
            bytes_meanwhile=ours + sorting if job.adopts else native,
            seconds=members * (ADOPT_SECONDS_A_MEMBER if job.adopts else RELEASE_SECONDS_A_MEMBER),
            obstacle=obstacle_to(job, estimate, estimate["scores"].decode(), has_geo),
        )


def steps(shard: Shard, job: Job) -> Iterator[list[SortedSet]]:
    """The sets to convert in all databases, a few at a time. Their database is selected meanwhile."""
    server, has_geo = shard.primary, job.adopts and serves_geo(shard)
    version = server.info("server")["redis_version"]
    kind = "zset" if job.adopts else "zs-sorted"
    for db in shard.databases():
        server("SELECT", db)
        cursor = None
        while cursor != b"0":
            cursor, names = server("SCAN", cursor or 0, "MATCH", job.pattern, "COUNT", KEYS_A_STEP, "TYPE", kind)
            yield list(describe(server, job, db, list(dict.fromkeys(names)), has_geo=has_geo, version=version))
