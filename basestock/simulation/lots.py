"""What order quantities do to each stage of a part."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from basestock.network.demand import FlowDemand, OrderDemand
from basestock.network.model import Stage
from basestock.network.periods import exact_period
from basestock.simulation.kernels.arrays import Flags, Floats

# By stage: its customers, each with the link's quantity.
Customers = list[list[tuple[int, float]]]

# Work must not grow with volume. Where a flow triggers more lots than this in a mean time unit, or
# in a typical unit's lump, suppliers are shown the flow itself.
_MOST_LOTS_PER_TIME = 64
_MOST_LOTS_PER_LUMP = 1024


@dataclass(frozen=True)
class Lots:
    """By stage."""

    size: Floats  # Q; 0 if the stage always orders just what it is asked for
    grain: Floats  # g, which divides Q and every request; 0 if requests can be fractional
    shown: Flags  # whether it has suppliers, and they see each lot
    smoothed: Flags  # whether it has suppliers, and they see a flow in place of its lots

    @property
    def mean_offset(self) -> Floats:
        return (self.size - self.grain) / 2

    def draw_offsets(self, rng: np.random.Generator) -> Floats:
        """Uniform on 0, g, …, Q − g. That is the steady state, so lots need no warm-up."""
        if not self.size.any():
            return self.size
        offsets = rng.random(len(self.size)) * self.size
        whole = self.grain > 0
        offsets[whole] -= offsets[whole] % self.grain[whole]
        return offsets


def find_lots(stages: list[Stage], customers: Customers) -> Lots:
    size, grain = np.zeros((2, len(stages)))
    shown, smoothed = np.zeros((2, len(stages)), dtype=bool)
    if not any(stage.order_quantity for stage in stages):
        return Lots(size, grain, shown, smoothed)
    supplied = {customer for each in customers for customer, _ in each}
    # Of what each stage orders: the step that divides it all (0 for a flow), and its flow.
    steps = [Fraction(0)] * len(stages)
    flows, lumps = [0.0] * len(stages), [0.0] * len(stages)
    for k in reversed(range(len(stages))):
        stage, lot = stages[k], stages[k].order_quantity
        asked = [exact_period(quantity) * steps[c] for c, quantity in customers[k]]
        flows[k] = sum(quantity * flows[c] for c, quantity in customers[k])
        lumps[k] = max((quantity * lumps[c] for c, quantity in customers[k]), default=0.0)
        if stage.sells and isinstance(stage.demand, FlowDemand):
            asked.append(Fraction(0))
            flows[k] += stage.demand.mean
            lumps[k] = max(lumps[k], stage.demand.variance / stage.demand.mean)
        elif stage.sells and isinstance(stage.demand, OrderDemand):
            sizes = zip(stage.demand.sizes.values, stage.demand.sizes.weights, strict=True)
            asked.append(Fraction(math.gcd(*(int(each) for each, weight in sizes if weight))))
        steps[k] = _common_step(asked)
        if not lot or (steps[k] and steps[k] % lot == 0):
            continue
        size[k] = lot
        if steps[k].denominator == 1 and steps[k]:
            grain[k] = math.gcd(lot, steps[k].numerator)
        if flows[k] > _MOST_LOTS_PER_TIME * lot or lumps[k] > _MOST_LOTS_PER_LUMP * lot:
            smoothed[k] = k in supplied
        else:
            shown[k], steps[k], flows[k], lumps[k] = k in supplied, Fraction(lot), 0.0, 0.0
    return Lots(size, grain, shown, smoothed)


def _common_step(steps: list[Fraction]) -> Fraction:
    denominator = math.lcm(*(step.denominator for step in steps))
    if not all(steps) or denominator > 10**12:
        return Fraction(0)
    return Fraction(math.gcd(*(int(step * denominator) for step in steps)), denominator)
