"""Tells apart the forms in which users give the settings and values of shares and subsets."""

from collections.abc import Sequence
from numbers import Number
from typing import Any

import numpy as np


def is_count(value: Any) -> bool:
    """Whether this is a number, given in place of a list of names or items."""
    return isinstance(value, Number) and not isinstance(value, bool)


def is_listing(value: Any) -> bool:
    """Whether this has several entries in order, as a list or an array has and text has not."""
    if isinstance(value, np.ndarray):
        return bool(value.ndim)
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)
