"""Random geo commands, and a comparison of the module with a server that does not have it."""

import math

import features
from wire import Events, Line, Wire, is_error

TAKEOVER = ["takeover", "t:*"]
SICILY = "13.361389 38.115556 palermo 15.087269 37.502669 catania"
MOST_LATITUDE = 85.05112878
METRES_IN = {"m": 1, "KM": 1000, "ft": 0.3048, "Mi": 1609.34}
METRES_IN_A_DEGREE = 111_226
# Where the grid's coarse cells meet or wrap round, and where the servers pick coarser ones.
LONGITUDES = [0, 180, -180, 90, -45, 179.99999]
LATITUDES = [0, MOST_LATITUDE, -MOST_LATITUDE, 66, -66, 80, -80, MOST_LATITUDE / 2]
ODD_SCORES = "-1 -0.5 0 0.5 -1e18 -1e19 -inf inf 9e18 1e19 1e20 4503599627370497 9007199254740993 3479099956230698.5"


class Town:
    """Members round one spot. Many share a position or mirror another's, so that distances tie."""

    def __init__(self, rng, key):
        self.rng, self.key = rng, key
        self.longitude = rng.choice([rng.uniform(-180, 180), rng.choice(LONGITUDES)])
        self.latitude = rng.choice([rng.uniform(-85, 85), rng.choice(LATITUDES)])
        self.degrees = 10 ** rng.choice([rng.uniform(-6, 2.5), rng.uniform(1, 2.5)])
        size = rng.choice([3, 12, 60, 150, 400])
        spots = [self.spot() for _ in range(max(2, size // rng.choice([1, 1, 3, 20])))]
        spots += [(-longitude, latitude) for longitude, latitude in spots if self.longitude == 0]
        self.members = {f"m{number}": rng.choice(spots) for number in range(size)}

    def spot(self):
        east, north = (self.rng.uniform(-self.degrees, self.degrees) for _ in range(2))
        longitude = self.longitude + east
        if abs(longitude) > 180:
            longitude = self.rng.choice([math.copysign(180, longitude), *[(longitude + 180) % 360 - 180] * 5])
        return longitude, max(-MOST_LATITUDE, min(MOST_LATITUDE, self.latitude + north))

    def founding(self):
        """The first command makes a set of ours under takeover, and the others fill it."""
        odd = [word for score in ODD_SCORES.split() for word in (score, f"odd{score}")]
        places = [word for member, spot in self.members.items() for word in (*spot, member)]
        return [["del", self.key], ["zadd", self.key, *odd], ["geoadd", self.key, *places]]

    def member(self):
        if self.rng.random() < 0.1:
            return self.rng.choice(["nobody", "odd" + self.rng.choice(ODD_SCORES.split())])
        return self.rng.choice(list(self.members))

    def center(self):
        """Some are a few bits from the middle of a cell, where the servers treat two meridians as one."""
        longitude, latitude = self.rng.choice([self.spot(), self.rng.choice(list(self.members.values()))])
        if self.rng.random() < 0.2 and longitude < 180:
            cell = 360 / 2**26
            longitude = (longitude + 180) // cell * cell + cell / 2 - 180
            longitude += self.rng.randint(-3, 3) * math.ulp(longitude)
        return [longitude, latitude]

    def lengths(self, count):
        unit = self.rng.choice(list(METRES_IN))
        span = self.degrees * METRES_IN_A_DEGREE / METRES_IN[unit]
        usual = [span * 10 ** self.rng.uniform(-1.5, 0.6) for _ in range(12)]
        return [
            *(self.rng.choice([*usual, self.rng.choice([0, 1e-300, 4e7, 1e300, "inf"])]) for _ in range(count)),
            unit,
        ]

    def polygon(self):
        """Valkey reads memory that it has not set when the mean of the corners is off the map."""
        while True:
            corners = [self.spot() for _ in range(self.rng.randint(3, 7))]
            radians = [tuple(map(math.radians, corner)) for corner in corners]
            x = sum(math.cos(latitude) * math.cos(longitude) for longitude, latitude in radians)
            y = sum(math.cos(latitude) * math.sin(longitude) for longitude, latitude in radians)
            z = sum(math.sin(latitude) for _, latitude in radians)
            if abs(math.degrees(math.atan2(z, math.hypot(x, y)))) < MOST_LATITUDE - 1e-9:
                return ["bypolygon", len(corners), *(degrees for corner in corners for degrees in corner)]

    def area(self, has_polygons):
        if has_polygons and self.rng.random() < 0.3:
            return self.polygon()
        center = self.rng.choice([["fromlonlat", *self.center()], ["frommember", self.member()]])
        shape = self.rng.choice([["byradius", *self.lengths(1)], ["bybox", *self.lengths(2)]])
        return self.rng.choice([center + shape, shape + center])

    def selection(self):
        count = ["count", self.rng.choice([1, 2, 5, 10, 30, 100, 2**63 - 1])]
        return self.rng.choice([[], [], ["asc"], ["desc"]]) + self.rng.choice([[], count, count, [*count, "any"]])

    def details(self):
        return [word for word in ["withdist", "withhash", "withcoord"] if self.rng.random() < 0.25]

    def command(self, destination, has_polygons):
        rng, key = self.rng, self.key
        name, *around = rng.choice([["georadius", *self.center()], ["georadiusbymember", self.member()]])
        kind = rng.choice(["search"] * 4 + ["radius", "radius", "store", "store", "radius store", "members", "add"])
        if kind == "search":
            return ["geosearch", key, *self.area(has_polygons), *self.selection(), *self.details()]
        if kind == "radius":
            return [name + rng.choice(["", "_ro"]), key, *around, *self.lengths(1), *self.details(), *self.selection()]
        if kind == "store":
            scores = rng.choice([[], ["storedist"], ["storedist"]])
            return ["geosearchstore", destination, key, *self.area(has_polygons), *self.selection(), *scores]
        if kind == "radius store":
            store = [rng.choice(["store", "storedist"]), destination]
            return [name, key, *around, *self.lengths(1), *store, *self.selection()]
        if kind == "add":
            options = rng.choice([[], ["nx"], ["xx"], ["ch"], ["ch", "xx"], ["nx", "ch"]])
            places = [word for _ in range(rng.randint(1, 3)) for word in (*self.spot(), self.member())]
            return ["geoadd", key, *options, *places]
        members = [self.member() for _ in range(rng.randint(0, 3))]
        unit = rng.choice([[], [rng.choice(list(METRES_IN))]])
        return rng.choice(
            [
                ["geopos", key, *members],
                ["geohash", key, *members],
                ["geodist", key, self.member(), self.member(), *unit],
            ]
        )


WRONG_WORDS = [
    *"nx xx ch any asc count store storedist withdist frommember fromlonlat byradius bybox km x nobody m1".split(),
    *["", "0", "-1", "3", "181", "-86", "1e30", "inf", "nan", " 1", "0x10", "3000000000", "km\0x", "no\r\nbody\0x"],
]


def spoiled(rng, command, has_polygons):
    """The command with a few words changed, dropped or added, after its name and its first key."""
    command = list(command)
    words = [[word] for word in WRONG_WORDS] + [["bybox", 1, 1, "m"], ["byradius", 9, "km"], ["fromlonlat", 1, 1]]
    words += [["frommember", "m1"], [], [], []]
    words += [["bypolygon"], ["bypolygon", 3, 0, 0, 0, 9, 9, 0]] if has_polygons else []
    for _ in range(rng.randint(1, 3)):
        at = rng.randint(2, len(command))
        command[at : at + rng.choice([0, 1])] = rng.choice(words)
    return command


def has_polygons(server):
    return features.is_at_least(server, redis=None, valkey=(9, 0))


def kind_of(wire, key):
    if wire("exists", key) == 0:
        return "missing"
    return "native" if is_error(wire("zs.zcard", key), "WRONGTYPE") else "ours"


class Comparison:
    """Sends each command to a server with the module and to one without it. Replies and events must be the same."""

    def __init__(self, ours, native, protocol=2, prefix=""):
        self.wires = [Wire(ours, protocol), Wire(native, protocol)]
        self.events = [Events(ours), Events(native)]
        self.prefix = prefix

    def answers(self, side, commands):
        prefix = "" if side else self.prefix
        lines = []
        for name, *args in commands:
            lines += [[prefix + name if name.startswith(("z", "geo")) else name, *args], ["publish", "mark", "."]]
        replies = self.wires[side].all(lines)[::2]
        replies = [Line(reply.text.replace(prefix, "")) if is_error(reply) else reply for reply in replies]
        return [(reply, self.events[side].until_mark()) for reply in replies]

    def run(self, commands):
        """Gives the replies."""
        commands = [command.split() if isinstance(command, str) else command for command in commands]
        ours, native = self.answers(0, commands), self.answers(1, commands)
        for command, our_answer, native_answer in zip(commands, ours, native, strict=True):
            assert our_answer == native_answer, command
        return [reply for reply, _ in native]
