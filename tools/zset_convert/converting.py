"""Converting one server's keys, within its memory."""

import time
from dataclasses import replace

from .connection import Connection, Failure, ServerError, Word
from .survey import Job, SortedSet

# The part of `maxmemory` that is left to the application's own growth.
RESERVE = 0.02
# What this tool's commands make the server allocate: buffers, and a latency histogram for each.
OWN_BYTES = 600 << 10
# A native set can be this many times as large as the module's.
MOST_GROWTH = 9
FREEING_SECONDS = 30


def size_text(size: float) -> str:
    for unit in ["bytes", "KiB", "MiB"]:
        if abs(size) < 1024:
            return f"{size:.0f} {unit}" if unit == "bytes" else f"{size:.1f} {unit}"
        size /= 1024
    return f"{size:.1f} GiB"


def room_of(server: Connection) -> float:
    """How far the server can grow before it evicts keys or refuses writes."""
    memory = server.info("memory")
    limit = int(memory["maxmemory"])
    return limit * (1 - RESERVE) - int(memory["used_memory"]) if limit else float("inf")


def lack_of_room(server: Connection, needed: int, room: float) -> str:
    more = needed - room + OWN_BYTES
    return (
        f"{server.address} needs up to {size_text(needed)} for this, and has {size_text(max(room, 0))} to spare: "
        f"raise maxmemory by {size_text(more / (1 - RESERVE))}"
    )


def check_room_to_look(server: Connection, job: Job) -> None:
    """On a server that is full, even a dry run would evict keys."""
    memory = server.info("memory")
    limit, used = int(memory["maxmemory"]), int(memory["used_memory"])
    if limit and memory["maxmemory_policy"] != "noeviction" and limit - used < OWN_BYTES:
        fault = f"{server.address} is too full even to count its sets without evicting keys"
        remedy = f"raise maxmemory by {size_text(used + 2 * OWN_BYTES - limit)}, and a dry run will tell the rest"
        if not job.adopts:
            most = MOST_GROWTH * int(server.info("zs")["zs_bytes"])
            remedy += f". Releasing all sets can take up to {size_text(most)}"
        raise Failure(f"{fault}: {remedy}")


def wait_for_room(server: Connection, needed: int) -> float:
    """An adopted set's native form is freed in the background."""
    end = time.monotonic() + FREEING_SECONDS
    while True:
        is_freeing = server.info("memory")["lazyfree_pending_objects"] != "0"
        if (room := room_of(server)) >= needed:
            return room
        if not is_freeing or time.monotonic() > end:
            raise Failure(lack_of_room(server, needed, room))
        time.sleep(0.01)


def convert_one(server: Connection, job: Job, found: SortedSet) -> SortedSet:
    """Gives it back, with an obstacle if the server refused."""
    commands: list[list[Word]] = [["ZS.ADOPT" if job.adopts else "ZS.RELEASE", found.name]]
    if found.has_deadlines:
        # Together, so that deadlines go only from a set that is released.
        commands = [["MULTI"], ["ZS.ZPERSISTALL", found.name], *commands, ["EXEC"]]
    replies = server.pipeline(commands)
    if isinstance(replies[-1], list):
        replies += replies[-1]
    error = next((reply for reply in replies if isinstance(reply, ServerError)), None)
    return replace(found, obstacle=str(error)) if error else found


class Converter:
    """One key a command, so that other clients get their turn between any two."""

    def __init__(self, server: Connection, job: Job) -> None:
        self.server, self.job, self.room = server, job, 0.0

    def start_step(self) -> None:
        self.room = 0

    def convert(self, found: SortedSet) -> SortedSet:
        if found.obstacle:
            return found
        if found.bytes_meanwhile > self.room:
            self.room = wait_for_room(self.server, found.bytes_meanwhile)
        self.room -= found.bytes_meanwhile
        return convert_one(self.server, self.job, found)
