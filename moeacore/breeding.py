"""Implements SBX and polynomial mutation for plugins, with rates that may differ by row.

The genes that will change are drawn first, and the powers are taken on those alone. The arrays are
small, so time goes by the number of NumPy calls; hence the work in place.
"""

import math

import numpy as np

from moeacore._base.arrays import Array
from moeacore._engine.genome import Genome

__all__ = [
    "draw_sites",
    "gene_mask",
    "other_rows",
    "polynomial",
    "polynomial_values",
    "simulated_binary",
    "simulated_binary_values",
]

# NumPy converts a Python number anew in each call, which takes as long as the arithmetic.
_HALF, _ONE, _TWO = np.array(0.5), np.array(1.0), np.array(2.0)


def draw_sites(rng: np.random.Generator, total: int, rate: float) -> Array:
    """Indices below `total`, in rising order, each taken independently with chance `rate`."""
    if total < 1000 or not 1e-12 < rate < 0.2:
        return (rng.random(total) < rate).nonzero()[0]
    # The gaps between rare sites are geometric, and far fewer than the places.
    count = int(total * rate + 4 * math.sqrt(total * rate)) + 2
    sites = np.add.accumulate(rng.geometric(rate, count))
    while sites[-1] <= total:
        sites = np.concatenate([sites, sites[-1] + rng.geometric(rate, count).cumsum()])
    return sites[: sites.searchsorted(total + 1)] - 1


def gene_mask(genome: Genome, rates: Array, rng: np.random.Generator) -> Array:
    """For each of `rates` a row of genes, each true with that chance; a permutation as a whole."""
    mask = rng.random((len(rates), genome.size)) < rates[:, None]
    for kind, columns, _ in genome.blocks:
        if kind == "permutation":
            mask[:, columns] = mask[:, columns[:1]]
    return mask


def other_rows(rng: np.random.Generator, own: Array, rows: int, count: int) -> Array:
    """For each of `own`, `count` random indices below `rows`, as `count` arrays.

    They differ from each other and from their own index, as far as there are enough rows.
    """
    taken = [own]
    for drawn in range(1, count + 1):
        picks = (rng.random(len(own)) * (rows - drawn if rows > drawn else rows)).astype(np.intp)
        if rows > drawn:
            for earlier in np.sort(taken, axis=0):
                picks += picks >= earlier  # steps over the indices that are taken
        taken.append(picks)
    return np.array(taken[1:])


def simulated_binary_values(
    small: Array,
    large: Array,
    lower: Array | float,
    upper: Array | float,
    eta: float | Array,
    u: Array,
) -> Array:
    """Bounded SBX for genes `small` < `large` and uniform `u`: the lower and the upper child."""
    gap = large - small
    work = np.empty((2, len(gap)))
    below, above = work[0], work[1]
    np.subtract(small, lower, out=below)
    np.subtract(upper, large, out=above)
    work += work
    for side in (below, above):  # NumPy takes longer to broadcast than to make two calls
        side += gap
        np.divide(gap, side, out=side)  # 1 / beta, which cannot overflow when the gap is tiny
    _make_alpha(work.ravel(), eta + 1)
    below *= u
    above *= u
    # Both branches of the source at once: alpha u up to 1, and 1 / (2 - alpha u) beyond.
    rising = np.minimum(work, _ONE)
    np.divide(rising, rising - work + _ONE, out=work)
    np.power(work, 1 / (eta + 1), out=work)
    below *= gap
    above *= gap
    middle = small + large
    np.subtract(middle, below, out=below)
    above += middle
    work *= _HALF
    np.maximum(below, lower, out=below)
    np.minimum(above, upper, out=above)
    return work


def simulated_binary(
    parents: Array,
    genome: Genome,
    rng: np.random.Generator,
    chances: Array,
    eta: float | Array,
    *,
    bounded: bool = True,
    exchange: bool = True,
) -> Array:
    """SBX on neighbouring rows. `chances` is, for each pair, the chance that a gene crosses.

    Unless `bounded`, the spread ignores the bounds and children are cut off at them. Without
    `exchange`, each child takes the value on its own parent's side.
    """
    size, pairs = genome.size, len(chances)
    children = np.array(parents, dtype=float, order="C")
    genes = children.ravel()
    mates = genes[size:]  # sites index the first row of a pair, and through this view the second
    is_drawn = np.zeros(children.shape, dtype=bool)
    is_drawn[: 2 * pairs : 2] = (rng.random(pairs * size) < chances.repeat(size)).reshape(-1, size)
    sites = (is_drawn.ravel()[:-size] & (genes[:-size] != mates)).nonzero()[0]
    one, other = genes[sites], mates[sites]
    lower, upper = genome.bounds_at(sites)
    uniform = rng.random(2 * len(sites))
    u, side = uniform[: len(sites)], uniform[len(sites) :]
    if isinstance(eta, np.ndarray):
        eta = eta.take(sites // (2 * size))
    small, large = np.minimum(one, other), np.maximum(one, other)
    if bounded:
        values = simulated_binary_values(small, large, lower, upper, eta, u)
    else:
        values = simulated_binary_values(small, large, -np.inf, np.inf, eta, u).clip(lower, upper)
    if "integer" in genome.kind_set:
        values = np.where(genome.whole.take(sites % size), np.rint(values) + 0.0, values)
    shift = (side < _HALF if exchange else one > other).astype(np.intp) * size
    genes[sites + shift] = values[0]
    genes[sites - shift + size] = values[1]
    return children


def polynomial_values(
    x: Array, lower: Array | float, upper: Array | float, eta: float | Array, u: Array
) -> Array:
    """Bounded polynomial mutation of genes `x` for uniform `u`, where `lower` < `upper`."""
    # Signed toward the bound that the gene moves to; then both branches have one form.
    signed = u + u - _ONE
    reach, off_centre = np.copysign(upper - lower, signed), np.abs(signed)
    behind = np.maximum((x - lower) / reach, (x - upper) / reach)  # the source's 1 - delta
    power = np.power(np.maximum(behind, 1e-40 ** (1 / (eta + 1))), eta + 1)  # underflow is slow
    root = (_ONE - off_centre + off_centre * power) ** (1 / (eta + 1))
    return np.minimum(np.maximum(x + (_ONE - root) * reach, lower), upper)


def polynomial(
    parents: Array,
    genome: Genome,
    rng: np.random.Generator,
    rate: float | Array,
    eta: float | Array,
    *,
    reach: float | None = None,
) -> Array:
    """Polynomial mutation. A mutated integer is rounded, and moves by at least one.

    With `reach`, steps of up to that share of the range ignore the bounds, and are cut off at them.
    """
    children = np.array(parents, dtype=float, order="C")
    if isinstance(rate, np.ndarray):
        sites = (rng.random(children.size) < rate.repeat(genome.size)).nonzero()[0]
    else:
        sites = draw_sites(rng, children.size, rate)
    if genome.has_pinned:
        sites = sites[genome.span.take(sites % genome.size) > 0]
    if not len(sites):
        return children
    genes = children.ravel()
    x, u = genes[sites], rng.random(len(sites))
    lower, upper = genome.bounds_at(sites)
    if isinstance(eta, np.ndarray):
        eta = eta.take(sites // genome.size)
    if reach is None:
        values = polynomial_values(x, lower, upper, eta, u)
    else:
        delta = np.copysign(1 - (2 * np.minimum(u, 1 - u)) ** (1 / (eta + 1)), u - 0.5)
        values = (x + delta * reach * (upper - lower)).clip(lower, upper)
    if "integer" in genome.kind_set:
        step = np.where(((u <= 0.5) & (x > lower)) | (x == upper), -1.0, 1.0)
        rounded = np.rint(values) + 0.0
        whole = np.where(rounded == x, x + step, rounded)
        values = np.where(genome.whole.take(sites % genome.size), whole, values)
    genes[sites] = values
    return children


def _make_alpha(bases: Array, exponent: float | Array) -> None:
    """Turn bases in [0, 1] into `2 - base ** exponent`. Powers that round away are not taken."""
    if isinstance(exponent, np.ndarray):
        exponent = np.resize(exponent, len(bases))
    near = (bases > 1e-16 ** (1 / exponent)).nonzero()[0]  # 2 - 1e-16 rounds to 2
    powers = np.power(bases[near], exponent[near] if isinstance(exponent, np.ndarray) else exponent)
    bases.fill(2.0)
    bases[near] = _TWO - powers
