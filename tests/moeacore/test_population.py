"""Populations that are judged otherwise, and what they know of the constraints."""

import attrs
import numpy as np
import pytest

import moeacore as mc
from moeacore.parts import Algorithm, Population

RULES = {"band": [">= 0.2", "<= 0.6"], "sum": "== 1", "loads": [">= 0", "<= 1"]}


def model(a, b):
    if a > 0.9:
        raise mc.DesignFailedError("too far")
    loads = [a - 0.5, b, 2 * b] if b < 0.9 else [a, 3 * b]
    return {"f1": a, "f2": 1 - a + b, "band": a, "sum": a + b, "loads": loads}


def watcher(see, judge=lambda population: population):
    @attrs.frozen
    class Watcher(Algorithm):
        def search(self, run):
            kept = None
            while True:
                sent = yield run.sample(40)
                see(sent, run)
                kept = judge(sent) if kept is None else kept.join(judge(sent), sent)
                run.best = kept

    return Watcher()


def problem(constraints=RULES, **more):
    variables = {"a": (0, 1), "b": (0, 1)}
    return mc.Problem(model, variables=variables, objectives=2, constraints=constraints, **more)


def sent_by(problem, **more):
    seen = []
    algorithm = watcher(lambda sent, run: seen.append((sent, run.log)))
    mc.optimize(problem, algorithm, **{"evaluations": 80, "seed": 1, **more})
    return seen[0][0].join(*(sent for sent, _ in seen[1:])), seen[0][1]


def test_rows_judged_otherwise_are_ranked_anew():
    rows = Population(np.zeros((3, 1)), np.array([[0.0, 0], [1, 1], [2, 2]]))
    assert rows.ranks.tolist() == [0, 1, 2] and rows.cached("key", lambda: 1) == 1
    assert rows.with_violation([2, 1, 0]).ranks.tolist() == [2, 1, 0]
    assert rows.with_f([[1], [0], [2]]).ranks.tolist() == [1, 0, 2]
    assert rows.with_f(rows.f).cached("key", lambda: 2) == 2
    assert rows.ranks.tolist() == [0, 1, 2]
    assert rows.constraints.shape == rows.residuals.shape == (3, 0)


@pytest.mark.parametrize(
    ("method", "given", "said"),
    [
        ("with_violation", [0, 1], r"shape \(3,\), not \(2,\)"),
        ("with_violation", [0, np.nan, 1], "without NaN"),
        ("with_violation", [0, -1, 1], "from 0 up"),
        ("with_f", [0, 1, 2], r"shape \(3, objectives\)"),
        ("with_f", [[0], [1], [np.inf]], "finite"),
        ("with_f", "abc", "array of numbers"),
    ],
)
def test_a_judgement_is_checked(method, given, said):
    with pytest.raises(mc.PartError, match=said):
        getattr(Population(np.zeros((3, 1)), np.zeros((3, 2))), method)(given)


@pytest.mark.parametrize("constraints", [None, {"band": RULES["band"]}])
def test_the_result_shows_the_truth_of_rows_judged_otherwise(constraints):
    def lenient(sent):
        return sent.with_f(-sent.f).with_violation(np.zeros(len(sent))).with_f(sent.f * 0)

    plain, judged = (
        mc.optimize(problem(constraints), watcher(lambda *_: None, judge), evaluations=120, seed=1)
        for judge in (lambda sent: sent, lenient)
    )
    assert len(plain.f) and np.array_equal(plain.f, judged.f)
    assert plain.history == judged.history


def test_each_rule_has_its_signed_excess():
    sent, _ = sent_by(problem())
    sent = sent.take(np.arange(80)[::-1]).with_columns(age=np.zeros(80)).with_violation([0] * 80)
    assert (sent.genes > 0.9).any(axis=0).all()
    for (a, b), excess, residual in zip(sent.genes, sent.constraints, sent.residuals, strict=True):
        if a > 0.9:
            assert np.isnan(excess).all() and np.isnan(residual).all()
            continue
        loads = model(a, b)["loads"]
        due = [0.2 - a, a - 0.6, abs(a + b - 1) - 1e-4, -min(loads), max(loads) - 1]
        assert excess == pytest.approx(due) and residual == pytest.approx([a + b - 1])


def test_a_population_built_by_hand_does_not_pass_for_unconstrained():
    sent, _ = sent_by(problem())
    with pytest.raises(mc.PartError, match="built by hand"):
        _ = Population(sent.genes, sent.f, columns=sent.columns).constraints


def test_arrays_element_by_element_and_again_from_a_file(tmp_path):
    checked = problem(precheck=lambda a, b: {"loads": model(min(a, 0.9), b)["loads"]})
    sent, log = sent_by(checked, out=tmp_path / "run.db", evaluations=30)
    sent = sent.take(np.argsort(sent.genes[:, 1]))
    values, limits = log.elements(sent)
    assert limits.tolist() == [[0.2, 0.6], [1 - 1e-4, 1 + 1e-4], *[[0, 1]] * 3]
    is_rejected = (sent.ids < 0) & np.isfinite(sent.violation)
    assert is_rejected.any() and np.isnan(values[is_rejected, :2]).all()
    assert (sent.constraints[is_rejected, 3:].max(axis=1) > 0).all()
    for row in np.flatnonzero(is_rejected | (sent.ids >= 0)):
        a, b = sent.genes[row]
        due = model(min(a, 0.9), b)["loads"] if b < 0.9 else [3 * b] * 3
        assert values[row, 2:] == pytest.approx(due)
    again, log = sent_by(checked, out=tmp_path / "run.db", evaluations=30)
    again = again.take(np.argsort(again.genes[:, 1]))
    assert np.array_equal(log.elements(again)[0], values, equal_nan=True)


def test_a_very_long_array_stays_one_column():
    long = mc.Problem(
        lambda x: (x[0], [x[0] * np.arange(600), x]),
        bounds=[(0, 1)] * 2,
        objectives=1,
        constraints=["<= 300", "<= 1"],
    )
    sent, log = sent_by(long)
    assert log.elements(sent)[0] == pytest.approx(np.c_[599 * sent.genes[:, 0], sent.genes])
    sent, log = sent_by(problem(None))
    assert [part.shape for part in log.elements(sent)] == [(80, 0), (0, 2)]
