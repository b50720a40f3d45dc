"""Changing the pattern, forwarding and converting lose nothing, and disturb nobody else."""

import random
import re
import time

import pytest
import servers
from launch import LIBRARY, wait_until
from takeover_keys import ON, kind
from wire import (
    NULL_ARRAY,
    OK,
    Events,
    Wire,
    build_module,
    cluster_of,
    fill,
    in_sync,
    is_error,
    replica_of,
    used_memory,
    waiter,
)

TURN_ON = "config set zs.takeover t:*"
HIDDEN_CLIENT = "--rename-command CLIENT hidden"


def becomes_ours(server, key):
    """Without a `ZS.` command, which would hurry it."""
    wait_until(lambda: Wire(server)(f"scan 0 match {key} count 9999 type zs-sorted")[1] == [key])


@pytest.mark.parametrize("settings", ["", HIDDEN_CLIENT])
@pytest.mark.parametrize(
    "arrival",
    [
        ["zadd t:q 1 a 2 b"],
        ["multi", "zadd t:q 1 a", "zadd t:q 2 b", "exec"],
        ["zunionstore t:q 1 t:ready"],
        ["zmove t:ready t:q min count 2"],
        ["rename t:ready t:q"],
        ["select 1", "zadd t:q 1 a 2 b", "move t:q 0", "select 0"],
    ],
    ids=lambda commands: commands[0].split()[0],
)
def test_native_waiters_are_served_and_others_are_not_disturbed(start, settings, arrival):
    server = start(settings, tcp=True)
    replica = replica_of(server, start)
    server("zs.zadd t:ready 1 a 2 b")
    concerned, *others = (waiter(server, it) for it in ["bzpopmin t:q 0", "bzpopmin other 0", "blpop list 0"])
    wire = Wire(server)
    wire.all([TURN_ON, *arrival])
    assert concerned.read() == ["t:q", "a", "1"]
    becomes_ours(server, "t:q")
    assert wire.all(["zadd t:new 1 a", "zs.zexpire t:new 99 members 1 a", "zrange t:q 0 -1"]) == [1, [1], ["b"]]
    assert all(other.is_silent() for other in others) and in_sync(server, replica)
    assert wire("zadd other 1 a") == 1 and others[0].read() == ["other", "a", "1"]


def test_other_kinds_of_key_wake_nobody(server):
    earlier = waiter(server, "bzpopmin other 0")
    Wire(server).all([TURN_ON, "set t:text x", "swapdb 3 4", "zadd t:set 1 a"])
    Wire(server).all([("restore", "t:copy", 0, server.client.dump("t:text")), "move t:text 1"])
    assert earlier.is_silent(0.1)


def test_new_keys_are_ours_at_once_when_the_earlier_waiters_have_gone(server):
    earlier = waiter(server, "bzpopmin other 0")
    server(TURN_ON)
    earlier.close()

    def is_ours_at_once():
        return Wire(server).all(["multi", "del t:k", "zadd t:k 1 a", "scan 0 type zs-sorted", "exec"])[-1][2][1]

    wait_until(is_ours_at_once)


@pytest.mark.parametrize(
    "arrival",
    [["zs.zaddex t:q ex 99 1 a"], ["multi", "zadd t:q 1 a", "zs.zcard t:q", "exec"], ["swapdb 0 1"]],
    ids=["direct", "transaction", "swap"],
)
def test_a_native_waiter_does_not_sleep_beside_a_set_that_cannot_wake_it(server, arrival):
    Wire(server).all(["select 1", "zs.zadd t:q 1 a"])
    earlier = waiter(server, "bzpopmin t:q 0")
    Wire(server).all([TURN_ON, *arrival])
    assert earlier.read() == NULL_ARRAY and earlier("bzpopmin t:q 0") == ["t:q", "a", "1"]


def test_commands_that_were_paused_or_queued_get_one_reply_each(server):
    wire, queued = Wire(server), Wire(server)
    queued.all(["multi", "zadd t:k 2 b"])
    wire("client pause 60000 write")
    paused = waiter(server, "bzpopmin t:q 0")
    assert wire.all([TURN_ON, "client unpause", "zadd t:q 1 a", "zadd t:k 1 a"]) == [OK, OK, 1, 1]
    assert paused.read() == ["t:q", "a", "1"] and paused.is_silent(0.2)
    assert Wire(server, 3)("zs.estimate t:k")["is-ours"] == 0
    assert Wire(server, 3)("zs.takeover status")["earlier-commands"] == 1 and queued("exec") == [1]
    becomes_ours(server, "t:k")


def test_every_new_key_is_adopted_however_long_a_transaction_stays_open(server):
    wire, queued = Wire(server), Wire(server)
    queued("multi")
    wire(TURN_ON)
    for batch in range(6):
        wire.all([f"zadd t:{batch}:{i} 1 a" for i in range(2000)])
        wire.all([command for i in range(500) for command in [f"zadd t:gone{batch}:{i} 1 a", f"del t:gone{batch}:{i}"]])
    wire("swapdb 0 1")
    assert server.client.info("zs")["zs_sets"] == 0 and queued("discard") == OK
    wait_until(lambda: server.client.info("zs")["zs_sets"] == 12_000)


def test_the_log_names_each_command_that_the_server_lacks(start):
    renamed = "--rename-command zrange myrange --rename-command geopos mypos"
    at_start, later, complete = start(renamed, module=ON), start(renamed), start(module=ON)
    assert "no command" not in later.log() + complete.log()
    assert complete.client.info("errorstats") == later.client.info("errorstats")
    later(TURN_ON)
    for server in [at_start, later]:
        assert re.findall(r"has no command (\w+)", server.log()) == ["ZRANGE", "GEOPOS"]


def test_turning_takeover_off_strands_no_waiter(start):
    server = start(module=ON)
    waiters, queued = [waiter(server, "bzmpop 0 1 t:q min") for _ in range(2)], Wire(server)
    queued.all(["multi", "zadd t:late 1 a"])
    server("zadd t:q 1 a")
    server("config", "set", "zs.takeover", "")
    events = Events(server)
    server("zadd t:q 2 b")
    assert [wire.read() for wire in waiters] == [["t:q", [["a", "1"]]], ["t:q", [["b", "2"]]]]
    assert events.take() == ["zadd t:q", "zpopmin t:q", "del t:q"]
    assert queued("exec") == [1] and kind(server, "t:late") == "native"


def test_another_modules_command_during_a_forwarded_one_is_taken_over(start, tmp_path):
    server = start(f"--loadmodule {build_module('caller', tmp_path)}", module=ON)
    wire = Wire(server)
    wire.all(["zadd t:native 1 a", "zs.release t:native", "caller.index", "zadd t:ours 1 a", "zadd t:native 2 b"])
    assert wire("zs.zrange t:index 0 -1 withscores") == ["t:native", "1", "t:ours", "1"]


@pytest.mark.parametrize(
    "change", [["zs.release t:s"], ["zs.adopt t:s"], ["zs.release t:s", "zs.takeover off"]], ids=str
)
def test_a_scan_misses_nothing_when_its_set_is_converted(start, change):
    server = start(module=ON)
    wire = Wire(server)
    fill(server, "t:s", 2000, "zadd")
    if "adopt" in change[0]:
        wire("zs.release t:s")
    seen, cursor, steps = set(), None, 0
    while cursor != "0":
        cursor, flat = wire(f"zscan t:s {cursor or 0} count 100")
        seen.update(flat[::2])
        assert int(cursor) < 10**14
        if (steps := steps + 1) == 3:
            assert wire.all(change) == [1, OK][: len(change)]
    assert len(seen) == 2000 and steps < 30


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("command", ["zunion 2 {b}a {b}b", "zunionstore {b}a 1 {b}b", "zmpop 2 {b}a {b}b min"])
def test_a_transaction_that_meets_a_migration_does_not_start(start, threads, command):
    nodes = cluster_of(start, ["0 8191", "8192 16383"], f"--io-threads {threads} --zs.takeover * --appendonly yes")
    source, target = map(Wire, nodes)
    transaction = ["multi", "zincrby {b}a 1 x", command, "exec"]
    source.all(["zadd {b}a 1 x", "zadd {b}b 1 y"])
    done = source.all(transaction)[-1]
    assert done == ["2", {"zunion": ["y", "x"], "zunionstore": 1, "zmpop": ["{b}a", [["x", "2"]]]}[command.split()[0]]]
    before = source("debug digest")
    assert source.all(["debug loadaof", "debug digest"]) == [OK, before]
    assert b"routed" not in b"".join(file.read_bytes() for file in nodes[0].folder.glob("appendonlydir/*"))

    source("zadd {b}a 1 x")
    target(f"cluster setslot 3300 importing {source('cluster myid')}")
    source(f"cluster setslot 3300 migrating {target('cluster myid')}")
    assert source("migrate", "127.0.0.1", nodes[1].port, "{b}b", 0, 5000) == OK
    assert any(is_error(reply, "TRYAGAIN") for reply in source.all(transaction)) and source("zscore {b}a x") == "1"


@pytest.mark.parametrize("pattern", ["a b*", "", "it's*", 'say "x"\n*', "é\\**"])
@pytest.mark.parametrize("at_start", [True, False])
def test_a_rewritten_configuration_starts_with_the_same_pattern(name, start, pattern, at_start):
    server = start(module=None)
    server.stop()
    config = server.folder / "config"
    quoted = "".join(f"\\x{byte:02x}" for byte in pattern.encode())
    config.write_text(
        f'port 0\nunixsocket {server.socket}\nsave ""\nenable-module-command yes\n'
        + f'loadmodule {LIBRARY} takeover "{quoted}"\n' * at_start
    )
    server.command = [str(servers.path_of(name)), str(config)]
    server.start()
    if not at_start:
        server("module", "load", str(LIBRARY), "takeover", pattern)
    for _ in range(2):
        server("config rewrite")
        server.stop()
        server.start()
        assert server("config", "get", "zs.takeover")[1] == pattern.encode()


def test_adopting_frees_the_native_set_in_the_background_and_keeps_what_eviction_knows(server):
    wire = Wire(server)
    fill(server, "k", 2000, "zadd")
    wire.all(["config set maxmemory-policy allkeys-lfu lfu-log-factor 0 lfu-decay-time 0", *["zcard k"] * 50])
    frequency = wire("object freq k")
    assert wire.all(["zs.adopt k", "object freq k", "zs.release k", "object freq k"]) == [1, frequency] * 2
    wait_until(lambda: server.client.info("memory")["lazyfreed_objects"] == 1)


def test_no_conversion_takes_a_server_past_its_memory(start):
    primary = start("--maxmemory-policy allkeys-lru --latency-tracking no --lazyfree-lazy-server-del yes", tcp=True)
    replica, wire = replica_of(primary, start, "--replica-ignore-maxmemory no"), Wire(primary)
    fill(primary, "ours", 50_000)
    fill(primary, "native", 50_000, "zadd")
    wire.all(["zadd tiny 1 a", "zs.adopt absent", "zs.release absent"])
    assert in_sync(primary, replica)

    def leave_room(size):
        memory = primary.client.info("memory")
        wire("config", "set", "maxmemory", memory["used_memory"] - memory["mem_not_counted_for_evict"] + size)

    leave_room(300_000)
    assert is_error(wire("zs.release ours"), "OOM") and kind(primary, "ours") == "ours"
    # There is no room for both forms, so the next write must not find the native one still there.
    assert wire.all(["zs.adopt native", "set next x"]) == [1, OK]
    assert primary.client.info("stats")["evicted_keys"] == 0

    wait_until(lambda: primary.client.info("memory")["lazyfree_pending_objects"] == 0)
    wire.all(["config set maxmemory 0", "zs.release native", "config set maxmemory-policy noeviction maxmemory 1"])
    assert is_error(wire("zs.adopt tiny"), "OOM") and wire("zs.adopt native") == 1

    # A replica does what its primary did, whatever room it has.
    assert in_sync(primary, replica)
    replica("config", "set", "maxmemory", used_memory(replica) + 300_000)
    assert wire.all(["config set maxmemory 0", "zs.release ours"]) == [OK, 1] and in_sync(primary, replica)


@pytest.mark.parametrize(
    ("settings", "count", "length"),
    [("", 2000, 1015), ("--zs.large-encoding skiplist", 33_000, 17), ("--zset-max-listpack-entries 9999", 3000, 4)],
    ids=["long members", "skiplist", "long listpack"],
)
def test_adopting_a_large_set_that_would_grow_is_refused_on_a_full_server(start, settings, count, length):
    server, rng = start("--latency-tracking no", settings), random.Random(1)
    wire = Wire(server)
    fill(server, "k", count, "zadd", member=lambda _: rng.randbytes(length))
    wire.all(["config set zset-max-listpack-entries 128", "zs.adopt absent"])
    # The limit is where the server is, so adopting must not make it grow.
    wire("config", "set", "maxmemory", limit := used_memory(server))
    assert (reply := wire("zs.adopt k")) == 1 or is_error(reply, "OOM")
    wait_until(lambda: server.client.info("memory")["lazyfree_pending_objects"] == 0)
    assert used_memory(server) < limit + 5000 and wire("zs.zcard k" if reply == 1 else "zcard k") == count


def test_a_handover_adopts_only_what_there_is_room_for(start):
    server = start("--maxmemory-policy allkeys-lru --latency-tracking no --zset-max-listpack-value 300")
    wire, queued = Wire(server), Wire(server)
    queued("multi")
    # A member that is too long for the tiny form makes each of these grow by over 100 bytes.
    wire.all([TURN_ON, *(f"zadd t:{i} 1 {'m' * 260}" for i in range(5000))])
    wire.close()
    server("config", "set", "maxmemory", used_memory(server) + 100_000)
    queued("discard")
    wait_until(lambda: server.client.info("zs")["zs_sets"] > 100)
    counts = [0, 1]
    while counts[-1] != counts[-2]:
        time.sleep(0.1)
        counts.append(server.client.info("zs")["zs_sets"])
    # The replies to this test take some memory too.
    assert counts[-1] < 5000 and server.client.info("stats")["evicted_keys"] < 100


@pytest.mark.parametrize("middle", [8, 1000])
@pytest.mark.parametrize("count", [4100, 33_000])
def test_an_estimate_is_not_too_low(server, count, middle):
    wire = Wire(server, 3)
    for start in range(0, count, 1000):
        pairs = [(i, f"{i:x}".ljust(middle if 600 < i < count - 600 else 8, "z")) for i in range(start, count)[:1000]]
        server("zadd", "k", *(word for pair in pairs for word in pair))
    promised = wire("zs.estimate k")["our-bytes"]
    assert wire("zs.adopt k") == 1 and wire("zs.info k")["bytes"] < 1.3 * promised
    promised = wire("zs.estimate k")["native-bytes"]
    assert wire("zs.release k") == 1 and promised / 2 < wire("memory usage k samples 0") <= promised
    assert wire("zs.estimate k maxlen 9")["native-bytes"] == 0


def test_deadlines_are_listed_and_cleared(start):
    primary = start(tcp=True)
    wire, replica, events = Wire(primary), replica_of(primary, start), Events(primary)
    fill(primary, "k", 1000)
    deadlines = {f"player:{i:09}": 4_000_000_000_000 + i for i in range(0, 1000, 7)}
    wire.all([f"zs.zpexpireat k {when} members 1 {member}" for member, when in deadlines.items()])
    listed, cursor = {}, None
    while cursor != "0":
        cursor, flat = wire(f"zs.zdeadlines k {cursor or 0} count 99")
        listed |= zip(flat[::2], flat[1::2], strict=True)
    contents, _ = wire("zs.zrange k 0 -1 withscores"), events.take()
    assert listed == deadlines and wire.all(["zs.zpersistall k"] * 2) == [len(deadlines), 0]
    assert wire.all(["zs.zdeadlines k 0", "zs.zdeadlines absent 0"]) == [["0", []]] * 2
    assert wire("zs.zrange k 0 -1 withscores") == contents and events.take() == ["zpersist k"]
    assert in_sync(primary, replica) and wire("zs.release k") == 1


def test_takeover_does_not_turn_off_over_sets_of_ours(start):
    wire = Wire(start(module=ON), 3)
    wire("zadd t:k 1 a")
    assert is_error(wire("zs.takeover off"), "ERR") and wire("zs.takeover drain") == OK
    assert wire("zs.takeover status") == {"pattern": "t:*", "new-keys": 0, "earlier-commands": 0, "sets": 1}
    assert wire.all(["zs.release t:k", "zs.takeover off", "config get zs.takeover"]) == [1, OK, {"zs.takeover": ""}]
    assert wire("zs.takeover status")["new-keys"] == 1
