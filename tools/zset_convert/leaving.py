"""The last steps of taking the module out, once no set is left: the pattern, and the files."""

import time
from collections.abc import Callable

from .connection import Connection, Failure, ServerError
from .deployment import takeover_status

WAIT_SECONDS = 30


def wait_until(condition: Callable[[], bool], seconds: float) -> bool:
    end = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > end:
            return False
        time.sleep(0.05)
    return True


def has_no_sets(server: Connection, seconds: float = WAIT_SECONDS) -> bool:
    """A replica may be behind, and a deleted set counts until it is freed."""
    return wait_until(lambda: takeover_status(server)["sets"] == 0, seconds)


def is_idle(server: Connection) -> bool:
    state = server.info("persistence")
    return all(
        state[name] == "0" for name in ["rdb_bgsave_in_progress", "aof_rewrite_in_progress", "aof_rewrite_scheduled"]
    )


def run_in_background(server: Connection, command: str, status: str) -> None:
    wait_until(lambda: is_idle(server), float("inf"))
    server(command)
    wait_until(lambda: is_idle(server), float("inf"))
    if server.info("persistence")[status] != "ok":
        raise Failure(f"{command} failed on {server.address}: see its log")


def rewrite_files(server: Connection) -> list[str]:
    """Replaces the files that need the module, and says which. An RDB may be there whatever the settings are now."""
    rewritten = []
    if server.info("persistence")["aof_enabled"] == "1":
        run_in_background(server, "BGREWRITEAOF", "aof_last_bgrewrite_status")
        rewritten.append("AOF")
    if may_have_rdb(server):
        run_in_background(server, "BGSAVE", "rdb_last_bgsave_status")
        rewritten.append("RDB")
    return rewritten


def may_have_rdb(server: Connection) -> bool:
    """A server that never saves must not be given a file, which it would load at its next start."""
    state = server.info("persistence")
    is_replica = server.info("replication")["role"] != "master"
    if state.get("rdb_saves") != "0" or state.get("rdb_last_load_keys_loaded") != "0" or is_replica:
        return True
    try:
        return bool(server("CONFIG", "GET", "save")[1])
    except ServerError:
        return False
