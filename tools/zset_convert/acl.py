"""Finding the users who may run a plain command, but not its `zs.` name.

The server is asked with ACL DRYRUN, as only it knows what its rules mean. A rule can hold for some databases or keys
only, so the question is put in several places. A refusal that is not understood never counts as permission.
"""

import re
from collections.abc import Iterator
from enum import IntEnum
from typing import Any

from .checks import served_commands
from .connection import Connection, ServerError, Word, fields_of

# Empty databases are tried up to here, which is as many as a server has by default.
USUAL_DATABASES = 16
ANY_KEY = b"key"
# The fields of ACL GETUSER that cannot make the commands of a user differ from place to place.
SAME_EVERYWHERE = {"flags", "passwords", "commands", "keys", "channels"}


class Verdict(IntEnum):
    """How far a command gets. The server looks at its keys only once its name has passed."""

    UNKNOWN = 0
    NAME_DENIED = 1
    KEY_DENIED = 2
    ALLOWED = 3


def verdict_of(reply: Any) -> Verdict:
    if isinstance(reply, ServerError):
        if reply.code == "NOPERM":
            # That is about the tool's own user.
            raise reply
        return Verdict.UNKNOWN
    if reply == b"OK":
        return Verdict.ALLOWED
    if re.search(rb"no permissions to run the '.*' command$", reply):
        return Verdict.NAME_DENIED
    if re.search(rb"no permissions to access the '.*' key$", reply):
        return Verdict.KEY_DENIED
    return Verdict.UNKNOWN


def sample_arguments(name: str, info: list[Any], db: int, key: bytes) -> list[Word]:
    """The fewest that the command takes. They are all the key, except where the ACL reads something else."""
    if name == "object":
        return ["encoding", key]
    if name == "move":
        return [key, db]
    arity, key_specs = info[1], map(fields_of, info[8])
    arguments: list[Word] = [key] * (abs(arity) - 1)
    for spec in key_specs:
        if fields_of(spec["find_keys"])["type"] == b"keynum":
            count_at = fields_of(fields_of(spec["begin_search"])["spec"])["index"]
            arguments[count_at - 1] = 1
    return arguments


def places_to_try(server: Connection, user: bytes, databases: list[int]) -> list[tuple[int, bytes]]:
    """Databases and keys. One is enough for a user who has the same commands everywhere."""
    (reply,) = server.pipeline([["ACL", "GETUSER", user]])
    if not isinstance(reply, list):
        return [(db, ANY_KEY) for db in databases]
    rules = fields_of(reply)
    if all(name in SAME_EVERYWHERE or value in ([], b"alldbs") for name, value in rules.items()):
        return [(0, ANY_KEY)]
    # Selectors can give other commands for other keys, so a key is made up for each pattern. A wildcard matches
    # itself, and a class its first character.
    words = [word for selector in [rules, *map(fields_of, rules["selectors"])] for word in selector["keys"].split()]
    keys = {re.sub(rb"\[(.)[^]]*\]", rb"\1", word.partition(b"~")[2]) for word in words}
    return [(db, key) for db in databases for key in sorted({ANY_KEY, *keys})]


def databases_to_try(server: Connection) -> list[int]:
    in_use = {int(name.removeprefix("db")) for name in server.info("keyspace")}
    numbers = sorted(in_use | set(range(USUAL_DATABASES)))
    replies = server.pipeline([["SELECT", db] for db in numbers])
    return [db for db, reply in zip(numbers, replies, strict=True) if reply == b"OK"]


def dry_runs(
    server: Connection, user: bytes, commands: dict[str, Any], databases: list[int]
) -> Iterator[tuple[str, Any, Any]]:
    """For each command in each place: its name, and the replies for that and for its `zs.` name."""
    for db, key in places_to_try(server, user, databases):
        server("SELECT", db)
        lines = [
            ["ACL", "DRYRUN", user, prefix + name, *sample_arguments(name, info, db, key)]
            for name, info in commands.items()
            for prefix in ["", "zs."]
        ]
        replies = server.pipeline(lines)
        yield from zip(commands, replies[::2], replies[1::2], strict=True)


def fault_of(server: Connection, user: bytes, commands: dict[str, Any], databases: list[int]) -> str | None:
    lacking, understood, unknown = set(), set(), {}
    for name, plain_reply, our_reply in dry_runs(server, user, commands, databases):
        plain, ours = verdict_of(plain_reply), verdict_of(our_reply)
        if plain >= Verdict.KEY_DENIED and ours < plain:
            lacking.add(name)
        if plain == Verdict.UNKNOWN and ours != Verdict.ALLOWED:
            unknown[name] = plain_reply
        else:
            understood.add(name)
    who = f"on {server.address}, the user {user.decode(errors='replace')}"
    if lacking:
        return f"{who} needs: {' '.join(f'+zs.{name}' for name in sorted(lacking))}"
    # A user who is kept to one database is refused in all the others, and that is no fault.
    for name in sorted(unknown.keys() - understood):
        refusal = unknown[name].decode(errors="replace") if isinstance(unknown[name], bytes) else unknown[name]
        return f"{who} may need zs. names. It cannot be told, as the server says of {name}: {refusal}"
    return None


def user_faults(server: Connection) -> tuple[list[str], list[str]]:
    """The faults and the warnings."""
    try:
        commands = {name: info for name, info in served_commands(server).items() if info}
        databases = databases_to_try(server)
        faults = [fault_of(server, user, commands, databases) for user in server("ACL", "USERS")]
    except ServerError:
        return [], [f"the ACL of {server.address} cannot be read, so its users were not checked"]
    return [fault for fault in faults if fault], []
