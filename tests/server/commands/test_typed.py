"""Sets whose scores are integers, have several fields, or break ties by arrival."""

import pytest
from launch import wait_until
from seeds import SEED
from typed_model import INT_MAX, INT_MIN, ONLY_OURS, Model, Refused
from wire import (
    ENCODINGS,
    NULL,
    NULL_ARRAY,
    OK,
    Events,
    Line,
    Wire,
    digest,
    in_sync,
    is_error,
    now,
    replica_of,
    rewrite_aof,
    waiter,
)

TYPES = ["float", "int", "int#-seq", "float#seq", "int#-float", "float#-int#seq", "int#-int#float#-float#-seq"]


def assert_same(model, reply, expected):
    if isinstance(expected, tuple):
        is_double = isinstance(reply, Line)
        assert model.read(reply.text[1:] if is_double else reply) == expected
        assert not is_double or model.fields == ["float"]
    elif isinstance(expected, list):
        for pair in zip(reply, expected, strict=True):
            assert_same(model, *pair)
    else:
        assert reply in (NULL, NULL_ARRAY, Line("_")) if expected is None else reply == expected


def assert_holds(server, model):
    for key in model.keys:
        assert_same(model, Wire(server, 3)(f"zs.zrange {key} 0 -1 withscores"), model.entries(key))


def work(wire, model, steps, takeover=False):
    for _ in range(steps):
        command, apply = model.next_command()
        has_plain_name = takeover and not command.startswith(ONLY_OURS)
        reply = wire(command if has_plain_name else "zs." + command)
        try:
            assert_same(model, reply, apply())
        except Refused as reason:
            assert is_error(reply, "ERR") and str(reason) in reply.text, command
        except (AssertionError, ValueError, TypeError) as error:
            raise AssertionError(f"{model.kind}: {command} gave {reply}") from error


@pytest.mark.parametrize(
    ("encoding", "protocol", "takeover"), [("packed", 2, True), ("btree", 3, False), ("skiplist", 3, True)]
)
def test_commands_match_the_model(start, encoding, protocol, takeover):
    server = start(ENCODINGS[encoding], module=["takeover", "*"] * takeover)
    for kind in TYPES:
        model = Model(kind, f"{SEED} {encoding} {kind}")
        work(Wire(server, protocol), model, 700, takeover)
        assert_holds(server, model)
        server("flushall")


@pytest.mark.parametrize("kind", ["int#-seq", "float#-int#seq"])
def test_the_type_and_the_order_of_ties_survive_every_way_of_storing(start, kind):
    """After each, writes go on, so new arrivals must also sort rightly against the old."""
    primary = start("--appendonly yes --aof-use-rdb-preamble no", tcp=True)
    model = Model(kind, f"{SEED} {kind}")

    def go_on(server):
        assert_holds(server, model)
        work(Wire(server), model, 150)

    def replay_aof():
        rewrite_aof(primary)
        go_on(primary)
        primary.stop()
        primary.start()

    def through_dump():
        for key in filter(primary.client.exists, model.keys):
            primary("restore", key, 0, primary("dump", key), "replace")

    def through_copy():
        Wire(primary).all(["copy k c", "rename c k", "zs.zunionstore l 1 l", "zs.zrangestore k k 0 -1"])

    work(Wire(primary), model, 400)
    for store in [lambda: primary("debug reload"), replay_aof, through_dump, through_copy]:
        store()
        go_on(primary)
    replica = replica_of(primary, start, ENCODINGS["skiplist"])
    go_on(primary)
    Wire(primary).all(["zs.zunionstore u 2 k l aggregate max", "zs.zinterstore i 2 l u aggregate count"])
    assert in_sync(primary, replica)
    primary("failover")
    wait_until(lambda: primary.client.info("replication")["master_failover_state"] == "no-failover")
    go_on(replica)
    assert in_sync(replica, primary)
    assert_holds(primary, model)


def test_the_digest_tells_types_and_orders_of_ties_apart(server):
    digests = set()
    for add in ["int 1 a 1 b", "int#seq 1 a 1 b", "int#seq 1 b 1 a", "int#-seq 1 b 1 a", "float 5e-324 a 5e-324 b"]:
        Wire(server).all(["del k", f"zs.zaddex k scores {add}"])
        digests.add(digest(server))
    assert len(digests) == 5


def test_a_bad_score_names_its_field_and_changes_nothing(server):
    wire = Wire(server)
    wire(f"zs.zaddex k scores int#-float#int {INT_MAX}#inf#{INT_MIN} a")
    before = digest(server)
    for command, message in {
        "zadd k 1#1#1 b 1#2 c": "field 3 of the score is missing: the score type is int#-float#int",
        "zadd k 1#2#3#4 b": "field 4 of the score is one too many",
        "zadd k 1#2#3.5 b": "field 3 of the score is not a 64-bit integer",
        f"zadd k {INT_MAX + 1}#2#3 b": "field 1 of the score is not a 64-bit integer",
        "zadd k 1e3#2#3 b": "field 1 of the score is not a 64-bit integer",
        "zadd k inf#2#3 b": "field 1 of the score is not a 64-bit integer",
        "zadd k 1#nan#3 b": "field 2 of the score is not a valid float",
        "zadd k 1##3 b": "field 2 of the score is not a valid float",
        "zincrby k 1#0#0 a": "overflows a 64-bit integer in field 1",
        "zaddex k ex 9 incr 0#0#-1 a": "overflows a 64-bit integer in field 3",
        "zincrby k -1#-inf#1 a": "not a number (NaN) in field 2",
        "zcount k 1.5 2": "field 1 of the bound is not a 64-bit integer",
        "zremrangebyscore k -inf 1#2#3#4": "field 4 of the bound is one too many",
        "zcount k 1#x 2": "field 2 of the bound is not a valid float",
        "zcount k abc 2": "field 1 of the bound is not a 64-bit integer",
        "zcount new 1#x 2": "min or max is not a float",
        "zaddex k scores int#float#int 1#2#3 b": "do not match: int#-float#int and int#float#int",
        "zaddex k scores float 1 b": "do not match",
        "zaddex new scores -int 1 b": "invalid score type",
        "zaddex new scores int scores int 1 b": "only once",
        "zaddex new scores int 1 a 1.5 b": "field 1",
        "zaddex new incr 1 a 2 b": "single increment-element pair",
        "zadd new 1#2 b": "not a valid float",
        "zunionstore k 2 k k": "overflows a 64-bit integer in field 1",
        "zunionstore k 1 k weights 0.5": "weight is not a 64-bit integer",
        "release k": "cannot hold scores of type int#-float#int",
    }.items():
        reply = wire("zs." + command)
        assert is_error(reply, "ERR") and message in reply.text, command
    assert digest(server) == before


def test_scores_are_bulk_strings_unless_they_are_one_float(server):
    wire = Wire(server, 3)
    for key, (kind, given, shown) in enumerate(
        [
            ("int", "+007.0", "7"),
            ("INT#-Seq", str(INT_MIN), str(INT_MIN)),
            ("int#-float", "1200#-3.50", "1200#-3.5"),
            ("float#float#float#float", "-0#+inf#-1.7976931348623157e308#0.1", "0#inf#-1.7976931348623157e308#0.1"),
            ("float#seq", "1.5", Line(",1.5")),
        ]
    ):
        assert wire(f"zs.zaddex {key} scores {kind} incr {given} a") == shown
        for command in ["zrandmember {} 1 withscores", "zunion 1 {} withscores", "zdiff 2 {} none withscores"]:
            assert wire("zs." + command.format(key)) == [["a", shown]]
        assert wire(f"zs.zscan {key} 0") == ["0", ["a", "1.5" if isinstance(shown, Line) else shown]]
        info = wire(f"zs.info {key}")
        assert list(info) == ["encoding", "members", "bytes", "scores"] and info["scores"] == kind.lower()
        assert wire(f"zs.bzpopmin {key} 0") == [str(key), "a", shown]
    assert wire("zs.zaddex plain scores float 1 a") == 1
    assert list(wire("zs.info plain")) == ["encoding", "members", "bytes"] and wire("zs.release plain") == 1


def test_an_emptied_key_loses_its_type_and_still_takes_typed_bounds(server):
    wire = Wire(server)
    wire.all(["zs.zaddex k scores int#int 1#2 a", "zs.zrem k a"])
    reads = ["zcount k 1#2 3#4", "zrange k (1#2 +inf byscore", "zremrangebyscore k 1#2 3", "zmove k l byscore 1#2 3"]
    assert wire.all(["zs." + read for read in reads]) == [0, [], 0, NULL_ARRAY]
    assert wire.all(["zs.zadd k xx 1#2 a", "zs.zadd k xx incr 1#2 a", "zs.zaddex k xx 1#2 a 3#4 b"]) == [0, NULL, 0]
    wire.all(["zs.zadd k 1.5 a", "set text x"])
    assert set(wire.all(["zs.zcount k 1#2 3", "zs.zcount text 1#2 3"])) == {Line("-ERR min or max is not a float")}


def test_a_range_by_member_removes_nothing_where_ties_go_by_arrival(server):
    wire = Wire(server)
    wire("zs.zaddex k scores int#seq 0 apple 0 zebra 0 banana")
    assert is_error(wire("zs.zremrangebylex k [b [c"), "ERR a range by member") and wire("zs.zlexcount k - +") == 3


@pytest.mark.parametrize("seq", ["seq", "-seq"])
def test_a_set_without_scores_filters_a_typed_one_and_keeps_its_ties(server, seq):
    wire = Wire(server)
    wire.all([f"zs.zaddex board scores int#-float#{seq} 5#1 b 5#1 c 5#1 x 5#1 a 7#2 d", "sadd friends a b c d e"])
    pairs = [[member, wire(f"zs.zscore board {member}")] for member in wire("zs.zrange board 0 -1") if member != "x"]
    for inputs in ["board friends weights 1 0", "friends board weights 0 1"]:
        assert wire(f"zs.zinter 2 {inputs} withscores") == sum(pairs, [])
    assert wire.all(["zs.zunionstore all 2 friends board", "zs.zmscore all e d x"]) == [6, ["1#0", "8#2", "5#1"]]


@pytest.mark.parametrize("seq", ["seq", "-seq"])
def test_jobs_that_are_leased_together_keep_their_order(start, seq):
    primary = start(tcp=True)
    wire, replica = Wire(primary), replica_of(primary, start)
    wire(f"zs.zaddex q scores int#{seq} 1 b 1 c 1 a")
    order = wire("zs.zrange q 0 -1")
    assert [job for job, _ in wire("zs.zpopdue q count 3 lease 9999")] == order == wire("zs.zrange q 0 -1")
    assert in_sync(primary, replica)


def test_incr_in_zaddex_is_as_in_zadd(server):
    wire, events = Wire(server), Events(server)
    steps = {"xx incr 5 a": NULL, "incr 5 a": "5", "gt incr -1 a": NULL, "nx incr 1 a": NULL, "incr 0 a": "5"}
    assert wire.all([f"zs.zaddex k scores int {step}" for step in steps]) == list(steps.values())
    assert wire.all(["zs.zaddex k incr ex 99 top 1 2 b", "zs.zrange k 0 -1"]) == ["2", ["a"]]
    assert events.take() == ["zincr k", "zincr k", "zexpire k", "zremrangebyrank k"]


def test_algebra_goes_field_by_field_and_orders_ties_as_if_the_inputs_came_in_turn(server):
    wire, big = Wire(server), 2**62 + 1
    wire.all(["zs.zaddex a scores int#-float#seq 5#1 x 9#1 y", "zs.zaddex b scores int#-float#seq 9#1 x 9#1 w 4#0 z"])
    for command, expected in {
        "zunion 3 a none b": "z 4#0 y 9#1 w 9#1 x 14#2",
        "zunion 2 a b aggregate max": "z 4#0 y 9#1 x 9#1 w 9#1",
        "zunion 2 b a aggregate max": "z 4#0 x 9#1 w 9#1 y 9#1",
        "zinter 2 a b aggregate min": "x 5#1",
        "zinter 2 a b weights -1 2": "x 13#1",
        "zunion 2 a b aggregate count": "y 1#0 z 1#0 w 1#0 x 2#0",
        f"zinter 3 a a a weights {big} -{big} 1": "x 5#1 y 9#1",
    }.items():
        assert wire(f"zs.{command} withscores") == expected.split(), command

    wire.all(["zadd native 1 y", "sadd plain x", "zs.zaddex ints scores int 1 x"])
    for other in ["native", "ints"]:
        assert is_error(wire(f"zs.zunion 2 a {other}"), "ERR the score types do not match: int#-float#seq and ")
    for move in ["zmove a ints min", "zmovemember ints a members 1 x", "bzmove a ints max 0"]:
        assert is_error(wire("zs." + move), "ERR the score types do not match")
    # Where only members matter, types may differ. A STORE replaces whatever is there.
    assert wire.all(["zs.zintercard 2 a ints", "zs.zdiffstore ints 2 a plain"]) == [1, 1]
    assert wire("zs.zrange ints 0 -1 withscores") == ["y", "9#1"]


def test_under_takeover_a_typed_result_is_never_native(start):
    primary = start(tcp=True, module=["takeover", "ours:*"])
    wire, replica = Wire(primary), replica_of(primary, start)
    wire.all([f"zs.zaddex ours:a scores int {INT_MAX} x 2 y", "zadd ours:native 1 x", "zs.release ours:native"])
    assert is_error(wire("zmove ours:a ours:native min"), "ERR the score types do not match")
    wire.all(["zunionstore ours:native 1 ours:a", "zrangestore outside ours:a 0 -1", "zmove ours:a elsewhere max"])
    assert wire.all([f"zs.zscore {key} x" for key in ["ours:native", "outside", "elsewhere"]]) == [str(INT_MAX)] * 3
    assert in_sync(primary, replica)


def test_stats_are_of_the_first_field_and_exact_for_integers(server):
    wire = Wire(server, 3)
    wire.all(
        [f"zs.zaddex i scores int#float {INT_MAX}#1 a {INT_MAX}#2 b 2#9 c", "zs.zaddex f scores float#int 1.5#7 a"]
    )
    stats = wire("zs.zstats i 0 -1")
    assert float(stats.pop("mean").text[1:]) == 2**64 / 3
    assert stats == {"count": 3, "sum": str(2**64), "min": "2", "max": str(INT_MAX)}
    assert list(wire("zs.zstats i 3 (4#1 byscore").values()) == [0, "0", *[Line("_")] * 3]
    assert list(wire("zs.zstats f 1.5#7 +inf byscore").values()) == [1, *[Line(",1.5")] * 4]


@pytest.mark.parametrize("first", ["int", "float"])
def test_due_times_and_leases_use_the_first_field(start, first):
    primary = start(tcp=True)
    wire, replica = Wire(primary), replica_of(primary, start)
    worker, due = waiter(primary, "zs.bzpopdue q 0 count 9 lease 60000"), now() + 50
    wire(f"zs.zaddex q scores {first}#-int#seq {due}#1 b {due}#1 a {due}#5 c {INT_MAX}#0 never")
    assert worker.read() == [["c", f"{due}#5"], ["b", f"{due}#1"], ["a", f"{due}#1"]] and now() >= due
    flat = wire("zs.zrange q 0 2 withscores")
    until = int(flat[1].split("#")[0])
    assert flat == ["c", f"{until}#5", "b", f"{until}#1", "a", f"{until}#1"] and due <= until - 60_000 <= now()
    assert wire.all(["zs.zadd q -5#0 old", "zs.zpopdue q count 9"]) == [1, [["old", "-5#0"]]]
    assert in_sync(primary, replica)


def test_a_waiting_move_brings_the_type_or_gets_an_error(server):
    wire = Wire(server)
    wire("zs.zadd plain 1 a")
    refused, served = (waiter(server, f"zs.bzmove q {to} min 0") for to in ["plain", "new"])
    wire("zs.zaddex q scores int#seq ex 99 7 job")
    assert is_error(refused.read(), "ERR the score types do not match") and served.read() == [["job", "7"]]
    assert wire("zs.info new")[-1] == "int#seq" and wire("zs.zttl new members 1 job")[0] > 0


def test_expired_members_are_hidden_from_a_typed_set_during_a_pause(server):
    wire = Wire(server)
    wire.all(
        ["zs.zaddex k scores int#int#-seq 1#1 a 1#1 b 1#1 c 2#0 d 3#0 e", "zs.zaddex l scores int#int#-seq 0#0 c 0#0 a"]
    )
    assert wire.all(["multi", "zs.zpexpire k 1 members 2 b d", "client pause 60000 write", "exec"])[-1] == [[1, 1], OK]
    wait_until(lambda: wire("zs.zcard k") == 3)
    reads = ["zrange k 1 (3 byscore", "ztierank k e dense", "zinter 2 l k", "zunion 1 k"]
    assert wire.all(["zs." + read for read in reads]) == [["c", "a"], 1, ["c", "a"], ["c", "a", "e"]]
    wire("client unpause")
