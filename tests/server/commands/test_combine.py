"""ZS.ZCOMBINE, against storing the whole result and reading a range of that."""

import math
import random

import pytest
from seeds import SEED
from twins import loose
from wire import ENCODINGS, Events, Wire, digest, fill, in_sync, is_error, replica_of

SHAPES = [
    lambda rng, number: rng.random(),
    lambda rng, number: number / 7 + rng.randrange(30),
    lambda rng, number: number / 7 + rng.randrange(30),
    lambda rng, number: rng.randrange(30) - number / 7,
    lambda rng, number: rng.randrange(-40, 40),
    lambda rng, number: rng.choice([math.inf, -math.inf, 0]) if number % 500 == 0 else number / 10 - 100,
]


def make_inputs(ours, native, rng):
    """The same members on both servers. On ours they are in our sets, native sorted sets and an SADD set."""
    keys = ["missing", "plain"]
    for wire in [ours, native]:
        wire("sadd", "plain", *(f"m{number}" for number in range(0, 5000, 2)))
    for index, shape in enumerate(SHAPES * 2):
        numbers = rng.sample(range(5000), rng.choice([20, 3500, 4500, 4500]))
        pairs = [part for number in numbers for part in (shape(rng, number), f"m{number}")]
        keys.append(f"k{index}")
        ours("zs.zadd" if index < len(SHAPES) else "zadd", keys[-1], *pairs)
        native("zadd", keys[-1], *pairs)
    return keys


def random_combination(rng, keys):
    """The operation, and the arguments that its native command takes."""
    operation, chosen = rng.choice(["union", "inter", "diff"]), rng.choices(keys, k=rng.choice([1, 2, 2, 2, 3, 6]))
    args = f"{len(chosen)} {' '.join(chosen)}"
    if operation != "diff":
        weights = " ".join(str(rng.choice([1, 1, 1, 0.3, -1, 0, "inf"])) for _ in chosen)
        args += f" weights {weights} aggregate {rng.choice(['sum', 'sum', 'min', 'max', 'count'])}"
    return operation, args


@pytest.mark.parametrize(("encoding", "protocol"), [("btree", 2), ("skiplist", 3)])
def test_the_reply_is_that_of_a_native_store_and_range(start, launch, encoding, protocol):
    ours, native = Wire(start(ENCODINGS[encoding]), protocol), Wire(launch("redis88", module=None), protocol)
    rng = random.Random(f"{SEED} {encoding}")
    keys = make_inputs(ours, native, rng)
    for _ in range(120):
        operation, args = random_combination(rng, keys)
        native(f"z{operation}store whole {args}")
        near_an_end = [native(f"zrange whole {rank} {rank}") for rank in [3, 50, -50, -4]]
        scores = [loose(native("zscore", "whole", *member), True)[1] for member in near_an_end if member]
        for _ in range(4):
            low, high = (
                rng.choice([end, end, rng.choice(["", "("]) + str(rng.choice(scores or [0]))])
                for end in ["-inf", "+inf"]
            )
            rev, limit = (
                rng.choice(["", "rev"]),
                f"limit {rng.choice([0, 0, 0, 7, 900, -1])} {rng.choice([0, 1, 5, 10, 10])}",
            )
            bounds = f"{high} {low}" if rev else f"{low} {high}"
            expected = native(f"zrange whole {bounds} byscore {rev} {limit} withscores")
            command = f"{operation} {args} byscore {low} {high} {rev} {limit}"
            assert loose(ours(f"zs.zcombine {command} withscores"), True) == loose(expected, True), command
        assert ours(f"zs.zcombinestore part {command}") == len(expected) // (2 if protocol == 2 else 1)
        assert loose(ours(f"zs.zrange part 0 -1 {rev} withscores"), True) == loose(expected, True), command


def test_a_product_leaves_out_inputs_that_lack_the_member(server):
    wire = Wire(server)
    wire.all(["zs.zadd a 2 x -3 y inf z", "zadd b 5 x 0 z 7 w", "sadd s x y", "zs.zaddex t scores int#float 3#0.5 x"])
    for command, expected in {
        "union 2 a b aggregate product": "y -3 z 0 w 7 x 10",
        "inter 3 a b s weights 1 -1 3 aggregate product": "x -30",
        "inter 3 t t s aggregate product": "x 9#0.25",
        "union 2 a b aggregate product rev limit 1 -1": "w 7 z 0 y -3",
    }.items():
        assert wire(f"zs.zcombine {command} withscores") == expected.split(), command
    # The native commands have no such aggregate.
    assert is_error(wire("zs.zunion 2 a b aggregate product"), "ERR syntax")


def test_typed_bounds_and_ties_and_inputs_that_have_been_emptied(server):
    wire = Wire(server)
    wire.all(["zs.zaddex board scores int#-float#-seq 5#1 b 5#1 c 5#1 x 5#1 a 7#2 d 5#3 e", "sadd friends a b c d e"])
    among_friends = "inter 2 board friends weights 1 0 byscore 5#2 (7 rev"
    assert wire(f"zs.zcombine {among_friends}") == ["b", "c", "a"]
    assert wire.all([f"zs.zcombinestore top {among_friends} limit 0 2", "zs.zrange top 0 -1 rev"]) == [2, ["b", "c"]]
    assert wire("zs.info top")[-1] == "int#-float#-seq"
    assert wire("zs.zcombine diff 2 board top byscore 5#1 5#1") == ["a", "x"]
    assert is_error(wire("zs.zcombine union 1 board byscore 1.5 2"), "ERR field 1 of the bound")
    wire("del board")
    for command in [among_friends, "union 1 board byscore 5#2 7", "diff 2 board top byscore 5#2 7"]:
        assert wire(f"zs.zcombine {command}") == []


def test_it_reads_on_a_replica_and_stores_with_an_event_and_no_deadlines(start):
    primary = start(tcp=True)
    replica, wire = replica_of(primary, start, ENCODINGS["skiplist"]), Wire(primary)
    fill(primary, "a", 9000)
    fill(primary, "b", 6000, "ZADD")
    wire.all(["set out text ex 99", "zs.zexpire a 99 members 1 player:000000000"])
    events, top = Events(primary), "union 2 a b rev limit 0 10"
    commands = [f"out {top}", "a inter 2 a b limit 0 3", "low diff 1 b limit 0 2", "low diff 2 b b", "low diff 2 b b"]
    assert wire.all([f"zs.zcombinestore {command}" for command in commands]) == [10, 3, 2, 0, 0]
    assert events.take() == ["zunionstore out", "zinterstore a", "zdiffstore low", "del low"]
    assert wire.all(["ttl out", "zs.zttl a members 1 player:000000000"]) == [-1, [-1]] and in_sync(primary, replica)
    assert Wire(replica)(f"zs.zcombine {top}") == wire(f"zs.zcombine {top}")
    assert is_error(Wire(replica)(f"zs.zcombinestore out {top}"), "READONLY")


def test_bad_arguments_are_named_and_change_nothing(server):
    wire = Wire(server)
    wire.all(["zs.zadd k 1 a", "zs.zadd out 1 a", "set text x", f"zs.zaddex i scores int {2**62} a 1 b"])
    before = digest(server)
    for args, cause in {
        "both 1 k": "UNION, INTER or DIFF",
        "union 0 k": "at least 1 input key",
        "union 2 k": "syntax",
        "union x k": "not an integer",
        "union 2 k text": "WRONGTYPE",
        "union 2 k i": "score types do not match",
        "union 2 i i limit 0 1": "overflows",
        "diff 1 k weights 1": "syntax",
        "diff 1 k aggregate sum": "syntax",
        "inter 1 k weights x": "weight",
        "inter 1 k aggregate mean": "syntax",
        "union 1 k byscore 1": "syntax",
        "union 1 k byscore 1 x": "not a float",
        "union 1 missing byscore nan 1": "not a float",
        "union 1 k limit 0": "syntax",
        "union 1 k limit 0 x": "not an integer",
    }.items():
        for reply in wire.all([f"zs.zcombine {args}", f"zs.zcombinestore out {args}"]):
            assert is_error(reply) and cause in reply.text, args
    assert is_error(wire("zs.zcombinestore out union 1 k withscores"), "ERR syntax") and digest(server) == before
