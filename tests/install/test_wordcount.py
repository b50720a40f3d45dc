"""The first example, as a newcomer runs it."""

import re
import subprocess

import launch
import pytest
from servers import ROOT


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    built, library = tmp_path_factory.mktemp("wordcount") / "wordcount", launch.LIBRARY_DIR
    strict = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", f"-I{ROOT}/include"]
    linking = [f"-L{library}", f"-Wl,-rpath,{library}", "-lzset"]
    subprocess.run(["cc", *strict, ROOT / "examples/wordcount.c", *linking, "-o", built], check=True)
    return built


@pytest.fixture
def count(program, tmp_path):
    def run(word, *texts, **options):
        for number, text in enumerate(texts):
            (tmp_path / str(number)).write_bytes(text if isinstance(text, bytes) else text.encode())
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        return subprocess.run([program, word, *map(str, range(len(texts)))], cwd=tmp_path, **options)

    return run


@pytest.mark.parametrize(
    ("word", "text", "times", "different"),
    [
        ("The", "\ufeffThe cat, the CAF\u00c9\r\n", 2, 3),
        ("CAF\u00c9", "\u201ccaf\u00e9\u201d", 1, 1),
        ("don't", "Don't 'don\u2019t' don t", 2, 3),
        ("dogs", "the dogs' 'dogs'' dogs'", 3, 2),
        ("red", "\x1b[1;31m\x1b[Kr\x1b[38:5:1med\x1b(B\x1b[m", 1, 1),
        ("\u0e44\u0e21\u0e48", "\u0e44\u0e21\u0e48 \u0e44\u0e21\u0e49", 1, 2),
        ("\u03bf\u03c2", "\u03bf\u03c2 \u039f\u03a3", 2, 1),
        ("x86", "x86 x87 x", 1, 3),
        ("a" * 300, f"{'a' * 300} {'a' * 301}", 1, 2),
    ],
)
def test_words_are_found_as_they_are_counted(count, word, text, times, different):
    output = count(word, text, "").stdout
    assert f"occurs {times} times" in output and f"holds {different} words" in output


def test_files_are_added_up(count):
    output = count("cat", "the cat the", "the").stdout
    assert "1. the          3" in output and "occurs 1 times, in place 2" in output


def test_each_failure_says_why(count):
    with open("/dev/full", "w") as full:
        failures = {"cannot write": count("a", "a", stdout=full), "not one word": count("a b", "a")}
    failures |= {
        "not UTF-8": count("a", b"caf\xe9 a"),
        "iconv": count("a", "a b".encode("utf-16-le")),
        "usage": count("a"),
    }
    failures["convert it"] = count("a", b"a caf\xc3")
    for message, done in failures.items():
        assert done.returncode == 1 and message in done.stderr


def test_the_readme_shows_what_the_example_prints(program):
    (example,) = re.findall(r"```console\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.S)
    command, *shown = example.splitlines()
    file, word = re.fullmatch(r"\$ make run FILES=(\S+) WORD=(\S+)", command).groups()
    printed = subprocess.check_output([program, word, file], cwd=ROOT, text=True).splitlines()
    shown = [line for line in shown if line != "…"]
    assert shown and [line for line in printed if line in shown] == shown
