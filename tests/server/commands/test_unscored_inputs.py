"""The sets of SADD as inputs, which are read a few members at a time."""

import random

from wire import Wire


def member(number):
    return f"player:{number:09}"


def sadd(wire, key, numbers):
    numbers = list(numbers)
    wire.all([["sadd", key, *map(member, numbers[at : at + 2000])] for at in range(0, len(numbers), 2000)])


def test_a_large_set_is_not_copied(server):
    def peak():
        return server.client.info("memory")["used_memory_peak"]

    wire, rng = Wire(server), random.Random(1)
    members = [rng.randbytes(300) for _ in range(5000)]
    wire.all([["sadd", "s", *members[1:]], ["sadd", "t", *members]])
    sadd(wire, "unrelated", range(6000))
    # The server notes its peak after each command, also after those that test membership for us. This puts it there.
    wire("setrange ballast 20000000 x")
    before = peak()
    expected = {"zintercard 2 s t": 4999, "zdiff 2 s t": [], "zdiff 4 s t t t": [], "zinter 2 s unrelated": []}
    for command, reply in expected.items():
        assert wire("zs." + command) == reply
        assert peak() < before + 300_000, command
    assert server.client.info("commandstats")["cmdstat_smismember"]["calls"] > 4 * 5000 / 32


def test_a_limit_ends_the_walk(server):
    wire = Wire(server)
    sadd(wire, "s", range(5000))
    sadd(wire, "t", range(5001))
    for limit, most_tests in [(1, 1), (100, 4)]:
        assert wire.all(["config resetstat", f"zs.zintercard 2 s t limit {limit}"])[1] == limit
        assert server.client.info("commandstats")["cmdstat_smismember"]["calls"] <= most_tests


def test_a_set_that_is_named_twice_while_its_table_shrinks_gives_each_member_once(server):
    wire, left = Wire(server), 400
    members = [member(number) for number in range(8 * left + 2000)]
    expected = {"zintercard 2 s s": left, "zinter 2 s s": members[:left], "zdiff 2 s s": []}
    wire("config set rdb-key-save-delay 10000000")
    for command, reply in expected.items():
        wire("sadd", "s", *members)
        # Until the set has been looked into often enough, it is still growing.
        wire("smismember", "s", *members)
        # While a child process writes the AOF, the server puts off shrinking.
        wire.all(["config set appendonly yes", ["srem", "s", *members[left:]], "config set appendonly no"])
        assert wire.all(["config resetstat", "zs." + command, "del s"])[1:] == [reply, 1], command
        # A look-up would move members. Only the last few are looked up, when the walk is over.
        assert server.client.info("commandstats").get("cmdstat_smismember", {"calls": 0})["calls"] <= 1
