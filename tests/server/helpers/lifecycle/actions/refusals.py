"""Making a primary refuse the workers' commands for a while."""

from lifecycle.actions.connections import job_for_waiters
from lifecycle.deployment import BUSY_TAG
from lifecycle.errors import DENIED, OUT_OF_MEMORY, TOO_FEW_REPLICAS, StrictWire
from lifecycle.operator import action

DENIALS = ["resetkeys ~*:timed:*", "-zs.bzpopdue -zs.bzpopmin -zs.bzmove", "-bzpopmin -bzmpop"]


@action("a worker was denied a command or a key", may_cause=DENIED)
def change_acl(operator):
    wire = StrictWire(operator.deployment.owner_of(BUSY_TAG))
    wire(f"acl setuser worker {operator.rng.choice(DENIALS)}")
    # This wakes a waiter that may no longer take it.
    _, add = job_for_waiters(operator, "new")
    wire(add)
    operator.linger()
    wire("acl setuser worker ~* +@all")
    return operator.errors_caused()


def refuse_writes(operator, setting):
    """No server can live in two bytes, and none here has two replicas."""
    wire = StrictWire(operator.any_primary())
    wire(f"config set {setting} 2")
    operator.linger()
    wire(f"config set {setting} 0")
    return operator.errors_caused()


@action("a write was refused for lack of memory", may_cause=OUT_OF_MEMORY)
def exceed_memory(operator):
    return refuse_writes(operator, "maxmemory")


@action("a write was refused for lack of replicas", may_cause=TOO_FEW_REPLICAS)
def demand_replicas(operator):
    return refuse_writes(operator, "min-replicas-to-write")
