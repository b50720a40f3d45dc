"""Unchanged client code under takeover."""

import math
import threading
from datetime import timedelta

import pytest
import rq
from rq.scheduler import RQScheduler


def use_every_sorted_set_method(client):
    a, b = "t:a", "t:b"
    return [
        client.zadd(a, {f"m{i}": i / 4 for i in range(300)}),
        client.zadd(b, {"m1": 0, "m2": 0, "x": 0}, nx=True),
        client.zadd(a, {"m1": 9}, gt=True, ch=True),
        client.zadd(a, {"m1": 1}, incr=True),
        client.zincrby(a, 0.1, "m2"),
        [client.zcard(a), client.zcount(a, "(1", 5), client.zlexcount(b, "-", "[m2"), client.type(a)],
        [client.zscore(a, "m2"), client.zmscore(a, ["m3", "no"]), client.zrank(a, "m9"), client.zrevrank(a, "no")],
        [client.zrange(a, 0, 3, desc=True, withscores=True), client.zrevrange(a, 0, 1)],
        [client.zrangebyscore(a, 1, 9, 2, 3, withscores=True), client.zrevrangebyscore(a, 2, 1)],
        [
            client.zrangebylex(b, "(m1", "+"),
            client.zrevrangebylex(b, "+", "-", 0, 1),
            client.zrangestore("t:c", a, 0, 9),
        ],
        [client.zunion({a: 2, b: 1}, withscores=True), client.zinter([a, b], "MAX", True), client.zdiff([b, a])],
        [client.zunionstore("t:u", [a, b]), client.zinterstore("t:i", [a, b]), client.zdiffstore("t:d", [b, a])],
        [client.zintercard(2, [a, b], 1), client.zrandmember("t:d", -2, withscores=True), sorted(client.zscan_iter(a))],
        [client.zpopmin(a), client.zpopmax(a, 2), client.bzpopmin(["t:no", a], 1), client.bzpopmax("t:no", 0.01)],
        [client.zmpop(1, [a], min=True, count=2), client.bzmpop(1, 1, [a], max=True)],
        [client.zrem(a, "m50", "no"), client.zremrangebyrank(a, 0, 4), client.zremrangebyscore(a, 20, 30)],
        [client.zremrangebylex(b, "[x", "+"), client.pipeline().zadd(b, {"y": 1}).zrange(b, 0, -1).execute()],
    ]


@pytest.mark.parametrize("protocol", [2, 3])
def test_redis_py_gets_native_results(start, protocol):
    ours, native = start(module=["takeover", "t:*"]), start(module=None)
    results = [use_every_sorted_set_method(server.connect(protocol=protocol)) for server in [ours, native]]
    assert results[0] == results[1] and ours.client.info("zs")["zs_sets"] == 6


def test_rq_completes_delayed_and_prioritised_jobs(start):
    server = start(module=["takeover", "rq:*"])
    high, low = queues = [rq.Queue(name, connection=server.client) for name in ["high", "low"]]
    late = high.enqueue_in(timedelta(seconds=2), math.factorial, 5)
    jobs = [low.enqueue(math.factorial, 3), high.enqueue(math.factorial, 4), late]
    assert server("zs.zcard", high.scheduled_job_registry.key) == 1

    scheduler = RQScheduler(queues, connection=server.client)
    scheduler._connection = server.client
    scheduler.acquire_locks()
    when_due = threading.Timer(2.1, scheduler.enqueue_scheduled_jobs)
    when_due.start()
    rq.SimpleWorker(queues, connection=server.client).work(max_jobs=3, max_idle_time=30)
    when_due.join()
    for job in jobs:
        job.refresh()
    assert [job.return_value() for job in sorted(jobs, key=lambda job: job.started_at)] == [24, 6, 120]
    assert [server("zs.zcard", queue.finished_job_registry.key) for queue in queues] == [2, 1]
    finished = {queue.finished_job_registry.key.encode() for queue in queues}
    assert set(server.client.scan_iter(_type="zset")) == set(server.client.scan_iter(_type="zs-sorted")) == finished
