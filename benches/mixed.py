"""A whole keyspace under takeover, beside a server without the module. Both get the same commands."""

import random
from collections.abc import Callable, Iterator, Sequence
from itertools import count

from data.text_sets import START_SECONDS, sidekiq_job
from footprint import TINY_SHAPES, settled_memory
from served import ROUNDS, UNPREFIXED, Bench, Command, Entry, adds, bench, entries, take_turns
from tables import table

TINY_KEYS = 200_000
# How many members a tiny set has, and how many sets in a hundred have that many.
TINY_SIZES = {1: 40, 2: 20, 4: 20, 8: 10, 16: 8, 32: 2}
JOBS = 100_000
PLAYERS = 500_000
REQUESTS_IN_A_ROUND = 5000


class Tiny:
    """Sessions, rate limiters, followers and tag counts."""

    def __init__(self, rng: random.Random) -> None:
        self.rng, shapes = rng, list(TINY_SHAPES.values())
        self.makers = {f"@tiny:{number:06}": shapes[number % len(shapes)] for number in range(TINY_KEYS)}
        sizes = rng.choices(list(TINY_SIZES), list(TINY_SIZES.values()), k=TINY_KEYS)
        self.keys = list(self.makers)
        self.sets = {key: [self.makers[key](rng) for _ in range(n)] for key, n in zip(self.keys, sizes, strict=True)}

    def request(self) -> list[Command]:
        """Replaces the oldest member of a set, and reads the set."""
        key = self.rng.choice(self.keys)
        score, member = self.makers[key](self.rng)
        return [
            ["ZADD", key, score, member],
            ["ZREMRANGEBYRANK", key, 0, 0],
            ["ZCARD", key],
            ["ZSCORE", key, member],
            ["ZRANGE", key, 0, 9],
        ]


class Queue:
    """Scheduled jobs."""

    def __init__(self, rng: random.Random) -> None:
        self.jobs: Iterator[Entry] = (sidekiq_job(rng, number) for number in count())
        self.sets = {"@schedule": [next(self.jobs) for _ in range(JOBS)]}

    def request(self) -> list[Command]:
        """Schedules a job, looks for one that is due, and takes it."""
        return [
            ["ZADD", "@schedule", *next(self.jobs)],
            ["ZRANGE", "@schedule", "-inf", 2 * START_SECONDS, "BYSCORE", "LIMIT", 0, 1],
            ["ZPOPMIN", "@schedule"],
        ]


class Board:
    """A leaderboard."""

    def __init__(self, rng: random.Random) -> None:
        self.rng, self.sets = rng, {"@board": entries("board", PLAYERS)}

    def request(self) -> list[Command]:
        """Gives a player points, and shows the player's rank and a page of the board."""
        _, player = self.rng.choice(self.sets["@board"])
        page = self.rng.randrange(PLAYERS - 10)
        return [
            ["ZINCRBY", "@board", self.rng.randrange(1, 1000), player],
            ["ZREVRANK", "@board", player],
            ["ZRANGE", "@board", page, page + 9, "REV", "WITHSCORES"],
        ]


def row(
    name: str, servers: Sequence[Bench], sizes: Sequence[int], requests: Sequence[Callable[[], list[Command]]]
) -> list[str]:
    """Runs rounds in which the kinds of request take turns."""
    rounds = (
        [command for turn in range(REQUESTS_IN_A_ROUND) for command in requests[turn % len(requests)]()]
        for _ in range(2 * ROUNDS)
    )
    native_ns, our_ns, ratio = take_turns([(server, UNPREFIXED) for server in servers], rounds)
    memory = [*(f"{size / 1e6:.1f} MB" for size in sizes), f"{sizes[1] / sizes[0]:.0%}"]
    return [name, *memory, f"{native_ns:.0f} ns", f"{our_ns:.0f} ns", f"{1 / ratio:.0%}"]


def mixed() -> str:
    rng = random.Random(11)
    parts: dict[str, Tiny | Queue | Board] = {
        f"{TINY_KEYS:,} tiny sets": Tiny(rng),
        f"A queue of {JOBS:,} JSON jobs": Queue(rng),
        f"A leaderboard of {PLAYERS:,}": Board(rng),
    }
    with bench("redis88", None) as native, bench("redis88", ["takeover", "*"]) as ours:
        servers, rows = [native, ours], []

        def memory_since(before: Sequence[int]) -> list[int]:
            return [settled_memory(server) - start for server, start in zip(servers, before, strict=True)]

        empty = memory_since([0, 0])
        for name, part in parts.items():
            before = memory_since([0, 0])
            # The look-ups let a native set finish its incremental rehash.
            fill = [command for key, made in part.sets.items() for command in adds(key, made)]
            fill += [["ZSCORE", key, member] for key, made in part.sets.items() for _, member in made]
            for server in servers:
                server.send(UNPREFIXED, fill)
            rows.append(row(name, servers, memory_since(before), [part.request]))
        rows.append(row("All together", servers, memory_since(empty), [part.request for part in parts.values()]))
    return table(
        ["", "Native memory", "With takeover", "Share", "Native CPU a command", "With takeover", "Share"], rows
    )
