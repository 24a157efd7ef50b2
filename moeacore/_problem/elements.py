"""Lays out the values of constraints with a column for each element of an array."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from moeacore._base.arrays import Array


class Elements:
    """Gives each scalar constraint one column, and each element of an array one.

    The first row that has a constraint fixes its number of columns; until then it has one. An array
    of another length, or of more than `most` elements, counts by its worst element.
    """

    def __init__(self, names: Iterable[str], most: float = 500) -> None:
        self._most = most
        self._sizes = dict.fromkeys(names, 0)

    @property
    def sizes(self) -> Array:
        """Each constraint's number of columns."""
        return np.array([size or 1 for size in self._sizes.values()], dtype=np.intp)

    def values(self, g: Array, extras: Mapping[int, Any]) -> Array:
        """The columns for the constraints' values `g`, whose arrays are among the `extras` by row.

        What is unknown or not finite is NaN.
        """
        blocks = [g[:, :0]]
        for worst, name in zip(g.T, self._sizes, strict=True):
            arrays = {row: extra[name] for row, extra in extras.items() if name in extra}
            if not self._sizes[name] and len(known := np.flatnonzero(np.isfinite(worst))):
                size = np.size(arrays.get(known[0], 0))
                self._sizes[name] = size if 1 <= size <= self._most else 1
            blocks.append(block := worst[:, None].repeat(size := self._sizes[name] or 1, axis=1))
            for row, array in arrays.items() if size > 1 else ():
                if (elements := np.array(array, dtype=float)).size == size:
                    block[row] = elements.ravel()
        values = np.hstack(blocks)
        return np.where(np.isfinite(values), values, np.nan)

    def fix(self) -> None:
        """Keep one column for each constraint that no row has had so far."""
        self._sizes = dict(zip(self._sizes, self.sizes.tolist(), strict=True))
