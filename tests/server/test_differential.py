import os

import pytest
from generator import Generator
from twins import Twins
from wire import ENCODINGS

SEED = os.environ.get("ZSET_SEED", "1")
ROUNDS = int(os.environ.get("ZSET_ROUNDS", "12"))


@pytest.mark.parametrize(("protocol", "settings"), [(2, ""), (3, ""), (2, ENCODINGS["skiplist"])])
def test_random_commands_get_native_replies_and_events(launch, name, protocol, settings):
    twins, generator = (
        Twins(launch, name, settings, protocol=protocol),
        Generator(f"{SEED} {name} {protocol} {settings}"),
    )
    for number in range(ROUNDS):
        twins.run(generator.round(300))
        if number % 3 == 2:
            twins.run(["debug reload"])
