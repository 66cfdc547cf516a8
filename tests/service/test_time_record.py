import json
import random

import pytest

from basestock.budget import open_budget
from basestock.running.run import run
from basestock.time_record import TimeRecord
from basestock.validation.parsing import parse_request
from tests.support.networks import example


def as_stored(record):
    return TimeRecord(json.loads(json.dumps(record.answers)))


def ask_in_a_pattern(budget, seed):
    """Questions on the caller's thread and within maps, whose number depends on the answers."""
    rng, heard = random.Random(seed), []

    def item(plan):
        answers = [budget.between(0, end).out_of_time() for end in plan]
        return [*answers, budget.out_of_time()] if any(answers) else answers

    def plan():
        return [rng.uniform(0.25, 1) for _ in range(rng.randrange(3))]

    for _ in range(30):
        plans = [plan() for _ in range(rng.randrange(5))]
        heard.append(budget.map(item, plans) if rng.random() < 0.5 else item(plan()))
    return heard


@pytest.mark.parametrize("seed", range(20))
def test_any_answers_are_replayed_on_any_number_of_threads(seed):
    record = TimeRecord()
    with open_budget(1000, threads=3, time_record=record) as budget:
        budget._run.began -= 600
        first = ask_in_a_pattern(budget, seed)
    assert "True" in str(first)
    assert "False" in str(first)
    for limit, threads in ((1e-9, 1), (1e9, 4)):
        with open_budget(limit, threads, time_record=as_stored(record)) as budget:
            assert ask_in_a_pattern(budget, seed) == first


def test_a_run_that_was_never_late_stores_one_value():
    record = TimeRecord()
    with open_budget(1e9, time_record=record) as budget:
        ask_in_a_pattern(budget, seed=0)
    assert record.answers is False


def test_an_optimization_that_was_cut_short_is_repeated_from_a_small_record():
    options = {"time_limit": 0.5, "precision": {"cost": 1e-7}}
    request = parse_request(
        {"kind": "optimize", "network": example("bicycles"), "options": options}
    )
    record = TimeRecord()
    result = run(request, threads=3, time_record=record)
    assert "time limit" in result.warnings[0]
    assert run(request, threads=1, time_record=as_stored(record)) == result
    assert len(json.dumps(record.answers)) < 2000
