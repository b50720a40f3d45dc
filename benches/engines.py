"""Runs the engine benchmark (benches/engine) inside Redis 8.8, and reads its rows."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import servers
from launch import LIBRARY

BUILT = servers.ROOT / "build/bench"
BASELINE = BUILT / "baseline.so"
LIBRARIES = {
    "ZSET_BENCH_OURS": str(LIBRARY.resolve()),
    "ZSET_BENCH_BASELINE": str(BASELINE),
    "ZSET_BENCH_RIVALS": str(BUILT / "rivals.so"),
}

# By side and measure.
Run = dict[tuple[str, str], float]


def run(plan: str, shape: str, count: int, sides: Sequence[str], set_size: int = 0) -> Run:
    request = f"{plan} {shape} {count} {set_size or count} {' '.join(sides)}"
    print(request, file=sys.stderr)
    command: list[str | Path] = [servers.path_of("redis88"), "--port", "0", "--unixsocket", "socket"]
    with tempfile.TemporaryDirectory() as folder:
        command += ["--logfile", "log", "--loadmodule", BUILT / "engine.so"]
        environment = LIBRARIES | dict(os.environ) | {"ZSET_BENCH": request}
        rows = subprocess.check_output(command, cwd=folder, env=environment, text=True)
    values = {(side, measure): float(value) for side, measure, value in map(str.split, rows.splitlines())}
    if ("redis", "settled-bytes") in values:
        values["redis", "bytes"] += values["redis", "settled-bytes"]
    return values


class Rounds:
    """Several runs, each starting with another side."""

    def __init__(
        self, rounds: int, shape: str, count: int, sides: Sequence[str], set_size: int = 0, plan: str = "speed"
    ) -> None:
        orders = [[*sides[i % len(sides) :], *sides[: i % len(sides)]] for i in range(rounds)]
        self.runs = [run(plan, shape, count, order, set_size) for order in orders]

    def value(self, side: str, measure: str) -> float:
        return statistics.median(run[side, measure] for run in self.runs)

    def has(self, side: str, measure: str) -> bool:
        return all((side, measure) in run for run in self.runs)

    def speedup(self, side: str, measure: str, over: str = "redis") -> float:
        return statistics.median(run[over, measure] / run[side, measure] for run in self.runs)
