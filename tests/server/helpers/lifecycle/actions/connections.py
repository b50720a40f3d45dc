"""Pausing, unblocking and killing the workers."""

import time

from lifecycle.deployment import BUSY_TAG
from lifecycle.errors import DISCONNECTED, UNBLOCKED, StrictWire
from lifecycle.operator import action


def workers_in(client_list):
    """The workers in a reply to `CLIENT LIST`, each as a dictionary of its fields."""
    clients = [dict(field.split("=", 1) for field in line.split()) for line in client_list.splitlines()]
    return [client for client in clients if client["user"] == "worker"]


def is_blocked(worker):
    return "b" in worker["flags"]


def is_in_blocking_command(worker):
    return worker["cmd"].removeprefix("zs.").startswith("bz")


def job_for_waiters(operator, queue):
    """A new job for one of the queues on which workers wait longest, and the command that adds it."""
    key = f"{BUSY_TAG}:queue:{queue}"
    job = operator.new_job(key)
    return job, "zs." + operator.deployment.job_command(key, 0, job)


@action("a command was held until a pause ended")
def pause_all(operator):
    wire, ms = StrictWire(operator.any_primary()), operator.rng.randrange(10, 150)
    began = time.monotonic()
    wire(f"client pause {ms} all")
    wire("ping")
    return time.monotonic() - began >= ms / 1000


@action("a worker's write was held by a pause")
def pause_writes(operator):
    wire = StrictWire(operator.any_primary())
    wire("client pause 60000 write")
    operator.linger(0.3)
    workers = workers_in(wire("client list"))
    wire("client unpause")
    return sum(is_blocked(worker) and not is_in_blocking_command(worker) for worker in workers)


@action("a waiter was served with a job that came as a pause began")
def pause_in_transaction(operator):
    """The pause starts between a key's being made and its waiters' being woken."""
    wire, waiters_for = StrictWire(operator.deployment.owner_of(BUSY_TAG)), {}
    for queue in ["new", "due", "new"]:
        job, add = job_for_waiters(operator, queue)
        client_list, *_ = wire.all(["multi", "client list", add, "client pause 30 write", "exec"])[-1]
        waiters = [
            worker for worker in workers_in(client_list) if is_blocked(worker) and is_in_blocking_command(worker)
        ]
        waiters_for[job] = {worker["name"] for worker in waiters}
        time.sleep(0.04)
        operator.linger(0.04)
    wire("client unpause")
    deliveries = operator.jobs.deliveries
    return sum(given.worker in waiters for job, waiters in waiters_for.items() for given in deliveries.get(job, []))


@action("a waiter was unblocked", may_cause=UNBLOCKED)
def unblock_workers(operator):
    wire, unblocked = StrictWire(operator.deployment.owner_of(BUSY_TAG)), 0
    for _ in range(10):
        ids = [worker["id"] for worker in workers_in(wire("client list"))]
        unblocks = [f"client unblock {number} {operator.rng.choice(['timeout', 'error'])}" for number in ids]
        # A worker that this job has just served is still blocked, as far as the server knows.
        _, add = job_for_waiters(operator, operator.rng.choice(["new", "due"]))
        unblocked += sum(wire.all([add, *unblocks])[1:])
        operator.linger(0.02)
    return unblocked


@action("a waiter was killed", may_cause=DISCONNECTED)
def kill_workers(operator):
    killed = 0
    for _ in range(4):
        wire = StrictWire(operator.any_primary())
        victims = [worker for worker in workers_in(wire("client list")) if operator.rng.random() < 0.4]
        # The list is taken again in the same pipeline, as a worker is blocked only for a moment.
        client_list, *replies = wire.all(["client list", *(f"client kill id {worker['id']}" for worker in victims)])
        waiting = {worker["id"] for worker in workers_in(client_list) if is_blocked(worker)}
        killed += sum(reply for worker, reply in zip(victims, replies, strict=True) if worker["id"] in waiting)
        operator.linger(0.05)
    return killed
