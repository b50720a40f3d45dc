"""A set that is renamed or copied out of the takeover pattern: it is not converted, and plain commands follow it."""

import pytest
from bookkeeping.census import is_followed
from features import can_defrag, require, tells_a_filter_its_client
from launch import wait_until
from slot_moves import SLOT, start_moving, wait_until_moved
from takeover_keys import ON, attempts, kind
from twins import loose
from wire import (
    NULL_ARRAY,
    OK,
    Events,
    Line,
    Wire,
    cluster_of,
    fill,
    holds_nothing,
    in_sync,
    is_error,
    replica_of,
    rewrite_aof,
    used_memory,
    waiter,
)

LARGE = 129
MOVES = ["rename {} {}", "renamenx {} {}", "copy {} {}"]
USES = [
    *["type {}", "zcard {}", "object encoding {}", "zadd {} 0.5 new", "zrange {} 0 2 withscores", "zpopmax {}"],
    *["bzpopmin absent {} 0", "zunionstore out 2 {0} {0}", "zintercard 2 {} out", "sort {} by nosort limit 1 2"],
    *["geopos {} absent", "pexpiretime {}", "scan 0 match {} count 9999 type zset"],
]


def make_sets(server, prefix="t:"):
    """One for each reason not to convert. Gives their sizes."""
    fill(server, f"{prefix}large", LARGE)
    wire = Wire(server)
    wire("zs.zadd", f"{prefix}long", 1, "x" * 70_000)
    wire.all([f"zs.zaddex {prefix}timed ex 9999 1 a 2 b", f"zs.zaddex {prefix}typed scores int#seq 1 a 1 b 1 c"])
    return {"large": LARGE, "long": 1, "timed": 2, "typed": 3}


def check_served(server, sizes, prefix="old:"):
    wire = Wire(server, 3)
    for name, size in sizes.items():
        assert wire.all([f"zcard {prefix}{name}", f"type {prefix}{name}"]) == [size, Line("+zset")], name
        estimate = wire(f"zs.estimate {prefix}{name}")
        assert estimate["is-ours"] == estimate["is-taken-over"] == 1


def is_left_alone(server, key):
    """Whether the filter lets the server have a plain command on the key."""
    wire = Wire(server)
    wire.all(["config resetstat", f"zcard {key}"])
    return "zs.zcard" not in wire("info commandstats")


@pytest.mark.parametrize("way", ["directly", "transaction", "script"])
@pytest.mark.parametrize("move", MOVES)
def test_plain_commands_work_on_the_new_name_as_without_the_module(start, move, way):
    ours, native = start(module=ON), start(module=None)
    commands = [move.format("t:k", "first"), move.format("first", "second"), *(use.format("second") for use in USES)]
    seen = []
    for server in [ours, native]:
        fill(server, "t:k", 300, "zadd")
        server("pexpireat t:k 32503680000000")
        wire, events = Wire(server), Events(server, "EAm")
        if way == "directly":
            replies = wire.all(commands)
        elif way == "transaction":
            replies = wire.all(["multi", *commands, "exec"])[-1]
        else:
            # Redis 7.0 has no blocking commands in scripts.
            allowed = [command.split() for command in commands if not command.startswith("bz")]
            replies = [wire("eval", "return redis.call(unpack(ARGV))", 0, *words) for words in allowed]
        seen.append([loose(replies, False), events.take()])
    assert seen[0] == seen[1] and kind(ours, "second") == "ours"


@pytest.mark.parametrize("move", MOVES)
def test_only_a_small_plain_set_becomes_native(start, move):
    server = start(module=ON)
    sizes, wire = make_sets(server), Wire(server)
    fill(server, "t:small", LARGE - 1)
    assert set(wire.all([move.format(f"t:{name}", f"old:{name}") for name in [*sizes, "small"]])) <= {OK, 1}
    check_served(server, sizes)
    assert kind(server, "old:small") == "native" and is_left_alone(server, "old:small")
    assert wire("zs.zttl old:timed members 1 a")[0] > 9000 and wire("zrange old:typed 0 -1") == ["a", "b", "c"]


@pytest.mark.parametrize("size", [100, 100_000])
def test_on_a_full_server_nothing_is_evicted(start, size):
    server = start("--maxmemory-policy allkeys-lru --latency-tracking no", module=ON)
    wire = Wire(server)
    fill(server, "t:k", size, member=lambda i: f"{i:0{400 if size == 100 else 9}}")
    wire.all([f"set other:{i} x" for i in range(1000)] + ["rename other:0 other"])
    server("config", "set", "maxmemory", used_memory(server) + 45_000)
    assert wire.all(["rename t:k archive", "set other y", "zcard archive"]) == [OK, OK, size]
    assert server.client.info("stats")["evicted_keys"] == 0 and kind(server, "archive") == "ours"


@pytest.mark.parametrize("preamble", ["yes", "no"])
def test_it_holds_on_replicas_and_after_every_kind_of_restart(start, preamble):
    primary = start(f"--appendonly yes --appendfsync always --aof-use-rdb-preamble {preamble}", module=ON, tcp=True)
    early, without_takeover = replica_of(primary, start, module=ON), replica_of(primary, start)
    sizes, wire = make_sets(primary), Wire(primary)
    wire.all([f"rename t:{name} old:{name}" for name in sizes] + ["zs.zadd unrelated 1 a"])
    assert in_sync(primary, early) and in_sync(primary, without_takeover)
    without_takeover("config set zs.takeover t:*")
    late = replica_of(primary, start, "--repl-diskless-load swapdb", module=ON)
    for replica in [early, without_takeover, late]:
        check_served(replica, sizes)

    for save in [lambda: None, lambda: rewrite_aof(primary), lambda: primary("save")]:
        is_rdb = save() is not None
        primary.kill()
        primary.start(*["--appendonly", "no"] * is_rdb)
        check_served(primary, sizes)
        assert Wire(primary)("type unrelated") == Line("+zs-sorted")


@pytest.mark.parametrize("way", ["key by key", "atomically"])
def test_it_holds_when_the_slot_moves(start, way):
    nodes = cluster_of(start, ["0 8191", "8192 16383"], "--io-threads 1 --zs.takeover t:*")
    source, target = map(Wire, nodes)
    if way == "atomically" and not any(word in str(source("cluster help")) for word in ["MIGRATION ", "MIGRATESLOTS"]):
        pytest.skip("this server moves slots only key by key")
    sizes = make_sets(nodes[0], "t:{b}")
    # Redis sends a set of many members in another way.
    fill(nodes[0], "t:{b}huge", sizes.setdefault("huge", 3000))
    source.all([f"rename t:{{b}}{name} old:{{b}}{name}" for name in sizes])
    if way == "atomically":
        start_moving(source, target)
    else:
        target(f"cluster setslot {SLOT} importing {source('cluster myid')}")
        source(f"cluster setslot {SLOT} migrating {target('cluster myid')}")
        keys = source(f"cluster getkeysinslot {SLOT} 99")
        assert source("migrate", "127.0.0.1", nodes[1].port, "", 0, 5000, "keys", *keys) == OK
        for wire in [target, source]:
            wire(f"cluster setslot {SLOT} node {target('cluster myid')}")
    wait_until_moved(source, target)
    check_served(nodes[1], sizes, "old:{b}")
    wait_until(lambda: holds_nothing(nodes[0]))


@pytest.mark.parametrize(
    "change",
    [
        ["zunionstore archive 2 archive t:one"],
        ["zrangestore archive t:one 0 -1"],
        ["zadd native 1 a", "zrangestore archive native 0 -1"],
        ["geoadd native 1 1 a", "geosearchstore archive native frommember a byradius 1 km"],
        ["geosearchstore archive t:one frommember a byradius 1 km"],
        ["zremrangebyrank archive 1 -1", "rename archive archive"],
        ["move archive 1", "select 1"],
        ["swapdb 0 2", "select 2"],
        ["copy archive archive db 3", "del archive", "select 3"],
        ["copy archive other", "rename other archive"],
        ["rename archive t:back", "rename t:back archive"],
        ["zs.zexpire archive 9999 members 1 player:000000000", "debug reload"],
    ],
    ids=lambda commands: commands[0],
)
def test_the_set_goes_on_being_served(start, change):
    primary = start(module=ON, tcp=True)
    replica, wire = replica_of(primary, start, module=ON), Wire(primary)
    # Large enough that the server frees it when it is overwritten.
    fill(primary, "t:k", 20_000)
    assert not any(map(is_error, wire.all(["zadd t:one 1 a", "rename t:k archive", *change])))
    assert in_sync(primary, replica)
    for reader in [wire, Wire(replica)]:
        reader.all([command for command in change if command.startswith("select")])
        assert reader("zcard archive") == reader("zs.zcard archive") > 0


@pytest.mark.parametrize(
    "end",
    [
        "del archive",
        "unlink archive",
        "flushall async",
        "pexpire archive 1",
        "set archive text",
        "zremrangebyrank archive 0 -1",
        "rename archive elsewhere",
        "rename archive t:back",
        "zs.release archive",
    ],
)
def test_the_name_is_forgotten_when_the_set_leaves_it(start, end):
    server = start("--hz 100", module=ON)
    fill(server, "t:k", 20_000)
    server("rename t:k archive")
    assert not is_left_alone(server, "archive") and not is_error(Wire(server)(end))
    wait_until(lambda: is_left_alone(server, "archive"))
    server("flushall")
    wait_until(lambda: holds_nothing(server))


@pytest.mark.parametrize("size", [1, 20_000])
@pytest.mark.parametrize(
    "store",
    [
        "zs.zunionstore t:new 1 t:one",
        "zs.geosearchstore t:new t:one frommember a byradius 1 km",
        "zrangestore t:new native 0 -1",
    ],
    ids=lambda command: command.split()[0],
)
def test_a_followed_set_that_is_renamed_inside_the_pattern_and_overwritten_stays_followed(start, store, size):
    primary = start(module=ON, tcp=True)
    replica, wire = replica_of(primary, start, module=ON), Wire(primary)
    fill(primary, "t:old", size)
    wire.all(["zadd t:one 1 a", "zadd native 1 a"])
    # The filter sees this RENAME before the set is followed, and so leaves it to the server.
    assert wire.all(["multi", "zs.follow t:old", "rename t:old t:new", store, "exec"])[-1] == [1, OK, 1]
    assert in_sync(primary, replica)
    assert [is_followed(Wire(server)("dump t:new")) for server in [primary, replica]] == [True, True]


def test_a_followed_set_that_is_renamed_inside_the_pattern_is_served_without_the_pattern(start):
    server = start(module=ON)
    wire = Wire(server)
    wire.all(["zadd t:old 1 a", "zs.follow t:old", "rename t:old t:new", "config set zs.takeover other:*"])
    assert wire("zcard t:new") == 1 and is_left_alone(server, "t:old")


def test_a_rename_that_does_not_happen_changes_nothing(start):
    server = start(module=ON)
    fill(server, "t:k", LARGE)
    wire = Wire(server)
    wire.all(["zadd taken 1 a", "zs.zadd unrelated 1 a"])
    assert wire.all(["renamenx t:k taken", "copy t:k unrelated"]) == [0, 0]
    assert is_error(wire("copy t:k free db 99")) and is_error(wire("rename t:absent free"))
    assert all(is_left_alone(server, key) for key in ["taken", "unrelated", "free"])
    assert wire.all(["rename unrelated still", "type still"]) == [OK, Line("+zs-sorted")]


def test_discarded_renames_cost_no_user_a_command_and_are_forgotten(start):
    server = start(module=ON)
    wire = Wire(server)

    def discard_renames(numbers):
        for first in numbers[::5000]:
            wire.all(["multi", *(f"rename t:k name{first + i}" for i in range(5000)), "discard"])

    server("acl setuser u on nopass ~* +zadd +multi +exec +eval")
    discard_renames(range(5000))
    user = Wire(server, username="u", password="any", driver_info=None)
    assert list(attempts(user, "zadd name7 1 a")) == [1, 0, 0] and kind(server, "name7") == "native"
    server("acl deluser u")
    assert not is_left_alone(server, "name7")
    discard_renames(range(5000, 70_000))
    assert is_left_alone(server, "name7") and not is_left_alone(server, "name69999")


def test_commands_behind_a_paused_rename_work(start):
    server = start(module=ON)
    fill(server, "t:k", LARGE)
    server("client pause 60000 write")
    renamer, writer = waiter(server, "rename t:k archive"), waiter(server, "zadd archive 1 new")
    server("client unpause")
    assert [renamer.read(), writer.read(), server("zcard archive")] == [OK, 1, LARGE + 1]
    server("del archive")
    # Redis 7.0 shows the filter a paused command twice.
    assert is_left_alone(server, "archive") or not tells_a_filter_its_client(server)


@pytest.mark.parametrize("way", ["script", "restore"])
def test_a_set_that_a_queued_script_or_restore_brings_is_served_in_that_transaction(start, way):
    server = start(module=ON)
    wire = Wire(server)
    for key in ["t:k", "t:other"]:
        fill(server, key, LARGE)
    wire("rename t:other first")
    arrival = {
        "script": ("eval", "return redis.call('rename', KEYS[1], KEYS[2])", 2, "t:k", "archive"),
        "restore": ("restore", "archive", 0, server.client.dump("first")),
    }[way]
    assert wire.all(["multi", arrival, "zcard archive", "exec"])[-1] == [OK, LARGE]
    wire.all(["del archive", "multi", arrival, "discard", ("eval", "return 1", 2, "t:k", "archive")])
    wait_until(lambda: is_left_alone(server, "archive"))


def test_the_servers_missing_moves_work_in_the_same_transaction(start):
    server = start(module=ON)
    fill(server, "t:k", LARGE)
    done = Wire(server).all(["multi", "rename t:k archive", "zmove archive other min", "exec"])[-1]
    assert done == [OK, [["player:000000000", "0"]]]


@pytest.mark.parametrize("command", ["bzpopmin never queue 0", "bzmpop 0 1 queue min"])
def test_a_native_waiter_on_the_new_name_is_woken_to_try_again(start, command):
    server = start(module=ON)
    fill(server, "t:k", LARGE)
    sleeper = waiter(server, command)
    assert server("copy t:k elsewhere") and sleeper.is_silent(0.1)
    server("rename t:k queue")
    assert sleeper.read() == NULL_ARRAY and sleeper(command)[0] == "queue"


def test_native_waiters_on_other_names_sleep_on(start):
    server = start(module=ON)
    require(server, tells_a_filter_its_client)
    fill(server, "t:k", LARGE)
    # So many clients come and go that those are dropped.
    concerned, unconcerned = waiter(server, "bzpopmin queue 0"), Wire(server)
    for _ in range(1100):
        passing = Wire(server, driver_info=None)
        passing.all(["zadd queue2 1 a", "bzpopmin queue2 0"])
        passing.close()
    unconcerned.all(["zadd queue2 1 a", "bzpopmin queue2 0"])
    unconcerned.send("bzpopmin other 0")
    wait_until(lambda: server.client.info("clients")["blocked_clients"] == 2)
    Wire(server).all(["copy t:k queue2", "rename t:k queue"])
    assert concerned.read() == NULL_ARRAY and unconcerned.is_silent(0.1)


def test_a_waiter_of_ours_on_the_new_name_is_served(start):
    server = start(module=ON)
    fill(server, "t:k", LARGE)
    sleeper = waiter(server, "bzpopmin t:never queue 0")
    server("rename t:k queue")
    assert sleeper.read() == ["queue", "player:000000000", "0"] and server("zcard queue") == LARGE - 1


@pytest.mark.parametrize("move", ["rename t:k t:new", "copy t:k t:new", "move t:k 1"])
def test_a_large_set_is_not_converted_for_earlier_clients(server, move):
    fill(server, "t:k", LARGE)
    queued, wire = Wire(server), Wire(server)
    queued("multi")
    wire.all(["config set zs.takeover t:*", move, *["select 1"] * move.startswith("move")])
    assert wire("scan 0 count 9999 type zs-sorted")[1] and wire("zcard", "t:k" if "move" in move else "t:new") == LARGE
    assert server.client.info("zs")["zs_sets"] == 1 + move.startswith("copy")


def test_a_set_can_be_followed_by_hand(start):
    wire = Wire(start(module=ON))
    wire.all(["zs.zadd k 1 a", "zadd native 1 a", "set text x", "watch k"])
    assert is_error(wire("zcard k"), "WRONGTYPE") and is_error(wire("zs.follow text"), "WRONGTYPE")
    assert wire.all(["zs.follow k", "zs.follow k", "zs.follow native", "zs.follow absent"]) == [1, 0, 0, 0]
    assert wire.all(["zcard k", "zs.release k", "multi", "exec"]) == [1, 1, OK, []]


def test_followed_sets_survive_active_defrag(start):
    server = start("--hz 100", module=ON)
    require(server, can_defrag)
    wire, numbers = Wire(server), range(8000)
    for first in numbers[::2000]:
        batch = range(first, first + 2000)
        wire.all([it for i in batch for it in [f"zs.zaddex t:k scores int {i} m", f"rename t:k old:{i}"]])
    wire("del", *(f"old:{i}" for i in numbers if i % 8))
    wire("config set active-defrag-ignore-bytes 1 active-defrag-threshold-lower 0 active-defrag-cycle-min 50")
    wire("config set activedefrag yes")
    wait_until(lambda: server.client.info("stats")["active_defrag_hits"] > 1000)
    assert wire.all([f"zscore old:{i} m" for i in numbers[::8]]) == [str(i) for i in numbers[::8]]
    wire("flushall")
    wait_until(lambda: holds_nothing(server))
