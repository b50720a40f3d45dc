"""Every change to a set is replicated and announced, and no empty set outlives its command."""

import pytest
from launch import TEST_BUILD
from wire import OK, Closed, Events, Wire, digest, in_sync, is_error, now, replica_of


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


def test_a_write_counts_no_hit_and_sends_no_keymiss(server):
    """Redis 8.6 does both for a module that calls `SignalModifiedKey`."""
    wire, events = Wire(server), Events(server, "EAm")
    wire.all(["zs.zadd q 1 a", "zs.zrem q a", "zs.zaddex q pxat 1 1 a"])
    assert events.take() == ["zadd q", "zrem q", "del q", "zadd q", "zexpire q", "zexpired q", "del q"]
    stats = server.client.info("stats")
    assert (stats["keyspace_hits"], stats["keyspace_misses"]) == (0, 0)


@pytest.fixture
def start_test_build(start):
    """That build has `ZS.FAULT`, which removes members and then makes a mistake. The log rightly complains of it."""
    assert TEST_BUILD.exists(), "`make test-lib` builds this"
    started = []

    def start_one(*settings):
        started.append(start(f"--loadmodule {TEST_BUILD}", *settings, module=None, tcp=True))
        return started[-1]

    yield start_one
    for server in started:
        server.stop()
        (server.folder / "log").write_text("")


@pytest.mark.parametrize("mistake", ["panic", "reopen", "second-owner", "call"])
def test_a_test_build_still_records_the_change_of_a_handler_that_panics(start, start_test_build, mistake):
    """Opening a second handle, or running a command beside an open one, is refused by a panic."""
    primary = start_test_build("--appendonly yes")
    replica, events, wire, watcher = replica_of(primary, start), Events(primary), Wire(primary), Wire(primary)
    wire.all(["zs.zaddex k scores int#-seq ex 3600 1 a 1 b 1 c", "expire k 3600"])

    for members, left, announced in [("b", ["c", "a"], []), ("a c", [], ["del k"])]:
        watcher("watch k")
        events.take()
        assert is_error(wire(f"zs.fault k {mistake} {members}"), "ERR internal error")
        assert wire.all(["zs.zrange k 0 -1", "exists k"]) == [left, int(bool(left))]
        assert watcher.all(["multi", "exec"])[-1] != [] and events.take() == announced
        assert in_sync(primary, replica)
        before = digest(primary)
        assert wire("debug loadaof") == OK and digest(primary) == before
    assert primary.log().count("libzset bug") == 2


def test_a_test_build_still_replicates_a_conversion_that_panics(start, start_test_build):
    primary = start_test_build()
    replica, wire = replica_of(primary, start), Wire(primary)
    assert is_error(wire.all(["zs.zadd k 1 a 2 b", "zs.fault k convert a"])[-1], "ERR internal error")
    assert in_sync(primary, replica) and Wire(replica)("zrange k 0 -1") == ["b"]


@pytest.mark.parametrize("mistake", ["return", "unreplicated"])
def test_a_test_build_stops_at_a_change_that_a_handler_did_not_record(start_test_build, mistake):
    server = start_test_build("--crash-log-enabled no")
    wire = Wire(server)
    assert is_error(wire.all(["zs.zadd k 1 a 2 b", f"zs.fault k {mistake} absent"])[-1], "ERR syntax error")
    with pytest.raises(Closed):
        wire(f"zs.fault k {mistake} a")
    assert server.process.wait(60) != 0 and "libzset bug" in server.log()


def test_the_library_that_users_get_has_no_command_for_mistakes(server):
    assert is_error(Wire(server)("zs.fault k panic"), "ERR unknown command")
