"""What the clients have been told about jobs. Each job is added once, under a name of its own."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple


class Delivery(NamedTuple):
    """Times are Unix milliseconds. Without a lease, the job has left its queue."""

    due: float
    asked: float
    received: float
    lease: int


class Jobs:
    def __init__(self):
        self.added, self.finished, self.deliveries = set(), set(), defaultdict(list)
        # How many jobs each pop asked for whose connection broke before its reply.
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
        missing = self.added - self.finished - still_queued
        assert len(missing) <= sum(self.unanswered), f"jobs were lost: {sorted(missing)}"

    def start_again(self, still_queued):
        self.added, self.unanswered = self.added & still_queued, []
