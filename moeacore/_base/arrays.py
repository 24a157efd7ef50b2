"""The type alias for NumPy arrays, and a quick test that a mask is true throughout."""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, Any]
"""A NumPy array of any shape and type."""


def every(mask: Array) -> bool:
    """`mask.all()`, without the microseconds that a reduction takes to set up."""
    return b"\0" not in mask.tobytes()


def all_zero(values: Array) -> bool:
    """`not values.any()`, and as quick as `every`."""
    return not len(values.nonzero()[0])
