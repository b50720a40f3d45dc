"""A server's memory where libzset gains least: many tiny sets."""

import random
import string
import time
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

from data.text_sets import START_SECONDS, random_uuid
from served import SIDES, Bench, Command, Entry, Result, Spelling, adds, bench, summary
from tables import MILLION, table

TINY_SIZES = [1, 2, 4, 8, 16, 24, 32, 64, 128]
# Just under a power of two, so that the server's table of keys is nearly full.
TINY_KEYS = 2000
# The timer resizes the table of keys and counts the clients' buffers. A command's first latency takes memory too.
QUICK_TIMER = ["--hz 100 --latency-tracking no"]


def recent_millisecond(rng: random.Random) -> int:
    return START_SECONDS * 1000 + rng.randrange(60_000)


def session(rng: random.Random) -> Entry:
    return recent_millisecond(rng), random_uuid(rng)


def request(rng: random.Random) -> Entry:
    now = recent_millisecond(rng)
    return now, f"{now}-{rng.getrandbits(32):08x}"


def user(rng: random.Random) -> Entry:
    return START_SECONDS + rng.randrange(86_400), f"user:{rng.randrange(1_000_000)}"


def word(rng: random.Random) -> Entry:
    return rng.randrange(1, 100), "".join(rng.choices(string.ascii_lowercase, k=rng.randint(3, 9)))


TINY_SHAPES = {"UUIDs": session, "Request IDs": request, "User IDs": user, "Words": word}


def settled_memory(server: Bench) -> int:
    """Waits for the server's timer, which finishes resizing the table of keys and counts the clients' buffers."""
    time.sleep(0.5)
    return server.memory()


def total_bytes(server: Bench, commands: Sequence[Command]) -> list[int]:
    """How much memory the data that these commands make takes, as native sets and as libzset sets."""
    totals = []
    for side in SIDES:
        _, replies = server.send(side, commands)
        if b"-" in replies:
            raise AssertionError(f"a command failed: {replies[replies.index(b'-') :][:200]!r}")
        full = settled_memory(server)
        # Emptying the server gives back the data alone, and not what a command allocates the first time it runs.
        server.server("FLUSHALL", "SYNC")
        totals.append(full - settled_memory(server))
    return totals


def tiny_sets(make: Callable[[random.Random], Entry], keys: int, size: int) -> dict[str, list[Entry]]:
    rng, sets = random.Random(size), {}
    for key in range(keys):
        scores: dict[str, float] = {}
        while len(scores) < size:
            score, member = make(rng)
            scores[member] = score
        sets[f"@key:{key:06}"] = [(score, member) for member, score in scores.items()]
    return sets


def send_all(server: Bench, side: Spelling, commands: Sequence[Command]) -> None:
    _, replies = server.send(side, commands)
    if b"-" in replies:
        raise AssertionError(f"a command failed: {replies[replies.index(b'-') :][:200]!r}")


def bytes_a_key(server: Bench, side: Spelling, steps: Iterable[Sequence[Command]], reloads: bool = False) -> list[int]:
    """What a key takes after each step. The server has `QUICK_TIMER`, and is left empty."""

    def memory() -> int:
        time.sleep(0.1)
        return server.memory()

    totals = []
    for commands in steps:
        send_all(server, side, commands)
        if reloads:
            server.server("DEBUG", "RELOAD")
        totals.append(memory())
    keys = server.server("DBSIZE")
    server.server("FLUSHALL", "SYNC")
    empty = memory()
    return [round((total - empty) / keys) for total in totals]


def beside_native(native: int, ours: int) -> str:
    return f"**{ours} ({native})**" if ours > native else f"{ours} ({native})"


def tiny_rows(server: Bench, name: str, make: Callable[[random.Random], Entry]) -> list[list[str]]:
    sets = tiny_sets(make, TINY_KEYS, TINY_SIZES[-1]).items()
    # The members that come or go between one size and the next.
    stages = [slice(*bounds) for bounds in pairwise([0, *TINY_SIZES])]
    grow: list[list[Command]] = [[["ZADD", key, *it] for key, made in sets for it in made[at]] for at in stages]
    shrink: list[list[Command]] = [
        [["ZREM", key, member] for key, made in sets for _, member in made[at]] for at in stages[:0:-1]
    ]
    fill = [[command for key, made in sets for command in adds(key, made[at])] for at in stages]

    sides = []
    for side in SIDES:
        there_and_back = bytes_a_key(server, side, grow + shrink)
        grown, shrunk = there_and_back[: len(grow)], there_and_back[len(grow) :][::-1]
        sides.append({"grown": grown, "shrunk": shrunk, "loaded": bytes_a_key(server, side, fill, reloads=True)})
    native, ours = sides
    rows = [[f"{name}, {history}", *map(beside_native, native[history], ours[history])] for history in native]
    # No set has shrunk to the largest size.
    return [row + [""] * (1 + len(TINY_SIZES) - len(row)) for row in rows]


def tiny() -> str:
    with bench("redis88", settings=QUICK_TIMER) as server:
        rows = [row for name, make in TINY_SHAPES.items() for row in tiny_rows(server, name, make)]
    return table(["Members a key", *map(str, TINY_SIZES)], rows)


def tiny_deadlines() -> str:
    """Against a hash whose fields have TTLs, and whose values are the scores."""
    sizes, rows = [size for size in TINY_SIZES if size <= 16], []
    with bench("redis88", settings=QUICK_TIMER) as server:
        for name, make in TINY_SHAPES.items():
            rng, sets = random.Random(1), tiny_sets(make, TINY_KEYS, sizes[-1]).items()
            stages = [
                [(key, rng.randrange(3600, 7200), *it) for key, made in sets for it in made[start:end]]
                for start, end in pairwise([0, *sizes])
            ]
            hashes: list[list[Command]] = [
                [["HSETEX", key, "EX", ttl, "FIELDS", 1, member, score] for key, ttl, score, member in stage]
                for stage in stages
            ]
            ours: list[list[Command]] = [
                [["ZADDEX", key, "EX", ttl, score, member] for key, ttl, score, member in stage] for stage in stages
            ]
            totals = [bytes_a_key(server, side, steps) for side, steps in zip(SIDES, [hashes, ours], strict=True)]
            rows.append([name, *map(beside_native, *totals)])
    return table(["Members a key", *map(str, sizes)], rows)


def load_time(server: Bench, sets: dict[str, list[Entry]]) -> Result:
    """The CPU time that loading takes for each key."""
    rdb, files = server.server.folder / "dump.rdb", []
    commands = [command for key, made in sets.items() for command in adds(key, made)]
    for side in SIDES:
        send_all(server, side, commands)
        server.server("SAVE")
        server.server("FLUSHALL", "SYNC")
        files.append(rdb.read_bytes())

    def load(file: bytes) -> float:
        rdb.write_bytes(file)
        start = server.cpu_ns()
        server.server("DEBUG", "RELOAD", "NOSAVE")
        time_taken = server.cpu_ns() - start
        server.server("FLUSHALL", "SYNC")
        return time_taken / len(sets)

    return summary([[load(file) for file in files] for _ in range(3)])


def tiny_load() -> str:
    """Each file has a million members."""
    sizes, rows = [1, 4, 16], []
    with bench("redis88") as server:
        for name, make in TINY_SHAPES.items():
            results = [load_time(server, tiny_sets(make, MILLION // size, size)) for size in sizes]
            rows.append([name, *(f"{ours:.0f} ns, {1 / ratio:.2f} of native" for _, ours, ratio in results)])
    return table(["Members a key", *map(str, sizes)], rows)
