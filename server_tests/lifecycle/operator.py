"""What an operator does to a deployment while its clients work. Each action leaves it healthy again."""

import signal
import time

from launch import wait_until
from wire import OK, Wire, is_error, used_memory

from lifecycle.deployment import SLOTS


class Operator:
    def __init__(self, deployment, rng):
        self.deployment, self.rng = deployment, rng

    def add_job(self, queue, job):
        return "zs." + self.deployment.job_command(f"{{b}}:queue:{queue}", 0, job)

    def harmless_actions(self):
        """Those after which no job may be missing."""
        actions = [self.pause, self.pause_in_transaction, self.kill_clients, self.unblock_clients, self.change_acl]
        actions += [self.refuse_writes, self.rewrite_aof, self.fail_over, self.resynchronise]
        actions += [self.restart_primary, self.restart_replica, self.change_takeover]
        if self.deployment.is_cluster:
            return [*actions, self.migrate_by_keys, self.migrate_atomically]
        return [*actions, self.promote, self.swap_databases]

    def destructive_actions(self):
        return [self.flush, self.evict]

    def linger(self, longest=0.15):
        time.sleep(self.rng.random() * longest)

    def any_primary(self):
        return self.rng.choice(self.deployment.primaries())

    def pause(self):
        node = self.any_primary()
        if self.rng.random() < 0.5:
            node("client", "pause", self.rng.randrange(1, 150), "all")
        else:
            node("client pause 60000 write")
            self.linger(0.3)
        node("client unpause")

    def pause_in_transaction(self):
        """The pause starts between a key's being made and its waiters' being woken."""
        wire = Wire(self.deployment.primary)
        for _ in range(3):
            job = f"operator:{self.rng.getrandbits(64)}"
            wire.all(["multi", self.add_job("new", job), "client pause 30 write", "exec"])
            self.linger(0.06)
        wire("client unpause")

    def workers(self, node):
        return [client["id"] for client in node.client.client_list() if client["user"] == "worker"]

    def kill_clients(self):
        for _ in range(4):
            node = self.any_primary()
            Wire(node).all(
                [f"client kill id {number}" for number in self.workers(node) if self.rng.random() < 0.4] or ["ping"]
            )
            self.linger(0.05)

    def unblock_clients(self):
        node = self.any_primary()
        wire = Wire(node)
        for _ in range(10):
            ends = [f"client unblock {number} {self.rng.choice(['timeout', 'error'])}" for number in self.workers(node)]
            # A client that the add has just served is still blocked, as far as the server knows.
            queue, job = self.rng.choice(["new", "due"]), f"operator:{self.rng.getrandbits(64)}"
            wire.all([self.add_job(queue, job), *ends])
            self.linger(0.02)

    def change_acl(self):
        node = self.any_primary()
        denials = ["resetkeys ~*:timed:*", "-zs.bzpopdue -zs.bzpopmin -zs.bzmove", "-bzpopmin -bzmpop"]
        node(f"acl setuser worker {self.rng.choice(denials)}")
        Wire(node)(self.add_job("new", f"operator:{self.rng.getrandbits(64)}"))
        self.linger()
        node("acl setuser worker ~* +@all")

    def refuse_writes(self):
        node, setting = self.any_primary(), self.rng.choice(["maxmemory", "min-replicas-to-write"])
        node("config", "set", setting, 2)
        self.linger()
        node("config", "set", setting, 0)

    def rewrite_aof(self):
        node = self.rng.choice(self.deployment.nodes)
        Wire(node)("bgrewriteaof")
        self.deployment.wait_for_rewrite(node)

    def convert_plain_queues(self, command):
        for node in self.deployment.primaries():
            for db in self.deployment.databases:
                Wire(node).all([f"select {db}", *(f"{command} {tag}:app:queue:jobs" for tag in SLOTS)])
        self.linger(0.03)

    def change_takeover(self):
        """Takes the plain application's keys in and out as the docs say, and ends with the settings as they were."""

        def configure(name, value):
            for node in self.deployment.nodes:
                node("config", "set", name, value)
            self.linger(0.1)

        is_on = self.deployment.takeover
        configure("zs.takeover", "?*" if is_on else "*:app:*")
        for command in ["zs.adopt", "zs.release"] * 3:
            wait_until(
                lambda: not any(Wire(it, 3)("zs.takeover status")["earlier-commands"] for it in self.deployment.nodes)
            )
            self.convert_plain_queues(command)
        if not is_on:
            configure("zs.takeover-new-keys", "no")
            self.convert_plain_queues("zs.release")
        configure("zs.takeover", "*" if is_on else "")
        configure("zs.takeover-new-keys", "yes")

    def swap_databases(self):
        self.deployment.primary("swapdb 0 1")

    def resynchronise(self):
        Wire(self.deployment.primary).all(["debug change-repl-id", "client kill type replica"])
        self.wait_until_whole()

    def wait_until_whole(self):
        deployment = self.deployment

        def follows():
            ids = {node.client.info("replication")["master_replid"] for node in deployment.nodes[:2]}
            return len(ids) == 1

        wait_until(follows, 60)
        deployment.wait_for_replica()
        deployment.wait_for_cluster()

    def exchange_roles(self):
        deployment = self.deployment
        wait_until(lambda: deployment.primary.client.info("replication")["role"] == "slave", 60)
        wait_until(lambda: deployment.replica.client.info("replication")["role"] == "master", 60)
        deployment.primary, deployment.replica = deployment.replica, deployment.primary
        self.wait_until_whole()

    def shut_out_workers(self, node):
        """A writable replica would take their writes, which its primary knows nothing of."""
        node("config set replica-read-only yes")

    def fail_over(self):
        self.shut_out_workers(self.deployment.primary)
        if self.deployment.is_cluster:
            assert Wire(self.deployment.replica)("cluster failover") == OK
        else:
            assert Wire(self.deployment.primary)("failover") == OK
        self.exchange_roles()

    def promote(self):
        old, new = self.deployment.primary, self.deployment.replica
        self.shut_out_workers(old)
        old("client pause 60000 write")
        wait_until(self.deployment.replica_has_caught_up, 60)
        new("replicaof no one")
        self.linger()
        Wire(old).all([f"replicaof 127.0.0.1 {new.port}", "client unpause"])
        self.exchange_roles()

    def restart(self, node, before_exit=lambda: None):
        deployment = self.deployment
        deployment.wait_for_rewrite(node)
        # Its timers are all late when it wakes, so they run in the turn in which the shutdown starts.
        Wire(node).send("debug sleep 0.15")
        time.sleep(0.05)
        node.process.send_signal(signal.SIGTERM)
        before_exit()
        assert node.process.wait(60) == 0, f"a server died:\n{node.crash_report()}"
        follows = node is deployment.replica and not deployment.is_cluster
        node.start(*["--replicaof", "127.0.0.1", str(deployment.primary.port)] * follows)
        self.wait_until_whole()

    def restart_primary(self):
        """The shutdown pauses writes while it waits for a replica that lags."""
        lagging = self.deployment.replica.process

        def let_it_catch_up():
            time.sleep(0.3)
            lagging.send_signal(signal.SIGCONT)

        self.deployment.wait_for_rewrite(self.deployment.primary)
        lagging.send_signal(signal.SIGSTOP)
        try:
            self.linger()
            self.restart(self.deployment.primary, let_it_catch_up)
        finally:
            lagging.send_signal(signal.SIGCONT)

    def restart_replica(self):
        self.restart(self.deployment.replica)

    def choose_slot(self):
        """A slot, its owner and the other primary."""
        tag = self.rng.choice(["{b}", *SLOTS])
        source, target = self.deployment.primaries()
        if is_error(Wire(source)("exists", tag), "MOVED"):
            source, target = target, source
        return SLOTS[tag], source, target

    def migrate_by_keys(self):
        slot, *nodes = self.choose_slot()
        (source, target), (source_id, target_id) = map(Wire, nodes), map(self.deployment.id_of, nodes)
        assert target(f"cluster setslot {slot} importing {source_id}") == OK
        assert source(f"cluster setslot {slot} migrating {target_id}") == OK
        while keys := source("cluster", "getkeysinslot", slot, self.rng.randrange(1, 4)):
            assert not is_error(reply := source("migrate", "127.0.0.1", nodes[1].port, "", 0, 30000, "keys", *keys)), (
                reply
            )
            self.linger(0.02)
        for wire in [target, source]:
            assert wire(f"cluster setslot {slot} node {target_id}") == OK
        self.deployment.wait_for_cluster()

    def migrate_atomically(self):
        slot, source, target = self.choose_slot()
        # With I/O threads, Valkey 9.1.0 garbles the migration of a slot that takes writes, whatever its keys are.
        if source.name != "valkey91" or self.deployment.has_valkeys_io_threads():
            return
        self.deployment.wait_for_rewrite(source)
        source("config set rdb-key-save-delay 20000")
        assert Wire(source)(f"cluster migrateslots slotsrange {slot} {slot} node {self.deployment.id_of(target)}") == OK
        wait_until(lambda: Wire(source, 3)("cluster getslotmigrations")[0]["state"] in ["success", "failed"], 60)
        assert (job := Wire(source, 3)("cluster getslotmigrations")[0])["state"] == "success", job
        source("config set rdb-key-save-delay 0")
        self.deployment.wait_for_cluster()

    def flush(self):
        Wire(self.any_primary())(f"{self.rng.choice(['flushall', 'flushdb'])} {self.rng.choice(['sync', 'async'])}")

    def evict(self):
        """Uses a primary as a cache that is too small, for keys with long names and distant deadlines."""
        node = self.any_primary()
        if self.deployment.is_cluster:
            # When Redis 8.8 or Valkey 9.1 evicts for a native command that was woken, it looks for each victim in that
            # command's slot. So the replica loses keys that the primary keeps, with or without a module.
            node("acl setuser worker -bzpopmin -bzpopmax -bzmpop")
        limit = used_memory(node) + 4_000_000
        node(f"config set maxmemory {limit} maxmemory-policy {self.rng.choice(['allkeys-lru', 'allkeys-random'])}")
        wire = Wire(node)
        for _ in range(50):
            names = [f"{tag}:cache:{self.rng.randbytes(800).hex()}" for tag in SLOTS for _ in range(30)]
            wire.all([f"zs.zaddex {name} ex 3600 1 a" for name in names])
        node("config set maxmemory 0 maxmemory-policy noeviction")
        node("acl setuser worker +@all")
