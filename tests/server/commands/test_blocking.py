import time

from launch import wait_until
from wire import NULL, NULL_ARRAY, Events, Wire, is_error, waiter


def test_waiters_are_served_in_order_and_the_rest_keep_waiting(server):
    commands = ["bzpopmin other k 0", "bzmpop 0 1 k max count 2", "bzmove k dst min 0", "bzpopmax k 0", "bzpopmin k 0"]
    waiters, events = [waiter(server, "zs." + command) for command in commands], Events(server)
    server("zs.zadd k 1 a 2 b 3 c 4 d")
    assert [wire.read() for wire in waiters[:3]] == [["k", "a", "1"], ["k", [["d", "4"], ["c", "3"]]], [["b", "2"]]]
    assert events.take() == ["zadd k", "zpopmin k", "zpopmax k", "zadd dst", "zrem k", "del k"]
    server("zs.zincrby k 5 e")
    assert waiters[3].read() == ["k", "e", "5"] and waiters[4].is_silent()


def test_every_way_of_making_a_key_wakes_a_waiter(server):
    server("zs.zadd from 1 a")
    ways = [["zs.zunionstore k 1 from"], ["zs.zrangestore k from 0 0"], ["copy from k"], ["copy from t", "rename t k"]]
    ways += [[("restore", "k", 0, server.client.dump("from"))], ["copy from k db 1", "select 1", "move k 0"]]
    ways += [["copy from t", "zs.zmove t k min"], [("eval", "redis.call('zs.zadd', 'k', 1, 'a')", 0)]]
    for way in [*ways, ["copy from k db 1", "swapdb 0 1"]]:
        wire = waiter(server, "zs.bzpopmin k 0")
        Wire(server).all(way)
        assert wire.read() == ["k", "a", "1"], way


def test_a_waiter_outlasts_other_types_and_values_that_come_and_go(server):
    wire = waiter(server, "zs.bzpopmin k j 0")
    Wire(server).all(
        ["lpush k x", "del k", "zadd k 1 native", "multi", "zs.zadd j 1 a", "del j", "exec", "flushall", "set k x"]
    )
    assert wire.is_silent()
    server("zs.zadd j 2 b")
    assert wire.read() == ["j", "b", "2"]


def test_moves_wake_each_other_and_report_a_wrong_destination(server):
    chain = [
        waiter(server, command) for command in ["zs.bzmove a text min 0", "zs.bzmove b c min 0", "zs.bzmove a b min 0"]
    ]
    Wire(server).all(["set text x", "zs.zadd a 1 job"])
    assert is_error(chain[0].read(), "WRONGTYPE")
    assert [wire.read() for wire in chain[1:]] == [[["job", "1"]]] * 2 and server("zs.zcard c") == 1


def test_waiting_ends_by_timeout_unblock_or_disconnection(server):
    wire, started = Wire(server), time.monotonic()
    assert wire.all(["zs.bzpopmin k 0.05", "zs.bzmpop 0.0001 1 k min", "zs.bzmove k d min 0.01"]) == [NULL_ARRAY] * 3
    assert time.monotonic() - started >= 0.05
    wire = waiter(server, "zs.bzpopmin k 0", client_name="unblocked")
    server("client", "unblock", next(c["id"] for c in server.client.client_list() if c["name"] == "unblocked"))
    assert wire.read() == NULL_ARRAY
    waiter(server, "zs.bzpopmin k 0").close()
    wait_until(lambda: server.client.info("clients")["blocked_clients"] == 0)
    assert server("zs.zadd k 1 a") == server("zs.zcard k") == 1


def test_transactions_and_scripts_do_not_wait(server):
    wire = Wire(server)
    assert wire.all(["multi", "zs.bzpopmax k 0", "zs.bzmove k d min 0", "exec"])[-1] == [NULL_ARRAY] * 2
    assert wire("eval", "return redis.call('zs.bzmpop', 0, 1, 'k', 'min')", 0) == NULL
