"""Compares medians over seeds, and leaves out the runs that cannot change the verdict."""

from math import inf

import numpy as np


def is_median_below(measure, limit, seeds):
    """Whether the median of `measure(seed)` is below that of `limit(seed)`, or below a number.

    It stops once that would hold even if all the remaining seeds went as badly as can be.
    """
    ours, theirs = [inf] * len(seeds), [-inf] * len(seeds)
    for place, seed in enumerate(seeds):
        ours[place], theirs[place] = measure(seed), limit(seed) if callable(limit) else limit
        if np.median(ours) < np.median(theirs):
            return True
    return False
