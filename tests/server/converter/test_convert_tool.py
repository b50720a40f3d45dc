"""zset-convert, run as an operator runs it."""

import re
import signal
import subprocess

import pytest
from convert_tool import PYTHON, command_line, convert, make_native_sets, sets_in
from launch import free_port, wait_until
from takeover_keys import ON, kind
from wire import OK, Wire, cluster_of, digest, fill, in_sync, is_error, replica_of, rewrite_aof, used_memory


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
    assert "255 sets with 50,150 members" in report and "longest block" in report and digest(server) == before
    assert "256 converted, 0 left" in convert(server, "adopt", "t:*", "--include-growing") and sets_in(server) == 256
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


# Each user's rules, the names that those lack, and the rules that put that right.
USERS = {
    "named": ("~a:* +zunion +zs.zunion +bzmpop +object|encoding", "+zs.bzmpop +zs.object", ""),
    "selected": ("(~a:* +zadd) (~b:* +zs.zadd)", "+zs.zadd", "~*"),
}
USERS_WITH_DATABASES = {
    "second": ("~* +zadd +select db=1", "+zs.zadd", ""),
    "mover": ("~* +zadd +zs.zadd +move db=2", "+zs.move", ""),
    "twofold": ("~* +zadd +zs.zadd db=0 (~* +zadd db=3)", "+zs.zadd", "db=0,3"),
}


def test_it_names_the_users_whose_rules_hold_only_for_some_keys_or_databases(server):
    users = USERS | (USERS_WITH_DATABASES if server.name == "valkey91" else {})
    server("config set zs.takeover t:*")
    for user, (rules, _, _) in users.items():
        server(f"acl setuser {user} on nopass {rules}")
    report = convert(server, "adopt", "*", "--dry-run", status=1)
    for user, (_, lacking, more) in users.items():
        assert f"the user {user} needs: {lacking}\n" in report
        server(f"acl setuser {user} {lacking} {more}")
    assert "the user" not in convert(server, "adopt", "*", "--dry-run")


def test_a_refusal_that_it_does_not_understand_is_not_permission(launch):
    server = launch("valkey91", "--databases 32", module=ON)
    server("acl setuser app on nopass ~* +zadd db=30")
    report = convert(server, "adopt", "*", "--dry-run", status=1)
    assert "the user app may need zs. names" in report and "no permissions to access database" in report
    assert "warning: on" in convert(server, "adopt", "*", "--ignore-acl")
    Wire(server).all(["select 30", "set text x"])
    assert "the user app needs: +zs.zadd\n" in convert(server, "adopt", "*", "--dry-run", status=1)


def test_it_names_the_commands_that_are_renamed_or_removed(start):
    server = start("--rename-command flushall hidden")
    server("config set zs.takeover t:*")
    assert "commands are" not in convert(server, "adopt", "*")

    def restart(*settings):
        server.stop()
        server.start(*settings)
        make_native_sets(server, 1)
        server("config set zs.takeover t:*")

    restart("--rename-command", "sort", "", "--rename-command", "zcount", "")
    assert re.search(r"warning: .* removed: sort zcount\n(.*\n)*1 converted", convert(server, "adopt", "*"))
    # The name ZRANGE is there, but it is another command.
    restart(*"--rename-command zrange myrange --rename-command zrevrange zrange --rename-command object mine".split())
    for options in [["--dry-run"], []]:
        assert "(--ignore-renamed): object zrange zrevrange\n" in convert(server, "adopt", "*", *options, status=1)
    assert sets_in(server) == 0 and "1 converted" in convert(server, "adopt", "*", "--ignore-renamed")
    assert is_error(Wire(server)("myrange t:0 0 -1"), "WRONGTYPE")


def test_places_are_adopted_and_large_sets_are_left_unless_asked_for(server):
    fill(server, "t:large", 50, "zadd")
    places = " ".join(f"13.{i:02} 38.11 driver:{i:09}" for i in range(40))
    Wire(server).all([f"geoadd t:geo {places}", "config set zs.takeover t:*"])
    report = convert(server, "adopt", "*", "--max-members=49", status=1)
    assert "--max-members" in report and (kind(server, "t:geo"), kind(server, "t:large")) == ("ours", "native")
    convert(server, "adopt", "*", "--include-geo")
    assert sets_in(server) == 2
    assert Wire(server)("geosearch t:geo fromlonlat 13.07 38.11 byradius 9 m") == ["driver:000000007"]


@pytest.mark.parametrize("restarts", [False, True])
def test_sets_that_were_renamed_or_copied_out_of_the_pattern_count_as_taken_over(name, start, launch, restarts):
    server = start("--appendonly yes", module=ON)
    fill(server, "t:large", 1000, "zadd")
    wire = Wire(server)
    wire.all(["zs.zaddex t:timed ex 999 1 a", "zs.zaddex t:typed scores int 1 a", "copy t:large copy db 3"])
    wire.all([f"rename t:{key} {key}" for key in ["large", "timed", "typed"]])
    members = wire("zrange large 0 -1 withscores")
    assert sets_in(server) == 4 and len(members) == 2000
    if restarts:
        server("config set appendfsync always")
        rewrite_aof(server)
        server.stop(), server.start()
    assert "1 converted, 0 left" in convert(server, "release", "large") and kind(server, "large") == "native"
    report = convert(server, "leave", "--drop-deadlines", status=1)
    assert "2 converted, 1 left" in report and "type int" in report and "--outside-takeover" not in report
    server("del typed")
    convert(server, "leave")
    server("save")
    for file, settings in [("appendonlydir", "--appendonly yes"), ("dump.rdb", "")]:
        plain = Wire(launch(name, settings, module=None, files=[server.folder / file]))
        reads = ["zrange large 0 -1 withscores", "zrange timed 0 -1", "select 3", "zrange copy 0 -1 withscores"]
        assert plain.all(reads) == [members, ["a"], OK, members]


def test_it_shows_progress_and_can_be_stopped_and_run_again(server):
    make_native_sets(server, 2000, size=3)
    adopt = ["adopt", "*", "--include-growing"]
    server("config set zs.takeover t:*")
    with subprocess.Popen(**command_line(server, *adopt, "--pause=0.15"), stdout=subprocess.PIPE) as tool:
        next(line for line in tool.stdout if "of 2,000 sets converted" in line)
        tool.send_signal(signal.SIGTERM)
        assert "converted" in tool.stdout.read() and tool.wait() == 1
    done = sets_in(server)
    assert 0 < done < 2000 and f"{2000 - done:,} converted" in convert(server, *adopt)


def test_its_progress_moves_while_it_passes_over_small_sets(launch):
    server = launch("redis88")
    make_native_sets(server, 1000, size=1)
    server("config set zs.takeover t:*")
    report = convert(server, "adopt", "*", "--dry-run", "--pause=0.3")
    assert re.search(r"about [1-9][\d,]* keys scanned, 0 sets to convert so far, [1-9][\d,]* small ones", report)


def test_it_covers_every_primary_of_a_cluster(start):
    nodes = cluster_of(start, ["0 8191", "8192 16383"])
    for node, tag in zip(nodes, "ba", strict=True):
        Wire(node).all([f"zadd {{{tag}}}{i} 1 a" for i in range(9)] + ["config set zs.takeover *"])
    assert "18 converted" in convert(nodes[1], "adopt", "*", "--include-growing")
    assert list(map(sets_in, nodes)) == [9, 9]
    assert "18 converted" in convert(nodes[0], "leave") and list(map(sets_in, nodes)) == [0, 0]


def pattern_of(server):
    return Wire(server)("config get zs.takeover")[1]


def test_leaving_covers_the_nodes_of_a_cluster_that_have_no_slots(start):
    first, empty, replica = nodes = cluster_of(start, ["0 16383", "", ""], "--repl-diskless-sync-delay 0")
    empty_id = Wire(empty)("cluster myid")
    wait_until(lambda: Wire(replica)("cluster", "replicate", empty_id) == OK)
    wait_until(lambda: all(Wire(node)("cluster nodes").count("slave") == 1 for node in nodes))
    wait_until(lambda: replica.client.info("replication")["master_link_status"] == "up")
    make_native_sets(first, 3)
    first("config set zs.takeover *")
    report = convert(first, "adopt", "*")
    assert f"warning: takeover is off on 127.0.0.1:{empty.port}" in report and "3 converted" in report
    for node in nodes:
        node("config set zs.takeover *")
    convert(first, "leave")
    assert list(map(pattern_of, nodes)) == [""] * 3

    # Its primary no longer lists a replica that is down, and a primary without slots can be down for good.
    replica.stop()
    wait_until(lambda: empty.client.info("replication")["connected_slaves"] == 0)
    for node in [replica, empty]:
        node.stop()
        first("config set zs.takeover *")
        assert "3 converted" in convert(first, "adopt", "*")
        report = convert(first, "leave", status=1)
        assert f"cannot reach 127.0.0.1:{node.port}" in report and "were left out" in report and not pattern_of(first)


# What Python does from 3.13 on.
WITH_STRICT_CERTIFICATES = """
import ssl, zset_convert.cli
def strict(*args, create=ssl.create_default_context, **options):
    context = create(*args, **options)
    context.verify_flags |= ssl.VERIFY_X509_STRICT
    return context
ssl.create_default_context = strict
zset_convert.cli.run()
"""


def test_an_authority_without_extensions_is_accepted_and_the_chain_is_still_verified(launch, tmp_path):
    def make_certificate(name, *options):
        request = f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN={name}"
        files = ["-keyout", tmp_path / f"{name}.key", "-out", tmp_path / name]
        subprocess.run([*request.split(), *files, *options], check=True)

    make_certificate("ours"), make_certificate("other")
    signed = ["-CA", tmp_path / "ours", "-CAkey", tmp_path / "ours.key"]
    make_certificate("db", *signed, "-addext", "subjectAltName=DNS:db", "-addext", "basicConstraints=CA:FALSE")
    port = free_port()
    files = f"--tls-cert-file {tmp_path}/db --tls-key-file {tmp_path}/db.key"
    server = launch("redis88", f"--tls-port {port} {files} --tls-auth-clients no")

    def dry_run(authority, tls_name, status):
        options = [f"--url=rediss://127.0.0.1:{port}", f"--cacert={tmp_path / authority}", f"--tls-name={tls_name}"]
        line = [PYTHON, "-B", "-c", WITH_STRICT_CERTIFICATES, "leave", "--dry-run", *options]
        return convert(server, args=line, status=status)

    assert "0 sets" in dry_run("ours", "db", 0)
    assert "CERTIFICATE_VERIFY_FAILED" in dry_run("other", "db", 1)
    assert "mismatch" in dry_run("ours", "elsewhere", 1)


def test_tls_and_passwords(start, tmp_path):
    key, certificate, port = tmp_path / "key", tmp_path / "certificate", free_port()
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=db".split()
    subprocess.run([*request, "-addext", "subjectAltName=DNS:db", "-keyout", key, "-out", certificate], check=True)
    files = f"--tls-cert-file {certificate} --tls-key-file {key} --tls-ca-cert-file {certificate}"
    server = start(f"--tls-port {port} {files} --user operator on >p@ss ~* &* +@all -config")
    make_native_sets(server, 1)
    server("config set zs.takeover t:*")
    tls = ["adopt", "*", f"--cacert={certificate}", f"--cert={certificate}", f"--key={key}"]
    url = f"--url=rediss://operator:p%40ss@127.0.0.1:{port}"
    assert "certificate" in convert(server, *tls, url, status=1)
    assert "WRONGPASS" in convert(server, *tls, "--tls-name=db", url.replace("p%40ss", "wrong"), status=1)
    assert "1 converted" in convert(server, *tls, "--tls-name=db", url)


def test_mistakes_get_a_clear_message(start):
    server = start(module=None)
    assert "has not loaded libzset" in convert(server, "leave", status=1)
    assert "cannot reach" in convert(server, "leave", f"--url=unix://{server.folder}/absent", status=1)
    for url in ["nonsense", "unix://socket"]:
        assert "URL must be" in convert(server, "leave", f"--url={url}", status=2)
