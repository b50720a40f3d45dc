"""Slots that move in one piece: by Redis's CLUSTER MIGRATION, or by Valkey's CLUSTER MIGRATESLOTS."""

import pytest
from launch import wait_until
from slot_moves import start_moving, wait_until_moved
from wire import Wire, cluster_of, holds_nothing, now


@pytest.fixture
def nodes(start):
    nodes = cluster_of(start, ["0 8191", "8192 16383"], "--io-threads 1")
    if not any(word in str(Wire(nodes[0])("cluster help")) for word in ["MIGRATION ", "MIGRATESLOTS"]):
        pytest.skip("this server moves slots only key by key")
    return nodes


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


@pytest.mark.parametrize("deadline", ["distant", "due once it has moved"])
def test_the_source_keeps_no_name_of_a_slot_that_has_gone(nodes, deadline):
    """Redis drops such keys without telling their module."""
    source, target = map(Wire, nodes)
    when = now() + (3_600_000 if deadline == "distant" else 2500)
    for batch in range(4):
        keys = [f"{{b}}{batch}:{i}" for i in range(1000)]
        source.all([f"zs.zadd {key} 1 stays" for key in keys] + [f"zs.zaddex {key} pxat {when} 1 m" for key in keys])
    source("zs.zaddex {c}other ex 3600 1 m")
    start_moving(source, target)
    wait_until_moved(source, target)
    assert target("dbsize") == 4000

    # What is left is one key and its name, which must outlast the others.
    wait_until(lambda: nodes[0].client.info("zs")["zs_bytes"] < 1000)
    assert nodes[0].client.info("zs")["zs_bytes"] > source("zs.info {c}other")[-1]
    source("del {c}other")
    wait_until(lambda: holds_nothing(nodes[0]))
