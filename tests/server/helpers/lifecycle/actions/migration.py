"""Moving a slot to the other primary: key by key, and in each server's atomic way."""

from contextlib import contextmanager
from itertools import cycle

from launch import wait_until
from wire import Wire, is_error

from lifecycle.deployment import BUSY_TAG, SLOTS
from lifecycle.errors import SLOT_IS_SPLIT, StrictWire
from lifecycle.operator import action

# A snapshot takes this long for each key, so it lasts long enough for writes to run beside it.
MICROSECONDS_PER_KEY = 10_000
# The commands with `numkeys` that are replicated as they are. A source has to find their keys to know their slot.
STORES = ["zs.zunionstore {to} 2 {a} {b}", "zs.zinterstore {to} 2 {a} {b}", "zs.zdiffstore {to} 2 {a} {none}"]
STORES += ["zs.zcombinestore {to} union 2 {a} {b}"]


class Move:
    """A slot that is to change hands. Most often it is the one that the workers use most."""

    def __init__(self, operator):
        self.deployment = operator.deployment
        # The primary that has the replica keeps its last slot in use, or its failovers and restarts would meet no work.
        kept = self.deployment.tags_of(self.deployment.primary)
        self.tag = operator.rng.choice([tag for tag in [BUSY_TAG, *SLOTS] if [tag] != kept])
        self.slot, self.source = SLOTS[self.tag], self.deployment.owner_of(self.tag)
        self.target = next(node for node in self.deployment.primaries() if node is not self.source)
        self.source_id, self.target_id = map(self.deployment.id_of, [self.source, self.target])

    def check_arrival(self):
        self.deployment.wait_for_cluster()
        assert self.deployment.owner_of(self.tag) is self.target


@action("a key moved with its slot", may_cause=SLOT_IS_SPLIT)
def migrate_by_keys(operator):
    move, moved = Move(operator), 0
    source, target = StrictWire(move.source), StrictWire(move.target)
    target(f"cluster setslot {move.slot} importing {move.source_id}")
    source(f"cluster setslot {move.slot} migrating {move.target_id}")
    while keys := source("cluster", "getkeysinslot", move.slot, operator.rng.randrange(1, 4)):
        # The other reply is NOKEY, for keys that a worker has emptied meanwhile.
        moved += source("migrate", "127.0.0.1", move.target.port, "", 0, 30000, "keys", *keys).text == "+OK"
        operator.linger(0.02)
    for wire in [target, source]:
        wire(f"cluster setslot {move.slot} node {move.target_id}")
    move.check_arrival()
    return moved


@contextmanager
def slow_snapshot(move):
    """Also makes the inputs of the stores, and keys enough that the snapshot is slow even for an empty slot."""
    source, inputs = StrictWire(move.source), [f"{move.tag}:input:{number}" for number in range(10)]
    move.deployment.wait_for_rewrite(move.source)
    source.all([f"zs.zadd {key} 1 a 2 b" for key in inputs])
    source(f"config set rdb-key-save-delay {MICROSECONDS_PER_KEY}")
    yield
    source("config set rdb-key-save-delay 0")
    assert StrictWire(move.target)("del", *inputs) == len(inputs)


def store_until_moved(move, is_in_snapshot):
    """Runs STORE commands in the slot, and checks that their results arrive. Says how many ran during the snapshot."""
    source, stores, results, in_snapshot = Wire(move.source), cycle(STORES), [], []
    inputs = {"a": f"{move.tag}:input:0", "b": f"{move.tag}:input:1", "none": f"{move.tag}:input:none"}

    def store_is_redirected():
        result, had_begun = f"{move.tag}:result:{len(results)}", is_in_snapshot()
        reply = source(next(stores).format(to=result, **inputs))
        if is_error(reply, f"MOVED {move.slot} "):
            return True
        assert reply == 2
        results.append(result)
        in_snapshot.append(had_begun and is_in_snapshot())
        return False

    wait_until(store_is_redirected, 60)
    move.check_arrival()
    target = StrictWire(move.target)
    for result in results:
        assert target.all([f"zs.zrange {result} 0 -1", f"del {result}"]) == [["a", "b"], 1], f"{result} did not arrive"
    return sum(in_snapshot)


@action("a STORE ran during the snapshot of a slot that then moved")
def import_slot(operator):
    """`CLUSTER MIGRATION`, which Redis has from 8.4."""
    move = Move(operator)
    source = StrictWire(move.source, protocol=3)

    def is_in_snapshot():
        # The source learns of the task only when the target connects.
        tasks = source(f"cluster migration status id {task_id}")
        assert not any(task["last_error"] for task in tasks), tasks
        return any(task["state"] == "send-bulk-and-stream" for task in tasks)

    def is_tidy(node):
        """The source and its replica delete the slot's keys afterwards, each at its own pace."""
        info = StrictWire(node)("cluster info")
        return all(f"cluster_slot_migration_active_{work}:0" in info for work in ["tasks", "trim_running"])

    with slow_snapshot(move):
        task_id = StrictWire(move.target)(f"cluster migration import {move.slot} {move.slot}")
        stores = store_until_moved(move, is_in_snapshot)
    wait_until(lambda: all(map(is_tidy, move.deployment.nodes)), 60)
    return stores


@action("a STORE ran during the snapshot of a slot that then moved")
def export_slot(operator):
    """`CLUSTER MIGRATESLOTS`, which Valkey has from 9.0."""
    move = Move(operator)
    source = StrictWire(move.source, protocol=3)

    def state():
        newest = source("cluster getslotmigrations")[0]
        assert newest["state"] not in ["failed", "cancelled"], newest
        return newest["state"]

    with slow_snapshot(move):
        source(f"cluster migrateslots slotsrange {move.slot} {move.slot} node {move.target_id}")
        stores = store_until_moved(move, lambda: state() == "snapshotting")
    wait_until(lambda: state() == "success", 60)
    return stores
