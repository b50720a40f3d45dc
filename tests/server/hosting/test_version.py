"""An operator can tell which release of libzset a server has loaded."""

from release import MAJOR, MINOR, PATCH, VERSION


def test_info_and_module_list_show_the_release(server):
    assert server.client.info("zs") == {"zs_sets": 0, "zs_bytes": 0, "zs_version": VERSION}
    versions = {module[b"name"]: module[b"ver"] for module in server.client.module_list()}
    assert versions[b"zs"] == MAJOR * 10_000 + MINOR * 100 + PATCH
