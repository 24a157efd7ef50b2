"""The problems that the default algorithm is measured on. Every third is held out from tuning.

Two of those are not clean tests: `dtlz4` and `wfg7(objectives=8)` exposed fronts that lost a
dimension, and the guards against that were checked on them. `wfg7` showed descents taking too much.
"""

import numpy as np
from scipy.stats import ortho_group

import moeacore as mc


def _like(base, function, front, bounds=None):
    bounds = bounds or list(base.variables.values())
    return mc.Problem(
        function, bounds=bounds, objectives=len(base.objectives), vectorized=True, front=front
    )


def rotated(spec):
    """The variables turned about the centre of their box, and then cut off at its bounds."""
    base = mc.problem(spec)
    low, high = np.array([(v.low, v.high) for v in base.variables.values()]).T
    turn = ortho_group.rvs(len(low), random_state=1)

    def function(x):
        unit = ((x - low) / (high - low) - 0.5) @ turn + 0.5
        return base.function(low + unit.clip(0, 1) * (high - low))

    return _like(base, function, base.front())


def scaled(spec):
    """Variables and objectives whose units differ by up to a factor of a million."""
    base = mc.problem(spec)
    inner, outer = np.logspace(-3, 3, len(base.variables)), np.logspace(-3, 3, len(base.objectives))
    bounds = [(v.low * k, v.high * k) for v, k in zip(base.variables.values(), inner, strict=True)]
    return _like(
        base, lambda x: base.function((x / inner).clip(0, 1)) * outer, base.front() * outer, bounds
    )


def ellipsoid(is_rotated, variables=30, condition=10):
    """ZDT1's front behind an ellipsoid, whose axes are the variables or a rotation of them."""
    size = variables - 1
    turn = ortho_group.rvs(size, random_state=0) if is_rotated else np.eye(size)
    axes = turn * np.geomspace(1, condition, size)

    def function(x):
        g = 1 + (((x[:, 1:] - 0.3) @ axes) ** 2).mean(axis=1)
        return np.column_stack([x[:, 0], g - np.sqrt(x[:, 0] * g)])

    base = mc.problem("zdt1", variables=variables)
    return _like(base, function, base.front())


def rastrigin(z):
    z = 5 * z
    return (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).mean(axis=1) / 5


def ackley(z):
    z = 30 * z
    bowl, ripples = np.sqrt((z**2).mean(axis=1)), np.cos(2 * np.pi * z).mean(axis=1)
    return (20 + np.e - 20 * np.exp(-0.2 * bowl) - np.exp(ripples)) / 10


def griewank(z):
    z = 50 * z
    waves = np.cos(z / np.sqrt(np.arange(1, z.shape[1] + 1))).prod(axis=1)
    return 1 + (z**2).sum(axis=1) / 4000 - waves


def peaks(z):
    """Twenty hills of random height, place and shape, and the highest at the origin."""
    rng, size = np.random.default_rng(0), z.shape[1]
    centres = np.vstack([np.zeros(size), rng.uniform(-0.7, 0.7, (20, size))])
    heights, widths = np.append(1, rng.uniform(0.5, 0.9, 20)), rng.uniform(0.4, 1.2, (21, size))
    return 1 - (heights * np.exp(-(((z[:, None] - centres) / widths) ** 2).sum(axis=2))).max(axis=1)


LANDSCAPES = {shape.__name__: shape for shape in (rastrigin, ackley, griewank, peaks)}


def _placed(landscape, size, instance):
    """The landscape on the unit cube, turned at random and with its optimum off the centre."""
    turn = ortho_group.rvs(size, random_state=instance)
    optimum = np.random.default_rng(instance).uniform(0.25, 0.75, size)
    return lambda x: LANDSCAPES[landscape](2 * (x - optimum) @ turn)


def behind(landscape, variables=10):
    """ZDT1's front behind a rotated landscape with many peaks."""
    distance = _placed(landscape, variables - 1, 1)

    def function(x):
        g = 1 + distance(x[:, 1:])
        return np.column_stack([x[:, 0], g - np.sqrt(x[:, 0] * g)])

    base = mc.problem("zdt1", variables=variables)
    return _like(base, function, base.front())


def twin(landscape, variables=5):
    """Each objective is such a landscape, with a rotation and an optimum of its own."""
    both = [_placed(landscape, variables, instance) for instance in (2, 3)]
    return mc.Problem(
        lambda x: np.column_stack([objective(x) for objective in both]),
        bounds=[(0, 1)] * variables,
        objectives=2,
        vectorized=True,
    )


def stepped(spec, every):
    """Each `every`-th variable is a whole number from 0 to 20, which spans its range."""
    base = mc.problem(spec)
    low, high = np.array([(v.low, v.high) for v in base.variables.values()]).T
    is_whole = np.arange(len(low)) % every == every - 1
    bounds = [mc.Integer(0, 20) if whole else mc.Real(0, 20) for whole in is_whole]
    return _like(base, lambda x: base.function(low + x / 20 * (high - low)), None, bounds)


NAMES = [
    "zdt1", "zdt4", "zdt2", "zdt3", "kur", "zdt6", "wfg1(objectives=2)", "wfg9(objectives=2)",
    "pol", "dtlz1", "dtlz2", "dtlz4", "dtlz7", "dtlz6", "dtlz5",
    "wfg4", "wfg2", "wfg6", "wfg8", "wfg5", "wfg7",
    "dtlz2(objectives=5)", "dtlz1(objectives=5)", "dtlz7(objectives=5)",
    "wfg4(objectives=5)", "dtlz2(objectives=8)", "wfg7(objectives=8)",
    "rotated dtlz2", "rotated ellipsoid", "rotated kur", "scaled dtlz2", "tnk", "scaled zdt3",
    "water", "pymoo(osy)", "pymoo(welded_beam)", "pymoo(truss2d)", "pymoo(mw3)", "pymoo(carside)",
    "rotated rastrigin", "rotated ackley", "rotated griewank",
    "twin rastrigin", "rotated peaks", "twin ackley", "twin peaks", "mw6", "wfg9",
    "mw11", "knapsack", "mw12", "tsp", "integer wfg4", "knapsack(items=250,objectives=3)",
    "mixed kur", "mixed uf1", "mixed wfg6(objectives=2)",
]  # fmt: skip
HELD_OUT = NAMES[2::3]


def problem_named(name):
    if name == "rotated ellipsoid":
        return ellipsoid(True, 12, 30)
    change, _, spec = name.rpartition(" ")
    if spec in LANDSCAPES:
        return {"rotated": behind, "twin": twin}[change](spec)
    if change in ("integer", "mixed"):
        return stepped(spec, 1 if change == "integer" else 2)
    return {"": mc.problem, "rotated": rotated, "scaled": scaled}[change](spec)
