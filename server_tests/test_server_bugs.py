"""Faults of the servers themselves, shown without libzset, and what libzset does about them."""

import time

import pytest
from launch import LIBRARY
from wire import OK, Closed, Wire, build_module, cluster_of, is_error, waiter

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
    assert is_error(native.read(), "UNBLOCKED")
    assert wire("zadd t:k 1 a") == 1 and wire("zs.info t:k")[1] == "btree"


def test_redis_88_crashes_on_no_touch_in_a_migrating_slot_without_any_module(launch):
    def start(*settings, **options):
        return launch("redis88", *settings, module=None, **options)

    source, target = cluster_of(start, ["0 8191", "8192 16383"])
    wire = Wire(source)
    setup = ["set b 1", f"cluster setslot 3300 migrating {Wire(target)('cluster myid')}", "client no-touch on"]
    assert wire.all(setup) == [OK] * 3 and crashes(source, wire, "get b")
