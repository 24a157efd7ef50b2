"""ε-dominance: objective space is cut into boxes, and a non-dominated box keeps one point."""

import functools
import math
import operator

import numpy as np

from moeacore import pareto
from moeacore._base.arrays import Array
from moeacore._engine.population import Population

__all__ = ["BoxArchive", "box_winners", "default_epsilon"]

_BOXES_ON_A_FRONT = 130
_MOST_BOXES_NOTED = 20_000


def default_epsilon(front: Array) -> Array:
    """Box sides from a front's range, such that a flat front would meet about 130 boxes."""
    objectives, divisions = max(front.shape[1], 2), 2
    while math.comb(divisions + objectives - 1, divisions) < _BOXES_ON_A_FRONT:
        divisions += 1
    span = (front.max(axis=0) * 0.5 - front.min(axis=0) * 0.5) / divisions * 2
    return np.maximum(span, np.maximum(np.abs(front).max(axis=0) * 1e-12, 1e-150))


def _placed(f: Array, epsilon: Array) -> tuple[Array, Array]:
    """Each row's box, and its squared distance to the box's best corner in units of ε."""
    with np.errstate(over="ignore"):
        scaled = np.minimum(np.maximum(f / epsilon, -1e300), 1e300)
    boxes = np.floor(scaled)
    scaled -= boxes
    return boxes, functools.reduce(operator.add, (scaled * scaled).T)


def _placed_alone(f: list[float], epsilon: list[float]) -> tuple[tuple[float, ...], float]:
    """`_placed` for one row, for which Python's arithmetic is quicker and rounds alike."""
    box, offset = [], 0.0
    for value, side in zip(f, epsilon, strict=True):
        scaled = min(max(value / side, -1e300), 1e300)
        box.append(corner := scaled // 1.0)
        offset += (scaled - corner) * (scaled - corner)
    return tuple(box), offset


def box_winners(f: Array, violation: Array, epsilon: Array) -> tuple[Array, Array]:
    """The rows that are nearest to the corner of their box, and the front of each one's box.

    A row that dominates another in its box is also nearer to the corner. Ties go to the first.
    """
    boxes, offsets = _placed(f, epsilon)
    order = np.lexsort((offsets, violation, *boxes.T))
    is_first = np.ones(len(f), dtype=bool)
    is_first[1:] = (boxes[order[1:]] != boxes[order[:-1]]).any(axis=1)
    rows = np.sort(order[is_first])
    return rows, pareto.ranks(boxes[rows], violation[rows])


class BoxArchive:
    """Keeps the winner of each non-dominated box, or the least violating row if none is feasible.

    Without a fixed `epsilon`, the boxes follow the range of the front.
    """

    population: Population
    """The rows that it holds."""

    def __init__(self, first: Population, epsilon: Array | None) -> None:
        self._adapts = epsilon is None
        self.epsilon = default_epsilon(first.front().f) if epsilon is None else epsilon
        """The size of a box in each objective."""
        self._keep(first)

    def add(self, children: Population) -> None:
        """Offer new rows, which enter if they win a box that no other dominates."""
        least = self.population.violation[0]
        if len(children) > 4 or (least and (children.violation < least).any()):
            self._keep(self.population.join(children))
        elif not least:
            self._insert(children)

    def adapt(self, population: Population) -> None:
        """Resize the boxes if the front of the archive and `population` has changed in range."""
        if not self._adapts:
            return
        both = self.population.join(population)
        epsilon = default_epsilon(both.front().f)
        # New boxes cost the archive some members, so small changes are let pass.
        if (np.abs(np.log(epsilon) - np.log(self.epsilon)) > math.log(1.25)).any():
            self.epsilon = epsilon
            self._keep(both)

    def _keep(self, candidates: Population) -> None:
        rows, fronts = box_winners(candidates.f, candidates.violation, self.epsilon)
        rows = rows[fronts == 0]
        self.population = candidates.take(rows[:1] if candidates.violation[rows[0]] else rows)
        boxes, self._offsets = _placed(self.population.f, self.epsilon)
        self._boxes = np.ascontiguousarray(boxes.T)
        self._sides = np.broadcast_to(self.epsilon, len(self._boxes)).tolist()
        # For the boxes that `_insert` knows, how near its corner a row must be to have a chance.
        self._to_beat: dict[tuple[float, ...], float] = {}

    def _insert(self, children: Population) -> None:
        """Offer a few rows in turn to a feasible archive, which is quicker than sorting it anew."""
        if not 0 < len(self._to_beat) < _MOST_BOXES_NOTED:
            members = map(tuple, self._boxes.T.tolist())
            self._to_beat = dict(zip(members, self._offsets.tolist(), strict=True))
        for row, f in enumerate(children.f.tolist()):
            box, offset = _placed_alone(f, self._sides)
            if children.violation.item(row) or offset >= self._to_beat.get(box, math.inf):
                continue
            is_beaten, is_no_worse = pareto.compare(box, self._boxes)
            if np.count_nonzero(is_no_worse > is_beaten):
                self._to_beat[box] = 0.0  # a dominated box stays so
                continue
            self._to_beat[box] = offset
            stays = (~is_beaten).nonzero()[0]
            rows = np.concatenate([stays, [len(self._offsets) + row]])
            self.population = self.population.join(children).take(rows)
            self._boxes = np.concatenate([self._boxes.take(stays, 1), np.array(box)[:, None]], 1)
            self._offsets = np.concatenate([self._offsets[stays], [offset]])
