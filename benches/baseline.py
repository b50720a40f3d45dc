"""`make bench BASELINE=…`: this build against another build of libzset, with the two taking turns in one run.

It prints its tables and leaves the docs alone. Every figure is the baseline's cost over this build's, so above 1 this
build is better. `SHORT=1` takes smaller sets and fewer shapes, and `PARTS` names the parts to run.
"""

import os
import random
import sys
from collections.abc import Callable, Sequence
from statistics import geometric_mean
from typing import NamedTuple

import engines
import text
from data import text_sets
from engine_tables import OPERATIONS, real_data
from engines import Rounds
from served import UNPREFIXED, Bench, Command, Entry, adds, bench, entries, take_turns
from tables import MILLION, table, times

BUILDS = ["ours", "baseline"]
COMMANDS_IN_A_ROUND = 2000

# The baseline's cost over this build's, by column and then by row.
Ratios = dict[str, dict[str, float]]


class Scale(NamedTuple):
    members: int
    # The shapes of the large sets. The first three are also tried as many small sets.
    shapes: Sequence[str]
    has_real_data: bool
    # This is even, so that each build goes first equally often.
    rounds: int


FULL = Scale(MILLION, ["board", "uuid", "email", "json", "sha1", "decimal"], has_real_data=True, rounds=6)
SHORT = Scale(200_000, ["board", "uuid", "email"], has_real_data=False, rounds=4)


def ratio_table(ratios: Ratios) -> str:
    rows = []
    for label in dict.fromkeys(label for column in ratios.values() for label in column):
        cells = [times(column[label]) if label in column else "" for column in ratios.values()]
        mean = geometric_mean(column[label] for column in ratios.values() if label in column)
        rows.append([label, *cells, times(mean)])
    means = [geometric_mean(column.values()) for column in ratios.values()]
    rows.append(["Geometric mean", *map(times, means), times(geometric_mean(means))])
    return table(["", *ratios, "Geometric mean"], rows)


def speedups(rounds: Rounds, measures: Sequence[str]) -> dict[str, float]:
    """Small sets do not have every measure."""
    return {it: rounds.speedup("ours", it, "baseline") for it in measures if rounds.has("ours", it)}


def on_large_sets(scale: Scale, plan: str, measures: Sequence[str]) -> Ratios:
    shapes = {shape: shape for shape in scale.shapes} | (real_data() if scale.has_real_data else {})
    return {
        name: speedups(Rounds(scale.rounds, shape, scale.members, BUILDS, plan=plan), measures)
        for name, shape in shapes.items()
    }


def on_small_sets(scale: Scale, plan: str, measures: Sequence[str], size: int) -> Ratios:
    members = min(scale.members, 100_000)
    return {
        f"{shape}, sets of {size}": speedups(Rounds(scale.rounds, shape, members, BUILDS, size, plan), measures)
        for shape in scale.shapes[:3]
    }


def single(scale: Scale) -> Ratios:
    """Operations on one member through the C API, and the bytes that a member takes."""
    measures = [*OPERATIONS, "bytes"]
    ratios = on_large_sets(scale, "speed", measures)
    for size in [4, 16, 100]:
        ratios |= on_small_sets(scale, "speed", measures, size)
    return ratios


def batches(scale: Scale) -> Ratios:
    """Adds and updates of 100 members a call, and filling an empty set in one call."""
    return on_large_sets(scale, "batches", ["batch-add", "batch-update", "one-batch"])


def bulk(scale: Scale) -> Ratios:
    """Work on many members through the C API. A union and an intersection are of a set with itself."""
    measures = "range-10 range-100 pop-1 pop-100 scan visit cursor cursor-remove dense-rank".split()
    measures += "union intersection clone copy dump load".split()
    return on_large_sets(scale, "bulk", measures) | on_small_sets(scale, "bulk", measures, 100)


def deadlines(scale: Scale) -> Ratios:
    """A set in which every member has a deadline, through the C API."""
    measures = ["deadline-bytes", "expire", "purge", "purge-100", "purge-tied", "remove", "dump", "load"]
    return {"uuid": speedups(Rounds(scale.rounds, "uuid", scale.members, BUILDS, plan="deadlines"), measures)}


def texts(scale: Scale) -> Ratios:
    """Large sets of jobs, addresses and Debian's text, through the C API."""
    ratios = {}
    for name, shape in text.files().items():
        single, bulk = (Rounds(scale.rounds, shape, text_sets.COUNT, BUILDS, plan=plan) for plan in ["speed", "bulk"])
        ratios[name] = speedups(single, [*OPERATIONS, "bytes"]) | speedups(bulk, text.BULK_MEASURES)
    return ratios


def command_ratios(
    servers: Sequence[Bench], prefix: str, sets: dict[str, list[Entry]], rounds: int
) -> dict[str, float]:
    """The first server has the baseline. `prefix` goes before the name of each command."""
    rng, spelling = random.Random(7), (prefix, UNPREFIXED[1])
    members = [(key, score, member) for key, made in sets.items() for score, member in made]
    makers: dict[str, Callable[[str, float, str], list[Command]]] = {
        "ZCARD": lambda key, *_: [["ZCARD", key]],
        "ZSCORE": lambda key, _, member: [["ZSCORE", key, member]],
        "ZRANK": lambda key, _, member: [["ZRANK", key, member]],
        "ZRANGE of 10": lambda key, score, _: [["ZRANGE", key, score, "+inf", "BYSCORE", "LIMIT", 0, 10, "WITHSCORES"]],
        "ZINCRBY": lambda key, _, member: [["ZINCRBY", key, rng.randrange(-9999, 9999), member]],
        "ZREM and ZADD": lambda key, score, member: [["ZREM", key, member], ["ZADD", key, score, member]],
        "ZADD and ZPOPMIN": lambda key, *_: [["ZADD", key, -MILLION, "first"], ["ZPOPMIN", key]],
    }
    for server in servers:
        server.server("FLUSHALL", "SYNC")
        server.send(spelling, [command for key, made in sets.items() for command in adds(key, made)])

    ratios = {}
    for label, make in makers.items():
        picks = (rng.choices(members, k=COMMANDS_IN_A_ROUND) for _ in range(rounds))
        work = ([command for pick in some for command in make(*pick)] for some in picks)
        _, _, ratios[label] = take_turns([(server, spelling) for server in servers], work)
    return ratios


def commands(scale: Scale) -> Ratios:
    """The CPU of pipelined commands on `board` members in two Redis 8.8 servers, one with each build."""
    members = entries("board", scale.members)
    keyspaces = {"one large set": {"@": members}}
    for size in [1, 4, 16]:
        keyspaces[f"sets of {size}"] = {f"@{at}": members[at : at + size] for at in range(0, 2000 * size, size)}
    ratios = {}
    for route, prefix, arguments in [("ZS.", "ZS.", []), ("Takeover", "", ["takeover", "*"])]:
        load_baseline = ["--loadmodule", str(engines.BASELINE), *arguments]
        for keyspace, sets in keyspaces.items():
            with bench("redis88", None, load_baseline) as baseline, bench("redis88", arguments) as ours:
                ratios[f"{route}, {keyspace}"] = command_ratios([baseline, ours], prefix, sets, 10 * scale.rounds)
    return ratios


PARTS: dict[str, Callable[[Scale], Ratios]] = {
    it.__name__: it for it in [single, batches, bulk, deadlines, texts, commands]
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"no such part with BASELINE: {' '.join(unknown)}. There are: {' '.join(PARTS)}")
    for name in sys.argv[1:] or PARTS:
        ratios = PARTS[name](SHORT if os.environ.get("SHORT") else FULL)
        print(f"\n{name}: {PARTS[name].__doc__} Above 1, this build is better.\n\n{ratio_table(ratios)}", flush=True)
