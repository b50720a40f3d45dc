"""Every server command that reads, writes or inspects a sorted set, against a server without the module."""

from functools import partial

import pytest
from features import has_categories_for_module_commands, has_clusterscan, require, scans_one_slot_in_a_transaction
from launch import wait_until
from takeover_keys import ON, attempts, kind
from twins import loose
from wire import OK, Events, Line, Wire, cluster_of, digest, fill, in_sync, is_error, now, replica_of, waiter

PLACES = "13.361389 38.115556 palermo 15.087269 37.502669 catania 12.5 41.9 rome"
SETUP = [
    "flushall",
    "zadd t:n 1 7 2 3 2 10 4 5",
    f"geoadd t:source {PLACES}",
    "sadd open palermo catania rome",
    "zinterstore t:geo 2 t:source open weights 1 0",
    "mset w_7 3 w_3 2 w_10 9 w_5 1",
    "rpush t:list 3 1 2",
    "zadd t:long 1 " + "x" * 65,
    "zadd t:many " + " ".join(f"{i} {i}" for i in range(129)),
    "pexpireat t:n 32503680000000",
]
READS = [
    # These come first, as a native set is a skiplist once it has been sorted.
    *(f"object encoding t:{key}" for key in ["n", "geo", "long", "many", "list", "absent"]),
    "sort_ro t:n",
    "sort_ro t:n by nosort",
    "sort_ro t:n by nosort desc limit 1 2",
    "sort_ro t:n by w_* get # get w_*",
    "sort_ro t:geo",
    "sort_ro t:geo alpha desc",
    "sort_ro t:n store t:out",
    "sort_ro t:list",
    "sort_ro t:absent",
    "geopos t:geo rome absent",
    "geopos t:geo absent",
    "geopos t:geo",
    "geohash t:geo rome palermo",
    "geodist t:geo palermo catania km",
    "geodist t:geo palermo catania parsecs",
    "geopos t:list a",
    "georadius_ro t:geo 15 37 200 km withdist asc",
    "georadiusbymember_ro t:geo palermo 200 km withcoord withhash desc",
    "geosearch t:geo fromlonlat 15 37 bybox 400 400 km asc",
    "geosearch t:geo frommember absent byradius 1 km",
    "object refcount t:n",
    "object freq t:n",
    "object idletime t:absent",
    "scan 0 type zset count 1000",
    "scan 0 match *n* count 1000 type ZSET",
    "scan 0 type zset count 1000 type list",
    "scan 0 type zset count 0",
    "scan x type zset",
    "type t:n",
    "keys t:*",
    "exists t:n t:geo",
    "touch t:n",
    "dbsize",
    "expiretime t:n",
    "pexpiretime t:n",
    "ttl t:geo",
    "pttl t:geo",
    "get t:n",
    "smembers t:n",
]
WRITES = [
    "sort t:n desc",
    "sort t:n by w_* store t:out",
    "sort t:n store t:n",
    "sort t:list store t:n",
    "sort t:n limit 0",
    "geoadd t:geo ch 2.35 48.85 paris 12 41 rome",
    "geoadd t:geo 200 200 nowhere",
    "georadius t:geo 15 37 200 km",
    "georadius t:geo 15 37 200 km store t:n",
    "georadiusbymember t:geo rome 500 km storedist out",
    "geosearchstore t:out t:geo frommember rome byradius 450 km",
    "geosearchstore t:geo t:geo fromlonlat 0 0 byradius 1 km",
    "rename t:n out",
    "rename t:n t:out",
    "rename t:absent out",
    "rename t:list out",
    "renamenx t:n out",
    "renamenx t:n open",
    "copy t:n out",
    "copy t:n open",
    "copy t:n open replace",
    "copy t:n out db 1",
    "copy t:n out db 99",
    "move t:n 1",
    "swapdb 0 1",
    "del t:n",
    "unlink t:n t:geo",
    "set t:n x",
    "persist t:n",
    "expire t:n 0",
    "pexpire t:n -1",
    "expireat t:geo 32503680000",
    "pexpireat t:geo 32503680000000",
    "flushdb",
]
# Their payloads differ, or they take no part in what a key holds.
ELSEWHERE = "dump restore restore-asking migrate randomkey object|help trimslots cluster|flushslot clusterscan".split()
KEYS = ["t:n", "t:geo", "t:out", "out", "open"]
LOOK = [
    *(f"{look} {key}" for key in KEYS for look in ["type", "pexpiretime"]),
    *(f"zrange {key} 0 -1 withscores" for key in KEYS),
    "lrange t:out 0 -1",
    *["select 1", "zrange out 0 -1", "zrange t:n 0 -1", "select 0"],
]


def answer(wire, command):
    reply = wire(command)
    if isinstance(reply, list) and command.startswith(("scan", "keys")):
        return sorted(reply[1] if command.startswith("scan") else reply)
    return reply


def test_no_command_of_the_server_is_left_out(launch, name):
    wire = Wire(launch(name, module=None))
    tried = {"|".join(words[: 1 + (words[0] == "object")]) for words in map(str.split, READS + WRITES + SETUP)}
    for command in wire("acl cat sortedset") + wire("acl cat geo") + wire("acl cat keyspace"):
        # The random tests have the rest.
        assert command in tried or command in ELSEWHERE or command.startswith(("z", "bz")), command


@pytest.mark.parametrize("protocol", [2, 3])
def test_replies_events_and_effects_are_native_and_reach_the_replica(start, protocol):
    ours, native = start("--appendonly yes", module=ON, tcp=True), start(module=None)
    replica = replica_of(ours, start)
    sides = [(Wire(server, protocol), Events(server, "EAm")) for server in [ours, native]]
    for number, command in enumerate(READS + WRITES):
        seen = []
        for wire, events in sides:
            wire.all(SETUP)
            events.take()
            if number % 2 == protocol % 2 or command.startswith(("scan", "keys", "swapdb")):
                replies = [answer(wire, command), events.take(), wire.all(LOOK)]
            else:
                replies = wire.all(["multi", command, *LOOK, "exec"])[-1]
            seen.append(loose(replies, False))
        assert seen[0] == seen[1], command
        assert command in READS or in_sync(ours, replica), command
    before = digest(ours)
    assert ours("debug loadaof") and digest(ours) == before


@pytest.mark.parametrize("state", ["replica", "paused", "deadlines", "full"])
def test_reads_are_answered_and_change_nothing_in_any_state(start, state):
    ours, native = start(module=ON, tcp=True), Wire(start(module=None))
    Wire(ours).all(SETUP), native.all(SETUP)
    reader = replica_of(ours, start, module=ON) if state == "replica" else ours
    if state == "deadlines":
        for key, member in [("t:n", 7), ("t:geo", "rome")]:
            Wire(ours).all(
                [f"zs.zexpire {key} 999 members 1 {member}", f"zs.zaddex {key} px 1 0 gone", "debug sleep 0.005"]
            )
    before, events = digest(reader), Events(reader, "Em")
    ours({"paused": "client pause 60000 write", "full": "config set maxmemory 1"}.get(state, "ping"))
    wire = Wire(reader)
    for command in READS:
        assert answer(wire, command) == answer(native, command), command
    assert kind(reader, "t:n") == kind(reader, "t:geo") == "ours" and (state == "deadlines" or digest(reader) == before)
    ours("client unpause")
    assert not [event for event in events.take() if "zs:" in event]


def test_the_names_that_takeover_uses_have_the_native_categories(server):
    require(server, has_categories_for_module_commands)
    wire = Wire(server)
    for ours in wire("command list filterby module zs"):
        (info,), (native,) = wire("command", "info", ours), wire("command", "info", ours.removeprefix("zs."))
        if isinstance(native, list) and ours not in ["zs.object", "zs.info"]:
            assert set(info[6]) == set(native[6]), ours


def test_a_set_whose_members_have_all_expired_looks_missing_during_a_pause(server):
    wire, deadline = Wire(server), now() + 100
    wire.all(["config set zs.takeover t:*", f"zs.zaddex t:k pxat {deadline} 1 1", "client pause 60000 write"])
    wait_until(lambda: now() > deadline + 5)
    assert wire.all(["sort_ro t:k", "object encoding t:k", "geodist t:k 1 1"]) == [[], Line("$-1"), Line("$-1")]
    wire("client unpause")


def test_no_command_changes_the_kind_of_a_set_in_the_pattern(start):
    server = start(module=ON)
    wire = Wire(server)
    uses = [command for command in READS + WRITES if command.startswith(("sort", "geo"))]
    for command in [command for command in uses if "store" not in command]:
        wire.all([*SETUP, command])
        assert kind(server, "t:n") == kind(server, "t:geo") == "ours", command


def test_a_read_only_user_leaves_the_set_to_its_writers(start):
    server = start(module=ON)
    wire = Wire(server)
    wire.all(["zadd t:c 1 a 2 b", "acl setuser reader on nopass %R~* +@read +zs.sort_ro"])
    reader = Wire(server, username="reader", password="any", driver_info=None)
    assert reader("sort_ro t:c by nosort") == ["a", "b"] and wire("zs.zadd t:c 3 c") == 1


def test_a_small_copy_outside_the_pattern_wakes_native_waiters(start):
    server = start(module=ON)
    server("zadd t:k 1 1")
    sleeper = waiter(server, "bzpopmin outside 0")
    assert server("copy t:k outside") and sleeper.read() == ["outside", "1", "1"] and kind(server, "t:k") == "ours"


def test_a_dump_restores_under_a_matching_name(start):
    server = start(module=ON)
    server("zadd t:a 1 a")
    assert server("restore", "t:b", 0, server.client.dump("t:a")) and Wire(server)("zrange t:b 0 -1") == ["a"]


def test_scan_finds_sets_of_both_kinds_while_the_keyspace_grows(start):
    server = start(module=ON)
    wire, lasting = Wire(server), {f"{prefix}{i}" for i in range(300) for prefix in ["t:", "native:"]}
    wire.all([f"zadd {key} 1 a" for key in lasting] + ["zs.zadd outside 1 a"])
    seen, cursor = set(), None
    while cursor != "0":
        cursor, keys = wire(f"scan {cursor or 0} type zset count 20")
        seen.update(keys)
        wire.all([f"set filler:{cursor}:{i} x px {1 + i % 2 * 99999}" for i in range(10)])
    assert seen == lasting and wire("scan 0 type zs-sorted match outside count 99999")[1] == ["outside"]


def scan_in_a_transaction(wire):
    """The sorted sets that SCAN finds in a transaction that belongs to the slot of {b}."""
    *_, (_, (_, keys)) = wire.all(["multi", "zcard {b}n", "scan 0 type zset count 99999", "exec"])
    return sorted(keys)


def test_which_servers_scan_one_slot_in_a_transaction_without_the_module(start):
    (node,) = cluster_of(partial(start, module=None), ["0 16383"])
    wire = Wire(node)
    wire.all(["zadd {b}n 1 a", "zadd {c}n 1 a"])
    assert scan_in_a_transaction(wire) == (["{b}n"] if scans_one_slot_in_a_transaction(node) else ["{b}n", "{c}n"])


@pytest.mark.parametrize("threads", [1, 2])
def test_in_a_cluster(start, threads):
    nodes = cluster_of(start, ["0 8191", "8192 16383"], f"--io-threads {threads} --zs.takeover *")
    home, away = map(Wire, nodes)
    home.all(["zadd {b}n 1 2 2 1", "zadd {c}n 1 1", "zs.zaddex {b}timed ex 999 1 2 2 1"])
    in_another_slot = [] if scans_one_slot_in_a_transaction(nodes[0]) else ["{c}n"]
    assert scan_in_a_transaction(home) == ["{b}n", "{b}timed", *in_another_slot]
    assert sorted(home("scan 0 type zset count 99999")[1]) == ["{b}n", "{b}timed", "{c}n"]
    if has_clusterscan(nodes[0]):
        found, cursor, wire = [], None, home
        while cursor != "0":
            if is_error(reply := wire(f"clusterscan {cursor or 0} type zset count 999"), "MOVED"):
                wire = away if wire is home else home
            else:
                cursor, found = reply[0], found + reply[1]
        assert sorted(found) == ["{b}n", "{b}timed", "{c}n"]
    assert home("sort_ro {b}timed") == ["1", "2"] and is_error(away("sort {b}n"), "MOVED")
    for command in ["sort {b}n store {c}out", "georadius {b}n 1 1 1 km store {c}out"]:
        assert is_error(home(command), "CROSSSLOT")
    assert home.all(["multi", "sort {b}n store {b}out", "exec", "lrange {b}out 0 -1"])[2:] == [[2], ["1", "2"]]


@pytest.mark.parametrize(
    ("rules", "commands"),
    [
        ("~* +@all -sort -geoadd -rename -scan -object", ["sort t:k", "geoadd t:k 1 2 a", "rename t:k out"]),
        ("~* +@all -scan -object|encoding", ["scan 0 type zset", "object encoding t:k"]),
        ("~* +@all -@dangerous -@geo", ["sort t:k", "geopos t:k 1"]),
        ("~t:* +@all", ["sort t:k store out", "sort t:k by secret*", "sort t:k get secret*", "copy t:k out"]),
        ("~t:* +@all", ["georadius t:k 1 1 1 km store out", "sort t:timed get secret*"]),
    ],
)
def test_takeover_grants_none_of_these_either(start, rules, commands):
    server = start(module=ON)
    Wire(server).all(
        ["zadd t:k 1 1", "zs.zaddex t:timed ex 999 1 1", "set secret1 x", f"acl setuser u on nopass {rules}"]
    )
    wire = Wire(server, username="u", password="any", driver_info=None)
    for command in commands:
        for reply in attempts(wire, command):
            assert is_error(reply) and any(word in reply.text for word in ["NOPERM", "ACL", "acl", "user executing"]), (
                command
            )
        # Like ZS.ZADD, the geo commands have rules of their own. The others are not for clients.
        has_own_rules = command.startswith("geo") and rules.startswith("~* ")
        assert has_own_rules or is_error(wire("zs." + command))
    assert server("dbsize") == 3


def test_a_user_without_the_zs_names_keeps_the_native_commands(start):
    server = start(module=ON)
    server("acl setuser u on nopass ~* +sort +geoadd +rename +scan +rpush +multi +exec +eval")
    wire = Wire(server, username="u", password="any", driver_info=None)
    assert wire.all(["rpush t:list 2 1", "geoadd t:geo 1 2 a", "rename t:geo out"]) == [2, 1, OK]
    assert list(attempts(wire, "sort t:list")) == [["1", "2"]] * 3 and wire("scan 0 type zset")[1] == ["out"]


def test_many_random_picks_from_a_native_set_are_sent_in_parts(start):
    server = start(module=ON)
    fill(server, "t:k", 5, "zadd", member=lambda i: str(i) * 100)
    server("zs.release t:k")
    pairs = Wire(server, 3)("zrange t:k 0 -1 withscores")
    picks = Wire(server, 3)("zrandmember t:k -3000 withscores")
    assert len(picks) == 3000 and {tuple(pick) for pick in picks} == {tuple(pair) for pair in pairs}
    assert len(Wire(server)("zrandmember t:k -3000 withscores")) == 6000

    server("config", "set", "client-output-buffer-limit", "normal 1mb 0 0")
    with pytest.raises(AssertionError, match="closed"):
        Wire(server)("zrandmember t:k -1500000")
    assert server.client.info("memory")["used_memory_peak"] < 20_000_000
