"""Runs zset-convert from the sources, and makes sets for it to convert."""

import os
import subprocess
import sys

from servers import ROOT
from wire import Wire

# ZSET_TOOL_PYTHON runs the tool with another Python than the tests' own.
PYTHON = os.environ.get("ZSET_TOOL_PYTHON", sys.executable)


def command_line(server, *args):
    url = [] if any(arg.startswith("--url") for arg in args) else [f"--url=unix://{server.socket}"]
    return {
        "args": [PYTHON, "-B", "-m", "zset_convert", *args, *url],
        "env": os.environ | {"PYTHONPATH": str(ROOT / "tools")},
        "text": True,
    }


def convert(server, *args, status=0, **options):
    done = subprocess.run(**command_line(server, *args) | options, capture_output=True, timeout=300)
    assert done.returncode == status and "Traceback" not in done.stderr, done.stdout + done.stderr
    return done.stdout + done.stderr


def sets_in(server):
    return server.client.info("zs")["zs_sets"]


def make_native_sets(server, count, size=30, db=0):
    """With this many members, they are smaller once they are ours."""
    pairs = " ".join(f"{i * 7919 % 10007} player:{i:09}" for i in range(size))
    Wire(server).all([f"select {db}", *(f"zadd t:{i} {pairs}" for i in range(count))])
