"""Converting, swapping, flushing and evicting keys under the workers."""

from launch import wait_until
from wire import Wire, is_error, used_memory

from lifecycle.deployment import SLOTS
from lifecycle.errors import DENIED, OUT_OF_MEMORY, StrictWire
from lifecycle.operator import action


def convert_plain_queues(operator, command):
    """Says how many keys it converted."""
    converted, fullest = 0, operator.rng.choice(list(SLOTS))
    for tag in SLOTS:
        wire, key = StrictWire(operator.deployment.owner_of(tag)), f"{tag}:app:queue:jobs"
        for db in operator.deployment.databases:
            # The workers keep their queues nearly empty, and an empty queue has no key to convert.
            adds = [f"zadd {key} 0 {operator.new_job(key, db)}" for _ in range(8 if tag == fullest else 0)]
            converted += wire.all([f"select {db}", *adds, f"{command} {key}"])[-1]
    operator.linger(0.03)
    return converted


@action("a queue was released, and one was adopted")
def change_takeover(operator):
    """Takes the plain application's keys in and out as the docs say, and ends with the settings as they were."""
    nodes, was_on = operator.deployment.nodes, operator.deployment.takeover
    converted = {"zs.adopt": 0, "zs.release": 0}

    def configure(name, value):
        for node in nodes:
            node("config", "set", name, value)
        operator.linger(0.1)

    def has_earlier_commands(node):
        return StrictWire(node, protocol=3)("zs.takeover status")["earlier-commands"]

    configure("zs.takeover", "?*" if was_on else "*:app:*")
    for command in [*converted] * 3:
        wait_until(lambda: not any(map(has_earlier_commands, nodes)))
        converted[command] += convert_plain_queues(operator, command)
    if not was_on:
        configure("zs.takeover-new-keys", "no")
        convert_plain_queues(operator, "zs.release")
    configure("zs.takeover", "*" if was_on else "")
    configure("zs.takeover-new-keys", "yes")
    return min(converted.values())


@action("a key changed its database")
def swap_databases(operator):
    wire = StrictWire(operator.deployment.primary)
    assert wire("zs.zadd swapped 1 a") == 1
    return wire.all(["swapdb 0 1", "select 1", "del swapped"])[-1]


@action("a set was flushed")
def flush(operator):
    rng = operator.rng
    tag = rng.choice(list(SLOTS))
    wire = StrictWire(operator.deployment.owner_of(tag))
    wire(f"zs.zaddex {tag}:flushed ex 3600 1 a")
    wire(f"{rng.choice(['flushall', 'flushdb'])} {rng.choice(['sync', 'async'])}")
    return not wire(f"exists {tag}:flushed")


@action("a key was evicted", may_cause=OUT_OF_MEMORY + DENIED)
def evict(operator):
    """Uses a primary as a cache that is too small, for keys with long names and distant deadlines."""
    rng, deployment = operator.rng, operator.deployment
    node = deployment.owner_of(rng.choice(list(SLOTS)))
    tags = deployment.tags_of(node)
    if deployment.is_cluster:
        # When Redis 8.8 or Valkey 9.1 evicts for a native command that was woken, it looks for each victim in that
        # command's slot. So the replica loses keys that the primary keeps, with or without a module.
        node("acl setuser worker -bzpopmin -bzpopmax -bzmpop")
    before, limit = node.client.info("stats")["evicted_keys"], used_memory(node) + 4_000_000
    node(f"config set maxmemory {limit} maxmemory-policy {rng.choice(['allkeys-lru', 'allkeys-random'])}")
    wire = Wire(node)
    for _ in range(50):
        names = [f"{rng.choice(tags)}:cache:{rng.randbytes(800).hex()}" for _ in range(90)]
        for reply in wire.all([f"zs.zaddex {name} ex 3600 1 a" for name in names]):
            # A server that frees its victims in the background can fall behind.
            assert reply == 1 or is_error(reply, "OOM ")
    node("config set maxmemory 0 maxmemory-policy noeviction")
    node("acl setuser worker +@all")
    return node.client.info("stats")["evicted_keys"] - before
