"""An axis. Positions are percentages, so a chart fits any width and its text keeps its size."""

import math
from collections.abc import Iterable


class Scale:
    def __init__(self, values: Iterable[float], least_span: float = 0.0, steps: int = 4) -> None:
        """From a round number at or below all values to one at or above them."""
        listed = list(values)
        high = max(listed)
        low = min(*listed, high - least_span)
        rough = (high - low) / steps or 1.0
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * each for each in (1, 2, 5, 10) if power * each >= rough * (1 - 1e-9))
        first = math.floor(low / step + 1e-9)
        last = max(math.ceil(high / step - 1e-9), first + 1)
        self.ticks = [index * step for index in range(first, last + 1)]

    def share(self, value: float) -> float:
        return (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])

    def __call__(self, value: float) -> str:
        return f"{100 * self.share(value):.1f}%"

    def downwards(self, value: float) -> str:
        return f"{100 * (1 - self.share(value)):.1f}%"
