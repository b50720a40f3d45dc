"""Runs an atomic slot migration step by step, with Valkey's `CLUSTER MIGRATESLOTS` or Redis's `CLUSTER MIGRATION`.

In both, the source sends a snapshot and then a stream of its writes. At the end comes the handover, in which the source
is paused until the target has taken the slot. Each server has a debugging command that holds a migration before it.
"""

import time
from contextlib import contextmanager
from typing import NamedTuple

import pytest
from launch import wait_until
from wire import NULL, NULL_ARRAY, OK, Wire, cluster_of, is_error

from states.conditions import freeze, frozen, node_id, thaw
from states.waiters import SLOT


class Dialect(NamedTuple):
    """One server's commands, and its names for the source's states."""

    command: str
    is_led_by_the_target: bool
    begin: str
    cancel: str
    status: str
    hold: str
    release: tuple
    streaming: str
    handing_over: str


VALKEY = Dialect(
    command="cluster|migrateslots",
    is_led_by_the_target=False,
    begin="cluster migrateslots slotsrange {slot} {slot} node {target}",
    cancel="cluster cancelslotmigrations",
    status="cluster getslotmigrations",
    hold="debug slotmigration prevent-pause 1",
    release=("debug", "slotmigration", "prevent-pause", 0),
    streaming="waiting-to-pause",
    handing_over="failover-paused",
)
REDIS = Dialect(
    command="cluster|migration",
    is_led_by_the_target=True,
    begin="cluster migration import {slot} {slot}",
    cancel="cluster migration cancel all",
    status="cluster migration status all",
    hold="debug asm-failpoint migrate-main-channel handoff-prep",
    release=("debug", "asm-failpoint", "", ""),
    streaming="send-stream",
    handing_over="stream-eof",
)


def dialect_of(server):
    for dialect in [VALKEY, REDIS]:
        if Wire(server)(f"command info {dialect.command}") not in ([NULL], [NULL_ARRAY]):
            return dialect
    pytest.skip("this server has no atomic slot migration")


class AtomicMigration:
    """Two primaries. The source has `SLOT`, and the target has the slot of the tag `{a}`."""

    def __init__(self, start):
        self.dialect = dialect_of(start())
        self.source, self.target = cluster_of(start, ["0 8191", "8192 16383"], "--repl-diskless-sync-delay 0")

    def state(self):
        migrations = Wire(self.source, protocol=3)(self.dialect.status)
        return migrations[0]["state"] if migrations else None

    def is_streaming(self):
        return self.state() == self.dialect.streaming

    def is_in_the_handover(self):
        return self.state() == self.dialect.handing_over

    def run_until_the_handover(self):
        assert Wire(self.source)(self.dialect.hold) == OK
        leader = self.target if self.dialect.is_led_by_the_target else self.source
        reply = Wire(leader)(self.dialect.begin.format(slot=SLOT, target=node_id(self.target)))
        assert not is_error(reply), reply
        wait_until(self.is_streaming)

    @contextmanager
    def held_in_the_handover(self):
        """Keeps the target frozen while the source is paused, so that it cannot take the slot."""
        with frozen(self.target):
            assert Wire(self.source)(self.dialect.release) == OK
            wait_until(self.has_paused_after_the_targets_turn)
            yield

    def has_paused_after_the_targets_turn(self):
        """Redis pauses when the target next reports its progress. So that gets to run, but never beside the source."""
        if not self.is_in_the_handover():
            with frozen(self.source):
                thaw(self.target)
                time.sleep(0.12)
                freeze(self.target)
            time.sleep(0.05)
        return self.is_in_the_handover()

    def run_to_the_end(self):
        assert Wire(self.source)(self.dialect.release) == OK
        wait_until(lambda: not is_error(Wire(self.target)("exists {b}"), "MOVED"))

    def cancel(self):
        assert not is_error(Wire(self.source)(self.dialect.cancel))
