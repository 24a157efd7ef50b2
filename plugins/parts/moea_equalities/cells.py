"""Says which cells of a design may be moved, and measures them in units of their ranges."""

from collections.abc import Mapping

import numpy as np

import moeacore as mc
from moeacore.parts import Array, Variable


class Cells:
    """The movable cells of the design matrix, as the coordinates of a unit cube.

    These are the reals, on a log scale where they have one, and the numbers with steps. A variable
    on which another's condition depends is never moved.
    """

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        deciding = {name for variable in variables.values() for name in variable.when or ()}
        facts, start = [np.zeros((0, 5))], 0
        self._decoded: list[tuple[Variable, slice]] = []
        for name, variable in variables.items():
            place = slice(start, start := start + variable.width)
            if name not in deciding and (step := _step(variable)) is not None:
                is_log = getattr(variable, "log", False) and not step
                own = np.arange(place.start, place.stop), *variable.bounds(), step, is_log
                facts.append(np.column_stack(np.broadcast_arrays(*own)))
                if not variable.is_basic and (step or not isinstance(variable, mc.Real)):
                    self._decoded.append((variable, place))
        table = np.vstack(facts)
        columns, self._low, high, self._step, logs = table[table[:, 2] > table[:, 1]].T
        self.columns, self._is_log = columns.astype(np.intp), logs > 0
        self.is_stepped = self._step > 0
        steps = np.floor((high - self._low) / np.where(self.is_stepped, self._step, np.inf) + 1e-9)
        self._high = np.where(self.is_stepped, self._low + steps * self._step, high)
        self._origin = self._scaled(self._low)
        self._span = np.maximum(self._scaled(self._high) - self._origin, 1e-300)
        self.steps = self._step / self._span
        """The length of each coordinate's step, or 0 if it has none."""
        sums = [
            self._span * ((self.columns >= place.start) & (self.columns < place.stop))
            for variable, place in self._decoded
            if variable.fixed_sum is not None
        ]
        self.sums = np.array(sums).reshape(len(sums), len(columns))
        """A row of weights for each sum that no move may change, as that of `Shares`."""
        self.are_coupled = any(variable.kind == "real" for variable, _ in self._decoded)
        """Whether moving one real coordinate may move others."""

    def points(self, x: Array) -> Array:
        """The coordinates of these designs."""
        return (self._scaled(x[:, self.columns]) - self._origin) / self._span

    def moved(self, x: Array, moves: Array) -> Array:
        """The valid designs nearest to `x` after these moves. Other cells stay as they are."""
        before, ends = x[:, self.columns], self.points(x) + moves
        cells = before + moves * self._span
        logs, steps = self._is_log, self._step[self.is_stepped]
        cells[:, logs] = before[:, logs] * np.exp((moves * self._span)[:, logs])
        if len(steps):
            low = self._low[self.is_stepped]
            cells[:, self.is_stepped] = (
                low + np.rint((cells[:, self.is_stepped] - low) / steps) * steps
            )
        # A move onto a bound ends exactly there, so that a share of none is not one of 1e-17.
        cells = np.where(ends < 1e-15, self._low, np.where(ends > 1 - 1e-15, self._high, cells))
        moved = x.copy()
        moved[:, self.columns] = np.where(moves == 0, before, cells.clip(self._low, self._high))
        for variable, place in self._decoded:
            if (rows := (moved[:, place] != x[:, place]).any(axis=1)).any():
                moved[rows, place] = variable.decode(variable.encode(moved[rows, place]))
        return moved

    def _scaled(self, cells: Array) -> Array:
        return np.log(cells, out=np.array(cells), where=self._is_log)


def _step(variable: Variable) -> float | None:
    """The distance between a variable's values: 0 for reals, and None if they are no numbers."""
    if isinstance(variable, mc.Real | mc.Integer | mc.Binary):
        return getattr(variable, "step", None) or float(variable.kind != "real")
    return 0.0 if variable.is_numeric and variable.kind == "real" else None
