"""The smooth benchmarks judge designs as a run does, and their script and fronts are right."""

import importlib
from pathlib import Path

import moocore
import numpy as np
import pytest

import moeacore as mc


@pytest.fixture
def suite(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    monkeypatch.setenv("MOEA_BENCH_CACHE", str(tmp_path))
    return importlib.import_module("smooth_suite")


def quarter_circle(calls):
    """A problem whose front is the arc of the unit circle on which f1 is at least 0.2."""

    def function(x):
        calls.append(len(x))
        return {"f1": x[:, 0], "f2": -x[:, 1], "norm": (x**2).sum(axis=1), "ends": x[:, [0, 2]]}

    return mc.Problem(
        function,
        bounds=[(0, 1), (0, 1), (0, 0.2)],
        objectives=["min", "max"],
        constraints={"norm": "== 1.04", "ends": ">= 0.19999"},
        vectorized=True,
    )


def test_the_script_reads_every_problem_as_a_run_does(suite):
    assert len(set(suite.NAMES)) == 3 * len(suite.HELD_OUT) == 24
    for name in suite.NAMES:
        problem = suite.problem_named(name)
        model = suite.gradient_script.UnitModel(problem)
        unit, setting = np.random.default_rng(1).random((20, model.size)), model.settings[-1]
        x = model.designs(unit, setting)
        if isinstance(x, dict):
            x = [dict(zip(x, row, strict=True)) for row in zip(*x.values(), strict=True)]
        expected, (f, slacks, residuals) = problem.evaluate(x), model(unit, setting)
        assert np.allclose(f, expected.f * problem.signs, atol=0), name
        assert np.array_equal(model.is_feasible(slacks, residuals), expected.violation == 0), name


def test_the_script_keeps_to_its_budget_and_finds_a_feasible_front(suite):
    calls = []
    fronts = suite.gradient_script.run(quarter_circle(calls), 1, budgets=(100, 501))
    assert sum(calls) == 501
    assert 2 <= len(fronts[100]) < len(fronts[501]) <= 100
    assert np.linalg.norm(fronts[501], axis=1) == pytest.approx(1, abs=1e-3)
    assert fronts[501].min(axis=0) == pytest.approx([0.2, 0], abs=1e-3)


def test_a_computed_front_is_the_true_one(suite, monkeypatch):
    monkeypatch.setattr("smooth_reference.POINTS", {2: 64})
    front = suite.computed_front(quarter_circle([]))
    assert np.linalg.norm(front, axis=1) == pytest.approx(1, abs=1e-4)
    angles = np.sort(np.arctan2(front[:, 0], front[:, 1]))
    assert np.diff([np.arcsin(0.2), *angles, np.pi / 2]).max() < 0.1


def test_thinning_adds_the_best_row_each_time(suite):
    f = np.random.default_rng(1).dirichlet(np.ones(3), 110)
    scaled, chosen = (f - f.min(axis=0)) / np.ptp(f, axis=0), []
    volume = moocore.Hypervolume(ref=[1.1] * 3)
    for _ in range(10):
        chosen.append(max(range(110), key=lambda row: volume(scaled[[*chosen, row]])))
    kept = suite.gradient_script.best_hundred(np.vstack([f, f + 1, np.full(3, np.nan)]))
    assert len(kept) == 100
    assert np.array_equal(kept[:10], f[chosen])


def test_a_share_is_measured_in_the_scale_of_the_front(suite):
    front = suite.attainable("funnels")
    assert suite.share(front, "funnels") == 1
    assert suite.share(front[:0], "funnels") == 0
    best, worst = (suite.share(f(front, axis=0)[None], "funnels") for f in (np.min, np.max))
    assert best / worst == pytest.approx(11**3)
