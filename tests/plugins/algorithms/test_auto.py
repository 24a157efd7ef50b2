import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import moeacore as mc
from moea_auto.archive import Archive
from moea_auto.moves import mates
from moea_auto.sampling import latin_hypercube
from moeacore import geometry, pareto
from support import plain
from support.samples import Counted, line_problem, mixed_problem, populations, same, seeds


def batch_sizes(spec, evaluations=400):
    optimizer, sizes = mc.Optimizer(line_problem(), spec, seed=1, evaluations=evaluations), []
    while not optimizer.done:
        x = np.array(optimizer.ask())
        optimizer.tell(line_problem().evaluate(x).f)
        sizes.append(len(x))
    return sizes


def test_it_is_the_default_and_reports_what_it_adapted():
    result = mc.optimize("zdt1", evaluations=500, seed=1)
    assert same(result, mc.optimize("zdt1", "auto", evaluations=500, seed=1))
    assert {"population", "moves"} <= result.notes.keys()


def test_it_sees_neither_a_name_nor_a_front():
    named = mc.problem("zdt1")
    bare = mc.Problem(named.function, bounds=[(0, 1)] * 30, objectives=2, vectorized=True)
    one, other = (mc.optimize(problem, evaluations=600, seed=1) for problem in (named, bare))
    assert np.array_equal(one.x, other.x)


@pytest.mark.parametrize("objectives", [2, 3, 8, 15])
def test_it_returns_at_most_100_designs(objectives):
    result = mc.optimize(f"dtlz2(objectives={objectives})", evaluations=1000, seed=1)
    assert 10 < len(result.f) <= 100
    assert pareto.nondominated(result.f).all()


def test_a_front_of_many_objectives_keeps_all_its_dimensions():
    problem = mc.problem("wfg5(objectives=8)")
    f = mc.optimize(problem, evaluations=8000, seed=1).f
    assert (f.max(axis=0) / problem.front().max(axis=0)).min() > 0.1


def test_more_designs_on_request():
    result = mc.optimize(line_problem(size=1), "auto(population=300)", evaluations=1000, seed=1)
    assert len(result.f) == 300


def test_one_objective():
    problem = mc.Problem(lambda x: ((x - 0.3) ** 2).sum(), bounds=[(-5, 5)] * 5, objectives=1)
    assert mc.optimize(problem, evaluations=2000, seed=1).f.max() < 1e-3


def test_a_setting_widens_the_batches():
    assert max(batch_sizes("auto")) <= 25
    assert batch_sizes("auto(batch=200)") == [200, 200]


def test_batches_pass_25_only_where_evaluations_are_limited():
    assert 25 < max(batch_sizes("auto", 9000)[1:]) <= 50
    assert mc.optimize("zdt1", generations=11, seed=1).evaluations == 100 + 10 * 25


def test_looking_at_the_result_does_not_change_the_search():
    problem = mc.problem("dtlz2(objectives=4)")
    optimizer = mc.Optimizer(problem, seed=1, evaluations=300)
    while not optimizer.done:
        optimizer.tell(problem.evaluate(np.array(optimizer.ask())).f)
        optimizer.result()
    assert np.array_equal(optimizer.result().x, mc.optimize(problem, evaluations=300, seed=1).x)


def test_it_hardly_ever_pays_twice_for_a_design():
    function = Counted(mixed_problem().function)
    mc.optimize(mixed_problem(function), evaluations=1000, seed=1)
    assert len(set(map(repr, function.calls))) > 990


@pytest.mark.parametrize("problem", ["zdt1", "zdt4", "dtlz2(objectives=5)", "tsp", "zdt5"])
def test_it_is_ahead_of_nsga2(problem):
    ours, theirs = (mc.optimize(problem, a, evaluations=3000, seed=1).f for a in ("auto", "nsga2"))
    both = np.vstack([ours, theirs])
    volumes = [mc.score(f, "hypervolume", reference=both) for f in (ours, theirs)]
    assert volumes[0] > volumes[1]


@given(st.integers(1, 30), seeds)
def test_the_start_fills_every_stratum(count, seed):
    strata = np.floor(latin_hypercube(count, 3, np.random.default_rng(seed)) * count)
    assert (np.arange(count) == np.sort(strata, axis=0).T).all()


@given(populations(least=4, constrained=False))
def test_the_archive_holds_the_front_of_all_it_saw(population):
    archive = Archive(population.take([0]), len(population))
    for row in range(1, len(population)):
        archive.add(population.take([row]))
    expected = [row for row, rank in enumerate(plain.ranks(population)) if rank == 0]
    assert archive.front().ids.tolist() == expected


@given(populations(least=6, constrained=False), seeds)
def test_local_mates_are_two_of_the_five_nearest(population, seed):
    f, is_local = population.f, np.ones(len(population), dtype=bool)
    points = geometry.normalise(f)
    for row, pair in enumerate(
        zip(*mates(f, f, is_local, np.random.default_rng(seed)), strict=True)
    ):
        distances = [plain.distance(points[row], other) for other in points]
        assert pair[0] != pair[1]
        assert max(distances[mate] for mate in pair) <= sorted(distances)[4] + 1e-7
