"""Waiters in the states of a live server. Where a native command can do the same, it is the control."""

import signal
import threading
import time
from contextlib import suppress

import pytest
import redis
from features import has_client_no_touch, require, runs_a_woken_command_again
from launch import wait_until
from wire import (
    NULL_ARRAY,
    OK,
    Events,
    Line,
    Wire,
    cluster_of,
    holds_nothing,
    in_sync,
    is_error,
    now,
    replica_of,
    used_memory,
    waiter,
)

# How to wait for a job in {b}q, and the prefix of the commands that work on that set.
WAYS = {
    "native": ("bzpopmin {b}q 0", ""),
    "ours": ("zs.bzpopmin {b}q 0", "zs."),
    "due": ("zs.bzpopdue {b}q 0", "zs."),
    "many": ("zs.bzmpop 0 1 {b}q min", "zs."),
    "move": ("zs.bzmove {b}q {b}done min 0", "zs."),
    "plain": ("bzpopmin {b}q 0", ""),
}
OURS = [way for way in WAYS if way != "native"]


def prepare(server, way):
    server("flushall sync")
    server("config", "set", "zs.takeover", "*" if way == "plain" else "")
    return WAYS[way]


def outcome(reply):
    """The job, or the kind of error."""
    return reply.text[1:].split()[0] if is_error(reply) else "job" if "'a'" in str(reply) else reply


def blocked_id(server):
    (number,) = [client["id"] for client in server.client.client_list() if "b" in client["flags"]]
    return number


def test_a_shutdown_that_waits_for_a_replica_saves_while_jobs_come_due(start):
    primary = start("--save 9999 1", tcp=True)
    replica, first, taken = replica_of(primary, start), now(), []
    primary("zs.zadd", "q", *(arg for i in range(2000) for arg in (first + 3 * i, i)))

    def work(client):
        with suppress(redis.ConnectionError):
            while True:
                taken.append(client.execute_command("zs.bzpopdue", "q", 0))

    worker = threading.Thread(target=work, args=[primary.connect()])
    worker.start()
    replica.process.send_signal(signal.SIGSTOP)
    try:
        before = len(taken)
        wait_until(lambda: len(taken) > before + 5 and now() - float(taken[-1][0][1]) < 3 or len(taken) == 2000)
        Wire(primary).send("debug sleep 0.3")
        time.sleep(0.1)
        primary.process.send_signal(signal.SIGTERM)
        time.sleep(0.5)
    finally:
        replica.process.send_signal(signal.SIGCONT)
    assert primary.process.wait(60) == 0
    worker.join()
    primary.start()
    assert primary("zs.zcard q") == 2000 - len(taken)


@pytest.mark.parametrize("way", OURS)
def test_a_pause_that_starts_before_the_wake_holds_the_job_until_it_ends(start, way):
    server = start("--appendonly yes")
    command, prefix = prepare(server, way)
    first, second = waiter(server, command), waiter(server, command)
    Wire(server).all(["multi", prefix + "zadd {b}q 1 a", "client pause 60000 write", "exec"])
    assert first.is_silent() and server("zs.zcard {b}q") == 1
    server("client unpause")
    assert outcome(first.read()) == "job" and second.is_silent()
    server("debug loadaof")
    assert server("zs.zcard {b}q") == 0


def kill_the_waiter_and_reuse_its_memory(server):
    server("client", "kill", "id", blocked_id(server))
    Wire(server).all([("set", f"filler{size}", "x" * size) for size in range(600, 850, 10)])


def test_a_waiter_that_was_looked_at_and_then_killed_leaves_no_trace(start):
    server = start("--appendonly yes")
    Wire(server).all(["zs.zadd q 99999999999999 later", "zs.zaddex a px 1600 1 m", "zs.zaddex b px 1600 1 m"])
    wire = waiter(server, "zs.bzpopdue q 0")
    assert wire.is_silent(1.2)
    kill_the_waiter_and_reuse_its_memory(server)
    wait_until(lambda: server.client.info("zs")["zs_sets"] == 1)


def test_a_move_after_a_pause_serves_the_destinations_waiters(start):
    server = start("--appendonly yes")
    mover, first, second = (waiter(server, f"zs.{command} 0") for command in ["bzmove q d min", *["bzpopmin d"] * 2])
    Wire(server).all(["multi", "zs.zadd q 1 a", "zs.zaddex k px 500 1 m", "client pause 50 write", "exec"])
    assert [mover.read(), first.read()] == [[["a", "1"]], ["d", "a", "1"]] and second.is_silent()
    kill_the_waiter_and_reuse_its_memory(server)
    wait_until(lambda: holds_nothing(server))


@pytest.mark.parametrize("way", OURS)
def test_a_client_with_no_touch_is_served(server, way):
    require(server, has_client_no_touch)
    command, prefix = prepare(server, way)
    wire = Wire(server)
    assert wire("client no-touch on") == OK
    wire.send(command)
    wait_until(lambda: server.client.info("clients")["blocked_clients"])
    server(prefix + "zadd {b}q 1 a")
    assert outcome(wire.read()) == "job" and is_error(wire("zs.wake"), "ERR")


# What changes while a client waits, and what puts it back.
CHANGES = {
    "key": ("acl setuser u resetkeys ~other", "acl setuser u ~*"),
    "command": ("acl setuser u -@all +{}", "acl setuser u +@all"),
    "replicas": ("config set min-replicas-to-write 1", "config set min-replicas-to-write 0"),
}


@pytest.mark.parametrize("after_a_pause", [False, True])
@pytest.mark.parametrize("change", CHANGES)
def test_a_woken_client_meets_the_checks_that_a_native_one_does(server, change, after_a_pause):
    server("acl setuser u on nopass ~* +@all")
    checks_again, results = runs_a_woken_command_again(server), {}
    for way in WAYS:
        command, prefix = prepare(server, way)
        wire = waiter(server, command, username="u", password="any")
        # Redis 7.0 may abort if it serves a native waiter in a pause.
        pause = ["client pause 20 write"] * (after_a_pause and (checks_again or way != "native"))
        Wire(server).all(["multi", prefix + "zadd {b}q 1 a", CHANGES[change][0].format("ping"), *pause, "exec"])
        results[way] = outcome(wire.read()), server(prefix + "zcard {b}q")
        server(CHANGES[change][1])
    refusal = "NOREPLICAS" if change == "replicas" else "NOPERM"
    assert set(results.values()) == {(refusal, 1) if checks_again else ("job", 0)}, results


def test_a_refused_waiter_leaves_the_job_to_the_next(server):
    require(server, runs_a_woken_command_again)
    server("acl setuser u on nopass ~* +@all")
    refused, allowed = (
        waiter(server, "zs.bzpopdue q 0", username="u", password="any"),
        waiter(server, "zs.bzpopdue q 0"),
    )
    Wire(server).all(["multi", f"zs.zadd q {now() + 50} a", "acl setuser u resetkeys", "exec"])
    assert [outcome(refused.read()), outcome(allowed.read())] == ["NOPERM", "job"]


def test_a_woken_move_meets_maxmemory_as_blmove_does(server):
    waiters = [waiter(server, command) for command in ["blmove l d1 left left 0", "zs.bzmove q d2 min 0"]]
    Wire(server).all(["multi", "lpush l a", "zs.zadd q 1 a", "config set maxmemory 1", "exec"])
    native, ours = (wire.read() for wire in waiters)
    assert is_error(ours, "OOM") == is_error(native, "OOM") and server("zs.zcard q") == server("llen l")


def test_every_ending_gives_one_reply_and_counts_as_for_a_native_waiter(server):
    endings = {
        "served": lambda prefix, number: [prefix + "zadd {b}q 1 a"],
        "served in a transaction": lambda prefix, number: ["multi", prefix + "zadd {b}q 1 a", "exec"],
        "unblocked": lambda prefix, number: [f"client unblock {number}"],
        "unblocked with an error": lambda prefix, number: [f"client unblock {number} error"],
        "unblocked too late": lambda prefix, number: [prefix + "zadd {b}q 1 a", f"client unblock {number} error"],
    }
    for ending, steps in endings.items():
        results = {}
        for way in WAYS:
            command, prefix = prepare(server, way)
            server("config resetstat")
            wire = waiter(server, command)
            replies = Wire(server).all(steps(prefix, blocked_id(server)))
            reply, after = wire.read(), wire("echo next")
            stats = server.client.info("commandstats")["cmdstat_" + "zs." * (way == "plain") + command.split()[0]]
            results[way] = str([replies, outcome(reply), after, stats["calls"], stats["failed_calls"]])
        assert len(set(results.values())) == 1, (ending, results)
        assert server.client.info("zs")["zs_bytes"] == 0


def test_a_client_that_timed_out_or_left_is_given_nothing(server):
    assert Wire(server)("zs.bzpopdue q 0.01") == NULL_ARRAY
    left, killed, stays = (waiter(server, "zs.bzpopdue q 0", client_name=name) for name in ["left", "killed", "stays"])
    left.close()
    wait_until(lambda: server.client.info("clients")["blocked_clients"] == 2)
    number = next(client["id"] for client in server.client.client_list() if client["name"] == "killed")
    Wire(server).all([f"client kill id {number}", "zs.zadd q 1 a"])
    assert stays.read() == [["a", "1"]]
    killed.close()


def test_a_change_of_role_ends_every_wait(start):
    server, other = start(), start(tcp=True)
    server("zs.zadd {b}later inf a")
    waiters = [waiter(server, command) for command, _ in WAYS.values()] + [waiter(server, "zs.bzpopdue {b}later 0")]
    server("replicaof", "127.0.0.1", other.port)
    assert {outcome(wire.read()) for wire in waiters} == {"UNBLOCKED"}


def test_waiters_are_redirected_when_their_slot_moves(start):
    nodes = cluster_of(start, ["0 8191", "8192 16383"])
    waiters = [waiter(nodes[0], command) for command, _ in WAYS.values()]
    stays, target = waiter(nodes[0], "zs.bzpopdue c 0"), Wire(nodes[1])("cluster myid")
    for node in nodes[::-1]:
        assert Wire(node)(f"cluster setslot 3300 node {target}") == OK
    assert {wire.read().text for wire in waiters} == {f"-MOVED 3300 127.0.0.1:{nodes[1].port}"} and stays.is_silent()


def test_a_woken_move_does_not_make_a_destination_that_has_migrated(start):
    nodes = cluster_of(start, ["0 8191", "8192 16383"])
    source, target = map(Wire, nodes)
    source.all(["zs.zadd {b}done 1 old", "zs.zadd {b}from 1 a"])
    wire = waiter(nodes[0], WAYS["move"][0])
    target(f"cluster setslot 3300 importing {source('cluster myid')}")
    migrate = ("migrate", "127.0.0.1", nodes[1].port, "{b}done", 0, 5000)
    setslot = f"cluster setslot 3300 migrating {target('cluster myid')}"
    assert source.all(["multi", "rename {b}from {b}q", setslot, migrate, "exec"])[-1] == [OK] * 3
    assert is_error(wire.read(), "TRYAGAIN") and source("cluster getkeysinslot 3300 9") == ["{b}q"]


@pytest.mark.parametrize("way", OURS)
def test_wait_covers_what_a_woken_client_took(start, way):
    primary = start(tcp=True)
    replica, (command, prefix) = replica_of(primary, start), prepare(primary, way)
    wire = waiter(primary, command)
    assert primary("wait 1 0") == 1
    replica.process.send_signal(signal.SIGSTOP)
    try:
        primary(prefix + "zadd", "{b}q", now() + 30, "a")
        assert outcome(wire.read()) == "job" and wire("wait 1 50") == 0
    finally:
        replica.process.send_signal(signal.SIGCONT)
    assert wire("wait 1 0") == 1 and in_sync(primary, replica)


@pytest.mark.parametrize("way", WAYS)
def test_a_waiters_pop_invalidates_the_key_also_for_the_client_that_woke_it(server, way):
    command, prefix = prepare(server, way)
    wire, adder = waiter(server, command), Wire(server, protocol=3)
    adder("client tracking on bcast noloop prefix {b}q")
    assert adder(prefix + "zadd {b}q 1 a") == 1 and outcome(wire.read()) == "job"
    assert adder.read() == ["invalidate", ["{b}q"]]


def test_an_add_for_later_wakes_nobody_and_a_due_job_wakes_one(start):
    # With these settings, a key's frequency counts its uses.
    server = start("--maxmemory-policy allkeys-lfu --lfu-log-factor 0 --lfu-decay-time 0")
    waiters, events = [waiter(server, "zs.bzpopdue q 0") for _ in range(50)], Events(server, "Em")
    for key in ["q", "unwatched"]:
        Wire(server).all([f"zs.zadd {key} {now() + 3_600_000} later{i}" for i in range(20)])
    assert server("object freq q") == server("object freq unwatched")
    server("zs.zadd", "q", now() + 30, "a")
    assert outcome(waiters[0].read()) == "job" and waiters[1].is_silent()
    assert server("object freq q") == server("object freq unwatched") + 2 and events.take() == []


def test_nobody_overtakes_a_waiter(server):
    wire = waiter(server, "zs.bzpopdue q 0")
    assert Wire(server).all(["zs.zadd q 1 a", "exists q"]) == [1, 0] and wire.read() == [["a", "1"]]
    wire = waiter(server, "zs.bzpopdue q 0")
    late = [f"zs.zadd q {now() + 100} a", "debug sleep 0.15", "zs.zpopdue q"]
    assert Wire(server).all(late)[-1] == NULL_ARRAY and outcome(wire.read()) == "job"


def test_a_due_job_is_handed_out_before_the_next_command(server):
    require(server, has_client_no_touch)
    adder = Wire(server)
    assert adder("client no-touch on") == OK
    ways = [["multi", "zs.zadd k 1 a", "exec"], [("eval", "return redis.call('zs.zadd', 'k', 1, 'a')", 0)]]
    ways += [["zs.zadd j 1 a", "rename j k"], ["select 1", "zs.zadd k 1 a", "select 0", "swapdb 0 1"]]
    for way in ways:
        wire = waiter(server, "zs.bzpopdue k 0")
        assert adder.all([*way, "del k"])[-1] == 0 and wire.read() == [["a", "1"]], way
    mover, wire = Wire(server), waiter(server, "zs.bzpopdue k 0")
    mover("client no-touch on")
    mover.send("zs.bzmove from k min 0")
    wait_until(lambda: server.client.info("clients")["blocked_clients"] == 2)
    assert adder.all(["zs.zadd from 1 a", "del k"]) == [1, 0] and wire.read() == mover.read() == [["a", "1"]]


def test_a_client_with_tracking_does_not_overtake_a_waiter(server):
    wire, late = waiter(server, "zs.bzpopdue k 0"), Wire(server, protocol=3)
    assert late.all(["client tracking on", "zs.zadd k 1 a", "zs.bzpopdue k 0.05"])[-1] == Line("_")
    assert wire.read() == [["a", "1"]]


@pytest.mark.parametrize("way", OURS)
def test_a_command_that_a_pause_postponed_does_not_overtake_a_waiter(server, way):
    command, prefix = prepare(server, way)
    first = waiter(server, command)
    Wire(server).all(["multi", prefix + "zadd {b}q 1 a", "client pause 60000 write", "exec"])
    late = waiter(server, command)
    assert first.is_silent() and server("client unpause")
    assert not first.is_silent(10) and outcome(first.read()) == "job" and late.is_silent()


def test_a_replica_that_ignores_maxmemory_serves_a_move(start):
    replica = replica_of(start(tcp=True), start, "--replica-read-only no --maxmemory 1")
    wire = waiter(replica, "zs.bzmove x y min 0")
    assert replica("zs.zadd x 1 a") == 1 and wire.read() == [["a", "1"]]


def test_every_way_of_making_a_key_brings_its_jobs_to_a_waiter(server):
    Wire(server).all(["zs.zadd from 1 a", "zadd native 1 a", "copy from k", "save", "del k"])
    ways = [
        ["zs.zunionstore k 1 from"],
        ["copy from k"],
        ["copy from t", "rename t k"],
        ["copy native k", "zs.adopt k"],
    ]
    ways += [[("restore", "k", 0, server.client.dump("from"))], ["copy from k db 1", "select 1", "move k 0"]]
    ways += [["copy from t", "zs.zmove t k min"], [("eval", "redis.call('zs.zadd', 'k', 1, 'a')", 0)]]
    ways += [["debug reload nosave"]]
    for way in [*ways, ["copy from k db 1", "swapdb 0 1"]]:
        wire = waiter(server, "zs.bzpopdue k 0")
        Wire(server).all(way)
        assert not wire.is_silent(10) and wire.read() == [["a", "1"]], way


def test_waiters_that_come_and_go_leave_no_memory(start):
    # An idle server sees a timeout only this often.
    server = start("--hz 500")
    wire = Wire(server)

    def churn(batch):
        for i in range(200):
            key = f"{batch}:{i}:" + "k" * 2000
            wire.all([f"zs.zadd {key} inf a", f"zs.bzpopdue {key} 0.001", f"del {key}"])
        return used_memory(server)

    assert churn(0) + 100_000 > churn(1) and server.client.info("zs")["zs_bytes"] == 0


def test_a_waiter_under_takeover_takes_from_a_native_set_after_a_pause(start):
    server = start(module=["takeover", "*"])
    server("config set zs.takeover-new-keys no")
    for protocol, score in [(2, "1"), (3, Line(",1"))]:
        ours, plain = (waiter(server, prefix + "bzpopmin q 0", protocol=protocol) for prefix in ["zs.", ""])
        Wire(server).all(["multi", "zadd q 1 a", "client pause 20 write", "exec"])
        assert plain.read() == ["q", "a", score] and ours.is_silent()
        ours.close()


def test_serving_a_waiter_does_not_lend_its_user_to_later_scripts(start):
    server = start("--hz 500", module=["takeover", "*"])
    server("acl setuser limited on nopass ~* +@all -zadd")
    waiters = [waiter(server, "zs.bzpopdue q 0") for _ in range(8)]
    server("zs.zadd", "q", *(arg for i in range(8) for arg in (1, i)))
    assert all(wire.read() for wire in waiters)
    wire = Wire(server, username="limited", password="any")
    for depth in range(20):
        assert is_error(wire("eval", "return redis.call('zadd', 'k', 1, 'a')", 0)), depth
        Wire(server)("zs.bzpopmin other 0.001")
