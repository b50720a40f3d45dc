"""Rewriting the AOF, resynchronising, failing over and restarting."""

import signal
import time

from launch import wait_until

from lifecycle.errors import CLUSTER_DOWN, DEMOTED, DISCONNECTED, LOADING, StrictWire
from lifecycle.operator import action

# A demoted primary may have to load its new primary's data.
CHANGE_OF_ROLE = DISCONNECTED + DEMOTED + LOADING
RESTART = DISCONNECTED + LOADING + CLUSTER_DOWN
WAITING_FOR_REPLICAS = "Waiting for replicas before shutting down"


@action("the AOF was rewritten")
def rewrite_aof(operator):
    node = operator.rng.choice(operator.deployment.nodes)
    operator.deployment.wait_for_rewrite(node)
    before = node.client.info("persistence")
    StrictWire(node)("bgrewriteaof")
    operator.deployment.wait_for_rewrite(node)
    after = node.client.info("persistence")
    assert after["aof_last_bgrewrite_status"] == "ok"
    return after["aof_rewrites"] - before["aof_rewrites"]


@action("the replica loaded a full copy")
def resynchronise(operator):
    primary = operator.deployment.primary
    before = primary.client.info("stats")["sync_full"]
    StrictWire(primary).all(["debug change-repl-id", "client kill type replica"])
    operator.deployment.wait_until_whole()
    return primary.client.info("stats")["sync_full"] - before


def shut_out_workers(node):
    """A writable replica would take their writes, which its primary knows nothing of."""
    node("config set replica-read-only yes")


def await_exchange_of_roles(deployment):
    wait_until(lambda: deployment.primary.client.info("replication")["role"] == "slave", 60)
    wait_until(lambda: deployment.replica.client.info("replication")["role"] == "master", 60)
    deployment.primary, deployment.replica = deployment.replica, deployment.primary
    deployment.wait_until_whole()
    return True


# A node of a cluster can hear of the demotion before the promotion, and until then knows no owner for those slots.
@action("the servers exchanged their roles", may_cause=CHANGE_OF_ROLE + CLUSTER_DOWN)
def fail_over(operator):
    deployment = operator.deployment
    shut_out_workers(deployment.primary)
    if deployment.is_cluster:
        StrictWire(deployment.replica)("cluster failover")
    else:
        StrictWire(deployment.primary)("failover")
    return await_exchange_of_roles(deployment)


@action("the servers exchanged their roles", may_cause=CHANGE_OF_ROLE)
def promote(operator):
    """A failover by hand."""
    deployment = operator.deployment
    old, new = deployment.primary, deployment.replica
    shut_out_workers(old)
    old("client pause 60000 write")
    wait_until(deployment.replica_has_caught_up, 60)
    new("replicaof no one")
    operator.linger()
    StrictWire(old).all([f"replicaof 127.0.0.1 {new.port}", "client unpause"])
    return await_exchange_of_roles(deployment)


def begin_shutdown(node):
    # Its timers are all late when it wakes, so they run in the turn in which the shutdown starts.
    StrictWire(node).send("debug sleep 0.15")
    time.sleep(0.05)
    node.process.send_signal(signal.SIGTERM)


def start_after_exit(deployment, node):
    assert node.process.wait(60) == 0, f"a server died:\n{node.crash_report()}"
    follows = node is deployment.replica and not deployment.is_cluster
    node.start(*["--replicaof", "127.0.0.1", str(deployment.primary.port)] * follows)
    deployment.wait_until_whole()


@action("a shutdown waited for the replica", may_cause=RESTART)
def restart_primary(operator):
    """The shutdown pauses writes while it waits for a replica that lags."""
    deployment = operator.deployment
    primary, lagging = deployment.primary, deployment.replica.process
    before = primary.log().count(WAITING_FOR_REPLICAS)
    deployment.wait_for_rewrite(primary)
    lagging.send_signal(signal.SIGSTOP)
    try:
        # The replica lags by this write at least, even if no worker writes meanwhile.
        primary("incr", f"{deployment.tags_of(primary)[0]}:restarts")
        operator.linger()
        begin_shutdown(primary)
        time.sleep(0.3)
    finally:
        lagging.send_signal(signal.SIGCONT)
    start_after_exit(deployment, primary)
    return primary.log().count(WAITING_FOR_REPLICAS) - before


@action("the replica came back as a new process", may_cause=RESTART)
def restart_replica(operator):
    deployment, replica = operator.deployment, operator.deployment.replica
    before = replica.client.info("server")["run_id"]
    deployment.wait_for_rewrite(replica)
    begin_shutdown(replica)
    start_after_exit(deployment, replica)
    return replica.client.info("server")["run_id"] != before
