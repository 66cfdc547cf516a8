"""Where the approximation is known to be poor (sections 5.2, 6.1 and 6.2)."""

from collections import defaultdict

from basestock.analysis.figures import Figures
from basestock.analysis.two_moment.evaluation import Approximation
from basestock.network.times import mean_of, std_of
from basestock.validation.warnings import name_stages

_LONG_PERIOD = 0.5  # of the mean lead time
_LOW_FILL_RATE = 0.9
_WIDE_TIME = 0.7  # coefficient of variation: an Erlang shape of 2 or less


def cautions(parts: list[tuple[Approximation, list[Figures]]]) -> list[str]:
    found = defaultdict(list)
    for approximation, figures in parts:
        splits = set(approximation.demands.splits)
        for index, (node, own) in enumerate(zip(approximation.nodes, figures, strict=True)):
            stage = node.stage
            service = [each for each in (own.fill_rate, stage.target) if each is not None]
            findings = {
                "the review period is more than half the lead time": (
                    0 < _LONG_PERIOD * own.lead_time < node.period
                ),
                f"a fill rate or its target is low, below {_LOW_FILL_RATE:.0%}": (
                    node.sales and min(service) < _LOW_FILL_RATE
                ),
                "a lead time is near exponential, or varies even more": any(
                    std_of(time) > _WIDE_TIME * mean_of(time) for time in node.times
                ),
                "paths split and later rejoin, since it takes their delays as independent": (
                    index in splits
                ),
            }
            for finding in filter(findings.__getitem__, findings):
                found[finding].append(stage.id)
    return [
        f"The two-moment approximation can be poor where {finding}: at {name_stages(ids)}. Check "
        "it with the method 'simulation'."
        for finding, ids in found.items()
    ]
