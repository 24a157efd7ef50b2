"""Building blocks that the smooth problems share: trusses, networks and rotated bowls."""

import numpy as np
from scipy.stats import ortho_group

import moeacore as mc


def problem(function, bounds, objectives, constraints=None, front=None):
    return mc.Problem(
        function,
        bounds=bounds,
        objectives=objectives,
        constraints=constraints,
        front=front,
        vectorized=True,
    )


def minimise(*names):
    return dict.fromkeys(names, "min")


def numbered(name, items):
    """The items by the names name1, name2 and so on."""
    return {f"{name}{n}": item for n, item in enumerate(items, 1)}


def incidence(arcs):
    """A matrix with a row for each node, which turns the flows on arcs into net inflows."""
    nodes = np.eye(np.max(arcs) + 1)
    return np.column_stack([nodes[head] - nodes[tail] for tail, head in arcs])


def plane_truss(nodes, bars, supports, loads, modulus):
    """The bars' lengths, and a function from their areas to displacements and stresses.

    The first `supports` nodes are pinned. Each load case is a dict of forces by node. The function
    gives arrays indexed by design, by free coordinate or by bar, and by load case.
    """
    ends = incidence(bars).T
    spans = ends @ np.array(nodes, dtype=float)
    lengths = np.linalg.norm(spans, axis=1)
    stretch = ends[:, supports:, None] * (spans / lengths[:, None])[:, None]
    stretch = stretch.reshape(len(bars), -1)
    free = range(supports, len(nodes))
    forces = np.column_stack([np.ravel([case.get(n, (0, 0)) for n in free]) for case in loads])
    stressing = modulus * stretch / lengths[:, None]

    def solve(areas):
        moves = np.linalg.solve((stretch.T * areas[:, None]) @ stressing, forces[None])
        return moves, stressing @ moves

    return lengths, solve


def rotated_bowls(size, count, condition, seed, shape=lambda height: height):
    """A problem of `count` quadratic bowls, whose heights pass through the rising `shape`.

    The bowls share rotated axes, and differ in their centres and curvatures, so the Pareto set is
    curved. The centres lie furthest apart along the flat axes. Every Pareto optimum minimises a
    weighted sum of the heights, which gives the front.
    """
    rng, turn = np.random.default_rng(seed), ortho_group.rvs(size, random_state=seed)
    spectrum = np.geomspace(1, condition, size)
    curvatures = spectrum * rng.uniform(0.5, 2, (count, size))
    centres = rng.normal(size=(count, size)) / spectrum**0.25
    centres *= 2 / np.abs(centres @ turn.T).max()
    curvatures /= (curvatures[0] * (centres[0] - centres[1]) ** 2).sum()
    middle = rng.uniform(-2, 2, size)

    def function(x):
        return shape((curvatures * (((x - middle) @ turn)[:, None] - centres) ** 2).sum(axis=2))

    def front():
        weights = np.random.default_rng(0).dirichlet(np.full(count, 0.7), 3000)
        weights = np.vstack([np.eye(count), weights])
        return function(middle + weights @ (curvatures * centres) / (weights @ curvatures) @ turn.T)

    return problem(function, [(-5, 5)] * size, count, front=front)
