"""The operator, who repeats an action until there is evidence that it took effect."""

import time
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from wire import SLOW

from lifecycle.jobs import Queue

# Most actions take effect at the first attempt. This is for a machine so busy that the workers hardly run.
SECONDS_TO_TAKE_EFFECT = 60 * SLOW


class Action(NamedTuple):
    """`attempt` takes the operator, leaves the deployment healthy, and says how often it saw the effect."""

    name: str
    attempt: Callable
    effect: str
    may_cause: tuple


def action(effect, may_cause=()):
    """Makes an action of a function. `may_cause` has the errors that workers may get while it runs."""
    return lambda attempt: Action(attempt.__name__, attempt, effect, may_cause)


class Operator:
    def __init__(self, deployment, jobs, timeline, rng):
        self.deployment, self.jobs, self.timeline, self.rng = deployment, jobs, timeline, rng
        self.job_numbers = count()

    def perform(self, action):
        began = time.monotonic()
        for attempts in count(1):
            with self.timeline.during(action.name, action.may_cause):
                effects = int(action.attempt(self))
            seconds = time.monotonic() - began
            if effects:
                break
            assert seconds < SECONDS_TO_TAKE_EFFECT, f"{attempts} attempts at {action.name} never saw: {action.effect}"
        print(f"  {effects} x {action.effect} (attempt {attempts}, {seconds:.1f} s)")

    def errors_caused(self):
        """How many errors the workers have got from the attempt that is under way."""
        return len(self.timeline.periods[-1].errors)

    def linger(self, longest=0.15):
        time.sleep(self.rng.random() * longest)

    def any_primary(self):
        return self.rng.choice(self.deployment.primaries())

    def new_job(self, key, db=0):
        """Names a job and records it. The caller must add it, on a connection that fails on any error."""
        job = f"operator:{next(self.job_numbers)}"
        self.jobs.added[job] = Queue.of(db, key)
        return job
