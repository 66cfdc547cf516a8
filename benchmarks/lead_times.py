"""Check the ranking of lead times against optimizing each changed network anew.

python -m benchmarks.lead_times examples/bicycles.json examples/battery.json
"""

import json
import sys
from pathlib import Path

from scipy.stats import spearmanr

import basestock
from tests.support.improvements import improved

RANKS = (1, 2, 3, 4, 5, 7, 10, 14)
# The savings further down are smaller than the default interval of a cost.
PRECISION = {"cost": 0.002}


def check_ranking(path: Path) -> None:
    network = json.loads(path.read_text(encoding="utf-8"))
    plan = basestock.lead_times(network, precision=PRECISION)
    print(f"{path.name}: cost {plan.cost.value:.2f}. Savings in % of it:")
    estimated, real = [], []
    for rank, entry in enumerate(plan.lead_time_savings, 1):
        if rank in RANKS:
            anew = basestock.optimize(improved(network, entry), precision=PRECISION)
            estimated.append(100 * entry.saving.value / plan.cost.value)
            real.append(100 * (1 - anew.cost.value / plan.cost.value))
            change = f"{entry.improvement} {entry.field} at {entry.id}"
            print(f"{rank:4} estimated {estimated[-1]:5.2f}  anew {real[-1]:5.2f}  {change}")
    worst = max(abs(one - other) for one, other in zip(estimated, real, strict=True))
    print(f"Rank correlation {spearmanr(estimated, real).statistic:.2f}, largest gap {worst:.2f}")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        check_ranking(Path(name))
