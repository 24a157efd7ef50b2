"""Solves a precheck's equalities: by the reals first, then by whole steps, and beside a repair.

Nothing is remembered from one batch to the next. A resumed run, which does not call the precheck
for its stored batches, therefore goes on exactly as an unbroken one.
"""

from collections.abc import Callable, Mapping

import numpy as np

from moea_equalities.cells import Cells
from moea_equalities.linear import Linear, nearest_moves, whole_moves
from moea_equalities.newton import Newton
from moea_equalities.system import System
from moeacore.parts import Array, Variable

_MOST_NUMBERS = 4_000_000  # in the probes or the Jacobians of the designs that are solved together
_MOST_REPAIRS = 10
_MOST_STEPPED_ROUNDS = 6


def solve_equalities(
    variables: Mapping[str, Variable],
    x: Array,
    values: Array,
    *,
    limits: Array,
    tolerance: float,
    precheck: Callable[[Array], Array],
    repair: Callable[[Array], Array] | None,
    active: Callable[[Array], Array],
) -> Array:
    """The nearest designs that meet the constraints; where none is found, the best attempt.

    Args:
        variables: Those of the problem.
        x: Rows of the design matrix that miss an equality.
        values: What the precheck gave for them, with a column for each element of each constraint.
        limits: The least and the greatest value for each column, which are equal for an equality.
        tolerance: By how much an equality may be missed.
        precheck: Gives the values for other rows, with NaN for those that it has not.
        repair: The problem's repair, which must have the last word on each design.
        active: Gives a mask of the cells whose variables are active.
    """
    cells, x, values = Cells(variables), x.copy(), values.copy()
    system = System(cells, precheck, limits, tolerance)
    rows, is_held = np.arange(len(x)), np.zeros(x.shape, dtype=bool)
    for _ in range(_MOST_REPAIRS if len(cells.columns) else 0):
        is_free = (active(x[rows]) & ~is_held[rows])[:, cells.columns]
        x[rows] = solved = _solved(system, x[rows], values[rows], is_free)
        if repair is None:
            break
        x[rows] = repair(solved)
        # What the repair has set, such as a rounded number, stays, and the others make up for it.
        # Only half of it is held at a time, so that some are left where the repair sets them all.
        counts = (is_changed := x[rows] != solved).cumsum(axis=1)
        is_held[rows] |= is_changed & (2 * counts <= counts[:, -1:] + 1)
        if len(rows := rows[is_changed.any(axis=1)]):
            values[rows] = precheck(x[rows])
        if not len(rows := rows[~system.is_solved(values[rows])]):
            break
    return x


def _solved(system: System, x: Array, values: Array, is_free: Array) -> Array:
    """One design's slopes are measured for all, which are then solved so many at a time."""
    first = slice(row := int(is_free.sum(axis=1).argmax()), row + 1)
    if not is_free.any():
        return x
    slopes = system.slopes(x[first], values[first], is_free[first])
    numbers = max(x.shape[1], values.shape[1]) * (x.shape[1] + values.shape[1])
    size = max(_MOST_NUMBERS // numbers, 1)
    chunks = (slice(start, start + size) for start in range(0, len(x), size))
    return np.vstack([_solved_from(system, x[c], values[c], is_free[c], slopes) for c in chunks])


def _solved_from(system: System, x: Array, values: Array, is_free: Array, shared: Array) -> Array:
    is_stepped = system.cells.is_stepped
    newton = Newton(system, x, values, is_free & ~is_stepped, shared)
    newton.solve()
    newton.slide(x)
    solved, x, values = newton.x, x.copy(), values.copy()
    rows = np.flatnonzero(~system.is_met(newton.values) & (is_free & is_stepped).any(axis=1))
    for attempt in range(_MOST_STEPPED_ROUNDS):
        if not len(rows):
            break
        free = is_free[rows]
        slopes = system.slopes(x[rows], values[rows], free) if attempt else shared * free[:, None]
        stepped = _stepped(system, x[rows], values[rows], free, slopes)
        newton = Newton(system, stepped, system.measure(stepped), free & ~is_stepped, slopes)
        newton.solve()
        is_usable = (np.isnan(newton.values) <= np.isnan(values[rows])).all(axis=1)
        goes_on = (stepped != x[rows]).any(axis=1) | (attempt == 0)
        usable = rows[is_usable]
        solved[usable] = x[usable] = newton.x[is_usable]
        values[usable] = newton.values[is_usable]
        rows = rows[goes_on & ~system.is_met(values[rows])]
    return solved


def _stepped(system: System, x: Array, values: Array, is_free: Array, slopes: Array) -> Array:
    """The designs with their stepped cells moved to where the reals can do the rest."""
    cells, points = system.cells, system.cells.points(x)
    least, most, stepped = -points * is_free, (1 - points) * is_free, cells.is_stepped
    moves = nearest_moves(system.linear(values, slopes), 0 * points, least, most, np.zeros(len(x)))
    slopes, low, high = system.linear(values, slopes, is_tolerant=True)
    ends = [slopes[..., ~stepped] * end[:, None, ~stepped] for end in (least, most)]
    low, high = low - np.maximum(*ends).sum(axis=2), high - np.minimum(*ends).sum(axis=2)
    moves[:, stepped] = whole_moves(
        Linear(slopes[..., stepped], low, high),
        moves[:, stepped],
        cells.steps[stepped],
        least[:, stepped],
        most[:, stepped],
    )
    return cells.moved(x, moves * stepped)
