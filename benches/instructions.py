"""`make instructions`: the instructions that each C call takes, as callgrind counts them.

`--check` counts them on a small set, and fails if one is over 5% more than its record. `--record` rewrites that record.
"""

import json
import platform
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

import servers
from served import entries
from tables import table

PROGRAM = servers.ROOT / "build/bench/instructions"
RECORD = Path(__file__).with_name("instructions.json")
RECORDED_MACHINE = "x86_64"
SHAPES = ["board", "uuid", "json"]
OPERATIONS = ["add", "update", "remove", "rank", "score"]
FULL_SIZE, SMALL_SIZE = 300_000, 30_000
TOLERANCE = 1.05

# By shape and then by operation.
Counts = dict[str, dict[str, int]]


def count_shape(shape: str, size: int) -> dict[str, int]:
    # The second half only gives the scores that updates write, so that times go on ascending.
    made = entries(shape, 2 * size)
    pairs = zip(made[:size], made[size:], strict=True)
    lines = "".join(f"{score} {new_score} {member}\n" for (score, member), (new_score, _) in pairs)
    with tempfile.TemporaryDirectory() as folder:
        command = ["valgrind", "--quiet", "--tool=callgrind", f"--callgrind-out-file={folder}/counts"]
        command += ["--collect-atstart=no", "--dump-after=end_operation"]
        command += [f"--toggle-collect=zset_{call}" for call in ["add", "remove", "rank", "score"]]
        done = subprocess.check_output([*command, str(PROGRAM), str(size)], input=lines, text=True)
        counts = {}
        for number, (operation, calls) in enumerate(map(str.split, done.splitlines()), start=1):
            (total,) = re.findall(r"^totals: (\d+)", Path(folder, f"counts.{number}").read_text(), re.MULTILINE)
            counts[operation] = round(int(total) / int(calls))
    if not all(counts.values()):
        sys.exit(f"callgrind counted nothing for some calls: {counts}")
    return {operation: counts[operation] for operation in OPERATIONS}


def count(size: int) -> Counts:
    return {shape: count_shape(shape, size) for shape in SHAPES}


def instructions() -> str:
    counts = count(FULL_SIZE)
    means = {it: round(geometric_mean([counts["board"][it], counts["uuid"][it]])) for it in OPERATIONS}
    rows = {"board": counts["board"], "uuid": counts["uuid"], "Their geometric mean": means, "json": counts["json"]}
    return table(["Shape", *OPERATIONS], ([label, *(f"{it:,}" for it in row.values())] for label, row in rows.items()))


def over_budget(counts: Counts, record: Counts) -> list[str]:
    return [
        f"{operation} on {shape} takes {found} instructions, and its record is {record[shape][operation]}"
        for shape, row in counts.items()
        for operation, found in row.items()
        if found > record[shape][operation] * TOLERANCE
    ]


def check() -> None:
    if platform.machine() != RECORDED_MACHINE:
        print(f"instructions are recorded only for {RECORDED_MACHINE}, so they are not checked here")
    elif failures := over_budget(count(SMALL_SIZE), json.loads(RECORD.read_text())):
        sys.exit("\n".join([*failures, "If that cost is meant, run `make record-instructions`."]))
    else:
        print("every call is within its budget of instructions")


if __name__ == "__main__":
    match sys.argv[1:]:
        case []:
            print(instructions())
        case ["--check"]:
            check()
        case ["--record"]:
            RECORD.write_text(json.dumps(count(SMALL_SIZE), indent=2) + "\n")
        case _:
            sys.exit(__doc__)
