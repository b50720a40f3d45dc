import shutil

import pytest
from building import run
from servers import ROOT


@pytest.fixture(scope="session")
def repository(tmp_path_factory):
    """A git repository with one commit, which has the files of the working tree."""
    folder = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    for command in ["init -b main", "add .", "-c user.name=test -c user.email=test@example.org commit -m copy"]:
        run("git", *command.split(), cwd=folder)
    return folder
