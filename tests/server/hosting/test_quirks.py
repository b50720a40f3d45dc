"""The flags in `src/module/host/quirks` that no test of a feature covers."""

import pytest
from features import aborts_describing_an_unloaded_command, counts_a_served_callback_twice
from takeover_keys import ON, attempts, kind
from wire import OK, Closed, Wire, build_module, is_error, waiter


def test_a_user_whose_rules_name_an_unloaded_command_is_served(start, tmp_path):
    """Only Redis 7.0 unloads the module here. Valkey 9.1 would refuse to, and Redis 8.8 would crash by itself."""
    server = start("--enable-module-command yes", module=ON)
    admin = Wire(server)
    assert admin("module", "load", str(build_module("waiting", tmp_path))) == OK
    assert admin("acl setuser u on nopass ~* +@all -waiting.take -zrem") == OK
    unloads = aborts_describing_an_unloaded_command(server)
    if unloads:
        assert admin("module unload waiting") == OK
    user = Wire(server, username="u", password="any")
    assert list(attempts(user, "zincrby t:k 1 a")) == ["1", "2", "3"] and kind(server, "t:k") == "ours"
    assert is_error(user("zrem t:k a"), "NOPERM")
    if unloads:
        # This is what would have happened if the module had asked for the rules.
        with pytest.raises(Closed):
            admin("acl list")
        assert server.process.wait(60) != 0 and "ACLDescribeSelectorCommandRules" in server.log()
        (server.folder / "log").write_text("It crashed, as expected.")


def test_a_woken_command_counts_as_one_call(start, tmp_path):
    """The mock module says in its callback that the client has been served, which shows the server's own count."""
    server = start(f"--loadmodule {build_module('waiting', tmp_path)}")
    mock, ours = waiter(server, "waiting.take theirs"), waiter(server, "zs.bzpopmin ours 0")
    Wire(server).all(["zadd theirs 1 a", "zs.zadd ours 1 a"])
    assert [mock.read(), ours.read()] == [1, ["ours", "a", "1"]]
    # A client's next command runs only after the server has counted the one before.
    assert [mock("echo next"), ours("echo next")] == ["next", "next"]
    stats = server.client.info("commandstats")
    assert stats["cmdstat_waiting.take"]["calls"] == (2 if counts_a_served_callback_twice(server) else 1)
    assert stats["cmdstat_zs.bzpopmin"]["calls"] == 1
