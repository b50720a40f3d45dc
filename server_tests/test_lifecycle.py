"""Clients work at random while an operator does, in a random order, all that operators do.

The seed fixes the configuration and everyone's choices, though not how they interleave. It is bounded: each round
is a few actions, and each wait has a time limit.
"""

import os
import random
import time
from contextlib import contextmanager

import pytest
from launch import wait_until
from lifecycle.clients import ROLES, SHORT_MS, Client
from lifecycle.deployment import Deployment
from lifecycle.jobs import Delivery, Jobs
from lifecycle.operator import Operator
from test_differential import SEED
from wire import Wire

RUNS = int(os.environ.get("ZSET_LIFECYCLES", "1"))
# Names of actions, to narrow a failure down.
ONLY = os.environ.get("ZSET_ACTIONS", "").split()


@contextmanager
def clients_at_work(deployment, jobs, seed):
    clients = [Client(deployment, jobs, f"{seed} {number}", tasks) for number, tasks in enumerate(ROLES * 2)]
    for client in clients:
        client.start()

    def have_stopped():
        for node in deployment.nodes:
            waiting = [client["id"] for client in node.client.client_list() if "b" in client["flags"]]
            Wire(node).all(["client unpause", *(f"client unblock {number}" for number in waiting)])
        return not any(client.is_alive() for client in clients)

    try:
        yield
    finally:
        for client in clients:
            client.stopping.set()
        deployment.check_alive()
        try:
            wait_until(have_stopped, 60)
        finally:
            deployment.check_alive()
    for client in clients:
        if client.failure:
            raise client.failure
    assert all(client.answered for client in clients)


def queued_jobs(deployment):
    """Scanning also deletes the keys whose TTL has passed."""
    queued = set()
    for node in deployment.primaries():
        for db in deployment.databases:
            client = node.connect(db=db)
            for key in client.scan_iter(count=1000):
                if b":queue:" in key:
                    queued.update(job.decode() for job in client.execute_command("zs.zunion", 1, key))
    return queued


@pytest.mark.parametrize("run", range(RUNS))
@pytest.mark.parametrize("topology", ["replicated", "cluster"])
def test_nothing_is_lost_whatever_the_operator_does(name, start, topology, run):
    if topology == "cluster" and os.environ.get("ZSET_VALGRIND"):
        pytest.skip("three servers under valgrind cannot keep up with the clients")
    seed = f"{SEED} {name} {topology} {run}"
    rng = random.Random(seed)
    deployment, jobs = Deployment(start, rng, topology == "cluster"), Jobs()
    print(f"seed {seed}, takeover {deployment.takeover}:", *deployment.settings)
    operator = Operator(deployment, rng)
    harmless = operator.harmless_actions()
    rng.shuffle(harmless)
    rounds = [(harmless[0::2], False), (harmless[1::2], False)]
    rounds += [([*rng.sample(harmless, 1), *operator.destructive_actions()], True)]
    rng.shuffle(rounds)

    for number, (actions, may_lose_jobs) in enumerate(rounds):
        with clients_at_work(deployment, jobs, f"{seed} {number}"):
            for action in actions:
                time.sleep(0.05 + rng.random() / 5)
                if not ONLY or action.__name__ in ONLY:
                    print(action.__name__)
                    action()
        time.sleep(SHORT_MS / 1000 + 0.02)
        queued = queued_jobs(deployment)
        jobs.check_none_given_twice()
        if not may_lose_jobs:
            jobs.check_none_lost(queued)
        jobs.start_again(queued)
        deployment.check_background_expiry()
        deployment.check_agreement()
        if may_lose_jobs:
            deployment.check_memory_after_flush()
            jobs.start_again(set())
    deployment.check_memory_after_flush()
    assert len(jobs.deliveries) > 50


def test_the_record_of_jobs_notices_each_kind_of_fault():
    lease = Delivery(due=0, asked=100, received=101, lease=50)
    for wrong in [lease._replace(due=149, received=149), lease._replace(due=150, received=149), lease]:
        jobs = Jobs()
        jobs.deliver("a", lease)
        jobs.deliver("a", wrong)
        with pytest.raises(AssertionError):
            jobs.check_none_given_twice()
    jobs.added = {"a", "b"}
    jobs.check_none_lost({"a", "b"})
    with pytest.raises(AssertionError):
        jobs.check_none_lost({"b"})
