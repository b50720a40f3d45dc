"""What docs/score-types.md says of redis-py and typed scores."""

import re

import pytest
from servers import ROOT

PAGE = (ROOT / "docs/score-types.md").read_text(encoding="utf-8")
CONNECTION_IN_THE_PAGE = 'client = redis.Redis(host="localhost", port=6379)\n'
POST_ID = 1861234567890123457

both_protocols = pytest.mark.parametrize("protocol", [2, 3])


def run_examples(client, count):
    """Runs the page's first `count` examples, which assert their own results, on the test's connection."""
    examples = re.findall(r"```python\n(.*?)```", PAGE, re.S)
    assert len(examples) == 2 and all("assert " in example for example in examples)
    code = "".join(examples[:count]).replace(CONNECTION_IN_THE_PAGE, "")
    assert "Redis(" not in code
    exec(code, {"client": client})


@both_protocols
def test_prefixed_commands_keep_scores_exact_without_takeover(server, protocol):
    run_examples(server.connect(protocol=protocol), 1)


@both_protocols
def test_under_takeover_the_examples_are_exact_and_the_usual_methods_are_not(start, protocol):
    client = start(module=["takeover", "*"]).connect(protocol=protocol)
    run_examples(client, 2)

    [(_, score)] = client.zrange("feed", 0, 0, withscores=True)
    assert score == float(POST_ID) != POST_ID
    with pytest.raises(ValueError):
        client.zrange("laps", 0, 0, withscores=True)

    if protocol == 2:
        assert client.zscore("feed", "post") == float(POST_ID)
        with pytest.raises(ValueError):
            client.zscore("laps", "ada")
    else:
        assert [client.zscore("feed", "post"), client.zscore("laps", "ada")] == [b"%d" % POST_ID, b"1200#3.5"]


def test_a_pop_whose_score_the_client_refuses_loses_the_member(start):
    server = start(module=["takeover", "*"])
    server("zs.zaddex laps scores int#-float 1200#3.5 ada")
    with pytest.raises(ValueError):
        server.client.zpopmin("laps")
    assert server("exists laps") == 0
