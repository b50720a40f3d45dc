"""Rules for how the repository is laid out. `tests/layers` has those for the imports of the Rust code."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest
from building import run
from servers import ROOT

MOST_SOURCES_IN_A_FOLDER = 20
SOURCE_SUFFIXES = {".rs", ".py", ".c", ".cpp", ".h", ".hpp", ".sh"}
HOST = Path("src/module/host")
QUIRKS = HOST / "quirks"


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


def flags_in(code):
    """Each public function's name, with the comment and the attributes above it."""
    return {name: above for above, name in re.findall(r"(?m)((?:^(?:///|#\[).*\n)*)^pub (?:const )?fn (\w+)", code)}


def fault_of_flag(comment, sources):
    test = re.search(r"(?m)^/// \* Test: `([\w.]+)::(\w+)`$", comment)
    if not re.search(r"(?m)^/// \* Servers: \S", comment):
        return "it names no servers"
    if not test:
        return "it names no test"
    files = [(ROOT / path).read_text() for path in sources if path.name == test[1]]
    return None if any(re.search(rf"\b(def|fn) {test[2]}\(", code) for code in files) else "its test does not exist"


def test_no_folder_has_too_many_source_files(sources):
    assert Path("core/src/lib.rs") in sources
    assert crowded_folders(sources) == {}, "split these into folders by job"


def test_nothing_imports_a_test_file(sources):
    imports = {str(path): imported_test_files((ROOT / path).read_text()) for path in sources if path.suffix == ".py"}
    assert "tests/test_layout.py" in imports
    assert {path: names for path, names in imports.items() if names} == {}, "move what they share into a helper"


def test_each_quirk_names_its_servers_and_a_test_that_exists(sources):
    files = [path for path in sources if path.parent == QUIRKS and path.name != "server.rs"]
    flags = flags_in("".join((ROOT / path).read_text() for path in files))
    assert "has_import_mode" in flags
    assert {name: fault for name, comment in flags.items() if (fault := fault_of_flag(comment, sources))} == {}


def test_a_flag_without_servers_or_without_a_real_test_is_seen(sources):
    servers, test = "/// * Servers: Valkey.\n", "/// * Test: `test_layout.py::test_that_is_missing`\n"
    flags = flags_in(f"{test}pub fn a() {{}}\n{servers}pub fn b() {{}}\n{servers}{test}#[inline]\npub fn c() {{}}\n")
    faults = [fault_of_flag(comment, sources) for comment in flags.values()]
    assert faults == ["it names no servers", "it names no test", "its test does not exist"]


def test_only_the_quirks_ask_which_server_this_is(sources):
    """The compiler keeps `api()` private to `host`, but inside it anything could guess a version from a function."""
    guess = re.compile(r"api\(\)\s*\.\w+\s*\.is_(some|none)\(\)|\.GetServerVersion|(redis|valkey)_version")
    files = [path for path in sources if path.is_relative_to(HOST.parent) and guess.search((ROOT / path).read_text())]
    assert {path.parent for path in files} == {QUIRKS}, "give the difference a flag"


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
