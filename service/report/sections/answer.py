"""The answer, in a sentence and a few figures."""

from typing import NamedTuple

from basestock.results import Comparison, Result
from service.report import wording


class Baseline(NamedTuple):
    label: str
    cost: float
    saving: float
    share: float | None  # of its own cost, unless that is nothing
    missed: int


class Answer(NamedTuple):
    sentence: str
    targets: int
    missed: int
    too_close: int  # targets that lie within their seller's interval
    baselines: list[Baseline]


def answer(result: Result) -> Answer:
    promised = [
        (stage.fill_rate, stage.fill_rate_target)
        for stage in result.stages
        if stage.fill_rate and stage.fill_rate_target is not None
    ]
    missed = len(wording.missed_under(result, result.stages))
    too_close = sum(reached.low < wanted <= reached.high for reached, wanted in promised)
    others = (("today", result.today), ("stage by stage", result.stage_by_stage))
    baselines = [_baseline(label, result, other) for label, other in others if other]
    sentence = _sentence(result, len(promised), missed, baselines)
    return Answer(sentence, len(promised), missed, too_close, baselines)


def _baseline(label: str, result: Result, other: Comparison) -> Baseline:
    cost = other.cost.value
    saving = cost - result.cost.value
    missed = len(wording.missed_under(result, other.stages))
    return Baseline(label, cost, saving, abs(saving) / cost if cost else None, missed)


def _sentence(result: Result, targets: int, missed: int, baselines: list[Baseline]) -> str:
    if targets == 1:
        service = f"{'miss' if missed else 'meet'} the fill-rate target and "
    elif missed:
        service = f"miss {missed:,} of the {targets:,} fill-rate targets and "
    else:
        every = "both" if targets == 2 else f"all {targets:,}"
        service = f"meet {every} fill-rate targets and " if targets else ""
    about = "about " if result.method == "two_moment" else ""
    cost = f"{about}{wording.number(result.cost.value)} {wording.cost_unit(result)}"
    sentence = f"These levels {service}cost {cost} to hold"
    if baselines and (share := baselines[0].share) and share >= 0.005:
        first = baselines[0]
        other = "today's" if first.label == "today" else "planning stage by stage"
        sentence += f", {share:.0%} {'less' if first.saving > 0 else 'more'} than {other}"
        if first.missed and first.label == "today":
            sentence += f", which miss {wording.count(first.missed, 'target')}"
    return f"{sentence}."
