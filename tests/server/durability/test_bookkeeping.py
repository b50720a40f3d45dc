"""No change may go unrecorded, whichever command makes it.

Random commands from the module's whole table run over a few keys. After each step, WATCH and the keyspace events must
have fired exactly for the keys that changed. After each round, no key may be empty, `INFO zs` must match the keys, and
the replica, the AOF and the RDB must hold what the primary holds.

The clock decides much here, so a seed does not always give the same run. A failure prints the steps of its round.
"""

import os
import random
from fnmatch import fnmatch

import pytest
from bookkeeping.arguments import KEYS, PATTERN
from bookkeeping.catalog import commands_of
from bookkeeping.census import Census
from bookkeeping.copies import Copies
from bookkeeping.progress import Progress
from bookkeeping.steps import Planner, Sender
from bookkeeping.verdicts import check_announcements
from bookkeeping.watchers import Watcher
from seeds import ROUNDS, SEED
from wire import ENCODINGS, rewrite_aof

STEPS_IN_A_ROUND = 100
# A run goes on until it has reached everything. On a busy machine it takes more tries to hit one millisecond.
MOST_EXTRA_ROUNDS = 500
# Under valgrind a command can take longer than that, so such a run only makes the checks of its rounds.
MUST_REACH_EVERYTHING = not os.environ.get("ZSET_VALGRIND")
# The high frequency ends a waiter's timeout on time. The AOF is rewritten as commands, as the RDB is checked anyway.
PRIMARY = "--notify-keyspace-events KA --hz 500 --appendonly yes --appendfsync no --aof-use-rdb-preamble no"


class Run:
    def __init__(self, start, rng, encoding, has_takeover):
        settings = ENCODINGS[encoding] + (f" --zs.takeover {PATTERN}" if has_takeover else "")
        # The replica does not have this setting, and must get the same kinds of set all the same.
        takes_geo = "--zs.takeover-geo " + ("no" if encoding == "packed" else "yes")
        self.primary = start(PRIMARY, settings, takes_geo, tcp=True)
        self.has_takeover = has_takeover
        commands = commands_of(self.primary)
        self.planner, self.sender = Planner(rng, commands, has_takeover), Sender(self.primary)
        self.watchers = {key: Watcher(self.primary, key) for key in KEYS}
        self.census, self.copies = Census(self.primary), Copies(self.primary, start, settings)
        self.progress = Progress(commands)
        self.steps = []

    def still_to_reach(self):
        return self.progress.missing() if MUST_REACH_EVERYTHING else []

    def play_round(self):
        self.steps = []
        while len(self.steps) < STEPS_IN_A_ROUND:
            step = self.planner.step(self.progress.wanted_commands())
            reports = self.play(step)
            if follow_up := self.planner.follow_up(step, reports):
                self.play(follow_up)
        self.check_data()

    def play(self, step):
        self.steps.append(step)
        self.sender.send(step)
        reports = self.check_keys(step.keys(), step.calls)
        self.progress.note_step(step, reports)
        return reports

    def check_keys(self, keys, calls):
        reports = [self.watchers[key].look() for key in keys]
        for report in reports:
            is_taken_over = self.has_takeover and fnmatch(report.key, PATTERN)
            calls_on_key = [call for call in calls if report.key in call.words]
            check_announcements(report, calls_on_key, is_taken_over, self.copies.is_conversion)
        return reports

    def check_data(self):
        self.census.settle()
        self.check_keys(KEYS, calls=[])
        self.progress.note_round(self.census.check())
        self.copies.check()
        # This makes room for the next MOVE.
        self.census.delete_keys(databases=[1])

    def start_afresh(self):
        """Checks a rewritten AOF, and that the module keeps nothing once the keys are gone."""
        rewrite_aof(self.primary)
        self.copies.check()
        self.census.delete_keys()
        self.check_data()


@pytest.mark.parametrize("has_takeover", [False, True], ids=["by-name", "takeover"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_change_is_announced_replicated_and_saved(start, name, encoding, has_takeover):
    run = Run(start, random.Random(f"{SEED} {name} {encoding} {has_takeover}"), encoding, has_takeover)
    try:
        for number in range(1, ROUNDS + MOST_EXTRA_ROUNDS):
            run.play_round()
            if number >= ROUNDS and not run.still_to_reach():
                break
            if number % 10 == 0:
                run.start_afresh()
    except Exception:
        print(f"ZSET_SEED={SEED}, round {number}:", *run.steps, sep="\n")
        raise
    assert not run.still_to_reach(), f"these never happened: {run.still_to_reach()}"
