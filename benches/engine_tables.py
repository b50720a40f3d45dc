"""The tables of the library in process, alone and against other engines."""

from collections.abc import Iterable, Sequence
from functools import cache
from statistics import geometric_mean, median

import chart
import engines
import servers
from data import debian
from engines import Rounds
from tables import MILLION, table, times

SHAPES = ["board", "uuid", "sha1", "decimal", "random", "queue", "lex", "email"]
OPERATIONS = ["add", "update", "remove", "rank", "score"]
RIVALS = {
    "redis": "Redis 8.8",
    "boost": "Boost",
    "abseil": "Abseil",
    "yo-kv": "yo-kv",
    "skiplist": "libzset's skiplist",
}
SIDES = {"ours": "libzset"} | RIVALS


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


def ours_and_others(figures: Sequence[str]) -> str:
    ours, *others = figures
    return " ".join([ours, *(f"({other})" for other in others)])


def growth() -> str:
    rows = []
    for millions, sides in [(10, ["ours", "redis"]), (30, ["ours"])]:
        speed, tail = (Rounds(1, "board", millions * MILLION, sides, plan=plan) for plan in ["speed", "tail"])
        if "redis" in sides:
            speeds = [against_fastest(speed, operation, ["redis"]) for operation in OPERATIONS]
        else:
            speeds = [f"{speed.value('ours', operation):.0f}" for operation in OPERATIONS]
        size = ours_and_others([f"{speed.value(side, 'bytes'):.1f}" for side in sides])
        waits = [
            ours_and_others([f"{tail.value(side, it) / 1000:,.0f}" for side in sides]) for it in ["p9999", "slowest"]
        ]
        rows.append([f"{millions}M", *speeds, size, *waits])
    return table(["Members", *OPERATIONS, "Bytes", "99.99% of adds, µs", "Slowest add, µs"], rows)


def patterns() -> str:
    names = ["random", "ascending", "descending", "equal", "alternating", "breaking"]
    rounds = [{name: engines.run("speed", name, MILLION, ["ours"]) for name in names} for _ in range(7)]

    def cost(name: str, operation: str) -> float:
        return median(runs[name]["ours", operation] / runs["random"]["ours", operation] for runs in rounds)

    rows = [[name, *(f"{cost(name, operation):.2f}" for operation in OPERATIONS)] for name in names[1:]]
    return table(["Pattern", *OPERATIONS], rows)


def deadlines() -> str:
    rounds = Rounds(2, "uuid", MILLION, ["ours"], plan="deadlines")
    labels = {
        "expire": "Give a deadline",
        "purge": "Purge half in one call",
        "purge-100": "Purge half, 100 a call",
        "purge-tied": "The same, where all share one deadline",
        "remove": "Remove half one by one",
        "dump": "Dump",
        "load": "Load",
    }
    rows = [[label, f"{rounds.value('ours', measure):.0f} ns"] for measure, label in labels.items()]
    return table(
        ["", "For each member"],
        [["Memory for a deadline", f"{rounds.value('ours', 'deadline-bytes'):.1f} bytes"], *rows],
    )


def whole_sets() -> str:
    labels = {
        "visit": "Visit every member",
        "cursor": "Step a cursor through them",
        "cursor-remove": "The same, removing each",
        "clone": "Clone the set",
        "copy": "Copy it as a range",
    }
    runs = {shape: Rounds(3, shape, MILLION, ["ours"], plan="bulk") for shape in ["board", "uuid", "email"]}
    runs["board, sets of 100"] = Rounds(3, "board", 100_000, ["ours"], 100, "bulk")
    rows = [[label, *(f"{it.value('ours', measure):.1f}" for it in runs.values())] for measure, label in labels.items()]
    return table(["", *runs], rows)


def collection() -> str:
    twins = {
        "`insert` | `add`": ("insert", "add"),
        "`collect` | `add_batch`": ("collect", "add_batch"),
        "`first` and `last` | The same through `iter`": ("ends", "ends-by-iterator"),
    }
    runs = {shape: Rounds(6, shape, MILLION, ["method", "twin"], plan="collection") for shape in ["board", "uuid"]}

    def cell(rounds: Rounds, method: str, twin: str) -> str:
        ratio = median(run["ours", method] / run["ours", twin] for run in rounds.runs)
        return f"{rounds.value('ours', method):.0f} ({ratio:.2f})"

    rows = [[label, *(cell(rounds, *pair) for rounds in runs.values())] for label, pair in twins.items()]
    return table(["Method", "Beside", *runs], rows)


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
        "Adding and removing a member of 70 bytes in a set of 50 | A member of 60 bytes": cost(
            limits, "visitor-70", "visitor-60"
        ),
        "Filling a set of 16,000 with `packed_max_entries` at 16,384 | The default of 128": cost(
            limits, "fill-16384", "fill-128"
        ),
    }
    for shared in [60, 200]:
        label = f"Adding 300,000 members of one score that share {shared} bytes | Members that share 10 bytes"
        costs[label] = median(add_time(shared) / add_time(10) for _ in range(3))
    return table(["Case", "Against", "Cost"], [[label, f"{ratio:.2f}"] for label, ratio in costs.items()])
