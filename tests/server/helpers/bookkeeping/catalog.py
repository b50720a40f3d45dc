"""The commands to send, as the server describes them. A command that is added to the module shows up by itself."""

from dataclasses import dataclass

from wire import Wire

LEFT_OUT = {
    "zs.takeover": "It names no key, and changes the setting that each run is about.",
    "zs.fault": "Only a build with debug assertions has it, and it makes mistakes on purpose.",
    "zs.clusterscan": "It works only in a cluster.",
    "zs.wake": "The module runs it itself, on some servers, to wake a client.",
    "zs.routed-read": "Clients cannot send it. It carries another command through a cluster's transaction.",
    "zs.routed-write": "The same.",
    "zs.routed-grow": "The same.",
}
# These put other types and TTLs in the module's way, and take keys from under it.
SERVERS_OWN = ["sadd", "del", "unlink", "pexpire"]


@dataclass
class Command:
    name: str
    # The tree that COMMAND DOCS gives.
    arguments: list[dict]
    flags: set[str]
    # Whether the server has the same command without `ZS.`.
    has_native_twin: bool = False

    def takes(self, argument_name):
        return any(contains(argument, argument_name) for argument in self.arguments)


def contains(argument, name):
    return argument["name"] == name or any(contains(part, name) for part in argument.get("arguments", []))


def flags_in(statuses):
    return {status.text.removeprefix("+") for status in statuses}


def arguments_in(docs):
    """A command such as OBJECT takes a choice of its subcommands."""
    choices = [
        {"name": name, "type": "block", "token": name.split("|")[1], "arguments": subcommand["arguments"]}
        for name, subcommand in sorted(docs.get("subcommands", {}).items())
        if "arguments" in subcommand
    ]
    return [{"name": "subcommand", "type": "oneof", "arguments": choices}] if choices else docs.get("arguments")


def commands_of(server):
    wire = Wire(server, protocol=3)

    def docs_of(name):
        return wire("COMMAND", "DOCS", name).get(name, {})

    def describe(name, **details):
        arguments = arguments_in(docs_of(name))
        assert arguments, f"COMMAND DOCS has no arguments for {name}: give it a usage, or a reason in LEFT_OUT"
        [[_, _, flags, *_]] = wire("COMMAND", "INFO", name)
        return Command(name, arguments, flags_in(flags), **details)

    commands = [describe(name) for name in SERVERS_OWN]
    for name in sorted(set(wire("COMMAND LIST FILTERBY MODULE zs")) - set(LEFT_OUT)):
        native_name = name.removeprefix("zs.")
        if docs_of(name).get("arguments"):
            # The group tells ZS.INFO from the server's INFO, which is something else.
            is_twin = docs_of(native_name).get("group") in ("sorted-set", "geo", "generic")
            commands.append(describe(name, has_native_twin=is_twin))
        else:
            # It exists for takeover, which puts it in the place of the server's command.
            commands.append(describe(native_name))
    wire.close()
    return commands
