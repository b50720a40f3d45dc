"""A command leaves behind what it does on the same server without the module: see `effects.py` for what that is.

Each command meets each kind of key in each of its places. `with_known_differences` has all that may differ.
"""

import random
import re
from copy import deepcopy
from itertools import product
from unittest.mock import ANY

import pytest
from effects import COUNTING_USES, IDLE_SECONDS, Observer
from features import has_client_no_touch, has_lrm_eviction, opens_keys_without_effects, require
from generator import INPUTS, Generator
from generator import OTHERS as OTHER_TYPES
from seeds import ROUNDS, SEED
from takeover_keys import ON

READS = """
zcard {0} | zscore {0} a | zmscore {0} a x | zrank {0} a | zrevrank {0} x | zcount {0} 1 2 | zlexcount {0} - +
zrange {0} 0 -1 | zrevrange {0} 5 9 | zrangebyscore {0} 1 2 | zrevrangebylex {0} + - | zscan {0} 0
zrandmember {0} | zrandmember {0} 0 | zrandmember {0} 2 | zrandmember {0} -2 | zrandmember {0} -3000 withscores
zrange {0} x y | zcount {0} x 1 | zscan {0} 0 count 0 | zscan {0} x
"""
WRITES = """
zadd {0} 5 x | zadd {0} 1 a | zadd {0} 5 x 6 y | zadd {0} xx 5 x | zadd {0} nx incr 1 a | zadd {0} x a
zadd {0} 7 a | zadd {0} incr 1 a | zadd {0} gt 0 a | zadd {0} ch 7 a
zincrby {0} 1 a | zincrby {0} 0 a | zrem {0} a | zrem {0} x | zrem {0} a b c | zpopmin {0} | zpopmax {0} 5
zpopmin {0} 0 | zremrangebyrank {0} 0 0 | zremrangebyscore {0} 8 9 | zremrangebylex {0} - +
zmpop 2 {0} {1} min | bzpopmax {0} {1} 0.001 | bzmpop 0.001 2 {0} {1} max count 2
"""
RANGE_STORES = """
zrangestore {0} {1} 0 1 | zrangestore {0} {1} 8 9 byscore | zrangestore {0} {0} [b - bylex rev limit 0 1
"""
ALGEBRA = """
zunion 2 {0} {1} | zinter 2 {0} {1} | zdiff 2 {0} {1} | zintercard 2 {0} {1} limit 1 | zinter 2 {0} {0}
zunion 1 {0} weights x | zunionstore {0} 1 {1} | zunionstore {0} 2 {0} {1} | zinterstore {0} 1 {1}
zdiffstore {0} 2 {1} {1}
"""
GEO = """
geoadd {0} 1 2 x | geoadd {0} nx 1 2 a | geoadd {0} 1 99 x | geopos {0} a x | geohash {0} a | geodist {0} a b
geodist {0} a b yards | geosearch {0} frommember a byradius 1 km | geosearch {0} frommember x byradius 1 km
georadius_ro {0} 1 2 3 km | georadius {0} 1 2 3 km | georadius {0} 1 2 -3 km | georadiusbymember {0} a 1 km store {1}
geosearchstore {0} {1} frommember a byradius 1 km | geosearchstore {0} {1} fromlonlat 1 2 byradius 1 m
geosearchstore {0} {0} frommember a byradius 1 km storedist
"""
SORTS = """
sort {0} alpha | sort {0} | sort_ro {0} by nosort limit 0 1 | sort {0} alpha get w:* | sort {0} by w:* | sort {0} x
sort {0} alpha store {1} | sort {0} alpha limit 9 1 store {1} | sort {0} by nosort store {0}
"""
# These have no `ZS.` names that a client may send.
OTHERS = """
type {0} | object encoding {0}
rename {0} {1} | rename {0} {0} | renamenx {0} {1} | copy {0} {1} | copy {0} {1} replace
"""

# What a key holds, and whether its name matches the takeover pattern.
OURS, NATIVE, EXPIRED, SET, STRING, MISSING = "ours", "native", "expired", "set", "string", "missing"
MATCHING = [(kind, True) for kind in [OURS, NATIVE, EXPIRED, SET, STRING, MISSING]]
NOT_MATCHING = [(NATIVE, False), (MISSING, False)]


def templates(*tables):
    return [line.strip() for table in tables for line in table.replace("\n", "|").split("|") if line.strip()]


class Case:
    def __init__(self, prefix, template, places):
        self.prefix = prefix
        self.kinds = {f"{'t' if matches else 'other'}:{at}": kind for at, (kind, matches) in enumerate(places)}
        self.keys = list(self.kinds)
        self.command = template.format(*self.keys).split()

    def __str__(self):
        return f"{self.prefix}{' '.join(self.command)} on {self.kinds}"


def cases_of(prefix, tables, places):
    for template in templates(*tables):
        for chosen in product(places, repeat=2 if "{1}" in template else 1):
            if any(matches for _, matches in chosen):
                yield Case(prefix, template, chosen)


def all_cases():
    yield from cases_of("", [READS, WRITES, RANGE_STORES, ALGEBRA, GEO, SORTS, OTHERS], MATCHING + NOT_MATCHING)
    yield from cases_of("zs.", [READS, WRITES, RANGE_STORES, GEO], [it for it in MATCHING if it[0] != NATIVE])
    yield from cases_of("zs.", [ALGEBRA], MATCHING)


class Side(Observer):
    def __init__(self, server, has_module, *caller_setup):
        super().__init__(server, *caller_setup)
        self.has_module, self.opens_keys_without_effects = has_module, opens_keys_without_effects(server)
        zadd = "zs.zadd" if has_module else "zadd"
        makers = {OURS: f"{zadd} k 1 a 2 b 3 c", NATIVE: "zadd k 1 a 2 b 3 c", SET: "sadd k a b d e", STRING: "set k x"}
        self.payloads = {
            kind: self.admin.all([make, "dump k", "del k"])[1].encode("latin-1") for kind, make in makers.items()
        }
        self.payloads[EXPIRED] = self.payloads[OURS]

    def make_keys(self, case):
        usage = ["freq", 20] if self.counts_uses else ["idletime", IDLE_SECONDS]
        restores = [
            ["restore", key, 1 if kind == EXPIRED else 10**7, self.payloads[kind], *usage]
            for key, kind in case.kinds.items()
            if kind != MISSING
        ]
        wait = ["debug sleep 0.002"] if EXPIRED in case.kinds.values() else []
        # The server drops a key whose millisecond ends while it is being restored.
        while self.admin.all(["flushall", *restores, *wait, "dbsize"])[-1] != len(restores):
            assert wait

    def run(self, case, within):
        self.make_keys(case)
        name, *args = case.command
        # A blocking command is tried where it cannot wait. Redis 7.0 allows no BZPOPMAX in a script.
        if name.startswith("bz") and (within or set(case.kinds.values()) <= {MISSING, EXPIRED}):
            within = "transaction"
        effects = self.effects_of([case.prefix * self.has_module + name, *args], case.keys, within)
        if args[1:] == ["by", "w:*"]:
            # It looks keys up in the order of a hash table.
            effects.events.sort()
        effects.tracked_by_caller = self.keys_that_the_caller_tracks(case.keys)
        return effects


def with_known_differences(case, native, side):
    """What the module is to leave behind, where the server's own command leaves `native`."""
    expected, name = deepcopy(native), case.command[0]
    if "store" in name or "store" in case.command:
        expect_for_a_store(case, case.command[1 if "store" in name else -1], expected, side)
    if name in ["rename", "renamenx", "copy"] and len(case.keys) == 2:
        expect_for_a_new_name(case, expected)
    if name.startswith(("zinter", "zdiff")) and SET in case.kinds.values():
        # The API cannot look a member up in an SADD set, and SMISMEMBER counts a hit.
        expected.hits += side.calls_of("smismember")
    if name.startswith("zremrange") and side.policy.endswith("lrm") and native.events[-1:] == [f"{name} t:0"]:
        # The server's own commands forget to note this change.
        expected.usage["t:0"] = "used" if case.kinds["t:0"] == OURS else "idle"
    # The server has the caller track a key that one of its read commands has read for us.
    if "store" in name and (side.calls_of("smismember") or name == "zrangestore" and side.calls_of("zrange")):
        expected.tracked_by_caller = ANY
    return expected


def expect_for_a_store(case, destination, expected, side):
    kind, events, name = case.kinds[destination], expected.events, case.command[0]
    was_forwarded = side.calls_of(name) > 0
    if name == "sort":
        changes_type = kind not in [MISSING, EXPIRED]
    else:
        changes_type = kind in [SET, STRING] or kind == NATIVE and case.prefix
    # The API can change a key's type only by deleting the key and adding it again.
    if changes_type and not was_forwarded:
        stored = [at for at, event in enumerate(events) if re.match("overwritten|.*store", event)]
        if stored:
            events.insert(stored[0], f"new {destination}")
    # With an empty result, the server deletes a key without looking at its TTL. A module has to open the key first.
    if kind == EXPIRED and f"del {destination}" in events:
        expected.told_to_caller = ANY
        if not (name == "sort" and was_forwarded):
            events[events.index(f"del {destination}")] = f"expired {destination}"


def expect_for_a_new_name(case, expected):
    (source, destination), events = case.keys, expected.events
    kinds = {case.kinds[source], case.kinds[destination]}
    # The server's own command sees two types, and says so before we could stop it.
    if kinds == {OURS, NATIVE} and f"overwritten {destination}" in events:
        events.append(f"type_changed {destination}")
    # A small set that leaves the pattern is made native.
    if case.kinds[source] == OURS and destination.startswith("other") and f"new {destination}" in events:
        events.append(f"new {destination}")


def takes_an_early_look(case, side):
    """Whether the module opens a key that the server does not, in a way that shows.

    `ZS.ZADD` opens its key before it reads the scores, as those depend on the set's type. And Redis 7.0 expires any key
    that we look at: to see if a bad number suits its type, or if the server's SORT then changes it.
    """
    template = " ".join(["{0}" if word in case.keys else word for word in case.command])
    if template == "zadd {0} x a" and case.prefix:
        return True
    if template.startswith("sort") and "store" in case.command and not side.opens_keys_without_effects:
        return case.kinds[case.command[-1]] == EXPIRED
    is_bad_number = template in ["zadd {0} x a", "zcount {0} x 1"]
    return is_bad_number and EXPIRED in case.kinds.values() and not side.opens_keys_without_effects


def compare(start, cases, settings, caller_setup, within=None):
    ours = Side(start(settings, module=ON), True, *caller_setup)
    native = Side(start(settings, module=None), False, *caller_setup)
    faults, events = [], set()
    for case in cases:
        if takes_an_early_look(case, ours):
            continue
        our_effects, native_effects = ours.run(case, within), native.run(case, within)
        events |= {event.split()[0] for event in native_effects.events}
        if found := our_effects.differences_from(with_known_differences(case, native_effects, ours)):
            faults.append(f"{case}: {found}")
    assert not faults, "\n".join(faults)
    assert events >= {"new", "keymiss", "expired"}


def test_random_commands_on_sets_of_both_kinds(name, start):
    """These are larger, and a fifth of the commands are damaged."""
    pattern = ["takeover", "[abl]*"]
    ours, native = (
        Observer(start(COUNTING_USES, module=module), "client tracking on bcast noloop") for module in [pattern, None]
    )
    generator, compared = Generator(f"{SEED} {name} effects"), 0
    all_keys = {*INPUTS, *OTHER_TYPES, "spare"}
    for _ in range(ROUNDS // 6):
        for side in [ours, native]:
            side.admin("flushall")
        for command in generator.setup():
            assert ours.admin(command) == native.admin(command)
        for _ in range(100):
            command = generator.command()
            if "withscore" in command:
                # Redis 7.0 refuses it before it uses the key.
                continue
            keys = sorted(all_keys.intersection(command))
            for key in keys:
                ours.admin(generator.choice(["zs.adopt", "zs.release"]) if key[0] in "abl" else "zs.info", key)
            within = "transaction" if command[0].startswith("bz") else None
            found, expected = (side.effects_of(command, keys, within) for side in [ours, native])
            if found.outcome != expected.outcome:
                # Our sets follow the newest Redis where this server differs, so the two may now hold different data.
                break
            expected.hits += ours.calls_of("smismember")
            if command[0] == "zadd" and found.outcome == 0 and len(set(command)) < len(command):
                # A score that is changed and changed back looks unchanged to us, so the caller may be told of it.
                expected.told_to_caller = ANY
            assert found.differences_from(expected) == {}, command
            compared += bool(keys)
    assert compared >= 50


def some_cases(*seed, one_in=20):
    """A long run takes more of them, up to all."""
    cases = list(all_cases())
    return random.Random(f"{SEED} {seed}").sample(cases, min(len(cases), len(cases) * ROUNDS // 12 // one_in))


def test_each_command_on_each_kind_of_key(name, start):
    on_one_key = [case for case in all_cases() if len(case.keys) == 1]
    on_two_keys = [case for case in some_cases(name, one_in=6) if len(case.keys) == 2]
    compare(start, on_one_key + on_two_keys, COUNTING_USES, ["client tracking on bcast noloop"])


def test_idle_times_and_a_caller_that_tracks_its_reads(name, start):
    compare(start, some_cases(name, "idle"), "", ["client tracking on"])


@pytest.mark.parametrize(("within", "tracking"), [("transaction", "bcast noloop"), ("script", "noloop")])
def test_commands_within_others(name, start, within, tracking):
    compare(start, some_cases(name, within, tracking), COUNTING_USES, [f"client tracking on {tracking}"], within)


@pytest.mark.parametrize("settings", [COUNTING_USES, ""], ids=["frequency", "idle time"])
def test_a_caller_that_touches_no_key(name, start, settings):
    require(start(module=None), has_client_no_touch)
    compare(start, some_cases(name, "no-touch", settings), settings, ["client no-touch on"])


def test_idle_times_that_only_a_change_resets(name, start):
    require(start(module=None), has_lrm_eviction)
    compare(start, some_cases(name, "lrm"), "--maxmemory-policy allkeys-lrm", [])
