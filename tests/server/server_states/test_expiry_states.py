"""Expiring members in the states of a live server. A key's own TTL is the control."""

import time

import pytest
from features import has_a_clock_in_scripts, has_cluster_migrateslots, has_import_mode, require
from launch import wait_until
from stalls import require_in_time, tried_again_if_too_slow
from wire import (
    NULL,
    OK,
    SLOW,
    Events,
    Line,
    Wire,
    build_module,
    cluster_of,
    fill,
    holds_nothing,
    in_sync,
    is_error,
    now,
    replica_of,
    used_memory,
)

SPIN = """local function spin(ms)
    local ends = os.clock() + ms / 1000
    while os.clock() < ends do end
end
"""
# For servers whose scripts have no clock.
COUNT = "local function spin(ms) for i = 1, ms * 250000 do end end "


def held(server):
    return server.client.info("zs")


@tried_again_if_too_slow
def test_a_slots_new_owner_expires_nothing_until_it_owns_it(start):
    require(start(module=None), has_cluster_migrateslots)
    nodes = cluster_of(start, ["0 8191", "8192 16383"])
    source, target = map(Wire, nodes)
    source.all([f"set {{b}}{i} x" for i in range(8)])
    source.all(["zs.zaddex {b}z px 1200 1 renewed 2 left", "hsetex {b}h px 1200 fields 1 renewed 1"])
    source.all(["config set rdb-key-save-delay 200000", "zs.zaddex {c}z px 1200 1 a", "zs.zadd {c}z 1 stays"])
    target("zs.zaddex {a}z px 500 1 a")
    assert source(f"cluster migrateslots slotsrange 3300 3300 7365 7365 node {target('cluster myid')}") == OK
    time.sleep(0.6)
    renewals = ["zs.zpexpire {b}z 900000 members 1 renewed", "hpexpire {b}h 900000 fields 1 renewed"]
    renewed, control = source.all(renewals)
    require_in_time(control == [1])
    assert renewed == [1]
    wait_until(lambda: target("dbsize") == 0)
    require_in_time(is_error(target("exists {b}z"), "MOVED"))
    wait_until(lambda: not is_error(target("exists {b}z")))
    assert target.all(["zs.zrange {b}z 0 -1", "hkeys {b}h", "zs.zrange {c}z 0 -1"]) == [["renewed"]] * 2 + [["stays"]]
    wait_until(lambda: holds_nothing(nodes[0]))


@tried_again_if_too_slow
def test_a_writable_replica_leaves_its_primarys_keys_and_members_alone(start):
    primary = start(tcp=True)
    replica, wire = replica_of(primary, start, "--replica-read-only no"), Wire(primary)
    adds = [f"zs.zaddex k px {700 * SLOW} 1 m", "zs.zadd k 2 stays", f"zs.zaddex j px {500 * SLOW} 1 m"]
    wire.all(["multi", *adds, f"pexpire k {500 * SLOW}", "exec"])
    assert in_sync(primary, replica)
    wire.send("multi", "persist k", "zs.zpersist j members 1 m", f"debug sleep {1.2 * SLOW}", "exec")
    time.sleep(0.8 * SLOW)
    score, replies = replica("zs.zscore j m"), [wire.read() for _ in range(5)][-1]
    require_in_time(replies[0] == 1)
    assert score == b"1" and replies == [1, [1], OK]
    wait_until(lambda: replica("zs.zrange k 0 -1") == [b"stays"])
    assert in_sync(primary, replica) and replica("zs.zcard j") == 1


@tried_again_if_too_slow
def test_a_read_in_a_transaction_does_not_make_a_writable_replica_expire_its_primarys_key(start):
    primary = start(tcp=True)
    replica, wire = replica_of(primary, start, "--replica-read-only no"), Wire(primary)
    wire.all(["multi", "zs.zadd k 1 a", f"zs.zaddex k px {300 * SLOW} 2 b", f"pexpire k {800 * SLOW}", "exec"])
    assert in_sync(primary, replica)
    wire.send("multi", "persist k", f"debug sleep {1.3 * SLOW}", "exec")
    time.sleep(0.35 * SLOW)
    Wire(replica).all(["multi", "zs.zscore k a", "exec"])
    require_in_time([wire.read() for _ in range(4)][-1] == [1, OK])
    wait_until(lambda: in_sync(primary, replica), 10)
    assert replica("zs.zrange k 0 -1") == [b"a"]


def test_noloop_tracking_hears_of_an_expiry_that_the_clients_own_read_caused(server):
    wire = Wire(server, protocol=3)
    wire.all(["client tracking on bcast noloop", "zs.zadd k 2 b"])
    assert wire.all(["zs.zaddex k px 10 1 a", "debug sleep 0.02", "zs.zscore k a"])[-1] == Line("_")
    assert wire.read() == ["invalidate", ["k"]]


def test_a_writable_replica_expires_the_members_that_it_gave_deadlines(start):
    primary = start(tcp=True)
    replica = replica_of(primary, start, "--replica-read-only no")
    Wire(primary).all(["multi", "zs.zaddex mixed px 100 1 theirs", "client pause 60000 write", "exec"])
    wait_until(lambda: replica("exists mixed"))
    wire = Wire(replica)
    setup = ["zs.zaddex z px 100 5 m", "zs.zaddex mixed px 100 2 own", "set control 5 px 100", "debug sleep 0.15"]
    checks = ["zs.zscore z m", "zs.zincrby z 1 m", "get control", "incr control", "zs.zrange mixed 0 -1"]
    assert wire.all(setup + checks)[4:] == [NULL, "1", NULL, 1, ["theirs"]]

    # In the background, and wherever they go.
    wire.all(["del z", "zs.zadd a 1 m", "zs.zpexpire a 200 members 1 m", "copy a b", "copy a c", "rename b d"])
    wire.all(["move c 1", "copy a e", "zs.zmove e f min"])
    # In a transaction, so that the deadline cannot pass before it is taken away.
    wire.all(["multi", "zs.zaddex kept px 100 1 m", "zs.zpersist kept members 1 m", "exec"])
    wait_until(lambda: held(replica)["zs_sets"] == 2)
    assert sorted(wire("keys *")) == ["control", "kept", "mixed"]

    paused = ["zs.zaddex mixed px 20 0 own", "client pause 60000 write", "debug sleep 0.03"]
    assert wire.all([*paused, "zs.zrange mixed 0 -1", "zs.zcard mixed", "client unpause"])[3:5] == [["theirs"], 1]
    wire.all(["del mixed kept"])
    wait_until(lambda: holds_nothing(replica))
    primary("client unpause")


@pytest.mark.parametrize("config", ["config", "renamed"])
def test_in_import_mode_members_are_hidden_but_not_removed_and_not_hidden_from_the_importer(start, config):
    server = start("--notify-keyspace-events Ez", f"--rename-command config {config}")
    require(server, has_import_mode)
    reader, importer = Wire(server), Wire(server)
    reader.all(["zs.zaddex warm-up px 1 1 a", "debug sleep 0.01", "zs.zcard warm-up", f"{config} set import-mode yes"])
    assert importer.all(["client import-source on", "zs.zaddex z px 30 1 m", "set control 1 px 30"]) == [OK, 1, OK]
    assert importer.all(["zs.zadd z 2 past 3 stays", "zs.zpexpireat z 1 members 1 past"]) == [2, [1]]
    time.sleep(0.3)
    looks = ["zs.zscore z m", "get control", "zs.zrange z 0 -1", "pttl z"]
    assert reader.all(looks) == [NULL, NULL, ["stays"], -1]
    assert importer.all(looks) == ["1", "1", ["m", "past", "stays"], -1]
    assert importer("eval", "return redis.call('zs.zcard', 'z')", 0) == 3
    importer("subscribe __keyevent@0__:zexpired")
    reader(f"{config} set import-mode no")
    assert importer.read()[-1] == "z"


def test_the_names_of_evicted_keys_do_not_fill_the_memory(start):
    server = start("--maxmemory 8mb --maxmemory-policy allkeys-lru --latency-tracking no")
    wire, before = Wire(server), used_memory(server)
    for batch in range(40):
        keys = [f"{batch}:{i}".ljust(20, "-") + f"{hash((batch, i)):x}" * 12 for i in range(1000)]
        assert set(wire.all([f"zs.zaddex {key} ex 3600 1 a" for key in keys])) == {1}
    assert server.client.info("stats")["evicted_keys"] > 10_000
    server("flushall sync")
    assert holds_nothing(server) and used_memory(server) < before + 500_000


@pytest.mark.parametrize("then", ["del k", "unlink k", "set k x", "pexpire k 0", "flushdb", "flushall async"])
def test_what_is_kept_of_a_key_is_counted_and_goes_with_it(server, then):
    wire = Wire(server)
    wire("zs.zaddex k ex 3600 1 a")
    assert held(server)["zs_bytes"] > wire("zs.info k")[-1]
    for detour in [[], ["rename k j", "rename j k"], ["move k 1", "swapdb 0 1"], ["debug reload"]]:
        wire.all(["del k", "zs.zaddex k ex 3600 1 a", *detour, then])
        wait_until(lambda: holds_nothing(server), 5)


def test_nothing_is_kept_of_a_key_that_has_lost_its_deadlines_or_was_never_made(server):
    wire = Wire(server)
    for way in ["zs.zpersist k members 1 a", "zs.zrem k a", "zs.zunionstore k 1 k", "zs.zpopmin k", "rename j k"]:
        wire.all(["flushall sync", "zs.zaddex k ex 3600 1 a", "zs.zadd k 2 b", "zs.zadd j 1 a", way, "del j"])
        assert held(server)["zs_bytes"] == wire("zs.info k")[-1], way
    wire.all(["flushall sync", "zs.zaddex k ex 3600 1 a"])
    wire.all([("restore", "past", 1, server.client.dump("k"), "absttl"), "pexpire k 50", "save", "del k"])
    wire.all(["debug sleep 0.06", "debug reload nosave"])
    assert holds_nothing(server)


@pytest.mark.parametrize("load", ["disabled", "swapdb"])
def test_a_replica_keeps_nothing_of_the_data_that_a_full_sync_replaces(start, load):
    primary = start("--repl-diskless-sync-delay 0", tcp=True)
    replica = start(f"--repl-diskless-load {load}")
    replica("zs.zaddex old ex 3600 1 a")
    Wire(primary).all(["multi", "zs.zaddex new px 100 1 a", "client pause 60000 write", "exec"])
    replica("replicaof", "127.0.0.1", primary.port)
    wait_until(lambda: replica.client.info("replication")["master_link_status"] == "up")
    assert replica("keys *") == [b"new"] and replica("replicaof no one")
    wait_until(lambda: holds_nothing(replica))
    primary("client unpause")


@tried_again_if_too_slow
def test_time_stands_still_in_a_transaction(start):
    wire, looks = Wire(start()), ["zs.zscore z m", "exists control"]
    for steps in [[*looks, "debug sleep 0.3", *looks], ["debug sleep 0.3", *looks]]:
        wire.all(["multi", "zs.zaddex z px 250 1 m", "set control 1 px 250", "exec"])
        *_, replies = wire.all(["multi", *steps, "exec"])
        require_in_time(replies[-1] == 1)
        assert replies[-2:] == ["1", 1] and wire.all(looks) == [NULL, 0]


@pytest.mark.parametrize("ttl", [-1, 32503680000000])
@tried_again_if_too_slow
def test_time_stands_still_in_a_script_that_has_become_busy(start, ttl):
    server = start("--busy-reply-threshold 10")
    wire, spin = Wire(server), SPIN if has_a_clock_in_scripts(server) else COUNT
    look = "{redis.call('zs.zcard', 'z'), redis.call('exists', 'control')}"
    life, wait = 100 * SLOW, f"spin({300 * SLOW})"
    for script in [f"local before = {look} {wait} return {look}", f"{wait} return {look}"]:
        setup = [f"zs.zaddex z px {life} 1 m", f"set control 1 px {life}", *[f"pexpireat z {ttl}"] * (ttl > 0)]
        replies = wire.all([*setup, ("eval", spin + script, 0), "pexpiretime z", "zs.zcard z", "exists control"])
        _, control = replies[-4]
        require_in_time(control == 1)
        assert replies[-4:] == [[1, 1], ttl, 0, 0]


def test_a_counter_made_in_a_transaction_always_has_its_deadline(server):
    wire = Wire(server)
    steps = ["multi", "zs.zaddex lim nx px 1 0 m", "zs.zincrby lim 1 m", "zs.zpexpiretime lim members 1 m", "exec"]
    for _ in range(40):
        assert all(reply[2][0] > 0 for reply in wire.all(steps * 500)[4::5])


def test_a_member_and_a_key_with_one_deadline_go_in_the_same_millisecond(server):
    wire = Wire(server)
    # Redis 8.8's background deletes a key in the millisecond of its deadline, in which commands still see it.
    assert wire("debug set-active-expire 0") == OK
    rounds = 0
    while rounds < 20:
        deadline = now() + 5 * SLOW
        wire.all(["multi", f"zs.zaddex z pxat {deadline} 1 m", f"set control 1 pxat {deadline}", "exec"])
        # A busy machine can get here late. A deadline given in its own millisecond removes a member, but not a key.
        if now() >= deadline:
            continue
        rounds, theirs = rounds + 1, 1
        while theirs:
            *_, (ours, theirs) = wire.all(["multi", "zs.zcard z", "exists control", "exec"])
            assert ours == theirs


def test_deadlines_can_be_given_when_memory_is_full(server):
    wire = Wire(server)
    wire.all(["zs.zadd z 1 a 2 b", "config set maxmemory 1"])
    assert wire.all(["zs.zexpire z 100 members 1 a", "zs.zpexpire z 0 members 1 b"]) == [[1], [2]]
    assert is_error(wire("zs.zaddex z ex 100 1 c"), "OOM")


def test_another_modules_unreplicated_read_removes_nothing(start, tmp_path):
    primary = start(f"--loadmodule {build_module('caller', tmp_path)}", tcp=True)
    replica = replica_of(primary, start)
    reads = ["caller.read zs.zscore k a", "caller.read zs.zrange k 0 -1"]
    steps = ["zs.zadd k 2 b", "zs.zaddex k px 10 1 a", "debug sleep 0.02", *reads]
    assert Wire(primary).all(steps)[-2:] == [NULL, ["b"]]
    wait_until(lambda: replica("zs.zcard k") == 1)


def test_a_script_without_replication_still_replicates_what_it_expires(start):
    primary = start(tcp=True)
    replica, script = replica_of(primary, start), "redis.set_repl(redis.REPL_NONE) return redis.call(unpack(ARGV))"
    read = ("eval", script, 0, "zs.zrange", "k", 0, -1)
    assert Wire(primary).all(["zs.zadd k 2 b", "zs.zaddex k px 10 1 a", "debug sleep 0.02", read])[-1] == ["b"]
    assert in_sync(primary, replica)


def test_a_command_removes_only_the_expired_members_that_it_depends_on(server):
    commands = ["zscore k player:000000002", "zadd k 1 player:000000004", "zrem k player:000000006", "zcard k"]
    commands += ["zpersist k members 1 player:000000008", "zscan k 0", "zpopmin k", "zrevrange k 0 9", "zpopdue k"]
    commands += ["zmovemember k d members 1 player:000000010", "zmove k d max", "zaddex k ex 9 1 new"]
    # Loaded in the transaction, so that the background cannot get to it first.
    fill(server, "k", 4000)
    members = [f"player:{i:09}" for i in range(0, 4000, 2)]
    wire = Wire(server)
    *_, (_, payload) = wire.all(["multi", ("zs.zpexpire", "k", 1, "members", 2000, *members), "dump k", "exec"])
    time.sleep(0.01)
    restore = ("restore", "k", 0, payload.encode("latin-1"), "replace")
    for command in commands:
        *_, (_, before, reply, after) = wire.all(["multi", restore, "dump k", "zs." + command, "dump k", "exec"])
        assert not is_error(reply) and len(after) > 0.97 * len(before), command


def test_reads_during_a_pause_are_exact_and_copy_nothing(start):
    server = start("--latency-tracking no")
    fill(server, "k", 60_000)
    expiring = [f"player:{i:09}" for i in range(0, 60_000, 97)]
    wire = Wire(server)
    wire.all(["copy k model", ("zs.zrem", "model", *expiring)])
    reads = ["zcard {}", "zrange {} 500 900 withscores", "zrevrange {} 0 300", "zcount {} 10 900", "zstats {} 5 -5"]
    reads += ["zrank {} player:000000500", "zrank {} player:000000097", "zmscore {} player:000000097 player:000000098"]
    reads += ["ztierank {} player:000000500 dense", "zaround {} player:000000098 200 200", "zintercard 2 {} k"]
    reads += ["zrangebyscore {} 100 200 limit 50 300", "zttl {} members 1 player:000000097"]
    reads += ["zcombine union 2 {0} {0} limit 0 150", "zcombine diff 1 {} rev limit 0 300", "zafter {} 9 a 300 rev"]
    reads += ["zmrank {} rev members 2 player:000000097 player:000000098"]
    wire.all(
        ["multi", ("zs.zpexpire", "k", 1, "members", len(expiring), *expiring), "client pause 60000 write", "exec"]
    )
    time.sleep(0.01)
    size, before = wire("memory usage k"), held(server)["zs_bytes"]
    peak = server.client.info("memory")["used_memory_peak"]
    for read in reads:
        assert wire("zs." + read.format("k")) == wire("zs." + read.format("model")), read
    assert not set(expiring) & {*wire("zs.zrandmember k -2000"), *wire("zs.zscan k 0 count 2000")[1]}
    assert wire("memory usage k") == size and held(server)["zs_bytes"] < before + size // 100
    assert server.client.info("memory")["used_memory_peak"] < peak + size // 2
    wire.all(["client unpause", "del k model"])
    wait_until(lambda: holds_nothing(server))


@pytest.mark.parametrize("encoding", ["btree", "skiplist"])
def test_counts_during_a_pause_follow_each_deadline_that_passes(start, encoding):
    server = start()
    wire, first = Wire(server), now() + 500
    assert wire(f"config set zs.large-encoding {encoding}") == OK
    cohorts = [[arg for i in range(200) for arg in (i, f"{late}:{i}")] for late in range(3)]
    deadlines = [first + 100 * late for late in range(3)]
    adds = [("zs.zaddex", "k", "pxat", when, *cohort) for when, cohort in zip(deadlines, cohorts, strict=True)]
    wire.all(["multi", *adds, "client pause 60000 write", "exec"])
    while (before := now()) < deadlines[-1] + 50:
        counts, after = wire.all(["zs.zcard k", "zs.zcount k -inf +inf"]), now()
        least, most = (200 * sum(when >= moment for when in deadlines) for moment in (after + 2, before - 2))
        assert all(least <= count <= most for count in counts), (counts, before - first)
    wire("client unpause")
    wait_until(lambda: holds_nothing(server))


def test_a_set_in_which_all_have_expired_goes_at_once(start):
    primary = start(tcp=True)
    replica, events = replica_of(primary, start), Events(primary, "Ezg")
    fill(primary, "k", 30_000)
    events.take()
    expire = ("zs.zpexpire", "k", 1, "members", 30_000, *(f"player:{i:09}" for i in range(30_000)))
    *_, (_, payload, _) = Wire(primary).all(["multi", expire, "dump k", "del k", "exec"])
    time.sleep(0.01)
    steps = ["multi", ("restore", "k", 0, payload.encode("latin-1")), "zs.zscore k x", "exists k", "exec"]
    assert Wire(primary).all(steps)[-1] == [OK, NULL, 0]
    assert events.take()[-3:] == ["restore k", "zexpired k", "del k"] and in_sync(primary, replica)
