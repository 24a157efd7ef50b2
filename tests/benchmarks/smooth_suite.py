"""Smooth problems of the kinds that engineers have. A third are held out from tuning.

The models and their numbers are made up, with typical magnitudes. Fronts are kept in the folder
that MOEA_BENCH_CACHE names, or else in the temporary one. Delete them when a problem or the
script changes.
"""

import functools
import os
import tempfile
from pathlib import Path

import gradient_script
import moocore
import numpy as np
import smooth_held_out
from scipy.stats import ortho_group
from smooth_models import incidence, minimise, numbered, plane_truss, problem, rotated_bowls
from smooth_reference import computed_front

import moeacore as mc


def flows():
    """Eight flows under three linear balances, with two linear costs."""
    arcs = [(0, 1), (0, 2), (0, 3), (1, 2), (2, 3), (1, 3), (2, 1), (3, 2)]
    balances = incidence(arcs)[1:]
    prices = np.array([[2, 6, 9, 1, 2, 3, 1.5, 1], [9, 4, 1, 2, 1, 3, 1, 1.5]])

    def function(x):
        return x @ prices.T, x @ balances.T

    capacities = [60, 45, 50, 30, 25, 20, 25, 30]
    return problem(function, [(0, most) for most in capacities], 2, ["== 20", "== 25", "== 30"])


def truss():
    """A cantilever of ten bars, in SI units. The stresses come as one array."""
    nodes = [(0, 0), (0, 3), (3, 0), (3, 3), (6, 0), (6, 3)]
    bars = [(0, 2), (1, 3), (2, 4), (3, 5), (2, 3), (4, 5), (0, 3), (1, 2), (2, 5), (3, 4)]
    lengths, solve = plane_truss(nodes, bars, 2, [{2: (0, -2e5), 4: (0, -2e5)}], 2.1e11)

    def function(x):
        moves, stresses = solve(x)
        return {"mass": 7850 * x @ lengths, "sag": -moves[:, 5, 0], "stress": stresses[..., 0]}

    limits = {"stress": [">= -1.2e8", "<= 1.6e8"]}
    return problem(function, [(1e-4, 1.2e-2)] * 10, minimise("mass", "sag"), limits)


def cantilever():
    """Ten steps with a width and a height each, under twenty limits on stress and slenderness."""
    reach = np.linspace(5000, 0, 11)
    bending = -np.diff(reach**3) * 5e4 / (3 * 2e5)

    def function(x):
        width, height = x[:, :10], x[:, 10:]
        volume, sag = 500 * (width * height).sum(axis=1), 12 / (width * height**3) @ bending
        stress = 6 * 5e4 * reach[:-1] / (width * height**2)
        return np.column_stack([volume, sag]), np.hstack([stress - 140, height - 15 * width])

    return problem(function, [(10, 80)] * 10 + [(100, 750)] * 10, 2, 20)


def dispatch():
    """Fourteen generators meet a demand and the quadratic losses of the grid: cost and emission."""
    rng = np.random.default_rng(1)
    most, price = rng.uniform(120, 450, 14), rng.uniform(18, 42, 14)
    dirt = (50 - price) / 30 * rng.uniform(0.6, 1.4, 14)
    coupling = rng.normal(size=(14, 14))
    losses = 1e-5 * (coupling @ coupling.T / 7 + 1)

    def function(x):
        load = x / most
        return {
            "cost": (x * (1 + 0.4 * load)) @ price,
            "emission": (x * (0.8 + 0.05 * np.exp(2.5 * load))) @ dirt,
            "delivered": x.sum(axis=1) - (x @ losses * x).sum(axis=1),
        }

    bounds = [(0.15 * each, each) for each in most]
    return problem(function, bounds, minimise("cost", "emission"), {"delivered": "== 2200"})


def pendulum():
    """Twenty torques swing a pendulum to rest at two radians: their effort against the time."""

    def function(x):
        step, angle, speed = x[:, 20] / 20, 0.0, 0.0
        for torque in x.T[:20]:
            speed = speed + step * (torque - np.sin(angle) - 0.1 * speed)
            angle = angle + step * speed
        effort = step * (x[:, :20] ** 2).sum(axis=1)
        return {"effort": effort, "time": x[:, 20], "angle": angle, "speed": speed}

    ends = {"angle": "== 2", "speed": "== 0"}
    return problem(function, [(-3, 3)] * 20 + [(1, 4)], minimise("effort", "time"), ends)


def wide_bowls():
    """Two quadratic bowls in 40 variables, of condition 100."""
    return rotated_bowls(40, 2, 1e2, seed=1)


def narrow_bowls():
    """Two bowls of condition a million, which flatten far out and so make a concave front."""
    return rotated_bowls(10, 2, 1e6, seed=2, shape=lambda height: np.log1p(40 * height))


def valleys():
    """Two of Rosenbrock's valleys with one floor, whose lowest points lie apart."""

    def function(x):
        walls = 100 * ((x[:, 1:] - x[:, :-1] ** 2) ** 2).sum(axis=1)
        return walls[:, None] + ((x[:, :, None] - [1, 0.2]) ** 2).sum(axis=1)

    return problem(function, [(-1, 2)] * 12, 2)


def shaft():
    """A hollow shaft of six sections, with a choice of alloy and a number of bearings."""
    # The shear modulus (MPa), the strength in shear (MPa), and the price of a cubic centimetre.
    alloys = {"mild": (79e3, 70, 0.010), "tempered": (78e3, 170, 0.016), "light": (27e3, 80, 0.008)}
    torques = np.linspace(3e6, 0.8e6, 6)

    def function(alloy, bearings, outer, bore):
        modulus, strength, price = np.array([alloys[each] for each in alloy]).T
        polar = np.pi / 32 * outer**4 * (1 - bore**4)
        area = np.pi / 4 * outer**2 * (1 - bore**2)
        machining = 0.1 * (outer * bore**2 / (1 - bore)).mean(axis=1)
        twist = 500 * (torques / polar).sum(axis=1) / modulus
        whirl = np.sqrt(modulus * polar.mean(axis=1) / area.mean(axis=1)) * (bearings - 1) ** 2
        return {
            "cost": 0.5 * price * area.sum(axis=1) + machining + 9 * bearings,
            "twist": twist,
            "windup": twist,
            "whirl": whirl,
            **numbered("load", (torques * outer / 2 / polar).T / strength),
        }

    return mc.Problem(
        function,
        variables={
            "alloy": mc.Choice(list(alloys)),
            "bearings": mc.Integer(2, 5),
            "outer": mc.Real(25, 100, size=6),
            "bore": mc.Real(0, 0.9, size=6),
        },
        objectives=minimise("cost", "twist"),
        constraints={"windup": "<= 0.1", "whirl": ">= 28000", **numbered("load", ["<= 1"] * 6)},
        vectorized=True,
    )


def portfolio():
    """Thirty holdings that sum to one: the return, which is maximised, the risk and the carbon."""
    rng = np.random.default_rng(2)
    exposure, own = rng.normal(0.06, 0.06, (30, 4)), rng.uniform(0.1, 0.3, 30)
    covariance = exposure @ exposure.T + np.diag(own**2)
    returns = 0.3 * np.sqrt(covariance.diagonal()) + rng.normal(0, 0.015, 30)
    carbon = rng.uniform(20, 200, 30) + 1500 * returns

    def function(x):
        risk = np.sqrt((x @ covariance * x).sum(axis=1))
        return {"return": x @ returns, "risk": risk, "carbon": x @ carbon, "total": x.sum(axis=1)}

    objectives = {"return": "max", "risk": "min", "carbon": "min"}
    return problem(function, [(0, 0.2)] * 30, objectives, {"total": "== 1"})


def roads():
    """Traffic crosses a congested grid of nine junctions. The balances come as one array."""
    arcs = [(n, n + 1) for n in range(9) if n % 3 < 2] + [(n, n + 3) for n in range(6)]
    arcs += [(0, 4), (1, 5), (3, 7), (4, 8), (2, 4), (6, 4)]
    balances, arriving = incidence(arcs)[1:], np.array([0, 1, 0, 0, 0, 1, 0, 8])
    rng = np.random.default_rng(3)
    minutes, capacity, toll, homes = rng.uniform([2, 3, 0, 0.2], [9, 6, 5, 3], (18, 4)).T

    def function(x):
        return {
            "time": (x * (1 + 0.15 * (x / capacity) ** 4)) @ minutes,
            "toll": x @ toll,
            "noise": (x + 0.1 * x**2) @ homes,
            "balance": x @ balances.T - arriving,
        }

    return problem(function, [(0, 7)] * 18, minimise("time", "toll", "noise"), {"balance": "== 0"})


def amplifier():
    """Three stages in SI units, each with a current, a width and a load on a log scale."""

    def function(x):
        current, width, load = x[:, :3], x[:, 3:6], x[:, 6:]
        slope = current / (0.02 + np.sqrt(4e-4 + 0.02 * current / width))
        gains = slope / (1 / load + 0.1 * current)
        lags = load * (2e-9 * width + 4e-9 * np.roll(width, -1, axis=1) + [5e-14, 5e-14, 1e-12])
        hiss = 1.66e-20 * (0.7 / slope + 1 / (slope**2 * load))
        referred = hiss[:, 0] + (hiss[:, 1] + hiss[:, 2] / gains[:, 1] ** 2) / gains[:, 0] ** 2
        return {
            "power": 3.3 * current.sum(axis=1),
            "bandwidth": 1 / (2 * np.pi * np.linalg.norm(lags, axis=1)),
            "gain": 20 * np.log10(gains).sum(axis=1),
            "noise": np.sqrt(referred),
            "floor": gains.prod(axis=1),
            **numbered("drop", (current * load).T),
        }

    ranges = [(1e-5, 5e-3), (1e-6, 1e-3), (2e2, 1e5)]
    bounds = [mc.Real(*ends, log=True) for ends in ranges for _ in range(3)]
    limits = {"noise": "<= 4e-9", "floor": ">= 100", **numbered("drop", ["<= 1.5"] * 3)}
    return problem(function, bounds, {"power": "min", "bandwidth": "max", "gain": "max"}, limits)


def dome():
    """A concave front in 60 variables, of which 58 must follow the other two along curves."""
    rng, turn = np.random.default_rng(4), ortho_group.rvs(58, random_state=4)
    axes, pace = turn * np.geomspace(1, 10, 58), rng.uniform(-2, 2, (2, 58))

    def optimum(place):
        return 0.5 + 0.3 * np.sin(place @ pace + np.arange(58))

    def function(x):
        radius = 1 + (((x[:, 2:] - optimum(x[:, :2])) @ axes) ** 2).mean(axis=1)
        up, around = np.pi / 2 * x[:, :2].T
        ray = [np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)]
        return (radius * ray).T

    def front():
        place = np.mgrid[0:1:60j, 0:1:60j].reshape(2, -1).T
        return function(np.hstack([place, optimum(place)]))

    return problem(function, [(0, 1)] * 60, 3, front=front)


def funnels():
    """Three bowls of condition 10,000 that become cones, in units a million apart."""
    return rotated_bowls(
        15, 3, 1e4, seed=5, shape=lambda height: np.sqrt(0.05 + height) * [1e-3, 1, 1e3]
    )


def blend():
    """Twelve stocks make 100 tonnes of fuel of a given viscosity, which blends by its logarithm."""
    rng = np.random.default_rng(6)
    lows, highs = [40, 0.1, 80, 5, 0.5, 0.72], [90, 2, 105, 45, 2.5, 0.9]
    price, sulphur, octane, aromatics, thickness, density = rng.uniform(lows, highs, (12, 6)).T
    synergy = rng.normal(0, 2, (12, 12))

    def function(x):
        share = x / 100
        return {
            "cost": x @ (price + 1.5 * (octane - 80) - 10 * sulphur),
            "sulphur": share @ sulphur,
            "octane": share @ octane + (share @ synergy * share).sum(axis=1),
            "soot": (share @ aromatics) ** 1.5,
            "tonnes": x.sum(axis=1),
            "viscosity": np.exp(share @ thickness),
            "density": share @ density,
        }

    objectives = {"cost": "min", "sulphur": "min", "octane": "max", "soot": "min"}
    rules = {"tonnes": "== 100", "viscosity": "== 4.5", "density": [">= 0.78", "<= 0.83"]}
    return problem(function, [(0, 40)] * 12, objectives, rules)


def tank():
    """A stirred tank with a cooling coil, in five variables and four objectives."""

    def function(x):
        diameter, height, stirring, heat, feed = x.T
        volume = np.pi / 4 * diameter**2 * height
        rate = 4 * np.exp(6000 * (1 / 350 - 1 / heat)) * stirring / (1 + stirring)
        turnover = rate * volume / feed
        conversion = turnover / (1 + turnover)
        power = 2 * stirring**3 * (diameter / 2) ** 5
        return {
            "output": feed * conversion,
            "waste": 1 - conversion + 0.08 * conversion * np.exp((heat - 350) / 25),
            "capital": 30 * (diameter * height + diameter**2 / 2) ** 0.8 + 5 * np.sqrt(power),
            "energy": power + 0.05 * feed * (heat - 300),
            "cooling": feed * conversion / (diameter * height * stirring**0.6 * (heat - 290)),
            "shape": height / diameter,
        }

    bounds = [(0.8, 2.5), (1, 4), (0.5, 3), (320, 390), (2, 20)]
    objectives = {"output": "max", **minimise("waste", "capital", "energy")}
    return problem(function, bounds, objectives, {"cooling": "<= 0.04", "shape": "<= 2"})


_TUNING = [
    flows, truss, cantilever, dispatch, pendulum, wide_bowls, narrow_bowls, valleys, shaft,
    portfolio, roads, amplifier, dome, funnels, blend, tank,
]  # fmt: skip
_MAKERS = {maker.__name__: maker for maker in _TUNING + smooth_held_out.MAKERS}
NAMES = list(_MAKERS)
HELD_OUT = NAMES[len(_TUNING) :]


@functools.cache
def problem_named(name):
    return _MAKERS[name]()


def _cached(label, compute):
    """The dict of arrays that `compute` gives, from the disk if it is there."""
    folder = Path(os.environ.get("MOEA_BENCH_CACHE", tempfile.gettempdir()))
    path = folder / f"moea smooth {label}.npz"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}.npz")  # other processes must not read half a file
        np.savez(draft, **compute())
        draft.replace(path)
    with np.load(path) as arrays:
        return dict(arrays)


def attainable(name):
    """The reference front, minimised."""
    return _cached(f"{name} front", lambda: {"f": computed_front(problem_named(name))})["f"]


def script_fronts(name, seed):
    """The gradient script's minimised fronts by budget, which is 2,000 or 10,000."""

    def compute():
        return {str(n): f for n, f in gradient_script.run(problem_named(name), seed).items()}

    return {int(n): f for n, f in _cached(f"{name} script {seed}", compute).items()}


def share(f, name):
    """The hypervolume of minimised `f` over that of the reference front, in the front's scale."""
    front = attainable(name)
    ideal, span = front.min(axis=0), np.ptp(front, axis=0)

    def volume(points):
        return moocore.hypervolume((points - ideal) / span, ref=np.full(len(span), 1.1))

    return volume(f) / volume(front) if len(f) else 0.0
