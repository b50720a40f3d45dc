"""What must hold of the servers after a round, when the workers are at rest."""

from launch import wait_until
from wire import Wire, digest, holds_nothing

from lifecycle.errors import StrictWire
from lifecycle.jobs import Queue


def queued_jobs(deployment):
    """The queue of each job that is in one. Scanning also deletes the keys whose TTL has passed."""
    queued = {}
    for node in deployment.primaries():
        for db in deployment.databases:
            client = node.connect(db=db, decode_responses=True)
            for key in client.scan_iter(count=1000):
                if ":queue:" in key:
                    # A union reads native sets as well as ours.
                    queued |= dict.fromkeys(client.execute_command("zs.zunion", 1, key), Queue.of(db, key))
    return queued


def primary_and_replica(deployment, connect):
    primary, replica = connect(deployment.primary), connect(deployment.replica)
    if deployment.is_cluster:
        replica("readonly")
    return primary, replica


def differences(deployment):
    """What the primary and the replica hold in each key on which they disagree."""
    # A question about one of our sets is an error for a native one, and that error is part of the description.
    wires, found = primary_and_replica(deployment, Wire), {}
    for db in deployment.databases:
        wires[0](f"select {db}"), wires[1](f"select {db}")
        for key in {*wires[0]("keys *"), *wires[1]("keys *")}:
            questions = [f"debug digest-value {key}", f"pexpiretime {key}", f"zs.info {key}"]
            questions += [f"zs.zunion 1 {key} withscores", f"zs.zdeadlines {key} 0 count 9999"]
            if wires[0](questions[0]) != wires[1](questions[0]):
                found[db, key] = [wire.all(questions) for wire in wires]
    return found


def check_agreement(deployment):
    """The clients are at rest, and no key's own TTL is about to pass."""
    for node in deployment.primaries():
        node("client pause 60000 write")
    wait_until(deployment.replica_has_caught_up, 60)
    assert digest(deployment.primary) == digest(deployment.replica), f"the replica differs: {deployment.differences()}"
    for node in deployment.primaries():
        before = digest(node)
        deployment.wait_for_rewrite(node)
        for reload in ["debug loadaof"] * node.client.info("persistence")["aof_enabled"] + ["debug reload"]:
            node(reload)
            assert digest(node) == before, f"{reload} changed the data"
        node("client unpause")


def check_background_expiry(deployment):
    """A replica counts expired members until they are removed, and ZS.ZCARD on the primary removes none."""
    wires = primary_and_replica(deployment, StrictWire)
    for db in deployment.databases:
        wires[0](f"select {db}"), wires[1](f"select {db}")
        counts = [f"zs.zcard {key}" for key in wires[0]("keys *:timed:*")]
        wait_until(lambda counts=counts: wires[0].all(counts) == wires[1].all(counts))


def check_memory_after_flush(deployment):
    for node in deployment.primaries():
        node("flushall sync")
    wait_until(deployment.replica_has_caught_up, 60)
    for node in deployment.nodes:
        wait_until(lambda node=node: holds_nothing(node))
    # The server keeps some spare clients, and compiled scripts.
    limit = deployment.empty_memory + 1_500_000
    for node in deployment.primaries():
        try:
            wait_until(lambda node=node: deployment.memory(node) < limit, 10)
        except TimeoutError:
            raise AssertionError(
                f"memory did not come back: {deployment.memory(node) - deployment.empty_memory}"
            ) from None
