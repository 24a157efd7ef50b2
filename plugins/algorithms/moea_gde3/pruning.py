"""Crowding distance that is kept up to date as rows are dropped."""

import heapq
import math

import attrs
import numpy as np

from moeacore import geometry
from moeacore.parts import Array, FrontTruncation, Run


class _Neighbours:
    """Each row's neighbours along each objective that varies, as doubly linked lists."""

    def __init__(self, f: Array) -> None:
        # For each objective: its values, and the rows before and after each, with -1 at the ends.
        self._chains = []
        for column in geometry.normalise(f).T:
            if column.any():
                order = column.argsort(kind="stable")
                before, after = np.full((2, len(f)), -1)
                before[order[1:]], after[order[:-1]] = order[:-1], order[1:]
                self._chains.append((column.tolist(), before.tolist(), after.tolist()))

    def crowding(self, row: int) -> float:
        """The crowding distance of a row among those that are left."""
        total = 0.0
        for values, before, after in self._chains:
            if before[row] < 0 or after[row] < 0:
                return math.inf
            total += values[after[row]] - values[before[row]]
        return total

    def drop(self, row: int) -> None:
        """Take a row out, so that its neighbours become each other's."""
        for _, before, after in self._chains:
            if before[row] >= 0:
                after[before[row]] = after[row]
            if after[row] >= 0:
                before[after[row]] = before[row]


@attrs.frozen
class Pruning(FrontTruncation):
    """GDE3's: drops the most crowded row one at a time (Kukkonen and Deb 2006)."""

    def thin(self, f: Array, count: int, run: Run) -> Array:
        neighbours = _Neighbours(f)
        heap = [(neighbours.crowding(row), row) for row in range(len(f))]
        heapq.heapify(heap)
        while len(heap) > count:
            known, row = heap[0]
            # Distances only grow, so an entry needs updating only when it comes to the top.
            if (current := neighbours.crowding(row)) > known:
                heapq.heapreplace(heap, (current, row))
            else:
                neighbours.drop(heapq.heappop(heap)[1])
        return np.sort([row for _, row in heap])
