import threading

import pytest
import redis
from features import has_cluster_migrateslots
from launch import wait_until
from wire import OK, Wire, cluster_of, fill, is_error

# In the first node's slots.
TAG, SLOT = "{b}", 3300


@pytest.fixture(params=[1, 2], ids="io-threads {}".format)
def nodes(start, request):
    return cluster_of(start, ["0 5460", "5461 10922", "10923 16383"], f"--io-threads {request.param}")


def move_by_keys(nodes):
    source, target = Wire(nodes[0]), Wire(nodes[1])
    assert target("cluster", "setslot", SLOT, "importing", source("cluster myid")) == OK
    assert source("cluster", "setslot", SLOT, "migrating", target("cluster myid")) == OK
    assert is_error(source(f"zs.zunion 1 {TAG}absent"), "ASK")
    assert source("migrate", "127.0.0.1", nodes[1].port, f"{TAG}1", 0, 5000) == OK
    assert is_error(source(f"zs.zintercard 2 {TAG}0 {TAG}1"), "TRYAGAIN")
    while keys := source("cluster", "getkeysinslot", SLOT, 2):
        assert source("migrate", "127.0.0.1", nodes[1].port, "", 0, 5000, "keys", *keys) == OK
    for node in [target, source, Wire(nodes[2])]:
        node("cluster", "setslot", SLOT, "node", target("cluster myid"))


def move_atomically(nodes):
    source = Wire(nodes[0])
    assert source("cluster", "migrateslots", "slotsrange", SLOT, SLOT, "node", Wire(nodes[1])("cluster myid")) == OK
    wait_until(lambda: is_error(source(f"zs.zcard {TAG}0"), "MOVED"))


def check_routing(nodes, prefix):
    home, away = Wire(nodes[0]), Wire(nodes[1])
    forms = [
        "zunion 2 {} {}",
        "zinterstore {} 1 {}",
        "zrangestore {} {} 0 1",
        "zmpop 2 {} {} min",
        "bzpopmin {} {} 0.01",
    ]
    if prefix:
        forms += ["zcombine union 2 {} {} limit 0 1", "zcombinestore {} diff 1 {}"]
    for form in [
        *forms,
        "bzmpop 0.01 2 {} {} min",
        "zmove {} {} min",
        "zintercard 2 {} {}",
        "zmovemember {} {} members 1 a",
    ]:
        assert is_error(home(prefix + form.format(TAG, "a")), "CROSSSLOT"), form
        together = prefix + form.format(TAG + "x", TAG + "y")
        assert away(together).text == f"-MOVED {SLOT} 127.0.0.1:{nodes[0].port}"
        assert not is_error(home(together)), form


def test_commands_are_routed_and_a_slot_moves_while_it_is_written(nodes):
    check_routing(nodes, "zs.")
    for node in nodes:
        node("config set zs.takeover *")
    check_routing(nodes, "")
    keys, written, done = [f"{TAG}{i}" for i in range(8)], [], threading.Event()
    for key in keys:
        fill(nodes[0], key, 3000)
    client = redis.RedisCluster("127.0.0.1", nodes[2].port, protocol=2)

    def write():
        while not done.is_set():
            written.append(client.execute_command("ZS.ZADD", keys[len(written) % 8], 1, f"new{len(written)}"))

    def some_more_writes():
        least = len(written) + 50
        wait_until(lambda: len(written) > least)

    moves = [(move_by_keys, nodes)]
    # With I/O threads, Valkey 9.1.0 garbles the migration of a slot that takes writes, whatever its keys are.
    if has_cluster_migrateslots(nodes[0]) and nodes[0].client.config_get("io-threads") == {"io-threads": "1"}:
        moves.append((move_atomically, [nodes[1], nodes[2]]))
    writer = threading.Thread(target=write)
    writer.start()
    try:
        for move, order in moves:
            some_more_writes()
            move(order)
        some_more_writes()
    finally:
        done.set()
        writer.join()
    assert set(written) == {1} and sum(order[1]("zs.zcard", key) for key in keys) == 8 * 3000 + len(written)


@pytest.mark.parametrize(
    "command", ["zs.zunion 2 a{b} b{b}", "zs.zintercard 2 a{b} b{b}", "zs.zcombine inter 2 a{b} b{b}"]
)
@pytest.mark.parametrize("setting", ["", "--io-threads 2"])
@pytest.mark.parametrize("is_cluster", [False, True])
def test_tracking_sees_every_key_of_a_command_with_numkeys(start, is_cluster, setting, command):
    (server,) = cluster_of(start, ["0 16383"], setting) if is_cluster else [start(setting)]
    for key in ["a{b}", "b{b}"]:
        tracker = Wire(server, protocol=3)
        tracker.all(["client tracking on", command])
        server("zs.zincrby", key, 1, key)
        assert tracker.read() == ["invalidate", [key]]
