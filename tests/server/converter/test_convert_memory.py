"""What zset-convert says of memory, against what `used_memory` then does."""

import random
import re
import uuid
from functools import partial

import pytest
from convert_tool import convert, make_native_sets, sets_in
from launch import wait_until
from relay import Relay
from takeover_keys import kind
from wire import OK, Events, Wire, build_module, cluster_of, digest, fill, in_sync, replica_of, used_memory

MEMBERS = {
    "numbers": lambda rng: rng.randrange(10**9),
    "players": lambda rng: f"player:{rng.randrange(10**9):09}",
    "uuids": lambda rng: str(uuid.UUID(int=rng.getrandbits(128))),
    "jobs": lambda rng: f'{{"class":"Mailer","args":["{rng.randbytes(rng.randrange(20, 90)).hex()}"]}}',
}
SCORES = {
    "points": lambda rng: rng.randrange(10_000),
    "prices": lambda rng: rng.randrange(10_000) / 100,
    "times": lambda rng: 1.7e9 + rng.randrange(10**9) / 1000,
}
# How many sets, the members in each, and what those are like.
TINY, MEDIUM, LARGE = (1000, 1, "players", "points"), (80, 100, "players", "prices"), (1, 10_000, "uuids", "points")
OTHER_SHAPES = [
    (200, 2, "uuids", "times"),
    (100, 12, "numbers", "prices"),
    (50, 3, "jobs", "times"),
    (5, 300, "numbers", "points"),
    (1, 4200, "players", "times"),
    (1, 5000, "jobs", "times"),
]


def make_sets(server, prefix, sets, size, members, scores):
    rng, wire = random.Random(size), Wire(server)
    lines = [
        ("zadd", f"{prefix}:{number}", *(w for _ in range(size) for w in (SCORES[scores](rng), MEMBERS[members](rng))))
        for number in range(sets)
    ]
    wire.all(lines)
    wire.close()


def promised_change(report):
    number, unit, direction = re.search(r"memory: about ([\d.]+) (\w+) (more|saved)", report).groups()
    return float(number) * {"bytes": 1, "KiB": 2**10, "MiB": 2**20}[unit] * (1 if direction == "more" else -1)


def settled_memory(server):
    """Without what the clients' buffers take."""
    wait_until(lambda: server.client.info("memory")["lazyfree_pending_objects"] == 0)
    with server.client.pipeline() as together:
        clients, memory = together.client_list().info("memory").execute()
    return memory["used_memory"] - sum(int(client["tot-mem"]) for client in clients)


@pytest.fixture
def quiet_server(start):
    """One that keeps no record of the commands that it runs."""
    server = start("--latency-tracking no --slowlog-log-slower-than -1")
    Wire(server)("config set commandlog-request-larger-than -1 commandlog-reply-larger-than -1")
    return server


def test_the_report_is_within_a_fifth_for_any_size_in_both_directions(quiet_server):
    server, shapes = quiet_server, {"tiny": TINY, "medium": MEDIUM, "large": LARGE}
    for name, shape in shapes.items():
        make_sets(server, f"t:{name}", *shape)
    server("config set zs.takeover t:*")
    # The server makes some buffers when it first needs them.
    convert(server, "adopt", "t:tiny:*", "--dry-run", "--pause=0")
    for name in shapes:
        for action in [["adopt", "--include-growing"], ["release"]]:
            before = settled_memory(server)
            report = convert(server, *action, f"t:{name}:*", "--pause=0")
            assert promised_change(report) == pytest.approx(settled_memory(server) - before, rel=0.2), report
            assert "rough" not in report


def test_measurements_are_within_a_fifth_for_other_members_and_scores(quiet_server):
    server, wire = quiet_server, Wire(quiet_server, 3)
    for number, shape in enumerate(OTHER_SHAPES):
        make_sets(server, number, *shape)
    # These keep the encoding that they had when they were large.
    make_sets(server, "shrunk", 10, 200, "players", "points")
    wire.all([f"zremrangebyrank shrunk:{number} 100 -1" for number in range(10)])
    wire.all(["zadd first 1 a", "zs.adopt first", "zs.release first", "zs.estimate shrunk:0 measure"])
    for prefix in [*range(len(OTHER_SHAPES)), "shrunk"]:
        keys = wire("keys", f"{prefix}:*")
        for command, sign in [("zs.adopt", 1), ("zs.release", -1)]:
            estimates = wire.all([("zs.estimate", key, "measure") for key in keys])
            promised = sign * sum(sizes["measured-our-bytes"] - sizes["measured-native-bytes"] for sizes in estimates)
            before = settled_memory(server)
            assert {wire(command, key) for key in keys} == {1}
            assert promised == pytest.approx(settled_memory(server) - before, rel=0.2), (prefix, command)


def test_measurements_are_right_to_a_byte_a_key_where_both_forms_may_take_the_same(quiet_server):
    """Three numbers take 48 bytes in either form on some servers, and no change can be within a fifth of none."""
    server, wire, sets = quiet_server, Wire(quiet_server, 3), 3000
    make_sets(server, "k", sets, 3, "numbers", "prices")
    keys = wire("keys k:*")
    # The first time that its keys are replaced, Redis 8.8 takes about 3 bytes more for each, which it then keeps.
    wire.all([(command, key) for key in keys for command in ["zs.adopt", "zs.release"]])
    for command, sign in [("zs.adopt", 1), ("zs.release", -1)]:
        estimates = wire.all([("zs.estimate", key, "measure") for key in keys])
        promised = sign * sum(sizes["measured-our-bytes"] - sizes["measured-native-bytes"] for sizes in estimates)
        before = settled_memory(server)
        assert {wire(command, key) for key in keys} == {1}
        assert promised == pytest.approx(settled_memory(server) - before, abs=sets), command


@pytest.mark.parametrize(
    "long_ranks, length",
    [([0], 100_000), ([3333], 100_000), (range(150), 400), (range(4000, 5500), 400)],
    ids=["first", "inside", "lowest", "many_inside"],
)
def test_a_few_long_members_count_once_wherever_they_are(quiet_server, long_ranks, length):
    server, wire, rng = quiet_server, Wire(quiet_server, 3), random.Random(length)
    members = [rng.randbytes(length) if rank in long_ranks else f"player:{rank:09}" for rank in range(9000)]
    wire("zadd", "k", *(word for pair in enumerate(members) for word in pair))
    wire.all(["zadd first 1 a", "zs.adopt first", "zs.release first", "zs.estimate k measure"])
    for command, sign in [("zs.adopt", 1), ("zs.release", -1)]:
        sizes, before = wire("zs.estimate k measure"), settled_memory(server)
        assert wire(command, "k") == 1
        promised = sign * (sizes["measured-our-bytes"] - sizes["measured-native-bytes"])
        assert promised == pytest.approx(settled_memory(server) - before, rel=0.2), command
        if command == "zs.adopt":
            assert sizes["our-bytes"] == pytest.approx(wire("memory usage k"), rel=0.3)


def test_sets_that_would_grow_are_kept_and_a_server_that_is_nearly_full_stays_as_it_is(server):
    # A member that is too long for the tiny form makes each of these grow by over 100 bytes.
    server("config set zset-max-listpack-value 300")
    Wire(server).all([("zadd", f"t:small{number}", 1, "m" * 260) for number in range(1000)])
    make_native_sets(server, 5)
    server("zadd direct 1 a")
    server("config set zs.takeover t:*")
    # The tool's first commands make the server allocate, and it leaves 2% to the application.
    convert(server, "adopt", "t:0", "--dry-run")
    server("config", "set", "maxmemory", int((used_memory(server) + 110_000) / 0.98))
    report = convert(server, "adopt", "t:*", "--include-growing", status=1)
    assert "0 converted, 1,005 left" in report and "raise maxmemory" in report
    report = convert(server, "adopt", "t:*")
    assert re.search(r"\n5 converted, 0 left, about .* saved, and 1,000 kept native as they would grow\n$", report)
    assert sets_in(server) == 5
    # This one is adopted for ZS. commands, which would not work on it otherwise.
    assert "1 converted" in convert(server, "adopt", "direct", "--outside-takeover")
    assert kind(server, "direct") == "ours"


def measure(wire, key):
    return wire("zs.estimate", key, "measure").get("measured-native-bytes")


def test_measuring_leaves_no_trace_even_on_a_full_server(start):
    server = start("--appendonly yes --appendfsync always --repl-ping-replica-period 999", tcp=True)
    replica = replica_of(server, start)
    fill(server, "native", 1000, "zadd"), fill(server, "ours", 1000)
    server("zs.zadd", "long", 1, "x" * 100_000, 2, "")
    wire, tracker, events = Wire(server, 3), Wire(server, 3), Events(server, "KEAm")
    assert tracker("client tracking on bcast") == OK

    def state():
        info = server.client.info("all")
        names = "master_repl_offset aof_current_size rdb_changes_since_last_save db0 lazyfreed_objects evicted_keys"
        sizes = [str(value) for name, value in info.items() if "distrib" in name]
        return digest(server), sizes, [info[name] for name in names.split()]

    server("config set maxmemory 1")
    before = state()
    assert all(measure(wire, key) > 50_000 for key in ["native", "ours", "long"])
    assert state() == before and events.take() == [] and tracker.is_silent()
    assert in_sync(server, replica) and measure(Wire(replica, 3), "ours") and in_sync(server, replica)

    server("config set notify-keyspace-events KEAn")
    assert measure(wire, "native") is None
    assert "2 sets could not be measured" in convert(
        server, "release", "*", "--dry-run", "--outside-takeover", status=1
    )
    assert events.take() == []


def test_measuring_works_in_a_cluster_a_transaction_a_script_and_a_pause(start):
    (node,) = cluster_of(start, ["0 16383"])
    fill(node, "k", 1000)
    wire, line = Wire(node, 3), "zs.estimate k measure"
    wire("client pause 60000 write")
    in_script = wire("eval_ro", "return redis.call('zs.estimate', KEYS[1], 'measure')", 1, "k")
    assert "measured-native-bytes" in in_script and "measured-native-bytes" in wire.all(["multi", line, "exec"])[2][0]
    assert measure(wire, "k") and wire("dbsize") == 1 and wire("client unpause") == OK


def test_a_set_with_expired_members_is_measured_whether_or_not_they_may_be_removed(server):
    wire = Wire(server, 3)
    fill(server, "large", 3000), fill(server, "small", 3)
    wire.all(["debug set-active-expire 0", "zs.zaddex large px 5 1 y", "zs.zaddex small px 5 1 y", "debug sleep 0.02"])
    for line in ["client pause 60000 write", "client unpause"]:
        assert wire(line) == OK and measure(wire, "large") > measure(wire, "small") > 0
    assert wire.all(["zs.zcard large", "zs.zcard small"]) == [3000, 3]


def test_measuring_leaves_the_statistics_of_a_slot_as_they_are(launch):
    (node,) = cluster_of(partial(launch, "redis88"), ["0 16383"], "--cluster-slot-stats-enabled yes")
    wire = Wire(node, 3)
    slot = wire("cluster keyslot k")

    def statistics():
        return wire(f"cluster slot-stats slotsrange {slot} {slot}")[0][1]["memory-bytes"], wire("info keysizes")

    for size in [130, 140, 200, 260, 300]:
        fill(node, "k", size, "zadd")
        before = statistics()
        assert measure(wire, "k") and statistics() == before


def test_no_probe_is_made_beside_a_module_that_could_see_it(start, tmp_path):
    server = start(f"--loadmodule {build_module('minimal', tmp_path)} --rename-command module hidden")
    fill(server, "large", 1000, "zadd"), fill(server, "small", 3, "zadd")
    wire = Wire(server, 3)
    assert measure(wire, "large") is None and measure(wire, "small")


def test_only_what_can_be_converted_is_measured_and_only_when_asked(server):
    wire = Wire(server, 3)
    wire.all(["zs.zadd k 1 a 2 b", "zs.zaddex typed scores int 1 a"])
    plain, measured = wire("zs.estimate k"), wire("zs.estimate k maxlen 2 measure")
    assert measured.keys() - plain.keys() == {"measured-native-bytes", "measured-our-bytes"}
    assert measure(wire, "typed") is None and "measured-our-bytes" not in wire("zs.estimate k maxlen 1 measure")
    for options in ["measure measure", "measure maxlen 1", "maxlen measure"]:
        assert wire(f"zs.estimate k {options}").text.startswith("-ERR")


def test_it_still_works_with_a_module_that_cannot_measure(launch):
    server = launch("redis88")
    make_native_sets(server, 3)
    server("config set zs.takeover t:*")
    with Relay(server, lambda request: request.replace(b"MEASURE", b"UNKNOWN")) as older:
        report = convert(older, "adopt", "*")
    assert "3 sets could not be measured" in report and "3 converted, 0 left" in report
