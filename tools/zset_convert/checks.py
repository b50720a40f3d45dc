"""What must hold before any key is adopted, so that the application can still read it afterwards."""

import time
from collections.abc import Iterator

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


def missing_acl_names(server: Connection) -> dict[str, list[str]]:
    """For each user, the `zs.` names that it lacks of commands that it may run. Raises if the ACL cannot be read."""
    ours = sorted(name.decode() for name in server("COMMAND", "LIST", "FILTERBY", "MODULE", "zs"))
    # ZS.INFO has nothing to do with INFO.
    described = server("COMMAND", "INFO", *(name.removeprefix("zs.") for name in ours if name != "zs.info"))
    plain = {info[0].decode(): abs(info[1]) for info in described if info}

    def may_run(user: bytes, prefix: str) -> list[bool]:
        """By the command's name. A denied key says nothing, as these keys are made up."""
        lines = [[prefix + name, *["1"] * (arity - 1)] for name, arity in plain.items() if name != "object"]
        lines.append([prefix + "object", "encoding", "1"])
        replies = server.pipeline([["ACL", "DRYRUN", user, *line] for line in lines])
        if refusal := next((reply for reply in replies if str(reply).startswith("NOPERM")), None):
            raise refusal
        return [not isinstance(reply, bytes) or b"to run the" not in reply for reply in replies]

    names = [name for name in plain if name != "object"] + ["object"]
    missing = {}
    for user in server("ACL", "USERS"):
        rights = zip(names, may_run(user, ""), may_run(user, "zs."), strict=True)
        if lacking := [f"+zs.{name}" for name, may_plain, may_ours in rights if may_plain and not may_ours]:
            missing[user.decode(errors="replace")] = lacking
    return missing


def acl_faults(shard: Shard) -> tuple[list[str], list[str]]:
    """The faults, and the servers whose ACL could not be read."""
    faults, unchecked = [], []
    for server in filter(has_module, shard.servers()):
        try:
            for user, names in missing_acl_names(server).items():
                faults.append(f"on {server.address}, the user {user} needs: {' '.join(names)}")
        except ServerError:
            unchecked.append(f"the ACL of {server.address} cannot be read, so its users were not checked")
    return faults, unchecked
