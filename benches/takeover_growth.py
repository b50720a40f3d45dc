"""How each command that takeover serves grows from N to 10N members, beside a server without the module.

Four servers take turns: with and without the module, at each size. A time is the CPU of the server's main thread. The
peak is how far the process's resident memory rose during one command, which includes its reply and what it stored.
"""

import random
import re
import statistics
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import servers
from launch import Server, free_port, wait_until
from served import Bench, Command, adds
from tables import table
from takeover_cases import CASES, CLUSTER_CASES, Case

N = 20_000
ROUNDS = 3
# A command is repeated until it has taken about this long, but no more often than this.
BATCH_NS, MOST_REPEATS = 5e6, 100
# No command takes more than this many members at a time from an end or the middle of a set.
STEP = 10
AS_WRITTEN = ("", "")
MEGABYTE = 1 << 20


def member(rank: int) -> str:
    """Numbers, for SORT's sake, in another order than that of their ranks."""
    return str(100_000_000 + rank * 7_919_993 % 899_999_963)


def lex_member(rank: int) -> str:
    return f"{rank:09}"


def in_parts(head: Command, words: Sequence[str | float], size: int = 600) -> list[Command]:
    return [[*head, *words[at : at + size]] for at in range(0, len(words), size)]


class Run(NamedTuple):
    nanoseconds: float
    replies: bytes
    peak: int | None


class Side:
    """One of the four servers."""

    def __init__(self, server: Server, count: int, has_module: bool) -> None:
        self.server, self.bench, self.count, self.has_module = server, Bench(server), count, has_module
        self.cursor = ""

    def send(self, commands: Sequence[Command]) -> tuple[float, bytes]:
        """The CPU time of them all, and their replies."""
        each, replies = self.bench.send(AS_WRITTEN, commands)
        if error := re.search(rb"(?m)^-[A-Z]+ .*", replies):
            raise AssertionError(f"{commands[0][:9]}: {error[0]!r}")
        return each * len(commands), replies

    def commands(self, text: str, repeats: int) -> list[Command]:
        return [line.split() for repeat in range(repeats) for line in self.with_values(text, repeat).split("; ")]

    def with_values(self, text: str, repeat: int) -> str:
        first = self.count // 2 + STEP * repeat
        last = first + STEP - 1
        ranks = {"half": self.count // 2, "from": first, "to": last}
        names = {
            "member": member(first),
            "new": f"new{repeat}",
            "lexfrom": lex_member(first),
            "lexto": lex_member(last),
        }
        values = {**ranks, **names, "cursor": self.cursor}
        return re.sub(r"<(\w+)>", lambda found: str(values[found[1]]), text)

    def fill(self) -> None:
        count, rng = self.count, random.Random(6)
        big = [(rank, member(rank)) for rank in range(count)]
        names = [name for _, name in big]
        # Every other member is shared, so that a search for some of those soon ends.
        other = [(rank, member(rank if rank % 2 == 0 else count + rank)) for rank in range(count)]
        small = big[count // 2 :: 2][:10]
        # The same number of places lie around the centre at both sizes.
        spread = (count / N) ** 0.5 / 4
        places = [(10 + rng.uniform(-spread, spread), 45 + rng.uniform(-spread, spread), name) for name in names]
        self.send(
            [
                *adds("t:big", big),
                *adds("t:big2", other),
                *adds("t:late", [(rank, member(rank)) for rank in range(count // 2, count // 2 + count)]),
                *adds("t:small", small),
                *adds("t:lex", [(0, lex_member(rank)) for rank in range(count)]),
                *adds("t:native", big),
                *adds("t:timed", big),
                *adds("big", big),
                *in_parts(["GEOADD", "t:geo"], [10, 45, "centre", *(word for place in places for word in place)]),
                *in_parts(["SADD", "t:set"], names),
                ["SADD", "t:smallset", *(name for _, name in small)],
                *in_parts(["MSET"], [word for name in names for word in (f"w:{name}", str(rng.random()))]),
                *(["HSET", f"h:{name}", "f", str(rng.random())] for name in names),
            ]
        )
        if self.has_module:
            self.send(self.commands("ZS.RELEASE t:native; ZS.ADOPT t:geo", 1))
            self.send([["ZS.ZEXPIRE", "t:timed", 99_999, "MEMBERS", 1, member(count // 4)]])
        self.restore("t:nativeout")

    def fill_slot(self) -> None:
        self.server("CLUSTER ADDSLOTSRANGE 0 16383")
        wait_until(lambda: b"cluster_state:ok" in self.server("CLUSTER INFO"))
        self.send([["ZADD", f"t:{{a}}{number}", 1, "a"] for number in range(self.count)])
        self.cursor = self.server("CLUSTERSCAN", 0, "SLOT", self.server("CLUSTER KEYSLOT a"))[0].decode()

    def restore(self, text: str) -> None:
        """Undoes what the commands in `text` can have done to the keys that they name."""
        reach, words = STEP * MOST_REPEATS, set(text.replace(";", "").split())
        ranks = [start + step for start in [0, self.count // 2, self.count - reach] for step in range(reach)]
        commands: list[Command] = [["DEL", "t:out", "out"]]
        for key in words & {"t:big", "t:native", "big", "t:geo"}:
            commands.append(["ZREM", key, *(f"new{repeat}" for repeat in range(MOST_REPEATS))])
            commands += adds(key, [(rank, member(rank)) for rank in ranks]) if key != "t:geo" else []
        if "t:lex" in words:
            commands += adds("t:lex", [(0, lex_member(rank)) for rank in ranks])
        if "t:nativeout" in words:
            commands += [["DEL", "t:nativeout"], ["ZADD", "t:nativeout", 1, "a"]]
            commands += [["ZS.RELEASE", "t:nativeout"]] * self.has_module
        self.send(commands)

    def changes(self) -> int:
        return int(self.server.client.info("persistence")["rdb_changes_since_last_save"])

    def run(self, case: Case, repeats: int, measures_peak: bool = False) -> Run:
        text = case.commands if self.has_module else case.native or case.commands
        commands, changes = self.commands(text, repeats), self.changes()
        if case.before:
            self.send(self.commands(case.before, 1))
        resident = self.reset_peak() if measures_peak else None
        # Asking for the CPU time takes some itself.
        overhead, _ = self.send([["PING"]])
        nanoseconds, replies = self.send(commands)
        peak = None if resident is None else max(self.peak() - resident, 0)
        if self.changes() != changes:
            self.restore(text)
        return Run(max(nanoseconds - overhead, nanoseconds / 2) / repeats, replies, peak)

    def reset_peak(self) -> int | None:
        """The resident bytes, once the allocator has given back what it can. `None` where Linux does not tell."""
        self.server("MEMORY PURGE")
        try:
            Path(f"/proc/{self.server.process.pid}/clear_refs").write_text("5")
        except OSError:
            return None
        return self.peak()

    def peak(self) -> int:
        status = Path(f"/proc/{self.server.process.pid}/status").read_text()
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status)[0])

    def sets_of_ours(self) -> int:
        return int(self.server.client.info("zs")["zs_sets"]) if self.has_module else 0


class Growth(NamedTuple):
    """Nanoseconds at each size, and the peak at the larger."""

    small: float
    large: float
    peak: int | None

    def factor(self) -> float:
        return self.large / self.small


@contextmanager
def four_sides(name: str, fill: Callable[[Side], None], is_cluster: bool = False) -> Iterator[list[Side]]:
    """Native and ours at N, and then at 10N."""
    with ExitStack() as stack:
        sides = []
        for count in [N, 10 * N]:
            for module in [None, ["takeover", "t:*"]]:
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
                settings = [f"--cluster-enabled yes --cluster-port {free_port()}"] if is_cluster else []
                server = Server(name, folder, *settings, module=module, tcp=is_cluster)
                stack.callback(server.kill)
                sides.append(Side(server, count, module is not None))
                fill(sides[-1])
        yield sides


def measure(sides: Sequence[Side], case: Case) -> tuple[Growth, Growth]:
    """Native, and ours."""
    sets_before = [side.sets_of_ours() for side in sides]
    first = [side.run(case, 1, measures_peak=True) for side in sides]
    for native, ours in [first[:2], first[2:]]:
        if native.replies != ours.replies and not case.varies:
            raise AssertionError(f"the sides disagree on {case}: {native.replies[:200]!r}, {ours.replies[:200]!r}")
    repeats = [1 if case.before else min(max(int(BATCH_NS / run.nanoseconds), 1), MOST_REPEATS) for run in first]
    times: list[list[float]] = [[] for _ in sides]
    for number in range(ROUNDS):
        for at in range(len(sides))[:: -1 if number % 2 else 1]:
            times[at].append(sides[at].run(case, repeats[at]).nanoseconds)
    if [side.sets_of_ours() for side in sides] != sets_before:
        raise AssertionError(f"{case.commands} has changed the kind of a set")
    medians = [statistics.median(runs) for runs in times]
    return Growth(medians[0], medians[2], first[2].peak), Growth(medians[1], medians[3], first[3].peak)


def served_commands() -> set[str]:
    """Those in the module's table that have an unprefixed name."""
    rows = (servers.ROOT / "src/module/dispatch/table.rs").read_text().split(' command("')[1:]
    return {row.split('"')[0].upper() for row in rows if not re.search(r"\.(only_prefixed|carrier)\(\)", row)}


def duration(nanoseconds: float) -> str:
    value, unit = (nanoseconds / 1e6, "ms") if nanoseconds >= 1e6 else (nanoseconds / 1e3, "µs")
    return f"{value:.{1 if value < 10 else 0}f} {unit}"


def megabytes(peak: int | None) -> str:
    return "" if peak is None else f"{peak / MEGABYTE:.1f} MB"


def row(case: Case, native: Growth, ours: Growth) -> list[str]:
    """A worse class stands out."""
    # One more factor of N is tenfold, and threefold is beyond what caches explain.
    is_slower = ours.factor() > 3 * max(native.factor(), 1) and ours.large > native.large
    # Memory for each member shows as megabytes, where the native command takes next to none.
    is_larger = (ours.peak or 0) > 10 * (native.peak or 0) + MEGABYTE
    return [
        f"`{case.commands}`" + f", after `{case.before}`" * bool(case.before),
        duration(native.small),
        duration(ours.small),
        duration(native.large),
        f"**{duration(ours.large)}**" if is_slower else duration(ours.large),
        megabytes(native.peak),
        f"**{megabytes(ours.peak)}**" if is_larger else megabytes(ours.peak),
    ]


def classes() -> str:
    if missing := served_commands() - {case.commands.split()[0] for case in CASES + CLUSTER_CASES}:
        raise AssertionError(f"takeover serves commands that have no row: {sorted(missing)}")
    with four_sides("redis88", Side.fill) as sides:
        rows = [row(case, *measure(sides, case)) for case in CASES]
    with four_sides("valkey91", Side.fill_slot, is_cluster=True) as sides:
        rows += [row(case, *measure(sides, case)) for case in CLUSTER_CASES]
    sizes = [f"{side}, {count:,}" for count in [N, 10 * N] for side in ["Native", "Takeover"]]
    return table(["Command", *sizes, "Native, peak", "Takeover, peak"], rows)
