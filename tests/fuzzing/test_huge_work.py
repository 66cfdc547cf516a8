"""A tiny document that asks for huge work is computed in bounded memory, or refused by name."""

import contextlib
import json
import resource

import pytest

from service.problems import Problem
from tests.support.networks import ROOT, ROUGH, depot_and_shop
from workers.engine import compute, engine_server

MOST_BYTES = 4 * 2**30
MOST_PROCESSOR_SECONDS = 40
FLOW = {"mean": 10, "std": 3}

HUGE = {
    "lead time": depot_and_shop({"supply_time": 1e12}),
    "lead time of a flow": depot_and_shop({"supply_time": 1e12}, demand=FLOW),
    "scatter of a lead time": depot_and_shop({"supply_time": {"mean": 1, "std": 1e12}}),
    "shape of a lead time": depot_and_shop({"supply_time": {"mean": 1, "shape": 1e-15}}),
    "rate": depot_and_shop(demand={"rate": 1e15}),
    "tiny rate": depot_and_shop(demand={"rate": 1e-14}),
    "order size": depot_and_shop(demand={"rate": 1, "size": 10**12}),
    "flow": depot_and_shop(demand={"mean": 1e12, "std": 1e12}),
    "scatter of a flow": depot_and_shop(demand={"mean": 1e-6, "std": 1e6}),
    "tiny period": depot_and_shop() | {"review_period": 1e-9},
    "tiny period of a flow": depot_and_shop(demand=FLOW) | {"review_period": 1e-9},
    "absurd period": depot_and_shop(review_period=5e-324),
    "periods far apart": depot_and_shop({"review_period": 1e3}, review_period=1e-9),
    "period": depot_and_shop({"review_period": 1e12}),
    "quantity": depot_and_shop(link={"quantity": 1e12}),
    "tiny quantity": depot_and_shop(link={"quantity": 1e-12}),
    "window": depot_and_shop(service={"fill_rate": 0.9, "within": 1e15}),
    "target": depot_and_shop(service={"fill_rate": 1 - 1e-15}),
    "least level": depot_and_shop({"min_base_stock": 10**15}),
    "lot": depot_and_shop({"order_quantity": 10**12}),
}


def compute_within_bounds(body):
    """Past a bound, the job's process gets a MemoryError or is killed."""
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_PROCESSOR_SECONDS, MOST_PROCESSOR_SECONDS))
    return compute(json.loads(body)["kind"], body, 1, lambda _: None)


@pytest.fixture(scope="module")
def engine_processes():
    with pytest.MonkeyPatch.context() as patch, contextlib.closing(engine_server()) as server:
        patch.setenv("PYTHONPATH", str(ROOT))
        yield server


@pytest.mark.parametrize("kind", ["evaluate", "optimize"])
@pytest.mark.parametrize("name", HUGE)
def test_it_is_computed_or_refused_by_name(engine_processes, name, kind):
    request = {
        "kind": kind,
        "network": HUGE[name],
        "options": {"time_limit": 0.2, "precision": ROUGH},
    }
    if kind == "evaluate":
        request["levels"] = {"depot": 10**15, "shop": 5}
    outcome = engine_processes.call(compute_within_bounds, json.dumps(request).encode())
    if isinstance(outcome, Problem):
        assert outcome.status == 422
        assert "'depot'" in outcome.detail or "'shop'" in outcome.detail
    else:
        assert json.loads(outcome.document)["cost"]["value"] >= 0
