"""Converting one server's keys, within its memory."""

import time
from dataclasses import replace

from .connection import Connection, Failure, ServerError, Word
from .deployment import no_longer_primary
from .survey import Job, SortedSet, State
from .tally import Tally, size_text

# The part of `maxmemory` that is left to the application's own growth.
RESERVE = 0.02
# What this tool's commands make the server allocate: buffers, and a latency histogram for each.
OWN_BYTES = 600 << 10
# A native set can be this many times as large as the module's.
MOST_GROWTH = 9
FREEING_SECONDS = 30


class NoRoom(Failure):
    """The next set does not fit in `maxmemory`."""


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
            raise NoRoom(lack_of_room(server, needed, room))
        time.sleep(0.01)


def send_conversion(server: Connection, job: Job, found: SortedSet) -> int | ServerError:
    """1 if the set was converted, and 0 if there was no longer such a set."""
    conversion: list[Word] = ["ZS.ADOPT" if job.adopts else "ZS.RELEASE", found.name]
    if not found.has_deadlines:
        reply: int | ServerError = server.pipeline([conversion])[0]
        return reply
    # Together, so that no member gets a deadline in between, and neither runs if the user may not send the other.
    _, dropped, reply, together = server.pipeline([["MULTI"], ["ZS.ZPERSISTALL", found.name], conversion, ["EXEC"]])
    # If the user may not send MULTI, each has run by itself, and has its reply in the place of QUEUED.
    if isinstance(together, list):
        dropped, reply = together
    if isinstance(reply, int):
        return reply
    if isinstance(dropped, int) and dropped:
        # A transaction undoes nothing.
        return ServerError(f"{reply} (its deadlines have been dropped all the same)")
    return next(error for error in [dropped, reply, together] if isinstance(error, ServerError))


class Converter:
    """One key a command, so that other clients get their turn between any two."""

    def __init__(self, server: Connection, job: Job, tally: Tally) -> None:
        self.server, self.job, self.tally, self.room = server, job, tally, 0.0

    def start_step(self) -> None:
        self.room = 0

    def convert(self, found: SortedSet) -> SortedSet | None:
        """Gives the set back, with the reason, if the server has refused it."""
        # Deadlines are dropped before the server says whether the set fits, so the room must be known, not reckoned.
        if found.bytes_meanwhile > self.room or found.has_deadlines:
            self.room = wait_for_room(self.server, found.bytes_meanwhile)
        self.room -= max(found.bytes_meanwhile, found.growth)
        self.tally.awaits_reply = True
        reply = send_conversion(self.server, self.job, found)
        if reply == 1:
            self.tally.converted += 1
            self.tally.growth += found.growth
        self.tally.awaits_reply = False
        return self.refused(found, reply) if isinstance(reply, ServerError) else None

    def refused(self, found: SortedSet, error: ServerError) -> SortedSet | None:
        match error.code:
            case "WRONGTYPE":
                # The key has become something else.
                return None
            case "OOM":
                raise NoRoom(f"{self.server.address} has no room to convert {found}: {error}")
            case "READONLY":
                raise no_longer_primary(self.server)
            case "MOVED" | "ASK" | "TRYAGAIN":
                return replace(found, state=State.UNREAD, reason=str(error))
            case _:
                return replace(found, state=State.BLOCKED, reason=str(error))
