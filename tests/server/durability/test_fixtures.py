"""Files that earlier releases wrote. Add one for each format version, and never change one."""

import socket

import pytest
from launch import free_port, wait_until
from servers import ROOT
from wire import OK, Wire, is_error, replica_of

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


@pytest.mark.parametrize(
    ("file", "settings"),
    [
        ("v3-followed.rdb", "--dbfilename v3-followed.rdb"),
        ("v3-followed-aof", "--appendonly yes --appenddirname v3-followed-aof"),
    ],
)
def test_sets_that_takeover_has_followed_load(start, file, settings):
    server = start(settings, "--zs.takeover t:*", files=[FIXTURES / file])
    wire = Wire(server)
    assert contents(server, "archive") == BOARD and wire.all(["zcard archive", "zscore ids a"]) == [300, "7"]
    assert is_error(wire("zcard unrelated"), "WRONGTYPE")


def keys_in(wire, db):
    return sorted(wire.all([f"select {db}", "keys *", "select 0"])[1])


def check_the_keys_beside_the_empty_sets(wire):
    assert wire.all(["zs.zrange board 0 -1", "get text", "zrange native 0 -1"]) == [["a", "b"], "x", ["a"]]
    assert wire("zs.zpexpiretime timed members 1 a") == [32503680000000]
    assert keys_in(wire, 3) == ["other"]


def test_an_rdb_with_empty_sets_loads_without_them(start):
    server = start("--dbfilename empty-sets.rdb", files=[FIXTURES / "empty-sets.rdb"])
    wire = Wire(server)
    for reload in ["ping", "debug reload nosave", "debug reload"]:
        assert not is_error(wire(reload))
        assert keys_in(wire, 0) == ["board", "native", "overwritten", "text", "timed"]
        check_the_keys_beside_the_empty_sets(wire)
        wait_until(lambda: server.client.info("zs")["zs_sets"] == 3)


def test_a_new_node_of_a_cluster_loads_a_backup_with_an_empty_set(start):
    cluster = f"--cluster-enabled yes --cluster-port {free_port()} --cluster-require-full-coverage no"
    wire = Wire(start(cluster, "--dbfilename empty-set-db0.rdb", files=[FIXTURES / "empty-set-db0.rdb"], tcp=True))
    assert wire.all(["dbsize", "keys *"]) == [1, ["board"]]


def test_an_rdb_with_empty_sets_loads_during_a_pause(start):
    primary = start(files=[FIXTURES / "empty-sets.rdb"], tcp=True)
    replica_of(primary, start)
    (primary.folder / "empty-sets.rdb").rename(primary.folder / "dump.rdb")
    wire = Wire(primary)
    assert wire.all(["client pause 60000 write", "debug reload nosave", "exists empty", "client unpause"]) == [
        OK,
        OK,
        0,
        OK,
    ]


@pytest.mark.parametrize("load", ["disabled", "swapdb"])
def test_a_replica_loads_a_primarys_file_with_empty_sets(start, load):
    """The primary is a socket that sends the file, as no current server can hold such a set."""
    with socket.create_server(("127.0.0.1", 0)) as primary:
        primary.settimeout(120)
        replica = start(f"--repl-diskless-load {load} --replicaof 127.0.0.1 {primary.getsockname()[1]}")
        link, _ = primary.accept()
        with link, link.makefile("rb") as requests:
            while (name := read_command(requests)[0].lower()) != b"psync":
                link.sendall(b"+PONG\r\n" if name == b"ping" else b"+OK\r\n")
            file = (FIXTURES / "empty-sets.rdb").read_bytes()
            link.sendall(b"+FULLRESYNC %s 0\r\n$%d\r\n%s" % (b"a" * 40, len(file), file))
            wait_until(lambda: replica.client.info("replication")["master_link_status"] == "up")
            assert keys_in(Wire(replica), 0) == ["board", "native", "overwritten", "text", "timed"]
            check_the_keys_beside_the_empty_sets(Wire(replica))


def read_command(requests):
    count = int(requests.readline()[1:])
    return [requests.read(int(requests.readline()[1:]) + 2)[:-2] for _ in range(count)]


def test_an_aof_with_empty_sets_loads_now_and_after_their_names_are_used_again(start):
    """After its preamble, the AOF adds to one empty set, renames one over a string, and pops one to make a list."""
    settings = "--appendonly yes --appendfsync always --appenddirname empty-sets-aof"
    server = start(settings, files=[FIXTURES / "empty-sets-aof"])
    wire = Wire(server)
    assert keys_in(wire, 0) == ["board", "native", "popped", "refilled", "text", "timed"]
    assert wire.all(["zs.zrange refilled 0 -1 withscores", "lrange popped 0 -1"]) == [["z", "5#6"], ["x"]]
    assert wire.all(["rpush empty a", "rpush overwritten b"]) == [1, 1]
    server.kill()
    server.start()
    wire = Wire(server)
    assert wire.all(["lrange empty 0 -1", "lrange overwritten 0 -1"]) == [["a"], ["b"]]
    check_the_keys_beside_the_empty_sets(wire)


def test_restore_refuses_an_empty_set(server):
    payload = bytes.fromhex("0781cecfaca2bb5e74030503000000000a00f2509347462d79ee")
    assert is_error(Wire(server)("restore", "k", 0, payload), "ERR Bad data format")
    assert server("exists k") == 0
