"""The smooth problems that are held out. Do not read or run them while tuning the default."""

import numpy as np
from scipy.stats import ortho_group
from smooth_models import incidence, minimise, numbered, plane_truss, problem, rotated_bowls

import moeacore as mc


def tower():
    """A braced mast of 25 bars with areas on a log scale, under wind and under a weight."""
    nodes = [(side * (2 - 0.25 * level), 3 * level) for level in range(6) for side in (-1, 1)]
    storey = [(0, 2), (1, 3), (0, 3), (1, 2), (2, 3)]
    bars = [(a + 2 * level, b + 2 * level) for level in range(5) for a, b in storey]
    loads = [dict.fromkeys(range(2, 12, 2), (20, 0)), {6: (0, -400), 10: (0, -250), 11: (0, -250)}]
    lengths, solve = plane_truss(nodes, bars, 2, loads, 21000)

    def function(x):
        moves, stresses = solve(x)
        return {
            "mass": 0.785 * x @ lengths,
            "sway": moves[:, 16, 0],
            "settling": -(moves[:, 17, 1] + moves[:, 19, 1]) / 2,
            "stress": stresses.reshape(len(x), -1),
        }

    areas, limits = [mc.Real(2, 100, log=True)] * 25, {"stress": [">= -14", "<= 20"]}
    return problem(function, areas, minimise("mass", "sway", "settling"), limits)


def rover():
    """Twelve speeds and turns bring a rover to a pose: their effort against a hazard's dose."""

    def function(x):
        speed, turn = x[:, :12], x[:, 12:]
        heading = turn.cumsum(axis=1)
        path = (speed * np.exp(1j * (heading - turn / 2))).cumsum(axis=1)
        return {
            "effort": (speed**2 + 4 * turn**2).sum(axis=1),
            "dose": (1 / (1 + np.abs(path - (2 + 4j)) ** 2 / 9)).sum(axis=1),
            "east": path[:, -1].real,
            "north": path[:, -1].imag,
            "heading": heading[:, -1],
        }

    pose = {"east": "== 8", "north": "== 4", "heading": "== 1"}
    return problem(
        function, [(0.1, 1.8)] * 12 + [(-0.6, 0.6)] * 12, minimise("effort", "dose"), pose
    )


def pipeline():
    """Gas flows through fourteen pipes, which leak more the more they carry."""
    arcs = [(0, 1), (0, 2), (0, 3), (1, 2), (3, 2), (1, 4), (2, 4), (2, 5), (3, 5), (3, 6)]
    arcs += [(4, 5), (6, 5), (0, 6), (1, 6)]
    balances, demand = incidence(arcs)[1:], np.array([20, 35, 15, 40, 60, 30])
    rng = np.random.default_rng(11)
    friction, fee, leak = rng.uniform([0.2, 100, 2e-4], [3, 900, 1e-3], (14, 3)).T

    def function(x):
        inflow = x @ balances.T - (leak * x**2) @ (balances.T > 0)
        return {"pumping": 1e-6 * x**3 @ friction, "fees": x @ fee, "balance": inflow - demand}

    return problem(function, [(0, 110)] * 14, minimise("pumping", "fees"), {"balance": "== 0"})


def shell():
    """A concave front, behind which the designs must lie on a sphere and on a saddle."""
    turn = ortho_group.rvs(9, random_state=12)

    def function(x):
        z = x @ turn
        detour = ((x[:, 3:] - 0.4 * x[:, :3].repeat(2, axis=1)) ** 2).sum(axis=1)
        sphere, saddle = (x**2).sum(axis=1), z[:, 0] + z[:, 1] * z[:, 2] - 0.3 * z[:, 3] ** 2
        return x[:, :3] + detour[:, None], np.column_stack([sphere, saddle])

    return problem(function, [(0, 2.5)] * 3 + [(-0.4, 0.7)] * 6, 3, ["== 4", "== 0.2"])


def canyon():
    """Two bowls in 48 variables, of condition 3,000, that are not quadratic."""
    return rotated_bowls(48, 2, 3e3, seed=13, shape=lambda h: (0.2 + h) ** 0.3 * [5e4, 0.02])


def reactors():
    """Four stirred tanks in series, in which the product decays: its yield against the cost."""

    def function(x):
        stay, heat = x[:, :4], x[:, 4:]
        making = stay * 2e-3 * np.exp(5000 * (1 / 340 - 1 / heat))
        decay = stay * 4e-4 * np.exp(9000 * (1 / 340 - 1 / heat))
        feed, product = 1.0, 0.0
        for made, lost in zip(making.T, decay.T, strict=True):
            feed = feed / (1 + made)
            product = (product + made * feed) / (1 + lost)
        cost = (900 * stay**0.6 + 6 * (heat - 290) ** 2).sum(axis=1)
        return {"yield": product, "cost": cost, "unreacted": feed, "jump": np.diff(heat, axis=1)}

    bounds = [mc.Real(10, 2e4, log=True)] * 4 + [(300, 400)] * 4
    limits = {"unreacted": "<= 0.5", "jump": [">= -6", "<= 6"]}
    return problem(function, bounds, {"yield": "max", "cost": "min"}, limits)


def envelope():
    """Insulation on five faces and windows in four, with a choice of wool and a number of panes."""
    # The conductivity (W/mK) and the price of a cubic metre.
    wools = {"glass": (0.04, 70), "foam": (0.025, 150), "aerogel": (0.015, 600)}
    faces, sun = np.array([60, 45, 60, 45, 110]), np.array([0.3, 0.7, 1.2, 0.6])

    def function(wool, panes, depth, glazed):
        conductivity, price = np.array([wools[each] for each in wool]).T
        windows = glazed * faces[:4]
        walls, glass = faces - np.c_[windows, np.zeros(len(glazed))], windows.sum(axis=1)
        loss = (walls / (0.5 + depth / conductivity[:, None])).sum(axis=1) + 5 * glass / panes**1.6
        return {
            "cost": (walls * depth * (price[:, None] + 300 * depth)).sum(axis=1)
            + 70 * panes * glass,
            "heating": 70 * loss - 40 * 0.85**panes * (windows @ sun),
            "daylight": 0.9**panes * (np.sqrt(windows) @ (1 + sun)),
            "floor": (12 - depth[:, 1] - depth[:, 3]) * (9 - depth[:, 0] - depth[:, 2]),
        }

    return mc.Problem(
        function,
        variables={
            "wool": mc.Choice(list(wools)),
            "panes": mc.Integer(1, 3),
            "depth": mc.Real(0.02, 0.4, size=5),
            "glazed": mc.Real(0.03, 0.6, size=4),
        },
        objectives=minimise("cost", "heating"),
        constraints={"daylight": ">= 15", "floor": ">= 100"},
        vectorized=True,
    )


def beams():
    """Eighteen beams dose a target evenly and spare three organs, with a fixed mean dose."""
    rng = np.random.default_rng(14)
    target, organs = rng.gamma(2, 0.5, (18, 24)), rng.gamma(0.5, 0.6, (3, 18, 8))
    organs *= rng.dirichlet(np.full(3, 0.6), 18).T[:, :, None]

    def function(x):
        dose, stray = x @ target, x @ organs
        return {
            "unevenness": dose.var(axis=1),
            **numbered("organ", (stray**4).mean(axis=2) ** 0.25),
            "mean": dose.mean(axis=1),
        }

    objectives = minimise("unevenness", "organ1", "organ2", "organ3")
    return problem(function, [(0, 10)] * 18, objectives, {"mean": "== 60"})


MAKERS = [tower, rover, pipeline, shell, canyon, reactors, envelope, beams]
