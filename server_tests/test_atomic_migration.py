"""Slots that move in one piece: by Redis's CLUSTER MIGRATION, or by Valkey's CLUSTER MIGRATESLOTS."""

import pytest
from launch import wait_until
from wire import OK, Wire, cluster_of, is_error

# That of the hash tag {b}, on the first node.
SLOT = 3300


@pytest.fixture
def nodes(start):
    nodes = cluster_of(start, ["0 8191", "8192 16383"], "--io-threads 1")
    if not any(word in str(Wire(nodes[0])("cluster help")) for word in ["MIGRATION ", "MIGRATESLOTS"]):
        pytest.skip("this server moves slots only key by key")
    return nodes


def start_moving(source, target):
    if "MIGRATESLOTS" in str(source("cluster help")):
        assert source(f"cluster migrateslots slotsrange {SLOT} {SLOT} node {target('cluster myid')}") == OK
    else:
        assert not is_error(target(f"cluster migration import {SLOT} {SLOT}"))


def wait_until_moved(source, target):
    wait_until(lambda: is_error(source("exists {b}"), "MOVED") and not is_error(target("exists {b}")))


@pytest.mark.parametrize("prefix", ["zs.", ""])
def test_commands_with_numkeys_run_while_a_slot_moves(nodes, prefix):
    source, target = map(Wire, nodes)
    for node in nodes:
        node("config", "set", "zs.takeover", "" if prefix else "*")
    source.all([f"set {{b}}filler{i} x" for i in range(10)])
    for tag in ["{b}", "{c}"]:
        source.all([f"{prefix}zadd {tag}x 1 a 2 b", f"{prefix}zadd {tag}y 3 b", f"{prefix}zadd {tag}q 1 a 2 b"])
    source("config set rdb-key-save-delay 100000")
    start_moving(source, target)
    wait_until(lambda: nodes[0].client.info("stats")["total_forks"] > 0)

    # The slot of {c} stays.
    for tag in ["{b}", "{c}"]:
        stores = [f"{prefix}z{how}store {tag}{how} 2 {tag}x {tag}y" for how in ["union", "inter", "diff"]]
        others = [f"zs.zcombinestore {tag}top union 2 {tag}x {tag}y rev limit 0 1", f"{prefix}zmpop 1 {tag}q min"]
        assert source.all(stores + others) == [2, 1, 1, 1, [f"{tag}q", [["a", "1"]]]]
    wait_until_moved(source, target)
    results = [target(f"zs.zrange {{b}}{key} 0 -1 withscores") for key in ["union", "inter", "diff", "top", "q"]]
    assert results == [["a", "1", "b", "5"], ["b", "5"], ["a", "1"], ["b", "5"], ["b", "2"]]
