"""The geo commands give what the server's own give, byte for byte and in the same order."""

import random
from collections import Counter

import features
import pytest
from geo_cases import SICILY, TAKEOVER, Comparison, Town, has_polygons, kind_of, spoiled
from seeds import ROUNDS, SEED
from wire import ENCODINGS, Wire, is_error

ERRORS = [
    *["WRONGTYPE", "syntax error", "wrong number", "not a valid float", "not an integer", "invalid longitude"],
    *["numeric radius", "numeric width", "numeric height", "radius cannot", "width cannot", "unsupported unit"],
    *["COUNT must", "ANY argument", "one of FROMMEMBER", "one of BYRADIUS", "GEOSEARCHSTORE is", "STORE option"],
    " member",
]


def has_tie(reply):
    distances = [entry[1] for entry in reply if isinstance(entry, list) and isinstance(entry[1], str)]
    return len(set(distances)) < len(distances)


def compare_towns(comparison, rng, with_polygons):
    reached = Counter()
    for _ in range(3 * ROUNDS):
        town = Town(rng, "t:town")
        commands = town.founding()
        for _ in range(40):
            # The first destination is often one of our sets, and the second never.
            destination = rng.choice(["t:out", "out"])
            commands.append(town.command(destination, with_polygons))
            if destination in commands[-1]:
                commands.append(["zrange", destination, 0, -1, "withscores"])
                commands.append(["zadd", "t:out", 1, "ours"])
        for command, reply in zip(commands, comparison.run(commands), strict=True):
            if command[0] == "geosearch" and isinstance(reply, list) and 0 < len(reply) < len(town.members):
                reached.update(set(command) & {"byradius", "bybox", "bypolygon", "any", "desc"})
                reached["a tie under COUNT"] += "count" in command and "withdist" in command and has_tie(reply)
        assert kind_of(comparison.wires[0], town.key) == "ours"
    assert len(reached) == 5 + with_polygons and min(reached.values()) >= 5, reached


@pytest.mark.parametrize(("protocol", "encoding"), [(2, "btree"), (3, "packed"), (2, "skiplist")])
def test_plain_commands_answer_as_the_host_does(start, name, protocol, encoding):
    ours, native = start(ENCODINGS[encoding], module=TAKEOVER), start(module=None)
    rng = random.Random(f"{SEED} {name} {encoding}")
    compare_towns(Comparison(ours, native, protocol), rng, has_polygons(native))


def test_zs_commands_answer_as_redis_does(start, launch, name):
    """The host prints coordinates and scores, so the other Redis must print them alike."""
    ours = start()
    reference = "redis72" if features.is_valkey(ours) else name
    comparison = Comparison(ours, launch(reference, module=None), prefix="zs.")
    compare_towns(comparison, random.Random(f"{SEED} {name}"), with_polygons=False)


@pytest.mark.parametrize("prefix", ["", "zs."])
def test_polygons_work_on_every_server(start, launch, prefix):
    comparison = Comparison(start(module=TAKEOVER), launch("valkey91", module=None), prefix=prefix)
    rng, found = random.Random(SEED), 0
    for _ in range(ROUNDS):
        town = Town(rng, "t:town")
        searches = [["geosearch", town.key, *town.polygon(), *town.selection(), "withdist"] for _ in range(10)]
        found += sum(map(len, comparison.run(town.founding() + searches)[3:]))
    assert found > 200


def test_wrong_commands_get_the_hosts_first_error(start, name):
    native = start(module=None)
    comparison, rng = Comparison(start(module=TAKEOVER), native), random.Random(f"{SEED} {name}")
    comparison.run(["set t:text x"])
    # Chance seldom makes these mistakes.
    seldom = ["geosearch t:k byradius 1 m asc asc", "geosearch t:k fromlonlat 1 1 asc asc"]
    seldom += ["georadius t:k 1 1 1 m store t:out withdist", "geosearch t:k fromlonlat 1 1 byradius 1 m any"]
    seldom += [f"geosearch t:k fromlonlat 1 1 bybox {sides} m" for sides in ["x 1", "1 x", "1 -1"]]
    seldom += ["geosearchstore t:out t:k fromlonlat 1 1 byradius 1 m withhash", "geoadd t:k 1 1"]
    errors = {reply.text for reply in comparison.run([*seldom, "georadius t:k 1 1 -1 m"])}
    for _ in range(2 * ROUNDS):
        town = Town(rng, "t:town")
        town.latitude, town.degrees = 0, min(town.degrees, 30)
        commands = town.founding()
        for _ in range(100):
            town.key = rng.choice(["t:town"] * 6 + ["t:missing", "t:text"])
            command = spoiled(rng, town.command("t:out", has_polygons(native)), has_polygons(native))
            commands += [command, ["del", "t:missing"]]
        errors |= {reply.text for reply in comparison.run(commands) if is_error(reply)}
    assert [words for words in ERRORS if not any(words in error for error in errors)] == []


@pytest.mark.parametrize("takes_geo", ["no", "yes"])
def test_a_destination_keeps_its_kind_and_a_new_one_follows_the_setting(start, takes_geo):
    ours = start(f"--zs.takeover-geo {takes_geo}", module=TAKEOVER)
    wire, comparison = Wire(ours), Comparison(ours, start(module=None))
    new_kind = "ours" if takes_geo == "yes" else "native"
    comparison.run([f"geoadd t:new {SICILY}", f"geoadd native {SICILY}", f"geoadd t:ours {SICILY}"])
    comparison.run([f"geoadd t:native {SICILY}"])
    assert [kind_of(wire, "t:new"), kind_of(wire, "native")] == [new_kind, "native"]
    wire.all(["zs.adopt t:ours", "zs.release t:native"])
    for source in ["t:ours", "t:native", "native"]:
        for store in [
            f"geosearchstore {{}} {source} frommember palermo bybox 400 400 km storedist",
            f"georadius {source} 15 37 200 km count 1 storedist {{}}",
            f"georadiusbymember {source} catania 200 km store {{}}",
        ]:
            comparison.run(["del t:new t:was-native", "zadd t:was-ours 1 a", "set t:text x", "set text x"])
            comparison.run(["zadd t:was-native 1 a", "expire t:was-ours 100", "expire t:was-native 100"])
            wire("zs.release t:was-native")
            expected = {"t:new": new_kind, "t:text": new_kind, "text": "native"}
            for key, kind in (expected | {"t:was-ours": "ours", "t:was-native": "native"}).items():
                stored, *_ = comparison.run([store.format(key), f"zrange {key} 0 -1 withscores", f"ttl {key}"])
                assert stored > 0 and kind_of(wire, key) == kind, (store, key)
    assert [kind_of(wire, key) for key in ["t:ours", "t:native"]] == ["ours", "native"]
    comparison.run(["geosearchstore t:ours t:ours fromlonlat 15 37 byradius 99 km", "zrange t:ours 0 -1"])
    comparison.run(["geosearchstore t:ours t:native fromlonlat 0 0 byradius 1 km", "exists t:ours"])
    comparison.run(["georadiusbymember t:missing a 1 km store t:was-ours", "exists t:was-ours"])


@pytest.mark.parametrize("prefix", ["", "zs."])
def test_a_typed_set_gets_a_clear_error_and_is_left_as_it_is(start, prefix):
    wire = Wire(start(module=TAKEOVER))
    wire.all(["zs.zaddex t:k scores int 3479099956230698 a", "zs.zadd t:out 1 a"])
    for command in [
        "geoadd t:k 1 1 b",
        "geopos t:k a",
        "geohash t:k a",
        "geodist t:k a a",
        "geosearch t:k frommember a byradius 1 m",
        "geosearchstore t:out t:k frommember a byradius 1 m",
        "georadius t:k 1 1 1 m store t:out",
        "georadiusbymember_ro t:k a 1 m",
    ]:
        assert wire(prefix + command).text == "-ERR positions need the score type float, and this set has int"
    assert wire.all(["zs.zrange t:k 0 -1", "zs.zrange t:out 0 -1"]) == [["a"], ["a"]]


def test_zs_commands_refuse_a_native_source_and_make_only_our_sets(server):
    wire = Wire(server)
    wire.all([f"geoadd native {SICILY}", f"zs.geoadd ours {SICILY}"])
    for command in ["geoadd native 1 1 a", "geopos native a", "geosearchstore d native fromlonlat 1 1 byradius 1 m"]:
        assert is_error(wire("zs." + command), "WRONGTYPE")
    assert wire("zs.geosearchstore native ours fromlonlat 15 37 byradius 200 km") == 2
    assert kind_of(wire, "native") == "ours"


def test_a_polygon_whose_middle_is_off_the_map_is_searched_too(server):
    wire = Wire(server)
    wire("zs.geoadd k 0 84.5 inside 0 83 outside")
    assert wire("zs.geosearch k bypolygon 4 -80 84 80 84 80 85 -80 85") == ["inside"]
