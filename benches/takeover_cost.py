"""What takeover costs where it pays least: small sets under `takeover '*'`, against a server without the module."""

import random
from collections.abc import Callable
from itertools import count

from served import UNPREFIXED, Bench, Command, Result, adds, bench, entries, take_turns

SETS, SIZE = 2000, 16
ROUNDS, ROUND_COMMANDS = 60, 4000

# A sliding window of `SIZE` ticks.
RATE_LIMITER = """
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', ARGV[1] - ARGV[2])
if redis.call('ZCARD', KEYS[1]) >= tonumber(ARGV[2]) then return 0 end
redis.call('ZADD', KEYS[1], ARGV[1], ARGV[3])
redis.call('PEXPIRE', KEYS[1], 3600000)
return 1
"""
ADD_AND_POP = """
redis.call('ZADD', KEYS[1], ARGV[1], ARGV[2])
return redis.call('ZPOPMIN', KEYS[1])
"""


def measure(name: str) -> dict[str, Result]:
    """CPU without the module, with it, and the first over the second."""
    rng, members = random.Random(4), entries("board", SETS * SIZE)
    ticks = [count(1) for _ in range(SETS)]

    def member_of(key: int) -> str:
        return members[key * SIZE + rng.randrange(SIZE)][1]

    def limit(key: int) -> Command:
        tick = next(ticks[key])
        return ["EVALSHA", limiter, 1, f"@limit:{key}", tick, SIZE, f"request:{tick}"]

    def add_and_pop(key: int) -> Command:
        return ["EVALSHA", popper, 1, f"@{key}", rng.randrange(1_000_000), f"player:{rng.randrange(10**9):09}"]

    makers: dict[str, Callable[[int], Command]] = {
        "ZSCORE": lambda key: ["ZSCORE", f"@{key}", member_of(key)],
        "ZCARD": lambda key: ["ZCARD", f"@{key}"],
        "ZINCRBY": lambda key: ["ZINCRBY", f"@{key}", rng.randrange(-9999, 9999), member_of(key)],
        "ZRANGE of 10": lambda key: ["ZRANGE", f"@{key}", 0, 9],
        "Rate-limiter script": limit,
        "Add-and-pop script": add_and_pop,
        "GET": lambda key: ["GET", f"@text:{key}"],
    }
    with bench(name, None) as without, bench(name, ["takeover", "*"]) as taken_over:
        sides: list[Bench] = [without, taken_over]
        limiter, popper = (
            [side.server.client.script_load(it) for side in sides][0] for it in [RATE_LIMITER, ADD_AND_POP]
        )
        setup = [command for key in range(SETS) for command in adds(f"@{key}", members[key * SIZE :][:SIZE])]
        setup += [["SET", f"@text:{key}", key] for key in range(SETS)]
        setup += [limit(key) for key in range(SETS) for _ in range(SIZE)]
        for side in sides:
            side.send(UNPREFIXED, setup)

        def compare(make: Callable[[int], Command]) -> Result:
            rounds = ([make(rng.randrange(SETS)) for _ in range(ROUND_COMMANDS)] for _ in range(ROUNDS))
            return take_turns([(side, UNPREFIXED) for side in sides], rounds)

        return {label: compare(make) for label, make in makers.items()}
