"""How long clients are held up when many members expire, and what waiting clients cost."""

import socket
import statistics
import time

from served import ROUNDS, SIDES, Bench, Command, adds, bench, entries, packed, summary

WAITERS = 1000


def milliseconds(seconds: float) -> str:
    return f"{seconds * 1000:.2f} ms" if seconds < 0.01 else f"{seconds * 1000:.0f} ms"


def latency(b: Bench, *command: str | int) -> float:
    start = time.perf_counter()
    b.server(*command)
    return time.perf_counter() - start


def expire_together(b: Bench, key: str, members: list[str], then_pause: bool = False) -> None:
    """Returns just after their deadline."""
    deadline = int(time.time() * 1000) + 1000 + len(members) // 300
    parts = [members[start : start + 1000] for start in range(0, len(members), 1000)]
    b.send(SIDES[1], [["ZPEXPIREAT", key, deadline, "MEMBERS", len(part), *part] for part in parts])
    if then_pause:
        b.server("CLIENT PAUSE 600000 WRITE")
    time.sleep(deadline / 1000 + 0.002 - time.time())


def has_deadlines(b: Bench, *keys: str) -> bool:
    """Besides the sets, which are these, INFO counts only what is kept for deadlines."""
    together = b.server.client.pipeline().info("zs")
    for key in keys:
        together.execute_command("ZS.INFO", key)
    info, *sets = together.execute()
    return bool(info["zs_bytes"] > sum(fields[-1] for fields in sets))


def waiters_cost(b: Bench) -> float:
    watched, alone = "w", "a"
    waiters = [socket.socket(socket.AF_UNIX) for _ in range(WAITERS)]
    for waiter in waiters:
        waiter.connect(b.server.socket)
        waiter.sendall(packed(["ZS.BZPOPDUE", watched, 0]).encode())
        b.server("PING")
    later = int(time.time() * 1000) + 3_600_000
    rounds: list[list[Command]] = [
        [["ZADD", "@", later + i, f"job:{number}:{i}"] for i in range(2000)] for number in range(ROUNDS)
    ]
    times = [[b.send(("ZS.", key), commands)[0] for key in [watched, alone]] for commands in rounds]
    for waiter in waiters:
        waiter.close()
    return summary(times)[2]


def measure(name: str, count: int) -> dict[str, str]:
    board, results = entries("board", count), {}
    members = [member for _, member in board]
    with bench(name) as b:
        b.send(SIDES[1], adds("model", board))

        b.server("COPY model all")
        expire_together(b, "all", members)
        results["All expire, then one ZSCORE"] = milliseconds(latency(b, "ZS.ZSCORE", "all", members[0]))

        b.server("COPY model half")
        expire_together(b, "half", members[::2])
        start, waits = time.perf_counter(), []
        while has_deadlines(b, "model", "half"):
            waits += [latency(b, "ZS.ZSCORE", "half", members[0]) for _ in range(5)]
        results["Half expire: the slowest ZSCORE"] = milliseconds(max(waits))
        results["Half expire: until all are removed"] = milliseconds(time.perf_counter() - start)
        b.server("UNLINK half")

        for label, expiring in [("one", members[:1]), ("half", members[::2])]:
            b.server("COPY model paused")
            expire_together(b, "paused", expiring, then_pause=True)
            scores = [latency(b, "ZS.ZSCORE", "paused", member) for member in members[:50]]
            ranges = [latency(b, "ZS.ZRANGE", "paused", rank, rank + 9) for rank in range(0, count // 4, count // 200)]
            results[f"Paused, {label} expired: ZSCORE"] = milliseconds(statistics.median(scores))
            results[f"Paused, {label} expired: first ZRANGE"] = milliseconds(ranges[0])
            results[f"Paused, {label} expired: later ZRANGEs"] = milliseconds(statistics.median(ranges[1:]))
            b.server("CLIENT UNPAUSE")
            b.server("UNLINK paused")

        results["ZADD for later, with waiters"] = f"{waiters_cost(b):.2f} of the CPU"
    return results
