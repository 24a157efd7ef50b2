"""Finds designs whose value is a penalty, such as 1e10, that would flatten every scale."""

from collections.abc import Mapping

import numpy as np

from moea_toolkit.formats import shown
from moea_toolkit.wording import counted
from moeacore.comparing import penalties
from moeacore.parts import Array, signs_of


def penalised(f: Array, objectives: Mapping[str, str]) -> tuple[Array, str]:
    """A mask of such rows, never of all, and words for them. `f` is in the user's signs."""
    is_far = penalties(f * signs_of(objectives))
    rows = np.asarray(is_far.any(axis=1))
    if rows.all() or not rows.any():
        return np.zeros(len(f), dtype=bool), ""
    row, column = np.argwhere(is_far)[0]
    return rows, (
        f"{counted(int(rows.sum()), 'design')} with what looks like a penalty "
        f"({shown(list(objectives)[column])} = {shown(f[row, column])})"
    )
