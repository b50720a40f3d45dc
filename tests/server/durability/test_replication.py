import pytest
from every_write import write_everything
from wire import Wire, in_sync, is_error, replica_of


@pytest.mark.parametrize(("diskless", "load"), [("no", "disabled"), ("yes", "swapdb")])
def test_a_replica_follows_through_full_and_partial_syncs(start, diskless, load):
    primary = start(f"--repl-diskless-sync {diskless}", tcp=True)
    write_everything(primary, 1)
    replica = replica_of(primary, start, f"--repl-diskless-load {load} --zs.large-encoding skiplist")
    assert ("Loading DB in memory" in replica.log()) and ("to parser" in replica.log()) == (diskless == "yes")
    primary("del q")
    write_everything(primary, 2)
    assert in_sync(primary, replica)

    Wire(primary).all(["multi", "client kill type replica", "zs.zpopmax large 100", "exec"])
    assert in_sync(primary, replica)
    stats = primary.client.info("stats")
    assert (stats["sync_full"], stats["sync_partial_ok"]) == (1, 1)
    assert is_error(Wire(replica)("zs.zadd k 1 a"), "READONLY") and replica("zs.zcard large") == primary(
        "zs.zcard large"
    )
