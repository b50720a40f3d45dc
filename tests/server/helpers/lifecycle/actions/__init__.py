"""All that the operator does, arranged in rounds by what each action can cost."""

from enum import Enum
from typing import NamedTuple

from lifecycle.actions import connections, keyspace, migration, refusals, replication


class Losses(Enum):
    """Which jobs may be missing after a round."""

    NONE = "no job may be lost"
    UNANSWERED = "only a pop whose connection broke may lose jobs"
    ANY = "any job may be lost"


class Round(NamedTuple):
    actions: list
    losses: Losses


def gentle_actions(deployment):
    """Those that break no worker's connection."""
    actions = [connections.pause_all, connections.pause_writes, connections.pause_in_transaction]
    actions += [connections.unblock_workers, refusals.change_acl, refusals.exceed_memory, refusals.demand_replicas]
    actions += [replication.rewrite_aof, replication.resynchronise, keyspace.change_takeover]
    if not deployment.is_cluster:
        return [*actions, keyspace.swap_databases]
    actions.append(migration.migrate_by_keys)
    if deployment.has_command("cluster|migration"):
        actions.append(migration.import_slot)
    # With I/O threads, Valkey garbles the migration of a slot that takes writes, also without the module.
    if deployment.has_command("cluster|migrateslots") and not deployment.has_valkeys_io_threads:
        actions.append(migration.export_slot)
    return actions


def disconnecting_actions(deployment):
    """A change of role is among them, as a server closes the connections of its waiters when it is demoted."""
    actions = [connections.kill_workers, replication.fail_over]
    actions += [replication.restart_primary, replication.restart_replica]
    return actions if deployment.is_cluster else [*actions, replication.promote]


def plan_rounds(deployment, rng):
    """Every action that the deployment supports, in a random order."""

    def shuffled(items):
        return rng.sample(items, len(items))

    gentle = gentle_actions(deployment)
    # Some gentle actions also run in the other rounds, so that they meet what a restart or a failover leaves behind.
    # A swap does not: a job could then be lost from another database than it was added to.
    first, second = rng.sample([action for action in gentle if action != keyspace.swap_databases], 2)
    rounds = [
        Round(shuffled(gentle), Losses.NONE),
        Round(shuffled([first, *disconnecting_actions(deployment)]), Losses.UNANSWERED),
        # Eviction is last, as it leaves thousands of keys, which would make a slowed migration take minutes.
        Round([second, keyspace.flush, keyspace.evict], Losses.ANY),
    ]
    return shuffled(rounds)
