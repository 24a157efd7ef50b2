"""Problems over bits and permutations, drawn from a seed. Their fronts are not known."""

import numpy as np

import moeacore as mc
from moeacore import geometry
from moeacore.parts import Array, check_count, limits


def _generator(instance: int) -> np.random.Generator:
    return np.random.default_rng(check_count("instance", instance, 0))


def knapsack(items: int = 100, objectives: int = 2, instance: int = 0) -> mc.Problem:
    """The multi-objective knapsack of Zitzler and Thiele (1999): one choice of items for all sacks.

    Profits and weights run from 10 to 100, and each sack holds half the weight of all items.
    """
    sacks = check_count("objectives", objectives, 1, limits.OBJECTIVES)
    items = check_count("items", items, 1, limits.VARIABLES)
    profits, weights = _generator(instance).integers(10, 101, (2, items, sacks)).astype(float)
    return mc.Problem(
        lambda packed: (packed @ profits, packed @ weights),
        variables={"packed": mc.Binary(items)},
        objectives={f"profit{n}": "max" for n in range(1, sacks + 1)},
        constraints={
            f"weight{n}": f"<= {total / 2}" for n, total in enumerate(weights.sum(axis=0), 1)
        },
        vectorized=True,
    )


def tsp(cities: int = 30, objectives: int = 2, instance: int = 0) -> mc.Problem:
    """The travelling salesman: one round trip, measured on a random map for each objective."""
    maps = check_count("objectives", objectives, 1, limits.OBJECTIVES)
    cities = check_count("cities", cities, 2, limits.VARIABLES)
    east, north = _generator(instance).random((2, maps, cities))

    def function(tour: Array) -> Array:
        following = np.roll(tour, -1, axis=1)
        legs = (
            np.hypot(x[tour] - x[following], y[tour] - y[following])
            for x, y in zip(east, north, strict=True)
        )
        # Sorted, so that a tour has the same length wherever it starts, to the last digit.
        return np.column_stack([np.sort(lengths, axis=1).sum(axis=1) for lengths in legs])

    return mc.Problem(
        function,
        variables={"tour": mc.Permutation(cities)},
        objectives={f"length{n}": "min" for n in range(1, maps + 1)},
        vectorized=True,
    )


def flow_shop(jobs: int = 20, machines: int = 5, instance: int = 0) -> mc.Problem:
    """The permutation flow shop: one order of jobs for all machines, by makespan and tardiness.

    Times run from 1 to 99. A job is due after one to four times the sum of its own times.
    """
    jobs, rng = check_count("jobs", jobs, 2, limits.VARIABLES), _generator(instance)
    times = rng.integers(1, 100, (check_count("machines", machines, 1, 1000), jobs))
    due = np.floor(times.sum(axis=0) * rng.uniform(1, 4, jobs))

    def function(order: Array) -> Array:
        done = np.zeros(order.shape)
        for machine in times:
            # A job ends after all work so far on this machine, and after the machine's idle time.
            work = machine[order].cumsum(axis=1)
            done = work + np.maximum.accumulate(done - work + machine[order], axis=1)
        return np.column_stack([done[:, -1], np.maximum(done - due[order], 0).sum(axis=1)])

    return mc.Problem(
        function,
        variables={"order": mc.Permutation(jobs)},
        objectives={"makespan": "min", "tardiness": "min"},
        vectorized=True,
    )


def qap(facilities: int = 20, objectives: int = 2, instance: int = 0) -> mc.Problem:
    """The quadratic assignment: a site for each facility, to keep each kind of flow short.

    The sites are random points of a square of side 100, and flows run from 0 to 99.
    """
    kinds = check_count("objectives", objectives, 1, limits.OBJECTIVES)
    size, rng = check_count("facilities", facilities, 2, 1000), _generator(instance)
    points = 100 * rng.random((size, 2))
    distances = np.rint(geometry.distances(points, points))
    flows = np.triu(rng.integers(0, 100, (kinds, size, size)), 1).astype(float)
    return mc.Problem(
        lambda sites: np.array([(flows * distances[s][:, s]).sum(axis=(1, 2)) for s in sites]),
        variables={"sites": mc.Permutation(size)},
        objectives={f"cost{n}": "min" for n in range(1, kinds + 1)},
        vectorized=True,
    )


PROBLEMS = {"knapsack": knapsack, "tsp": tsp, "flow_shop": flow_shop, "qap": qap}
