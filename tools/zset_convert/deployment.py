"""Finding the primaries and their replicas, starting from one server."""

from dataclasses import dataclass, field
from typing import Any

from .connection import Access, Address, Connection, Failure, Unreachable, fields_of


@dataclass
class Shard:
    primary: Connection
    # With their own replicas.
    replicas: list[Connection] = field(default_factory=list)
    # Why each of the other replicas could not be reached.
    unreached: list[str] = field(default_factory=list)
    # A primary of a cluster that has just joined, or has been drained, has no slots.
    serves_keys: bool = True

    def servers(self) -> list[Connection]:
        return [self.primary, *self.replicas]

    def databases(self) -> list[int]:
        return [int(name.removeprefix("db")) for name in self.primary.info("keyspace")]


@dataclass(frozen=True)
class Node:
    """A line of CLUSTER NODES."""

    name: str
    address: Address
    flags: frozenset[str]
    primary_name: str
    # With the marks of those that are being moved.
    slots: tuple[str, ...]


@dataclass
class Deployment:
    shards: list[Shard] = field(default_factory=list)
    # The cluster's names for its primaries, when the run began. Empty outside a cluster.
    primary_names: set[str] = field(default_factory=set)
    # Why each of the cluster's other nodes, none of which has slots, could not be reached.
    unreached: list[str] = field(default_factory=list)

    def servers(self) -> list[Connection]:
        return [server for shard in self.shards for server in shard.servers()]

    def is_all_reached(self) -> bool:
        return not self.unreached and not any(shard.unreached for shard in self.shards)

    def layout(self) -> list[tuple[str, ...]]:
        """Each primary's slots. Raises if the keys are no longer all on the primaries that were found."""
        layout = []
        for server in (shard.primary for shard in self.shards):
            if server.info("replication")["role"] != "master":
                raise no_longer_primary(server)
            for node in cluster_nodes(server) if self.primary_names else []:
                if node.slots and node.name not in self.primary_names:
                    raise Failure(f"{node.address} has become a primary meanwhile. Run it again")
                if "myself" in node.flags:
                    layout.append(node.slots)
        return layout


def no_longer_primary(server: Connection) -> Failure:
    return Failure(f"{server.address} is no longer a primary. Run it again, on the new one")


def has_module(server: Connection) -> bool:
    return "zs_sets" in server.info("zs")


def takeover_status(server: Connection) -> dict[str, Any]:
    return fields_of(server("ZS.TAKEOVER", "STATUS"))


def replicas_of(server: Connection) -> list[Address]:
    addresses = []
    for name, value in server.info("replication").items():
        if name.removeprefix("slave").isdigit():
            replica = dict(pair.split("=", 1) for pair in value.split(","))
            # Valkey lists the second connection of a replica that is syncing, too.
            if replica.get("type") != "rdb-channel":
                addresses.append(Address(replica["ip"], int(replica["port"])))
    return addresses


def connect(address: Address, access: Access) -> Connection:
    """To an address that another server has given."""
    if not address.port:
        raise Unreachable(f"a server at {address.host or 'an unknown address'} announces no port")
    return Connection(address, access)


def shard_at(primary: Connection, access: Access, known_replicas: list[Address]) -> Shard:
    """A primary lists only the replicas that are connected to it. A cluster knows of the others too."""
    shard, waiting = Shard(primary), known_replicas + replicas_of(primary)
    addresses, run_ids = set(), set()
    while waiting:
        address = waiting.pop()
        if address in addresses:
            continue
        addresses.add(address)
        try:
            replica = connect(address, access)
            waiting += replicas_of(replica)
            # One server can be known by two addresses.
            if (run_id := replica.info("server")["run_id"]) not in run_ids:
                run_ids.add(run_id)
                shard.replicas.append(replica)
        except Failure as reason:
            shard.unreached.append(str(reason))
    return shard


def cluster_nodes(server: Connection) -> list[Node]:
    nodes = []
    for line in server("CLUSTER", "NODES").decode().splitlines():
        name, where, flags, primary_name, _ping, _pong, _epoch, _link, *slots = line.split()
        host, _, port = where.partition("@")[0].rpartition(":")
        nodes.append(Node(name, Address(host, int(port)), frozenset(flags.split(",")), primary_name, tuple(slots)))
    return [node for node in nodes if "handshake" not in node.flags]


def find_cluster(first: Connection, access: Access) -> Deployment:
    nodes, cluster = cluster_nodes(first), Deployment()
    for node in (node for node in nodes if "master" in node.flags):
        try:
            primary = first if "myself" in node.flags else connect(node.address, access)
        except Failure as reason:
            if node.slots:
                raise
            cluster.unreached.append(str(reason))
            continue
        shard = shard_at(primary, access, [other.address for other in nodes if other.primary_name == node.name])
        shard.serves_keys = bool(node.slots or shard.databases())
        cluster.shards.append(shard)
        cluster.primary_names.add(node.name)
    for node in nodes:
        if "master" not in node.flags and node.primary_name not in cluster.primary_names:
            cluster.unreached.append(f"{node.address} follows none of the primaries that were reached")
    return cluster


def find(address: Address, access: Access) -> Deployment:
    first = Connection(address, access)
    if first.info("cluster").get("cluster_enabled") == "1":
        found = find_cluster(first, access)
    else:
        replication = first.info("replication")
        if replication.get("role") != "master":
            primary = f"{replication.get('master_host')}:{replication.get('master_port')}"
            raise Failure(f"{address} is not a primary: give the address of {primary}")
        found = Deployment([shard_at(first, access, [])])
    for shard in found.shards:
        if shard.serves_keys and not has_module(shard.primary):
            raise Failure(f"{shard.primary.address} has not loaded libzset")
    return found
