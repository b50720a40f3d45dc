"""No command uses a key's value after something has freed it."""

import shutil

import pytest
from wire import Wire, build_module, fill


def test_a_command_sees_all_its_keys_at_one_time(server):
    """Opening the names in between takes some milliseconds, and Redis 7.0's clock moves on during a command."""
    wire = Wire(server)
    names = ["twice", "first", *(f"missing:{i}" for i in range(50_000)), "last", "twice"]
    union = wire.connection.pack_commands([["zs.zunion", len(names), *names, "withscores"]])
    was_found = set()
    for life_ms in [*range(1, 60), 60_000]:
        wire.all(["multi", f"zs.zaddex twice px {life_ms} 1 m", "copy twice first", "copy twice last", "exec"])
        wire.connection.send_packed_command(union)
        reply = wire.read()
        assert reply in ([], ["m", "4"])
        was_found.add(bool(reply))
        wire("del twice first last")
    assert was_found == {False, True}


@pytest.fixture
def meddled_with(name, start, tmp_path):
    """A server with the module that deletes keys. On Redis 7.0, valgrind can see a read of freed memory."""
    is_watched = name == "redis70" and shutil.which("valgrind") is not None
    return start(f"--loadmodule {build_module('deleter', tmp_path)}", valgrind=is_watched)


def test_a_membership_test_may_delete_its_set(meddled_with):
    wire = Wire(meddled_with)
    fill(meddled_with, "k", 100)
    members = [f"player:{i:09}" for i in range(2000)]
    expected = {"zintercard 2 k s": 0, "zinter 3 s k s": [], "zcombine inter 2 k s limit 0 1": []}
    expected |= {"zinterstore s 2 k s": 0, "zdiffstore result 2 k s": 100}
    for command, reply in expected.items():
        assert wire.all([["sadd", "s", *members], "zs." + command, "exists s"]) == [2000, reply, 0], command


def test_another_module_may_delete_one_input_when_it_hears_of_anothers_expiry(meddled_with):
    wire = Wire(meddled_with)
    wire.all(["multi", "zs.zaddex timed px 1 1 gone", "zs.zadd timed 2 stays", "dump timed", "del timed"])
    payload = wire("exec")[2].encode("latin-1")
    # In a transaction, so that the background does not get there first.
    steps = ["zs.zadd victim 3 v", ["restore", "timed", 0, payload], "zs.zunion 2 victim timed", "exists victim"]
    assert wire.all(["debug sleep 0.01", "multi", *steps, "exec"])[-1][-2:] == [["stays"], 0]


def test_another_module_may_delete_one_input_when_it_hears_that_another_key_has_expired(meddled_with):
    steps = [
        "debug set-active-expire 0",
        "zs.zadd victim 3 v",
        "zs.zadd timed 1 a",
        "pexpire timed 50",
        "debug sleep 0.06",
    ]
    assert Wire(meddled_with).all([*steps, "zs.zunion 2 victim timed", "exists victim"])[-2:] == [[], 0]


def test_each_naming_of_a_key_counts_as_a_hit_or_a_miss(server):
    def counts_of(command):
        server("config resetstat")
        server(command)
        stats = server.client.info("stats")
        return stats["keyspace_hits"], stats["keyspace_misses"]

    Wire(server).all(["zs.zadd ours 1 a", "zadd native 1 a", "sadd s a"])
    expected = {"2 {0} s": (2, 0), "3 {0} s {0}": (3, 0), "6 {0} missing s {0} missing s": (4, 2)}
    for keys, counts in expected.items():
        assert counts_of("zs.zunion " + keys.format("ours")) == counts_of("zunion " + keys.format("native")) == counts
