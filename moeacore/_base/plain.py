"""Turns any value, such as a NumPy array or a function, into types that JSON can hold."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np


def plain(value: Any, *, finite: bool = False) -> Any:
    """`value` in JSON's types; other objects become text. `finite` turns NaN and inf to None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if not finite or math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item, finite=finite) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, finite=finite) for item in value]
    return label(value)


def label(value: object) -> str:
    """Text for an object that is the same in every process, so without its address."""
    return str(getattr(value, "__name__", None) or re.sub(r" at 0x[0-9a-fA-F]+", "", str(value)))
