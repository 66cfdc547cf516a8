"""Guess which whole-number plans near a given one are cheapest, from a few measured ones."""

from collections import defaultdict
from itertools import combinations_with_replacement, product

import numpy as np

from basestock.optimization.problem import Problem
from basestock.simulation.kernels.arrays import Floats, Ints

_BLOCK = 4
_REACH = 4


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
        moves = np.array(list(product(range(-_REACH, _REACH + 1), repeat=len(block)))) * step
        # Between multiples of a customer's lot, a level may only add cost.
        lots = np.ceil(problem.batch[block])
        leaps = np.diag(lots)[lots > _REACH * step]
        reached = levels[block] + np.vstack((leaps, -leaps, moves))
        inside = ((reached >= problem.lower[block]) & (reached <= problem.upper[block])).all(axis=1)
        # By plan: the levels of the block. Each stage can also reach its bounds, between steps.
        reached = np.clip(reached, problem.lower[block], problem.upper[block])
        self.plans: Floats = reached[inside] if (step == 1).all() else np.unique(reached, axis=0)
        moves = (self.plans - levels[block]) / step
        self._is_leap = abs(moves).max(axis=1) > _REACH
        self._terms = _quadratic_terms(moves) * ~self._is_leap[:, None]

    def first_to_measure(self) -> Ints:
        """The leaps, and plans that pin down a quadratic: each next is where it is least sure."""
        terms = self._terms
        # Far corners would say little about the middle, where the answer is likely to be.
        weighted = terms / (1 + (terms**2).sum(axis=1, keepdims=True) / 8) ** 0.55
        doubt, chosen = np.eye(terms.shape[1]) * 1e3, list[int]()
        variance = 1e3 * (weighted**2).sum(axis=1)
        for _ in range(min(terms.shape[1] + 2, terms.any(axis=1).sum())):
            chosen.append(best := int(variance.round(6).argmax()))
            gain = doubt @ weighted[best] / np.sqrt(1 + variance[best])
            doubt -= np.outer(gain, gain)
            variance -= np.einsum("ij,j->i", weighted, gain) ** 2
            variance[best] = -1.0
        return np.union1d(chosen, np.flatnonzero(self._is_leap)).astype(np.int64)

    def predict(self, measured: Ints, changes: Floats) -> Floats:
        """By plan, the change in each figure: as measured, or else by a least-squares quadratic."""
        fit = np.linalg.lstsq(self._terms[measured], changes)[0]
        predicted: Floats = np.einsum("ij,jk->ik", self._terms, fit)
        predicted[measured] = changes
        return predicted


def _quadratic_terms(moves: Floats) -> Floats:
    pairs = combinations_with_replacement(moves.T, 2)
    return np.column_stack([moves, *(one * other for one, other in pairs)])
