"""A large set of text is compressed, on every server that holds it, and no client or file can tell."""

import json
import random

import pytest
from features import can_defrag, require
from launch import wait_until
from seeds import SEED
from wire import OK, Wire, digest, holds_nothing, in_sync, replica_of, rewrite_aof, used_memory

WORDS = "invoice order account report webhook digest image shipment comment payout coupon session".split()


def job(rng, lines=1):
    fields = {"retry": True, "queue": "default", "class": f"{rng.choice(WORDS).title()}Job", "backtrace": False}
    arguments = [{"kind": rng.choice(WORDS), "locale": "en", "attempts": 0}] * lines
    return json.dumps(fields | {"args": arguments, "jid": rng.randbytes(12).hex()}, separators=(",", ":"))


def address(rng):
    return f"{rng.choice(WORDS)}.{rng.choice(WORDS)}{rng.randrange(10**4)}{rng.choice(WORDS)}@example.org"


def fill(wire, command, key, members):
    numbered = [(number // 3, member) for number, member in enumerate(members)]
    batches = [numbered[first : first + 50] for first in range(0, len(members), 50)]
    wire.all([(command, key, *(part for entry in batch for part in entry)) for batch in batches])


def is_compressed(server, key, members):
    return 2 * server("memory", "usage", key) < sum(map(len, members))


def is_saving(server):
    return server.client.info("persistence")["rdb_bgsave_in_progress"]


def test_a_queue_is_the_same_on_a_replica_and_after_forked_saves(start):
    primary = start("--appendonly yes", tcp=True)
    early_replica, wire, rng = replica_of(primary, start), Wire(primary), random.Random(SEED)
    # Some are too long for a leaf even as codes, and some too long to be coded.
    members = [job(rng, rng.choice([1] * 100 + [8, 8, 35, 35, 50])) for _ in range(3000)]
    fill(wire, "zs.zadd", "ours", members[:1500])
    in_sync(primary, early_replica)
    wait_until(lambda: not is_saving(primary))
    # This child saves while the rest arrive, and the set learns a second dictionary.
    primary("bgsave")
    fill(wire, "zs.zadd", "ours", members)
    fill(wire, "zadd", "native", members)
    wire(("zs.zexpire", "ours", 900, "members", 300, *members[::10]))
    for command in ["zpopmin {} 40", "zremrangebyrank {} 500 700", "zrange {} 0 -1 rev withscores"]:
        assert wire("zs." + command.format("ours")) == wire(command.format("native"))
    kept, expected = wire("zrange native 0 -1"), digest(primary)

    wait_until(lambda: not is_saving(primary))
    for replica in [early_replica, replica_of(primary, start)]:
        in_sync(primary, replica)
        assert digest(replica) == expected and is_compressed(replica, "ours", kept)
        replica.stop()
    rewrite_aof(primary)
    primary.stop()
    primary.start()
    assert digest(primary) == expected and is_compressed(primary, "ours", kept)
    assert Wire(primary).all(["unlink ours native"]) == [2]
    wait_until(lambda: holds_nothing(primary))


def test_the_setting_is_for_new_sets_and_changes_no_stored_byte(server):
    wire, rng = Wire(server), random.Random(SEED)
    members = [job(rng) for _ in range(4000)]
    fill(wire, "zs.zadd", "on", members[:1])
    assert wire("config set zs.compress-text no") == OK
    for key in ["on", "off"]:
        fill(wire, "zs.zadd", key, members)
    assert server("dump", "on") == server("dump", "off")
    server("restore", "restored", 0, server("dump", "on"))
    assert [is_compressed(server, key, members) for key in ["on", "off", "restored"]] == [True, False, False]


def test_a_queue_can_be_drained_past_maxmemory(server):
    wire, rng = Wire(server), random.Random(SEED)
    members = [job(rng) for _ in range(6000)]
    fill(wire, "zs.zadd", "queue", members)
    expected = wire("zs.zrange queue 0 -1")
    assert is_compressed(server, "queue", members) and wire("config set maxmemory 1") == OK
    popped = [member for reply in wire.all(["zs.zpopmin queue 20"] * 300) for member in reply[::2]]
    assert popped == expected and holds_nothing(server)


@pytest.mark.parametrize(("make", "count"), [(address, 60_000), (job, 20_000), (lambda rng: job(rng, 12), 8000)])
def test_the_estimate_for_a_native_set_allows_for_compression(server, make, count):
    wire, rng = Wire(server), random.Random(SEED)
    fill(wire, "zadd", "k", [make(rng) for _ in range(count)])
    reply = wire("zs.estimate k")
    estimate = reply[reply.index("our-bytes") + 1]
    wire("zs.adopt k")
    assert estimate == pytest.approx(server("memory", "usage", "k"), rel=0.2)


def test_active_defrag_moves_compressed_sets(start):
    server = start("--hz 100 --active-defrag-max-scan-fields 100")
    require(server, can_defrag)
    wire, rng = Wire(server), random.Random(SEED)
    members = [job(rng) for _ in range(60_000)]
    # The sets take their blocks in turn, and most are deleted.
    for first in range(0, len(members), 20):
        entries = [part for number in range(first, first + 20) for part in (number, members[number])]
        wire.all([("zs.zadd", f"k{key}", *entries) for key in range(5)])
    wire("del k1 k2 k3 k4")
    before, memory_before = digest(server), used_memory(server)
    wire("config set active-defrag-ignore-bytes 1 active-defrag-threshold-lower 0 active-defrag-cycle-min 30")
    wire("config set activedefrag yes")
    wait_until(lambda: server.client.info("stats")["active_defrag_hits"] > 150)
    assert digest(server) == before and used_memory(server) < 1.1 * memory_before
    assert None not in server("zs.zmscore", "k0", *members) and is_compressed(server, "k0", members)
