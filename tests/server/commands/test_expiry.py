import re
import time

import pytest
from launch import wait_until
from stalls import require_in_time, tried_again_if_too_slow
from wire import (
    NULL,
    NULL_ARRAY,
    OK,
    SLOW,
    Events,
    Wire,
    digest,
    fill,
    in_sync,
    is_error,
    now,
    replica_of,
    rewrite_aof,
    waiter,
)

FAR = 32503680000000


def sets_left(server):
    """Without touching a key."""
    return server.client.info("zs")["zs_sets"]


def test_reply_codes_are_those_of_hexpire(server, launch):
    ours, theirs = Wire(server), Wire(launch("redis88", module=None))
    steps = [
        f"{name} k {when} {condition}"
        for name, when in [
            ("pexpireat", FAR + 1),
            ("expireat", FAR // 1000 + 9),
            ("expire", 900),
            ("pexpire", 5_000_000),
            ("expire", 0),
            ("pexpireat", 5),
        ]
        for condition in ["", "nx", "XX", "gt", "lt"]
    ]
    for step in [
        *steps,
        "persist k",
        "ttl absent",
        "expire absent 9",
        "persist absent",
        "pexpiretime k",
        "expiretime k",
    ]:
        ours.all(["del k", "zs.zadd k 1 plain 1 timed 1 kept", f"zs.zpexpireat k {FAR + 1} members 1 timed"])
        theirs.all(["del k", "hset k plain 1 timed 1 kept 1", f"hpexpireat k {FAR + 1} fields 1 timed"])
        assert ours(f"zs.z{step} members 4 plain timed no plain") == theirs(f"h{step} fields 4 plain timed no plain"), (
            step
        )
        after = [
            wire(f"{start}ttl k {word} 2 plain timed")
            for wire, start, word in [(ours, "zs.z", "members"), (theirs, "h", "fields")]
        ]
        assert after[0] == pytest.approx(after[1], abs=3, rel=0) and [min(ttl, 0) for ttl in after[0]] == [
            min(ttl, 0) for ttl in after[1]
        ]
    assert ours("zs.zpexpire k 5000 members 1 kept") == [1] and 1000 < ours("zs.zpttl k members 1 kept")[0] <= 5000


BAD = {
    "zexpire k x members 1 a": "not an integer",
    "zexpire k -1 members 1 a": "invalid expire time",
    "zexpire k 9223372036854775807 members 1 a": "invalid expire time",
    "zpexpireat k 70368744177664 members 1 a": "invalid expire time",
    "zexpire k 0 nx xx members 1 a": "MEMBERS",
    "zexpire k 0 members 2 a": "number of members",
    "zexpire k 0 members 1 a b": "number of members",
    "zpersist k members 0 a": "number of members",
    "zaddex k ex 1 px 1 5 a": "only one of EX",
    "zaddex k top 1 bottom 1 5 a": "only one of TOP",
    "zaddex k top 0 5 a": "TOP",
    "zaddex k nx gt 5 a": "not compatible",
    "zaddex k incr 5 a 6 b": "single increment",
    "zaddex k top 1 5 a x b": "valid float",
    "zaddex k ex 5": "syntax",
    "zpopdue k count 0": "count",
    "zpopdue k lease 0": "LEASE",
    "zpopdue k lease 9223372036854775807": "LEASE",
    "zpopdue k count": "syntax",
    "zpopdue k withlease": "WITHLEASE needs LEASE",
    "zafter k x a 1": "valid float",
    "zafter k 1 a -1": "count",
    "zafter k 1 a 1 up": "syntax",
    "zremif k 1 a 2": "syntax",
    "zremif k 1 a nan b": "valid float",
    "zaddif k 1 nan a": "valid float",
    "zaddif k x 2 a": "valid float",
    "zpoprange k 0 x": "not a float",
    "zpoprange k 0 9 count 0": "count",
    "zpoprange k 0 9 count": "syntax",
    "zpoprange k 0 9 rev rev": "syntax",
    "zmrank k rev a b": "MEMBERS",
    "zmrank k members 2 a": "number of members",
    "zmrank k members 1 a rev": "number of members",
    "bzpopdue k -1": "timeout",
    "ztierank k a mean": "MIN, MAX or DENSE",
    "zaround k a -1 1": "before and after",
    "zaround k a 1 1 up": "syntax",
    "zstats k 0 x byscore": "not a float",
    "zstats k 0 1.5": "not an integer",
}


def test_bad_arguments_are_named_and_change_nothing(server):
    server("zs.zaddex k ex 900 1 a 2 b")
    wire, before = Wire(server), digest(server)
    for command, cause in BAD.items():
        assert is_error(reply := wire("zs." + command), "ERR") and cause in reply.text, command
    assert is_error(wire("zs.release k"), "ERR a native sorted set cannot") and digest(server) == before


@pytest.mark.parametrize("paused", [False, True])
def test_no_command_sees_an_expired_member(start, paused):
    server = start(tcp=True)
    replica, wire = replica_of(server, start), Wire(server)
    reads = {
        "zcard k": 1,
        "zscore k a": NULL,
        "zrank k b": 0,
        "zrange k 0 -1": ["b"],
        "zcount k 0 9": 1,
        "zcard gone": 0,
    }
    reads |= {
        "zunion 3 k gone k": ["b"],
        "zcombine union 2 k gone limit 0 1": ["b"],
        "zcombine diff 1 k limit 0 1": ["b"],
        "zafter k 0 a 5": [["b", "2"]],
        "zmrank k members 2 a b": [NULL, 0],
        "zscan k 0": ["0", ["b", "2"]],
        "zrandmember k 5": ["b"],
        "zttl k members 1 a": [-2],
    }
    writes = {
        "zremif k 1 a": 0,
        "zaddif k 1 5 a": 0,
        "zpoprange k -inf +inf": [["b", "2"]],
        "zcombinestore out union 1 k": 1,
        "zadd k nx 5 a": 1,
        "zpopmin k": ["b", "2"],
        "zpersist k members 1 a": [-2],
        "zmove gone k min": NULL_ARRAY,
    }
    writes |= {"zunionstore d 1 k": 1, "zpopdue gone": NULL_ARRAY, "zmpop 2 gone k min": ["k", [["b", "2"]]]}
    for command, expected in (reads if paused else reads | writes).items():
        setup = ["multi", "del k gone", "zs.zadd k 2 b", "zs.zaddex k px 20 1 a", "zs.zaddex gone px 20 1 a", "exec"]
        # The sleep leaves no chance to purge in the background.
        assert (
            wire.all([*setup, *["client pause 9999 write"] * paused, "debug sleep 0.025", "zs." + command])[-1]
            == expected
        )
        wire("client unpause")
    wait_until(lambda: server("exists gone") == 0 and in_sync(server, replica))


def test_deadlines_follow_members_and_keys_but_not_results(start):
    server = start("--appendonly yes --aof-use-rdb-preamble no")
    wire = Wire(server)
    wire.all(
        [
            f"zs.zaddex k pxat {FAR} 1 a 2 b 3 c",
            "zs.zadd k 7 a",
            "zs.zincrby k 1 a",
            "zs.zaddex k 9 a",
            "zs.zpopdue k lease 5",
        ]
    )
    wire.all(["zs.zrem k c", "zs.zadd k 3 c", "copy k copied"])
    wire("restore", "restored", 0, server.client.dump("k"))
    wire.all(
        [
            "copy k from",
            "zs.zmove from moved min count 9",
            "copy k union",
            "zs.zunionstore union 1 union",
            "zs.zrangestore range k 0 -1",
        ]
    )
    for reload in ["ping", "debug loadaof", "debug reload", "rewrite"]:
        if reload == "rewrite":
            rewrite_aof(server)
        assert not is_error(wire(reload.replace("rewrite", "debug loadaof")))
        for key, time_kept in {
            "k": FAR,
            "copied": FAR,
            "restored": FAR,
            "moved": FAR,
            "union": -1,
            "range": -1,
        }.items():
            assert wire(f"zs.zpexpiretime {key} members 3 a b c") == [time_kept, time_kept, -1], (reload, key)
    assert wire.all(["zs.zpersist k members 2 a b", "zs.release k"]) == [[1, 1], 1]


def test_untouched_keys_are_reclaimed_wherever_they_go(server):
    wire, events, life = Wire(server), Events(server, "Ez"), 300 * SLOW
    ways = {
        "stays": [],
        "renamed": ["rename renamed new"],
        "moved": ["move moved 3"],
        "copied": ["copy copied twin db 4"],
    }
    ways |= {
        "passed": ["zs.zmove passed on min"],
        "swapped": ["select 6", f"zs.zaddex swapped px {life} 1 a", "swapdb 6 7", "select 0"],
    }
    moves = [step for key, steps in ways.items() for step in [f"zs.zaddex {key} px {life} 1 a", *steps]]
    # Each count is in the transaction, so that the background cannot get to the sets first.
    *_, (*_, payload, info) = wire.all(["multi", *moves, "dump stays", "info zs", "exec"])
    assert "zs_sets:8\r\n" in info
    restore = ("restore", "restored", 0, payload.encode("latin-1"))
    assert wire.all(["multi", restore, "exists restored", "exec"])[-1] == [OK, 1]
    wait_until(lambda: sets_left(server) == 0)
    assert server.client.info("zs")["zs_bytes"] == 0 and "zexpired new" in events.take()


@pytest.mark.parametrize("settings", ["", "--appendonly yes", "--appendonly yes --aof-use-rdb-preamble no"])
@tried_again_if_too_slow
def test_members_expire_after_a_restart_but_not_while_the_aof_is_read(start, settings):
    server = start(settings)
    wire = Wire(server)
    _, persisted = wire.all(["zs.zaddex saved px 400 1 a", "zs.zpersist saved members 1 a"])
    require_in_time(persisted == [1])
    wire.all(["zs.zincrby saved 1 a", "select 2", "zs.zaddex k px 400 1 a", "save"])
    server.stop()
    time.sleep(0.4)
    server.start()
    wait_until(lambda: sets_left(server) == 1)
    assert server("zs.zscore saved a") == b"2"


def test_a_replica_waits_for_its_primary_and_takes_over_when_promoted(start):
    primary = start(tcp=True)
    primary("zs.zaddex early px 1500 1 a")
    replica = replica_of(primary, start)
    Wire(primary).all(["multi", "zs.zaddex k px 300 1 a", "rename k late", "exec", "client pause 60000 write"])
    assert in_sync(primary, replica)
    wait_until(lambda: replica("zs.zpttl late members 1 a") == [0] and replica("zs.zpttl early members 1 a")[0] <= 0)
    time.sleep(0.25)
    assert (replica("zs.zcard late"), primary("zs.zcard late")) == (1, 0)
    replica("replicaof no one")
    wait_until(lambda: sets_left(replica) == 0)
    primary("client unpause")


def test_a_large_set_expires_in_steps_that_replicate(start):
    primary = start(tcp=True)
    replica, events = replica_of(primary, start), Events(primary, "Ez")
    fill(primary, "k", 30_000)
    primary("zs.zpexpire", "k", 50, "members", 30_000, *(f"player:{i:09}" for i in range(30_000)))
    wait_until(lambda: sets_left(primary) == 0)
    assert events.take().count("zexpired k") >= 30 and in_sync(primary, replica)


@tried_again_if_too_slow
def test_a_backlog_goes_earliest_first(start):
    server = start("--appendonly yes", "--appendfsync always")
    wire, first = Wire(server), now() + 1000
    # The later the score, the earlier the deadline. A turn of the background takes 1000.
    cohorts = [[arg for i in range(700) for arg in (-late, f"late{late}:{i}")] for late in range(6)]
    adds = [("zs.zaddex", "k", "pxat", first + 3 * late, *cohort) for late, cohort in enumerate(cohorts)]
    wire.all(["multi", *adds, "zs.zadd k 0 stays", "client pause 1200 write", "exec"])
    require_in_time(now() < first)

    def removals():
        log = b"".join(path.read_bytes() for path in server.folder.glob("appendonlydir/*incr*"))
        return re.findall(rb"late(\d):", log.partition(b"stays")[2])

    wait_until(lambda: len(removals()) == 4200)
    assert removals() == sorted(removals())


def test_a_waiter_is_not_given_an_expired_member(server):
    *_, (_, payload) = Wire(server).all(["multi", "zs.zaddex model px 30 1 old", "dump model", "exec"])
    time.sleep(0.05)
    wire = waiter(server, "zs.bzpopmin k 0")
    server("restore", "k", 0, payload.encode("latin-1"))
    assert wire.is_silent() and server("exists k") == 0
    Wire(server).all(["multi", "zs.zadd k 2 new", "zs.zaddex k pxat 1 1 old", "exec"])
    assert wire.read() == ["k", "new", "2"]
