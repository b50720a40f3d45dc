"""The rows for a cluster's node whose slot is on the move."""

from launch import wait_until
from stalls import require_in_time
from wire import OK, SLOW, Wire, cluster_of, is_error, now, waiter

from states.atomic import AtomicMigration
from states.conditions import frozen, node_id, transact
from states.members import ExpiringSet, give_the_background_time, sleep_past
from states.scene import Scene
from states.table import Row
from states.waiters import COMMANDS, SERVED, SLOT, Waiters, outcome

IMPORTING_ATOMICALLY = Row(
    "Importing the key's slot atomically",
    expired_member="Is out of reach, because the client is redirected",
    background="Leaves the key alone",
    waiter="Is redirected",
)


@IMPORTING_ATOMICALLY.check
def importing_a_slot_atomically(start):
    migration = AtomicMigration(start)
    source, target = migration.source, migration.target
    imported, own = ExpiringSet(source, "{b}imported"), ExpiringSet(target, "{a}own")
    target("config set zs.takeover *takeover")
    migration.run_until_the_handover()

    # A client cannot even start to wait on the target.
    redirection = f"MOVED {SLOT} 127.0.0.1:{source.port}"
    assert all(is_error(reply, redirection) for reply in Wire(target).all(COMMANDS.values()))

    # The source is frozen before the deadline, as it would send its own removal.
    deadline = now() + 600 * SLOW
    transact(source, [imported.add(f"pxat {deadline}")])
    transact(target, [own.add(f"pxat {deadline}")])
    wait_until(lambda: imported.is_stored(target) or now() >= deadline)
    with frozen(source):
        require_in_time(now() < deadline)
        sleep_past(deadline)
        assert is_error(Wire(target)(f"zs.zscore {imported.key} expires"), redirection)
        own.wait_for_removal(target)
        give_the_background_time()
        assert imported.is_stored(target)
    assert migration.is_streaming()
    imported.wait_for_removal(target)
    migration.run_to_the_end()


MIGRATING_KEY_BY_KEY = Row(
    "Migrating the key's slot key by key",
    expired_member="Is removed",
    background="Runs",
    waiter="Is served, or gets `TRYAGAIN` if some of its keys are missing. It gets `MOVED` once the slot has gone",
)


@MIGRATING_KEY_BY_KEY.check
def migrating_a_slot_key_by_key(start):
    nodes = cluster_of(start, ["0 8191", "8192 16383"])
    source, target = map(Wire, nodes)
    scene = Scene(nodes[0])
    with_a_missing_key = waiter(nodes[0], "zs.bzmove {b}present {b}missing min 0")
    # These are behind the scene's waiters, so no job is left for them.
    without_a_job = Waiters(nodes[0])
    assert target(f"cluster setslot {SLOT} importing {node_id(nodes[0])}") == OK
    # Valkey would hold back `CLUSTER SETSLOT` during the pause, so it goes in the transaction.
    scene.add_and_pause("zs.zadd {b}present 1 job", f"cluster setslot {SLOT} migrating {node_id(nodes[1])}")

    scene.unpause_and_assert_that_expiry_runs()
    scene.waiters.assert_all_get(SERVED)
    assert outcome(with_a_missing_key) == "TRYAGAIN" and source("zs.zcard {b}present") == 1
    assert is_error(source("exists {b}missing"), "ASK")

    keys = source(f"cluster getkeysinslot {SLOT} 100")
    assert source("migrate", "127.0.0.1", nodes[1].port, "", 0, 60_000, "keys", *keys) == OK
    for wire in [target, source]:
        assert wire(f"cluster setslot {SLOT} node {node_id(nodes[1])}") == OK
    assert set(without_a_job.outcomes().values()) == {"MOVED"}
