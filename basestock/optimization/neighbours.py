"""Guess which whole-number plans near a given one are cheapest, from a few measured ones."""

from collections import defaultdict
from itertools import combinations_with_replacement, product

import numpy as np

from basestock.optimization.problem import Problem
from basestock.simulation.kernels.arrays import Floats, Ints

_BLOCK = 4
_REACH = 3


def blocks(problem: Problem) -> list[Ints]:
    """Small groups of neighbouring stages that cover all chosen levels, the dearest units first."""
    part = problem.simulator.part
    adjacent = defaultdict(list)
    for above, below in zip(part.layout.supplier.tolist(), part.customer.tolist(), strict=True):
        adjacent[above].append(below)
        adjacent[below].append(above)
    price = problem.unit_price * problem.grain
    waiting = dict.fromkeys(
        k for k in np.argsort(-price, kind="stable").tolist() if problem.chosen[k]
    )
    found = []
    while waiting:
        near = [next(iter(waiting))]
        for stage in near:
            if len(near) < 4 * _BLOCK:
                near += [k for k in adjacent[stage][: 4 * _BLOCK] if k not in near]
        block = sorted((k for k in near if problem.chosen[k]), key=lambda k: k not in waiting)
        found.append(np.array(block[:_BLOCK]))
        for stage in block[:_BLOCK]:
            waiting.pop(stage, None)
    return found


class Neighbourhood:
    """All plans within a few steps of `levels` at the stages of one block."""

    def __init__(self, problem: Problem, levels: Floats, block: Ints) -> None:
        step = (problem.grain * np.ceil(problem.stride / (8 * problem.grain) + 1e-9))[block]
        moves = np.array(list(product(range(-_REACH, _REACH + 1), repeat=len(block))))
        reached = np.clip(levels[block] + step * moves, problem.lower[block], problem.upper[block])
        # By plan: the levels of the block.
        self.plans: Floats = np.unique(reached, axis=0)
        self._terms = _quadratic_terms((self.plans - levels[block]) / step)

    def to_measure(self) -> Ints:
        """Plans that pin down a quadratic well: each next one is where it is least certain."""
        terms = self._terms
        # Far corners would say little about the middle, where the answer is likely to be.
        weighted = terms / (1 + (terms**2).sum(axis=1, keepdims=True) / 8) ** 0.6
        doubt, chosen = np.eye(terms.shape[1]) * 1e3, list[int]()
        for _ in range(min(terms.shape[1] * 4 // 3, len(terms) - 1)):
            spread = weighted @ doubt
            variance = (spread * weighted).sum(axis=1)
            variance[chosen] = -1.0
            chosen.append(best := int(variance.round(9).argmax()))
            doubt -= np.outer(spread[best], spread[best]) / (1 + variance[best])
        return np.array(chosen, dtype=np.int64)

    def predict(self, measured: Ints, changes: Floats) -> Floats:
        """By plan, the change in each figure: as measured, or else by a least-squares quadratic."""
        predicted: Floats = self._terms @ np.linalg.lstsq(self._terms[measured], changes)[0]
        predicted[measured] = changes
        return predicted


def _quadratic_terms(moves: Floats) -> Floats:
    pairs = combinations_with_replacement(moves.T, 2)
    return np.column_stack([moves, *(one * other for one, other in pairs)])
