import itertools

import numpy as np
import pytest

import moeacore as mc
from moeacore import pareto
from support.samples import Counted


def order_problem(function):
    return mc.Problem(function, variables={"tour": mc.Permutation(12)}, objectives=2)


def two_sums(tour):
    return tour @ np.arange(12), tour @ (np.arange(12) * 5 % 12)


@pytest.mark.parametrize("name", ["pls", "tpls"])
def test_it_finds_the_whole_front_of_a_small_tour(name):
    problem = mc.problem("tsp", cities=7)
    every = problem.evaluate(np.array([(0, *p) for p in itertools.permutations(range(1, 7))])).f
    result = mc.optimize(problem, name, evaluations=2000, seed=1)
    assert set(map(tuple, result.f)) == set(map(tuple, every[pareto.nondominated(every)]))


@pytest.mark.parametrize("name", ["pls", "tpls"])
def test_every_later_design_is_a_neighbour_of_an_earlier_one(name):
    tours = []
    problem = order_problem(lambda tour: tours.append(tour.copy()) or two_sums(tour))
    mc.optimize(problem, f"{name}(neighbourhood=swap(rate=1))", evaluations=300, seed=1)
    tours = np.array(tours)
    assert all(2 in (tours[:n] != tours[n]).sum(axis=1) for n in range(20, 300))


def test_weighted_sums_first_get_further_than_pareto_local_search_alone():
    two, one = (mc.optimize("tsp(50)", n, evaluations=6000, seed=1).f for n in ("tpls", "pls"))
    assert (two.min(axis=0) < 0.9 * one.min(axis=0)).all()


def test_a_mutation_that_changed_nothing_is_drawn_again():
    function = Counted(lambda x: (x[0], 1 - x[0] + x[1:].sum()))
    problem = mc.Problem(function, bounds=[(0, 1)] * 10, objectives=2)
    mc.optimize(problem, "pls", evaluations=300, seed=1)
    assert len(np.unique(function.calls, axis=0)) > 290


def test_the_archive_bounds_the_result():
    assert len(mc.optimize("tsp", "tpls(archive=7)", evaluations=1000, seed=1).f) == 7
