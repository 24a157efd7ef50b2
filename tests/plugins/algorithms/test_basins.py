"""How the default notices that its front stands still, and looks for better basins."""

import itertools
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import moeacore as mc
from moea_auto import algorithm, exploration, progress
from moea_auto.expedition import folded, trend_bottom
from moea_auto.gaussian import Gaussian
from moea_auto.parents import by_isolation
from moeacore import geometry
from moeacore.parts import Population
from support import plain
from support.medians import is_median_below
from support.samples import Counted, populations, same, seeds


def rotation(size, seed=0):
    return np.linalg.qr(np.random.default_rng(seed).standard_normal((size, size)))[0]


def rugged(x):
    """A line behind a rotated landscape with many peaks. It is reached where the sum is 1."""
    z = 10 * (x[:, 1:] - 0.4) @ rotation(x.shape[1] - 1)
    distance = (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).mean(axis=1)
    return np.column_stack([x[:, 0], 1 - x[:, 0] + distance])


def rugged_problem(function=rugged):
    return mc.Problem(function, bounds=[(0, 1)] * 7, objectives=2, vectorized=True)


@pytest.fixture
def impatient(monkeypatch):
    for name in ("_LEAST_PATIENCE", "_PATIENCE_PER_GENE", "_PATIENCE_PER_CHILD", "_PATIENCE_SHARE"):
        monkeypatch.setattr(progress, name, 0)


@pytest.mark.usefixtures("local_models")
def test_it_leaves_a_basin_that_evolution_stays_in(monkeypatch):
    def distance(seed):
        return mc.optimize(rugged_problem(), evaluations=6000, seed=seed).f.sum(axis=1).min() - 1

    def half_of_evolutions(seed):
        with mock.patch.object(exploration.Expeditions, "least_share", lambda self: None):
            return distance(seed) / 2

    monkeypatch.setattr(algorithm, "local_sources", lambda *arguments: [])
    assert is_median_below(distance, half_of_evolutions, range(5))


def test_none_sets_out_while_the_front_advances():
    assert "expeditions" not in mc.optimize("zdt1", evaluations=2000, seed=1).notes


def test_what_was_found_is_kept(impatient):
    result = mc.optimize("zdt1(variables=3)", evaluations=2500, seed=1)
    assert result.notes["expeditions"] > 1
    assert result.metric("igd_plus") < 0.005


def test_a_run_resumes_in_the_middle_of_an_expedition(impatient, tmp_path):
    def stopping(x):
        stopping.rows += len(x)
        if stopping.rows > 1500:
            raise KeyboardInterrupt
        return rugged(x)

    stopping.rows, settings = 0, {"evaluations": 2000, "seed": 1}
    cut = mc.optimize(rugged_problem(stopping), out=tmp_path / "r", **settings)
    assert (cut.stop_reason, cut.notes["expeditions"] > 0) == ("interrupted", True)
    resumed = mc.optimize(rugged_problem(), out=tmp_path / "r", **settings)
    assert same(resumed, mc.optimize(rugged_problem(), **settings))


def test_results_may_come_late_or_never(impatient):
    optimizer = mc.Optimizer(rugged_problem(None), seed=1, evaluations=1500)
    rng = np.random.default_rng(1)
    while not optimizer.done:
        optimizer.ask(20 - len(optimizer.pending))
        ids = rng.permutation(optimizer.pending_ids)[:7].tolist()
        designs = dict(zip(optimizer.pending_ids, optimizer.pending, strict=True))
        if len(ids) == 7:
            optimizer.give_up(ids=[ids.pop()])
        optimizer.tell(rugged(np.array([designs[number] for number in ids])), ids=ids)
    assert optimizer.result().notes["expeditions"] > 0


def test_expeditions_keep_to_every_kind_of_variable_and_rule(impatient):
    def function(size, count, metal, order, mix):
        if count == 3:
            raise mc.DesignFailedError("three")
        return (size + order[0], mix[0] - size + count + (metal == "tin")), [mix[1] - 0.8]

    variables = {
        "size": mc.Real(0.1, 10, log=True),
        "count": mc.Integer(1, 5),
        "metal": mc.Choice(["tin", "zinc"]),
        "order": mc.Permutation(3),
        "mix": mc.Shares(3),
    }
    counted = Counted(function)
    problem = mc.Problem(counted, variables=variables, objectives=2, constraints=1)
    assert mc.optimize(problem, evaluations=1500, seed=1).notes["expeditions"] > 0
    for design in counted.calls:
        assert 0.1 <= design["size"] <= 10
        assert sorted(design["order"]) == [0, 1, 2]
        assert sum(design["mix"]) == pytest.approx(1)


@pytest.mark.parametrize(
    "function", [lambda x: 0 * x[:, :2], lambda x: 1e308 * x[:, :2], lambda x: 1e-300 * rugged(x)]
)
def test_flat_huge_and_tiny_outputs_do_no_harm(impatient, function):
    assert mc.optimize(rugged_problem(function), evaluations=1500, seed=1).notes["expeditions"] > 0


def test_the_gaussian_learns_the_scale_of_each_gene():
    scales, rng = np.geomspace(1, 1000, 6), np.random.default_rng(1)
    gaussian = Gaussian(np.full(6, 0.8), 0.1)
    for _ in range(120):
        points = gaussian.sample(14, rng)
        gaussian.learn(points[(((points - 0.3) * scales) ** 2).sum(axis=1).argsort()])
    assert gaussian.mean == pytest.approx(0.3, abs=1e-4)


@given(seeds)
def test_the_trend_is_that_of_least_squares(seed):
    rng = np.random.default_rng(seed)
    points = rng.random((200, 4))
    values = ((points - 0.4) ** 2).sum(axis=1) + 0.05 * np.sin(90 * points.sum(axis=1))
    terms = np.hstack([points, points**2, np.ones((200, 1))])
    slopes, bends = np.linalg.lstsq(terms, values, rcond=None)[0][:8].reshape(2, 4)
    assert trend_bottom(points, values) == pytest.approx(-slopes / bends / 2, abs=1e-6)


def test_points_are_mirrored_into_the_cube():
    assert folded(np.array([-0.25, 0.5, 1.25, 2.25])).tolist() == [0.25, 0.5, 0.75, 0.25]


@given(populations(constrained=False), st.sampled_from([0, 0.125, 2]))
def test_a_shift_along_the_diagonal_is_the_gain(population, shift):
    tracked = progress.Progress(population)
    gains = tracked.add(population.with_f(population.f - shift * tracked.unit))
    assert gains.sum() == pytest.approx(shift * (1 + progress._PULL), abs=1e-6)


@given(populations(least=4, constrained=False))
def test_the_leaders_are_those_of_a_plain_look_at_all_rows(population):
    with mock.patch.object(progress, "_DRIFT", np.inf):
        tracked = progress.Progress(population.take([0, 1]))
        for row in range(2, len(population)):
            tracked.add(population.take([row]))

    def reaches(f):
        return [
            max(min(origin - point) - progress._PULL * point.mean() for point in tracked.scaled(f))
            for origin in progress._origins(f.shape[1]).T[:16]
        ]

    assert reaches(tracked.front.f) == pytest.approx(reaches(population.f))


@pytest.mark.parametrize(("gain", "has_stalled"), [(0, True), (1e-4, True), (1e-3, False)])
def test_small_gains_add_up(gain, has_stalled):
    front = geometry.simplex_points(100, 2)
    tracked, verdicts = progress.Progress(Population(front, front)), []
    for look in range(1, 12):
        tracked.add(Population(front, front - gain * look))
        verdicts.append(tracked.has_stalled(10))
    assert any(verdicts) == has_stalled


@given(populations(least=2, constrained=False))
def test_the_chance_of_a_parent_goes_by_the_squared_gaps_beside_it(population):
    points, weights = plain.scaled(population.f.tolist()), np.full(len(population), 1e-12)
    for column in zip(*points, strict=True):
        order = sorted(range(len(column)), key=column.__getitem__)
        for low, high in itertools.pairwise(order):
            weights[[low, high]] += (column[high] - column[low]) ** 2
    drawn = by_isolation(population.f, (np.arange(1000) + 0.5) / 1000)
    shares = np.bincount(drawn, minlength=len(population)) / 1000
    assert shares == pytest.approx(weights / weights.sum(), abs=2e-3)
