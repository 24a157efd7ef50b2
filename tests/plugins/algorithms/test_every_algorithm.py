"""What every algorithm must handle, and which mixes of parts work."""

import numpy as np
import pytest

import moeacore as mc
from moeacore import pareto
from support.samples import QUICK_ALGORITHMS, Counted, line, line_problem, mixed_problem, same

NUMBERS_ONLY = {"spde", "gde3", "smpso", "mocmaes", "moead_de", "self_adaptive_es", "voes"}

pytestmark = pytest.mark.parametrize("name", QUICK_ALGORITHMS)


def hard(x):
    """Maximises one objective, is feasible in a fifth of its space, and fails in another."""
    if 0.4 < x[1] < 0.6:
        return (np.nan, 0), 0
    return (x[0], x[0] ** 2 + x[1]), 0.8 - x[0]


def hard_problem(function=hard):
    return mc.Problem(function, bounds=[(0, 1)] * 2, objectives=["max", "min"], constraints=1)


def test_constraints_maximising_failures_and_the_budget(name):
    function = Counted(hard)
    result = mc.optimize(hard_problem(function), name, evaluations=1213, seed=1)
    assert len(function.calls) == result.evaluations == 1213
    assert result.failures == sum(0.4 < x[1] < 0.6 for x in function.calls)
    assert result.x[:, 0].min() >= 0.8
    assert (result.f == hard_problem().evaluate(result.x).f).all()
    assert pareto.nondominated(result.f * [-1, 1]).all()
    assert np.median(result.x[:, 1]) < 0.2


def test_ask_and_tell_gives_the_same(name):
    optimizer = mc.Optimizer(hard_problem(), name, seed=2, evaluations=450)
    while not optimizer.done:
        optimizer.tell([hard(x) for x in optimizer.ask()])
    assert same(optimizer.result(), mc.optimize(hard_problem(), name, seed=2, evaluations=450))


def test_all_kinds_of_variable_work_or_are_refused_up_front(name):
    function = Counted(mixed_problem().function)
    if name in NUMBERS_ONLY:
        with pytest.raises(mc.ConfigError, match="works on integer, real genes"):
            mc.optimize(mixed_problem(function), name)
        assert not function.calls
    else:
        result = mc.optimize(mixed_problem(function), name, evaluations=500, seed=1)
        assert (result.f == mixed_problem().evaluate(result.x).f).all()
        assert all(row["note"] == row["metal"].upper() for row in result.rows())


@pytest.mark.parametrize("objectives", [1, 2, 5])
@pytest.mark.parametrize("population", [2, 5])
def test_tiny_populations_and_ties(name, population, objectives):
    def function(x):
        f = np.column_stack([x[:, 0], 1 - x[:, 0], np.zeros(len(x))])
        return f[:, np.arange(objectives) % 3].round(1)

    bounds = [(0, 1), mc.Integer(0, 2), (4, 4)]
    problem = mc.Problem(function, bounds=bounds, objectives=objectives, vectorized=True)
    result = mc.optimize(problem, f"{name}(population={population})", evaluations=61, seed=1)
    assert result.feasible
    assert result.evaluations == 61 or result.stop_reason in ("converged", "capped")


def lines(x):
    return np.column_stack(line(x.T))


def test_nothing_feasible_still_leads_toward_the_limit(name):
    problem = line_problem(lambda x: (lines(x), 2 - x[:, 1:]), constraints=1, vectorized=True)
    result = mc.optimize(problem, name, evaluations=500, seed=1)
    assert result.least_violating[1] > 0.95


def test_huge_penalties_do_no_harm(name):
    problem = line_problem(lambda x: np.where(x[:, 1:] > 0.7, 1e308, lines(x)), vectorized=True)
    assert mc.optimize(problem, name, evaluations=600, seed=1).f.max() < 2


def valley(x):
    """Both objectives carry the squared distance from the optimal designs."""
    away = ((x[:, 1:] - 0.25) ** 2).sum(axis=1)
    return np.column_stack([x[:, 0] + away, 1 - x[:, 0] + away])


def test_it_passes_a_floor_that_random_search_fails(name):
    problem = mc.Problem(valley, bounds=[(0, 1)] * 16, objectives=2, vectorized=True)
    f = mc.optimize(problem, name, evaluations=3000, seed=1).f
    away = np.median(f.sum(axis=1) - 1) / 2
    # The best of 99 random searches ends at 0.41.
    assert (away < 1 / 3) == (name != "random"), away
