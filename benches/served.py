"""The module against native commands in one server: CPU per pipelined command, in short alternating rounds."""

import json
import random
import socket
import statistics
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from string import ascii_lowercase

from launch import Server

Command = Sequence[str | int | float]
Entry = tuple[float, str]
# The figure of the other side, that of this build, and the median of the rounds' ratios of the first to the second.
Result = tuple[float, float, float]

# What goes before the name of a command, and before the name of a key.
Spelling = tuple[str, str]

# Native sets and libzset sets, side by side in one server.
SIDES = (("", "n"), ("ZS.", "z"))
UNPREFIXED = ("", "k")
ROUNDS = 9


def job(rng: random.Random, number: int) -> str:
    """Half of it is random letters, so it compresses less than a real job does."""
    task, user, note = (
        "".join(rng.choices(ascii_lowercase, k=k)) for k in [rng.randrange(6, 18), rng.randrange(5, 14), 30]
    )
    fields = {"task": task, "id": f"{rng.getrandbits(48):012x}", "args": [user, number], "tries": rng.randrange(16)}
    return json.dumps(fields | {"note": note}, separators=(",", ":"))


def entries(shape: str, count: int) -> list[Entry]:
    rng = random.Random(1)
    makers: dict[str, Callable[[int], Entry]] = {
        "random": lambda _: (rng.random(), f"{rng.getrandbits(64):016x}"),
        "board": lambda i: (rng.randrange(1_000_000), f"player:{i * 7919 % 1_000_000_007:09}"),
        "queue": lambda i: (1.79e9 + i * 0.0013, f"{rng.getrandbits(128):032x}"),
        "uuid": lambda i: (1.79e12 + i * 10 + rng.randrange(10), str(uuid.UUID(int=rng.getrandbits(128), version=4))),
        "json": lambda i: (1.79e9 + i * 0.0013, job(rng, i)),
        "lex": lambda _: (0, f"https://site/{rng.getrandbits(56):x}"),
    }
    return [makers[shape](i) for i in range(count)]


def packed(command: Command) -> str:
    return f"*{len(command)}\r\n" + "".join(f"${len(text)}\r\n{text}\r\n" for text in map(str, command))


def adds(key: str, members: Sequence[Entry]) -> list[Command]:
    parts = [str(part) for entry in members for part in entry]
    return [["ZADD", key, *parts[i : i + 200]] for i in range(0, len(parts), 200)]


def summary(rounds: Sequence[Sequence[float]]) -> Result:
    first, second = zip(*rounds, strict=True)
    return statistics.median(first), statistics.median(second), statistics.median(a / b for a, b in rounds)


class Bench:
    """In a command, `@` at the start of an argument stands for the side's own key prefix."""

    def __init__(self, server: Server) -> None:
        self.server, self.socket = server, socket.socket(socket.AF_UNIX)
        self.socket.connect(server.socket)

    def cpu_ns(self) -> float:
        info = self.server.client.info("cpu")
        return 1e9 * float(info["used_cpu_sys_main_thread"] + info["used_cpu_user_main_thread"])

    def memory(self) -> int:
        info = self.server.client.info("memory")
        return int(info["used_memory"] - info["mem_clients_normal"])

    def send(self, side: Spelling, commands: Sequence[Command]) -> tuple[float, bytes]:
        """The CPU time per command, and the replies."""
        prefix, key = side
        texts = [packed([f"{prefix}{name}", *args]).replace("\n@", "\n" + key) for name, *args in commands]
        pipelines = [
            ("".join(texts[i : i + 250]) + packed(["ECHO", "done."])).encode() for i in range(0, len(texts), 250)
        ]
        replies, start = bytearray(), self.cpu_ns()
        for pipeline in pipelines:
            self.socket.sendall(pipeline)
            replies += self.socket.recv(1 << 20)
            while not replies.endswith(b"done.\r\n"):
                replies += self.socket.recv(1 << 20)
        return (self.cpu_ns() - start) / len(commands), bytes(replies)

    def compare(self, rounds: Sequence[Sequence[Command]]) -> Result:
        return take_turns([(self, side) for side in SIDES], rounds)

    def fill(self, sets: dict[str, Sequence[Entry]]) -> Result:
        """Bytes a member."""
        commands = [command for key, members in sets.items() for command in adds(key, members)]
        sizes = []
        for side in SIDES:
            before = self.memory()
            self.send(side, commands)
            # Lets a native set finish its incremental rehash.
            for key, members in sets.items() if len(sets) == 1 else ():
                self.send(
                    side, [["ZMSCORE", key, *(m for _, m in members[i : i + 100])] for i in range(0, len(members), 100)]
                )
            time.sleep(0.3)
            sizes.append((self.memory() - before) / sum(map(len, sets.values())))
        return summary([sizes])

    def dense_rank(self, rank: int) -> Result:
        """Our own reading of the range before a member, against its dense rank."""
        member = self.server("ZS.ZRANGE", "z", rank, rank)[0].decode()
        reading: list[Command] = [["ZRANGE", "@", 0, rank]]
        ranking: list[Command] = [["ZTIERANK", "@", member, "DENSE"]]
        return summary([[self.send(SIDES[1], side)[0] for side in [reading, ranking]] for _ in range(ROUNDS)])

    def load_times(self, count: int) -> Result:
        """Saves the key `@` of each side alone, and loads it into the empty server."""
        folder = self.server.folder
        dumps = {key: self.server.client.dump(key) for _, key in SIDES}
        for key, dump in dumps.items():
            self.server("FLUSHALL", "SYNC")
            self.server("RESTORE", key, 0, dump)
            self.server("SAVE")
            (folder / "dump.rdb").rename(folder / key)

        def load(key: str) -> float:
            self.server("FLUSHALL", "SYNC")
            (folder / "dump.rdb").write_bytes((folder / key).read_bytes())
            start = self.cpu_ns()
            self.server("DEBUG", "RELOAD", "NOSAVE")
            return (self.cpu_ns() - start) / count

        return summary([[load(key) for key in dumps] for _ in range(3)])


def take_turns(sides: Sequence[tuple[Bench, Spelling]], rounds: Iterable[Sequence[Command]]) -> Result:
    """Sends each round to both sides, which go first in turn, and checks that they reply the same."""
    times = []
    for number, commands in enumerate(rounds):
        order = -1 if number % 2 else 1
        results = [server.send(spelling, commands) for server, spelling in sides[::order]]
        (first, expected), (second, replies) = results[::order]
        if replies != expected or b"-ERR" in replies or b"-WRONG" in replies:
            raise AssertionError(f"the sides disagree on {commands[0][0]}: {expected[:200]!r}, {replies[:200]!r}")
        times.append((first, second))
    return summary(times)


@contextmanager
def bench(name: str, module: Sequence[str] | None = (), settings: Sequence[str] = ()) -> Iterator[Bench]:
    with tempfile.TemporaryDirectory() as folder:
        server = Server(name, Path(folder), *settings, module=module)
        try:
            yield Bench(server)
        finally:
            server.kill()


def rounds_of(items: Sequence[Entry], size: int, make: Callable[[float, str], Command]) -> list[list[Command]]:
    return [[make(*item) for item in items[i * size : (i + 1) * size]] for i in range(ROUNDS)]


def large(name: str, shape: str, count: int, everything: bool) -> dict[str, Result]:
    rng, step, results = random.Random(2), count // 200, {}
    made = entries(shape, count + count // 2)
    members, fresh = made[:count], made[count:]
    picks = iter([rng.sample(members, ROUNDS * step) for _ in range(8)])

    def from_entry(score: float, member: str) -> Command:
        bounds: Command = [f"[{member}", "+", "BYLEX"] if shape == "lex" else [score, "+inf", "BYSCORE"]
        return ["ZRANGE", "@", *bounds, "LIMIT", 0, 100]

    def delete_some(*_: object) -> Command:
        start = rng.randrange(count // 2)
        return ["ZREMRANGEBYRANK", "@", start, start + 99]

    with bench(name) as b:
        results["used_memory"] = b.fill({"@": members})
        results["ZSCORE"] = b.compare(rounds_of(next(picks), step, lambda _, m: ["ZSCORE", "@", m]))
        results["ZRANK"] = b.compare(rounds_of(next(picks), step, lambda _, m: ["ZRANK", "@", m]))
        results["ZRANGE of 100"] = b.compare(rounds_of(next(picks), step // 10, from_entry))
        results["ZCOUNT"] = b.compare(
            rounds_of(next(picks), step, lambda s, _: ["ZCOUNT", "@", s, s * 1.0000001 + 0.01])
        )
        if everything:
            results["ZTIERANK DENSE, against ZS.ZRANGE"] = b.dense_rank(count // 2)
            other = members[count // 2 :] + fresh
            for side in SIDES:
                b.send(side, adds("@2", other))
            for command in ["ZUNIONSTORE", "ZINTERSTORE"]:
                results[command] = b.compare([[[command, f"@{command}", 2, "@", "@2"]]])
        results["ZADD"] = b.compare(rounds_of(fresh, step, lambda s, m: ["ZADD", "@", s, m]))
        results["ZREM"] = b.compare(rounds_of(next(picks), step, lambda _, m: ["ZREM", "@", m]))
        results["ZPOPMIN"] = b.compare(rounds_of(next(picks), step, lambda *_: ["ZPOPMIN", "@"]))
        results["ZREMRANGEBYRANK of 100"] = b.compare(rounds_of(next(picks), step // 50, delete_some))
        if shape == "board":
            results["RDB load, a member"] = b.load_times(int(b.server("ZCARD n")))
    return results


def small(name: str, size: int, sets: int) -> dict[str, Result]:
    rng, members = random.Random(3), entries("board", size * sets)
    key_of = {member: f"@{i // size}" for i, (_, member) in enumerate(members)}
    makers: dict[str, Callable[[float, str], Command]] = {
        "ZSCORE": lambda _, m: ["ZSCORE", key_of[m], m],
        "ZCARD": lambda _, m: ["ZCARD", key_of[m]],
        "ZRANK": lambda _, m: ["ZRANK", key_of[m], m],
        "ZRANGE of 10": lambda _, m: ["ZRANGE", key_of[m], 0, 9, "WITHSCORES"],
        "ZADD (update)": lambda _, m: ["ZADD", key_of[m], rng.randrange(1_000_000), m],
    }
    with bench(name) as b:
        results = {"used_memory": b.fill({f"@{i}": members[i * size : (i + 1) * size] for i in range(sets)})}
        for label, make in makers.items():
            results[label] = b.compare(rounds_of(rng.choices(members, k=ROUNDS * 10_000), 10_000, make))
        some = rng.sample(members, len(members) // 4)
        results["ZREM"] = b.compare(rounds_of(some, len(some) // ROUNDS, lambda _, m: ["ZREM", key_of[m], m]))
        results["ZADD"] = b.compare(rounds_of(some, len(some) // ROUNDS, lambda s, m: ["ZADD", key_of[m], s, m]))
    return results
