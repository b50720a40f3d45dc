"""The rows for a server that refuses a waiter's command, although it let that client start to wait.

A waiter is checked either by the server's wake-up, straight after the command that brought its job, or later by the
module's timer. A scene's pause leads to the timer. Where one command starts the state, the wake-up is checked too.
"""

from launch import wait_until
from wire import OK, Wire, cluster_of, is_error

from states.conditions import PAUSE, info, transact
from states.scene import Scene
from states.table import Row
from states.waiters import SERVED, Waiters

FOOTNOTE = (
    "¹ These errors need Redis 7.2 or later, or Valkey. Redis 7.0 checks nothing when it wakes its own waiters, "
    "so the module serves its waiters there too. "
    "While the cluster is down, every server soon sends `CLUSTERDOWN` to all its waiters."
)


def refused_with(error, server):
    """What a waiter gets, given the footnote. Valkey reports itself as Redis 7.2."""
    return SERVED if info(server, "redis_version").startswith("7.0.") else error


def check_state(server, *, enter, leave, error, pops_are_refused=True):
    """`enter` and `leave` are the commands that make the server refuse writes with `error`, and take them again."""
    move = refused_with(error, server)
    pops = move if pops_are_refused else SERVED

    scene = Scene(server)
    scene.add_and_pause(enter)
    scene.unpause_and_assert_that_expiry_runs()
    scene.waiters.assert_all_get(pops, move=move)
    assert is_error(Wire(server)("set write 1"), error)
    assert Wire(server).all([leave, "flushdb"]) == [OK, OK]

    waiters = Waiters(server)
    transact(server, [*waiters.add_jobs(), enter])
    waiters.assert_all_get(pops, move=move)
    assert is_error(Wire(server)("set write 1"), error)
    assert Wire(server)(leave) == OK


OVER_MAXMEMORY = Row(
    "Over `maxmemory`",
    expired_member="Is removed",
    background="Runs",
    waiter="Is served, but gets `OOM` if its command is a move ¹",
)


@OVER_MAXMEMORY.check
def over_maxmemory(start):
    setting = "config set maxmemory"
    check_state(start(), enter=f"{setting} 1", leave=f"{setting} 0", error="OOM", pops_are_refused=False)


REFUSING_WRITES = Row(
    "Refusing writes, because of too few replicas, a failed save or a cluster that is down",
    expired_member="Is removed, if the server lets the command run",
    background="Runs",
    waiter="Gets that error, and the job stays ¹",
)


@REFUSING_WRITES.check
def too_few_replicas(start):
    setting = "config set min-replicas-to-write"
    check_state(start(), enter=f"{setting} 1", leave=f"{setting} 0", error="NOREPLICAS")


@REFUSING_WRITES.check
def a_failed_save(start):
    server = start("--save 9999 1 --stop-writes-on-bgsave-error no")
    # A save cannot put its file in the place of a folder.
    (server.folder / "dump.rdb").mkdir()
    server("bgsave")
    wait_until(lambda: info(server, "rdb_last_bgsave_status") == "err")
    setting = "config set stop-writes-on-bgsave-error"
    check_state(server, enter=f"{setting} yes", leave=f"{setting} no", error="MISCONF")


def is_cluster_down(server):
    return "cluster_state:fail" in Wire(server)("cluster info")


def take_the_cluster_down(server):
    """One slot without an owner is enough. The keys' slot stays with this node."""
    assert Wire(server)("cluster delslots 0") == OK
    wait_until(lambda: is_cluster_down(server))


@REFUSING_WRITES.check
def the_cluster_down_with_reads_allowed(start):
    (server,) = cluster_of(start, ["0 16383"], "--cluster-allow-reads-when-down yes")
    scene = Scene(server)
    scene.add_and_pause()
    # The server's cron would send the waiters away before the module had tried them.
    assert Wire(server)("debug pause-cron 1") == OK
    take_the_cluster_down(server)
    scene.unpause_and_assert_that_expiry_runs()
    scene.waiters.assert_all_get(refused_with("CLUSTERDOWN", server))
    assert is_cluster_down(server)
    assert Wire(server)("debug pause-cron 0") == OK


@REFUSING_WRITES.check
def the_cluster_down(start):
    (server,) = cluster_of(start, ["0 16383"])
    scene = Scene(server)
    scene.add_and_pause("set {b}control 1 px 1")
    take_the_cluster_down(server)
    # The server's cron sends away all waiters, on Redis 7.0 too.
    scene.waiters.assert_all_get("CLUSTERDOWN")
    assert is_error(Wire(server)(f"zs.zscore {scene.read_set.key} expires"), "CLUSTERDOWN")
    assert scene.untouched_set.is_stored(server)
    scene.unpause()
    # The server goes on expiring its own keys.
    wait_until(lambda: info(server, "expired_keys") == 1)
    scene.untouched_set.wait_for_removal(server)
    assert is_cluster_down(server)


DENYING_THE_USER = Row(
    "No longer allowing the waiter's user its command or its key",
    expired_member="",
    background="",
    waiter="Gets `NOPERM`, and the job stays ¹",
)


def check_denial(server, rules):
    for then in [[], [PAUSE]]:
        assert Wire(server).all(["flushdb", "acl setuser worker on nopass ~* +@all"]) == [OK, OK]
        waiters = Waiters(server, username="worker", password="any")
        transact(server, [*waiters.add_jobs(), f"acl setuser worker {rules}", *then])
        server("client unpause")
        waiters.assert_all_get(refused_with("NOPERM", server))
        assert is_error(waiters.wires["pop"]("zs.bzpopmin {b}pop 0.01"), "NOPERM")


@DENYING_THE_USER.check
def a_denied_command(start):
    check_denial(start(), "-@all")


@DENYING_THE_USER.check
def a_denied_key(start):
    check_denial(start(), "resetkeys ~other")
