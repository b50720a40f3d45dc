"""What docs/operating.md says of the servers."""

import os
import re
import signal
import subprocess
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest
import servers
from convert_tool import PYTHON, convert, make_native_sets, sets_in
from launch import LIBRARY, free_port, wait_until
from takeover_keys import ON
from wire import OK, Wire, cluster_of, digest, fill, now, replica_of, rewrite_aof

PAGE = (servers.ROOT / "docs/operating.md").read_text()


def restart_with(server, config):
    server.stop()
    server.command = [str(servers.path_of(server.name)), str(config)]
    server.start()


def test_the_checklists_in_and_out(start):
    server = start(module=None)
    config = server.folder / "config"
    config.write_text(f"port 0\nunixsocket {server.socket}\nenable-debug-command yes\nappendonly yes\n")
    restart_with(server, config)
    make_native_sets(server, 30)
    before = digest(server)

    config.write_text(f"{config.read_text()}loadmodule {LIBRARY}\n")
    restart_with(server, config)
    server("config set zs.takeover *")
    restart_with(server, config)
    assert "takeover is off" in convert(server, "adopt", "*", "--dry-run", status=1)
    assert Wire(server).all(["config set zs.takeover *", "config rewrite"]) == [OK, OK]
    convert(server, "adopt", "*")
    restart_with(server, config)
    assert sets_in(server) == 30 and server("zcard t:0") == 30

    convert(server, "leave")
    config.write_text(re.sub(r"(?m)^loadmodule .*", "", config.read_text()))
    with pytest.raises(RuntimeError, match="the server exited"):
        restart_with(server, config)
    config.write_text(re.sub(r"(?m)^zs\..*", "", config.read_text()))
    restart_with(server, config)
    assert digest(server) == before


def test_the_listed_permissions_are_enough_for_the_tool(start):
    server = start("--appendonly yes")
    rules = " ".join(re.findall(r"`(\+(?:ping|command) [^`]*)`", PAGE)).split()
    make_native_sets(server, 2, db=1)
    server("config set zs.takeover t:*")
    server("zs.zaddex t:timed ex 999 1 a")
    server("acl", "setuser", "tool", "on", "nopass", "~*", *rules)
    report = convert(server, "adopt", "*", "--user=tool")
    assert "2 converted" in report and "not checked" not in report
    assert "3 converted" in convert(server, "leave", "--user=tool", "--drop-deadlines")


def test_a_replica_without_the_module_drops_writes_quietly_unless_told_to_stop(start):
    primary = start(module=ON, tcp=True)
    replica, wire = replica_of(primary, start, module=None), Wire(primary)
    assert wire.all(["zadd t:k 1 a", "wait 1 9000"]) == [1, 1] and replica("exists t:k") == 0
    replica("config set propagation-error-behavior panic-on-replicas")
    wire("zadd t:k 2 b")
    wait_until(lambda: replica.process.poll() is not None)
    assert "unknown command" in replica.log()
    # That crash was the point.
    (replica.folder / "log").write_text("")


def programs_for_the_recipe(name, folder):
    """Those that the page calls by name."""
    lines = {
        "redis-server": f'exec "{servers.path_of(name)}"',
        "redis-cli": f'exec "{servers.from_conda_forge(*servers.CONDA_FORGE["redis88"]).parent}/redis-cli"',
        "zset-convert": f'PYTHONPATH="{servers.ROOT}/tools" exec "{PYTHON}" -B -m zset_convert',
    }
    folder.mkdir(exist_ok=True)
    for program, line in lines.items():
        (folder / program).write_text(f'#!/bin/sh\n{line} "$@"\n')
        (folder / program).chmod(0o755)
    return folder


def run_the_recipe(server, backup, is_of_a_cluster=False, status=0):
    """Gives the scratch server's directory."""
    section = re.search(r"(?s)## Old backups.*?\n## ", PAGE)[0]
    for_rdb, for_aof, rest, for_cluster = re.findall(r"(?s)```sh\n(.*?)```", section)
    # This path would fit neither in a URL nor in a socket's address.
    scratch = Path(tempfile.mkdtemp(prefix="#" + "deep" * 30, dir=server.folder))
    programs = programs_for_the_recipe(server.name, server.folder / "bin")
    variables = {"PATH": f"{programs}:{os.environ['PATH']}", "BACKUP": str(backup), "LIBZSET": str(LIBRARY)}
    variables["FREE_PORT"] = str(free_port())
    script = (for_aof if backup.is_dir() else for_rdb) + for_cluster * is_of_a_cluster + rest
    with subprocess.Popen(["sh", "-c", script], cwd=scratch, env=os.environ | variables, process_group=0) as shell:
        try:
            assert shell.wait(120) == status, (scratch / "scratch.log").read_text()
        finally:
            # A recipe that fails leaves its server running, in the shell's group.
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    return scratch


@pytest.mark.parametrize("file", ["dump.rdb", "appendonlydir"])
def test_the_recipe_makes_a_backup_that_loads_without_the_module(name, start, launch, file):
    old, control = start("--appendonly yes --appendfsync always", module=ON), start(module=None)
    wire, far = Wire(old), now() + 10**9
    for server in [old, control]:
        fill(server, "t:large", 1000, "zadd")
        lines = [
            "zadd t:small 1.5 a",
            f"pexpireat t:small {far}",
            "set text x",
            "zadd native 1 a",
            "rename t:large old",
        ]
        Wire(server).all([*lines, "select 5", "zadd t:other 2 b"])
    # The AOF then has both a snapshot and commands.
    rewrite_aof(old)
    wire.all(["select 9", "zs.zadd direct 1 a", f"zs.zaddex timed pxat {far} 1 lasting", f"pexpireat timed {far}"])
    Wire(control).all(["select 9", "zadd direct 1 a", "zadd timed 1 lasting", f"pexpireat timed {far}"])

    # Some keys and members expire before the scratch server starts, and others for as long as it runs.
    wire("debug set-active-expire 0")
    first = now() + 300
    deadlines = [*range(first, first + 3000, 10), far]
    lines = [f"zs.zaddex timed pxat {first} 2 gone", f"zs.zaddex emptied pxat {first} 1 a", "select 10"]
    for at in deadlines:
        lines += [f"zs.zadd key:{at} 1 a", f"pexpireat key:{at} {at}", f"zs.zaddex member:{at} pxat {at} 1 a"]
        lines += [f"zs.zaddex mixed pxat {at} 1 {at}"]
    # More than the scratch server removes in the background before it is asked about the set.
    backlog = [word for number in range(20_000) for word in (number, number)]
    wire.all([*lines, ("zs.zaddex", "mixed", "pxat", first, *backlog), "save"])
    old.kill()
    wait_until(lambda: now() > first + 50)

    began = now()
    scratch = run_the_recipe(old, old.folder / file)
    ended = now()
    for result in {file, "dump.rdb"}:
        plain = launch(name, "--appendonly yes" * (result != "dump.rdb"), module=None, files=[scratch / result])
        restored = Wire(plain)
        restored("select 10")
        has_member = dict(zip(deadlines, restored.all([f"zcard member:{at}" for at in deadlines]), strict=True))
        assert {has_member[at] for at in deadlines if at < began} == {0}
        assert {has_member[at] for at in deadlines if at > ended} == {1}
        kept = set(map(int, restored("zrange mixed 0 -1")))
        assert {at for at in deadlines if at > ended} <= kept <= {at for at in deadlines if at >= began}
        assert restored(f"pexpiretime key:{deadlines[-1]}") == deadlines[-1]
        assert restored.all(["flushdb", "select 9", "pexpiretime timed"]) == [OK, OK, far]
        assert digest(plain) == digest(control)


def test_the_recipe_does_not_bring_back_keys_whose_slots_have_left_a_cluster_node(launch):
    source, target = cluster_of(partial(launch, "redis88"), ["0 16000", "16001 16383"], "--appendonly yes")
    wire = Wire(source)
    wire.all(["config set appendfsync always", "zs.zadd {b}leaves 1 a", "zs.zadd {a}stays 1 a"])
    Wire(target)("cluster migration import 0 8000")
    wait_until(lambda: b"TRIMSLOTS" in b"".join(file.read_bytes() for file in source.folder.glob("appendonlydir/*")))
    source.kill()

    scratch = run_the_recipe(source, source.folder / "appendonlydir", status=1)
    assert re.search("CRITICAL.*trimslots", (scratch / "scratch.log").read_text())
    assert not (scratch / "dump.rdb").exists()
    scratch = run_the_recipe(source, source.folder / "appendonlydir", is_of_a_cluster=True)
    plain = Wire(launch("redis88", module=None, files=[scratch / "dump.rdb"]))
    assert plain.all(["keys *", "zrange {a}stays 0 -1"]) == [["{a}stays"], ["a"]]
