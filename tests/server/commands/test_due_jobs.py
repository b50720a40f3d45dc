from stalls import require_in_time, tried_again_if_too_slow
from wire import NULL_ARRAY, SLOW, Wire, in_sync, now, replica_of, waiter


def test_due_jobs_are_popped_or_leased_earliest_first(server):
    wire, started = Wire(server), now()
    wire(f"zs.zadd q 3 c 1 a 2 b 4 d {started + 900_000} later")
    assert wire.all(["zs.zpopdue q", "zs.zpopdue q lease 60000 count 2"]) == [[["a", "1"]], [["b", "2"], ["c", "3"]]]
    assert started + 59_990 <= float(wire("zs.zscore q b")) <= now() + 60_000
    assert wire.all(["zs.zpopdue q count 9", "zs.zpopdue q", "zs.zpopdue absent"]) == [
        [["d", "4"]],
        NULL_ARRAY,
        NULL_ARRAY,
    ]
    assert wire.all(["multi", "zs.bzpopdue q 0", "exec", "zs.bzpopdue q 0.02", "zs.zcard q"])[2:] == [
        [NULL_ARRAY],
        NULL_ARRAY,
        3,
    ]


@tried_again_if_too_slow
def test_waiters_wake_when_due_also_for_an_earlier_job_and_each_job_goes_to_one(start):
    server = start("--hz 1", tcp=True)
    replica = replica_of(server, start)
    waiters = [waiter(server, "zs.bzpopdue q 0") for _ in range(2)]
    server("zs.zadd q inf never")
    waiters += [waiter(server, "zs.bzpopdue q 0 count 5 lease 900000") for _ in range(2)]
    for wire, job, delay in zip(waiters, "abc", [-5, 60, 1200], strict=False):
        due = now() + delay
        server("zs.zadd", "q", due + 500_000, "later", due, job)
        assert wire.read() == [[job, str(due)]] and due <= now()
        # Half of the longest alarm. A server that woke only by that alarm would be late in every try.
        require_in_time(now() < due + 500)
    assert waiters[3].is_silent() and server("zs.zcard q") == 3 and in_sync(server, replica)


def test_a_waiter_follows_its_key_being_replaced_and_a_pause(server):
    server("zs.zadd q inf never")
    wire = waiter(server, "zs.bzpopdue q 0")
    Wire(server).all(["multi", f"zs.zadd other {now() + 100} a", "rename other q", "client pause 60000 write", "exec"])
    assert wire.is_silent(0.3)
    server("client unpause")
    assert wire.read()[0][0] == "a"


@tried_again_if_too_slow
def test_a_waiter_skips_a_job_that_expires_before_it_is_due(start):
    server = start()
    started = now()
    server("zs.zaddex", "q", "pxat", started + 50 * SLOW, started + 100 * SLOW, "stale")
    require_in_time(now() < started + 50 * SLOW)
    server("zs.zadd", "q", started + 150 * SLOW, "fresh")
    assert Wire(server)("zs.bzpopdue q 0")[0][0] == "fresh"
