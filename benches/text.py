"""Large sets of text: their memory in a server, and what compressing them costs and saves in process."""

from functools import cache
from statistics import mean

import servers
from data import text_sets
from engine_tables import OPERATIONS
from engines import Rounds
from footprint import total_bytes
from served import Command, bench
from tables import table, times

BULK_MEASURES = ["range-100", "pop-1", "load"]


@cache
def files() -> dict[str, str]:
    """Each set as a shape for the engine benchmark."""
    paths = {}
    for number, (name, entries) in enumerate(text_sets.all_sets().items()):
        path = servers.ROOT / f"build/bench/text{number}.txt"
        path.write_text("".join(f"{score} {member}\n" for score, member in entries))
        paths[name] = str(path)
    return paths


def raw_size(name: str) -> float:
    return mean(len(member) + 8 for _, member in text_sets.all_sets()[name])


def text() -> str:
    rows = []
    with bench("redis88") as server:
        for name, entries in text_sets.all_sets().items():
            adds: list[Command] = [["ZADD", "@", score, member] for score, member in entries]
            # The look-ups let a native set finish its incremental rehash.
            look_ups: list[Command] = [["ZSCORE", "@", member] for _, member in entries]
            native, ours = (total / len(entries) for total in total_bytes(server, adds + look_ups))
            sizes = [f"{size:.0f}" for size in [raw_size(name), native, ours]]
            rows.append([name, f"{len(entries):,}", *sizes, f"{ours / native:.0%}", f"{ours / raw_size(name):.0%}"])
    return table(["Text", "Members", "Raw", "Native", "libzset", "Share of native", "Share of raw"], rows)


def compression() -> str:
    """Against the same build with compression turned off."""
    rows, sides = [], ["ours", "uncompressed"]
    for name, shape in files().items():
        single, bulk, tail = (Rounds(6, shape, text_sets.COUNT, sides, plan=plan) for plan in ["speed", "bulk", "tail"])
        shares = [f"{single.value(side, 'bytes') / raw_size(name):.0%}" for side in sides]
        measures = [(single, measure) for measure in OPERATIONS] + [(bulk, measure) for measure in BULK_MEASURES]
        speeds = [times(rounds.speedup("ours", measure, "uncompressed")) for rounds, measure in measures]
        rows.append([name, f"{shares[0]} ({shares[1]})", *speeds, f"{tail.value('ours', 'slowest') / 1000:.0f}"])
    return table(["Text", "Share of raw", *OPERATIONS, *BULK_MEASURES, "Slowest add, µs"], rows)
