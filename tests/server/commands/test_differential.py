import pytest
from generator import Generator
from seeds import ROUNDS, SEED
from twins import Twins
from wire import ENCODINGS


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
