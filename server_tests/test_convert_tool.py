"""zset-convert, run as an operator runs it."""

import os
import re
import signal
import subprocess
import sys

import pytest
from launch import free_port, wait_until
from servers import ROOT
from test_takeover import ON, kind
from wire import Wire, cluster_of, digest, fill, in_sync, replica_of, used_memory


def command_line(server, *args):
    url = [] if any(arg.startswith("--url") for arg in args) else [f"--url=unix://{server.socket}"]
    return {
        "args": [sys.executable, "-B", "-m", "zset_convert", *args, *url],
        "env": os.environ | {"PYTHONPATH": str(ROOT / "tools")},
        "text": True,
    }


def convert(server, *args, status=0):
    done = subprocess.run(**command_line(server, *args), capture_output=True)
    assert done.returncode == status and "Traceback" not in done.stderr, done.stdout + done.stderr
    return done.stdout + done.stderr


def sets_in(server):
    return server.client.info("zs")["zs_sets"]


def make_native_sets(server, count, size=3, db=0):
    pairs = " ".join(f"{i * 7919 % 10007} player:{i:09}" for i in range(size))
    Wire(server).all([f"select {db}", *(f"zadd t:{i} {pairs}" for i in range(count))])


def test_in_and_out_again_in_every_database_without_config(name, start, launch):
    server = start("--rename-command CONFIG hidden --appendonly yes --repl-diskless-sync-delay 0", tcp=True)
    replica = start(f"--replicaof 127.0.0.1 {server.port}", module=ON, tcp=True)
    make_native_sets(server, 250, 200), make_native_sets(server, 5, db=7)
    Wire(server).all(["zadd other 1 a", "set t:text x", ("zadd", b"t:\xff\n", 1, "a")])
    before = digest(server)
    assert "takeover is off" in convert(server, "adopt", "t:*", status=1)
    server("hidden set zs.takeover t:*")
    assert in_sync(server, replica)

    report, memory = convert(server, "adopt", "t:*", "--dry-run"), used_memory(server)
    assert "256 sets with 50,016 members" in report and "longest block" in report and digest(server) == before
    assert "256 converted, 0 left" in convert(server, "adopt", "t:*") and sets_in(server) == 256
    wait_until(lambda: server.client.info("memory")["lazyfree_pending_objects"] == 0)
    promised = float(re.search(r"about ([\d.]+) MiB saved", report)[1]) * 2**20
    assert 0.7 < (memory - used_memory(server)) / promised < 1.3
    assert "does not match" in convert(server, "adopt", "*", status=1) and kind(server, "other") == "native"

    assert "256 converted, 0 left" in convert(server, "leave") and in_sync(server, replica)
    for files in [[server.folder / "appendonlydir"], [replica.folder / "dump.rdb"]]:
        assert (
            digest(launch(name, "--appendonly yes" * (files[0].name != "dump.rdb"), module=None, files=files)) == before
        )
    # Only now, as the AOF may get a write some time after its reply.
    assert server("zadd t:new 1 a") == 1 and kind(server, "t:new") == "native"


def test_leaving_names_what_cannot_go_and_drops_deadlines_when_told(start):
    server = start(module=ON)
    wire = Wire(server)
    wire.all(["zadd t:k 1 a", "zs.zaddex t:timed ex 999 1 a", "zs.zaddex t:typed scores int 1 a", "zs.zadd direct 1 a"])
    report = convert(server, "leave", status=1)
    assert all(word in report for word in ["'t:timed'", "--drop-deadlines", "'t:typed'", "type int", "'direct'"])
    assert kind(server, "t:k") == "native" and wire("zrange t:timed 0 -1") == ["a"] and wire("zs.zcard direct") == 1
    wire("del t:typed")
    convert(server, "leave", "--drop-deadlines", "--outside-takeover")
    assert sets_in(server) == 0 and wire("config get zs.takeover")[1] == "" and wire("zcard t:timed") == 1
    assert not (server.folder / "dump.rdb").exists()


@pytest.mark.parametrize("action", ["release", "adopt"])
def test_it_stops_before_eviction_and_the_memory_that_it_asks_for_is_enough(start, action):
    server = start("--maxmemory-policy allkeys-lru", module=ON if action == "release" else [])
    make_native_sets(server, 20, 3000)
    fill(server, "t:large", 30_000, "zadd")
    before, limit = digest(server), used_memory(server) + 300_000
    server(f"config set zs.takeover t:* maxmemory {limit}")
    for message in ["too full even to count", "needs up to"]:
        report = convert(server, action, "*", status=1)
        more, unit = re.search(r"raise maxmemory by ([\d.]+) (.)iB", report).groups()
        assert message in report and digest(server) == before
        limit += int(float(more) * {"K": 2**10, "M": 2**20}[unit])
        server("config", "set", "maxmemory", limit)
    assert "21 converted" in convert(server, action, "*")
    assert server.client.info("stats")["evicted_keys"] == 0 and server("dbsize") == 21


def test_it_does_not_adopt_what_a_replica_or_a_user_could_not_read(start):
    server = start(tcp=True)
    make_native_sets(server, 2)
    server("config set zs.takeover t:*")
    replica = replica_of(server, start, module=None)
    assert "has not loaded libzset" in convert(server, "adopt", "*", status=1)
    assert "not a primary" in convert(replica, "adopt", "*", status=1)
    replica.stop()
    replica = replica_of(server, start)
    assert "another zs.takeover" in convert(server, "adopt", "*", status=1)
    replica("config set zs.takeover t:*")
    server("acl setuser app on nopass ~t:* +zadd +zs.zadd +sort")
    assert "the user app needs: +zs.sort\n" in convert(server, "adopt", "*", status=1) and sets_in(server) == 0
    server("acl setuser app +zs.sort")
    convert(server, "adopt", "*")
    assert in_sync(server, replica) and sets_in(replica) == 2


def test_places_and_large_sets_are_left_unless_asked_for(server):
    fill(server, "t:large", 50, "zadd")
    Wire(server).all(["geoadd t:geo 13.36 38.11 a", "config set zs.takeover t:*"])
    report = convert(server, "adopt", "*", "--max-members=49", status=1)
    assert "--include-geo" in report and "--max-members" in report and sets_in(server) == 0
    convert(server, "adopt", "*", "--include-geo")
    assert sets_in(server) == 2 and Wire(server)("geosearch t:geo frommember a byradius 1 m") == ["a"]


def test_it_shows_progress_and_can_be_stopped_and_run_again(server):
    make_native_sets(server, 2000)
    server("config set zs.takeover t:*")
    with subprocess.Popen(**command_line(server, "adopt", "*", "--pause=0.15"), stdout=subprocess.PIPE) as tool:
        next(line for line in tool.stdout if "of 2,000 sets converted" in line)
        tool.send_signal(signal.SIGTERM)
        assert "converted" in tool.stdout.read() and tool.wait() == 1
    done = sets_in(server)
    assert 0 < done < 2000 and f"{2000 - done:,} converted" in convert(server, "adopt", "*")


def test_it_covers_every_primary_of_a_cluster(start):
    nodes = cluster_of(start, ["0 8191", "8192 16383"])
    for node, tag in zip(nodes, "ba", strict=True):
        Wire(node).all([f"zadd {{{tag}}}{i} 1 a" for i in range(9)] + ["config set zs.takeover *"])
    assert "18 converted" in convert(nodes[1], "adopt", "*") and list(map(sets_in, nodes)) == [9, 9]
    assert "18 converted" in convert(nodes[0], "leave") and list(map(sets_in, nodes)) == [0, 0]


def test_tls_and_passwords(start, tmp_path):
    key, certificate, port = tmp_path / "key", tmp_path / "certificate", free_port()
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=db".split()
    subprocess.run([*request, "-addext", "subjectAltName=DNS:db", "-keyout", key, "-out", certificate], check=True)
    files = f"--tls-cert-file {certificate} --tls-key-file {key} --tls-ca-cert-file {certificate}"
    server = start(f"--tls-port {port} {files} --user operator on >p@ss ~* &* +@all -config")
    Wire(server).all(["zadd t:k 1 a", "config set zs.takeover t:*"])
    tls = ["adopt", "*", f"--cacert={certificate}", f"--cert={certificate}", f"--key={key}"]
    url = f"--url=rediss://operator:p%40ss@127.0.0.1:{port}"
    assert "certificate" in convert(server, *tls, url, status=1)
    assert "WRONGPASS" in convert(server, *tls, "--tls-name=db", url.replace("p%40ss", "wrong"), status=1)
    assert "1 converted" in convert(server, *tls, "--tls-name=db", url)


def test_mistakes_get_a_clear_message(start):
    server = start(module=None)
    assert "has not loaded libzset" in convert(server, "leave", status=1)
    assert "cannot reach" in convert(server, "leave", f"--url=unix://{server.folder}/absent", status=1)
    assert "URL must be" in convert(server, "leave", "--url=nonsense", status=2)
