"""Converts sorted sets between the server's own form and libzset's, on live servers.

It covers every database, and every primary of a cluster. It can be stopped at any moment and run again.
The exit status is 0 if nothing is left to do, 1 if something is, and 2 for wrong usage.
"""

import argparse
import os
import signal
import sys
from urllib.parse import unquote, urlsplit

from . import deployment
from .actions import Run, say
from .connection import Access, Address, Failure, tls_context
from .tally import Tally
from .version import VERSION

NAMES_A_REASON = 20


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
    top.add_argument("--version", action="version", version=f"%(prog)s {VERSION}")
    top.set_defaults(pattern="*", max_members=0, drop_deadlines=False, include_growing=False)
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
    adopt.add_argument("--include-growing", action="store_true", help="also adopt sets that would take more memory")
    adopt.add_argument("--include-geo", action="store_true", help="has no effect: geo sets are adopted like any other")
    adopt.add_argument("--ignore-renamed", action="store_true", help="go on although a command has been renamed")
    adopt.add_argument("--ignore-acl", action="store_true", help="go on although a user lacks some zs. names")
    return top


def target(args: argparse.Namespace) -> tuple[Address, Access]:
    url, tls = urlsplit(args.url), None
    if url.scheme == "unix" and url.path:
        address = Address(unquote(url.path), 0)
    elif url.scheme in ("redis", "rediss", "valkey", "valkeys") and url.hostname:
        if url.path.strip("/"):
            raise ValueError("leave the database out of the URL: all are converted")
        address = Address(url.hostname, url.port or 6379)
    else:
        raise ValueError(
            "the URL must be like redis://host:6379, rediss://host:6379, unix:///path or unix:relative/path"
        )
    if url.scheme in ("rediss", "valkeys"):
        tls = tls_context(args.cacert)
        if args.cert:
            tls.load_cert_chain(args.cert, args.key)
    elif args.cacert or args.cert or args.key:
        raise ValueError("certificates need a rediss:// URL")
    password = unquote(url.password) if url.password else os.environ.get("ZSET_PASSWORD")
    return address, Access(args.user or unquote(url.username or "") or None, password, tls, args.tls_name)


def summarise(args: argparse.Namespace, tally: Tally) -> None:
    # Leaving cannot end until each set is dealt with.
    for line in tally.reasons(None if args.action == "leave" else NAMES_A_REASON):
        say(line)
    if not args.dry_run:
        say(tally.last_line())


def main() -> int:
    usage = parser()
    args = usage.parse_args()
    try:
        address, access = target(args)
    except (ValueError, OSError) as error:
        usage.error(str(error))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    tally, work, failure = Tally(), None, None
    try:
        work = Run(args, deployment.find(address, access), tally)
        work.work()
    except Failure as error:
        failure = str(error)
    except KeyboardInterrupt:
        failure = "stopped before the end. Run it again to go on"
    finally:
        # A second Ctrl-C must not cut the summary short.
        for number in [signal.SIGINT, signal.SIGTERM]:
            signal.signal(number, signal.SIG_IGN)
        if work:
            summarise(args, tally)
    if failure:
        print(f"zset-convert: {failure}", file=sys.stderr)
    return 1 if failure or tally.has_obstacles() else 0


def run() -> None:
    sys.exit(main())
