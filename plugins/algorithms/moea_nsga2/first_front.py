"""Finds the first front of two objectives, and its crowding, from one sort."""

import numpy as np

from moeacore.parts import Array

_DOMINATED = -1.0


def least_crowded_in_front(f: Array, count: int) -> tuple[Array, Array]:
    """The `count` best rows of the first front, or all if it has fewer, with their scores."""
    distances, size = _crowding_in_front(np.ascontiguousarray(f, float))
    scores = 1.0 / (2.0 + distances)
    rows = scores.argsort(kind="stable")[: min(count, size)]
    return rows, scores[rows]


def _crowding_in_front(f: Array) -> tuple[Array, int]:
    """Each row's crowding distance in the first front or `_DOMINATED`, and the front's size."""
    # NumPy orders complex numbers by their real parts, and then by their imaginary parts.
    order = f.view(complex).ravel().argsort(kind="stable")
    swapped = f[:, ::-1].take(order, 0).view(complex).ravel()
    in_front = (swapped == np.minimum.accumulate(swapped)).nonzero()[0]
    rows, points = order[in_front], swapped[in_front].view(float)
    points *= 0.5  # so that no difference overflows
    second, first = points[::2], points[1::2]
    rising = second.argsort(kind="stable")  # not simply the reverse, as equal rows keep their order
    distances = np.empty(len(f))
    distances.fill(_DOMINATED)
    distances[rows] = _gaps(first)
    distances[rows[rising]] += _gaps(second[rising])
    return distances, len(rows)


def _gaps(values: Array) -> Array:
    """The distance between the neighbours of each sorted value, as a share of their range."""
    gaps = np.zeros(len(values))
    if span := values.item(-1) - values.item(0):
        np.subtract(values[2:], values[:-2], out=gaps[1:-1])
        gaps /= span
        gaps[0] = gaps[-1] = np.inf
    return gaps
