import math
import random
import re
import time

import pytest
from servers import ROOT
from wire import ENCODINGS, NULL, NULL_ARRAY, Line, Wire


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_ties_neighbours_and_sums_match_a_model(start, encoding):
    wire, rng = Wire(start(ENCODINGS[encoding])), random.Random(1)
    entries = sorted((rng.randrange(-200, 200) / 10, f"m{i}") for i in range(1500))
    wire("zs.zadd", "k", *(part for entry in rng.sample(entries, 1500) for part in entry))
    for order, rev in [(entries, ""), (entries[::-1], "REV")]:
        scores = [score for score, _ in order]
        for rank in [0, 1499, *rng.sample(range(1500), 20)]:
            score, member = order[rank]
            first = scores.index(score)
            expected = [first, first + scores.count(score) - 1, len(set(scores[:first]))]
            assert wire.all([f"zs.ztierank k {member} {ties} {rev}" for ties in ["min", "max", "dense"]]) == expected
            low, near = wire(f"zs.zaround k {member} 3 2 {rev}")
            assert low == max(0, rank - 3) and [(float(s), m) for m, s in near] == order[low : rank + 3]
    for bounds, part in [
        ("7 -9", entries[7:-8]),
        ("(1 5.5 BYSCORE", [entry for entry in entries if 1 < entry[0] <= 5.5]),
    ]:
        scores, reply = [score for score, _ in part], wire(f"zs.zstats k {bounds}")
        assert reply[::2] == ["count", "sum", "min", "max", "mean"]
        assert list(map(float, reply[1::2])) == [
            len(part),
            math.fsum(scores),
            scores[0],
            scores[-1],
            math.fsum(scores) / len(part),
        ]


def test_missing_members_and_empty_ranges(server):
    wire = Wire(server)
    assert wire.all(["zs.ztierank k a min", "zs.zaround k a 1 1"]) == [NULL, NULL_ARRAY]
    nothing = {"count": 0, "sum": Line(",0"), "min": Line("_"), "max": Line("_"), "mean": Line("_")}
    assert Wire(server, protocol=3)("zs.zstats k 0 -1") == nothing


def test_zaddex_counts_before_it_trims(server):
    wire = Wire(server)
    assert wire.all(["zs.zaddex k top 2 1 a 2 b 3 c", "zs.zrange k 0 -1"]) == [3, ["b", "c"]]
    assert wire.all(["zs.zaddex k gt ch ex 90 bottom 3 1 b 4 c 0 d 9 e", "zs.zttl k members 4 b c d e"]) == [
        3,
        pytest.approx([-1, 90, 90, -2], rel=0.1),
    ]
    assert wire.all(["zs.zaddex k top 3 exat 1 99 expired", "zs.zrange k 0 -1"]) == [1, ["d", "b", "c"]]
    assert wire.all(["zs.zaddex absent xx ex 9 top 1 1 a", "exists absent"]) == [0, 0]


def shown(reply):
    if isinstance(reply, list):
        return f"[{', '.join(map(shown, reply))}]"
    if isinstance(reply, Line) and reply.text.startswith("+"):
        return reply.text[1:]
    return "null" if reply in (NULL, NULL_ARRAY) else str(reply)


@pytest.mark.parametrize("page", ["docs/commands.md", "docs/recipes.md", "docs/score-types.md", "README.md"])
def test_the_commands_in_the_docs_give_what_they_show(server, page):
    wire, blocks = Wire(server), re.findall(r"```redis\n(.*?)```", (ROOT / page).read_text(), re.S)
    assert blocks
    numbers = {}

    def with_known_numbers(text):
        return re.sub(r"\$(\w+)", lambda name: numbers.get(name[1], name[0]), text)

    for block in blocks:
        time.sleep(0.01)
        for command, reply in re.findall(r"> (.*)\n(.*)\n", block):
            pattern = re.escape(with_known_numbers(reply)).replace("…", r"\d+")
            pattern = re.sub(r"\\\$(\w+)", r"(?P<\1>\\d+)", pattern)
            assert (match := re.fullmatch(pattern, shown(wire(with_known_numbers(command))))), command
            numbers |= match.groupdict()
