"""Metrics of how evenly a front is spread."""

import attrs
import numpy as np

from moeacore import geometry
from moeacore.parts import Array, Metric


def _neighbour_gaps(front: Array, norm: int) -> Array:
    """Each point's distance to the nearest other one."""
    from scipy.spatial import KDTree

    gaps: Array = KDTree(front).query(front, k=2, p=norm)[0][:, 1]
    return gaps


@attrs.frozen
class Spacing(Metric):
    """The standard deviation of the city-block gaps between neighbours (Schott 1995)."""

    needs_reference = False

    def __call__(self, front: Array, reference: Array | None) -> float:
        return float(_neighbour_gaps(front, 1).std(ddof=1)) if len(front) > 1 else 0.0


@attrs.frozen
class Spread(Metric):
    """Deb's Δ: 0 for even gaps that reach the reference's ends (Deb et al. 2002).

    Beyond two objectives, gaps are those to the nearest neighbour (Zhou et al. 2006).
    """

    def __call__(self, front: Array, reference: Array | None) -> float:
        assert reference is not None
        if len(front) < 2:
            return 1.0
        if front.shape[1] == 2:
            front, reference = (points[np.lexsort(points.T[::-1])] for points in (front, reference))
            gaps = np.linalg.norm(np.diff(front, axis=0), axis=1)
            ends = np.linalg.norm(front[[0, -1]] - reference[[0, -1]], axis=1).sum()
        else:
            gaps = _neighbour_gaps(front, 2)
            ends = geometry.nearest_distances(reference[reference.argmax(axis=0)], front).sum()
        whole = ends + gaps.sum()
        return float((ends + np.abs(gaps - gaps.mean()).sum()) / whole) if whole else 0.0
