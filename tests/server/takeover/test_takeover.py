from itertools import product

import pytest
from features import has_categories_for_module_commands
from generator import Generator
from seeds import ROUNDS, SEED
from takeover_keys import ON, attempts, kind, make
from twins import TakeoverTwins
from wire import OK, Line, Wire, build_module, digest, fill, in_sync, is_error, replica_of, rewrite_aof, waiter

# The start of a key's name, and how to make it.
KINDS = {"t:ours": "zadd", "t:native": "native", "other": "zadd"}


@pytest.fixture
def server(start):
    return start(module=ON)


@pytest.mark.parametrize(("protocol", "settings"), [(2, ""), (3, "--io-threads 2")])
def test_random_plain_commands_on_mixed_keys_get_native_replies(launch, name, protocol, settings):
    # This leaves out c, spare, text and the plain and native sets whose names start otherwise.
    twins = TakeoverTwins(launch, name, settings, protocol=protocol, module=["takeover", "[abl]*"])
    generator, kinds = Generator(f"{SEED} {name} {protocol}"), set()
    for _ in range(ROUNDS):
        for key in ["a", "b", "big", "lex", "biglex", "bignative"]:
            kinds.add(kind(twins.server, key))
            twins.server(generator.choice(["zs.adopt", "zs.release"]), key)
        twins.events[0].take()
        twins.run([*generator.round(300), "type a", "type b", "type big", "type bigplain", "type absent"])
    assert kinds >= {"ours", "native"}


def test_new_matching_keys_are_ours_and_others_are_left_alone(server):
    wire = Wire(server)
    make(server, "t:native", 1, "a")
    wire.all(["ZAdd t:a 1 a", "zadd other 1 a", "zadd t:native 2 b", "multi", "zincrby t:multi 1 a", "exec"])
    wire("eval", "redis.call('zadd', 't:script', 1, 'a')", 0)
    keys = ["t:a", "t:multi", "t:script", "t:native", "other"]
    assert [kind(server, key) for key in keys] == ["ours"] * 3 + ["native"] * 2
    assert {wire("type", key) for key in keys} == {Line("+zset")}
    assert wire("zadd t:a 1").text == "-ERR wrong number of arguments for 'zadd' command"
    assert is_error(wire("zs.zcard t:native"), "WRONGTYPE") and is_error(wire("adopt t:a"), "ERR unknown")


def write_across_kinds(server):
    """Each command between each two kinds of key. Checks replies, and which kind the destination ends as."""
    wire, number = Wire(server), 0
    commands = {
        "zunionstore {1} 2 {0} {0}": (2, "a 2 b 4"),
        "zrangestore {1} {0} 1 1": (1, "b 2"),
        "zmove {0} {1} max": ([["b", "2"]], "b 2"),
        "zmove {0} {1} byscore (1 5": ([["b", "2"]], "b 2"),
        "bzmove {0} {1} min 0 count 5": ([["a", "1"], ["b", "2"]], "a 1 b 2"),
        "zmovemember {0} {1} members 2 x b": ([["b", "2"]], "b 2"),
    }
    for (command, (reply, contents)), source, target, exists in product(commands.items(), KINDS, KINDS, [True, False]):
        if source == target == "other":
            continue
        number += 1
        keys = [f"{source}:{number}:from", f"{target}:{number}:to"]
        make(server, keys[0], 1, "a", 2, "b")
        if exists:
            make(server, keys[1], 9, "b")
        assert wire(command.format(*keys)) == reply and wire(f"zrange {keys[1]} 0 -1 withscores") == contents.split()
        assert kind(server, keys[1]) == ("native" if target == "other" or (exists and "native" in target) else "ours")
        assert wire(f"zcard {keys[0]}") == 2 - (len(reply) if "move" in command else 0)
    for key, other in product(KINDS, ["t:absent", "absent"]):
        waiters = [waiter(server, f"bzpopmin {other} t:never {key} 0"), waiter(server, f"bzmove {key} t:moved min 0")]
        wire.all(["multi", f"zadd {key} 1 a 2 b", *([f"zs.release {key}"] if "native" in key else []), "exec"])
        assert [client.read() for client in waiters] == [[key, "a", "1"], [["b", "2"]]]


@pytest.mark.parametrize(("primary_has", "replica_has"), [(ON, []), (ON, ["takeover", "*"])])
def test_replica_and_aof_get_the_same_data_and_types_whatever_their_setting(start, primary_has, replica_has):
    primary = start("--appendonly yes --aof-use-rdb-preamble no", module=primary_has, tcp=True)
    replica = replica_of(primary, start, module=replica_has)
    write_across_kinds(primary)
    Wire(primary).all(["multi", "zadd fresh 1 a", "zadd t:fresh 1 a", "exec"])
    # The digest covers each key's type.
    assert in_sync(primary, replica) and (kind(replica, "fresh"), kind(replica, "t:fresh")) == ("native", "ours")
    before = digest(primary)
    primary("config", "set", "zs.takeover", "".join(replica_has[1:]))
    assert primary("debug loadaof") and digest(primary) == before
    rewrite_aof(primary)
    assert primary("debug loadaof") and digest(primary) == before


@pytest.mark.parametrize(
    "rules",
    [
        "~* +@all -zadd",
        "~* +@all -@write",
        "~* +@all -@sortedset",
        "%R~* +@all",
        "~x* +@all",
        "~* +zs.zadd +zs.zmove +multi +exec +eval",
    ],
)
def test_takeover_grants_nothing_that_acl_denies(server, rules):
    make(server, "t:ours", 1, "a")
    make(server, "t:native", 1, "a")
    server(f"acl setuser u on nopass {rules}")
    wire, before = Wire(server, username="u", password="any", driver_info=None), digest(server)
    commands = [f"zadd {key} 5 b" for key in ["t:ours", "t:native", "t:new"]] + ["zadd t:ours" + " 5 b" * 9]
    for command in [*commands, "zmove t:ours t:native min", "zmove t:native t:new min"]:
        for reply in attempts(wire, command):
            assert is_error(reply) and any(word in reply.text for word in ["NOPERM", "ACL", "user executing"]), reply
    assert digest(server) == before and Wire(server)("acl log")


def test_a_denial_counts_from_the_very_next_command_however_it_comes(start, tmp_path):
    (tmp_path / "users.acl").write_text("user default on nopass ~* &* +@all -zcard\n")
    server = start("--rename-command ACL rules", module=ON)
    wire, allowed = Wire(server), "zcard t:a"
    assert wire.all([allowed, "rules setuser u on nopass ~* +@all -zcard", allowed]) == [0, OK, 0]
    assert is_error(wire.all([allowed, "auth u any", allowed])[2], "NOPERM") and wire.all(["reset", allowed])[1] == 0
    done = wire.all(["multi", allowed, "rules setuser default -zcard", allowed, "exec"])[-1]
    assert done[:2] == [0, OK] and is_error(done[2], "NOPERM")

    wire = Wire(start("--aclfile users.acl", module=ON, files=[tmp_path / "users.acl"]))
    for _ in range(2):
        assert wire.all(["acl setuser default +zcard", allowed, "acl load"]) == [OK, 0, OK]
        assert is_error(wire(allowed), "NOPERM")


@pytest.mark.parametrize("rules", ["(+zcard ~t:a)", "+zcard|t:a"])
def test_being_allowed_one_key_says_nothing_of_another(server, rules):
    server("acl", "setuser", "u", "on", "nopass", "~*", "+zs.zcard", rules)
    replies = Wire(server, username="u", password="any", driver_info=None).all(["zcard t:a", "zcard t:b"])
    assert replies[0] == 0 and is_error(replies[1], "NOPERM")


def test_a_user_that_is_made_again_has_only_its_new_rules(server):
    for _ in range(20):
        for rules in ["+@all", "+@all -zcard"]:
            Wire(server).all(["acl deluser u", f"acl setuser u on nopass ~* {rules}"])
            reply = Wire(server, username="u", password="any", driver_info=None)("zcard t:a")
            assert is_error(reply, "NOPERM") == ("-" in rules)


def test_a_rule_for_a_module_that_has_gone_does_no_harm(launch, tmp_path):
    # Redis 8.8 aborts on the unloading itself, and Valkey refuses it.
    server = launch(
        "redis70", f"--enable-module-command yes --loadmodule {build_module('caller', tmp_path)}", module=ON
    )
    assert Wire(server).all(["acl setuser default -caller.call", "module unload caller", "zcard t:a"]) == [OK, OK, 0]


def test_the_documented_acl_rules_are_enough(server):
    server("acl setuser named on nopass ~t:* +zadd +zs.zadd +type +zs.type +multi +exec +eval")
    server(
        "acl setuser grouped on nopass ~t:* +@sortedset +@keyspace +@transaction +@scripting"
        + " +zs.zadd +zs.type" * (not has_categories_for_module_commands(server))
    )
    for user in ["named", "grouped"]:
        wire = Wire(server, username=user, password="any", driver_info=None)
        assert list(attempts(wire, f"zadd t:{user} 1 a")) == [1, 0, 0] and wire(f"type t:{user}") == Line("+zset")


def test_another_modules_call_without_a_user_is_served(start, tmp_path):
    server = start(f"--loadmodule {build_module('caller', tmp_path)}", module=ON)
    wire = Wire(server)
    assert (
        wire("caller.call zadd t:a 1 a")
        == wire("eval", "return redis.call('caller.call', 'zadd', 't:a', 1, 'b')", 0)
        == 1
    )
    assert (
        wire("caller.call", "eval", "return redis.call('zadd', 't:a', 1, 'c')", 0) == 1
        and kind(server, "t:a") == "ours"
    )


def test_adopt_and_release_keep_scores_and_ttl(server):
    wire = Wire(server)
    for size in [3, 3000]:
        fill(server, "k", size, "zadd")
        wire("zadd", "k", "5e-324", "", "-inf", b"\0\xff", "0.1", "x" * 300, "1.7976931348623157e308", "12")
        wire("pexpireat k 32503680000123")
        before, contents = digest(server), wire("zrange k 0 -1 withscores")
        assert wire.all(["zs.release k", "zs.adopt k", "zs.adopt k", "pexpiretime k"]) == [0, 1, 0, 32503680000123]
        assert wire("zs.zrange k 0 -1 withscores") == contents
        assert wire.all(["zs.release k", "pexpiretime k"]) == [1, 32503680000123] and digest(server) == before
    assert wire.all(["zs.adopt absent", "set text x"]) == [0, OK] and is_error(wire("zs.adopt text"), "WRONGTYPE")
