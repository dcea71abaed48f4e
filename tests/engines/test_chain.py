import math

import pytest

import montesim
from tests.support.plants import machine, single, step, unit


def test_identical_copies_are_lumped():
    solved = montesim.solve(single(40, 10, count=200, need=150))
    assert solved.states == 201
    down = sum(math.comb(200, k) * 0.2**k * 0.8 ** (200 - k) for k in range(51, 201))
    assert solved["unavailability"].value == pytest.approx(down, rel=1e-11)


def test_a_first_come_queue_keeps_its_order():
    rates = {"a": (1e-3, 0.01), "b": (1e-3, 0.01), "f": (6e-4, 0.02), "c": (1e-4, 0.02), "d": (1e-4, 0.02)}
    equipment = {name: unit(1 / fails, 1 / mends, crew="one") for name, (fails, mends) in rates.items()}
    model = {
        "crews": {"one": {"size": 1}},
        "equipment": equipment,
        "system": {"up": "(a or b) and f and (c or d)"},
    }
    assert montesim.solve(model)["availability"].value == pytest.approx(0.9447008567, abs=5e-11)


@pytest.mark.parametrize(
    ("scale", "unavailability", "mtsf"),
    [(1, 1.856755298019e-4, 56315.437139), (1e-4, 2.206047050758e-20, 4.041270925996e20)],
)
def test_a_very_reliable_plant_keeps_its_digits(scale, unavailability, mtsf):
    equipment = {
        f"u{i}": unit(
            {"rate": scale * 0.001 * (1 + i / 10)}, {"rate": 0.05 * (1 + i / 20)}, crew="two", priority=i
        )
        for i in range(10)
    }
    crews, up = {"two": {"size": 2, "preempt": True}}, f"at_least(7, {', '.join(equipment)})"
    solved = montesim.solve({"crews": crews, "equipment": equipment, "system": {"up": up}})
    assert solved["unavailability"].value == pytest.approx(unavailability, rel=1e-10, abs=0)
    assert solved["mtsf"].value == pytest.approx(mtsf, rel=1e-10)


RETRY = machine(
    "up trying down",
    step("up", "trying", {"rate": 1}),
    step("trying", {"trying": 0.5, "up": 0.3, "down": 0.2}),
    step("down", "up", {"rate": 1}),
)


def test_a_loop_of_immediate_transitions_that_ends_is_exact_and_simulates():
    comparison = montesim.compare(
        {"components": {"part": RETRY}, "system": {"up": "part.up"}}, precision=0.01, seed=1
    )
    assert comparison.solved["mtsf"].value == pytest.approx(1 / 0.4, rel=1e-13)
    assert comparison.verdict == "agree"


def test_too_many_states_are_refused_but_can_be_simulated():
    model = {"equipment": {f"u{i}": unit(1000, 1 + i) for i in range(30)}}
    with pytest.raises(montesim.ModelError, match=r"more than 5,000 states.*simulate"):
        montesim.solve(model)
    found = montesim.simulate(model, measures="availability", precision=0.005, seed=1)["availability"]
    assert found.value == pytest.approx(
        math.prod(1000 / (1001 + i) for i in range(30)), abs=found.high - found.low
    )
