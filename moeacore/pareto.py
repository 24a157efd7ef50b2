"""Computes dominance, fronts and crowding on minimised, finite objectives `f`, a row a design.

Wherever a `violation` is taken, dominance is constraint-domination: less violation wins, and
objectives decide only between feasible rows. A failed evaluation has infinite violation.
"""

import functools
import operator
from collections.abc import Sequence

import moocore
import numpy as np

from moeacore._base.arrays import Array, all_zero, every
from moeacore.geometry import row_blocks

__all__ = [
    "compare",
    "crowding",
    "dominance",
    "dominated_counts",
    "dominates",
    "dominator_counts",
    "feasible_first",
    "least_dominated",
    "nondominated",
    "ranks",
    "split",
]

# NumPy converts a Python number anew in each call, which takes as long as the arithmetic.
_ONE, _HALF, _TINY = np.array(1), np.array(0.5), np.array(5e-324)
_FLAT_OR_NOT = np.array([0.0, np.inf])


def ranks(f: Array, violation: Array | None = None) -> Array:
    """The front that each row lies in, from 0. Equal rows share a front."""
    if not len(f):
        return np.zeros(0, dtype=np.intc)
    if violation is None or all_zero(violation):
        # An array of flags spares moocore the work of making one.
        return moocore.pareto_rank(f, maximise=np.zeros(f.shape[1], dtype=bool))
    feasible = violation == 0
    result = np.empty(len(f), dtype=np.intc)
    result[feasible] = fronts = ranks(f[feasible])
    levels = np.unique(violation[~feasible], return_inverse=True)[1]
    result[~feasible] = fronts.max(initial=-1) + 1 + levels
    return result


def nondominated(f: Array, violation: Array | None = None) -> Array:
    """A mask of the rows that no other dominates. Equal rows are all kept."""
    if violation is None or all_zero(violation):
        return moocore.is_nondominated(f, keep_weakly=True)
    mask = violation == violation.min()
    if violation.min() == 0:
        mask[mask] = moocore.is_nondominated(f[mask], keep_weakly=True)
    return mask


def dominates(
    f: Array, other: Array, violation: Array | None = None, other_violation: Array | None = None
) -> Array:
    """Whether rows of `f` dominate rows of `other`, pair by pair, with NumPy's broadcasting."""
    no_worse, better = f[..., 0] <= other[..., 0], f[..., 0] < other[..., 0]
    for objective in range(1, f.shape[-1]):
        no_worse &= f[..., objective] <= other[..., objective]
        better |= f[..., objective] < other[..., objective]
    wins = no_worse & better
    if violation is None or other_violation is None:
        return wins
    if not (np.count_nonzero(violation) or np.count_nonzero(other_violation)):
        return wins
    return (violation < other_violation) | (wins & (violation == 0))


def compare(point: Sequence[float], columns: Array) -> tuple[Array, Array]:
    """Masks of the designs than which `point` is nowhere worse, and nowhere better.

    `columns` has a row for each objective. For one point, this is quicker than `dominates`.
    """
    no_worse, no_better = columns[0] >= point[0], columns[0] <= point[0]
    for objective in range(1, len(point)):
        column, value = columns[objective], point[objective]
        no_worse &= column >= value
        no_better &= column <= value
    return no_worse, no_better


def dominance(f: Array, violation: Array, rows: slice | Array = slice(None)) -> Array:
    """A matrix that is true at [i, j] where `rows[i]` dominates row j."""
    columns = np.asfortranarray(f)
    return dominates(columns[rows, None], columns[None], violation[rows, None], violation[None])


def dominator_counts(f: Array, violation: Array) -> Array:
    """How many rows dominate each row."""
    counts = np.zeros(len(f), dtype=np.intp)
    for rows in row_blocks(len(f), len(f)):
        counts += dominance(f, violation, rows).sum(axis=0)
    return counts


def dominated_counts(f: Array, violation: Array) -> Array:
    """How many rows each row dominates."""
    counts = np.zeros(len(f), dtype=np.intp)
    for rows in row_blocks(len(f), len(f)):
        counts[rows] = dominance(f, violation, rows).sum(axis=1)
    return counts


def least_dominated(f: Array, violation: Array, count: int) -> Array:
    """The `count` rows with the fewest dominators."""
    return dominator_counts(f, violation).argsort(kind="stable")[:count]


def crowding(f: Array, fronts: Array | None = None, ranges: Array | None = None) -> Array:
    """Deb's crowding distance of each row within its front, given the `ranks` as `fronts`.

    Gaps are divided by the objective's range in that front, or by fixed `ranges`. An objective
    that is constant in a front adds nothing there, not even at the ends.
    """
    count, objectives = f.shape
    if not count:
        return np.zeros(0)
    fronts = np.zeros(count, np.int64) if fronts is None else np.asarray(fronts, np.int64)
    columns = np.multiply(f.T, _HALF, order="C")  # halved so that no difference overflows
    sizes = np.bincount(fronts).tolist()
    lengths = np.array(list(filter(None, sizes)) * objectives)
    stops = np.add.accumulate(lengths)
    first, last = stops - lengths, stops - _ONE
    # All objectives lie end to end in one flat array, each sorted by front and then by value.
    places = _packed_order(columns, fronts, len(sizes) - 1)
    values = columns.take(places)
    rises = values[1:] >= values[:-1]
    rises[last[:-1]] = True
    if not every(rises):
        orders = [np.lexsort((column, fronts)) + n * count for n, column in enumerate(columns)]
        places = np.concatenate(orders)
        values = columns.take(places)
    spans = values[last] - values[first]
    ends = _FLAT_OR_NOT.take(spans.astype(bool))
    if ranges is not None:
        spans = (0.5 * np.asarray(ranges, dtype=float)).repeat(len(spans) // objectives)
    else:
        spans = np.maximum(spans, _TINY)  # where the span is 0, so are the gaps
    gaps = np.empty(len(values))
    np.subtract(values[2:], values[:-2], out=gaps[1:-1])
    gaps[first] = gaps[last] = ends
    gaps /= spans.repeat(lengths)
    values[places] = gaps
    return functools.reduce(operator.add, values.reshape(objectives, count))


def _packed_order(columns: Array, fronts: Array, highest: int) -> Array:
    """Flat indices in each row's stable order by front and value, unless values nearly tie.

    Front, value and index share one integer, because NumPy sorts integers many times faster
    than it finds a stable order. The value gives up its last bits to make room.
    """
    index_bits, front_bits = columns.size.bit_length(), highest.bit_length()
    bits = columns.view(np.int64)  # without a sign, floats are in the order of their bits
    if bits.item(bits.argmin()) < 0:
        bits = np.abs(columns - columns.min(axis=1, keepdims=True)).view(np.int64)
    keys = bits >> (index_bits + front_bits)
    keys |= fronts << (63 - front_bits - index_bits)
    flat = keys.ravel()
    flat <<= index_bits
    flat |= np.arange(len(flat))
    keys.sort(axis=1)
    flat &= (1 << index_bits) - 1
    return flat


def split(fronts: Array, size: int) -> tuple[Array, Array]:
    """The rows of the fronts that fit whole within `size`, and the rows of the next front."""
    whole = np.bincount(fronts).cumsum().searchsorted(size, side="right")
    return np.flatnonzero(fronts < whole), np.flatnonzero(fronts == whole)


def feasible_first(scores: Array, violation: Array) -> Array:
    """`scores` with infeasible rows moved behind all feasible ones, in order of violation.

    Scores that are all negative stay so, since proportional selection reads them as fitness.
    """
    infeasible = violation > 0
    if not infeasible.any():
        return scores
    result = np.array(scores, dtype=float)
    levels = np.unique(violation[infeasible], return_inverse=True)[1] + 1.0
    levels /= levels.max() + 1
    feasible = result[~infeasible]
    worst = feasible.max() if len(feasible) else -1.0
    room = -worst if worst < 0 else max(worst, np.ptp(feasible)) or 1.0
    result[infeasible] = worst + room * levels
    return result
