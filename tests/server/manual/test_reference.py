"""The command reference and the list of errors leave nothing out."""

import re

from servers import ROOT
from wire import Wire

# A string literal that starts with an error code. Byte strings are left out: they match the server's own replies.
ERROR_IN_RUST = re.compile(r'(?<!b)"((?:ERR|OOM|WRONGTYPE|NOPERM|TRYAGAIN|CROSSSLOT|CLUSTERDOWN) [^"]+)"')


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")


def without_placeholders(message):
    """The code marks the text that varies as {name}, and the page marks it as <name>."""
    return re.sub(r"\{[^}]*\}|<[a-z ]+>", "_", message)


def test_every_command_has_a_heading(server):
    headings = re.findall(r"(?m)^### (ZS\..*)", read("docs/commands.md"))
    documented = {name.lower() for heading in headings for name in heading.split(", ")}
    registered = set(Wire(server)("command list filterby module zs"))
    # Only a build for tests has ZS.FAULT, and only some servers list ZS.WAKE.
    assert documented == (registered - {"zs.fault"}) | {"zs.wake"}


def test_every_error_of_the_module_is_listed():
    messages = set()
    for file in (ROOT / "src/module").rglob("*.rs"):
        code, _, _unit_tests = read(file).partition("#[cfg(test)]\nmod tests {")
        messages |= {without_placeholders(message) for message in ERROR_IN_RUST.findall(code)}
    assert "ERR syntax error" in messages and "ERR the score types do not match: _ and _" in messages
    # This one passes on the message of a Rust `Error`, whose variants the last test covers.
    messages.discard("ERR _")

    # A message stands between backticks, or on a line of its own.
    listed = set(re.split(r"[`\n]", without_placeholders(read("docs/errors.md"))))
    assert messages - listed == set()


def test_every_c_status_is_listed_with_its_value():
    enum = re.search(r"enum zset_status \{(.*?)\} zset_status;", read("include/zset.h"), re.S)[1]
    statuses = set(re.findall(r"(ZSET_\w+) = (-?\d+)", enum))
    assert ("ZSET_OK", "0") in statuses
    assert set(re.findall(r"`(ZSET_\w+)` \((-?\d+)\)", read("docs/errors.md"))) == statuses


def test_every_rust_error_is_listed():
    enum = re.search(r"pub enum Error \{\n(.*?)\n\}", read("core/src/error.rs"), re.S)[1]
    variants = set(re.findall(r"(?m)^    (\w+)", enum))
    assert "OutOfMemory" in variants
    second_column = re.findall(r"(?m)^\| `ZSET_[^|]*\|([^|]*)", read("docs/errors.md"))
    assert set(re.findall(r"\w+", " ".join(second_column))) == variants
