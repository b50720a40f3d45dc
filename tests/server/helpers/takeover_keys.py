"""Makes and tells apart the keys of a server whose takeover pattern is `t:*`."""

from wire import Wire, is_error

# The load arguments that set the pattern.
ON = ["takeover", "t:*"]


def kind(server, key):
    reply = Wire(server)("zs.info", key)
    return "ours" if isinstance(reply, list) else "native" if is_error(reply, "WRONGTYPE") else None


def make(server, key, *pairs):
    server("zadd", key, *pairs)
    if "native" in key:
        server("zs.release", key)


def attempts(wire, command):
    """Directly, in a transaction and in a script."""
    args = command.split()
    yield wire(command)
    _, queued, done = wire.all(["multi", command, "exec"])
    yield queued if is_error(queued) else done[0]
    yield wire("eval", "return redis.call(unpack(ARGV))", 0, *args)
