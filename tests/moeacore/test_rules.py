"""Several rules, arrays, scales, precheck and repair."""

import csv
import json
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import moeacore as mc
from moeacore._driver import driver, search
from support.clock import VirtualWorkers, log_normal
from support.samples import QUICK_ALGORITHMS

SQUARE = {"a": (0, 1), "b": (0, 1)}
GOALS = {"objectives": {"cost": "min", "gain": "max"}}


def model(a, b):
    return {"cost": a + b, "gain": a - (b - 0.5) ** 2}


def gap(a, b):
    return {"gap": b - a}


def checked(function=model, precheck=gap, rule=">= 0.5", **more):
    goals = {**GOALS, "constraints": {"gap": rule}, **more}
    return mc.Problem(function, variables=SQUARE, precheck=precheck, **goals)


def counted(function, calls):
    return lambda **design: calls.append(design) or function(**design)


@given(st.lists(st.lists(st.integers(0, 15), max_size=4), min_size=1, max_size=4), st.booleans())
def test_an_array_is_as_far_off_as_its_worst_element(arrays, vectorized):
    def function(x):
        if vectorized:
            return {"f1": x[:, 0], "index": arrays}
        return {"f1": x[0], "index": np.array(arrays[int(x[0])])}

    rules = {"index": [">= 4", "<= 12"]}
    problem = mc.Problem(
        function, bounds=[(0, 9)], objectives=1, constraints=rules, vectorized=vectorized
    )
    violation = problem.evaluate(np.arange(len(arrays))[:, None]).violation
    assert violation.tolist() == [max([0, *(max(4 - v, v - 12) for v in a)]) for a in arrays]


def test_arrays_by_position_and_with_a_gap():
    def violation(returned, constraints):
        shape = {"bounds": [(0, 1)], "objectives": 1, "constraints": constraints}
        return mc.Problem(lambda x: returned, **shape).evaluate([[0]]).violation[0]

    assert violation((1, [0, 3, 1]), {"stress": "<= 1"}) == 2
    assert violation((1, [[0, 3], 5]), 2) == 8
    assert violation({"f1": 1, "g1": [0, np.nan]}, 1) == np.inf
    with pytest.raises(mc.MoeaError, match="declares 1"):
        violation((1, [0, 3, 1]), 1)


def test_an_array_is_shown_stored_and_read_back(tmp_path):
    problem = mc.Problem(
        lambda a, b: model(a, b) | {"both": np.array([a, b])},
        variables=SQUARE,
        constraints={"both": [">= 0.2", "<= 0.6"]},
        **GOALS,
    )
    result = mc.optimize(problem, evaluations=200, seed=1, out=tmp_path / "run")
    assert all(row["both"] == [row["a"], row["b"]] for row in result.rows())
    assert 0.2 <= min(result.x["b"]) <= max(result.x["a"]) <= 0.6
    loaded = mc.load(tmp_path / "run")
    assert (loaded.rows(), loaded.problem.constraints) == (result.rows(), problem.constraints)
    result.to_csv(tmp_path / "front.csv")
    assert mc.optimize(problem, evaluations=1, initial=tmp_path / "front.csv").trusted == len(
        result.f
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rule": [">= 12", "<= 4"]}, "'gap' can never be met"),
        ({"rule": []}, "'gap' must be like"),
        ({"rule": [">= 1", "< 2"]}, "'gap' must be like"),
        ({"constraints": None}, "constraints= has none"),
        ({"precheck": "gap"}, "precheck must be callable"),
        ({"precheck": lambda a: a}, "The precheck .* keyword arguments"),
        ({"precheck": lambda a, b: {"gapp": 1}}, "no constraint 'gapp'"),
        ({"precheck": lambda a, b: None}, "return statement"),
        ({"precheck": lambda a, b: 1 / 0}, "precheck raised ZeroDivisionError"),
        ({"repair": lambda a, b: {"a": 2}}, "repair's answer.*variable 'a'"),
        ({"repair": lambda a, b: {"c": 0}}, "no variable 'c'"),
        ({"repair": lambda a, b: None}, "return statement"),
        ({"noisy": "yes"}, "noisy"),
    ],
)
def test_bad_forms_are_refused_before_any_evaluation(settings, message):
    calls = []
    with pytest.raises(mc.MoeaError, match=message):
        mc.optimize(checked(counted(model, calls), **settings), evaluations=20)
    assert not calls


def two_rules(large, small):
    def function(x):
        return x, np.column_stack([large * (0.8 - x[:, 0]), small * (0.9 - x[:, 1])])

    return mc.Problem(function, bounds=[(0, 1)] * 2, objectives=2, constraints=2, vectorized=True)


@pytest.mark.parametrize("algorithm", ["auto", "nsga2(population=10)"])
def test_the_units_of_constraints_do_not_matter(algorithm):
    plain, scaled = (
        mc.optimize(two_rules(*units), algorithm, evaluations=200, seed=1)
        for units in ((1, 1), (2.0**27, 2.0**-10))
    )
    assert plain.feasible
    assert np.array_equal(plain.x, scaled.x)


def test_nothing_feasible_names_what_was_never_met(moea):
    rules = {"a_": ">= 3", "b_": ["<= 0.5", ">= 0.1"]}
    problem = mc.Problem(
        lambda a, b: model(a, b) | {"a_": a, "b_": b}, variables=SQUARE, constraints=rules, **GOALS
    )
    result = mc.optimize(problem, evaluations=60, seed=1, out="run.moea")
    nearest = max(row.design["a"] for row in mc.load_evaluations("run.moea"))
    assert result.unmet == mc.load("run.moea").unmet == {"a_": nearest}
    assert result.violation == problem.evaluate([result.least_violating]).violation[0]
    shown = moea("show", "run.moea").output
    assert f"Never met: a_ >= 3. The nearest was {nearest:.5g}" in shown
    assert "Never met: b_" not in shown


@pytest.mark.parametrize("name", QUICK_ALGORITHMS)
@pytest.mark.filterwarnings("ignore:polished needs real genes and outputs without noise")
def test_every_algorithm_takes_a_precheck_a_repair_and_noise(name):
    calls = []

    def function(x):
        calls.extend(x.tolist())
        return x[:, :2] + [rng.normal(0, 0.01, 2) for rng in mc.current_evaluation().rngs]

    problem = mc.Problem(
        function,
        bounds=[(0, 1)] * 3,
        objectives=2,
        constraints={"sum": ">= 0.8"},
        precheck=lambda x: {"sum": x[:, 0] + x[:, 1]},
        repair=lambda x: x.round(2),
        vectorized=True,
        noisy=True,
    )
    result = mc.optimize(problem, name, evaluations=250, seed=1)
    assert len(calls) == result.evaluations
    assert result.evaluations == 250 or result.stop_reason in ("converged", "capped")
    assert all(a + b >= 0.8 and round(a, 2) == a for a, b, _ in calls)
    assert result.rejected and result.feasible and result.measurements.all()
    assert all(row in calls for row in result.x.tolist())


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_precheck_leads_to_a_tiny_region(asynchronous):
    problem = mc.Problem(
        lambda x: x[:2],
        bounds=[(0, 1)] * 6,
        objectives=2,
        constraints={"distance": "<= 0.05"},
        precheck=lambda x: {"distance": np.linalg.norm(x - 0.7)},
    )
    workers = VirtualWorkers(4, log_normal(1)).evaluator()
    result = mc.optimize(
        problem, evaluations=50, seed=1, executor=workers, asynchronous=asynchronous
    )
    assert (result.evaluations, result.feasible) == (50, True)
    assert all(row["distance"] <= 0.05 for row in result.rows())


def test_a_run_in_which_nothing_passes_names_the_rule_and_can_be_mended(moea):
    with pytest.warns(mc.MoeaWarning, match=r"None ever met gap >= 2 \(nearest: 1\)"):
        result = mc.optimize(checked(rule=">= 2"), "nsga2", seed=1, out="run.moea")
    assert (result.stop_reason, result.evaluations) == ("precheck", 0)
    assert result.rejected == mc.load("run.moea").rejected < 10_000
    assert "Never met: gap >= 2" in moea("show", "run.moea").output
    mended = checked(precheck=lambda a, b: {"gap": 4 * b}, rule=">= 2")
    assert mc.optimize(mended, evaluations=30, out="run.moea").feasible


def test_the_function_has_the_last_word_on_a_prechecked_value():
    problem = checked(lambda a, b: model(a, b) | {"gap": b - a - 0.25})
    evaluated = problem.evaluate([[0, 1], [0, 0.5], [0, 0]])
    assert evaluated.violation.tolist() == [0, 0.25, 0.5]
    assert np.isnan(evaluated.f[:, 0]).tolist() == [False, False, True]
    assert not evaluated.failures


@pytest.mark.parametrize("algorithm", ["auto", "nsga2(population=10, encoding=binary)"])
@pytest.mark.parametrize("cache", [False, True])
def test_a_resumed_run_is_the_unbroken_one(algorithm, cache, tmp_path):
    calls = []
    problem = checked(counted(model, calls), repair=lambda a, b: {"a": round(a, 2)})
    settings = {"seed": 1, "cache": cache, "planned": 120, "initial": [{"a": 0.123, "b": 0.9}]}
    whole = mc.optimize(problem, algorithm, evaluations=120, **settings)
    unbroken = calls.copy()
    for budget in (47, 120):
        result = mc.optimize(problem, algorithm, evaluations=budget, out=tmp_path / "r", **settings)
    assert calls == unbroken * 2
    assert calls[0] == {"a": 0.12, "b": 0.9}
    assert result.rows() == whole.rows() == mc.load(tmp_path / "r").rows()
    assert result.rejected == whole.rejected
    assert all(row["a"] == round(row["a"], 2) for row in result.rows())
    with pytest.raises(mc.ConfigError, match="one with repair=, not one without"):
        mc.optimize(checked(), out=tmp_path / "r")


def test_known_starting_designs_need_not_hold_the_prechecked_values():
    result = mc.optimize(
        checked(), evaluations=1, initial=[{"a": 0, "b": 1, "cost": -9, "gain": 9}]
    )
    assert result.rows() == [{"a": 0, "b": 1, "cost": -9, "gain": 9, "gap": 1}]


def test_whole_batches_told_are_the_plain_run():
    optimizer = mc.Optimizer(checked(None), "nsga2(population=6)", evaluations=40, seed=1)
    while not optimizer.done:
        optimizer.tell([model(**design) for design in optimizer.ask()])
    plain = mc.optimize(checked(), "nsga2(population=6)", evaluations=40, seed=1)
    assert optimizer.result().rows() == plain.rows()


RULES = (
    "def gap(a, b):\n    return {'gap': b - a}\n\ndef tidy(a, b):\n    return {'a': round(a, 2)}\n"
)
TOML = """precheck = "rules.py:gap"
repair = "rules.py:tidy"
noisy = true
[variables]
a = [0, 1]
b = [0, 1]
[objectives]
cost = "min"
gain = "max"
[constraints]
gap = ">= 0.3"
both = [">= 0", "<= 0.9"]
"""


@pytest.mark.parametrize("options", [["--count", 8], ["-a", "gde3(population=12)"]])
def test_sheets_are_told_without_the_problems_functions(moea, options):
    Path("rules.py").write_text(RULES)
    Path("lab.toml").write_text(TOML)
    told = 0
    while told < 40:
        settings = ["--out", "r.moea", "--csv", "s.csv", "--seed", 1, "--evaluations", 40]
        moea("ask", "lab.toml", *settings, *options)
        with open("s.csv", newline="") as file:
            rows = list(csv.DictReader(file))
        for row in rows:
            a, b = float(row["a"]), float(row["b"])
            assert b - a >= 0.3 and a == round(a, 2) and "gap" not in row
            row.update(model(a, b), both=json.dumps([a, b]))
        with open("s.csv", "w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        moea("tell", "r.moea", "s.csv")
        told += len(rows)
    result = mc.load("r.moea")
    assert (told, result.evaluations, result.stop_reason) == (40, 40, "evaluations")
    assert result.measurements.all()
    assert all(row["gap"] == row["b"] - row["a"] for row in result.rows())
    assert "Told before" in moea("tell", "r.moea", "s.csv").output
    Path("own.csv").write_text("id,a,b,cost,gain,both\n,0.1,0.7,1,1,0.5\n")
    assert "output 'gap': give it too" in moea("tell", "r.moea", "own.csv", code=2).output


def test_a_program_gives_an_array_and_leaves_the_rest_to_the_precheck(moea):
    Path("rules.py").write_text(RULES)
    answer = """'{"cost": {a}, "gain": {b}, "both": [{a}, {b}] }'"""
    Path("p.toml").write_text(f'command = ["echo", {answer}]\n' + TOML.replace("true", "false"))
    result = mc.optimize("p.toml", evaluations=8, seed=1, workers=2)
    assert result.feasible and not result.failures
    assert all(row["both"] == [row["a"], row["b"]] and row["gap"] >= 0.3 for row in result.rows())
    assert "fails the precheck" in mc.check("p.toml").failure


def test_a_damaged_answer_is_noticed(tmp_path):
    mc.optimize(checked(), evaluations=20, seed=1, out=tmp_path / "r")
    connection = sqlite3.connect(tmp_path / "r")
    with connection:
        connection.execute("UPDATE answers SET numbers = zeroblob(length(numbers))")
    connection.close()
    with pytest.raises(mc.MoeaError, match="checksum of the answer"):
        mc.optimize(checked(), evaluations=30, out=tmp_path / "r")


def test_many_rejections_do_not_stop_a_laboratory_while_some_pass():
    optimizer = mc.Optimizer(checked(None, rule=">= 0.8"), "random", seed=1)
    assert [len(optimizer.ask(20)) for _ in range(10)] == [20] * 10
    assert optimizer.result().rejected > 4000
    assert not optimizer.result().unmet


def test_rules_that_conflict_are_named():
    rules = {"low": "<= 0.2", "high": ">= 0.7"}
    problem = checked(precheck=lambda a, b: {"low": a, "high": a}, constraints=rules)
    with pytest.warns(mc.MoeaWarning, match="the last ones breaks (low|high)"):
        assert mc.optimize(problem, "nsga2", seed=1).evaluations == 0


def test_a_run_that_was_stored_without_scales_resumes_without_them(tmp_path, monkeypatch):
    def run(budget, out):
        problem = two_rules(1e8, 1e-3)
        return mc.optimize(problem, "nsga2(population=10)", evaluations=budget, seed=1, out=out)

    header_of = driver.header_of
    with monkeypatch.context() as patch:
        patch.setattr(search, "Scales", lambda *goals, **more: None)
        patch.setattr(
            driver, "header_of", lambda p: {k: v for k, v in header_of(p).items() if k != "scaled"}
        )
        run(100, tmp_path / "r")
        unscaled = run(200, None)
    assert run(200, tmp_path / "r").rows() == unscaled.rows() != run(200, None).rows()
