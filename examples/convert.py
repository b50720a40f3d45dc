"""Converts all sorted sets that match a pattern, on a live server, one key at a time. Needs `pip install redis`."""

import argparse
import sys
import time
from typing import Any

import redis


def convert(client: Any, action: str, pattern: str, max_members: int, pause: float) -> int:
    """Returns how many sets were left alone."""
    kind, count = ("zset", "ZCARD") if action == "adopt" else ("zs-sorted", "ZS.ZCARD")
    cursor, converted, skipped, saved = 0, 0, 0, 0
    while True:
        cursor, keys = client.scan(cursor, match=pattern, count=100, _type=kind)
        for key in keys:
            try:
                if (members := client.execute_command(count, key)) > max_members:
                    raise ValueError(f"{members} members are more than --max-members")
                step = client.pipeline().memory_usage(key).execute_command(f"ZS.{action}", key).memory_usage(key)
                before, done, after = step.execute()
                converted, saved = converted + done, saved + (before or 0) - (after or 0)
            except (ValueError, redis.ResponseError) as reason:
                skipped += 1
                print(f"skipped {key!r}: {reason}", file=sys.stderr)
        if keys or cursor == 0:
            print(f"{converted} converted, {skipped} skipped, {saved} bytes saved", flush=True)
            time.sleep(pause)
        if cursor == 0:
            return skipped


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["adopt", "release"])
    parser.add_argument("pattern")
    parser.add_argument("--url", default="redis://127.0.0.1:6379/0", help="one database of one primary")
    parser.add_argument("--max-members", type=int, default=100_000, help="skip larger sets, which block for longer")
    parser.add_argument("--pause", type=float, default=0.01, help="seconds between steps")
    args = parser.parse_args()
    try:
        client: Any = redis.Redis.from_url(args.url)
        if not client.config_get("zs.takeover"):
            parser.error("the server has not loaded libzset")
        return 1 if convert(client, args.action, args.pattern, args.max_members, args.pause) else 0
    except (redis.RedisError, ValueError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    sys.exit(main())
