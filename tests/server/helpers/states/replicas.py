"""The rows for replicas. A paused primary sends no removals, so it leaves its replica with expired members."""

from launch import wait_until
from wire import OK, Wire, replica_of, waiter

from states.conditions import PAUSE, cluster_with_a_replica, info, transact
from states.members import ExpiringSet, give_the_background_time
from states.table import Row
from states.waiters import SERVED, Waiters, outcome

REPLICA = Row(
    "A replica",
    expired_member="Is visible, with no time left, until the primary's removal arrives",
    background="Starts when the replica is promoted",
    waiter="Is gone: it got `UNBLOCKED` or a redirection when the server became a replica",
)


def leave_an_expired_member(primary, replica, expiring):
    transact(primary, [expiring.add(), PAUSE])
    wait_until(lambda: expiring.is_stored(replica))


def assert_shown_until_the_removal_arrives(primary, replica, expiring, first=()):
    leave_an_expired_member(primary, replica, expiring)
    give_the_background_time()
    assert expiring.after_reads(replica, first) == "shown"
    assert Wire(replica).all([*first, f"zs.zpttl {expiring.key} members 1 expires"])[-1] == [0]
    assert info(replica, "role") == "slave"
    primary("client unpause")
    expiring.wait_for_removal(replica)


def assert_that_promotion_starts_expiry(primary, replica, expiring, promotion):
    leave_an_expired_member(primary, replica, expiring)
    assert Wire(replica)(promotion) == OK
    expiring.wait_for_removal(replica)
    assert info(replica, "role") == "master"


@REPLICA.check
def a_replica(start):
    primary = start(tcp=True)
    replica, expiring = replica_of(primary, start), ExpiringSet(primary, "set")
    assert_shown_until_the_removal_arrives(primary, replica, expiring)

    waiters = Waiters(primary)
    assert_that_promotion_starts_expiry(primary, replica, expiring, "replicaof no one")
    assert Wire(primary)(f"replicaof 127.0.0.1 {replica.port}") == OK
    assert set(waiters.outcomes().values()) == {"UNBLOCKED"}
    primary("client unpause")


@REPLICA.check
def a_clusters_replica(start):
    primary, replica = cluster_with_a_replica(start)
    expiring = ExpiringSet(primary, "set")
    assert_shown_until_the_removal_arrives(primary, replica, expiring, first=["readonly"])

    # Redis says `UNBLOCKED` and newer Valkey redirects, so a native waiter shows which is right.
    waiters, native = Waiters(primary), waiter(primary, "bzpopmin {b}native 0")
    assert_that_promotion_starts_expiry(primary, replica, expiring, "cluster failover takeover")
    expected = outcome(native)
    assert expected in ("UNBLOCKED", "MOVED") and set(waiters.outcomes().values()) == {expected}
    assert info(primary, "role") == "slave"
    primary("client unpause")


WRITABLE_REPLICA = Row(
    "A writable replica",
    expired_member="Is removed if a `ZS.` command on this replica set the deadline, and is otherwise visible",
    background="Runs for the deadlines that were set on this replica",
    waiter="Is served",
)


@WRITABLE_REPLICA.check
def a_writable_replica(start):
    primary = start(tcp=True)
    replica, primarys = replica_of(primary, start, "--replica-read-only no"), ExpiringSet(primary, "primarys")
    assert_shown_until_the_removal_arrives(primary, replica, primarys)

    leave_an_expired_member(primary, replica, primarys)
    read, written, untouched = (ExpiringSet(replica, key) for key in ["read", "written", "untouched"])
    assert read.after_reads(replica, first=[read.add()]) == "removed"
    assert written.after_a_write(replica, first=[written.add()]) == "removed"
    transact(replica, [untouched.add()])
    untouched.wait_for_removal(replica)
    # Background expiry has just run, and has passed over the member whose deadline came from the primary.
    assert primarys.after_a_write(replica) == "shown"
    primary("client unpause")

    for server_that_adds in [replica, primary]:
        waiters = Waiters(replica)
        Wire(server_that_adds).all(waiters.add_jobs())
        waiters.assert_all_get(SERVED)
    assert info(replica, "role") == "slave"
