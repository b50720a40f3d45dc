"""The type behaves as the server's own do."""

import subprocess

import pytest
import redis
import servers
from features import can_defrag, has_categories_for_module_commands, require
from launch import LIBRARY, LIBRARY_DIR, wait_until
from wire import ENCODINGS, NULL_ARRAY, OK, Wire, digest, fill, holds_nothing, is_error, used_memory

NO_OPS = [
    "zadd k 1 a",
    "zadd k nx 5 a",
    "zadd k xx 1 q 2 r",
    "zincrby k 0 a",
    "zrem k q",
    "zpopmin k 0",
    "zmove k d min count 0",
]
NO_OPS += ["zremrangebyscore k 8 9", "zadd k 3 c x d", "zrange k 0 -1", "zunionstore absent 1 absent"]
NO_OPS += ["zexpire k 9 xx members 1 a", "zpersist k members 1 a", "zaddex k top 2 1 a", "zaddex k nx ex 9 5 a"]
NO_OPS += ["zremif k 2 a", "zaddif k 2 3 a", "zaddif k 1 1 a", "zpoprange k 8 9", "zcombinestore absent diff 2 k k"]
WRITES = [
    "zadd k 3 c",
    "zincrby k 1 a",
    "zrem k a",
    "zpopmax k",
    "bzpopmin k 0",
    "zmpop 1 k min",
    "zremrangebyrank k 0 0",
]
WRITES += ["zunionstore k 1 k", "zinterstore k 1 absent", "zmove k d min", "zmovemember other k members 1 z"]
WRITES += ["zexpire k 9 members 1 a", "zaddex k ex 9 1 a", "zaddex k top 1 1 a", "zpopdue k", "zpopdue k lease 9"]
WRITES += ["zremif k 1 a", "zaddif k 1 3 a", "zpoprange k 0 9", "zcombinestore k union 1 k limit 0 1"]


def test_only_real_changes_reach_watchers_trackers_and_replicas(server):
    wire, watcher, tracker = Wire(server), Wire(server), Wire(server, protocol=3)
    tracker("client tracking on")
    for command in NO_OPS + WRITES:
        wire.all(["del k", "zs.zadd k 1 a 2 b", "zs.zadd other 1 z"])
        tracker.send("zs.zintercard 1 k")
        while tracker.read() != 2:
            pass
        watcher("watch k absent")
        changes = server.client.info("persistence")["rdb_changes_since_last_save"]
        wire("zs." + command)
        writes = command in WRITES
        assert watcher.all(["multi", "exec"])[1] == (NULL_ARRAY if writes else []), command
        assert (server.client.info("persistence")["rdb_changes_since_last_save"] > changes) == writes, command
        assert tracker.read() == ["invalidate", ["k"]] if writes else tracker.is_silent(0.01), command


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_generic_commands_work_on_a_set(start, encoding):
    server = start(ENCODINGS[encoding])
    fill(server, "k", 500)
    contents, wire = server("zs.zrange k 0 -1 withscores"), Wire(server)
    assert wire("zs.info k")[1] == encoding and wire("type k").text == "+zs-sorted"
    assert wire.all(["copy k c", "rename c renamed", ("restore", "r", 0, server.client.dump("k"))]) == [1, OK, OK]
    assert server("zs.zrange renamed 0 -1 withscores") == server("zs.zrange r 0 -1 withscores") == contents
    assert len(set(wire("debug digest-value k renamed r"))) == 1
    wire.all(["expire r 100", "zs.zincrby r 1 player:000000007", "zs.zpopmin renamed", "pexpire k 1"])
    wait_until(lambda: wire("zs.zcard k") == 0)
    assert len(set(wire("debug digest-value k renamed r"))) == 3 and wire("ttl r") > 0


def test_scripts_read_and_write(server):
    script = "redis.call('zs.zadd', KEYS[1], 1.5, 'a'); return redis.call('zs.zrange', KEYS[1], 0, -1, 'withscores')"
    assert server.client.eval(script, 1, "k") == [b"a", b"1.5"]
    with pytest.raises(redis.ResponseError, match="Write commands are not allowed"):
        server.client.eval_ro(script, 1, "k")


def test_memory_is_the_servers_and_is_freed_lazily(server):
    fill(server, "k", 2000)
    before = used_memory(server)
    fill(server, "k", 100_000)
    info, usage = server.client.info("zs"), server.client.memory_usage("k")
    assert info["zs_sets"] == 1 and info["zs_bytes"] <= usage < info["zs_bytes"] + 200
    assert 0.9 * usage < used_memory(server) - before < 1.3 * usage
    server("unlink k")
    wait_until(lambda: server.client.info("memory")["lazyfreed_objects"] == 1)
    assert holds_nothing(server)


def test_maxmemory_refuses_growth_or_evicts(server):
    wire = Wire(server)
    limit = used_memory(server) + 1_500_000
    server("config", "set", "maxmemory", limit)
    with pytest.raises(redis.OutOfMemoryError):
        fill(server, "k", 200_000)
    server("config", "set", "maxmemory", used_memory(server) - 400_000)
    assert is_error(wire("zs.zunionstore d 1 k"), "OOM") and len(wire("zs.zpopmin k")) == 2
    server(f"config set maxmemory {limit} maxmemory-policy allkeys-lru lazyfree-lazy-eviction no")
    for i in range(60):
        fill(server, f"k{i}", 2000)
    assert server.client.info("stats")["evicted_keys"] > 0 and server("exists k") == 0


@pytest.mark.parametrize("settings", ["", ENCODINGS["skiplist"]])
def test_active_defrag_moves_blocks_and_keeps_contents(start, settings):
    server = start(settings, "--hz 100 --active-defrag-max-scan-fields 100")
    require(server, can_defrag)
    wire = Wire(server)
    # Three sets take their blocks in turn and two are deleted, which leaves the allocator's pages a third full.
    # The long members have a block each only if they are not compressed.
    wire("config set zs.compress-text no")
    members = [f"{i:x}".ljust(300 if i % 7 == 0 else 0, ".") for i in range(80_000)]
    for first in range(0, len(members), 50):
        entries = " ".join(f"{len(member)} {member}" for member in members[first : first + 50])
        wire.all([f"zs.zadd {key} {entries}" for key in ["keep", "drop1", "drop2"]])
    wire.all([f"zs.zadd small{i} 1 a 2 b{i}" for i in range(2000)])
    wire.all(["del drop1 drop2"] + [f"del small{i}" for i in range(0, 2000, 2)])
    expiring = members[::8]
    server("zs.zexpire", "keep", 900, "members", len(expiring), *expiring)
    before = digest(server)
    server("config set active-defrag-ignore-bytes 1 active-defrag-threshold-lower 0 active-defrag-cycle-min 20")
    server("config set activedefrag yes")

    def blocks_moved_inside_sets():
        """Leaves out one block for each key that had any moved, which may be the server's own."""
        stats = server.client.info("stats")
        return stats["active_defrag_hits"] - stats["active_defrag_key_hits"]

    # The allocator chooses which blocks move: about two thirds of the 11,000 long members, and more in a skiplist.
    wait_until(lambda: blocks_moved_inside_sets() > 2500)
    assert digest(server) == before
    assert None not in server("zs.zmscore", "keep", *members)


def test_settings_apply_to_new_sets(server):
    wire = Wire(server)
    defaults = {"zs.packed-max-entries": "128", "zs.packed-max-member": "64", "zs.large-encoding": "btree"}
    assert server.client.config_get("zs.*").items() >= defaults.items()
    assert wire("config set zs.packed-max-entries 2 zs.packed-max-member 3 zs.large-encoding skiplist") == OK
    wire.all(["zs.zadd fits 1 a 2 bbb", "zs.zadd many 1 a 2 b 3 c", "zs.zadd long 1 abcd"])
    assert [wire(f"zs.info {key}")[1] for key in ["fits", "many", "long"]] == ["packed", "skiplist", "skiplist"]
    for bad in ["packed-max-entries 16385", "packed-max-member -1", "large-encoding packed"]:
        assert is_error(wire("config set zs." + bad), "ERR")


def test_bad_load_arguments_are_named_and_a_second_load_is_harmless(start):
    with pytest.raises(RuntimeError, match="unknown argument 'frobnicate'"):
        start(module=["frobnicate"])
    server = start("--enable-module-command yes")
    assert is_error(Wire(server)("module", "load", str(LIBRARY))) and server("zs.zadd k 1 a") == 1


def test_commands_are_described_as_the_native_ones(server, launch):
    wire, newest = Wire(server, protocol=3), Wire(launch("redis88", module=None), protocol=3)
    names = [n for n in newest("command list filterby aclcat sortedset") if "sort" not in n]
    assert len(names) == 35
    for native in names:
        (ours,), (theirs,) = wire("command", "info", "zs." + native), newest("command", "info", native)
        assert ours[1] == theirs[1] and {flag.text for flag in ours[2]} == {flag.text for flag in theirs[2]} | {
            "+module"
        }
        assert (ours[3:6], ours[7:9]) == (theirs[3:6], theirs[7:9]), native
        assert not has_categories_for_module_commands(server) or set(ours[6]) == set(theirs[6]), native


def test_our_own_commands_have_their_categories_and_keys(server):
    require(server, has_categories_for_module_commands)
    wire = Wire(server, protocol=3)
    for command, (categories, keys) in {
        "zcombine union 2 a b limit 0 1": ("read slow", {"a": "RO access", "b": "RO access"}),
        "zcombinestore d diff 1 a": ("write slow", {"d": "OW update", "a": "RO access"}),
        "zafter a 1 m 5": ("read slow", {"a": "RO access"}),
        "zmrank a members 1 m": ("read fast", {"a": "RO access"}),
        "zpoprange a 1 2": ("write slow", {"a": "RW access delete"}),
        "zremif a 1 m": ("write fast", {"a": "RW access delete"}),
        "zaddif a 1 2 m": ("write fast", {"a": "RW access update"}),
    }.items():
        (info,) = wire("command", "info", "zs." + command.split()[0])
        assert {category.text[2:] for category in info[6]} == {"sortedset", *categories.split()}
        found = wire("command getkeysandflags zs." + command)
        assert {key: " ".join(flag.text[1:] for flag in flags) for key, flags in found} == keys


def test_every_command_has_docs_and_is_in_the_reference(server):
    wire, reference = Wire(server, protocol=3), (servers.ROOT / "docs/commands.md").read_text()
    for command in wire("command list filterby module zs"):
        docs = wire("command", "docs", command)[command]
        if command == "zs.wake":
            # Only Redis 8 can hide a command from clients.
            assert docs["summary"] == "Is for the module's own use."
            continue
        if docs["summary"] == "Is for takeover's own use.":
            arity = abs(wire("command", "info", command)[0][1])
            assert is_error(wire(command, *["1"] * (arity - 1)), "ERR this command is for takeover's own use")
            continue
        assert docs["summary"] and docs["complexity"] and docs["arguments"] and f"`{command.upper()} " in reference, (
            command
        )
    arguments = wire("command docs zs.zadd")["zs.zadd"]["arguments"]
    assert arguments[0].get("display_text", "key") == "key"
    assert [argument["type"] for argument in arguments] == [
        "key",
        "oneof",
        "oneof",
        "pure-token",
        "pure-token",
        "block",
    ]


def test_acl_rules_on_keys_and_categories_apply(server):
    server("zs.zadd k 1 a")
    server("acl setuser keys on nopass +@all %R~k ~out")
    server("acl setuser reader on nopass +@all -@write ~*")
    wire = Wire(server, username="keys", password="any")
    assert wire.all(["zs.zcard k", "zs.zunionstore out 1 k"]) == [1, 1]
    for command in ["zadd k 1 a", "zunion 2 k secret", "zmove k out min", "bzmpop 0 2 out k min", "zmove out k min"]:
        assert is_error(wire("zs." + command), "NOPERM"), command
    assert wire("zs.zcombinestore out inter 1 k") == 1
    for command in ["zcombine union 2 k secret", "zcombinestore k diff 1 out", "zremif k 1 a", "zaddif k 1 2 a"]:
        assert is_error(wire("zs." + command), "NOPERM"), command
    reader = Wire(server, username="reader", password="any")
    assert is_error(reader("zs.zadd k 2 b"), "NOPERM") == has_categories_for_module_commands(server)


def test_the_example_module_links_statically_and_runs_beside_ours(start, tmp_path):
    module = tmp_path / "visits.so"
    strict = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "-Iinclude", "-Wl,--exclude-libs,ALL"]
    subprocess.run(
        ["cc", *strict, "examples/visits.c", LIBRARY_DIR / "libzset.a", "-o", module], cwd=servers.ROOT, check=True
    )
    for server in [start(f"--loadmodule {module}", module=None), start(f"--loadmodule {module}")]:
        wire = Wire(server)
        assert [wire("visits.count", page) for page in "babb"] == [[1, 0], [1, 1], [2, 0], [3, 0]]
        before = used_memory(server)
        wire("visits.count", "x" * 5_000_000)
        assert used_memory(server) > before + 4_900_000
    assert wire("zs.zadd k 1 a") == 1
