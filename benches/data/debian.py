"""Real text for the benchmarks, from the index of Debian's packages on this machine."""

import subprocess
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def index() -> str:
    """What apt knows, or else what dpkg has installed. It is empty on a machine that has neither."""
    with suppress(OSError):
        return (
            subprocess.check_output(["apt-cache", "dumpavail"], text=True) or Path("/var/lib/dpkg/status").read_text()
        )
    return ""


def installed_sizes(field: str) -> dict[str, int]:
    """Each distinct value of a field such as `Package` or `Homepage`, with the installed size of its package."""
    sizes = {}
    for paragraph in index().split("\n\n"):
        package = {name: value for name, _, value in (line.partition(": ") for line in paragraph.splitlines())}
        if field in package and "Installed-Size" in package and package[field].isascii():
            sizes[package[field]] = int(package["Installed-Size"])
    return sizes
