"""SORT on our sets in the states that a server can be in, and with what it can meet in other keys."""

import random
import re
from functools import partial
from pathlib import Path

import pytest
from features import has_hash_field_expiry, require, sorts_by_other_keys_in_a_cluster
from launch import free_port, wait_until
from sorting import COUNT_USES, sides
from takeover_keys import ON, attempts, kind
from wire import NULL, OK, Closed, Wire, cluster_of, digest, fill, in_sync, is_error, now, replica_of, waiter

DATA = ["zadd t:k 1 7 2 3 3 10", "mset w_7 3 w_3 20 w_10 1", "hset h_7 f 2", "hset h_3 f 1 g 1", "hset h_10 g 1"]
READS = ["sort_ro t:k", "sort_ro t:k by nosort desc limit 1 5", "sort_ro t:k by w_* get h_*->f get # get w_*"]


def peak_resident_bytes(server):
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.process.pid}/status").read_text())[1])


def prepared(start, *settings, **options):
    both = sides(start, *settings, **options)
    for side in both:
        side.prepare(DATA)
    return both


def agree(both, command, keys=()):
    ours, native = (side.observe(command.split(), keys) for side in both)
    assert ours == native, command
    return ours


def test_a_reader_changes_neither_the_set_nor_the_keys_that_it_looks_up(start):
    server = start(module=ON)
    wire = Wire(server)
    wire.all([*DATA, "set w_3 2.5", "acl setuser reader on nopass +@read +zs.sort_ro %R~*"])
    looks = ["object encoding w_7", "object encoding w_3", "memory usage w_7", "zs.info t:k"]
    before, reader = wire.all(looks), Wire(server, username="reader", password="any", driver_info=None)
    assert reader("sort_ro t:k by w_*") == ["10", "3", "7"] and reader("sort_ro t:k by nosort") == ["7", "3", "10"]
    assert wire.all(looks) == before and wire("zs.zadd t:k 3 c") == 1


def test_a_sort_evicts_nothing(start):
    server = start("--lazyfree-lazy-server-del yes --maxmemory-policy allkeys-lru", module=ON)
    fill(server, "t:big", 50_000, "zadd")
    wire = Wire(server)
    wire.all([f"set other:{i} x" for i in range(2000)])
    wire("config", "set", "maxmemory", server.client.info("memory")["used_memory"] + 500_000)
    replies = wire.all(["sort_ro t:big by nosort limit 0 1", "set a 1", "sort_ro t:big alpha limit 0 1", "set b 1"])
    assert replies == [["player:000000000"], OK] * 2
    assert server.client.info("stats")["evicted_keys"] == 0 and kind(server, "t:big") == "ours"


@pytest.mark.parametrize("options", ["alpha", "alpha desc limit 2 5 get w_* get #", "alpha store t:out", "limit 0 3"])
def test_long_and_short_weights_sort_together(start, options):
    both, rng = sides(start), random.Random(1)
    weights = [
        "1" * rng.choice([1, 1021, 1022, 5000]) + f"{number:02}" if number % 7 else "1" * number
        for number in range(1, 40)
    ]
    rng.shuffle(weights)
    data = [f"zadd t:k {i} m{i}" for i in range(40)] + [f"set w_m{i} 0.{text}" for i, text in enumerate(weights)]
    for side in both:
        side.prepare(data)
    agree(both, f"sort t:k by w_* {options}", ["t:out"])


def test_long_weights_are_not_copied(start):
    server = start(module=ON)
    wire = Wire(server)
    wire.all([command for i in range(100) for command in [f"zadd t:k {i} m{i}", f"setrange w_m{i} 300000 x"]])
    before = peak_resident_bytes(server)
    assert wire("sort_ro t:k by w_* alpha limit 0 1") == ["m0"]
    assert peak_resident_bytes(server) - before < 10_000_000


def test_the_sort_of_a_list_stops_at_the_limit_for_a_clients_replies(start):
    both = sides(start)
    for side in both:
        side.prepare([*DATA, "rpush t:list 7 3 7 10 5", "sadd t:set 7 3", "set t:text x"])
        side.server("config", "set", "client-output-buffer-limit", "normal 2mb 0 0")
    for key in ["t:list", "t:set", "t:text", "t:absent"]:
        for options in ["get w_* get #", "by w_* desc limit 1 3 get h_*->f", "by nosort get w_*"]:
            agree(both, f"sort {key} {options}")

    server = both[0].server
    Wire(server).all(["setrange big_a 500000 x", ["rpush", "t:many", *"a" * 400]])
    before = peak_resident_bytes(server)
    with pytest.raises(Closed):
        Wire(server)("sort_ro t:many by nosort get big_*")
    assert peak_resident_bytes(server) - before < 50_000_000


def test_a_full_server_refuses_what_it_would_without_the_module(start):
    both = prepared(start)
    for side in both:
        side.wire("config set maxmemory 1")
    assert is_error(agree(both, "sort t:k store out")["reply"], "OOM")
    for command in ["sort t:k", *READS]:
        agree(both, command)


def test_expired_keys_among_those_looked_up_are_missing_and_are_removed(start):
    both = prepared(start, COUNT_USES)
    for side in both:
        side.prepare(["debug set-active-expire 0", "pexpire w_3 1", "pexpire h_7 1", "debug sleep 0.005"])
    seen = agree(both, "sort t:k by w_* get h_*->f", ["w_7", "h_3", "h_10"])
    assert seen["reply"] == ["1", NULL, NULL] and {"expired w_3", "expired h_7"} <= set(seen["events"])


def test_expired_fields_among_those_looked_up_are_missing(start):
    both = prepared(start, COUNT_USES)
    require(both[0].server, has_hash_field_expiry)
    expire = [f"hpexpire {key} 1 fields 1 f" for key in ["h_7", "h_3"]]
    for side in both:
        side.prepare(["debug set-active-expire 0", "hset h_10 f -1", *expire, "debug sleep 0.005"])
    assert agree(both, "sort t:k by h_*->f get # get h_*->f", ["h_7", "h_3"])["reply"][::2] == ["10", "3", "7"]


def invalidated(tracker):
    tracker.send("echo done")
    return [key for _, keys in iter(tracker.read, "done") for key in keys]


@pytest.mark.parametrize("prefix", [[], ["eval", "return redis.call(unpack(ARGV))", 0]])
def test_a_client_tracks_the_set_and_not_the_keys_that_were_looked_up(start, prefix):
    told = []
    for side in prepared(start):
        tracker = Wire(side.server, 3)
        tracker.all(["client tracking on", "lrange out 0 -1"])
        reply = tracker(*prefix, *"sort_ro t:k by w_* get h_*->f".split())
        side.wire.all(["set w_7 0", "hset h_7 f 0", "hset h_10 f 0", "zadd t:k 1 1", "sort t:k store out"])
        told.append([reply, invalidated(tracker)])
    assert told[0] == told[1] and (prefix or told[0][1] == ["t:k", "out"])


@pytest.mark.parametrize("destination", ["out", "list", "t:k", "t:other", "w_7"])
def test_a_store_replaces_any_value_and_fails_a_watch(start, destination):
    both = prepared(start, COUNT_USES)
    for options in ["get w_* get absent_*", "limit 0 0", "limit 0 0"]:
        watchers = [Wire(side.server) for side in both]
        for side, watcher in zip(both, watchers, strict=True):
            if "get" in options:
                side.prepare(["rpush list a b", "zadd t:other 1 a", f"pexpireat {destination} 32503680000000"])
            watcher("watch", destination)
        agree(both, f"sort t:k {options} store {destination}", [destination])
        ours, native = (watcher.all(["multi", "ping", "exec"]) for watcher in watchers)
        assert ours == native
    assert both[0].server.client.info("zs")["zs_sets"] == 2 - destination.startswith("t:")


def test_only_a_new_list_is_announced_as_a_new_key(start):
    both = prepared(start, COUNT_USES, events="EAn")
    assert agree(both, "sort t:k store out", ["out"])["events"] == ["new out", "sortstore out"]
    for side in both:
        side.prepare(["pexpireat out 32503680000000"])
    assert agree(both, "sort t:k desc limit 0 2 store out", ["out"])["events"] == ["sortstore out"]


def test_a_store_serves_those_who_wait_for_a_list(start):
    server = start(module=ON)
    wire = Wire(server)
    wire.all(DATA)
    for_list, for_set = waiter(server, "blpop t:out 0"), waiter(server, "bzpopmin t:out 0")
    assert wire("sort t:k store t:out") == 3 and for_list.read() == ["t:out", "3"]
    assert wire("lrange t:out 0 -1") == ["7", "10"] and for_set.is_silent()


@pytest.mark.parametrize("is_lazy", ["yes", "no"])
def test_a_large_destination_is_freed_as_the_server_is_set_to(start, is_lazy):
    server = start(f"--lazyfree-lazy-server-del {is_lazy}", module=ON)
    fill(server, "t:big", 20_000, "zadd")
    assert Wire(server)("sort t:big by nosort limit 0 3 store t:big") == 3
    wait_until(lambda: server.client.info("zs")["zs_bytes"] == 0)
    wait_until(lambda: server.client.info("memory")["lazyfreed_objects"] == (is_lazy == "yes"))


def test_replicas_and_the_aof_get_the_same_list(start):
    primary = start("--appendonly yes", module=ON, tcp=True)
    replicas = [replica_of(primary, start, module=module) for module in [ON, ()]]
    wire = Wire(primary)
    wire.all([*DATA, "debug set-active-expire 0", "zs.zaddex t:k px 1 0 99", "pexpire w_3 1", "debug sleep 0.005"])
    wire.all(["zs.zaddex t:typed scores int#seq 5 2 5 1", "set text x ex 999", "rpush list a", "set gone x"])
    fill(primary, "t:big", 1000, "zadd")
    stores = ["t:k by w_* get # get w_* store text", "t:typed by nosort store list", "t:k limit 0 0 store gone"]
    stores += ["t:big alpha by absent_* store ties", "t:big alpha desc store t:big"]
    assert wire.all([f"sort {store}" for store in stores]) == [6, 2, 0, 1000, 1000]
    assert wire.all(["multi", "sort t:k store a", "rpop a", "exec"])[-1] == [3, "10"]
    assert wire("eval", "return redis.call('sort', 't:k', 'store', 'b')", 0) == 3
    assert wire("lrange text 0 -1") == ["3", "", "10", "1", "7", "3"]
    assert all(in_sync(primary, replica) for replica in replicas)
    before = digest(primary)
    assert primary("debug loadaof") and digest(primary) == before


@pytest.mark.parametrize("state", ["primary", "replica", "paused"])
def test_expired_members_are_left_out(start, state):
    server, native = start(module=ON, tcp=True), Wire(start(module=None))
    reader = replica_of(server, start, "--replica-read-only no", module=ON) if state == "replica" else server
    wire, deadline = Wire(reader), now() + 150
    native.all(DATA)
    wire.all([*DATA, "debug set-active-expire 0", f"zs.zaddex t:k pxat {deadline} 0 first 2.5 middle 9 last"])
    wire(f"zs.zaddex t:all pxat {deadline} 1 1")
    if state == "paused":
        wire("client pause 60000 write")
    wait_until(lambda: now() > deadline + 5)
    for command in [*READS[::-1], "sort_ro t:all", "sort_ro t:all by nosort get #", "sort_ro t:all limit"]:
        assert wire(command) == native(command), command
    wire("client unpause")
    assert kind(reader, "t:k") == "ours"


def test_a_replica_reads_and_refuses_to_store(start):
    primary, native = start(module=ON, tcp=True), Wire(start(module=None))
    replica = replica_of(primary, start, module=ON)
    Wire(primary).all(DATA), native.all(DATA)
    assert in_sync(primary, replica)
    for command in READS:
        assert list(attempts(Wire(replica), command)) == [native(command)] * 3
    assert is_error(Wire(replica)("sort t:k store out"), "READONLY") and in_sync(primary, replica)


def test_a_store_waits_for_the_end_of_a_pause(start):
    server = start(module=ON)
    wire = Wire(server)
    wire.all([*DATA, "client pause 60000 write"])
    storer = waiter(server, "sort t:k store out")
    script = "return redis.call('sort_ro', 't:k', 'by', 'w_*')"
    assert wire.all([["eval_ro", script, 0], "exists out", "client unpause"]) == [["10", "7", "3"], 0, OK]
    assert storer.read() == 3


def without_names(reply):
    """The text for a denied STORE key depends on whether the server or takeover finds that out."""
    is_denied = is_error(reply) and any(words in reply.text for words in ["NOPERM", "ACL failure", "user executing"])
    return "denied" if is_denied else reply


@pytest.mark.parametrize(
    "rules", ["~t:* ~w_* ~out +@all", "%R~* +@all", "~t:* +@all (%R~* +@all)", "%W~* %R~t:* +@all", "~* +@all"]
)
def test_acl_rules_for_other_keys_are_the_servers(start, rules):
    wires = []
    for side in prepared(start):
        root, _, selector = rules.partition(" (")
        selectors = [f"({selector}"] if selector else []
        assert side.wire("acl", "setuser", "u", "on", "nopass", *root.split(), *selectors) == OK
        side.wire("rpush t:list 7 3")
        wires.append(Wire(side.server, username="u", password="any", driver_info=None))
    options = ["by nosort", "by w_*", "get #", "get w_* nonsense", "nonsense get w_*", "by w_* by nosort"]
    options += ["store out", "store secret", "store out store secret", "by w_* store out", "get w_* store t:out"]
    for command in [f"sort {key} {option}" for key in ["t:k", "t:list"] for option in options]:
        ours, native = ([without_names(reply) for reply in attempts(wire, command)] for wire in wires)
        assert ours == native, command


def test_a_clusters_rules_for_other_keys_are_the_servers(start):
    clusters = [
        cluster_of(partial(start, module=module), ["0 8191", "8192 16383"]) for module in [["takeover", "*"], None]
    ]
    wires = [Wire(nodes[0]) for nodes in clusters]
    data = ["zadd {b}k 1 7 2 3 3 10", "mset {b}w_7 3 {b}w_3 -1", "hset {b}h_7 f 2", "hset {b}h_3 g 2"]
    options = ["", "by nosort", "by w_*", "by {b}w_*", "by {c}w_*", "by *{b}", "get #", "get {b}w_* get {b}h_*->f"]
    options += ["get {b}fixed", "get w_*", "store {c}out", "by {b}w_* store {b}k2"]
    sorts = [f"sort {{b}}k {option}" for option in options]
    ours, native = (wire.all([*data, *sorts, "lrange {b}k2 0 -1"]) for wire in wires)
    assert ours == native and any(is_error(reply, "ERR BY option") for reply in ours)

    # While the slot migrates, a command on a missing key is redirected, but a look-up finds nothing.
    for wire, (_, target) in zip(wires, clusters, strict=True):
        assert wire("cluster", "setslot", 3300, "migrating", Wire(target)("cluster myid")) == OK
    ours, native = (wire.all(sorts[:-1]) for wire in wires)
    assert ours == native and kind(clusters[0][0], "{b}k") == "ours"


def test_a_clusters_replica_looks_keys_up(start):
    (primary,) = cluster_of(start, ["0 16383"], "--zs.takeover * --repl-diskless-sync-delay 0")
    require(primary, sorts_by_other_keys_in_a_cluster)
    Wire(primary).all(["zadd {b}k 1 7 2 3 3 10", "mset {b}w_7 3 {b}w_3 -1", "hset {b}h_7 f 2"])
    bus = free_port()
    replica = start(f"--cluster-enabled yes --cluster-port {bus} --hz 100 --zs.takeover *", tcp=True)
    wire = Wire(replica, 3)
    Wire(primary)("cluster", "meet", "127.0.0.1", replica.port, bus)
    wait_until(lambda: wire("cluster", "replicate", Wire(primary)("cluster myid")) == OK)
    assert in_sync(primary, replica)
    wait_until(lambda: "cluster_state:ok" in wire("cluster info"))
    for tracking in ["off", "on"]:
        wire.all(["readonly", f"client tracking {tracking}"])
        assert wire("sort_ro {b}k by {b}w_* get {b}w_* get {b}h_*->f desc limit 0 1") == ["3", "2"]


def test_a_stored_list_has_the_native_encoding_and_is_counted_among_the_lists(start):
    both = sides(start)
    for count in [3, 3000, 5]:
        seen = []
        for side in both:
            fill(side.server, "t:k", count, "zadd")
            side.wire.all(["sort t:k alpha store out", "del t:k"])
            seen.append(side.wire.all(["object encoding out", "info keysizes"]))
        assert seen[0] == seen[1]


def test_renamed_commands_are_done_without_or_named(start):
    primary = start("--rename-command get myget --rename-command unlink myunlink", module=ON, tcp=True)
    replica, wire = replica_of(primary, start), Wire(primary)
    assert wire.all([*DATA, "rpush out old", "sort t:k get w_* store out"])[-1] == 3
    assert wire("lrange out 0 -1") == ["20", "3", "1"] and in_sync(primary, replica)

    wire = Wire(start("--rename-command rpush mypush", module=ON))
    *_, reply, kept = wire.all([*DATA, "sort t:k store w_7", "get w_7"])
    assert is_error(reply, "ERR") and "renamed" in reply.text and kept == "3"
