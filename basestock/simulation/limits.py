"""Refuse, by name, what is too large or too small to simulate faithfully."""

import numpy as np

from basestock.errors import Fault, InvalidInputError
from basestock.network.fields import LARGEST_NUMBER
from basestock.simulation.part import Part
from basestock.simulation.scenarios import ScenarioSampler, Stream

_SMALLEST_THROUGHPUT = 1e-15
_SMALLEST_PERIOD = 1e-11
_MOST_BYTES = 512e6


def check_throughput(part: Part) -> None:
    """Link quantities multiply along a path, so plain numbers can add up to absurd ones."""
    throughput = part.layout.throughput
    absurd = np.flatnonzero((throughput < _SMALLEST_THROUGHPUT) | (throughput > LARGEST_NUMBER))
    if len(absurd):
        raise _refusal(
            part,
            absurd[-1],
            f"its demand comes to {throughput[absurd[-1]]:.3g} units per time unit, outside the "
            f"range of {_SMALLEST_THROUGHPUT:g} to {LARGEST_NUMBER:g}. Count it in another unit.",
        )


def check_look_back(part: Part, sampler: ScenarioSampler) -> None:
    """One observation needs all the demand of its longest chain of lead times in memory."""
    layout, longest = part.layout, sampler.lead_times.longest_likely()[:, None]
    look_back = sampler.look_back(longest)
    if look_back * sampler.bytes_per_time > _MOST_BYTES:
        lengths = sampler.path_lengths(longest, np.zeros(len(part.stages)))[:, 0]
        raise _refusal(
            part,
            int(np.argmax(lengths + 2 * layout.period[layout.order_clock])),
            f"its lead times and review periods reach back {look_back:.3g} time units, and the "
            f"demand in that time does not fit in {_MOST_BYTES / 1e6:.0f} MB. State very frequent "
            "orders as a flow (mean and std), and use a longer time unit for flows.",
        )
    stock = look_back * layout.throughput + 40 * sampler.demand.variance / layout.throughput
    if stock.max() > LARGEST_NUMBER:
        raise _refusal(
            part,
            int(np.argmax(stock)),
            f"it may need more than {LARGEST_NUMBER:g} units. Count it in a larger unit.",
        )


def check_periods(part: Part, sampler: ScenarioSampler) -> None:
    """A first-come queue must tell one review from the next, anywhere in a scenario."""
    periods = np.array(part.reviews.period)
    horizon = sampler.look_back(sampler.lead_times.longest_likely()[:, None])
    horizon += sampler.span(2048, Stream.STOCK)
    tiny = np.flatnonzero((periods > 0) & (periods < _SMALLEST_PERIOD * horizon))
    if part.reviews.first_come and len(tiny):
        raise _refusal(
            part,
            tiny[0],
            f"its review_period of {periods[tiny[0]]:g} is too short beside the other times. "
            "Leave it out, for continuous review.",
        )


def _refusal(part: Part, stage: int, cause: str) -> InvalidInputError:
    pointer = f"/network/stages/{part.positions[stage]}"
    return InvalidInputError([Fault(pointer, f"Stage '{part.stages[stage].id}': {cause}")])
