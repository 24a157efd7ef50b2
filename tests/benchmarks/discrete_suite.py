"""Problems over orders, bits, subsets and choices. Every third is held out from tuning.

Each is a compiled function of one row of cells and two tables. It gives the objectives, all
minimised, and then the constraints, which hold at or below 0. The two public instances are read
from the folder that MOEA_BENCH_DATA names, and are left out without it.
"""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numba import njit

import moeacore as mc

DATA = os.environ.get("MOEA_BENCH_DATA")
compiled = njit(cache=True)


class Case(NamedTuple):
    variable: Any
    function: Any
    a: np.ndarray
    b: np.ndarray
    objectives: int = 2
    constraints: int = 0
    reals: int = 0  # these follow the variable's cells, and run from 0 to 1
    published: Any = None  # the best-known front

    def tables(self):
        return tuple(np.ascontiguousarray(np.array(t, float, ndmin=3)) for t in (self.a, self.b))

    def problem(self):
        a, b = self.tables()
        is_list = isinstance(self.variable, list)
        own = self.variable if is_list else [self.variable]
        variables = {f"x{n}": v for n, v in enumerate(own + [mc.Real(0, 1)] * self.reals)}

        def function(**columns):
            rows = np.ascontiguousarray(np.column_stack([columns[n] for n in variables]), float)
            outputs = np.array([self.function(row, a, b) for row in rows])
            f, g = outputs[:, : self.objectives], outputs[:, self.objectives :]
            return (f, g) if self.constraints else f

        return mc.Problem(
            function,
            variables=variables,
            objectives=self.objectives,
            constraints=self.constraints,
            vectorized=True,
        )


@compiled
def tour(x, maps, _):
    out = np.zeros(len(maps))
    for m in range(len(maps)):
        for i in range(len(x)):
            out[m] += maps[m, int(x[i - 1]), int(x[i])]
    return out


@compiled
def deliveries(x, maps, loads):
    """One route is cut wherever the van is full. The total length, and the longest trip."""
    total = longest = trip = load = 0.0
    depot = last = len(x)
    for cell in x:
        stop = int(cell)
        if load + loads[0, 0, stop] > 100:
            trip += maps[0, last, depot]
            total, longest, trip, load, last = total + trip, max(longest, trip), 0.0, 0.0, depot
        trip, load, last = trip + maps[0, last, stop], load + loads[0, 0, stop], stop
    trip += maps[0, last, depot]
    risk = 0.0
    for i in range(1, len(x)):
        risk += maps[1, int(x[i - 1]), int(x[i])]
    return np.array([total + trip, risk, max(longest, trip) - 2500])


@compiled
def flow_shop(x, times, due):
    free, late = np.zeros(times.shape[2]), 0.0
    for cell in x:
        done = 0.0
        for machine in range(len(free)):
            done = free[machine] = max(done, free[machine]) + times[0, int(cell), machine]
        late += max(done - due[0, 0, int(cell)], 0)
    return np.array([free[-1], late])


@compiled
def one_machine(x, jobs, _):
    """Weighted completion time, and weighted tardiness with other weights."""
    now = waiting = late = 0.0
    for cell in x:
        job = int(cell)
        now += jobs[0, 0, job]
        waiting += jobs[0, 1, job] * now
        late += jobs[0, 2, job] * max(now - jobs[0, 3, job], 0)
    return np.array([waiting, late])


@compiled
def assignment(x, flows, distances):
    out, sites = np.zeros(len(flows)), x.astype(np.int64)
    for m in range(len(flows)):
        cost = 0.0
        for i in range(len(x)):
            for j in range(i):
                cost += flows[m, i, j] * distances[0, sites[i], sites[j]]
        out[m] = cost
    return out


@compiled
def knapsack(x, rows, limits):
    out = -limits[0, 0]
    for m in range(len(out)):
        total = 0.0
        for i in range(len(x)):
            total += rows[0, m, i] * x[i]
        out[m] += total
    return out


@compiled
def nk(x, tables, links):
    out, bits = np.zeros(len(tables)), x.astype(np.int64)
    for m in range(len(tables)):
        for i in range(len(x)):
            index = 0
            for k in range(links.shape[2]):
                index = 2 * index + bits[int(links[m, i, k])]
            out[m] -= tables[m, i, index]
    return out


@compiled
def covering(x, reach, costs):
    """The cost of the chosen sites, and the number of customers that none of them reaches."""
    is_missed, cost = np.ones(300), 0.0
    for site in range(len(x)):
        if x[site]:
            cost += costs[0, 0, site]
            for customer in reach[0, site]:
                is_missed[int(customer)] = 0
    return np.array([cost, is_missed.sum()])


@compiled
def cuts(x, edges, weights):
    out = np.zeros(len(edges))
    for m in range(len(edges)):
        for e in range(edges.shape[1]):
            out[m] -= weights[0, m, e] * (x[int(edges[m, e, 0])] != x[int(edges[m, e, 1])])
    return out


@compiled
def depots(x, distances, costs):
    nearest, cost = np.full(distances.shape[2], np.inf), 0.0
    for cell in x:
        cost += costs[0, 0, int(cell)]
        for customer in range(len(nearest)):
            nearest[customer] = min(nearest[customer], distances[0, int(cell), customer])
    return np.array([nearest.sum(), cost])


@compiled
def team(x, clashes, costs):
    clash = cost = 0.0
    for one in x:
        cost += costs[0, 0, int(one)]
        for other in x:
            clash += clashes[0, int(one), int(other)]
    return np.array([clash, cost])


@compiled
def agents(x, tables, capacity):
    """Two costs of giving each task to an agent, and each agent's load over its capacity."""
    out = np.zeros(2 + tables.shape[2])
    out[2:] = -capacity[0, 0, 0]
    for task in range(len(x)):
        agent = int(x[task])
        out[0] += tables[0, task, agent]
        out[1] += tables[1, task, agent]
        out[2 + agent] += tables[2, task, agent]
    return out


@compiled
def machines(x, tables, _):
    loads, cost = np.zeros(tables.shape[2]), 0.0
    for task in range(len(x)):
        loads[int(x[task])] += tables[0, task, int(x[task])]
        cost += tables[1, task, int(x[task])]
    return np.array([loads.max(), cost])


@compiled
def tuned_tour(x, maps, best):
    """A tour whose lengths grow as five real settings leave their best values."""
    return tour(x[:-5], maps, best) * (1 + ((x[-5:] - best[0, 0]) ** 2).sum())


def _maps(rng, count, size):
    points = 1000 * rng.random((count, size, 2))
    return np.rint(np.linalg.norm(points[:, :, None] - points[:, None], axis=3))


def _flow_shop(rng, jobs, stages):
    times = rng.integers(1, 100, (jobs, stages))
    due = np.floor(times.sum(axis=1) * rng.uniform(1, 4, jobs))
    return Case(mc.Permutation(jobs), flow_shop, times, due)


def _assignment(rng, size, count):
    flows = rng.integers(0, 100, (count, size, size))
    return Case(mc.Permutation(size), assignment, flows, _maps(rng, 1, size), count)


def _knapsack(profits, weights, capacities, published=None):
    rows, limits = np.vstack([-profits, weights]), np.append([0] * len(profits), capacities)
    shape = len(profits), len(weights)
    return Case(mc.Binary(rows.shape[1]), knapsack, rows, limits, *shape, published=published)


def _random_knapsack(rng, items, count, share):
    profits, weights = rng.integers(10, 101, (2, count, items))
    return _knapsack(profits, weights, share * weights.sum(axis=1))


def _nk(rng, size, k):
    steps = rng.random((2, size, size - 1)).argsort(axis=2)[:, :, : k + 1] + 1
    steps[:, :, 0] = 0
    links = (np.arange(size)[:, None] + steps) % size
    return Case(mc.Binary(size), nk, rng.random((2, size, 2 ** (k + 1))), links)


def _public_tour(_):
    cities = [
        np.loadtxt(Path(DATA, f"kro{letter}100.tsp"), skiprows=6, max_rows=100)[:, 1:]
        for letter in "AB"
    ]
    maps = [np.rint(np.linalg.norm(c[:, None] - c, axis=2)) for c in cities]
    front = np.loadtxt(Path(DATA, "kroAB100.front"))
    return Case(mc.Permutation(100), tour, maps, 0, published=front)


def _public_knapsack(_):
    text = Path(DATA, "knapsack.500.2").read_text()
    profits, weights, capacities = (
        np.array(re.findall(word + r": \+([\d.]+)", text), float).reshape(2, -1)
        for word in ("profit", "weight", "capacity")
    )
    return _knapsack(profits, weights, capacities, -np.loadtxt(Path(DATA, "knapsack.500.2.pareto")))


def _choices(count, options):
    return [mc.Choice(range(options))] * count


_MAKERS = {
    "tour, 60 cities, 3 objectives": lambda r: Case(
        mc.Permutation(60), tour, _maps(r, 3, 60), 0, 3
    ),
    "flow shop, 30 × 10": lambda r: _flow_shop(r, 30, 10),
    "one machine, 60 jobs": lambda r: Case(
        mc.Permutation(60), one_machine, r.integers(1, [[100], [10], [10], [2500]], (4, 60)), 0
    ),
    "assignment, 30 sites": lambda r: _assignment(r, 30, 2),
    "NK, 100 bits, K = 4": lambda r: _nk(r, 100, 4),
    "knapsack, 200 items, 3 objectives": lambda r: _random_knapsack(r, 200, 3, 0.3),
    "covering, 200 sites": lambda r: Case(
        mc.Binary(200), covering, r.integers(0, 300, (200, 12)), r.integers(10, 100, 200)
    ),
    "depots, 15 of 200": lambda r: Case(
        mc.Subset(200, 15), depots, _maps(r, 1, 350)[0, :200, 200:], r.integers(10, 100, 200)
    ),
    "deliveries, 50 stops": lambda r: Case(
        mc.Permutation(50), deliveries, _maps(r, 2, 51), r.integers(5, 25, 50), 2, 1
    ),
    "agents, 80 tasks × 6": lambda r: Case(
        _choices(80, 6), agents, r.integers(10, 100, (3, 80, 6)), 640, 2, 6
    ),
    "tour with 5 reals, 50 cities": lambda r: Case(
        mc.Permutation(50), tuned_tour, _maps(r, 2, 50), r.random(5), reals=5
    ),
    "cuts, 150 nodes": lambda r: Case(
        mc.Binary(150), cuts, r.integers(0, 150, (2, 500, 2)), r.integers(1, 10, (2, 500))
    ),
    "NK, 40 bits, K = 8": lambda r: _nk(r, 40, 8),
    "machines, 60 tasks × 8": lambda r: Case(
        _choices(60, 8), machines, r.integers(10, 100, (2, 60, 8)), 0
    ),
    "team, 25 of 120": lambda r: Case(
        mc.Subset(120, 25), team, r.integers(0, 10, (120, 120)), r.integers(10, 100, 120)
    ),
    "kroA100 with kroB100": _public_tour,
    "Zitzler's knapsack, 500 items": _public_knapsack,
    "assignment, 20 sites, 3 objectives": lambda r: _assignment(r, 20, 3),
}  # fmt: skip
HELD_OUT = list(_MAKERS)[2::3]
NAMES = [n for n, make in _MAKERS.items() if DATA or make not in (_public_tour, _public_knapsack)]


def case_named(name):
    return _MAKERS[name](np.random.default_rng(list(_MAKERS).index(name)))
