"""SORT and SORT_RO on our sets, against a server without the module."""

import random
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import pytest
from seeds import ROUNDS, SEED
from sorting import COUNT_USES, DESTINATIONS, SOURCES, SortGenerator, sides
from takeover_keys import ON, kind
from wire import NULL, Wire, is_error

ODD_NUMBERS = [
    *["", " ", " 5", "5 ", "\t5", "5\0x", "\0", "\x005", "1,5", "1_0", "1e5x", "٥", b"\xff"],
    *"+5 ++5 +-5 + - . .5 5. 1e 1e+ 0005 0 -0 0.0 0e999 0x 0x0 0x10 -0x1P3 0x1p-1074 0x1p-2000 0x1p2000".split(),
    *"inf -inf +INFINITY infin nan -nan nan(1) 1e400 -1e400 1e-400 1e-310 4.9e-324 2e-324".split(),
    *["1.7976931348623159e308", "2.2250738585072011e-308", "1" * 400, "0." + "0" * 400 + "1", "5." + "0" * 6000],
]


def outcome_of(command, seen):
    words = [str(word).lower() for word in command]
    if is_error(seen["reply"]):
        return seen["reply"].text.split()[1]
    if not seen["reply"]:
        return "deleted" if any(event.startswith("del ") for event in seen["events"]) else "empty"
    return "stored" if "store" in words else "alpha" if "alpha" in words else "numeric"


@pytest.mark.parametrize("protocol", [2, 3])
def test_random_sorts_have_native_replies_and_effects(start, name, protocol):
    ours, native = both = sides(start, COUNT_USES, protocol=protocol)
    generator, outcomes = SortGenerator(f"{SEED} {name} {protocol}"), Counter()
    for _ in range(ROUNDS):
        data = generator.data()
        for side in both:
            side.prepare(data)
        ours.prepare(["zs.release t:native"])
        overwritten = set()
        for _ in range(25):
            command = generator.command()
            if generator.random() < 0.2:
                sent = ["eval", "return redis.pcall(unpack(ARGV))", 0, *command]
            else:
                sent = command
            destinations = [word for word in command[2:] if word in DESTINATIONS]
            keys = [command[1], "u_3", "w_1", "h_1", *destinations]
            expected = native.observe(sent, keys)
            assert ours.observe(sent, keys) == expected, sent
            outcomes[outcome_of(command, expected)] += 1
            overwritten.update(destinations)
            if {"w_3", "h_3"} & overwritten:
                break
        assert {kind(ours.server, key) for key in set(SOURCES) - overwritten} == {"ours"}
    assert set(outcomes) >= {"numeric", "alpha", "stored", "empty", "syntax", "One"}, outcomes


def test_odd_numbers_are_read_as_the_server_reads_them(start):
    wires, refused = [side.wire for side in sides(start)], 0
    for text in ODD_NUMBERS:
        commands = [
            ["del", "t:k"],
            ["zadd", "t:k", *(part for member in [text, -1, -0.0, 0.1, 7, 1e300] for part in (1, member))],
            ["mset", "w_7", text, "w_-1", 1e-300, "w_0.1", 6],
            ["sort", "t:k"],
            # Redis 7 takes an old ERANGE for its own, and reading a score clears that.
            ["zadd", "t:k", 1, 7],
            ["zrem", "t:k", text],
            ["sort", "t:k", "by", "w_*"],
        ]
        ours, native = (wire.all(commands) for wire in wires)
        assert ours == native, text
        refused += is_error(native[3])
    assert 10 < refused < len(ODD_NUMBERS) - 10


def test_equal_and_missing_text_weights_come_where_the_server_puts_them(start):
    """The server leaves the order of such members open, so only their weights are compared."""
    wires = [side.wire for side in sides(start)]
    data = [f"zadd t:k {i % 7} m{i}" for i in range(200)] + [f"set w_m{i} {'abc'[i % 3]}" for i in range(150)]
    for wire in wires:
        wire.all([*data, ["set", "w_m0", ""]])
    for options in ["", "desc", "limit 45 20", "desc limit 140 20"]:
        ours, native = (wire(f"sort t:k by w_* alpha get w_* {options}") for wire in wires)
        assert ours == native and NULL in ours and "a" in ours
    pages = [wires[0](f"sort t:k by w_* alpha limit {offset} 30") for offset in range(0, 200, 30)]
    assert sorted(member for page in pages for member in page) == sorted(f"m{i}" for i in range(200))


@pytest.fixture(scope="session")
def locales(tmp_path_factory):
    if not shutil.which("localedef") or not Path("/usr/share/i18n/locales/en_US").exists():
        pytest.skip("this machine cannot make a locale")
    folder = tmp_path_factory.mktemp("locales")
    subprocess.run(["localedef", "-i", "en_US", "-f", "UTF-8", folder / "en_US.UTF-8"], check=True)
    return folder


def test_alpha_follows_the_servers_locale_except_in_a_store(start, locales, monkeypatch):
    monkeypatch.setenv("LOCPATH", str(locales))
    monkeypatch.setenv("LC_ALL", "en_US.UTF-8")
    wires, rng = [side.wire for side in sides(start)], random.Random(SEED)
    words = {"".join(rng.choices("aAbBéÉzZ 1-", k=rng.randrange(1, 6))) for _ in range(300)}
    data = [command for word in words for command in [["zadd", "t:k", 1, word], ["set", f"w_{word}", word[::-1]]]]
    sorts = ["sort t:k alpha", "sort t:k alpha by w_* desc limit 5 99", "sort t:k alpha store out", "lrange out 0 -1"]
    sorts += ["sort t:k alpha by w_* store out", "lrange out 0 -1"]
    ours, native = (wire.all(data + sorts)[len(data) :] for wire in wires)
    assert ours == native and ours[0] != ours[3] == sorted(ours[0])

    # The locale has no order for bytes that are not its text, and still every member must come out.
    members = {bytes(rng.choices(b"aB \xc3\xa9\xff\x80\x01-", k=rng.randrange(1, 7))) for _ in range(3000)}
    wires[0]("zadd", "t:bytes", *(part for member in members for part in (1, member)))
    assert sorted(wires[0]("sort t:bytes alpha")) == sorted(member.decode("latin-1") for member in members)


def test_a_typed_set_keeps_its_own_order_and_sorts_by_its_members(start):
    wire = Wire(start(module=ON))
    assert wire("zs.zaddex t:k scores int#seq 5 20 5 3 2 100 5 1") == 4
    assert wire("sort t:k by nosort") == ["100", "20", "3", "1"]
    assert wire("sort t:k by nosort desc limit 1 2") == ["3", "20"]
    assert wire.all(["sort t:k store out", "lrange out 0 -1"]) == [4, ["1", "3", "20", "100"]]
    assert wire("sort_ro t:k alpha") == ["1", "100", "20", "3"] and wire("zs.zscore t:k 100") == "2"


def test_a_script_gets_an_unordered_set_in_order(start):
    ours, native = (side.wire for side in sides(start))
    for wire in [ours, native]:
        wire("sadd", "t:set", *(f"m{i * 37 % 300}" for i in range(300)))
    for options in ["by nosort", "desc by w_* limit 3 9 by nosort get # get by"]:
        script = ["eval", "return redis.call('sort', 't:set', unpack(ARGV))", 0, *options.split()]
        assert ours(*script) == native(*script) != []
