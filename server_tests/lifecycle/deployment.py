"""Servers under a random configuration: a primary with a replica, and in a cluster a second primary."""

from launch import free_port, wait_until
from wire import ENCODINGS, OK, Wire, digest

# Every key has one of these. Their slots start out on the first primary, the first and the second.
SLOTS = {"{b}": 3300, "{c}": 7365, "{a}": 15495}


def random_settings(rng):
    choices = [
        ["--io-threads 1", "--io-threads 2 --io-threads-do-reads yes"],
        ["--appendonly no", "--appendonly yes", "--appendonly yes --aof-use-rdb-preamble no"],
        ["", *ENCODINGS.values()],
        ["--hz 10", "--hz 100"],
        ["--repl-diskless-load disabled", "--repl-diskless-load swapdb"],
        ["--replica-read-only yes", "--replica-read-only no"],
        ["", "--lazyfree-lazy-eviction yes --lazyfree-lazy-user-del yes --lazyfree-lazy-server-del yes"],
        ["", "--notify-keyspace-events EA"],
    ]
    fixed = "--save 9999 1 --repl-diskless-sync-delay 0 --latency-tracking no --slowlog-max-len 0"
    return [*map(rng.choice, choices), fixed, "--user worker on nopass ~* &* +@all"]


class Deployment:
    def __init__(self, start, rng, is_cluster):
        self.is_cluster, self.takeover = is_cluster, rng.random() < 0.5
        self.settings, self.buses = random_settings(rng), {}
        self.queue_types = dict(zip(SLOTS, rng.sample(["float", "int#seq", "float#-int#-seq"], 3), strict=True))
        self.databases = [0] if is_cluster else [0, 1]
        self.nodes = [self.start_node(start) for _ in range(3 if is_cluster else 2)]
        # The roles of the first two change.
        self.primary, self.replica = self.nodes[:2]
        if is_cluster:
            self.form_cluster()
        else:
            self.replica("replicaof", "127.0.0.1", self.primary.port)
        self.wait_for_replica()
        self.empty_memory = max(map(self.memory, self.nodes))

    def has_valkeys_io_threads(self):
        """With them, Valkey 9.1.0 has faults of its own, which `docs/module.md` lists."""
        return self.primary.name == "valkey91" and "--io-threads 1" not in self.settings

    def job_command(self, key, due, job):
        """Without the `zs.`. The queues under each hash tag have their own score type."""
        kind = self.queue_types[key[:3]]
        if kind == "float":
            return f"zadd {key} {due} {job}"
        return f"zaddex {key} scores {kind} {due}{f'#{len(job) % 3}' * ('#-int' in kind)} {job}"

    def start_node(self, start):
        bus = free_port()
        cluster = f"--cluster-enabled yes --cluster-port {bus} --cluster-allow-replica-migration no"
        module = ["takeover", "*"] if self.takeover else []
        node = start(*self.settings, cluster if self.is_cluster else "", tcp=True, module=module)
        self.buses[node] = bus
        return node

    def form_cluster(self):
        for epoch, (node, slots) in enumerate(zip(self.primaries(), ["0 8191", "8192 16383"], strict=True), 1):
            Wire(node).all([f"cluster addslotsrange {slots}", f"cluster set-config-epoch {epoch}"])
        for node in self.nodes:
            Wire(node).all([f"cluster meet 127.0.0.1 {other.port} {self.buses[other]}" for other in self.nodes])
        follow = f"cluster replicate {self.id_of(self.primary)}"
        wait_until(lambda: Wire(self.replica)(follow) == OK)
        self.wait_for_cluster()

    def id_of(self, node):
        return Wire(node)("cluster myid")

    def primaries(self):
        return [self.primary, *self.nodes[2:]]

    def node_at(self, port):
        return next(node for node in self.nodes if node.port == port)

    def wait_for_cluster(self):
        """Until every node is up and has the same idea of who is what."""

        def picture(node):
            lines = [line.split() for line in Wire(node)("cluster nodes").splitlines()]
            return sorted((line[0], line[3], *line[8:]) for line in lines)

        def has_settled():
            pictures = [picture(node) for node in self.nodes]
            is_up = all("cluster_state:ok" in Wire(node)("cluster info") for node in self.nodes)
            return is_up and all(other == pictures[0] for other in pictures)

        if self.is_cluster:
            wait_until(has_settled, 60)

    def replica_has_caught_up(self):
        theirs = self.replica.client.info("replication")
        ours = self.primary.client.info("replication")
        is_linked = theirs.get("master_link_status") == "up" and theirs["master_replid"] == ours["master_replid"]
        return is_linked and theirs["master_repl_offset"] == ours["master_repl_offset"]

    def wait_for_replica(self):
        def is_streaming():
            theirs, ours = (node.client.info("replication") for node in [self.replica, self.primary])
            return theirs.get("master_link_status") == "up" and ours.get("slave0", {}).get("state") == "online"

        wait_until(is_streaming, 60)

    def wait_for_rewrite(self, node):
        def is_idle():
            info = node.client.info("persistence")
            return not info["aof_rewrite_in_progress"] and not info["aof_rewrite_scheduled"]

        wait_until(is_idle, 60)

    def memory(self, node):
        """What the server uses, without the buffers that traffic leaves large."""
        info = node.client.info("memory")
        buffers = ["mem_clients_normal", "mem_total_replication_buffers", "mem_aof_buffer", "mem_cluster_links"]
        return info["used_memory"] - sum(info[name] for name in buffers)

    def check_alive(self):
        for node in self.nodes:
            assert node.process.poll() is None, f"a server died:\n{node.crash_report()}"

    def differences(self):
        """What the primary and the replica hold in each key on which they disagree."""
        wires, found = [Wire(self.primary), Wire(self.replica)], {}
        wires[1]("readonly")
        for db in self.databases:
            wires[0](f"select {db}"), wires[1](f"select {db}")
            for key in {*wires[0]("keys *"), *wires[1]("keys *")}:
                questions = [f"debug digest-value {key}", f"pexpiretime {key}", f"zs.info {key}"]
                questions += [f"zs.zunion 1 {key} withscores", f"zs.zdeadlines {key} 0 count 9999"]
                if wires[0](questions[0]) != wires[1](questions[0]):
                    found[db, key] = [wire.all(questions) for wire in wires]
        return found

    def check_agreement(self):
        """The clients are at rest, and no key's own TTL is about to pass."""
        for node in self.primaries():
            node("client pause 60000 write")
        wait_until(self.replica_has_caught_up, 60)
        assert digest(self.primary) == digest(self.replica), f"the replica differs: {self.differences()}"
        for node in self.primaries():
            before = digest(node)
            self.wait_for_rewrite(node)
            for reload in ["debug loadaof"] * node.client.info("persistence")["aof_enabled"] + ["debug reload"]:
                node(reload)
                assert digest(node) == before, f"{reload} changed the data"
            node("client unpause")

    def check_background_expiry(self):
        """A replica counts expired members until they are removed, and ZS.ZCARD on the primary removes none."""
        wires = [Wire(self.primary), Wire(self.replica)]
        wires[1]("readonly")
        for db in self.databases:
            wires[0](f"select {db}"), wires[1](f"select {db}")
            counts = [f"zs.zcard {key}" for key in wires[0]("keys *:timed:*")]
            wait_until(lambda counts=counts: wires[0].all(counts) == wires[1].all(counts))

    def check_memory_after_flush(self):
        for node in self.primaries():
            node("flushall sync")
        wait_until(self.replica_has_caught_up, 60)
        for node in self.nodes:
            wait_until(lambda node=node: not any(node.client.info("zs").values()))
        # The server keeps some spare clients, and compiled scripts.
        limit = self.empty_memory + 1_500_000
        for node in self.primaries():
            try:
                wait_until(lambda node=node: self.memory(node) < limit, 10)
            except TimeoutError:
                raise AssertionError(f"memory did not come back: {self.memory(node) - self.empty_memory}") from None
