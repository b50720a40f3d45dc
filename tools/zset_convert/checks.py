"""What must hold before any key is adopted, so that the application can still read it afterwards."""

import time
from collections.abc import Iterator
from typing import Any

from .connection import Connection, ServerError
from .deployment import Shard, has_module, takeover_status

EARLIER_COMMANDS_SECONDS = 5


def replica_faults(shard: Shard, needs_same_pattern: bool) -> Iterator[str]:
    pattern = takeover_status(shard.primary)["pattern"]
    for replica in shard.replicas:
        if not has_module(replica):
            yield f"the replica {replica.address} has not loaded libzset, and would drop writes to adopted keys"
        elif needs_same_pattern and takeover_status(replica)["pattern"] != pattern:
            yield f"the replica {replica.address} has another zs.takeover than its primary, so reads there would fail"


def has_earlier_commands(server: Connection) -> bool:
    """Transactions that began before the pattern was set hold native commands. They mostly end at once."""
    end = time.monotonic() + EARLIER_COMMANDS_SECONDS
    while takeover_status(server)["earlier-commands"]:
        if time.monotonic() > end:
            return True
        time.sleep(0.1)
    return False


def served_commands(server: Connection) -> dict[str, Any]:
    """The names that takeover would serve if the server had them, each with its COMMAND INFO or None."""
    ours = {name.decode().removeprefix("zs.") for name in server("COMMAND", "LIST", "FILTERBY", "MODULE", "zs")}
    # ZS.INFO has nothing to do with INFO.
    names = sorted(ours - {"info"})
    described = zip(names, server("COMMAND", "INFO", *names), strict=True)
    # After `rename-command`, a name can stand for another command.
    return {name: info if info and info[0].decode() == name else None for name, info in described}


def commands_not_under_their_names(server: Connection) -> set[str]:
    return {name for name, info in served_commands(server).items() if not info}


def renamed_commands(server: Connection) -> list[str]:
    """COMMAND LIST shows a renamed command by the name that it had."""
    listed = {name.decode() for name in server("COMMAND", "LIST")}
    return sorted(commands_not_under_their_names(server) & listed)


def removed_commands(server: Connection) -> list[str]:
    """Only ACL CAT still shows those. Each command that the server was built with is either fast or slow."""
    listed = {name.decode() for name in server("COMMAND", "LIST")}
    built_in = {name.decode() for speed in ["fast", "slow"] for name in server("ACL", "CAT", speed)}
    return sorted(commands_not_under_their_names(server) & built_in - listed)


def rename_faults(server: Connection) -> tuple[list[str], list[str]]:
    """The faults and the warnings. Nobody can send a command that was removed, so adopting cannot break its use."""
    faults, warnings = [], []
    try:
        if renamed := renamed_commands(server):
            faults.append(
                f"on {server.address}, these commands are renamed, and will not see adopted sets under their new "
                f"names (--ignore-renamed): {' '.join(renamed)}"
            )
        if removed := removed_commands(server):
            warnings.append(f"on {server.address}, these commands are removed: {' '.join(removed)}")
    except ServerError as error:
        warnings.append(f"{error}. So what rename-command has done there was not checked in full")
    return faults, warnings
