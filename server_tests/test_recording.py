"""Every change to a set is replicated and announced, and no empty set outlives its command."""

from wire import OK, Wire, in_sync, now, replica_of


def test_a_deadline_that_is_repeated_in_its_own_millisecond_removes_the_member_everywhere(start):
    primary = start(tcp=True)
    replica, wire = replica_of(primary, start), Wire(primary)
    times_hit = 0
    for _ in range(200):
        deadline = now() + 5
        repeats = [f"zs.zpexpireat k {deadline} members 1 m"] * 50
        replies = wire.all([f"zs.zaddex k pxat {deadline} 1 m", *repeats])[1:]
        while replies[-1] != [-2]:
            replies += wire.all(repeats)
        times_hit += [2] in replies
        assert wire("exists k") == 0
        if times_hit == 5:
            break
    assert times_hit == 5
    assert in_sync(primary, replica) and wire("debug reload") == OK
