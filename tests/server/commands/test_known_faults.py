"""Kinds of fault that other sorted sets have shipped. Each is tried in all its forms, against native replies."""

from itertools import combinations, product

import pytest
from twins import Twins
from wire import ENCODINGS, Wire

LONG = "w" * 70
SHOW = "zrange k 0 -1 withscores"


def conditions():
    flags = ["nx", "xx", "gt", "lt", "ch", "incr"]
    for chosen, score, member in product(
        [c for n in range(4) for c in combinations(flags, n)], "-3 0 7 20 -inf".split(), "pqz"
    ):
        yield from ["del k", "zadd k 7 p inf q", f"zadd k {' '.join(chosen)} {score} {member}", SHOW]


def repeated_members():
    for flag, scores in product(["", "ch", "nx", "xx", "gt ch", "lt ch"], product("358", repeat=3)):
        yield from ["del k", "zadd k {} {} p {} p 4 q {} p".format(flag, *scores), SHOW]
    yield from ["zmscore k p p z p", "zrem k p p q", "exists k"]


def extreme_scores():
    for (
        score
    ) in "4e-308 3e-309 5e-324 1e-400 1e400 -1e400 1.7976931348623157e308 Infinity nan 1e 9007199254740993".split():
        yield from ["del k", f"zadd k 1 a {score} p", f"zincrby k {score} p", "zincrby k -3.7e-308 p", SHOW]
        yield from [f"zcount k {score} +inf", f"zcount k -inf ({score}", f"zunion 1 k weights {score} withscores"]


def limits():
    yield from ["del k", "zadd k 0 p 0 q 0 r 0 s"]
    ranges = ["zrangebyscore k -inf +inf", "zrevrangebyscore k +inf -inf", "zrangebylex k - +", "zrevrangebylex k + -"]
    ranges += ["zrange k 0 0 byscore", "zrange k + - bylex rev", "zrange k 0 -1", "zrangestore d k 0 0 byscore rev"]
    numbers = [-(2**63), -2, -1, 0, 1, 4, 2**63 - 1]
    yield from (f"{start} limit {offset} {count}" for start, offset, count in product(ranges, numbers, numbers))
    yield from (f"zintercard 2 k k limit {limit}" for limit in numbers)
    yield from (f"zrevrange k {start} {stop}" for start, stop in product(numbers, numbers))


def open_bounds_among_many_equal_scores():
    full = "zadd k 2 low 4 high " + " ".join(f"3 n{i:03}" for i in range(400))
    bounds = ["-inf", "2", "(2", "3", "(3", "(4", "+inf"]
    for low, high in product(bounds, bounds):
        yield from [full, f"zcount k {low} {high}", f"zrevrangebyscore k {high} {low} limit 0 2"]
        yield from [f"zremrangebyscore k {low} {high}", "zrange k 0 1", "zcard k", "exists k"]


def destinations():
    stores = [
        "zrangestore d {} 0 -1",
        "zrangestore d {} 9 9",
        "zunionstore d 1 {}",
        "zinterstore d 2 k {}",
        "zdiffstore d 2 {} x",
    ]
    for store, old, source in product(
        stores, ["del d", "zadd d 4 old", "set d text", "sadd d p"], ["k", "absent", "d"]
    ):
        yield from ["del k d", f"zadd k 1 {LONG} 2 p", old, "expire d 999", store.format(source)]
        yield from ["zrange d 0 -1 withscores", "persist d", "exists d"]


def plain_sets():
    for members in ["p q 7", "7 8", "q 7 " + " ".join(map(str, range(600)))]:
        yield from ["del k s", f"sadd s {members}", "zadd k 10 q 20 7 30 z"]
        for keys in ["k s", "s k", "s s"]:
            yield from [f"{name} 2 {keys} withscores" for name in ["zinter", "zunion", "zdiff"]] + [
                f"zintercard 2 {keys}"
            ]


def nothing_there():
    yield from [
        "del k",
        "zscan k 77 count 3",
        "zscan k 0 count 99999",
        "zmpop 1 k max",
        "bzmpop 0.01 1 k max",
        "bzpopmin k 1",
    ]
    yield from ["zpopmin k", "zpopmax k 2", "zrandmember k", "zrandmember k -2", "zrank k a withscore", "zmscore k a"]


def odd_text():
    yield "zadd k 1 a"
    for text in [
        "",
        " ",
        " 1",
        "( 1",
        "1 ",
        "1\0x",
        "(",
        "((1",
        "+1",
        "-0",
        "+-1",
        "0x10",
        "-0x1.8p1",
        "0x",
        "1e5",
        "1_0",
        "(inf",
        "infinity",
        "-\0",
        "01",
    ]:
        yield from [
            ["zcount", "k", text, "9"],
            ["zlexcount", "k", text, "+"],
            ["zscan", "k", text],
            ["zrange", "k", text, "1"],
        ]


KINDS = [conditions, repeated_members, extreme_scores, limits, open_bounds_among_many_equal_scores]
KINDS += [destinations, plain_sets, nothing_there, odd_text]


@pytest.mark.parametrize(("protocol", "settings"), [(2, ""), (3, ENCODINGS["btree"]), (2, ENCODINGS["skiplist"])])
def test_replies_are_native(launch, name, protocol, settings):
    twins = Twins(launch, name, settings, protocol=protocol)
    for kind in KINDS:
        twins.run(["flushall", *kind()])


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_random_members_come_with_their_own_scores(start, encoding):
    wire = Wire(start(ENCODINGS[encoding]))
    wire("zs.zadd", "k", *(arg for i in range(200) for arg in (i, f"{LONG}{i}")))
    for count in [-500, -3, -1, 1, 2, 70, 199, 200, 300]:
        reply = wire("zs.zrandmember", "k", count, "withscores")
        assert reply[::2] == [LONG + score for score in reply[1::2]]
        assert len(reply[::2] if count < 0 else set(reply[::2])) == (-count if count < 0 else min(count, 200))
