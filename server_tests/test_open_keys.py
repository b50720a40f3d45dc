"""No command uses a key's value after something has freed it."""

from wire import Wire


def test_a_command_sees_all_its_keys_at_one_time(server):
    """Opening the names in between takes some milliseconds, and Redis 7.0's clock moves on during a command."""
    wire = Wire(server)
    names = ["twice", "first", *(f"missing:{i}" for i in range(50_000)), "last", "twice"]
    union = wire.connection.pack_commands([["zs.zunion", len(names), *names, "withscores"]])
    was_found = set()
    for life_ms in [*range(1, 60), 60_000]:
        wire.all(["multi", f"zs.zaddex twice px {life_ms} 1 m", "copy twice first", "copy twice last", "exec"])
        wire.connection.send_packed_command(union)
        reply = wire.read()
        assert reply in ([], ["m", "4"])
        was_found.add(bool(reply))
        wire("del twice first last")
    assert was_found == {False, True}
