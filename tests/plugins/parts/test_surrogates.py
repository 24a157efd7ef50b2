"""The maths of model-based search, against plain versions."""

import itertools
import math

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

import moeacore as mc
from moea_surrogates import acquisition, box_decomposition, gaussian_process, scales, trust
from moea_surrogates.coordinates import Coordinates
from moeacore.parts import Population
from support.samples import run_for, seeds

GP = mc.part("surrogate", "gp")


@st.composite
def data(draw):
    """Points on a coarse grid, so that some repeat, with parameters for them."""
    rng = np.random.default_rng(draw(seeds))
    count, width = draw(st.integers(2, 12)), draw(st.integers(1, 4))
    points = rng.integers(0, draw(st.sampled_from([3, 1000])), (count, width))
    parameters = np.append(rng.uniform(-1.5, 1, width), rng.uniform(-7, -1))
    return points / max(points.max(), 1), rng.normal(size=count), parameters


def plain_kernel(one, other, parameters):
    def matern(a, b):
        r = math.sqrt(5) * math.dist(a / np.exp(parameters[:-1]), b / np.exp(parameters[:-1]))
        return (1 + r + r * r / 3) * math.exp(-r)

    return np.array([[matern(a, b) for b in other] for a in one])


def plain_fit(points, values, parameters):
    matrix = plain_kernel(points, points, parameters) + np.exp(parameters[-1]) * np.eye(len(points))
    inverse = np.linalg.inv(matrix)
    mean = inverse.sum(axis=0) @ values / inverse.sum()
    return inverse, mean, (values - mean) @ inverse @ (values - mean) / len(values)


def posterior(points, values, parameters):
    tuning = gaussian_process.Tuning(parameters, frozenset(), 0)
    return gaussian_process.Posterior.of(points, values, tuning, 0, 1)


@given(data())
def test_predictions_are_the_textbooks(case):
    points, values, parameters = case
    asked = np.vstack([points[:1], np.random.default_rng(0).random((4, points.shape[1]))])
    inverse, mean, variance = plain_fit(*case)
    across = plain_kernel(asked, points, parameters)
    predicted, deviation = posterior(*case).predict(asked)
    assert np.allclose(predicted, mean + across @ inverse @ (values - mean), atol=1e-6)
    left = 1 - (across @ inverse * across).sum(axis=1)
    assert np.allclose(deviation**2, variance * left, atol=1e-6 * variance)


@given(data())
def test_the_negative_log_posterior_and_its_gradient_are_right(case):
    points, values, parameters = case
    prior = gaussian_process.Prior.of(points, is_noisy=False)

    def plain(at):
        inverse, _, variance = plain_fit(points, values, at)
        of_prior = prior.negative_log_density(at)[0]
        return of_prior + (len(values) * np.log(variance) - np.linalg.slogdet(inverse)[1]) / 2

    value, gradient = gaussian_process.negative_log_posterior(parameters, points, values, prior)
    assert value == pytest.approx(plain(parameters), abs=1e-6)
    assert np.allclose(gradient, approx_fprime(parameters, plain, 1e-6), atol=1e-3)


@given(data())
def test_believing_keeps_the_means_and_narrows_as_a_measurement_would(case):
    points, _, parameters = case
    new, asked = np.random.default_rng(0).random((2, 3, points.shape[1]))
    model, both = posterior(*case), np.vstack([points, new[:2], new[:1]])
    mean, deviation = model.believing(new[:2]).believing(new[:1]).predict(asked)
    assert np.allclose(mean, model.predict(asked)[0])
    inverse = plain_fit(both, np.zeros(len(both)), parameters)[0]
    across = plain_kernel(asked, both, parameters)
    left = 1 - (across @ inverse * across).sum(axis=1)
    assert np.allclose((deviation / model.deviation) ** 2, left, atol=1e-6)


def test_it_finds_the_coordinates_that_matter_and_smooths_noise():
    rng = np.random.default_rng(1)
    points, asked = rng.random((2, 60, 8))
    truth, wanted = (np.sin(6 * rows[:, 2]) for rows in (points, asked))
    exact = GP(points, truth, None, run_for())
    assert np.abs(exact.predict(asked)[0] - wanted).mean() < 0.01
    noisy = truth + rng.normal(0, 0.2, 60)
    assert np.abs(GP(points, noisy, None, run_for()).predict(points)[0] - truth).mean() < 0.12


def test_what_is_learnt_under_one_option_serves_the_others():
    rng, errors = np.random.default_rng(1), []
    for _ in range(8):
        numbers, options = rng.random((80, 2)), rng.integers(4, size=(80, 5))
        points = np.hstack([numbers, np.eye(4)[options].reshape(80, -1)])
        values = np.sin(5 * numbers).sum(axis=1) + 0.1 * rng.normal(size=20) @ points[:, 2:].T
        predicted = GP(points[:16], values[:16], None, run_for()).predict(points[16:])[0]
        errors.append((predicted - values[16:]).std() / values.std())
    assert np.mean(errors) < 0.55


@given(seeds, st.integers(1, 4), st.integers(0, 8), st.sampled_from([3, 1000]))
def test_a_certain_gain_is_the_added_hypervolume(seed, objectives, count, levels):
    rng = np.random.default_rng(seed)
    front, new = (rng.integers(0, levels + 1, (n, objectives)) / levels for n in (count, 5))
    reference = np.full(objectives, 0.9)

    def volume(f):
        f = f[(f < reference).all(axis=1)]
        return moocore.hypervolume(f, ref=reference) if len(f) else 0

    boxes = box_decomposition.BoxDecomposition(front, np.full(objectives, -np.inf), reference, rng)
    added = [volume(np.vstack([front, row])) - volume(front) for row in new]
    assert np.allclose(boxes.expected_gain(new, 0 * new), added, atol=1e-9)


@pytest.mark.parametrize("floor", [-np.inf, 0])
def test_an_uncertain_gain_is_the_mean_of_the_certain_ones(floor):
    rng = np.random.default_rng(1)
    front = rng.dirichlet(np.ones(3), 10)
    mean, deviation = np.array([[0.1, 0.4, 0.3]]), np.array([[0.3, 0.1, 0.2]])
    draws = np.maximum(rng.normal(mean, deviation, (100_000, 3)), floor)
    unbounded = box_decomposition.BoxDecomposition(front, np.full(3, -np.inf), np.ones(3), rng)
    gain = box_decomposition.BoxDecomposition(
        front, np.full(3, floor), np.ones(3), rng
    ).expected_gain(mean, deviation)
    assert gain[0] == pytest.approx(unbounded.expected_gain(draws, 0 * draws).mean(), rel=0.02)


def test_a_sample_of_the_boxes_is_right_on_average(monkeypatch):
    rng = np.random.default_rng(1)
    front, mean = rng.dirichlet(np.ones(5), 40), np.full((1, 5), 0.15)

    def gain():
        boxes = box_decomposition.BoxDecomposition(front, np.full(5, -np.inf), np.ones(5), rng)
        return boxes.expected_gain(mean, mean)[0], len(boxes.weights)

    monkeypatch.setattr(box_decomposition, "_MOST_BOXES", 10**6)
    exact, count = gain()
    monkeypatch.setattr(box_decomposition, "_MOST_BOXES", count // 3)
    gains, counts = zip(*(gain() for _ in range(60)), strict=True)
    assert max(counts) <= count // 3
    assert np.mean(gains) == pytest.approx(exact, rel=0.08)


@pytest.mark.parametrize("scale", [scales.Squashed(-1, 1.2), scales.Logarithmic(9, -1)])
def test_a_scale_keeps_the_order_and_can_be_undone(scale):
    values = np.linspace(-7.05, 8.05, 30)
    assert (np.diff(scale.onto(values)) > 0).all()
    assert np.allclose(scale.back(scale.onto(values)), values)
    slopes = (scale.onto(values + 1e-7) - scale.onto(values)) / 1e-7
    assert np.allclose(np.log(slopes), scale.log_slopes(values), atol=1e-4)


def test_a_product_is_modelled_by_its_logarithm_unless_it_reaches_zero():
    def scale_for(values):
        output = scales.Output(GP, run_for())
        usual = scales.Squashed(-1, 1.2)
        output.learn(points, values, scales.scales_for(values, usual, 0, values[:0]))
        return type(output.scale)

    points = np.random.default_rng(1).random((30, 4))
    assert scale_for(np.exp(points @ [2, -2, 1, 1])) is scales.Logarithmic
    points[:8, 0] = 1  # where the cosine is a hair above zero
    assert scale_for(np.cos(points[:, 0] * np.pi / 2) * (1 + points[:, 1])) is scales.Squashed


@pytest.mark.parametrize(
    ("variable", "cells", "distances"),
    [
        (mc.Real(1, 100, log=True), [[1], [10], [100]], [0.5, 1, 0.5]),
        (mc.Integer(2, 6), [[2], [3], [6]], [0.25, 1, 0.75]),
        (mc.Choice(["a", "b", "c"]), [[0], [1], [2]], [2**0.5] * 3),
        (mc.Choice(["a", "b", "c"], ordered=True), [[0], [1], [2]], [0.5, 1, 0.5]),
        (mc.Subset(9, size=(1, 2)), [[0, 5], [5, -1], [1, 8]], [1, 2, 3**0.5]),
    ],
)
def test_designs_are_as_far_apart_as_they_differ(variable, cells, distances):
    points = Coordinates([variable.checked()])(np.array(cells, dtype=float))
    found = [math.dist(*pair) for pair in itertools.combinations(points, 2)]
    assert found == pytest.approx(distances)


@pytest.mark.parametrize("winner", [trust.BOLD, trust.PLAIN])
def test_children_go_to_the_source_that_adds_to_the_front_but_not_all(winner):
    judge = trust.Trust(np.random.default_rng(1))
    f, sources = np.array([[0.0, 1], [1, 0]]), np.full(2, np.nan)
    for turn in range(40):
        new = judge.draw(4, doubts=True)
        steps = np.where(new == winner, -0.2 * (turn + 1), 5)
        f, sources = np.vstack([f, f[[0, 1, 0, 1]] + steps[:, None]]), np.append(sources, new)
        columns = {trust.SOURCE_COLUMN: sources}
        judge.judge(Population(f, f, np.zeros(len(f)), np.arange(len(f)), columns))
    counts = np.bincount(judge.draw(100, doubts=True), minlength=4)
    assert counts[winner] > 60
    assert counts.min() >= 3
    assert set(judge.draw(20, doubts=False)) <= {trust.BOLD, trust.CAREFUL}


def fitted_points(designs, **settings):
    """What the first model is given in a run that starts from these designs."""

    def function(x):
        return x[0] + x[2], 1 - x[0] + x[1] ** 2

    def watched(points, values, earlier, run):
        fits.append(points)
        return GP(points, values, earlier, run)

    fits, names = [], ["x1", "x2", "x3", "f1", "f2"]
    initial = [dict(zip(names, [*x, *function(x)], strict=True)) for x in designs]
    problem = mc.Problem(function, bounds=[(0, 1)] * 3, objectives=2, **settings)
    algorithm = mc.algorithm("ehvi", surrogate=watched)
    mc.optimize(problem, algorithm, evaluations=4, initial=initial, seed=1)
    return fits[0]


def test_the_best_design_of_a_cluster_stands_for_it_unless_results_are_noisy():
    rng = np.random.default_rng(1)
    apart = rng.random((40, 3))
    probes = apart[:4].repeat(100, axis=0) + rng.random((400, 3)) * [0, 1e-6, 1e-6]
    designs = np.vstack([probes, apart])
    assert sorted(fitted_points(designs).tolist()) == sorted(apart.tolist())
    assert len(fitted_points(designs, noisy=True)) == 250


def test_a_problem_with_nothing_to_vary_does_no_harm():
    problem = mc.Problem(lambda x: (x[0], -x[0]), bounds=[(1, 1)], objectives=2)
    assert mc.optimize(problem, "ehvi", evaluations=20, seed=1).f.tolist() == [[1, -1]]


@pytest.mark.parametrize(("when", "is_far"), [(None, False), ({"on": True}, True)])
def test_with_conditions_a_bold_design_is_credited_far_beyond_the_results(
    when, is_far, monkeypatch
):
    def watched(front, floor, reference, rng):
        references.append(reference.min())
        return box_decomposition.BoxDecomposition(front, floor, reference, rng)

    references = []
    monkeypatch.setattr(acquisition, "BoxDecomposition", watched)
    variables = {"on": mc.Binary(), "x": mc.Real(0, 1), "y": mc.Real(0, 1, when=when)}
    problem = mc.Problem(lambda on, x, y: (x, -x), variables=variables, objectives=2)
    mc.optimize(problem, "ehvi", evaluations=14, seed=1)
    assert min(references) < 1.2
    assert (max(references) > 3) == is_far
