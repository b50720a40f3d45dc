"""What docs/operating.md says of the servers."""

import os
import re
import signal
import subprocess
from contextlib import suppress

import pytest
import servers
from launch import LIBRARY, wait_until
from test_convert_tool import PYTHON, convert, make_native_sets, sets_in
from test_takeover import ON
from wire import OK, Wire, digest, fill, now, replica_of, rewrite_aof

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
    folder.mkdir()
    for program, line in lines.items():
        (folder / program).write_text(f'#!/bin/sh\n{line} "$@"\n')
        (folder / program).chmod(0o755)
    return folder


def run_the_recipe(server, backup):
    """Gives the scratch server's directory."""
    for_rdb, for_aof, rest = re.findall(r"(?s)```sh\n(.*?)```", re.search(r"(?s)## Old backups.*?\n## ", PAGE)[0])
    scratch, programs = server.folder / "scratch", programs_for_the_recipe(server.name, server.folder / "bin")
    scratch.mkdir()
    variables = {"PATH": f"{programs}:{os.environ['PATH']}", "BACKUP": str(backup), "LIBZSET": str(LIBRARY)}
    script = (for_aof if backup.is_dir() else for_rdb) + rest
    with subprocess.Popen(["sh", "-c", script], cwd=scratch, env=os.environ | variables, process_group=0) as shell:
        try:
            assert shell.wait(120) == 0, (scratch / "scratch.log").read_text()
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
    wire.all([*lines, "save"])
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
        assert restored(f"pexpiretime key:{deadlines[-1]}") == deadlines[-1]
        assert restored.all(["flushdb", "select 9", "pexpiretime timed"]) == [OK, OK, far]
        assert digest(plain) == digest(control)
