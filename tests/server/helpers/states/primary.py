"""The rows for a primary that takes writes."""

import pytest
from wire import OK, Events, Wire, in_sync, replica_of

from states.conditions import info, transact
from states.members import ExpiringSet
from states.scene import Scene
from states.table import Row
from states.waiters import SERVED, Waiters

PRIMARY = Row("A primary", expired_member="Is removed", background="Runs", waiter="Is served")


@PRIMARY.check
def a_primary(start):
    server = start(tcp=True)
    replica, events = replica_of(server, start), Events(server, "Ez")
    read, written, untouched = (ExpiringSet(server, key) for key in ["read", "written", "untouched"])

    assert read.after_reads(server, first=[read.add()]) == "removed"
    assert written.after_a_write(server, first=[written.add()]) == "removed"
    transact(server, [untouched.add()])
    untouched.wait_for_removal(server)
    removals = [event for event in events.take() if event.startswith("zexpired")]
    assert removals == ["zexpired read", "zexpired written", "zexpired untouched"]

    waiters = Waiters(server)
    Wire(server).all(waiters.add_jobs())
    waiters.assert_all_get(SERVED)
    assert info(server, "role") == "master" and in_sync(server, replica)


IMPORT_MODE = Row(
    "In Valkey's `import-mode`",
    expired_member="Is hidden from a read, removed by a write, and visible to the import source",
    background="Waits",
    waiter="Is served",
)


@IMPORT_MODE.check
def import_mode(start):
    server = start()
    if not server.client.config_get("import-mode"):
        pytest.skip("this server has no import-mode")
    scene, as_the_source = Scene(server), ["client import-source on"]
    server("config set import-mode yes")
    transact(server, scene.additions())
    scene.waiters.assert_all_get(SERVED)

    scene.assert_that_members_are_held()
    assert scene.read_set.after_reads(server, first=as_the_source) == "shown"
    assert scene.read_set.after_a_write(server, first=as_the_source) == "shown"
    assert scene.read_set.after_a_write(server) == "removed"

    # Only this mode lets a client say that it is the source.
    assert Wire(server).all(as_the_source) == [OK] and scene.untouched_set.is_stored(server)
    server("config set import-mode no")
    scene.untouched_set.wait_for_removal(server)
