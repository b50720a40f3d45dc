"""Moves one slot in one piece, in whichever way the server has."""

from launch import wait_until
from wire import OK, is_error

# That of the hash tag {b}, on the first node.
SLOT = 3300


def start_moving(source, target):
    if "MIGRATESLOTS" in str(source("cluster help")):
        assert source(f"cluster migrateslots slotsrange {SLOT} {SLOT} node {target('cluster myid')}") == OK
    else:
        assert not is_error(target(f"cluster migration import {SLOT} {SLOT}"))


def wait_until_moved(source, target):
    wait_until(lambda: is_error(source("exists {b}"), "MOVED") and not is_error(target("exists {b}")))
