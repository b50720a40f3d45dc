"""Runs build tools as a user does, outside this repository's own build."""

import os
import shlex
import shutil
import subprocess


def run(*command, cwd=None, **env):
    inherited = {name: value for name, value in os.environ.items() if name not in ("CARGO_TARGET_DIR", "MAKEFLAGS")}
    done = subprocess.run(command, cwd=cwd, env=inherited | env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def symbols_of(file, *options):
    """The global symbols that it defines. With `--dynamic`, those that it exports."""
    lines = run("nm", "--extern-only", "--defined-only", *options, file).splitlines()
    return {line.split()[-1] for line in lines if " " in line}


def path_without_lld(folder):
    """A `PATH` whose `cc` links with GNU ld, whatever rustc asks for.

    Choosing the linker in `RUSTFLAGS` would do the same, but cargo would then compile every dependency again.
    """
    compiler = folder / "without-lld/cc"
    compiler.parent.mkdir()
    compiler.write_text(f'#!/bin/sh\nexec {shlex.quote(shutil.which("cc"))} "$@" -fuse-ld=bfd\n')
    compiler.chmod(0o755)
    return f"{compiler.parent}:{os.environ['PATH']}"


def was_linked_by_lld(library):
    return "LLD" in run("readelf", "--string-dump=.comment", library)
