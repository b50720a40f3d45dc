"""Faults of the servers themselves, shown without libzset, and what libzset does about them."""

import time

import pytest
from features import runs_a_woken_command_again
from launch import LIBRARY, wait_until
from wire import (
    OK,
    Closed,
    Wire,
    build_module,
    cluster_of,
    digest,
    holds_nothing,
    in_sync,
    is_error,
    replica_of,
    waiter,
)

LOADS = "--enable-module-command yes"


def crashes(server, wire, command):
    with pytest.raises(Closed):
        wire(command)
    died = server.process.wait(60) != 0 and "BUG REPORT" in server.log()
    (server.folder / "log").write_text("It crashed, as expected.")
    return died


def modules(wire):
    return {module[1] for module in wire("module list")}


def test_valkey_crashes_on_an_unknown_setting_for_any_module_with_a_type(launch, tmp_path):
    server = launch("valkey91", LOADS, module=None)
    assert crashes(server, Wire(server), f"module loadex {build_module('minimal', tmp_path)} config minimal.flog yes")


@pytest.mark.parametrize("wrong", ["zs.packed-max-entrys 64", "zs.packed-max-entries many"])
def test_loading_with_a_wrong_setting_is_refused_and_leaves_nothing_behind(start, wrong):
    server = start(LOADS, module=None)
    wire, native = Wire(server), waiter(server, "bzpopmin t:q 0")
    before, load = modules(wire), f"module loadex {LIBRARY} config zs.takeover t:*"
    assert is_error(wire(f"{load} config {wrong}"), "ERR")
    # Long enough for any timer that was left.
    time.sleep(0.15)
    assert modules(wire) == before and native.is_silent()
    assert wire(f"{load} config zs.packed-max-entries 0") == OK and modules(wire) == before | {"zs"}
    assert wire("zadd t:q 1 a") == 1 and native.read() == ["t:q", "a", "1"]
    assert wire("zadd t:k 1 a") == 1 and wire("zs.info t:k")[1] == "btree"


@pytest.mark.parametrize("command", ["move k 1", "copy k k db 1"])
def test_valkey_leaves_a_client_in_the_destination_for_any_module_that_follows_events(launch, tmp_path, command):
    wire = Wire(launch("valkey91", f"--loadmodule {build_module('minimal', tmp_path)}", module=None))
    assert wire.all(["set k 1", command]) == [OK, 1] and " db=1 " in wire("client info")


def ways_to_send(command):
    script = f"redis.call(unpack{{{', '.join(map(repr, command.split()))}}}); redis.call('set', 'after', 1)"
    return [
        [command, "set after 1"],
        ["select 3", "multi", "select 2", command, "set after 1", "select 3", "exec", "select 2"],
        [["eval", script, 0]],
    ]


@pytest.mark.parametrize("takeover", ["", "*"])
@pytest.mark.parametrize("make", ["set k 1", "zs.zaddex k ex 3600 1 a"])
def test_move_and_copy_leave_a_client_in_its_database(start, make, takeover):
    primary = start("--appendonly yes --appendfsync always", tcp=True, module=["takeover", takeover])
    replica, wire = replica_of(primary, start), Wire(primary)
    for command, kept in [("move k 1", []), ("copy k k db 1", ["k"])]:
        for way in ways_to_send(command):
            wire.all(["flushall", "select 2", "zs.zaddex subscribes ex 3600 1 a", make, *way])
            assert sorted(wire("keys *")) == ["after", *kept, "subscribes"], way
            assert wire.all(["select 1", "keys *"]) == [OK, ["k"]]
            assert in_sync(primary, replica), way
            restarted = start("--appendonly yes", files=[primary.folder / "appendonlydir"])
            assert digest(restarted) == digest(primary), way


def test_copy_leaves_a_client_in_its_database_in_the_transaction_that_gives_the_first_deadline(start):
    primary = start(tcp=True)
    replica, wire = replica_of(primary, start), Wire(primary)
    wire.all(["set k 1", "multi", "zs.zaddex first ex 3600 1 a", "copy k k db 1", "set after 1", "exec"])
    assert sorted(wire("keys *")) == ["after", "first", "k"] and in_sync(primary, replica)


def test_a_scripts_copy_is_the_servers_own_until_a_deadline_exists(start):
    primary = start(tcp=True)
    replica = replica_of(primary, start)
    script = "redis.set_repl(redis.REPL_NONE) return redis.call('copy', 'k', 'k', 'db', 1)"
    assert Wire(primary).all(["set k 1", ("eval", script, 0)]) == [OK, 1]
    wait_until(lambda: replica("exists k"))
    assert list(replica.client.info("keyspace")) == ["db0"]


def test_a_copy_to_another_database_is_told_to_try_again_while_its_slot_migrates(start, server):
    if not server.client.config_get("cluster-databases"):
        pytest.skip("this server's clusters have one database")
    source, target = map(Wire, cluster_of(start, ["0 8191", "8192 16383"], "--cluster-databases 2"))
    source.all(["zs.zaddex {c}timed ex 3600 1 a", "set {b}k 1"])
    assert source(f"cluster setslot 3300 migrating {target('cluster myid')}") == OK
    assert is_error(source("copy {b}k {b}k db 1"), "TRYAGAIN")


def test_copying_to_another_database_keeps_a_sets_kind_and_each_users_rights(server):
    wire = Wire(server)
    wire.all(["zs.zaddex subscribes ex 3600 1 a", "zs.zadd k 1 a", "set text 1"])
    wire.all(["acl setuser denied on nopass ~* +@all -copy", "acl setuser narrow on nopass ~* +copy +keys +select"])
    denied, narrow = (Wire(server, username=user, password="any", driver_info=None) for user in ["denied", "narrow"])
    assert is_error(denied("copy text text db 1"), "NOPERM")
    assert narrow.all(["copy k k db 1", "keys text", "copy text text db 1"]) == [1, ["text"], 1]
    assert wire.all(["copy k j db 1", "select 1", "zs.zcard j", "zs.zcard k"]) == [1, OK, 1, 1]


def test_sets_that_an_aof_renames_or_moves_still_expire_in_the_background(start):
    server = start("--appendonly yes --appendfsync always")
    changes = ["zs.zaddex k px 1500 1 a", "copy k copied db 1", "copy k moved", "move moved 2", "rename k renamed"]
    Wire(server).all(["multi", *changes, "exec"])
    server.kill()
    server.start()
    wait_until(lambda: holds_nothing(server))


@pytest.mark.parametrize("brings_the_job", ["move q 1", "copy q q db 1", "swapdb 0 1"])
def test_serving_a_waiter_in_another_database_leaves_a_client_in_its_own(server, brings_the_job):
    wire, worker = Wire(server), waiter(server, "zs.bzpopdue q 0", db=1)
    wire.all(["zs.zadd q 1 job", brings_the_job])
    assert worker.read() == [["job", "1"]] and " db=0 " in wire("client info")


@pytest.mark.parametrize("command", ["zs.bzpopmin", "zs.bzpopdue"])
def test_a_waiter_whose_timeout_passes_just_after_it_is_served_gets_one_reply(server, command):
    """Redis 7.2 times such a client out, as it is not yet unblocked."""
    worker = waiter(server, f"{command} q 0.5")
    worker.send("echo next")
    Wire(server).all(["zs.zadd q 1 job", "debug sleep 0.6"])
    worker.read()
    assert worker.read() == "next"


def test_redis_7_0_calls_back_every_waiter_of_any_module_though_the_first_has_deleted_the_key(start, tmp_path):
    server = start(f"--loadmodule {build_module('waiting', tmp_path)}", module=None)
    waiters = [waiter(server, "waiting.take q") for _ in range(20)]
    server("zadd q 1 a")
    assert waiters[0].read() == 1
    assert server("waiting.tries") == (1 if runs_a_woken_command_again(server) else 20)
