"""The docs list exactly the servers that the tests run on."""

import re

import servers
from features import is_valkey, version


def test_the_docs_list_the_servers_that_are_tested():
    docs = (servers.ROOT / "docs/module.md").read_text()
    section = docs.partition("\n## Tested servers\n")[2].partition("\n## ")[0]
    table = "\n".join(line for line in section.splitlines() if line.startswith("|"))
    listed = re.findall(r"(?:Redis|Valkey) \d+\.\d+\.\d+", table)
    assert sorted(listed) == sorted(servers.release_of(name) for name in servers.ALL_NAMES)


def test_a_server_is_the_release_that_is_listed(name, start):
    server = start(module=None)
    if not servers.given_path_of(name):
        product = "Valkey" if is_valkey(server) else "Redis"
        assert f"{product} {'.'.join(map(str, version(server)))}" == servers.release_of(name)
