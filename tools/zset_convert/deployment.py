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

    def servers(self) -> list[Connection]:
        return [self.primary, *self.replicas]

    def databases(self) -> list[int]:
        return [int(name.removeprefix("db")) for name in self.primary.info("keyspace")]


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


def shard_at(primary: Connection, access: Access) -> Shard:
    shard, waiting = Shard(primary), replicas_of(primary)
    seen = set()
    while waiting:
        address = waiting.pop()
        if address in seen:
            continue
        seen.add(address)
        try:
            if not address.port:
                raise Unreachable(f"a replica at {address.host} announces no port")
            replica = Connection(address, access)
            waiting += replicas_of(replica)
            shard.replicas.append(replica)
        except Failure as reason:
            shard.unreached.append(str(reason))
    return shard


def cluster_primaries(first: Connection, access: Access) -> list[Connection]:
    primaries = []
    for line in first("CLUSTER", "NODES").decode().splitlines():
        _, where, flags, *rest = line.split()
        has_slots = len(rest) > 5
        if "master" not in flags.split(",") or not has_slots:
            continue
        host, _, port = where.partition("@")[0].rpartition(":")
        primaries.append(first if "myself" in flags else Connection(Address(host, int(port)), access))
    return primaries


def find_shards(address: Address, access: Access) -> list[Shard]:
    first = Connection(address, access)
    if first.info("cluster").get("cluster_enabled") == "1":
        primaries = cluster_primaries(first, access)
    else:
        replication = first.info("replication")
        if replication.get("role") != "master":
            primary = f"{replication.get('master_host')}:{replication.get('master_port')}"
            raise Failure(f"{address} is not a primary: give the address of {primary}")
        primaries = [first]
    for server in primaries:
        if not has_module(server):
            raise Failure(f"{server.address} has not loaded libzset")
    return [shard_at(server, access) for server in primaries]
