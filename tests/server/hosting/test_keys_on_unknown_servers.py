"""On a server that the module does not know, keys and expiry do without its private behaviour, and lose nothing."""

import pytest
from features import has_import_mode, require
from launch import TEST_BUILD, wait_until
from wire import NULL, NULL_ARRAY, OK, Wire, now, waiter

FAR_OFF = 4_000_000_000_000


@pytest.fixture
def unknown(start, monkeypatch):
    """Only a build for tests can be told to take its server for an unknown one."""
    assert TEST_BUILD.exists(), "`make test-lib` builds this"
    monkeypatch.setenv("ZSET_TEST_UNKNOWN_SERVER", "1")
    return start(f"--loadmodule {TEST_BUILD}", module=None)


def test_members_expire_in_transactions_and_the_key_keeps_its_ttl(unknown):
    """A transaction that went by the time of an earlier one would not see the member go."""
    wire = Wire(unknown)
    wire.all(["debug set-active-expire 0", "zs.zadd z 1 stays", f"pexpireat z {FAR_OFF}"])
    for _ in range(2):
        before = now()
        *_, (added, [deadline]) = wire.all(["multi", "zs.zaddex z px 5 2 m", "zs.zpexpiretime z members 1 m", "exec"])
        assert added == 1 and deadline >= before + 5
        *_, replies = wire.all(["debug sleep 0.01", "multi", "zs.zrange z 0 -1", "pexpiretime z", "exec"])
        assert replies == [["stays"], FAR_OFF]


def test_in_import_mode_any_client_is_taken_for_the_importer(unknown):
    require(unknown, has_import_mode)
    other, importer = Wire(unknown), Wire(unknown)
    assert importer.all(["config set import-mode yes", "client import-source on"]) == [OK, OK]
    assert importer.all(["zs.zadd z 1 past 2 stays", "zs.zpexpireat z 1 members 1 past"]) == [2, [1]]
    assert importer("zs.zincrby z 2 past") == "3"
    for wire in [other, importer]:
        assert wire.all(["zs.zrange z 0 -1", "pttl z"]) == [["stays", "past"], -1]
    assert other.all(["config set import-mode no", "zs.zscore z past"]) == [OK, NULL]


def test_the_timer_hands_out_a_job_that_a_transaction_has_added(unknown):
    worker = waiter(unknown, "zs.bzpopdue k 0")
    assert Wire(unknown).all(["multi", "zs.zadd k 1 a", "exec"])[-1] == [1]
    assert worker.read() == [["a", "1"]]
    wait_until(lambda: unknown("exists k") == 0)


def test_a_watch_fails_for_a_change_and_only_for_that(unknown):
    writer, watcher = Wire(unknown), Wire(unknown)
    for command, has_changed in [("zs.zadd k 1 a", True), ("zs.zadd k 1 a", False), ("zs.zrem k a", True)]:
        watcher("watch k")
        writer(command)
        assert watcher.all(["multi", "exec"])[-1] == (NULL_ARRAY if has_changed else []), command


def test_an_unprefixed_read_does_not_look_up_a_key_with_a_ttl_twice(unknown):
    """The second look-up is what counts the hit."""
    wire = Wire(unknown)
    wire.all(["config set zs.takeover *", "zadd lasting 1 a", "zadd timed 1 a", f"pexpireat timed {FAR_OFF}"])
    for key, size, hits_and_misses in [("lasting", 1, (1, 0)), ("timed", 1, (0, 0)), ("missing", 0, (0, 1))]:
        assert wire.all(["config resetstat", f"zcard {key}"]) == [OK, size]
        stats = unknown.client.info("stats")
        assert (stats["keyspace_hits"], stats["keyspace_misses"]) == hits_and_misses, key


def test_long_strings_are_compared_as_copies(unknown):
    wire = Wire(unknown)
    assert wire("config set zs.takeover k") == OK
    weights = {"a": "x" * 2000 + "2", "b": "x" * 2000, "c": "x" * 2000 + "1", "d": "w"}
    for member, weight in weights.items():
        wire.all([f"zs.zadd k 0 {member}", f"set weight:{member} {weight}"])
    assert wire("sort k by weight:* alpha") == sorted(weights, key=weights.__getitem__)
