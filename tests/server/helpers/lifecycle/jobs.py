"""What the workers and the operator have been told about jobs. Each job is added once, under a name of its own."""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple


class Queue(NamedTuple):
    db: int
    key: str

    @classmethod
    def of(cls, db, key):
        """Workers move jobs from `new` to `moved`, and pop from both at once. So those two keys are one queue."""
        return cls(db, key.replace(":queue:moved", ":queue:new"))


class Delivery(NamedTuple):
    """Times are Unix milliseconds. Without a lease, the job has left its queue."""

    due: float
    asked: float
    received: float
    lease: int
    worker: str = ""


class Jobs:
    def __init__(self):
        # The queue of each job that a server has accepted.
        self.added = {}
        self.finished, self.deliveries = set(), defaultdict(list)
        # The queue of each pop whose connection broke before its reply, once for each job that it asked for.
        self.unanswered = []

    def deliver(self, job, delivery):
        self.deliveries[job].append(delivery)
        if not delivery.lease:
            self.finished.add(job)

    def check_none_given_twice(self):
        for job, deliveries in self.deliveries.items():
            assert all(delivery.due <= delivery.received for delivery in deliveries), f"{job} was early: {deliveries}"
            for first, second in pairwise(sorted(deliveries)):
                is_after_lease = first.lease and second.due >= int(first.asked) + first.lease
                assert is_after_lease, f"{job} was given out twice: {first}, {second}"

    def check_none_lost(self, still_queued):
        """A queue may lack only as many jobs as the unanswered pops on that queue can have taken along."""
        missing, allowed = defaultdict(list), Counter(self.unanswered)
        for job in self.added.keys() - self.finished - still_queued.keys():
            missing[self.added[job]].append(job)
        for queue, jobs in missing.items():
            assert len(jobs) <= allowed[queue], f"{queue} lost more than {allowed[queue]} jobs: {sorted(jobs)}"

    def start_again(self, still_queued):
        """Follows the jobs from where they are now, as `SWAPDB` may have put them in the other database."""
        self.added, self.unanswered = dict(still_queued), []
