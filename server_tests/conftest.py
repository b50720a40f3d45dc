import os
import re
import shutil
import tempfile
from pathlib import Path

import pytest
import servers
from launch import Server

pytest.register_assert_rewrite("lifecycle", "twins", "wire")


@pytest.fixture(params=servers.NAMES)
def name(request):
    return request.param


@pytest.fixture
def launch():
    """Starts servers of any version. No log may show a crash, a replication error or a valgrind report."""
    started, folders = [], []

    def start(name, *settings, files=(), **options):
        try:
            servers.path_of(name)
        except servers.Unavailable as reason:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name}: {reason}")
        # Not tmp_path, which can be too long for a socket.
        folders.append(Path(tempfile.mkdtemp(prefix="zset-")))
        for file in files:
            (shutil.copytree if file.is_dir() else shutil.copy)(file, folders[-1] / file.name)
        if os.environ.get("ZSET_VALGRIND") and name == "redis70" and options.get("module", ()) is not None:
            options["valgrind"] = True
        started.append(Server(name, folders[-1], *settings, **options))
        return started[-1]

    yield start
    for server in started:
        server.stop()
    logs = [server.log() for server in started]
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
    for log in logs:
        assert not re.search(r"BUG REPORT|panicked|CRITICAL|API misuse|(?m:^==\d+== +(at|by) )", log), log[:9000]


@pytest.fixture
def start(name, launch):
    return lambda *settings, **options: launch(name, *settings, **options)


@pytest.fixture
def server(start):
    return start()
