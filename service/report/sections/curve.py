"""The cost of service, with the plan and today's levels beside the curve."""

from typing import NamedTuple

from basestock.results import CurvePoint, Estimate
from service.report.drawing.scale import Scale
from service.report.subject import Subject


class Mark(NamedTuple):
    fill_rate: float
    cost: Estimate


class Curve(NamedTuple):
    points: list[CurvePoint]
    plan: Mark
    today: Mark | None
    x: Scale
    y: Scale


def curve(subject: Subject) -> Curve | None:
    result = subject.result
    if (found := result.service_curve) is None:
        return None
    plan = Mark(found.fill_rate, result.cost)
    today = None
    if result.today and found.today_fill_rate is not None:
        today = Mark(found.today_fill_rate, result.today.cost)
    marks = [plan, *(Mark(point.fill_rate, point.cost) for point in found.points)]
    marks += [today] if today else []
    rates = [mark.fill_rate for mark in marks]
    x = Scale(rates, least_span=min(0.02, max(rates)), steps=5)
    y = Scale([0.0, *(mark.cost.high for mark in marks)], steps=5)
    return Curve(found.points, plan, today, x, y)
