"""What docs/operating.md says of the servers."""

import re

import pytest
import servers
from launch import LIBRARY, wait_until
from test_convert_tool import convert, make_native_sets, sets_in
from test_takeover import ON
from wire import OK, Wire, digest, replica_of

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
    assert sets_in(server) == 30 and server("zcard t:0") == 3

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
