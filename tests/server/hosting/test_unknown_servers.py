"""On a server that the module does not know, loading, the ACL and waiters stay safe."""

import pytest
import servers
from launch import TEST_BUILD, wait_until
from takeover_keys import attempts, kind
from wire import NULL, OK, Wire, digest, is_error, waiter

WARNING = "this build does not know"
LOADS = "--enable-module-command yes"


@pytest.fixture
def start_unknown(start, monkeypatch):
    """Starts a server without the module. The build for tests will take it for an unknown one."""
    assert TEST_BUILD.exists(), "`make test-lib` builds this"
    monkeypatch.setenv("ZSET_TEST_UNKNOWN_SERVER", "1")
    return lambda *settings: start(*settings, module=None)


@pytest.fixture
def unknown(start_unknown):
    return start_unknown(f"--loadmodule {TEST_BUILD} takeover t:* --appendonly yes")


def restart_with_arguments(server, arguments):
    server.stop()
    config = server.folder / "config"
    config.write_text(f'port 0\nunixsocket {server.socket}\nsave ""\nloadmodule {TEST_BUILD} {arguments}\n')
    server.command = [str(servers.path_of(server.name)), str(config)]
    server.start()


def rewrite_and_restart(server):
    server("config rewrite")
    server.stop()
    server.start()


def modules(wire):
    return {module[1] for module in wire("module list")}


def user_with(server, rules):
    assert Wire(server)(f"acl setuser u reset on nopass {rules}") == OK
    return Wire(server, username="u", password="any", driver_info=None)


def test_a_tested_server_is_known(server):
    assert WARNING not in server.log()


def test_an_ordinary_load_line_works_and_outlasts_a_rewrite(start_unknown):
    server = start_unknown()
    restart_with_arguments(server, "takeover '*'")
    assert server.log().count(WARNING) == 1
    rewrite_and_restart(server)
    assert server("zadd k 1 a") == 1 and kind(server, "k") == "ours"


@pytest.mark.parametrize("pattern", ["a b*", ""])
def test_a_pattern_that_needs_quotes_outlasts_a_rewrite(start_unknown, pattern):
    server = start_unknown()
    restart_with_arguments(server, f"takeover '{pattern}'")
    rewrite_and_restart(server)
    assert Wire(server)("config get zs.takeover")[1] == pattern


def test_a_wrong_argument_or_setting_is_refused_and_a_right_one_loads(start_unknown):
    server = start_unknown(LOADS)
    wire = Wire(server)
    before, load = modules(wire), f"module loadex {TEST_BUILD} config zs.takeover t:*"
    for wrong in ["args takeover", "config zs.packed-max-entrys 64"]:
        assert is_error(wire(f"{load} {wrong}"), "ERR") and modules(wire) == before
    assert wire(load) == OK and modules(wire) == before | {"zs"}
    assert wire("zadd t:k 1 a") == 1 and kind(server, "t:k") == "ours"


def test_a_server_that_will_not_load_the_probe_still_loads_the_module(start_unknown):
    """`INCRBY` plays a `MODULE` that gives a module an error."""
    server = start_unknown(LOADS, "--rename-command module hidden --rename-command incrby module")
    assert Wire(server)(f"hidden load {TEST_BUILD}") == OK and server("zs.zadd k 1 a") == 1


@pytest.mark.parametrize("user", ["default", "u"])
def test_each_change_to_a_users_rules_counts_at_once(unknown, user):
    admin = Wire(unknown)
    wire = user_with(unknown, "~* +@all") if user == "u" else Wire(unknown)
    for rules, is_allowed in [("+zadd", True), ("-zadd", False), ("+zadd resetkeys ~t:x", False), ("allkeys", True)]:
        assert admin(f"acl setuser {user} {rules}") == OK
        replies = list(attempts(wire, "zadd t:k incr 1 a"))
        assert [is_error(reply) for reply in replies] == [not is_allowed] * 3, (rules, replies)
    assert admin("zscore t:k a") == "6" and kind(unknown, "t:k") == "ours"


def test_sort_reads_other_keys_only_for_a_user_who_may(unknown):
    Wire(unknown).all(["zadd t:k 1 a 2 b", "mset w_a 2 w_b 1"])
    command = "sort_ro t:k by w_* get w_*"
    assert list(attempts(user_with(unknown, "%R~* +@all"), command)) == [["1", "2"]] * 3
    assert all(map(is_error, attempts(user_with(unknown, "~t:* +@all"), command)))


def test_sort_checks_each_key_in_case_the_server_checks_the_syntax_first(start_unknown):
    """`GETEX` plays such a `SORT`: it finds a syntax error in any of these commands, whoever sends them."""
    renames = "--rename-command sort hidden --rename-command getex sort"
    server = start_unknown(f"--loadmodule {TEST_BUILD} takeover t:* {renames}")
    Wire(server).all(["zadd t:k 1 1 2 2", "mset w_1 open w_2 secret"])
    user = user_with(server, "~t:* ~w_1 +@all")
    allowed, denied = user("sort t:k get w_*")
    assert allowed == "open" and is_error(denied, "NOPERM")
    assert is_error(user("sort t:k by w_* alpha"), "NOPERM")


@pytest.mark.parametrize("command", ["bzpopmin", "zs.bzpopdue"])
def test_client_unblock_ends_a_wait_but_takes_no_job_from_a_served_waiter(unknown, command):
    admin = Wire(unknown)
    worker = waiter(unknown, f"{command} t:q 0", client_name="worker")
    number = next(client["id"] for client in unknown.client.client_list() if client["name"] == "worker")
    assert admin.all(["zadd t:q 1 job", f"client unblock {number} error"]) == [1, 0]
    assert "job" in str(worker.read()) and worker("echo next") == "next"

    worker.send(f"{command} t:q 0")
    wait_until(lambda: admin(f"client unblock {number} error") == 1)
    assert is_error(worker.read(), "UNBLOCKED") and worker("echo next") == "next"


def test_ordinary_work_outlasts_a_restart(unknown):
    wire, worker = Wire(unknown), waiter(unknown, "bzpopmin t:q 0")
    assert wire.all(["zadd t:q 1 a 2 b", "zadd native 1 a", "zunionstore t:all 2 t:q native"]) == [2, 1, 2]
    assert worker.read() == ["t:q", "a", "1"]
    assert wire.all(["zs.zaddex t:q px 600000 3 later", "zs.zaddex t:brief px 1 1 gone"]) == [1, 1]
    wait_until(lambda: wire("exists t:brief") == 0)
    before = digest(unknown)
    unknown.stop()
    unknown.start()
    assert digest(unknown) == before
    replies = Wire(unknown).all(["zrange t:q 0 -1", "zrange t:all 0 -1", "zscore t:brief gone"])
    assert replies == [["b", "later"], ["a", "b"], NULL]
    assert [kind(unknown, key) for key in ["t:q", "native"]] == ["ours", "native"]
