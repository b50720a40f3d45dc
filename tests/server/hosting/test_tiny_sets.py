"""A tiny set is the server's value itself, so it moves as it changes, and gains or loses a header on the way."""

import random
import uuid

import pytest
from features import can_defrag, require
from launch import wait_until
from seeds import SEED
from wire import OK, Events, Wire, digest, holds_nothing, in_sync, replica_of, rewrite_aof

HEADER_BYTES = 64
WRAPPER_BYTES = 16
NOW_MS = 1_790_000_000_000
SHAPES = {
    "uuids": lambda rng: (NOW_MS + rng.randrange(60_000), str(uuid.UUID(int=rng.getrandbits(128)))),
    "users": lambda rng: (NOW_MS // 1000 + rng.randrange(86_400), f"user:{rng.randrange(10**5, 10**6)}"),
    "words": lambda rng: (rng.randrange(100), "".join(rng.choices("ghijklmnopqrstuvwxyz", k=rng.randint(5, 9)))),
}


def entries(shape, count, rng):
    made = {}
    while len(made) < count:
        score, member = SHAPES[shape](rng)
        made[member] = score
    return [(score, member) for member, score in made.items()]


def size(wire, key):
    reply = wire("zs.info", key)
    return reply[reply.index("bytes") + 1]


def counted_bytes(server):
    return server.client.info("zs")["zs_bytes"]


def test_a_set_that_grows_and_shrinks_is_the_same_key_throughout(start):
    """Its TTL, its count of uses and its events are those of a native set. Then forked children save it."""
    primary = start("--appendonly yes --maxmemory-policy allkeys-lfu --lfu-log-factor 0 --lfu-decay-time 0", tcp=True)
    wire, rng = Wire(primary), random.Random(SEED)
    for shape in SHAPES:
        ours, native, (first, *others) = f"z:{shape}", f"n:{shape}", entries(shape, 40, rng)
        wire.all([("zs.zadd", ours, *first), ("zadd", native, *first)])
        wire.all([("pexpireat", key, 10 * NOW_MS) for key in [ours, native]])
        steps = [("zadd", *entry) for entry in others] + [("zrem", member) for _, member in others]
        events = Events(primary, "EAn")
        for command, *args in steps:
            replies = [
                wire.all(
                    [
                        (prefix + command, key, *args),
                        (prefix + "zrange", key, 0, -1, "withscores"),
                        ("pexpiretime", key),
                        ("object", "freq", key),
                    ]
                )
                for prefix, key in [("zs.", ours), ("", native)]
            ]
            assert replies[0] == replies[1]
        assert events.take() == [f"{command} {key}" for command, *_ in steps for key in [ours, native]]
        assert size(wire, ours) < HEADER_BYTES
    assert counted_bytes(primary) == sum(size(wire, f"z:{shape}") for shape in SHAPES)

    wire.all(["zs.zaddex timed scores int ex 3600 1 a 2 b", "copy timed copied", "rename z:words renamed"])
    replica = replica_of(primary, start)
    wire.all(["zs.zadd renamed 1.5 more", "zs.zrem timed a", "zs.zpopmin z:users"])
    assert in_sync(primary, replica)
    rewrite_aof(primary)
    before = digest(primary)
    assert wire("debug loadaof") == OK and digest(primary) == before

    wire("flushall async")
    wait_until(lambda: holds_nothing(primary) and holds_nothing(replica))


def test_a_store_can_put_any_set_in_place_of_a_tiny_one_and_back(server):
    wire = Wire(server)
    wire("zs.zadd large " + " ".join(f"{number} m{number}" for number in range(500)))
    wire.all(["zs.zadd small 1 a 2 b", "zs.zaddex typed scores int#seq 1 a", "zs.zadd k 0 first"])
    for source in ["large", "small", "typed", "small", "small", "large", "missing", "small"]:
        wire(f"zs.zrangestore k {source} 0 -1")
        assert wire("zs.zrange k 0 -1 withscores") == wire(f"zs.zrange {source} 0 -1 withscores")
        assert source != "small" or size(wire, "k") < HEADER_BYTES
    wire("del large small typed k")
    assert holds_nothing(server)


def test_each_tiny_set_keeps_its_settings_however_many_there_have_been(server):
    """Only so many different settings fit the byte that a tiny set has for them. Later sets get a header."""
    wire, limits = Wire(server), range(1, 301)
    for limit in limits:
        wire.all([f"config set zs.packed-max-member {limit}", f"zs.zadd k{limit} 1 a"])
    assert size(wire, "k1") < HEADER_BYTES < size(wire, "k300")
    for limit in limits:
        _, within, _, beyond = wire.all(
            [
                command
                for more in [0, 1]
                for command in [f"zs.zadd k{limit} 2 {'x' * (limit + more)}", f"zs.info k{limit}"]
            ]
        )
        assert (within[1], beyond[1]) == ("packed", "btree")
    wire("flushall sync")
    assert holds_nothing(server)


def test_random_members_of_a_tiny_set_differ_from_call_to_call(server):
    wire = Wire(server)
    wire("zs.zadd k 1 a 2 b 3 c 4 d")
    picks = wire.all(["zs.zrandmember k"] * 400)
    assert len(set(zip(picks, picks[1:], strict=False))) == 16


def test_active_defrag_moves_tiny_sets(start):
    server = start("--hz 100")
    require(server, can_defrag)
    wire, rng = Wire(server), random.Random(SEED)
    # The blocks are of a size that nothing else in the server has, and are most of its memory.
    for first in range(0, 6000, 1000):
        wire.all(
            [
                f"zs.zadd k{first + n} " + " ".join(f"1 {rng.randbytes(100).hex().upper()}" for _ in "abcd")
                for n in range(1000)
            ]
        )
    wire("del", *(f"k{number}" for number in range(6000) if number % 8))

    def fragmented_bytes():
        return server.client.info("memory")["allocator_frag_bytes"]

    wait_until(lambda: fragmented_bytes() > 4_000_000)
    before, fragmented_before = digest(server), fragmented_bytes()
    wire("config set active-defrag-ignore-bytes 1 active-defrag-threshold-lower 0 active-defrag-cycle-min 50")
    wire("config set activedefrag yes")
    wait_until(lambda: fragmented_bytes() < fragmented_before - 2_500_000)
    assert digest(server) == before
    assert set(wire.all([f"zs.zadd k{number} 2 more" for number in range(0, 6000, 8)])) == {1}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_tiny_set_takes_no_more_than_a_native_one_and_the_servers_wrapper(launch, shape):
    server, keys = launch("redis88", "--latency-tracking no"), 200
    wire, rng = Wire(server), random.Random(SEED)
    sets = [entries(shape, 16, rng) for _ in range(keys)]

    def bytes_a_key(prefix, count):
        adds = [(prefix + "zadd", key, *entry) for key, made in enumerate(sets) for entry in made[:count]]
        wire.all(adds)
        # A client's buffers change size on their own, so both readings are taken within one transaction.
        _, full, _, empty = wire.all(["multi", "ping", "info memory", "flushall sync", "info memory", "exec"])[-1]
        return (int(full.split("used_memory:")[1].split()[0]) - int(empty.split("used_memory:")[1].split()[0])) / keys

    for count in [1, 4, 8, 16]:
        native = bytes_a_key("", count)
        assert round(bytes_a_key("zs.", count) - native) <= (WRAPPER_BYTES if count <= 4 else native * 0.05)
