"""The tables of the library in process, against other engines and against its last release."""

from collections.abc import Iterable, Sequence
from functools import cache
from statistics import geometric_mean, median

import chart
import debian
import engines
import servers
from engines import Rounds
from tables import MILLION, table, times

IDS = ["board", "uuid", "sha1", "decimal"]
SHAPES = [*IDS, "random", "queue", "lex", "email"]
OPERATIONS = ["add", "update", "remove", "rank", "score"]
RIVALS = {"redis": "Redis 8.8", "boost": "Boost", "abseil": "Abseil", "yo-kv": "yo-kv", "skiplist": "Our skiplist"}
SIDES = {"ours": "libzset"} | RIVALS
BUILDS = ["ours", "release"]


@cache
def with_rivals(shape: str) -> Rounds:
    return Rounds(3, shape, MILLION, list(SIDES))


def real_data() -> dict[str, str]:
    """The shape of Debian's package names, where this machine knows them."""
    path = servers.ROOT / "build/bench/packages.txt"
    sizes = debian.installed_sizes("Package")
    path.write_text("".join(f"{size} {name}\n" for name, size in sizes.items()))
    return {"Debian": str(path)} if sizes else {}


def mean_speedups(runs: Sequence[Rounds], side: str, over: str, measures: Iterable[str]) -> dict[str, float]:
    """For the measures that both sides have in all the runs."""
    shared = [measure for measure in measures if all(r.has(side, measure) and r.has(over, measure) for r in runs)]
    return {measure: geometric_mean(rounds.speedup(side, measure, over) for rounds in runs) for measure in shared}


def ratio_cells(ratios: dict[str, float], measures: Iterable[str]) -> list[str]:
    return [times(ratios[measure]) if measure in ratios else "" for measure in measures]


def rivals() -> str:
    runs, measures = [with_rivals(shape) for shape in SHAPES], [*OPERATIONS, "batch-score"]
    bars = {SIDES[side]: mean_speedups(runs, side, "redis", measures) for side in ["ours", "boost", "abseil", "yo-kv"]}
    title = f"Speed over Redis 8.8's engine: 1M members, geometric mean of {len(SHAPES)} shapes"
    (servers.ROOT / "docs/speed.svg").write_text(chart.bars(title, bars))
    rows = [
        [label, *ratio_cells(mean_speedups(runs, "ours", side, measures), measures)] for side, label in RIVALS.items()
    ]
    return table(["libzset over", *measures], rows)


def memory() -> str:
    rows = [[shape, *(f"{with_rivals(shape).value(side, 'bytes'):.1f}" for side in SIDES)] for shape in SHAPES]
    return table(["Shape", *SIDES.values()], rows)


def against_fastest(rounds: Rounds, operation: str, others: Sequence[str]) -> str:
    ratio = min(rounds.speedup("ours", operation, side) for side in others if rounds.has(side, operation))
    return f"{rounds.value('ours', operation):.0f} ({times(ratio)})"


def shapes() -> str:
    rows = [
        [shape, *(against_fastest(with_rivals(shape), operation, ["boost", "abseil"]) for operation in OPERATIONS)]
        for shape in SHAPES
    ]
    return table(["Shape", *OPERATIONS], rows)


def sizes() -> str:
    sides = ["ours", "redis", "boost", "abseil"]
    runs = {f"{size:,}": Rounds(4, "board", 100_000, sides, size) for size in [16, 100, 1000, 100_000]}
    for name, shape in real_data().items():
        rounds = Rounds(4, shape, MILLION, sides)
        runs[f"{name}, {rounds.value('data', 'members'):,.0f}"] = rounds
    rows = []
    for size, rounds in runs.items():
        for label, others in [("Redis 8.8", ["redis"]), ("Boost or Abseil", ["boost", "abseil"])]:
            speeds = [against_fastest(rounds, operation, others) for operation in OPERATIONS]
            least = min(rounds.value(side, "bytes") for side in others)
            rows.append([size, label, *speeds, f"{rounds.value('ours', 'bytes'):.1f} ({least:.0f})"])
    return table(["Members", "Against", *OPERATIONS, "Bytes (theirs)"], rows)


def growth() -> str:
    rows = []
    for millions, other, label in [(10, "redis", "Redis 8.8"), (30, "release", "The last release")]:
        speed, tail = (Rounds(1, "board", millions * MILLION, ["ours", other], plan=plan) for plan in ["speed", "tail"])
        speeds = [against_fastest(speed, operation, [other]) for operation in OPERATIONS]
        size = f"{speed.value('ours', 'bytes'):.1f} ({speed.value(other, 'bytes'):.1f})"
        waits = [
            f"{tail.value('ours', it) / 1000:,.0f} ({tail.value(other, it) / 1000:,.0f})" for it in ["p9999", "slowest"]
        ]
        rows.append([f"{millions}M", label, *speeds, size, *waits])
    return table(["Members", "Against", *OPERATIONS, "Bytes", "99.99% of adds, µs", "Slowest add, µs"], rows)


def patterns() -> str:
    names = ["random", "ascending", "descending", "equal", "alternating", "breaking"]
    runs = {name: engines.run("speed", name, MILLION, ["ours"]) for name in names}
    rows = [
        [name, *(f"{runs[name]['ours', op] / runs['random']['ours', op]:.2f}" for op in OPERATIONS)]
        for name in names[1:]
    ]
    return table(["Pattern", *OPERATIONS], rows)


def deadlines() -> str:
    rounds = Rounds(2, "uuid", MILLION, BUILDS, plan="deadlines")
    labels = {
        "expire": "Give a deadline",
        "purge": "Purge half in one call",
        "purge-100": "Purge half, 100 a call",
        "purge-tied": "The same, where all share one deadline",
        "remove": "Remove half one by one",
        "dump": "Dump",
        "load": "Load",
    }
    rows = [[label, against_fastest(rounds, measure, ["release"])] for measure, label in labels.items()]
    return table(["", "A member"], [["Bytes for a deadline", f"{rounds.value('ours', 'deadline-bytes'):.1f}"], *rows])


def types() -> str:
    names, measures = ["int", "int#-seq", "int#-int#seq"], [*OPERATIONS, "batch-score"]
    rows = []
    for shape in ["board", "uuid", "email"]:
        rounds = Rounds(8, shape, MILLION, ["ours", *names])
        for name in names:
            costs = [f"{1 / rounds.speedup(name, measure, 'ours'):.2f}" for measure in measures]
            more = rounds.value(name, "bytes") - rounds.value("ours", "bytes")
            rows.append([shape, f"`{name}`", *costs, f"{more:+.1f}"])
    return table(["Shape", "Type", *measures, "Bytes"], rows)


def churn() -> str:
    rows = []
    texts = [(f"text-{length}", 30_000) for length in [20, 70, 140, 233]]
    for shape, count in [*((shape, MILLION) for shape in ["board", "uuid", "lex"]), *texts]:
        run = engines.run("churn", shape, count, ["ours"])
        fresh, rewritten, copy, thinned = (run["ours", it] for it in ["bytes", "rewritten", "copy-bytes", "thinned"])
        rows.append([shape, f"{count:,}", f"{fresh:.1f}", f"{rewritten:.1f}", f"{copy:.1f}", f"{thinned / fresh:.0%}"])
    return table(["Shape", "Members", "Fresh", "After ten rewrites", "A copy of that", "Left after removing 90%"], rows)


def cliffs() -> str:
    def cost(rounds: Rounds, measure: str, base: str) -> float:
        return median(run["ours", measure] / run["ours", base] for run in rounds.runs)

    def add_time(shared: int) -> float:
        return engines.run("speed", f"shared-{shared}", 300_000, ["ours"])["ours", "add"]

    queue = Rounds(1, "queue", 105_000, ["ours"], plan="long-queue")
    limits = Rounds(3, "board", 16_000, ["ours"], plan="limits")
    costs = {
        "Scanning a queue of 105,000 that has turned over 150 times | Scanning its copy": cost(
            queue, "scan", "copy-scan"
        ),
        "A member of 70 bytes coming and going in a set of 50 | One of 60": cost(limits, "visitor-70", "visitor-60"),
        "Filling a set of 16,000 with `packed_max_entries` at 16,384 | At 128": cost(limits, "fill-16384", "fill-128"),
    }
    for shared in [60, 200]:
        label = f"Adding 300,000 members of one score that share {shared} bytes | Sharing 10"
        costs[label] = median(add_time(shared) / add_time(10) for _ in range(3))
    return table(["Case", "Against", "Cost"], [[label, f"{ratio:.2f}"] for label, ratio in costs.items()])


def over_release(runs: Sequence[Rounds], measures: Sequence[str]) -> list[str]:
    return ratio_cells(mean_speedups(runs, "ours", "release", measures), measures)


def release() -> str:
    singles, batches = [*OPERATIONS, "bytes"], ["batch-add", "batch-update", "one-batch"]
    named = {shape: shape for shape in [*IDS, "email", "json"]} | real_data()
    runs = {
        name: [Rounds(6, shape, MILLION, BUILDS, plan=plan) for plan in ["speed", "batches"]]
        for name, shape in named.items()
    }
    groups = {"Mean of the IDs": IDS} | {name: [name] for name in named}
    rows = [
        [
            label,
            *over_release([runs[name][0] for name in names], singles),
            *over_release([runs[name][1] for name in names], batches),
        ]
        for label, names in groups.items()
    ]
    for size in [16, 100]:
        for shape in ["board", "uuid", "email"]:
            small = Rounds(6, shape, 100_000, BUILDS, size)
            rows.append([f"{shape}, sets of {size}", *over_release([small], singles + batches)])
    return table(["Shape", *OPERATIONS, "memory", *batches], rows)


def bulk() -> str:
    measures = [
        "range-10",
        "range-100",
        "pop-1",
        "pop-100",
        "scan",
        "dense-rank",
        "union",
        "intersection",
        "copy",
        "dump",
        "load",
    ]
    runs = {shape: Rounds(2, shape, MILLION, BUILDS, plan="bulk") for shape in ["board", "uuid", "email", "json"]}
    runs |= {name: Rounds(4, shape, MILLION, BUILDS, plan="bulk") for name, shape in real_data().items()}
    runs |= {f"{shape}, 100": Rounds(4, shape, 100_000, BUILDS, 100, "bulk") for shape in ["board", "uuid"]}
    return table(
        ["", *runs], [[measure, *(over_release([it], [measure])[0] for it in runs.values())] for measure in measures]
    )
