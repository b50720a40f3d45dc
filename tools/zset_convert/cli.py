"""Converts sorted sets between the server's own form and libzset's, on live servers.

It covers every database, and every primary of a cluster. It can be stopped at any moment and run again.
The exit status is 0 if nothing is left to do, 1 if something is, and 2 for wrong usage.
"""

import argparse
import os
import signal
import ssl
import sys
import time
from collections import defaultdict
from urllib.parse import unquote, urlsplit

from . import checks, leaving, survey
from .connection import Access, Address, Failure
from .converting import Converter, check_room_to_look, lack_of_room, room_of, size_text
from .deployment import Shard, find_shards, has_module, takeover_status
from .survey import Job, SortedSet, Totals

PROGRESS_SECONDS = 1
NAMES_A_REASON = 20
# The application may rename a set behind the scan, or make another.
MOST_PASSES = 5


def not_negative(text: str) -> float:
    if not 0 <= (number := float(text)) < float("inf"):
        raise ValueError(text)
    return number


def parser() -> argparse.ArgumentParser:
    common = argparse.ArgumentParser(add_help=False)
    add = common.add_argument
    add("--url", required=True, help="of a primary, or any node of a cluster: redis://, rediss:// or unix://")
    add("--dry-run", action="store_true", help="report what would be done, and change nothing")
    add("--pause", type=not_negative, default=0.005, metavar="SECONDS", help="between steps of about 200 keys")
    add("--outside-takeover", action="store_true", help="also convert keys that zs.takeover does not match")
    add("--user", help="the password is in the URL, or better in ZSET_PASSWORD")
    add("--cacert", metavar="FILE", help="the authority behind the servers' certificates")
    add("--cert", metavar="FILE", help="a client certificate")
    add("--key", metavar="FILE", help="its private key")
    add("--tls-name", metavar="NAME", help="the name in the servers' certificates, if not their address")

    top = argparse.ArgumentParser("zset-convert", description=__doc__)
    top.set_defaults(pattern="*", max_members=0, drop_deadlines=False, include_geo=False)
    actions = top.add_subparsers(dest="action", required=True)
    adopt = actions.add_parser("adopt", parents=[common], help="make native sets the module's")
    release = actions.add_parser("release", parents=[common], help="make the module's sets native")
    leave = actions.add_parser("leave", parents=[common], help="release all, turn takeover off and rewrite the files")
    for action in [adopt, release]:
        action.add_argument("pattern", help="a glob, as for SCAN")
        action.add_argument(
            "--max-members", type=int, default=100_000, metavar="N", help="leave larger sets (100000; 0 for no limit)"
        )
    for action in [release, leave]:
        action.add_argument("--drop-deadlines", action="store_true", help="members that have them then stay for good")
    adopt.add_argument("--include-geo", action="store_true", help="also adopt sets whose scores look like places")
    adopt.add_argument("--ignore-acl", action="store_true", help="go on although a user lacks some zs. names")
    return top


def target(args: argparse.Namespace) -> tuple[Address, Access]:
    url, tls = urlsplit(args.url), None
    if url.scheme == "unix":
        address = Address(unquote(url.path), 0)
    elif url.scheme in ("redis", "rediss", "valkey", "valkeys") and url.hostname:
        if url.path.strip("/"):
            raise ValueError("leave the database out of the URL: all are converted")
        address = Address(url.hostname, url.port or 6379)
    else:
        raise ValueError("the URL must be like redis://host:6379, rediss://host:6379 or unix:///path")
    if url.scheme in ("rediss", "valkeys"):
        tls = ssl.create_default_context(cafile=args.cacert)
        if args.cert:
            tls.load_cert_chain(args.cert, args.key)
    elif args.cacert or args.cert or args.key:
        raise ValueError("certificates need a rediss:// URL")
    password = unquote(url.password) if url.password else os.environ.get("ZSET_PASSWORD")
    return address, Access(args.user or unquote(url.username or "") or None, password, tls, args.tls_name)


def say(text: str) -> None:
    print(text, flush=True)


def change_text(growth: int) -> str:
    return f"{size_text(abs(growth))} {'more' if growth > 0 else 'saved'}"


class Run:
    """One action on all shards, and what has come of it so far."""

    def __init__(self, args: argparse.Namespace, shards: list[Shard]) -> None:
        self.args, self.shards = args, shards
        limit = args.max_members if args.max_members > 0 else None
        self.job = Job(
            args.action == "adopt", args.pattern, limit, args.drop_deadlines, args.outside_takeover, args.include_geo
        )
        self.done, self.planned = Totals(), 0
        self.left: dict[str, list[SortedSet]] = {}
        self.last_progress = time.monotonic()

    def progress(self, text: str) -> None:
        if time.monotonic() - self.last_progress >= PROGRESS_SECONDS:
            self.last_progress = time.monotonic()
            say(text)

    def faults_before_adopting(self, shard: Shard) -> list[str]:
        address, relies_on_takeover = shard.primary.address, not self.job.outside_takeover
        faults = list(checks.replica_faults(shard, needs_same_pattern=relies_on_takeover))
        if relies_on_takeover and not takeover_status(shard.primary)["pattern"]:
            faults.append(f"takeover is off on {address}, so plain commands would fail on adopted keys")
        if not takeover_status(shard.primary)["new-keys"]:
            say(f"warning: zs.takeover-new-keys is no on {address}, so new keys will be native")
        if checks.has_earlier_commands(shard.primary):
            faults.append(f"{address} has transactions or paused commands from before its pattern was set")
        acl_faults, unchecked = checks.acl_faults(shard)
        for warning in unchecked + (acl_faults if self.args.ignore_acl else []):
            say(f"warning: {warning}")
        return faults if self.args.ignore_acl else faults + acl_faults

    def plan(self, shard: Shard) -> list[str]:
        """Reports what there is to do, and gives the reasons not to start."""
        server, totals = shard.primary, Totals()
        check_room_to_look(server, self.job)
        for reason in shard.unreached:
            say(f"warning: a replica of {server.address} is left out: {reason}")
        for step in survey.steps(shard, self.job):
            for found in step:
                totals.add(found)
            self.progress(f"{server.address}: found {totals.sets:,} sets so far")
            time.sleep(self.args.pause)
        self.planned += totals.sets
        self.left[str(server.address)] = totals.blocked
        say(f"{server.address}: {totals.sets:,} sets with {totals.members:,} members to convert")
        if totals.slowest:
            bound = "about" if self.job.adopts else "at most"
            say(f"  memory: {bound} {change_text(totals.growth)}, and up to {size_text(totals.peak)} more meanwhile")
            say(f"  longest block: about {max(totals.slowest.seconds * 1000, 1):,.0f} ms, for {totals.slowest}")
        if totals.sets and (room := room_of(server)) < totals.peak:
            return [lack_of_room(server, totals.peak, room)]
        return self.faults_before_adopting(shard) if self.job.adopts else []

    def convert(self, shard: Shard) -> None:
        converter, address = Converter(shard.primary, self.job), str(shard.primary.address)
        for _ in range(MOST_PASSES):
            sets_before, self.done.blocked = self.done.sets, []
            for step in survey.steps(shard, self.job):
                converter.start_step()
                for found in step:
                    self.done.add(converter.convert(found))
                    self.progress(f"{self.done.sets:,} of {self.planned:,} sets converted")
                time.sleep(self.args.pause)
            self.left[address] = self.done.blocked
            if self.done.sets == sets_before:
                return
        raise Failure(f"the application keeps making sets to convert on {address}")

    def leave(self) -> None:
        servers = [server for shard in self.shards for server in shard.servers() if has_module(server)]
        for server in servers:
            server("ZS.TAKEOVER", "DRAIN")
        say("new keys are native from now on (zs.takeover-new-keys is no)")
        for shard in self.shards:
            self.convert(shard)
        if any(self.left.values()):
            raise Failure("takeover stays on for the sets that are left")
        for server in servers:
            if not leaving.has_no_sets(server):
                raise Failure(f"{server.address} still has sets of the module's, so takeover stays on")
        for server in servers:
            server("ZS.TAKEOVER", "OFF")
        for server in servers:
            files = leaving.rewrite_files(server)
            say(f"{server.address}: takeover is off" + "".join(f", the {file} is rewritten" for file in files))
        if any(shard.unreached for shard in self.shards):
            raise Failure("on the replicas that were left out, turn takeover off and rewrite the files")
        say("Now take these out of each configuration file, and restart:")
        say("the loadmodule line, every zs. line, and every zs. name in a user's rules.")

    def work(self) -> None:
        faults = [fault for shard in self.shards for fault in self.plan(shard)]
        if faults:
            raise Failure("\n  ".join(["nothing was changed:", *faults]))
        if self.args.dry_run:
            say("This was a dry run: nothing was changed.")
        elif self.args.action == "leave":
            self.leave()
        else:
            for shard in self.shards:
                self.convert(shard)

    def summarise(self) -> int:
        """Gives the number of sets that are left."""
        by_reason = defaultdict(list)
        for address, sets in self.left.items():
            for found in sets:
                by_reason[found.obstacle].append(f"{address} {found}")
        for reason, names in by_reason.items():
            say(f"{len(names):,} left, each because {reason}:")
            # Leaving cannot end until each is dealt with.
            shown = names if self.args.action == "leave" else names[:NAMES_A_REASON]
            say("\n".join(f"  {name}" for name in shown + ["..."] * (len(shown) < len(names))))
        left = sum(map(len, by_reason.values()))
        if not self.args.dry_run:
            say(f"{self.done.sets:,} converted, {left:,} left, about {change_text(self.done.growth)}")
        return left


def main() -> int:
    usage = parser()
    args = usage.parse_args()
    try:
        address, access = target(args)
    except (ValueError, OSError) as error:
        usage.error(str(error))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    work, failure = None, None
    try:
        work = Run(args, find_shards(address, access))
        work.work()
    except Failure as error:
        failure = str(error)
    except KeyboardInterrupt:
        failure = "stopped before the end. Run it again to go on"
    left = work.summarise() if work else 0
    if failure:
        print(f"zset-convert: {failure}", file=sys.stderr)
    return 1 if failure or left else 0


def run() -> None:
    sys.exit(main())
