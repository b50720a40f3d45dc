"""The servers of one run: a primary with a replica, and in a cluster a second primary."""

from launch import free_port, wait_until
from wire import OK, Wire, is_error

from lifecycle.errors import StrictWire

# Every key has one of these. Their slots start out on the first primary, the first and the second.
SLOTS = {"{b}": 3300, "{c}": 7365, "{a}": 15495}
# The workers use this one most, so that they meet on the same keys.
BUSY_TAG = "{b}"


def random_settings(rng):
    """Those that the matrix leaves open."""
    choices = [
        ["--appendonly no", "--appendonly yes", "--appendonly yes --aof-use-rdb-preamble no"],
        ["--hz 10", "--hz 100"],
        ["--repl-diskless-load disabled", "--repl-diskless-load swapdb"],
        ["--replica-read-only yes", "--replica-read-only no"],
        ["", "--lazyfree-lazy-eviction yes --lazyfree-lazy-user-del yes --lazyfree-lazy-server-del yes"],
        ["", "--notify-keyspace-events EA"],
    ]
    fixed = "--save 9999 1 --repl-diskless-sync-delay 0 --latency-tracking no --slowlog-max-len 0"
    return [*map(rng.choice, choices), fixed, "--user worker on nopass ~* &* +@all"]


class Deployment:
    def __init__(self, start, configuration, rng):
        self.is_cluster, self.takeover = configuration.is_cluster, configuration.takeover
        self.settings, self.buses = configuration.settings() + random_settings(rng), {}
        self.queue_types = dict(zip(SLOTS, rng.sample(["float", "int#seq", "float#-int#-seq"], 3), strict=True))
        self.databases = [0] if self.is_cluster else [0, 1]
        self.nodes = [self.start_node(start) for _ in range(3 if self.is_cluster else 2)]
        # The roles of the first two change.
        self.primary, self.replica = self.nodes[:2]
        if self.is_cluster:
            self.form_cluster()
        else:
            self.replica("replicaof", "127.0.0.1", self.primary.port)
        self.wait_for_replica()
        self.empty_memory = max(map(self.memory, self.nodes))
        # With them, Valkey has faults of its own, which `docs/module.md` lists.
        is_valkey = "valkey_version" in self.primary.client.info("server")
        self.has_valkeys_io_threads = is_valkey and configuration.io_threads > 1
        self.has_no_touch = self.has_command("client|no-touch")

    def has_command(self, name):
        return isinstance(StrictWire(self.primary)("command", "info", name)[0], list)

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
            StrictWire(node).all([f"cluster addslotsrange {slots}", f"cluster set-config-epoch {epoch}"])
        for node in self.nodes:
            StrictWire(node).all([f"cluster meet 127.0.0.1 {other.port} {self.buses[other]}" for other in self.nodes])
        follow = f"cluster replicate {self.id_of(self.primary)}"
        # This is refused until the replica has met its primary.
        wait_until(lambda: Wire(self.replica)(follow) == OK)
        self.wait_for_cluster()

    def id_of(self, node):
        return StrictWire(node)("cluster myid")

    def primaries(self):
        return [self.primary, *self.nodes[2:]]

    def owner_of(self, tag):
        """The primary that serves the keys with this hash tag."""
        reply = Wire(self.primary)("exists", tag)
        assert reply == 0 or is_error(reply, "MOVED ")
        return self.primary if reply == 0 else self.target_of(reply)

    def tags_of(self, node):
        return [tag for tag in SLOTS if self.owner_of(tag) is node]

    def target_of(self, redirection):
        port = int(redirection.text.split(":")[-1])
        return next(node for node in self.nodes if node.port == port)

    def wait_for_cluster(self):
        """Until every node is up and has the same idea of who is what."""

        def picture(node):
            lines = [line.split() for line in StrictWire(node)("cluster nodes").splitlines()]
            return sorted((line[0], line[3], *line[8:]) for line in lines)

        def has_settled():
            pictures = [picture(node) for node in self.nodes]
            is_up = all("cluster_state:ok" in StrictWire(node)("cluster info") for node in self.nodes)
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

    def wait_until_whole(self):
        """After the replica has lost its link."""

        def share_a_history():
            return len({node.client.info("replication")["master_replid"] for node in [self.primary, self.replica]}) == 1

        wait_until(share_a_history, 60)
        self.wait_for_replica()
        self.wait_for_cluster()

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
