"""What none of these servers has natively. Expected replies are from the published command reference."""

import pytest
from wire import NULL, NULL_ARRAY, Events, Wire, fill, is_error


@pytest.fixture
def wire(server):
    wire = Wire(server)
    wire.all(["zs.zadd src 1 a 2 b 3 c 4 d", "zs.zadd dst 9 b 8 z", "set text x"])
    return wire


def pairs(text):
    return [pair.split("=") for pair in text.split()] or NULL_ARRAY


MOVES = [
    ("zmove src dst MIN", "a=1"),
    ("zmove src dst max COUNT 3", "d=4 c=3 b=2"),
    ("zmove src dst min count 99", "a=1 b=2 c=3 d=4"),
    ("zmove src dst min count 0", ""),
    ("zmove src dst byscore (1 3", "b=2 c=3"),
    ("zmove src dst byscore -inf +inf count 1", "a=1"),
    ("zmove src dst byscore 7 9", ""),
    ("zmove src src min", ""),
    ("zmove absent text min", ""),
    ("bzmove src dst max 0", "d=4"),
    ("bzmove src dst min 0 count 2", "a=1 b=2"),
    ("bzmove absent absent min 0", ""),
    ("zmovemember src dst members 4 d x a d", "d=4 a=1"),
    ("zmovemember src dst nx members 2 b c", "c=3"),
    ("zmovemember src dst members 2 c b XX", "b=2"),
    ("zmovemember src dst members 1 nx", ""),
    ("zmovemember src src members 1 a", ""),
]


def test_moves_take_the_chosen_members_with_their_scores(wire):
    for command, moved in MOVES:
        wire.all(
            ["del src dst", "zs.zadd src 1 a 2 b 3 c 4 d", "zs.zadd dst 9 b 8 z", "expire src 99", "expire dst 99"]
        )
        assert wire("zs." + command) == pairs(moved), command
        source, destination = dict(pairs("a=1 b=2 c=3 d=4")), dict(pairs("b=9 z=8"))
        destination |= {member: source.pop(member) for member, _ in (pairs(moved) if moved else [])}
        for key, expected in [("src", source), ("dst", destination)]:
            flat = wire(f"zs.zrange {key} 0 -1 withscores")
            assert dict(zip(flat[::2], flat[1::2], strict=True)) == expected
            assert wire(f"ttl {key}") > 0 if expected else wire(f"exists {key}") == 0


def test_a_refused_move_moves_nothing(wire):
    bad = ["zmove src dst up", "zmove src dst min count -1", "zmove src dst min count", "zmove src dst byscore 1"]
    bad += [
        "zmove src dst byscore 1 x",
        "bzmove src dst min 0 count 0",
        "bzmove src dst min -1",
        "bzmove src dst byscore 1 2",
    ]
    bad += [
        f"zmovemember src dst {rest}"
        for rest in ["members 2 a", "members 1 a b", "members 0 a", "nx members 1 a xx", "nx nx nx"]
    ]
    for command in bad:
        assert is_error(wire("zs." + command), "ERR"), command
    for command in [
        "zmove src text min",
        "zmove text dst min",
        "bzmove src text min 0",
        "zmovemember src text members 1 x",
    ]:
        assert is_error(wire("zs." + command), "WRONGTYPE"), command
    assert wire.all(["zs.zcard src", "zs.zcard dst"]) == [4, 2]


def test_a_move_is_announced_as_an_add_and_a_removal(server, wire):
    events = Events(server, "EAn")
    wire.all(["zs.zmove src fresh min count 4", "zs.zunionstore dst 1 fresh"])
    assert events.take() == ["new fresh", "zadd fresh", "zrem src", "del src", "zunionstore dst"]


def test_aggregate_count_sums_the_weights(wire):
    assert wire("zs.zunion 2 src dst weights 1 10 aggregate count withscores") == "a 1 c 1 d 1 z 10 b 11".split()
    assert wire("zs.zinter 2 src dst aggregate count withscores") == ["b", "2"]


def test_xx_tells_a_missing_key_from_an_empty_range(wire):
    ranges = ["zrange {} 9 9", "zrevrange {} 9 9", "zrangebyscore {} 9 9", "zrevrangebyscore {} 9 9"]
    for command in [*ranges, "zrangebylex {} + +", "zrevrangebylex {} - -"]:
        assert wire.all([f"zs.{command.format(key)} XX" for key in ["src", "absent"]]) == [[], NULL_ARRAY]
    assert is_error(wire("zs.zrangestore dst src 0 1 XX"), "ERR syntax")


def test_a_scan_in_steps_returns_every_member(server, wire):
    assert wire("zs.zscan src 0 noscores") == ["0", ["a", "b", "c", "d"]]
    fill(server, "k", 3000)
    cursor, seen, calls = None, [], 0
    while cursor != "0":
        cursor, members = wire(f"zs.zscan k {cursor or 0} count 50 noscores match *7")
        seen, calls = seen + members, calls + 1
    assert sorted(seen) == [f"player:{i:09}" for i in range(7, 3000, 10)] and calls > 30


def test_info_describes_a_set(server, wire):
    info = Wire(server, protocol=3)("zs.info src")
    assert (info["encoding"], info["members"]) == ("packed", 4) and 0 < info["bytes"] <= wire("memory usage src")
    assert wire("zs.info absent") == NULL


def test_only_algebra_takes_native_sets(wire):
    wire("zadd native 5 a")
    assert wire("zs.zinter 2 native src withscores") == ["a", "6"]
    for command in [
        "zadd native 1 a",
        "zcard native",
        "zrangestore d native 0 1",
        "zmove src native min",
        "bzpopmin native 0",
    ]:
        assert is_error(wire("zs." + command), "WRONGTYPE"), command


def test_huge_claims_are_refused_without_allocating(server, wire):
    peak = server.client.info("memory")["used_memory_peak"]
    assert is_error(wire("zs.zrandmember src -9223372036854775807"), "ERR count is too large")
    assert is_error(wire("zs.zrandmember src -9000000"), "ERR count is too large")
    for command in ["zunion {} src", "zintercard {} src", "zmpop {} src min", "zmovemember src dst members {} a"]:
        for count in [2**31 - 1, 2**32 + 1, 2**63 - 1]:
            assert is_error(wire("zs." + command.format(count)), "ERR")
    assert len(wire(f"zs.zrandmember src {2**63 - 1}")) == len(wire(f"zs.zpopmin src {2**63 - 1}")) / 2 == 4
    assert server.client.info("memory")["used_memory_peak"] < peak + 1_000_000
