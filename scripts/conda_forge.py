"""`conda_forge.py SPEC FOLDER` installs a package from conda-forge, and what it needs, in a new folder."""

import asyncio
import os
import sys
import tempfile
from pathlib import Path

import rattler


async def install(spec: str, folder: Path) -> None:
    """The folder appears only once it is complete."""
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        cache, tree = Path(scratch, "cache"), Path(scratch, "tree")
        gateway, machine = rattler.Gateway(cache), rattler.VirtualPackage.detect()
        packages = await rattler.solve(["conda-forge"], [spec], gateway, virtual_packages=machine)
        await rattler.install(
            packages, tree, cache, execute_link_scripts=False, show_progress=False, alternative_target_prefix=folder
        )
        tree.rename(folder)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit("usage: conda_forge.py SPEC FOLDER")
    status = 0
    try:
        asyncio.run(install(sys.argv[1], Path(sys.argv[2]).resolve()))
    except Exception as error:  # Rattler's errors have no narrower base.
        print(f"cannot install {sys.argv[1]} from conda-forge: {error}", file=sys.stderr, flush=True)
        status = 1
    # Rattler's threads can crash an interpreter that is shutting down.
    os._exit(status)
