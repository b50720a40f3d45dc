"""What each action does in turn: plan, check, convert, and for `leave` the steps after that."""

import argparse
import time
from collections.abc import Callable
from contextlib import suppress

from . import acl, checks, leaving
from .connection import Connection, Failure
from .converting import Converter, NoRoom, check_room_to_look, lack_of_room, room_of
from .deployment import Deployment, Shard, has_module, takeover_status
from .survey import Job, State, Survey
from .tally import Tally, Totals, change_text, size_text

PROGRESS_SECONDS = 1
# The application may rename a set behind the scan, or make another.
MOST_PASSES = 5


def say(text: str) -> None:
    print(text, flush=True)


def warn(*warnings: str) -> None:
    for warning in warnings:
        say(f"warning: {warning}")


class Run:
    """One action on all shards."""

    def __init__(self, args: argparse.Namespace, deployment: Deployment, tally: Tally) -> None:
        self.args, self.deployment, self.tally = args, deployment, tally
        self.job = Job(
            adopts=args.action == "adopt",
            pattern=args.pattern,
            max_members=args.max_members if args.max_members > 0 else None,
            drops_deadlines=args.drop_deadlines,
            outside_takeover=args.outside_takeover,
            includes_growing=args.include_growing,
        )
        self.surveys = [Survey(shard, self.job) for shard in deployment.shards if has_module(shard.primary)]
        self.planned = 0
        self.last_progress = time.monotonic()
        # Whether the pass that is under way has converted a set, or has come too late for one.
        self.has_changed = False

    def work(self) -> None:
        faults = self.check()
        try:
            faults += self.plan()
        except Failure as failure:
            # The faults may be its cause, as when SCAN is renamed.
            faults.append(str(failure))
        if faults:
            raise Failure("\n  ".join(["nothing was changed:", *faults]))
        if self.args.dry_run:
            if self.tally.remainder is None:
                raise Failure("slots have moved meanwhile, so some sets may have been missed. Run it again")
            say("This was a dry run: nothing was changed.")
        elif self.args.action == "leave":
            self.leave()
        else:
            self.convert()

    def progress(self, survey: Survey, totals: Totals, text: str) -> None:
        """It has a count that moves even where there is nothing to convert."""
        if time.monotonic() - self.last_progress >= PROGRESS_SECONDS:
            self.last_progress = time.monotonic()
            kept = f", {totals.better_native:,} small ones passed over" if totals.better_native else ""
            say(f"{totals.address}: about {survey.scanned:,} keys scanned, {text}{kept}")

    def check(self) -> list[str]:
        """The reasons not to start that need no look at the keys."""
        warn(*(f"a node without slots is left out: {reason}" for reason in self.deployment.unreached))
        faults = []
        for shard in self.deployment.shards:
            address = shard.primary.address
            warn(*(f"a replica of {address} is left out: {reason}" for reason in shard.unreached))
            if shard.serves_keys:
                check_room_to_look(shard.primary, self.job)
            if self.job.adopts and shard.serves_keys:
                faults += self.faults_before_adopting(shard)
            elif self.job.adopts:
                # These do harm only once it is given slots.
                warn(*self.faults_before_adopting(shard))
        return faults

    def faults_before_adopting(self, shard: Shard) -> list[str]:
        address, relies_on_takeover = shard.primary.address, not self.job.outside_takeover
        if not has_module(shard.primary):
            return [f"{address} has not loaded libzset, so adopted keys cannot move there"]
        faults = list(checks.replica_faults(shard, needs_same_pattern=relies_on_takeover))
        if relies_on_takeover and not takeover_status(shard.primary)["pattern"]:
            faults.append(f"takeover is off on {address}, so plain commands would fail on adopted keys")
        if not takeover_status(shard.primary)["new-keys"]:
            warn(f"zs.takeover-new-keys is no on {address}, so new keys will be native")
        if checks.has_earlier_commands(shard.primary):
            faults.append(f"{address} has transactions or paused commands from before its pattern was set")
        optional_checks = [(acl.user_faults, self.args.ignore_acl), (checks.rename_faults, self.args.ignore_renamed)]
        for server in filter(has_module, shard.servers()):
            for check, is_ignored in optional_checks:
                found, warnings = check(server)
                warn(*warnings, *(found if is_ignored else []))
                faults += [] if is_ignored else found
        return faults

    def scan_all(self, scan: Callable[[Survey], Totals]) -> list[Totals]:
        """One pass over all primaries. It tells what is left only if no key has changed its kind or its node."""
        self.tally.remainder, self.has_changed = None, False
        layout = self.deployment.layout()
        found = [scan(survey) for survey in self.surveys]
        if self.deployment.layout() == layout and not self.has_changed:
            self.tally.remainder = found
        return found

    def count(self, survey: Survey) -> Totals:
        totals = Totals(str(survey.server.address))
        check_room_to_look(survey.server, self.job)
        for step in survey.steps():
            for found in step:
                totals.add(found)
            self.progress(survey, totals, f"{totals.sets:,} sets to convert so far")
            time.sleep(self.args.pause)
        return totals

    def plan(self) -> list[str]:
        """Reports what there is to do, and gives the primaries that have no room for it."""
        faults = []
        for survey, totals in zip(self.surveys, self.scan_all(self.count), strict=True):
            self.planned += totals.sets
            report(totals)
            if totals.sets and (room := room_of(survey.server)) < totals.peak():
                faults.append(lack_of_room(survey.server, totals.peak(), room))
        return faults

    def conversion_progress(self, survey: Survey, totals: Totals) -> None:
        converted = self.tally.converted
        self.progress(survey, totals, f"{converted:,} of {max(self.planned, converted):,} sets converted")

    def convert_and_count(self, survey: Survey) -> Totals:
        converter, totals = Converter(survey.server, self.job, self.tally), Totals(str(survey.server.address))
        for step in survey.steps():
            converter.start_step()
            for found in step:
                if stays := converter.convert(found) if found.state == State.TO_CONVERT else found:
                    totals.add(stays)
                else:
                    self.has_changed = True
                self.conversion_progress(survey, totals)
            self.conversion_progress(survey, totals)
            time.sleep(self.args.pause)
        return totals

    def convert(self) -> None:
        """Goes on until a pass finds nothing more to do."""
        try:
            for _ in range(MOST_PASSES):
                self.scan_all(self.convert_and_count)
                if self.tally.remainder is not None:
                    return
        except NoRoom:
            # The servers are still there, and can tell what is left. If they cannot, that stays unknown.
            with suppress(Failure):
                self.scan_all(self.count)
            raise
        raise Failure("the application keeps making sets to convert, or slots keep moving")

    def leave(self) -> None:
        servers = list(filter(has_module, self.deployment.servers()))
        for server in servers:
            server("ZS.TAKEOVER", "DRAIN")
        say("new keys are native from now on (zs.takeover-new-keys is no)")
        self.convert()
        if self.tally.has_obstacles():
            raise Failure("takeover stays on for the sets that are left")
        # A ZS. command can make a set at any time, so it is known only at the very end that none is left.
        nothing, self.tally.remainder = self.tally.remainder, None
        turn_takeover_off(servers)
        self.deployment.layout()
        self.tally.remainder = nothing
        if not self.deployment.is_all_reached():
            raise Failure("on the servers that were left out, turn takeover off and rewrite the files")
        say("Now take these out of each configuration file, and restart:")
        say("the loadmodule line, every zs. line, and every zs. name in a user's rules.")


def report(totals: Totals) -> None:
    say(f"{totals.address}: {totals.sets:,} sets with {totals.members:,} members to convert")
    if totals.slowest:
        say(f"  memory: about {change_text(totals.growth)}, and up to {size_text(totals.peak())} more meanwhile")
        if totals.unmeasured:
            say(f"  that is rough, as {totals.unmeasured:,} sets could not be measured")
        say(f"  longest block: about {max(totals.slowest.seconds * 1000, 1):,.0f} ms, for {totals.slowest}")
    if totals.better_native:
        say(f"  {totals.better_native:,} more are kept native as they would grow (--include-growing)")


def turn_takeover_off(servers: list[Connection]) -> None:
    for server in servers:
        if not leaving.has_no_sets(server):
            raise Failure(f"{server.address} still has sets of the module's, so takeover stays on")
    for server in servers:
        server("ZS.TAKEOVER", "OFF")
    for server in servers:
        files = leaving.rewrite_files(server)
        say(f"{server.address}: takeover is off" + "".join(f", the {file} is rewritten" for file in files))
    for server in servers:
        if takeover_status(server)["sets"]:
            raise Failure(f"a ZS. command has made a set on {server.address} meanwhile. Stop that, and run it again")
