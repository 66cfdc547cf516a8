import pytest

import basestock
from basestock import Estimate
from tests.support.agreement import assert_agrees
from tests.support.event_simulator import simulate
from tests.support.networks import random_network, with_lots, with_mixed_periods

# Hundreds of figures are compared, so each may be off by 4.3 standard errors.
FACTOR = 2.2


@pytest.mark.parametrize("flow", [False, True], ids=["orders", "mixed"])
@pytest.mark.parametrize("seed", range(4))
def test_every_figure_agrees_on_a_random_network(seed, flow):
    network = random_network(seed + 100 * flow, flow=flow)
    assert_every_figure_agrees(network, seed)


@pytest.mark.parametrize("flow", [False, True], ids=["orders", "mixed"])
@pytest.mark.parametrize(
    "changes",
    [[with_lots], [with_mixed_periods], [with_lots, with_mixed_periods]],
    ids=["lots", "periods", "both"],
)
@pytest.mark.parametrize("seed", range(2))
def test_every_figure_agrees_with_lots_and_mixed_periods(seed, changes, flow):
    network = random_network(seed + 200 + 10 * len(changes) + 100 * flow, flow=flow)
    for change in changes:
        network = change(network, seed)
    assert_every_figure_agrees(network, seed, slices=2)


def assert_every_figure_agrees(network, seed, slices=1):
    expected = simulate(network, replications=60, seed=seed, slices=slices)
    result = basestock.evaluate(network, seed=seed, precision={"fill_rate": 0.004})

    assert_agrees(result.cost, *expected.pop("cost"), FACTOR)
    stages = {stage.id: stage for stage in result.stages}
    for (name, figure), (value, half_width) in expected.items():
        if figure == "delay_variance":
            estimate = Estimate(**{end: each**2 for end, each in stages[name].delay_std})
        else:
            estimate = getattr(stages[name], figure)
        # The event simulator's run is too short to meet, or size up, very rare shortages.
        unseen = 0.002
        assert_agrees(estimate, value, half_width + unseen, FACTOR, f"{figure} of {name}")
