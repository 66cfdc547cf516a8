"""Compare estimates, with tolerances that come from their own intervals."""

import math


def half_width(estimate):
    return max(estimate.high - estimate.value, estimate.value - estimate.low)


def assert_agrees(estimate, expected, expected_half_width=0.0, factor=1.7, what=""):
    """Within 1.7 combined half-widths, which is 3.3 standard errors."""
    tolerance = factor * math.hypot(half_width(estimate), expected_half_width) + 1e-9
    assert abs(estimate.value - expected) <= tolerance, f"{what} {estimate!r} is not {expected}"


def assert_no_target_missed(result):
    for stage in result.stages:
        if stage.fill_rate:
            assert stage.fill_rate.high >= stage.fill_rate_target, stage.id


def stage_of(result, name):
    return next(stage for stage in result.stages if stage.id == name)
