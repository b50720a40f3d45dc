"""Clients work at random while an operator does, in a random order, all that operators do.

Each server is run in each configuration of a fixed matrix. The seed fixes the other settings and everyone's choices,
though not how they interleave. An action that never takes effect fails the test, and so does an error that no action
explains. It is bounded: each round is a few actions, and each wait has a time limit.
"""

import os
import random
import time
from itertools import product

import pytest
from lifecycle import checks
from lifecycle.actions import Losses, plan_rounds
from lifecycle.clients import SHORT_MS, clients_at_work
from lifecycle.deployment import Deployment
from lifecycle.errors import EXEC_AFTER_ERRORS, EXEC_REFUSED, OUT_OF_MEMORY, UNANSWERED, Timeline, errors_in
from lifecycle.jobs import Delivery, Jobs, Queue
from lifecycle.matrix import MATRIX, Configuration
from lifecycle.operator import Operator, action
from seeds import SEED
from wire import ENCODINGS, OK, Line

# How many times the whole matrix is run, each time with other seeds.
RUNS = int(os.environ.get("ZSET_LIFECYCLES", "1"))
# Names of actions, to narrow a failure down.
ONLY = os.environ.get("ZSET_ACTIONS", "").split()


def check_after_round(deployment, jobs, losses):
    # The short deadlines and TTLs pass first, so that the data holds still while it is compared.
    time.sleep(SHORT_MS / 1000 + 0.02)
    queued = checks.queued_jobs(deployment)
    jobs.check_none_given_twice()
    if losses is Losses.NONE:
        assert not jobs.unanswered
    if losses is not Losses.ANY:
        jobs.check_none_lost(queued)
    jobs.start_again(queued)
    checks.check_background_expiry(deployment)
    checks.check_agreement(deployment)
    if losses is Losses.ANY:
        checks.check_memory_after_flush(deployment)
        jobs.start_again({})


@pytest.mark.parametrize("run", range(RUNS))
@pytest.mark.parametrize("configuration", MATRIX, ids=str)
def test_nothing_is_lost_whatever_the_operator_does(name, start, configuration, run):
    if configuration.is_cluster and os.environ.get("ZSET_VALGRIND"):
        pytest.skip("three servers under valgrind cannot keep up with the clients")
    seed = f"{SEED} {name} {configuration} {run}"
    rng = random.Random(seed)
    deployment, jobs, timeline = Deployment(start, configuration, rng), Jobs(), Timeline()
    print(f"seed {seed}:", *deployment.settings)
    operator = Operator(deployment, jobs, timeline, rng)

    for number, (actions, losses) in enumerate(plan_rounds(deployment, rng)):
        print(f"round {number}, in which {losses.value}")
        with clients_at_work(deployment, jobs, timeline, f"{seed} {number}"):
            for step in actions:
                time.sleep(0.05 + rng.random() / 10)
                if not ONLY or step.name in ONLY:
                    print(step.name)
                    operator.perform(step)
        check_after_round(deployment, jobs, losses)
    checks.check_memory_after_flush(deployment)
    assert len(jobs.deliveries) > 50


def test_the_matrix_covers_each_deployment_encoding_and_takeover():
    both = [False, True]
    # The defaults have one I/O thread, which is also what Valkey's atomic migration needs.
    for is_cluster, takeover in product(both, both):
        assert Configuration(is_cluster, "default", takeover, io_threads=1) in MATRIX
    assert {row.encoding for row in MATRIX} == {"default", *ENCODINGS}
    assert {(row.is_cluster, row.io_threads > 1) for row in MATRIX} == set(product(both, both))
    assert {(row.takeover, row.io_threads > 1) for row in MATRIX} == set(product(both, both))


@pytest.mark.parametrize(("name", "migration"), [("redis88", "import_slot"), ("valkey91", "export_slot")])
def test_the_default_cluster_migrates_atomically_where_the_server_can(start, migration):
    """The action is planned only if the server has its command, so a mistake in finding that out would be silent."""
    rng = random.Random(SEED)
    rounds = plan_rounds(Deployment(start, Configuration(is_cluster=True), rng), rng)
    assert migration in [step.name for actions, losses in rounds for step in actions if losses is Losses.NONE]


def test_an_action_is_repeated_until_it_takes_effect_and_fails_if_it_never_does(monkeypatch):
    operator, outcomes = Operator(None, Jobs(), Timeline(), None), [0, 0, 1]
    operator.perform(action("something happened")(lambda _: outcomes.pop(0)))
    assert not outcomes
    monkeypatch.setattr("lifecycle.operator.SECONDS_TO_TAKE_EFFECT", 0)
    with pytest.raises(AssertionError, match="never saw: something happened"):
        operator.perform(action("something happened")(lambda _: 0))


def test_an_error_is_expected_only_while_an_action_can_cause_it():
    timeline, full, before = Timeline(), Line("-OOM command not allowed"), time.monotonic()
    with timeline.during("exceed_memory", OUT_OF_MEMORY):
        pass
    timeline.check_expected(full, before, [])
    for error, asked in [(full, time.monotonic() + 1), (Line("-ERR OOM "), before), (UNANSWERED, before)]:
        with pytest.raises(AssertionError):
            timeline.check_expected(error, asked, [])


def test_a_transaction_hides_no_error():
    full = Line("-OOM command not allowed")
    assert errors_in([OK, [full, 1]]) == [full]
    assert errors_in([OK, full, EXEC_AFTER_ERRORS]) == [full]
    assert errors_in([OK, Line(EXEC_REFUSED + "OOM command not allowed")]) == [full]
    assert errors_in([OK, EXEC_AFTER_ERRORS]) == [EXEC_AFTER_ERRORS]


def test_the_record_of_jobs_notices_one_that_is_early_or_given_out_twice():
    lease = Delivery(due=0, asked=100, received=101, lease=50)
    for wrong in [lease._replace(due=149, received=149), lease._replace(due=150, received=149), lease]:
        jobs = Jobs()
        jobs.deliver("a", lease)
        jobs.deliver("a", wrong)
        with pytest.raises(AssertionError):
            jobs.check_none_given_twice()


def test_an_unanswered_pop_excuses_a_lost_job_only_in_its_own_queue():
    jobs, queue = Jobs(), Queue(0, "q")
    jobs.added = {"a": queue, "b": queue}
    jobs.check_none_lost({"a": queue, "b": queue})
    jobs.unanswered = [Queue(0, "other"), Queue(1, "q")]
    with pytest.raises(AssertionError):
        jobs.check_none_lost({"b": queue})
    jobs.unanswered = [queue]
    jobs.check_none_lost({"b": queue})
    with pytest.raises(AssertionError):
        jobs.check_none_lost({})
