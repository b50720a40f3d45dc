"""The row for a server whose writes are paused, for each reason that it can have."""

from launch import wait_until
from stalls import require_in_time
from wire import OK, Wire, now, replica_of, waiter

from states.atomic import AtomicMigration
from states.conditions import cluster_with_a_replica, frozen, info, transact
from states.members import sleep_past
from states.scene import Scene
from states.table import Row
from states.waiters import SERVED

PAUSED = Row(
    "Paused by `CLIENT PAUSE`, by a failover, by a shutdown that waits for replicas, "
    "or by the end of a slot's migration",
    expired_member="Is hidden",
    background="Waits",
    waiter="Is served when the pause ends, if this is still the key's primary",
)
# The type of the packet in which a cluster's replica asks for votes.
FAILOVER_AUTH_REQUEST = 5


def assert_paused(scene):
    # A write that gets no reply from start to end shows that the server was paused throughout.
    write = waiter(scene.server, "set {b}write 1")
    scene.assert_that_members_are_held()
    scene.waiters.assert_waiting()
    assert write.is_silent(0)


def assert_resumed(scene):
    scene.waiters.assert_all_get(SERVED)
    scene.untouched_set.wait_for_removal(scene.server)


@PAUSED.check
def client_pause(start):
    scene = Scene(start())
    scene.add_and_pause()
    assert_paused(scene)
    scene.unpause()
    assert_resumed(scene)


@PAUSED.check
def a_failover_that_waits_for_its_replica(start):
    server = start(tcp=True)
    replica, scene = replica_of(server, start), Scene(server)
    with frozen(replica):
        scene.add_and_pause()
        assert Wire(server)("failover") == OK
        scene.unpause()
        assert_paused(scene)
        assert info(server, "master_failover_state") == "waiting-for-sync"
        assert Wire(server)("failover abort") == OK
    assert_resumed(scene)


@PAUSED.check
def a_clusters_failover_that_waits_for_votes(start):
    server, replica = cluster_with_a_replica(start)
    scene = Scene(server)
    assert Wire(server)(f"debug drop-cluster-packet-filter {FAILOVER_AUTH_REQUEST}") == OK
    scene.add_and_pause()
    assert Wire(replica)("cluster failover") == OK
    wait_until(lambda: "Manual failover requested by replica" in server.log())
    scene.unpause()
    # Nothing can call this failover off. The primary gives it up after five seconds.
    try:
        assert_paused(scene)
    finally:
        require_in_time("Manual failover timed out" not in server.log())
    assert_resumed(scene)


@PAUSED.check
def a_shutdown_that_waits_for_its_replica(start):
    server = start("--shutdown-timeout 600", tcp=True)
    replica, scene = replica_of(server, start), Scene(server)
    with frozen(replica):
        scene.add_and_pause()
        shutdown = waiter(server, "shutdown")
        scene.unpause()
        assert_paused(scene)
        assert info(server, "shutdown_in_milliseconds") > 0 and shutdown.is_silent(0)
        assert Wire(server)("shutdown abort") == OK
    assert_resumed(scene)


@PAUSED.check
def the_end_of_an_atomic_migration(start):
    # On Redis, `CLIENT PAUSE` cancels a migration. So the members and the job get a time that falls in the handover.
    migration = AtomicMigration(start)
    scene = Scene(migration.source, ways=["due"])
    migration.run_until_the_handover()
    deadline = now() + 1000
    members = [scene.read_set.add(f"pxat {deadline}"), scene.untouched_set.add(f"pxat {deadline}")]
    transact(migration.source, [*members, *scene.waiters.add_jobs(due=deadline)])
    with migration.held_in_the_handover():
        require_in_time(now() < deadline)
        sleep_past(deadline)
        try:
            assert_paused(scene)
        finally:
            # The source gives up on its target after some seconds.
            require_in_time(migration.is_in_the_handover())
        migration.cancel()
        assert_resumed(scene)
