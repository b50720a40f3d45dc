"""The geo commands with deadlines, on replicas, in a pause, in a cluster, under the ACL and without memory."""

from itertools import product

import pytest
from features import has_categories_for_module_commands
from geo_cases import SICILY, TAKEOVER, kind_of
from launch import wait_until
from wire import Line, Wire, cluster_of, digest, fill, in_sync, is_error, now, replica_of, used_memory, waiter

ROME = "12.496366 41.902782 rome"
READS = [
    "geopos t:k rome palermo",
    "geohash t:k rome palermo",
    "geodist t:k rome palermo",
    "geodist t:k catania palermo",
    "geosearch t:k fromlonlat 13 41 byradius 900 km count 1 withdist",
    "geosearch t:k fromlonlat 13 41 bybox 2000 2000 km count 2 any",
    "geosearch t:k frommember rome byradius 900 km",
    "georadius_ro t:k 13 41 900 km",
    "georadiusbymember_ro t:k palermo 900 km desc",
    "georadiusbymember_ro t:k rome 900 km",
]


@pytest.fixture(params=["", "zs."], ids=["plain", "zs"])
def prefix(request):
    return request.param


def native_replies(start, places):
    wire = Wire(start(module=None))
    wire(f"geoadd t:k {places}")
    return wire.all(READS)


def wait_for_deadline(wire, member="rome"):
    wait_until(lambda: wire(f"zs.zpttl t:k members 1 {member}") == [-2])


@pytest.mark.parametrize("is_paused", [False, True], ids=["removed", "hidden"])
def test_no_command_sees_an_expired_member(start, is_paused):
    server = start(module=TAKEOVER)
    wire, without_rome = Wire(server), native_replies(start, SICILY)
    for read, expected in zip(READS, without_rome, strict=True):
        # In one transaction, so that the member cannot go before the pause starts.
        setup = [f"zs.geoadd t:k {SICILY} {ROME}", "zs.zpexpire t:k 2 members 1 rome"]
        pause = ["client pause 60000 write"] * is_paused
        stored = wire.all(["multi", *setup, *pause, "debug digest-value t:k", "exec"])[-1][-1]
        deadline = now() + 2
        wait_until(lambda deadline=deadline: now() > deadline)
        assert wire(read) == expected, read
        if is_paused:
            assert wire("debug digest-value t:k") == stored
        wire("client unpause")
    assert kind_of(wire, "t:k") == "ours"


def test_a_move_keeps_the_deadline_and_a_stored_result_has_none(start, prefix):
    wire = Wire(start(module=TAKEOVER))
    wire.all([f"zs.geoadd t:k {SICILY} {ROME}", "zs.zpexpireat t:k 9000000000000 members 1 palermo", "zadd t:out 1 a"])
    assert wire(prefix + "geoadd t:k ch 13 38 palermo") == 1
    assert wire("zs.zpexpiretime t:k members 2 palermo catania") == [9000000000000, -1]
    wire("zs.zpexpire t:k 1 members 1 rome")
    wait_for_deadline(wire)
    assert wire(prefix + "geosearchstore t:out t:k fromlonlat 13 41 byradius 900 km") == 2
    assert wire("zs.zpexpiretime t:out members 3 palermo catania rome") == [-1, -1, -2]
    assert wire.all([prefix + f"geoadd t:k xx ch {ROME}", prefix + f"geoadd t:k nx {ROME}"]) == [0, 1]


def test_a_replica_answers_and_keeps_the_set_as_it_is(start):
    primary = start(tcp=True, module=TAKEOVER)
    replica = replica_of(primary, start, module=TAKEOVER)
    Wire(primary).all([f"zs.geoadd t:k {SICILY} {ROME}", "zs.zexpire t:k 900 members 1 rome"])
    assert in_sync(primary, replica)
    wire = Wire(replica)
    assert wire.all(READS) == native_replies(start, f"{SICILY} {ROME}")
    assert is_error(wire("georadius t:k 13 41 900 km"), "READONLY")
    assert kind_of(wire, "t:k") == "ours" and in_sync(primary, replica)


@pytest.mark.parametrize("takes_geo", ["no", "yes"])
def test_replicas_and_the_aof_get_scores_and_kinds_and_work_nothing_out(start, takes_geo):
    primary = start(f"--zs.takeover-geo {takes_geo} --appendonly yes --appendfsync always", tcp=True, module=TAKEOVER)
    other_setting = "yes" if takes_geo == "no" else "no"
    replica = replica_of(primary, start, f"--zs.takeover-geo {other_setting}", module=["takeover", "*"])
    wire = Wire(primary)
    many = " ".join(f"{13 + number / 1000} 38 m{number}" for number in range(300))
    wire.all([f"zs.geoadd t:k {many}", f"geoadd t:k xx ch 14 38 m1 {ROME}", f"geoadd t:k nx 15 38 m2 {SICILY}"])
    wire.all(["zadd t:ours 1 a", "zadd t:gone 1 a", "set t:text x ex 900", "zadd native 1 a", "zadd source 1 a"])
    wire.all(["zs.zadd followed 1 a", "zs.follow followed"])
    for key in ["t:new", "t:ours", "t:text", "native", "followed"]:
        assert wire(f"geosearchstore {key} t:k bypolygon 3 12 37 16 37 13 40 storedist") > 100
    assert wire("georadius t:k 0 0 1 m store t:gone") == 0
    assert wire("zs.georadiusbymember t:k m5 3 km storedist t:near") > 10
    assert wire("georadius source -180 -85.05 9 km storedist t:near") == 1
    assert in_sync(primary, replica)

    folder = primary.folder / "appendonlydir"
    assert b"geo" not in b"".join(file.read_bytes() for file in folder.glob("*.incr.aof")).lower()
    restarted = start("--appendonly yes", files=[folder], module=["takeover", "t:*"])
    assert digest(restarted) == digest(primary)
    assert Wire(restarted)("zcard followed") == wire("zcard followed") > 100


def test_a_store_serves_a_waiter(start, prefix):
    server = start("--zs.takeover-geo yes", module=TAKEOVER)
    wire = Wire(server)
    wire(f"geoadd t:k {SICILY}")
    waiting = waiter(server, "bzpopmin t:out 0")
    assert wire(prefix + "geosearchstore t:out t:k frommember catania byradius 200 km storedist") == 2
    assert waiting.read() == ["t:out", "catania", "0"]


@pytest.mark.parametrize("protocol", [2, 3])
def test_a_script_gets_what_the_host_gives_it(start, protocol):
    script = f"redis.setresp({protocol}); return cjson.encode(redis.pcall(unpack(ARGV)))"
    ours, native = Wire(start("--zs.takeover-geo yes", module=TAKEOVER)), Wire(start(module=None))
    for command in [f"geoadd t:k {SICILY} {ROME}", *READS, "georadius t:k 13 41 900 km withcoord withhash"]:
        assert ours("eval", script, 0, *command.split()) == native("eval", script, 0, *command.split()), command
    assert kind_of(ours, "t:k") == "ours"


def test_a_full_server_answers_searches_in_little_memory_and_refuses_writes(start):
    # The server would make a histogram for each command that it has not run before.
    server = start("--latency-tracking no", module=TAKEOVER)
    wire = Wire(server)
    fill(server, "t:k", 30_000)
    wire(f"geoadd t:k {SICILY} {ROME}")
    before = used_memory(server)
    server("config set maxmemory 1")
    assert wire.all(READS) == native_replies(start, f"{SICILY} {ROME}")
    assert all(is_error(wire(write), "OOM") for write in ["geoadd t:k 1 1 a", "georadius t:k 1 1 1 m store t:out"])
    assert kind_of(wire, "t:k") == "ours" and used_memory(server) < before + 200_000


@pytest.mark.parametrize("io_threads", [1, 2])
def test_a_cluster_routes_by_the_destination_too(start, io_threads):
    nodes = cluster_of(start, ["0 8000", "8001 16383"], f"--io-threads {io_threads} --zs.takeover *")
    home, away = Wire(nodes[0]), Wire(nodes[1])
    home(f"zs.geoadd {{b}}k {SICILY}")
    forms = [
        "geosearchstore {} {{b}}k frommember palermo byradius 200 km",
        "georadius {{b}}k 15 37 200 km store {}",
        "georadius {{b}}k 15 37 200 km store {{b}}out storedist {}",
        "georadiusbymember {{b}}k palermo 200 km count 9 storedist {}",
    ]
    for prefix, form in product(["", "zs."], forms):
        # The first is in a slot of the same node, and the second of the other.
        for elsewhere in ["{c}out", "{a}out"]:
            assert is_error(home(prefix + form.format(elsewhere)), "CROSSSLOT"), form
        together = prefix + form.format("{b}out")
        assert is_error(away(together), "MOVED") and home(together) == 2
        assert home.all(["multi", together, "exec"])[-1] == [2]
    assert home("dbsize") == 2


def test_the_acl_checks_the_key_that_is_stored_to(start, prefix):
    server = start(module=TAKEOVER)
    server(f"zs.geoadd t:k {SICILY}")
    server("acl setuser u on nopass +@all %R~t:k ~t:out ~store")
    wire = Wire(server, username="u", password="any")
    for search in ["georadius t:k 15 37 200 km", "georadiusbymember t:k palermo 200 km"]:
        assert wire.all([f"{prefix}{search} {store} t:out" for store in ["store", "storedist"]]) == [2, 2]
        for options in ["store t:secret", "asc storedist t:secret", "store t:out storedist t:secret", "store t:k"]:
            assert is_error(wire(f"{prefix}{search} {options}"), "NOPERM"), options
        # A key spec finds only the first of these keys.
        for options in ["store t:out store t:secret", "storedist t:out STOREDIST t:secret"]:
            assert is_error(wire(f"zs.{search} {options}"), "ERR STORE and STOREDIST can each be given only once")
        assert is_error(wire(f"zs.{search} storedist store store t:secret"))
    assert is_error(wire(prefix + "geosearchstore t:secret t:k frommember palermo byradius 1 m"), "NOPERM")
    assert is_error(wire(prefix + "geoadd t:k 1 1 a"), "NOPERM")
    assert sorted(Wire(server)("keys *")) == ["t:k", "t:out"]


def test_a_user_without_the_zs_names_keeps_the_servers_own_commands(start):
    server = start("--zs.takeover-geo yes", module=TAKEOVER)
    server("acl setuser u on nopass ~* +geoadd +geodist")
    wire = Wire(server, username="u", password="any")
    assert wire.all([f"geoadd t:k {SICILY}", "geodist t:k palermo catania"]) == [2, "166274.1516"]
    assert kind_of(Wire(server), "t:k") == "native"


def test_the_commands_are_described_as_the_native_ones(server):
    wire = Wire(server, protocol=3)
    names = [name for name in wire("command list filterby aclcat geo") if not name.startswith("zs.")]
    assert len(names) == 10
    for name in names:
        (ours,), (native,) = wire("command", "info", "zs." + name), wire("command", "info", name)
        assert set(ours[2]) == {*native[2], Line("+module")}, name
        assert (ours[1], ours[3:6], ours[8]) == (native[1], native[3:6], native[8]), name
        assert not has_categories_for_module_commands(server) or set(ours[6]) == set(native[6]), name


@pytest.mark.parametrize("renamed", [["del"], ["unlink"], ["del", "unlink"]], ids=" ".join)
@pytest.mark.parametrize("store", ["geosearchstore t:d t:g frommember b byradius 1 km", "sort t:g alpha store t:d"])
def test_a_store_reaches_the_aof_or_is_refused_where_deleting_is_renamed(start, renamed, store):
    renames = [f"--rename-command {command} my{command}" for command in renamed]
    server = start("--appendonly yes --zs.takeover t:* --zs.takeover-geo yes", *renames)
    wire = Wire(server)
    wire.all(["geoadd t:g 1 1 a 50 50 b", "zadd t:d 1 old"])
    assert is_error(wire(store), "ERR this needs") == (len(renamed) == 2)
    before = digest(server)
    assert server("debug loadaof") and digest(server) == before


def test_an_error_spells_the_command_as_the_client_did(start):
    replies = []
    for module in [["takeover", "t:*"], None]:
        wire = Wire(start(module=module))
        wire.all(["zadd t:ours 1 a", "geoadd t:native 1 1 a"])
        searches = [f"{name} {key}" for name in ["geosearch", "GEOSEARCH"] for key in ["t:ours", "t:native"]]
        replies.append(wire.all([f"{search} byradius 1 km asc withdist" for search in searches]))
    assert replies[0] == replies[1] and replies[0][-1].text.endswith("GEOSEARCH")
