"""Side effects that have no native command to be compared with, or need more than one server or client."""

import pytest
from effects import COUNTING_USES, IDLE_SECONDS, Observer, Tracker
from takeover_keys import ON, kind, make
from wire import OK, Wire, fill, in_sync, is_error, replica_of, waiter


def test_info_only_looks(start):
    for settings, usage, before in [(COUNTING_USES, "freq 20", 20), ("", f"idletime {IDLE_SECONDS}", "idle")]:
        observer = Observer(start(settings))
        payload = observer.admin.all(["zs.zadd k 1 a", "dump k"])[1].encode("latin-1")
        assert observer.admin("restore", "k", 0, payload, "replace", *usage.split()) == OK
        for key in ["k", "missing"]:
            effects = observer.effects_of(["zs.info", key], ["k"])
            assert (effects.usage, effects.hits, effects.misses, effects.events) == ({"k": before}, 0, 0, [])


@pytest.mark.parametrize("source", ["t:ours", "t:native"])
@pytest.mark.parametrize("destination", ["t:ours:to", "t:native:to"])
def test_a_move_is_one_use_of_each_key_and_the_callers_own_change(start, source, destination):
    observer = Observer(start(COUNTING_USES, module=ON), "client tracking on bcast noloop")
    keys = [source, destination]
    for key in keys:
        make(observer.server, key, 1, "a", 2, key)
    before = {key: observer.admin("object", "freq", key) for key in keys}
    effects = observer.effects_of(["zmove", *keys, "max"], keys)
    assert effects.usage == {key: frequency + 1 for key, frequency in before.items()}
    assert effects.events == [f"zadd {destination}", f"zrem {source}"] and (effects.hits, effects.misses) == (0, 0)
    assert effects.failed_watches == keys and effects.told_to_broadcast == sorted(keys) and effects.told_to_caller == []


def test_noloop_holds_for_a_client_that_tracked_before_the_pattern_was_set(server):
    caller = Tracker(server, "client tracking on bcast noloop")
    Wire(server).all(["zadd t:k 1 a", "config set zs.takeover t:*"])
    assert caller.take() == ["t:k"]
    assert caller.all(["zadd t:k 2 b"]) == [1] and caller.take() == []


def test_a_write_that_changes_nothing_hides_no_other_change_from_a_noloop_client(start):
    server = start(module=ON)
    make(server, "t:native", 1, "a")
    caller = Tracker(server, "client tracking on bcast noloop")
    # A script has a client of its own, and the server sends invalidations only after the whole transaction.
    caller.all(["multi", ["eval", "redis.call('zadd', 't:native', 2, 'b')", 0], "zadd t:native 1 a", "exec"])
    assert caller.take() == ["t:native"]


@pytest.mark.parametrize("command", ["bzpopmin t:k 0", "bzmpop 0 1 t:k min"])
@pytest.mark.parametrize("arrives_as", ["ours", "native"])
def test_a_woken_client_leaves_what_a_native_one_does(start, command, arrives_as):
    found = []
    for module in [ON, None]:
        observer = Observer(start(COUNTING_USES, module=module))
        zadd = "zs.zadd" if module and arrives_as == "ours" else "zadd"
        payload = observer.admin.all([f"{zadd} k 1 a 2 b", "dump k"])[1].encode("latin-1")
        wire = waiter(observer.server, command)
        observer.start_looking(["t:k"])
        observer.admin("restore", "t:k", 0, payload, "freq", 20)
        found.append(observer.effects_so_far(wire.read(), ["t:k"]))
    assert "zpopmin t:k" in found[1].events
    assert found[0].differences_from(found[1]) == {}


def test_a_plain_read_on_a_replica_counts_once_and_deletes_no_key(start):
    primary = start(module=ON, tcp=True)
    replica = replica_of(primary, start, module=ON)
    for key in ["t:ours", "t:native"]:
        make(primary, key, 1, "a")
    assert in_sync(primary, replica)
    observer = Observer(replica)
    for key, counts in {"t:ours": (1, 0), "t:native": (1, 0), "t:missing": (0, 1)}.items():
        for command in [["zcard", key], ["type", key], ["zunion", 1, key]]:
            effects = observer.effects_of(command, [])
            assert (effects.hits, effects.misses) == counts, command

    Wire(primary).all(["debug set-active-expire 0", "pexpire t:ours 100", "pexpire t:native 100", "wait 1 0"])
    replica("debug sleep 0.11")
    for is_read_only in ["yes", "no"]:
        replica("config", "set", "replica-read-only", is_read_only)
        assert Wire(replica).all(["zcard t:ours", "zcard t:native", "zs.info t:ours", "dbsize"])[::3] == [0, 2]


def test_a_range_of_a_native_set_is_stored_as_ours_on_replicas_too(start):
    primary = start(module=ON, tcp=True)
    replica, wire = replica_of(primary, start, module=ON), Wire(primary)
    fill(primary, "native", 500, "zadd")
    # Takeover follows a large set that leaves the pattern.
    fill(primary, "t:large", 500)
    wire("rename t:large followed")
    for destination in ["t:new", "followed"]:
        for options in ["100 199", "(90 7 byscore rev limit 3 100"]:
            assert wire(f"zrangestore {destination} native {options}") == wire("zrangestore expected native " + options)
            assert in_sync(primary, replica)
            for server in [primary, replica]:
                stored, expected = Wire(server).all([f"zrange {k} 0 -1 withscores" for k in [destination, "expected"]])
                assert stored == expected != [] and kind(server, destination) == "ours"


def test_a_store_keeps_a_native_set_in_place_where_new_keys_are_announced(start):
    observer = Observer(start(module=ON))
    wire = observer.admin
    wire("zadd t:from 5 a 6 player:000000001")
    for old_len in [1, 2, 3000]:
        wire("del t:native")
        fill(observer.server, "t:native", old_len)
        wire("zs.release t:native")
        assert "new t:native" not in observer.effects_of(["zunionstore", "t:native", 1, "t:from"], []).events
        assert wire("zrange t:native 0 -1 withscores") == ["a", "5", "player:000000001", "6"]
        assert kind(observer.server, "t:native") == "native"


def test_very_many_picks_from_a_native_set_are_refused_as_from_ours(start):
    observer = Observer(start(COUNTING_USES, module=ON))
    for key in ["t:ours", "t:native"]:
        fill(observer.server, key, 10_000)
        make(observer.server, key, 500, "x" * 10_000_000)
        before = observer.admin("object", "freq", key)
        # With this limit, a reply that is not refused does the server no harm.
        observer.admin("config", "set", "client-output-buffer-limit", "normal 50mb 0 0")
        for uses, count in enumerate([-5_000_000, -(2**62)], 1):
            effects = observer.effects_of(["zrandmember", key, count], [key])
            assert (effects.outcome, effects.usage, effects.hits) == ("error", {key: before + uses}, 1)
        assert is_error(observer.admin("zrandmember", key, -5_000_000), "ERR count is too large")


def keys_that_reach_a_replica(start, commands, **options):
    """Of those that a script makes after it has turned replication off."""
    primary = start(tcp=True, **options)
    replica, wire = replica_of(primary, start, **options), Wire(primary)
    for command in commands:
        script = "redis.set_repl(redis.REPL_NONE) return redis.call(unpack(ARGV))"
        assert wire("eval", script, 0, *command.split()) == 1
    assert wire.all(["set last 1", "wait 1 0"]) == [OK, 1]
    return set(Wire(replica)("keys *")) - {"last"}


def test_a_script_cannot_turn_a_modules_replication_off(start):
    """The server gives `redis.set_repl` only to its own propagation of the script's command, which skips modules."""
    assert keys_that_reach_a_replica(start, ["zadd t:plain 1 a"], module=None) == set()
    # The last is run by the server's own command, which the module calls.
    commands = ["zs.zadd prefixed 1 a", "zadd t:plain 1 a", "geoadd t:forwarded 1 2 a"]
    assert keys_that_reach_a_replica(start, commands, module=ON) == {"prefixed", "t:plain", "t:forwarded"}


def test_a_native_destination_that_is_refilled_ends_as_without_the_module(start):
    """That is how a STORE spares the event `new`."""
    seen = []
    for module in [ON, None]:
        server = start("--notify-keyspace-events En --zset-max-listpack-entries 0", module=module)
        wire = Wire(server)
        wire.all(["zadd other -0 0", "rename other t:native", "zadd source 0 0 1 1"])
        wire.all(["zunionstore t:native 1 source"] * 3)
        seen.append([wire("zrange t:native 0 -1 withscores"), server("debug digest"), wire("info keysizes")])
    assert seen[0] == seen[1]
