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
