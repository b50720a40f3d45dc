"""However a run of zset-convert ends, its last line claims no count that it does not know."""

import re
import signal
import subprocess
from itertools import count

import pytest
from convert_tool import command_line, make_native_sets, sets_in
from launch import wait_until
from relay import Relay
from wire import OK, Wire, cluster_of, fill, replica_of, used_memory

# More than one step of a scan.
SETS = 250


class Run:
    """The tool, behind a relay. `at` has something happen just before the server gets a certain command."""

    def __init__(self, server):
        self.server, self.steps = server, []

    def at(self, words, number, action):
        """With `number` None, each time. The action may change `request`."""
        self.steps.append((b"\r\n%b\r\n" % words.encode(), number, count(1), action))
        return self

    def meddle(self, request):
        self.request = request
        for words, number, seen, action in self.steps:
            if words in request and number in (next(seen), None):
                self.has_meddled = True
                action()
        return self.request

    def __call__(self, *args):
        """Gives the exit status, the last line up to the memory, and the reason."""
        self.has_meddled = False
        with Relay(self.server, self.meddle) as self.relay:
            options = command_line(self.relay, *args, "--pause=0")
            # Where the tests run as a shell's background job, the tool would inherit that Ctrl-C is ignored.
            options["args"] = ["env", "--default-signal=INT", *options["args"]]
            self.tool = subprocess.Popen(**options, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
            try:
                self.output, reason = self.tool.communicate(timeout=45)
            finally:
                self.tool.kill()
        assert self.has_meddled == bool(self.steps) and "Traceback" not in reason, reason
        return self.tool.returncode, self.output.splitlines()[-1].partition(", about")[0], reason


def run_on(server):
    make_native_sets(server, SETS)
    server("config set zs.takeover t:*")
    return Run(server)


@pytest.fixture
def run(launch):
    """For the endings in which the server has no part."""
    return run_on(launch("redis88"))


@pytest.mark.parametrize("action", ["adopt", "release"])
def test_out_of_room_it_counts_what_is_left(server, action):
    run = run_on(server)
    if action == "release":
        Wire(server).all([f"zs.adopt t:{i}" for i in range(SETS)])
    run.at(f"ZS.{action.upper()}", 50, lambda: server("config", "set", "maxmemory", used_memory(server) // 2))
    status, line, reason = run(action, "*")
    done = sets_in(server) if action == "adopt" else SETS - sets_in(server)
    assert (status, line) == (1, f"{done} converted, {SETS - done} left") and 0 < done < SETS and "maxmemory" in reason


def test_when_it_refuses_to_start_all_is_left_and_no_key_is_counted_twice(run):
    run.server("acl setuser app on nopass ~* +zadd")

    def give_keys_again():
        """As a scan does when the table shrinks."""
        run.request = re.sub(rb"SCAN\r\n\$\d+\r\n\d+", b"SCAN\r\n$1\r\n0", run.request)

    run.at("SCAN", 2, give_keys_again)
    assert run("adopt", "*")[:2] == (1, f"0 converted, {SETS} left")


def test_a_reply_that_never_came_may_have_been_a_conversion(run):
    run.at("ZS.ADOPT", 50, lambda: setattr(run.relay, "drops_next_reply", True))
    assert run("adopt", "*")[:2] == (1, "at least 49 converted, an unknown number left") and sets_in(run.server) == 50


@pytest.mark.parametrize("command, converted", [("SCAN", "0"), ("ZS.ADOPT", "at least 1")])
def test_ctrl_c_leaves_the_rest_unknown(run, command, converted):
    def interrupt():
        run.tool.send_signal(signal.SIGINT)
        wait_until(lambda: run.tool.poll() is not None)

    status, line, reason = run.at(command, 2, interrupt)("adopt", "*")
    assert (status, line) == (1, f"{converted} converted, an unknown number left") and "stopped" in reason


@pytest.mark.parametrize("moment", [50, SETS], ids=["halfway", "at_the_end"])
def test_after_a_failover_the_rest_is_unknown(start, moment):
    run = run_on(start(tcp=True))
    primary, replica = run.server, replica_of(run.server, start, module=["takeover", "t:*"])

    def fail_over():
        if sets_in(primary) == moment and primary.client.info("replication")["role"] == "master":
            primary("failover")
            wait_until(lambda: replica.client.info("replication")["role"] == "master")
            wait_until(lambda: primary.client.info("replication")["master_failover_state"] == "no-failover")

    status, line, reason = run.at("ZS.ADOPT", None, fail_over).at("SCAN", None, fail_over)("adopt", "*")
    assert (status, line) == (1, f"{moment} converted, an unknown number left") and "no longer a primary" in reason


def test_keys_that_go_are_not_counted_and_keys_that_come_are(run):
    wire = Wire(run.server)

    def name_asked_for():
        return run.request.split(b"\r\n")[-2].decode()

    run.at("ZS.ADOPT", 10, lambda: wire("del", name_asked_for()))
    run.at("ZS.ADOPT", 20, lambda: wire("set", name_asked_for(), "text"))
    run.at("ZS.ADOPT", 30, lambda: wire.all([("copy", name_asked_for(), "t:new", "db", 4)]))
    assert run("adopt", "*")[:2] == (0, f"{SETS - 1} converted, 0 left") and sets_in(run.server) == SETS - 1


def test_a_set_that_has_grown_since_the_plan_is_not_kept_native(launch):
    server = launch("redis88")
    Wire(server).all(["zadd t:a 1 a", "config set zs.takeover t:*"])
    run = Run(server).at("SCAN", 2, lambda: fill(server, "t:a", 500, "zadd"))
    assert run("adopt", "*")[:2] == (0, "1 converted, 0 left")
    assert "1 more are kept native" in run.output and "kept native" not in run.output.splitlines()[-1]


@pytest.mark.parametrize("fitting, deadlines_left", [(0, [0, 1]), (1, [1])])
def test_deadlines_stay_if_there_is_no_room_or_it_says_that_they_are_gone(launch, fitting, deadlines_left):
    """Just as the first of two sets is released, the limit is lowered to where only `fitting` of them fit."""
    server = launch("redis88")
    wire, keys = Wire(server, 3), ["a", "b"]
    for key in keys:
        fill(server, key, 10_000)
        wire(f"zs.zaddex {key} ex 999 1 timed")
    room = fitting * wire("zs.estimate a")["native-bytes"] + 200_000
    run = Run(server).at("ZS.RELEASE", 1, lambda: server("config", "set", "maxmemory", used_memory(server) + room))
    status, _, reason = run("release", "*", "--drop-deadlines", "--outside-takeover")
    left = [sizes["deadlines"] for key in keys if (sizes := wire("zs.estimate", key))["is-ours"]]
    assert status == 1 and sorted(left) == deadlines_left
    assert ("deadlines have been dropped" in reason) == (0 in left)


def test_while_keys_keep_coming_the_rest_is_unknown(launch):
    server, numbers = launch("redis88"), count()
    server("config set zs.takeover t:* zs.takeover-new-keys no")
    fill(server, "t:first", 30, "zadd")
    run = Run(server).at("SCAN", None, lambda: fill(server, f"t:{next(numbers)}", 30, "zadd"))
    status, line, reason = run("adopt", "*")
    assert (status, line) == (1, f"{sets_in(server)} converted, an unknown number left") and "keeps making" in reason


def test_keys_that_it_may_not_read_may_or_may_not_be_left(run):
    run.server("acl setuser tool on nopass ~t:? %R~t:?? +@all")
    assert run("adopt", "*", "--user=tool")[:2] == (1, f"10 converted, between 90 and {SETS - 10} left")


def test_a_set_that_is_made_while_it_leaves_is_not_passed_over(run):
    run.server("save")
    status, line, reason = run.at("BGSAVE", 1, lambda: run.server("zs.zadd late 1 a"))("leave")
    assert (status, line) == (1, "0 converted, an unknown number left") and "has made a set" in reason


def test_a_set_whose_slot_moves_during_the_scan_is_not_missed(start):
    source, target = nodes = cluster_of(start, ["0 8191", "8192 16383"])
    source("zs.zadd b 1 a")
    slot, (source_id, target_id) = Wire(source)("cluster keyslot b"), (Wire(node)("cluster myid") for node in nodes)

    def move_slot():
        assert Wire(target)(f"cluster setslot {slot} importing {source_id}") == OK
        lines = [f"cluster setslot {slot} migrating {target_id}", f"migrate 127.0.0.1 {target.port} b 0 9000"]
        assert Wire(source).all(lines) == [OK, OK]
        assert [Wire(node)(f"cluster setslot {slot} node {target_id}") for node in [target, source]] == [OK, OK]

    def list_myself_last():
        """So the target is scanned before the source."""
        lines = sorted(Wire(source)("cluster nodes").splitlines(), key=lambda line: "myself" in line)
        listed = "\n".join(lines).encode()
        run.request = b"*2\r\n$4\r\nECHO\r\n$%d\r\n%b\r\n" % (len(listed), listed)

    # The first scan is for the plan.
    run = Run(source).at("NODES", 1, list_myself_last).at("SCAN", 2, move_slot)
    assert run("release", "*", "--outside-takeover")[:2] == (0, "1 converted, 0 left") and sets_in(target) == 0
