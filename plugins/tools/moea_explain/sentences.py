"""Phrases that the findings share, and the limit on how many findings a section has."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from moea_toolkit.formats import number
from moea_toolkit.wording import name_of, named, shortened

MOST_SENTENCES = 16


def span(low: float, high: float, word: str = "and") -> str:
    """Both ends of a range, with digits enough to tell them apart."""
    return f"{number(low, within=high - low)} {word} {number(high, within=high - low)}"


def label(value: Any) -> str:
    """An option or an item, short enough for a sentence."""
    return shortened(name_of(value) or '""', 60)


def among(count: int, total: int) -> str:
    if total == 1:
        return "in the best design"
    return f"in all {total:,} designs" if count == total else f"in {count:,} of {total:,} designs"


def designs(count: int, active: int, total: int) -> str:
    """A count among the `active` designs, those of a front of `total` that have the variable."""
    return among(count, active) + (" where it applies" if active < total else "")


def rounded_up(value: float) -> str:
    """A positive margin in two digits, never less than it is."""
    unit = 10.0 ** max(np.floor(np.log10(value)) - 1, -300)
    return number(np.ceil(value / unit * (1 - 1e-9)) * unit)


def capped(sentences: Sequence[tuple[str, str]], rest: str) -> list[str]:
    """Of sentences with their subjects, the first few. `rest` is said of the other subjects."""
    if len(sentences) <= MOST_SENTENCES:
        return [sentence for _, sentence in sentences]
    first, others = sentences[: MOST_SENTENCES - 1], sentences[MOST_SENTENCES - 1 :]
    return [*(sentence for _, sentence in first), f"{rest} {named([n for n, _ in others])}."]
