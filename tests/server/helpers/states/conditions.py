"""Small steps that the checks of several rows take."""

import signal
from contextlib import contextmanager
from pathlib import Path

from launch import free_port, wait_until
from wire import OK, Wire, cluster_of, in_sync, is_error

PAUSE = "client pause 600000 write"


def transact(server, commands):
    replies = Wire(server).all(["multi", *commands, "exec"])[-1]
    assert isinstance(replies, list) and not any(is_error(reply) for reply in replies), replies


def info(server, field):
    return server.client.info().get(field)


def freeze(server):
    """Stops the process. Its peers see a server that is slow to answer."""
    server.process.send_signal(signal.SIGSTOP)
    # The signal takes a moment to arrive.
    wait_until(lambda: "State:\tT" in Path(f"/proc/{server.process.pid}/status").read_text())


def thaw(server):
    server.process.send_signal(signal.SIGCONT)


@contextmanager
def frozen(server):
    try:
        freeze(server)
        yield
    finally:
        thaw(server)


def node_id(server):
    return Wire(server)("cluster myid")


def cluster_with_a_replica(start):
    """A primary that has all slots, and its replica."""
    bus = free_port()
    replica = start(f"--cluster-enabled yes --cluster-port {bus} --hz 100", tcp=True)
    (primary,) = cluster_of(start, ["0 16383"], "--repl-diskless-sync no")
    assert Wire(primary)(f"cluster meet 127.0.0.1 {replica.port} {bus}") == OK
    wait_until(lambda: Wire(replica)(f"cluster replicate {node_id(primary)}") == OK)
    assert in_sync(primary, replica)
    wait_until(lambda: "cluster_state:ok" in Wire(replica)("cluster info"))
    # A primary ignores a request for a failover from a node that it does not yet know as its replica.
    wait_until(lambda: Wire(primary)(f"cluster replicas {node_id(primary)}"))
    return primary, replica
