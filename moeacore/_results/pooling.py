"""This module makes a run's earlier fronts comparable with its final one.

A snapshot is the front of the population at some moment. Some runs choose their final front from
all evaluations instead, so their convergence curve would jump at its end unless the snapshots were
chosen in the same way.
"""

from collections.abc import Sequence

import moocore
import numpy as np

from moeacore import geometry, pareto
from moeacore._base.arrays import Array
from moeacore._results.records import SNAPSHOT_ROWS, Snapshot

_MOST_EXACT_OBJECTIVES = 3
_MARGIN = 1.1


def pooled(
    snapshots: Sequence[Snapshot], signs: Array, size: int, found: tuple[Array, Array]
) -> list[Snapshot]:
    """Replace each snapshot by the best `size` rows of all that was known at its moment.

    `found` holds the minimised objectives of further feasible rows, and for each row, in rising
    order, how many evaluations had been made when it was found.
    """
    ends = found[1].searchsorted([snapshot.evaluations for snapshot in snapshots], "right")
    pools, front = [], np.zeros((0, len(signs)))
    for snapshot, newer in zip(snapshots, np.split(found[0], ends), strict=False):
        both = np.vstack([snapshot.f * signs, front, newer])
        front, rows = np.unique(both, axis=0, return_index=True)
        is_first = pareto.nondominated(front)
        front, own = front[is_first], np.flatnonzero(rows[is_first] < len(snapshot.f))
        if len(front) > (most := max(min(size, SNAPSHOT_ROWS), len(own), 1)):
            front = front[_best(front, own, most)]
        pools.append(Snapshot(snapshot.evaluations, front * signs))
    return pools


def _best(front: Array, own: Array, size: int) -> Array:
    """Return the indices of the `size` rows to keep. `own` are those of the population's rows.

    Up to three objectives, rows that add the least hypervolume go. Beyond that it would cost too
    much, so the population's rows stay, with the rows that lie farthest from them.
    """
    objectives = front.shape[1]
    # Scale by the population, since the other rows may be far worse in most objectives.
    unit = geometry.normalise(front, front[own] if len(own) > 2 * objectives else None)
    if objectives > _MOST_EXACT_OBJECTIVES:
        return geometry.farthest_points(unit, size, own if len(own) else np.arange(1))
    rows = np.arange(len(front))
    while (surplus := len(rows) - size) > 0:
        points = np.minimum(unit[rows], 2.0)
        contributions = moocore.hv_contributions(points, ref=np.full(objectives, _MARGIN))
        least = contributions.argsort(kind="stable")[: -(-surplus // 2)]
        # Of two close neighbours drop only the lesser, since the other then adds much more.
        apart = geometry.squared_distances(points[least], points)
        apart[np.arange(len(least)), least] = np.inf
        rows = np.delete(rows, least[contributions[apart.argmin(axis=1)] >= contributions[least]])
    return rows
