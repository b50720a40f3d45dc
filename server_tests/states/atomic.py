"""Runs an atomic slot migration step by step, with Valkey's `CLUSTER MIGRATESLOTS` or Redis's `CLUSTER MIGRATION`.

In both, the source sends a snapshot and then a stream of its writes. At the end comes the handover, in which the source
is paused until the target has taken the slot. The servers' own debugging commands hold a migration before and in that.
"""

from typing import NamedTuple

import pytest
from launch import wait_until
from wire import NULL, NULL_ARRAY, OK, Wire, cluster_of, is_error

from states.conditions import node_id
from states.waiters import SLOT


class Dialect(NamedTuple):
    """One server's commands, and its names for the source's states."""

    command: str
    is_led_by_the_target: bool
    begin: str
    cancel: str
    status: str
    hold_source: str
    hold_target: str
    release: tuple
    streaming: str
    handing_over: str


VALKEY = Dialect(
    command="cluster|migrateslots",
    is_led_by_the_target=False,
    begin="cluster migrateslots slotsrange {slot} {slot} node {target}",
    cancel="cluster cancelslotmigrations",
    status="cluster getslotmigrations",
    hold_source="debug slotmigration prevent-pause 1",
    hold_target="debug slotmigration prevent-failover 1",
    release=("debug", "slotmigration", "prevent-pause", 0),
    streaming="waiting-to-pause",
    handing_over="failover-granted",
)
REDIS = Dialect(
    command="cluster|migration",
    is_led_by_the_target=True,
    begin="cluster migration import {slot} {slot}",
    cancel="cluster migration cancel all",
    status="cluster migration status all",
    hold_source="debug asm-failpoint migrate-main-channel handoff-prep",
    hold_target="debug asm-failpoint import-main-channel takeover",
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
        self.leader = self.target if self.dialect.is_led_by_the_target else self.source

    def state(self):
        migrations = Wire(self.source, protocol=3)(self.dialect.status)
        return migrations[0]["state"] if migrations else None

    def is_streaming(self):
        return self.state() == self.dialect.streaming

    def is_in_the_handover(self):
        return self.state() == self.dialect.handing_over

    def run_until_the_handover(self):
        assert Wire(self.source)(self.dialect.hold_source) == OK
        reply = Wire(self.leader)(self.dialect.begin.format(slot=SLOT, target=node_id(self.target)))
        assert not is_error(reply), reply
        wait_until(self.is_streaming)

    def run_into_the_handover(self):
        assert Wire(self.target)(self.dialect.hold_target) == OK
        assert Wire(self.source)(self.dialect.release) == OK
        wait_until(self.is_in_the_handover)

    def run_to_the_end(self):
        assert Wire(self.source)(self.dialect.release) == OK
        wait_until(lambda: not is_error(Wire(self.target)("exists {b}"), "MOVED"))

    def cancel(self):
        # A leader that is left with the task starts again, and a source that is not told stays paused for seconds.
        for node in dict.fromkeys([self.leader, self.source]):
            assert not is_error(Wire(node)(self.dialect.cancel))
