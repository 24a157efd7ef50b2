"""Estimates a Hessian from secants: steps, and the changes in the slopes along them."""

import numpy as np

from moeacore.parts import Array

MOST_DENSE = 80
"""Up to this many genes the Hessian is a matrix. Beyond, time and memory stay linear in them."""
FLATTEST = 1e-6
"""The least curvature, where the slope is about 1."""
_MOST_LIMITED = 12  # secants, with many genes
_SEPARABLE_MISFIT = 0.3
_STIFF = 30  # times the median gene's curvature
_FLATTENING = 0.2  # along a secant that bends down


class Curvature:
    """A positive definite matrix: a diagonal, changed by BFGS updates."""

    def __init__(
        self, diagonal: Array, steps: Array | None = None, changes: Array | None = None
    ) -> None:
        """The secants come in order of trust, the most trusted first."""
        pairs = [] if steps is None or changes is None else list(zip(steps, changes, strict=True))
        self.root: Array | None = None
        """With few genes, a matrix whose product with its transpose is the inverse."""
        if len(diagonal) <= MOST_DENSE:
            self.root = _inverse_root(diagonal, pairs) if pairs else np.diag(diagonal**-0.5)
        else:
            self._diagonal = diagonal
            self._pairs = [(s, y) for s, y in pairs[:_MOST_LIMITED] if _bends_up(s, y)]

    @classmethod
    def from_secants(cls, steps: Array, changes: Array) -> "Curvature":
        """Where no secant says otherwise, the curvature is that along the first."""
        s, y = steps[:4], changes[:4]
        lengths = (s * s).sum(axis=0)
        has_moved = lengths > 1e-12 * lengths.max()
        # A few genes may be far stiffer than the rest, which must not be held back for them.
        stiffness = np.sqrt((y * y).sum(axis=0) / (lengths + 0.1 * np.median(lengths[has_moved])))
        is_stiff = stiffness > _STIFF * np.median(stiffness[has_moved])
        usual = max(abs(s[0] * ~is_stiff @ y[0]) / max(s[0] * ~is_stiff @ s[0], 1e-300), FLATTEST)
        diagonal = np.where(is_stiff, np.maximum(stiffness, usual), usual)
        # If the genes do not interact, a few secants tell the curvature along each.
        own = (s * y).sum(axis=0) / np.maximum(lengths, 1e-300)
        misfit = np.linalg.norm((y - own * s) * ~is_stiff)
        if len(s) > 1 and misfit < _SEPARABLE_MISFIT * np.linalg.norm(y * ~is_stiff):
            diagonal = np.where(has_moved & ~is_stiff, np.maximum(abs(own), 0.01 * usual), diagonal)
        return cls(diagonal, steps, changes)

    def inverse_times(self, rows: Array) -> Array:
        """With many genes, the inverse times each row, by the two loops of limited-memory BFGS."""
        shares = []
        for s, y in self._pairs:
            shares.append(rows @ s / (s @ y))
            rows = rows - np.outer(shares[-1], y)
        rows = rows / self._diagonal
        for (s, y), share in zip(self._pairs[::-1], shares[::-1], strict=True):
            rows = rows + np.outer(share - rows @ y / (s @ y), s)
        return rows


def _bends_up(step: Array, change: Array) -> bool:
    return bool(step @ change > max(1e-3 * (change @ change) ** 0.5, FLATTEST))


def _inverse_root(diagonal: Array, pairs: list[tuple[Array, Array]]) -> Array:
    """Update by BFGS, with the most trusted secant last, since the last one holds exactly."""
    b = np.diag(diagonal)
    for s, y in pairs[::-1]:
        if (had := s @ (bs := b @ s)) > 0:
            change = y if _bends_up(s, y) else _FLATTENING * bs
            b += change[:, None] * (change / (s @ change)) - bs[:, None] * (bs / had)
    values, axes = np.linalg.eigh(b)
    values = abs(values)
    return axes / np.sqrt(np.maximum(values, max(FLATTEST, 1e-11 * values.max())))
