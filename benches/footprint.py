"""A server's memory where libzset gains least: many tiny sets, and a large set of text. Nothing here is timed."""

import json
import random
import string
import time
import uuid
from collections.abc import Callable, Sequence
from statistics import mean

import debian
from served import SIDES, Bench, Command, Entry, bench
from tables import table

TINY_SIZES = [1, 2, 4, 8, 16, 128]
JOBS = 100_000
START_SECONDS = 1_790_000_000


def recent_millisecond(rng: random.Random) -> int:
    return START_SECONDS * 1000 + rng.randrange(60_000)


def random_uuid(rng: random.Random) -> str:
    return str(uuid.UUID(int=rng.getrandbits(128), version=4))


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


def job(rng: random.Random, number: int) -> Entry:
    """A made-up job with the fields that Sidekiq writes, in one of 40 classes."""
    subject = rng.choice(["Invoice", "Order", "Account", "Report", "Webhook", "Digest", "Image", "Shipment"])
    action = rng.choice(["Sync", "Mailer", "Export", "Cleanup", "Refresh"])
    arguments = [rng.randrange(10_000_000), word(rng)[1], random_uuid(rng)][: rng.randint(1, 3)]
    created = round(START_SECONDS + number * 0.0013, 6)
    fields = {
        "retry": True,
        "queue": rng.choice(["default", "mailers", "low"]),
        "class": f"{subject}{action}Job",
        "args": arguments,
        "jid": f"{rng.getrandbits(96):024x}",
        "created_at": created,
    }
    return created + 3600, json.dumps(fields, separators=(",", ":"))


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


def tiny_cell(server: Bench, make: Callable[[random.Random], Entry], size: int) -> str:
    # Both counts are just under a power of two, so that the server's table of keys is equally full.
    rng, keys = random.Random(size), 16_000 if size <= 16 else 2000
    commands: list[Command] = []
    for key in range(keys):
        scores: dict[str, float] = {}
        while len(scores) < size:
            score, member = make(rng)
            scores[member] = score
        commands += [["ZADD", f"@key:{key:06}", scores[it], it] for it in sorted(scores, key=scores.__getitem__)]
    native, ours = (round(total / keys) for total in total_bytes(server, commands))
    return f"**{ours} ({native})**" if ours > native else f"{ours} ({native})"


def tiny() -> str:
    with bench("redis88") as server:
        rows = [[name, *(tiny_cell(server, make, size) for size in TINY_SIZES)] for name, make in TINY_SHAPES.items()]
    return table(["Members a key", *map(str, TINY_SIZES)], rows)


def text() -> str:
    rng = random.Random(5)
    sets = {"JSON jobs": [job(rng, number) for number in range(JOBS)]}
    for name, field in [("package names", "Package"), ("home pages", "Homepage"), ("file paths", "Filename")]:
        if sizes := debian.installed_sizes(field):
            sets[f"Debian's {name}"] = [(size, member) for member, size in sizes.items()]

    rows = []
    with bench("redis88") as server:
        for name, entries in sets.items():
            adds: list[Command] = [["ZADD", "@", score, member] for score, member in entries]
            # The look-ups let a native set finish its incremental rehash.
            look_ups: list[Command] = [["ZSCORE", "@", member] for _, member in entries]
            native, ours = (total / len(entries) for total in total_bytes(server, adds + look_ups))
            raw = mean(len(member) + 8 for _, member in entries)
            sizes_in_bytes = [f"{size:.0f}" for size in [raw, native, ours]]
            rows.append([name, f"{len(entries):,}", *sizes_in_bytes, f"{ours / native:.0%}", f"{ours / raw:.0%}"])
    return table(["Text", "Members", "Raw", "Native", "libzset", "Share of native", "Share of raw"], rows)
