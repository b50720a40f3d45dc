import pytest
from every_write import write_everything
from features import is_valkey, writes_an_rdb_for_both_redis_and_valkey
from wire import digest, rewrite_aof


def test_an_rdb_loads_again_and_on_newer_servers(name, server, launch):
    write_everything(server)
    server("save")
    if writes_an_rdb_for_both_redis_and_valkey(server):
        newest = {"redis88", "valkey91"}
    else:
        newest = {"valkey91" if is_valkey(server) else "redis88"}
    for other in sorted({name} | newest):
        loaded = launch(other, "--zs.large-encoding skiplist", files=[server.folder / "dump.rdb"])
        for key in ["large", "odd", "moved"]:
            assert loaded("debug", "digest-value", key) == server("debug", "digest-value", key)
        assert other != name or digest(loaded) == digest(server)


@pytest.mark.parametrize("preamble", ["yes", "no"])
def test_an_aof_loads_before_and_after_a_rewrite(start, preamble):
    server = start(f"--appendonly yes --aof-use-rdb-preamble {preamble}")
    for seed in [1, 2]:
        write_everything(server, seed)
        if seed == 2:
            rewrite_aof(server)
            server("zs.zpopmin large 7")
        before = digest(server)
        server.stop()
        server.start()
        assert digest(server) == before
        server("del q")
