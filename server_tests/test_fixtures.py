"""Files that earlier releases wrote. Add one for each format version, and never change one."""

import pytest
from servers import ROOT

FIXTURES = ROOT / "tests/fixtures"
ODD = [(b"\0\xff\n", float("-inf")), (b"", -1.5), (b"x" * 17_000, 5e-324), (b"top", float("inf"))]
BOARD = [(b"player:%03d" % i, float(i // 2)) for i in range(300)]


def contents(server, key):
    flat = server("zs.zrange", key, 0, -1, "withscores")
    return list(zip(flat[::2], map(float, flat[1::2]), strict=True))


@pytest.mark.parametrize(
    ("file", "settings"),
    [("v1.rdb", "--dbfilename v1.rdb"), ("v1-aof", "--appendonly yes --appenddirname v1-aof")],
)
def test_version_1_loads(start, file, settings):
    server = start(settings, files=[FIXTURES / file])
    assert contents(server, "odd") == ODD and contents(server, "board") == BOARD
    assert contents(server, "moved") == [(b"b", 2), (b"c", 4.5)] and server("ttl moved") > 0


@pytest.mark.parametrize(
    ("file", "settings"),
    [("v2.rdb", "--dbfilename v2.rdb"), ("v2-aof", "--appendonly yes --appenddirname v2-aof")],
)
def test_version_2_loads(start, file, settings):
    server = start(settings, files=[FIXTURES / file])
    assert contents(server, "odd") == ODD and contents(server, "board") == BOARD
    assert server("zs.zpexpiretime board members 3 player:001 player:002 player:003") == [
        32503680000001,
        32503680000002,
        -1,
    ]


@pytest.mark.parametrize(
    ("file", "settings"),
    [("v3.rdb", "--dbfilename v3.rdb"), ("v3-aof", "--appendonly yes --appenddirname v3-aof")],
)
def test_version_3_loads(start, file, settings):
    server = start(settings, files=[FIXTURES / file])
    assert contents(server, "odd") == ODD and contents(server, "board") == BOARD
    assert server("zs.zrange ids 0 -1 withscores") == b"low -9223372036854775808 high 9223372036854775807".split()
    # Three arrived at each score, and the later ones come first. The last to arrive came after the AOF's rewrite.
    arrivals = [(b"%d#0.5" % (i // 3), -i, b"p%d" % (i * 7 % 300)) for i in range(300)] + [(b"99#0.5", -300, b"late")]
    arrivals.sort(key=lambda arrival: (int(arrival[0].split(b"#")[0]), arrival[1]))
    assert server("zs.zrange ties 0 -1 withscores") == [part for score, _, name in arrivals for part in (name, score)]
    assert server("zs.info ties")[-1] == b"int#-float#-seq"
    assert server("zs.zpexpiretime ties members 2 p7 p8") == [32503680000001, -1]
