"""The row for a server that repeats what was decided earlier or elsewhere.

No client can send a command on a key in the middle of that. So "Shown" is checked with a transaction that first runs
while a member is alive, and is repeated after its deadline. It gives the same result only if it sees the member again.
"""

import time

from launch import wait_until
from stalls import require_in_time
from wire import OK, Wire, replica_of

from states.atomic import AtomicMigration
from states.conditions import PAUSE, frozen, transact
from states.members import NO_KEY, ExpiringSet, digest_of, give_the_background_time
from states.table import Row
from states.waiters import SERVED, Waiters, add_jobs

LOADING = Row(
    "Loading its data, or applying commands from its primary or from the source of a slot",
    expired_member="Is visible",
    background="Waits",
    waiter="Waits until that has ended",
)
# Where the member is not shown to the increment, its score ends as 10, and not as 11.
COUNT = ["zs.zaddex {b}counter px 1 1 m", "zs.zincrby {b}counter 10 m", "zs.zpersist {b}counter members 1 m"]
SCORE = "zs.zscore {b}counter m"


def count_while_frozen(sender, receiver):
    with frozen(receiver):
        transact(sender, COUNT)
        time.sleep(0.01)
    expected = digest_of(Wire(sender), "{b}counter")
    wait_until(lambda: digest_of(Wire(receiver), "{b}counter") != NO_KEY)
    assert digest_of(Wire(receiver), "{b}counter") == expected
    # The check would say nothing if the receiver had been sent the result, rather than the command.
    assert receiver.client.info("commandstats")["cmdstat_zs.zincrby"]["calls"] == 1


def fill_another_database(server):
    """Database 1 comes later in the file, so it keeps the server loading after the keys of the check are in."""
    Wire(server).all(["select 1", *(f"set {i} x" for i in range(4000))])


def assert_held_while_loading(server, load, expiring, waiters):
    """Sends the command `load`, and looks at the server whenever that lets other clients in."""
    loader, observer = Wire(server), Wire(server)
    digests = " ".join(["debug digest-value", expiring.key, *waiters.queues()])
    server("config set key-load-delay 50")
    loader.send(load)
    looks = []
    while loader.is_silent(0.001):
        was_silent = waiters.are_silent()
        (member, *queues), persistence = observer.all([digests, "info persistence"])
        if "\nloading:1" in persistence and (looks or NO_KEY not in queues and expiring.includes_member(member)):
            looks.append((expiring.includes_member(member), NO_KEY not in queues, was_silent))
    assert loader.read() == OK
    require_in_time(len(looks) >= 2)
    assert set(looks) == {(True, True, True)}
    waiters.assert_all_get(SERVED)
    expiring.wait_for_removal(server)


@LOADING.check
def loading_an_aof(start):
    server = start("--appendonly yes")
    expiring = ExpiringSet(server, "set")
    (file,) = server.folder.glob("appendonlydir/*.incr.aof")
    transact(server, [*COUNT, *add_jobs(), expiring.add(), PAUSE])
    with_the_member = file.read_bytes()
    assert b"zincrby" in with_the_member.lower()

    # The file is put together without what came between: the member's removal, and the flush that lets clients wait.
    Wire(server).all(["client unpause", "flushdb"])
    length = file.stat().st_size
    fill_another_database(server)
    file.write_bytes(with_the_member + file.read_bytes()[length:])

    assert_held_while_loading(server, "debug loadaof", expiring, Waiters(server))
    assert Wire(server)(SCORE) == "11"


@LOADING.check
def loading_an_rdb(start):
    server = start("--loading-process-events-interval-bytes 1024")
    expiring = ExpiringSet(server, "set")
    fill_another_database(server)
    transact(server, [*add_jobs(), expiring.add(), PAUSE])
    assert Wire(server).all(["save", "client unpause", "flushdb"]) == [OK] * 3
    assert_held_while_loading(server, "debug reload nosave", expiring, Waiters(server))


@LOADING.check
def running_a_primarys_stream(start):
    primary = start(tcp=True)
    # Only a writable replica can have waiters.
    replica, expiring = replica_of(primary, start, "--replica-read-only no"), ExpiringSet(primary, "set")
    count_while_frozen(primary, replica)
    assert Wire(replica)(SCORE) == "11"

    # The copies have the jobs only if no waiter was served in the middle of the primary's transaction.
    waiters = Waiters(replica)
    copies = [f"zs.zrangestore {queue}:copy {queue} 0 -1" for queue in waiters.queues()]
    transact(primary, [expiring.add(), *add_jobs(), *copies, PAUSE])
    waiters.assert_all_get(SERVED)
    assert all(Wire(replica)(f"zs.zrange {queue}:copy 0 -1") == ["job"] for queue in waiters.queues())
    assert replica.client.info("commandstats")["cmdstat_zs.zrangestore"]["calls"] == len(copies)
    give_the_background_time()
    assert expiring.is_stored(replica)
    primary("client unpause")


@LOADING.check
def running_a_slot_sources_stream(start):
    """The other two cells are those of the row for an atomic import, and are checked there."""
    migration = AtomicMigration(start)
    migration.run_until_the_handover()
    count_while_frozen(migration.source, migration.target)
    assert migration.is_streaming()
    migration.run_to_the_end()
    assert Wire(migration.target)(SCORE) == "11"
