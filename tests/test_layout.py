"""Rules for how the repository is laid out. `tests/layers` has those for the imports of the Rust code."""

import ast
from collections import Counter
from pathlib import Path

import pytest
from building import run
from servers import ROOT

MOST_SOURCES_IN_A_FOLDER = 20
SOURCE_SUFFIXES = {".rs", ".py", ".c", ".cpp", ".h", ".hpp", ".sh"}


@pytest.fixture(scope="module")
def sources():
    names = run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).splitlines()
    return [path for path in map(Path, names) if path.suffix in SOURCE_SUFFIXES and (ROOT / path).exists()]


def crowded_folders(files):
    counts = Counter(str(file.parent) for file in files)
    return {folder: count for folder, count in counts.items() if count > MOST_SOURCES_IN_A_FOLDER}


def imported_test_files(code):
    names = []
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names += [alias.name for alias in node.names]
        if isinstance(node, ast.ImportFrom) and node.module:
            names.append(node.module)
    return [part for name in names for part in name.split(".") if part.startswith("test_") or part == "conftest"]


def test_no_folder_has_too_many_source_files(sources):
    assert Path("core/src/lib.rs") in sources
    assert crowded_folders(sources) == {}, "split these into folders by job"


def test_nothing_imports_a_test_file(sources):
    imports = {str(path): imported_test_files((ROOT / path).read_text()) for path in sources if path.suffix == ".py"}
    assert "tests/test_layout.py" in imports
    assert {path: names for path, names in imports.items() if names} == {}, "move what they share into a helper"


def test_a_folder_is_crowded_from_its_twenty_first_file():
    files = [Path(f"{folder}/{number}.rs") for folder in ["a", "a/b"] for number in range(20)]
    assert crowded_folders(files) == {}
    assert crowded_folders([*files, Path("a/more.rs")]) == {"a": 21}


@pytest.mark.parametrize(
    "code",
    [
        "import os, test_geo as geo",
        "from test_geo import ROME",
        "from commands.test_geo import ROME",
        "from . import test_geo",
        "def later():\n    import commands.test_geo",
    ],
)
def test_every_form_of_import_is_seen(code):
    assert imported_test_files(code) == ["test_geo"]
