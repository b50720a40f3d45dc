"""Faults of the servers themselves, shown without libzset, and what libzset does about them."""

import time

import pytest
from launch import LIBRARY
from wire import OK, Closed, Wire, build_module, in_sync, is_error, replica_of, waiter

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


@pytest.mark.parametrize("make", ["set k 1", "zs.zaddex k ex 3600 1 a"])
@pytest.mark.parametrize(
    "way",
    [
        ["move k 1", "set after 1"],
        ["multi", "move k 1", "set after 1", "select 3", "exec", "select 2"],
        [["eval", "redis.call('move', 'k', 1); redis.call('set', 'after', 1)", 0]],
    ],
)
def test_move_leaves_a_client_in_its_database(start, make, way):
    primary = start("--repl-diskless-sync-delay 0", tcp=True)
    replica, wire = replica_of(primary, start), Wire(primary)
    wire.all(["select 2", "zs.zaddex subscribes ex 3600 1 a", make, *way])
    assert sorted(wire("keys *")) == ["after", "subscribes"]
    assert wire.all(["select 1", "keys *"]) == [OK, ["k"]] and in_sync(primary, replica)
