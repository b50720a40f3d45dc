"""Damaged payloads, killed servers and failovers."""

import itertools
import os
import random
import shutil
import struct
import threading
import time

import pytest
import redis
from features import can_defrag
from generator import Generator
from launch import wait_until
from seeds import ROUNDS
from wire import OK, Wire, digest, fill, in_sync, is_error, replica_of


def varint(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)


def stream(entries, count=None):
    parts = (struct.pack("<d", score) + varint(len(member)) + member for score, member in entries)
    return varint(len(entries) if count is None else count) + b"".join(parts)


class Restorer:
    """Wraps streams as the server's DUMP does. The server is told not to check their checksums."""

    def __init__(self, server):
        self.wire = Wire(server)
        self.wire.all(["zs.zadd model 1 a", "debug set-skip-checksum-validation 1"])
        self.model = server.client.dump("model")
        self.wire("del model")

    def __call__(self, *blocks, version=1):
        head = self.model[:8] + bytes([self.model[8] & 0xFC, version])
        strings = b"".join(b"\x05\x80" + struct.pack(">I", len(block)) + block for block in blocks)
        return self.wire("restore", "k", 0, head + strings + b"\0" + self.model[-10:], "replace")


def test_a_damaged_payload_is_refused_in_bounded_memory(server):
    restore = Restorer(server)
    peak = server.client.info("memory")["used_memory_peak"]
    for size in [3, 300]:
        good = [(float(i), b"m%d" % i) for i in range(size)]
        assert restore(stream(good)[:7], stream(good)[7:]) == OK and server("zs.zcard k") == size
        before = digest(server)
        bad = [stream(good)[:cut] for cut in [0, 1, 5, 10, -1]] + [stream([]), stream(good) + b"\0", stream(good[::-1])]
        bad += [stream([*good, last]) for last in [good[-1], (1e9, b"m1"), (float("nan"), b"x"), (size - 1.0, b"a")]]
        bad += [stream(good, count) for count in [0, size - 1, size + 1, 2**32 - 1, 2**32, 2**63]]
        bad += [varint(1) + bytes(8) + varint(length) for length in [512 << 20, (512 << 20) + 1]]
        replies = [restore(payload) for payload in bad] + [restore(), restore(stream(good), b"more")]
        replies += [restore(stream(good), version=version) for version in [0, 99]]
        assert all(is_error(reply, "ERR") for reply in replies) and digest(server) == before
    assert server.client.info("memory")["used_memory_peak"] < peak + 1_000_000
    server("flushall sync")
    assert server.client.info("zs")["zs_bytes"] == 0


def test_a_randomly_damaged_payload_is_refused_or_is_a_valid_set(server):
    restore, rng = Restorer(server), random.Random(1)
    for _ in range(ROUNDS * 50):
        payload = bytearray(stream([(i // 3, b"m%03d" % i) for i in range(rng.choice([4, 150]))]))
        payload[rng.randrange(len(payload))] = rng.randrange(256)
        if restore(bytes(payload)) == OK:
            flat = restore.wire("zs.zrange k 0 -1 withscores")
            pairs = list(zip(map(float, flat[1::2]), flat[::2], strict=True))
            assert pairs == sorted(pairs) and len(set(flat[::2])) == len(pairs)


def test_a_100_mb_member_works(server):
    huge = b"x" * (100 << 20)
    fill(server, "k", 500)
    assert server("zs.zadd", "k", 1e9, huge) == 1 and server("debug reload") == b"OK"
    assert server("zs.zrevrank", "k", huge) == 0 and server("zs.zpopmax k")[0] == huge
    assert server.client.memory_usage("k") < 100_000


@pytest.mark.parametrize("preamble", ["yes", "no"])
def test_no_acknowledged_write_is_lost_to_kill_9(start, preamble):
    server = start(
        f"--appendonly yes --appendfsync always --aof-use-rdb-preamble {preamble} --rdb-key-save-delay 30000"
    )
    rng, numbers, added = random.Random(1), itertools.count(), []
    fill(server, "ballast", 20_000)

    def write(client):
        try:
            for number in numbers:
                client.execute_command("zs.zadd", "inbox", number, number)
                added.append(number)
                client.execute_command("zs.zmove", "inbox", "done", "min", "count", 2)
        except redis.ConnectionError:
            pass

    for number in range(ROUNDS // 4):
        writers, before = [threading.Thread(target=write, args=[server.connect()]) for _ in range(3)], len(added)
        for writer in writers:
            writer.start()
        wait_until(lambda least=before + 20: len(added) > least)
        if number % 3:
            server("bgrewriteaof")
        time.sleep(0.01 if number % 3 == 1 else rng.random() / 4)
        server.kill()
        for writer in writers:
            writer.join()
        server.start()
        assert server("zs.zintercard 2 inbox done") == 0 and server("zs.zcard ballast") == 20_000
        assert set(added) <= set(map(int, server("zs.zunion 2 inbox done")))


def test_digests_match_after_saves_defrag_eviction_and_a_failover(start):
    # Evicting lazily, Valkey refuses writes if its freeing thread falls behind after the last key has gone.
    evicts = "--maxmemory-policy allkeys-random --lazyfree-lazy-eviction no"
    primary = start(evicts, "--hz 100 --repl-backlog-size 16kb", tcp=True)
    replica, generator, wire = replica_of(primary, start), Generator(5), Wire(primary)
    primary("config", "set", "maxmemory", primary.client.info("memory")["used_memory"] + 2_500_000)
    if defrags := can_defrag(primary):
        wire("config set active-defrag-ignore-bytes 1 active-defrag-threshold-lower 0 activedefrag yes")
    for number in range(ROUNDS * 3):
        fill(primary, f"big{number}", 8000)
        wire.all([["zs." + c[0], *c[1:]] for c in generator.round(100) if c[0][0] == "z"])
        if number % 9 == 0:
            wire("bgsave")
    primary("config set maxmemory 0")
    stats = primary.client.info("stats")
    assert stats["evicted_keys"] > 0 and (not defrags or stats["active_defrag_hits"] > 0)
    before = digest(primary)
    assert wire("failover") == OK
    wait_until(lambda: replica.client.info("replication")["role"] == "master")
    assert digest(replica) == before
    fill(replica, "after", 1000)
    assert in_sync(replica, primary)


def test_a_server_is_clean_under_valgrind(launch, monkeypatch, tmp_path):
    if not shutil.which("valgrind"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("valgrind is missing")
    # At exit, valgrind lists who allocated the blocks that it has watched.
    monkeypatch.setenv("VALGRIND_OPTS", f"--xtree-memory=full --xtree-memory-file={tmp_path}/blocks")
    # The other builds have a jemalloc of their own inside, which valgrind cannot replace.
    server = launch("redis70", valgrind=True)
    wire = Wire(server)
    for command in Generator(1).round(500):
        wire.all(["multi", ["zs." + command[0], *command[1:]] if command[0][0] in "bz" else command, "exec"])
    assert wire.all(["copy big other", "debug reload"]) == [1, OK]
    server.stop()
    assert "btree" in (tmp_path / "blocks").read_text(), "valgrind did not see the sets' blocks"
