"""Paging, ranks and pops within a range, and writes on a condition. `typed_model.py` has their model."""

import random
import threading
import time
from collections import Counter

import pytest
from wire import NULL, NULL_ARRAY, Events, Line, Wire, fill, in_sync, is_error, now, replica_of, used_memory, waiter


@pytest.mark.parametrize("rev", ["", "rev"])
def test_paging_neither_skips_nor_repeats_while_the_set_changes(server, rev):
    wire, rng = Wire(server), random.Random(1)
    wire("zs.zadd", "k", *(part for number in range(1000) for part in (number % 3, f"m{number}")))
    expected, seen = wire(f"zs.zrange k 0 -1 {rev}"), []
    page = wire("zs.zafter", "k", "+inf" if rev else "-inf", "", 30, *rev.split())
    while page:
        seen += [member for member, _ in page]
        member, score = page[-1]
        wire("zs.zrem", "k", member, *rng.sample(seen, min(5, len(seen))))
        wire("zs.zadd", "k", rng.randrange(3), f"m{rng.randrange(1000)}-new{len(seen)}")
        page = wire(f"zs.zafter k {score} {member} 30 {rev}")
    assert [member for member in seen if "new" not in member] == expected


def test_missing_keys_take_the_scores_of_any_type(server):
    wire = Wire(server)
    commands = [
        "zafter k 1#2 a 5",
        "zremif k 1#2 a 3 b",
        "zaddif k 1#2 3#4 a",
        "zpoprange k 1#2 3",
        "zmrank k members 1 a",
    ]
    assert wire.all(["zs." + command for command in commands]) == [[], 0, 0, NULL_ARRAY, [NULL]]
    assert wire("exists k") == 0
    wire("zadd k 1 a")
    assert all(is_error(reply, "WRONGTYPE") for reply in wire.all(["zs." + it.replace("#", ".") for it in commands]))


def test_replicas_get_effects_and_subscribers_the_usual_events(start):
    primary = start(tcp=True)
    wire, replica = Wire(primary), replica_of(primary, start)
    wire("zs.zaddex k ex 99 1 a 2 b 3 c 4 d 5 e")
    events = Events(primary)
    steps = {
        "zaddif k 1 9 a": 1,
        "zaddif k 1 8 a": 0,
        "zaddif k 9 9 a": 1,
        "zttl k members 1 a": [pytest.approx(99, abs=20)],
        "zremif k 2 b 2 b 7 c 1 x": 1,
        "zpoprange k (3 5 count 9 rev": [["e", "5"], ["d", "4"]],
        "zpoprange k 4 5": NULL_ARRAY,
        "zpoprange k -inf +inf": [["c", "3"]],
    }
    assert wire.all(["zs." + step for step in steps]) == list(steps.values()) and in_sync(primary, replica)
    assert wire("zs.zremif k 9 a") == 1 and in_sync(primary, replica)
    assert events.take() == ["zadd k", "zrem k", "zpopmax k", "zpopmin k", "zrem k", "del k"]
    replayed = {name.removeprefix("cmdstat_zs.") for name in replica.client.info("commandstats") if "zs." in name}
    assert replayed == {"zaddex", "zadd", "zrem", "zremrangebyrank"}


@pytest.mark.parametrize(("kind", "rest"), [("float", ""), ("int#-float#seq", "#0.1")])
def test_withlease_gives_the_score_that_the_job_now_has(server, kind, rest):
    wire, started = Wire(server), now()
    worker = waiter(server, "zs.bzpopdue q 0 withlease lease 60000", protocol=3)
    wire(f"zs.zaddex q scores {kind} 1{rest} a 2{rest} b 3{rest} c")
    ((job, _, lease),) = worker.read()
    assert job == "a" and lease == worker("zs.zscore q a") and isinstance(lease, Line) == (kind == "float")
    leased = wire("zs.zpopdue q count 5 lease 60000 withlease")
    assert leased == [[job, f"{due}{rest}", wire(f"zs.zscore q {job}")] for job, due in [("b", 2), ("c", 3)]]
    assert started <= int(leased[0][2].removesuffix(rest)) - 60_000 <= now()
    assert wire(f"zs.zremif q {leased[0][2]} b {leased[1][1]} c") == 1


def test_a_job_that_is_handed_back_wakes_a_waiter(server):
    wire = Wire(server)
    wire("zs.zadd q 1 job")
    ((_, _, lease),) = wire("zs.zpopdue q lease 900000 withlease")
    worker = waiter(server, "zs.bzpopdue q 0")
    assert wire(f"zs.zaddif q {lease} 5 job") == 1 and worker.read() == [["job", "5"]]


def test_a_full_server_lets_workers_go_on_and_refuses_a_store(server):
    wire = Wire(server)
    fill(server, "q", 50_000)
    server("config", "set", "maxmemory", used_memory(server) - 400_000)
    ((job, _, lease),) = wire("zs.zpopdue q lease 9000 withlease")
    assert wire.all([f"zs.zaddif q {lease} 7 {job}", f"zs.zremif q 7 {job}"]) == [1, 1]
    assert len(wire("zs.zpoprange q 0 9")) == len(wire("zs.zcombine union 2 q q limit 0 1")) == 1
    assert is_error(wire("zs.zcombinestore out union 1 q limit 0 1"), "OOM")


def test_a_slow_worker_cannot_finish_a_job_that_has_gone_to_another_or_been_scheduled_again(server):
    slow, other = Wire(server), Wire(server)
    other("zs.zadd q 1 job")
    ((_, _, first),) = slow("zs.zpopdue q lease 5 withlease")
    ((_, _, second),) = other("zs.bzpopdue q 0 lease 900000 withlease")
    assert slow.all([f"zs.zaddif q {first} {int(first) + 5000} job", f"zs.zremif q {first} job"]) == [0, 0]
    slow("zs.zadd q 2 job")
    assert other.all([f"zs.zremif q {second} job", "zs.zpopdue q"]) == [0, [["job", "2"]]]


@pytest.mark.parametrize("kind", ["float", "int#seq"])
def test_leases_of_one_job_differ_also_within_a_millisecond(server, kind):
    wire, take = Wire(server), "zs.zpopdue q lease 60000 withlease"
    jobs = ["again", "again", "other", "again"]
    steps = [step for job in jobs for step in [f"zs.zaddex q scores {kind} 1 {job}", take]]
    leases = [int(reply[0][2]) for reply in wire.all(["multi", *steps, "exec"])[-1][1::2]]
    assert [lease - leases[0] for lease in leases] == [0, 1, 0, 2]

    for _ in range(20):
        wire("del q")
        workers = [waiter(server, "zs.bzpopdue q 0 lease 60000 withlease") for _ in range(2)]
        wire(f"zs.zaddex q scores {kind} 1 job"), wire(f"zs.zaddex q scores {kind} 2 job")
        first, second = (worker.read()[0][2] for worker in workers)
        assert wire.all([f"zs.zremif q {first} job", f"zs.zremif q {second} job"]) == [0, 1]


@pytest.mark.parametrize("kind", ["float", "int#-seq"])
def test_a_job_that_is_leased_very_often_makes_no_other_lease_longer(start, kind):
    server = start(tcp=True)
    replica, wire = replica_of(server, start), Wire(server)
    lease_again = [f"zs.zaddex q scores {kind} 1 hot", "zs.zpopdue q lease 60000 withlease"]
    others = " ".join(f"2 job{number}" for number in range(5000))
    all_at_once = [f"zs.zadd q 1 hot {others}", "zs.zpopdue q count 9999 lease 60000 withlease"]
    elsewhere = ["zs.zadd r 1 job", "zs.zpopdue r lease 60000 withlease"]
    replies = wire.all(["multi", *lease_again * 500, *all_at_once, *elsewhere, "exec"])[-1]

    first_end = int(replies[1][0][2])
    assert [int(end) - first_end for _, _, end in replies[-3]] == [500] + [0] * 5000
    assert int(replies[-1][0][2]) - first_end <= 1
    assert wire("zs.zscore q hot") == replies[-3][0][2] and in_sync(server, replica)


def test_the_queue_recipe_finishes_each_job_once_with_slow_and_dying_workers(server):
    jobs, lease_ms = [f"job:{number}" for number in range(150)], 30
    leases, finished, refused = {}, [], []
    server("zs.zadd", "jobs", *(part for job in jobs for part in (now(), job)))

    def work(seed):
        wire, rng = Wire(server), random.Random(seed)
        while wire("zs.zcard jobs"):
            reply = wire(f"zs.bzpopdue jobs 0.05 lease {lease_ms} withlease")
            if reply == NULL_ARRAY:
                continue
            ((job, _, lease),) = reply
            leases.setdefault(job, []).append(int(lease))
            kind, granted = rng.choice(["quick"] * 3 + ["extends", "slow", "dies"]), int(lease)
            if kind == "dies":
                wire.close()
                wire = Wire(server)
                continue
            if kind == "extends" and wire(f"zs.zaddif jobs {lease} {granted + 3 * lease_ms} {job}"):
                lease = granted + 3 * lease_ms
            if kind != "quick":
                time.sleep(2 * lease_ms / 1000)
            (finished if wire(f"zs.zremif jobs {lease} {job}") else refused).append((job, granted))

    workers = [threading.Thread(target=work, args=[seed]) for seed in range(8)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    assert Counter(job for job, _ in finished) == Counter(jobs)
    # Only the last worker to get a job could finish it, and all that were refused had been overtaken.
    assert all(granted == max(leases[job]) for job, granted in finished)
    assert refused and all(granted < max(leases[job]) for job, granted in refused)
