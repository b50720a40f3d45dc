"""The geo commands under takeover, against a server without the module."""

import random
from collections.abc import Callable
from typing import NamedTuple

import servers
from served import UNPREFIXED, Bench, Command, Result, bench, summary, take_turns
from server_tables import TITLES, served_table
from tables import MILLION

ROUNDS = 9
# About 100 km each way, so a million points are about 100 to the square kilometre.
WEST, EAST, SOUTH, NORTH = 12.7, 14.15, 52.05, 52.95


class Case(NamedTuple):
    label: str
    commands_in_a_round: int
    make: Callable[[], Command]


def cases(rng: random.Random, count: int, has_polygons: bool) -> list[Case]:
    def member() -> str:
        return f"driver:{rng.randrange(count):07}"

    def search(options: str) -> Callable[[], Command]:
        return lambda: ["GEOSEARCH", "@", "FROMLONLAT", *spot(rng), *options.split()]

    def store(destination: str) -> Callable[[], Command]:
        return lambda: ["GEOSEARCHSTORE", destination, "@", "FROMLONLAT", *spot(rng), "BYRADIUS", 1, "km", "STOREDIST"]

    def in_triangle() -> Command:
        x, y = spot(rng)
        return ["GEOSEARCH", "@", "BYPOLYGON", 3, x, y, x + 0.03, y, x, y + 0.02]

    return [
        Case("GEOSEARCH, 10 m, mostly empty", 4000, search("BYRADIUS 10 m")),
        Case("GEOSEARCH, 100 m, 3 found", 2000, search("BYRADIUS 100 m")),
        Case("GEOSEARCH, 1 km, 300 found", 200, search("BYRADIUS 1 km")),
        Case("The same, sorted, with all details", 100, search("BYRADIUS 1 km ASC WITHDIST WITHCOORD WITHHASH")),
        Case("GEOSEARCH, a box of 2 km", 200, search("BYBOX 2 2 km")),
        *[Case("GEOSEARCH, a triangle of 2 km", 200, in_triangle)] * has_polygons,
        Case("The nearest 10 within 5 km", 20, search("BYRADIUS 5 km COUNT 10")),
        Case("Any 10 within 200 km", 2000, search("BYRADIUS 200 km COUNT 10 ANY")),
        Case("GEOSEARCHSTORE of 300", 100, store("@out")),
        Case("The same, into a native set", 100, store("native")),
        Case("GEOPOS", 4000, lambda: ["GEOPOS", "@", member()]),
        Case("GEODIST", 4000, lambda: ["GEODIST", "@", member(), member()]),
        Case("GEOADD, a move", 4000, lambda: ["GEOADD", "@", *spot(rng), member()]),
    ]


def spot(rng: random.Random) -> tuple[float, float]:
    return round(rng.uniform(WEST, EAST), 6), round(rng.uniform(SOUTH, NORTH), 6)


def fill(sides: list[Bench], rng: random.Random, count: int) -> Result:
    """Bytes a member."""
    words = [word for number in range(count) for word in (*spot(rng), f"driver:{number:07}")]
    adds: list[Command] = [["GEOADD", "@", *words[at : at + 300]] for at in range(0, len(words), 300)]
    sizes = []
    for side in sides:
        before = side.memory()
        side.send(UNPREFIXED, adds)
        sizes.append((side.memory() - before) / count)
    return summary([sizes])


def compare(sides: list[Bench], case: Case) -> Result:
    rounds = ([case.make() for _ in range(case.commands_in_a_round)] for _ in range(ROUNDS))
    return take_turns([(side, UNPREFIXED) for side in sides], rounds)


def measure(name: str, count: int) -> dict[str, Result]:
    """Without the module, with it, and the first over the second."""
    rng = random.Random(6)
    with bench(name, None) as without, bench(name, ["takeover", "k*"]) as taken_over:
        taken_over.server("CONFIG SET zs.takeover-geo yes")
        sides = [without, taken_over]
        results = {"used_memory": fill(sides, rng, count)}
        has_polygons = "valkey_version" in without.server.client.info("server")
        return results | {case.label: compare(sides, case) for case in cases(rng, count, has_polygons)}


def geo() -> str:
    return served_table({TITLES[name]: measure(name, MILLION) for name in servers.NAMES})
