"""What the server does to keys by itself works for ours as for its own: lazy freeing, eviction's clock, and defrag."""

import base64
import random
import time

import pytest
from features import can_defrag, is_valkey, require, version
from launch import wait_until
from wire import Events, Wire, fill, holds_nothing, in_sync, replica_of

STORES = ["zunionstore big 1 one", "zinterstore big 2 one one", "zrangestore big one 0 -1", "zdiffstore big 1 missing"]


def lazily_freed(server):
    wait_until(lambda: server.client.info("memory")["lazyfree_pending_objects"] == 0)
    return server.client.info("memory")["lazyfreed_objects"]


@pytest.mark.parametrize("is_lazy", ["yes", "no"])
def test_a_store_frees_a_large_destination_as_the_native_command_does(start, is_lazy):
    def outcomes(prefix):
        server = start(f"--lazyfree-lazy-server-del {is_lazy} --maxmemory-policy allkeys-lfu --lfu-log-factor 0")
        wire, events, found = Wire(server), Events(server), []
        wire.all(["config set lfu-decay-time 0", f"{prefix}zadd one 1 a"])
        for store in STORES:
            fill(server, "big", 20_000, prefix + "zadd")
            wire("expire big 3600")
            events.take()
            replies = wire.all([prefix + store, "ttl big", "object freq big", f"{prefix}zrange big 0 -1"])
            found.append((replies, events.take(), lazily_freed(server)))
        return found

    ours = outcomes("zs.")
    assert ours == outcomes("")
    assert ours[-1][-1] == (len(STORES) if is_lazy == "yes" else 0)


def test_a_large_destination_is_not_announced_as_a_new_key(start):
    server = start("--lazyfree-lazy-server-del yes")
    fill(server, "big", 20_000)
    server("zs.zadd one 1 a")
    events = Events(server, "EAn")
    server("zs.zunionstore big 1 one")
    assert events.take() == ["zunionstore big"]


@pytest.mark.parametrize("idle_seconds", [0, 5, 1000, 86_403, 3_000_000])
def test_converting_keeps_the_idle_time(server, idle_seconds):
    wire, started = Wire(server), time.monotonic()
    wire("zadd model 1 a")
    wire("restore", "k", 0, server.client.dump("model"), "idletime", idle_seconds)
    # There a module can only set multiples of 8 seconds.
    rounding = 4 if is_valkey(server) and version(server) == (9, 1, 0) else 0
    for command in ["zs.adopt", "zs.release"]:
        before, converted, after = wire.all(["object idletime k", f"{command} k", "object idletime k"])
        assert converted == 1 and -rounding <= after - before <= rounding + 1 + time.monotonic() - started


def test_active_defrag_moves_the_names_of_keys_with_deadlines_too(start):
    server = start("--hz 100 --latency-tracking no")
    require(server, can_defrag)
    wire, rng = Wire(server), random.Random(1)

    def fragmented_bytes():
        return server.client.info("memory")["allocator_frag_bytes"]

    # Long names that do not compress, so that what is kept of them is a large part of the memory.
    keys = [base64.b85encode(rng.randbytes(224)).decode() for _ in range(40_000)]
    batches = [keys[first : first + 2000] for first in range(0, len(keys), 2000)]
    for batch in batches:
        wire.all([f"zs.zaddex {key} ex 3600 1 a 2 b" for key in batch])
    for batch in batches:
        wire("del", *(key for index, key in enumerate(batch) if index % 8))
    wait_until(lambda: fragmented_bytes() > 20_000_000)
    wire("config set active-defrag-ignore-bytes 1 active-defrag-threshold-lower 0 active-defrag-cycle-min 50")
    wire("config set activedefrag yes")
    # The server leaves one or two megabytes with any keys.
    wait_until(lambda: fragmented_bytes() < 3_000_000)

    # The names are still good.
    wire(f"zs.zpexpire {keys[8]} 1 members 2 a b")
    wait_until(lambda: wire("dbsize") == len(keys) // 8 - 1)
    wire("del", *keys[::8])
    wait_until(lambda: holds_nothing(server))


def test_a_replica_keeps_the_name_of_a_key_that_only_looks_expired(start):
    primary = start(tcp=True)
    replica, wire = replica_of(primary, start), Wire(primary)
    # The primary's time stands still in a transaction, so it takes the TTL away after the replica has seen it pass.
    for life_ms in [300, 1200, 4800]:
        wire.all(["multi", "del k", f"zs.zaddex k px {life_ms + 1500} 1 m", f"pexpire k {life_ms}", "exec"])
        assert in_sync(primary, replica)
        *_, (was_in_time, _) = wire.all(["multi", "persist k", f"debug sleep {life_ms / 1000 + 0.4}", "exec"])
        if was_in_time:
            break
    assert was_in_time
    wait_until(lambda: in_sync(primary, replica))
    replica("replicaof no one")
    wait_until(lambda: replica("dbsize") == 0)
