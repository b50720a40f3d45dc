"""`make bench`: measures each part, and rewrites its table in docs/benchmarks.md. Arguments name the parts to run."""

import re
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import geometric_mean

import chart
import engines
import served
import servers
import stalls
from engines import Rounds

PAGE = servers.ROOT / "docs/benchmarks.md"
SHAPES = ["random", "board", "queue", "lex"]
OPERATIONS = ["add", "update", "remove", "rank", "score"]
LABELS = {"ours": "libzset", "yo-kv": "yo-kv", "skiplist": "our skiplist", "redis": "Redis 8.8"}
MILLION = 1_000_000


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [head, ["---"] * len(head), *rows])


def times(ratio: float) -> str:
    """A loss stands out."""
    return f"{ratio:.1f}x" if ratio >= 1 else f"**{ratio:.2f}x**"


def cells(rounds: Rounds, side: str, operations: Sequence[str] = OPERATIONS) -> list[str]:
    def cell(operation: str) -> str:
        if any((side, operation) not in run for run in rounds.runs):
            return "panics"
        return f"{rounds.value(side, operation):.0f}" + (
            "" if side == "redis" else f" ({times(rounds.speedup(side, operation))})"
        )

    return [*map(cell, operations), f"{rounds.value(side, 'bytes'):.1f}"]


def engine() -> str:
    operations = [*OPERATIONS, "batch"]
    runs = {shape: Rounds(3, shape, MILLION, list(LABELS)) for shape in SHAPES}
    means = {
        label: {op: geometric_mean(rounds.speedup(side, op) for rounds in runs.values()) for op in operations}
        for side, label in LABELS.items()
        if side != "redis"
    }
    title = "Speed over Redis 8.8's engine: 1M members, geometric mean of four shapes"
    (servers.ROOT / "docs/speed.svg").write_text(chart.bars(title, means))
    rows = [["mean", label, *map(times, ratios.values()), ""] for label, ratios in means.items()]
    rows += [
        [shape, label, *cells(runs[shape], side, operations)] for shape in SHAPES for side, label in LABELS.items()
    ]
    return table(["Shape", "Side", *operations, "Bytes"], rows)


def sizes() -> str:
    runs = {f"{size:,}": Rounds(3, "board", 100_000, list(LABELS), size) for size in [16, 100, 1000, 100_000]}
    real = servers.ROOT / "build/packages.txt"
    if engines.debian_packages(real):
        rounds = Rounds(3, str(real), MILLION, list(LABELS))
        runs[f"Debian, {rounds.value('data', 'members'):,.0f}"] = rounds
    rows = [[size, LABELS[side], *cells(rounds, side)] for size, rounds in runs.items() for side in LABELS]
    return table(["Members", "Side", *OPERATIONS, "Bytes"], rows)


def growth() -> str:
    rounds = Rounds(1, "board", 10 * MILLION, list(LABELS), plan="tail")
    rows = [
        [label, *cells(rounds, side), *(f"{rounds.value(side, tail) / 1000:,.0f}" for tail in ["p9999", "slowest"])]
        for side, label in LABELS.items()
    ]
    return table(["Side", *OPERATIONS, "Bytes", "99.99% of adds, µs", "Slowest add, µs"], rows)


def patterns() -> str:
    names = ["random", "ascending", "descending", "equal", "alternating", "breaking"]
    runs = {name: engines.run("speed", name, MILLION, ["ours"]) for name in names}
    rows = [
        [name, *(f"{runs[name]['ours', op] / runs['random']['ours', op]:.2f}" for op in OPERATIONS)]
        for name in names[1:]
    ]
    return table(["Pattern", *OPERATIONS], rows)


def memory() -> str:
    rows = []
    for shape in SHAPES:
        churn = engines.run("churn", shape, MILLION, ["ours"])
        counts = [100_000, 300_000, 3 * MILLION, 10 * MILLION]
        others = [engines.run("speed", shape, count, ["ours"])["ours", "bytes"] for count in counts]
        built = churn["ours", "bytes"]
        after = [f"{churn['ours', 'rewritten'] / built - 1:+.0%}", f"{churn['ours', 'thinned'] / built:.0%}"]
        rows.append([shape, *(f"{size:.1f}" for size in [*others[:2], built, *others[2:]]), *after])
    return table(["Shape", "100K", "300K", "1M", "3M", "10M", "After ten rewrites", "Left after removing 90%"], rows)


def served_table(columns: dict[str, dict[str, served.Result]]) -> str:
    def cell(label: str, result: served.Result | None) -> str:
        if result is None:
            return ""
        native, ours, ratio = result
        if label == "used_memory":
            return f"{ours:.1f} B ({ours / native:.0%})"
        return (f"{ours / 1e6:.0f} ms" if ours > 1e7 else f"{ours:.0f}") + f" ({times(ratio)})"

    labels = dict.fromkeys(label for results in columns.values() for label in results)
    return table(
        ["", *columns], [[label, *(cell(label, column.get(label)) for column in columns.values())] for label in labels]
    )


def server() -> str:
    columns = {shape: served.large("redis88", shape, MILLION, True) for shape in SHAPES}
    columns["board, Redis 7.0"] = served.large("redis70", "board", MILLION, False)
    columns["board, Valkey 9.1"] = served.large("valkey91", "board", MILLION, False)
    return served_table(columns)


def small() -> str:
    return served_table(
        {f"{size}, {name}": served.small(name, size, 3000) for name in servers.NAMES for size in [16, 100]}
    )


def takeover() -> str:
    results = {name: served.takeover(name) for name in servers.NAMES}
    rows = [
        [name, *(f"{on:.0f} ({1 / ratio - 1:+.1%})" for _, on, ratio in row.values())] for name, row in results.items()
    ]
    return table(["Server", *results["redis88"]], rows)


def expiry() -> str:
    results = {name: stalls.measure(name, MILLION) for name in servers.NAMES}
    rows = [[label, *(column[label] for column in results.values())] for label in results["redis88"]]
    return table(["", *results], rows)


def hardware() -> str:
    model = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    family = re.findall(r"cpu family\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"Measured on {model[0]} (family {family[0]}), {len(model)} cores.\n" if model else ""


PARTS: list[Callable[[], str]] = [hardware, engine, sizes, growth, patterns, memory, server, small, takeover, expiry]

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - {part.__name__ for part in PARTS}:
        sys.exit(f"no such part: {' '.join(unknown)}. There are: {' '.join(part.__name__ for part in PARTS)}")
    for part in PARTS:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            text, marker = part(), f"<!-- {part.__name__} -->\n"
            print(text, flush=True)
            before, _, after = PAGE.read_text().split(marker)
            PAGE.write_text(marker.join([before, text, after]))
