"""The large-scale problems of Cheng, Jin, Olhofer and Sendhoff (2017).

The first M - 1 variables give the position on the front. The others give the distance from it:
they are tied to the first variable, and form M groups of five equal blocks each.
"""

from collections.abc import Callable

import numpy as np

import moeacore as mc
from moea_problems import building, dtlz, fronts
from moeacore.parts import Array, brief, check_count, limits

_BLOCKS = 5
Landscape = Callable[[Array], Array]


def _sphere(z: Array) -> Array:
    return (z * z).sum(axis=-1)


def _schwefel(z: Array) -> Array:
    return np.abs(z).max(axis=-1)


def _rosenbrock(z: Array) -> Array:
    return 100 * _sphere(z[..., :-1] ** 2 - z[..., 1:]) + _sphere(z[..., :-1] - 1)


def _rastrigin(z: Array) -> Array:
    return (z * z + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=-1)


def _griewank(z: Array) -> Array:
    return 1 + _sphere(z) / 4000 - np.cos(z / np.sqrt(np.arange(z.shape[-1]) + 1)).prod(axis=-1)


def _ackley(z: Array) -> Array:
    bowl, ripples = np.sqrt((z * z).mean(axis=-1)), np.cos(2 * np.pi * z).mean(axis=-1)
    return 20 - 20 * np.exp(-0.2 * bowl) + np.e - np.exp(ripples)


def _objectives(shape: str, position: Array, g: Array) -> Array:
    """The objectives, from the distance `g` that each group of variables gives."""
    if shape == "flat":
        return dtlz.products(position, 1 - position) * (1 + g)
    if shape == "spherical":
        return dtlz.on_sphere(position, g + np.pad(g[:, 1:], ((0, 0), (0, 1))))
    return dtlz.on_patches(position, 1 + g.sum(axis=1, keepdims=True))


def _group_shares(groups: int) -> Array:
    """Uneven shares of the variables, from the logistic map."""
    terms = [0.1]
    for _ in range(groups):
        terms.append(3.8 * terms[-1] * (1 - terms[-1]))
    return np.array(terms[1:]) / sum(terms[1:])


def _lsmop(shape: str, odd: Landscape, even: Landscape) -> Callable[..., mc.Problem]:
    def problem(
        objectives: int = 3, variables: int | None = None, shift: bool = True
    ) -> mc.Problem:
        count = check_count("objectives", objectives, 2, limits.OBJECTIVES)
        if not isinstance(shift, bool):
            raise mc.ConfigError(f"shift must be True or False, not {brief(shift)}.")
        shares, size = _group_shares(count), 100 * count if variables is None else variables
        least = count + int(_BLOCKS / shares.min())
        size = check_count("variables", size, least, limits.VARIABLES)
        ends = (shares * (size - count + 1) / _BLOCKS).astype(int).cumsum() * _BLOCKS
        places = np.arange(count, size + 1) / size
        slopes = 1 + (places if shape == "flat" else np.cos(places * np.pi / 2))
        # The shift fades as the first variable grows, which keeps the optima within the bounds.
        offsets = shift * np.random.default_rng(0).uniform(1, 9, len(places))

        def function(x: Array) -> Array:
            z = slopes * (x[:, count - 1 :] - offsets * (1 - x[:, :1])) - 10 * x[:, :1]
            g = np.empty((len(x), count))
            for number, group in enumerate(np.split(z, ends, axis=1)[:-1]):
                blocks = group.reshape(len(x), _BLOCKS, group.shape[1] // _BLOCKS)
                g[:, number] = (odd, even)[number % 2](blocks).sum(axis=1) / group.shape[1]
            return _objectives(shape, x[:, : count - 1], g)

        front = {"flat": fronts.simplex, "spherical": fronts.sphere}.get(shape, dtlz.patches_front)
        bounds = [(0, 1)] * (count - 1) + [(0, 10)] * len(places)
        return building.bounded(function, bounds, lambda: front(count), count)

    names = " and ".join(dict.fromkeys(part.__name__[1:].title() for part in (odd, even)))
    problem.__doc__ = (
        f"Hundreds of shifted variables: a {shape} front behind {names} (Cheng et al. 2017).\n\n"
        "By default it has 100 variables for each objective. shift=False gives the published "
        "problem, whose best designs start at the origin."
    )
    return problem


PROBLEMS = {
    "lsmop1": _lsmop("flat", _sphere, _sphere),
    "lsmop2": _lsmop("flat", _griewank, _schwefel),
    "lsmop3": _lsmop("flat", _rastrigin, _rosenbrock),
    "lsmop4": _lsmop("flat", _ackley, _griewank),
    "lsmop5": _lsmop("spherical", _sphere, _sphere),
    "lsmop6": _lsmop("spherical", _rosenbrock, _schwefel),
    "lsmop7": _lsmop("spherical", _ackley, _rosenbrock),
    "lsmop8": _lsmop("spherical", _griewank, _sphere),
    "lsmop9": _lsmop("broken", _sphere, _ackley),
}
