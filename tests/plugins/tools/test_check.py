import json
import re
from pathlib import Path

import pytest

import moeacore as mc
from support.samples import mixed_problem

TOML = """command = "sh sim.sh"
templates = { "in.deck" = "deck" }
[variables]
height = [1, 3]
metal = ["steel", "6061"]
[objectives]
mass = "min"
[constraints]
stress = "<= 100"
"""


@pytest.fixture
def program(moea):
    Path("p.toml").write_text(TOML)
    Path("deck").write_text("*NODE\n" * 100 + "[bold]H={height}, {metal}\n")
    Path("sim.sh").write_text("echo start; echo 'MASS [kg] = 5'; echo stress = 120")


def test_a_check_shows_the_deck_and_the_line_of_each_output(moea, program):
    output = moea("check", "p.toml", "--set", "metal=6061").output
    assert re.search(r"101: \[bold\]H=2\.0{9}\d{7}, 6061", output)
    assert "*NODE" not in output
    assert "stdout.txt, line 2: MASS [kg] = 5" in output
    assert "stress is 120, which misses <= 100 by 20." in output
    assert re.search(r"The program ran for .*, and reading its outputs took", output)
    told = json.loads(moea("check", "p.toml", "--set", "height=1.5", "--json").stdout)
    assert (told["design"]["height"], told["outputs"]) == (1.5, {"mass": 5, "stress": 120})
    assert "H=1.5" in (Path(told["folder"]) / "in.deck").read_text()


@pytest.mark.parametrize(
    "bounds",
    ["low = 2e-9, high = 9e-9", "low = -1e-12, high = 1e-12", "low = -3e12, high = -1e12",
     "low = 1e-12, high = 1e12, log = true", "low = 0, high = 1, size = 2"],
)  # fmt: skip
def test_a_check_writes_as_many_digits_as_a_run_and_in_the_same_way(program, bounds):
    Path("p.toml").write_text('keep = "all"\n' + TOML.replace("[1, 3]", f"{{ {bounds} }}"))
    Path("deck").write_text("{height},{metal}")
    trial = mc.check("p.toml")
    height = trial.problem.variables["height"]
    assert trial.design["height"] == pytest.approx(height.middle(), rel=1e-12, abs=1e-24)
    deck = (Path(trial.evidence.folder) / "in.deck").read_text()
    assert all(18 <= len(word) <= 20 for word in deck.split(",")[:-1])
    mc.optimize("p.toml", "nsga2(population=4)", evaluations=1, initial=[trial.design])
    assert Path("p-evaluations/000000/in.deck").read_text() == deck


def test_a_middle_that_just_passes_the_precheck_is_checked(program):
    Path("rules.py").write_text("def cheap(height, metal): return {'stress': 50 * height}")
    Path("p.toml").write_text('precheck = "rules.py:cheap"\n' + TOML)
    Path("sim.sh").write_text("echo mass = 5")
    assert mc.check("p.toml").outputs == {"mass": 5, "stress": 100}
    assert "stress is 150, which misses <= 100 by 50" in str(mc.check("p.toml", {"height": 3}))


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_each_broken_constraint_is_named(unit):
    values = {"gain": 7, "swing": 4, "met": 5, "exact": 6, "near": 5.05}
    rules = [f">= {10 * unit}", [">= 0", f"<= {3 * unit}"], f"<= {5 * unit}"]
    problem = mc.Problem(
        lambda x: {"f1": 0} | {name: value * unit for name, value in values.items()},
        bounds=[(0, 1)],
        objectives=1,
        constraints=dict(zip(values, rules + [f"== {5 * unit}"] * 2, strict=True)),
        tolerance=0.1 * unit,
    )
    trial = mc.check(problem)
    broken = {rule["name"]: rule["by"] / unit for rule in trial.summary()["broken"]}
    assert broken == pytest.approx({"gain": 3, "swing": 1, "exact": 1})
    assert f"swing is {4 * unit:g}, which misses <= {3 * unit:.15g} by {unit:g}." in str(trial)


def test_a_failed_check_shows_the_deck_and_the_cause(moea, program):
    Path("sim.sh").write_text("echo no licence; exit 3")
    output = moea("check", "p.toml", code=1).output
    assert "H=2.000" in output
    assert "exit code 3: no licence" in output


@pytest.mark.parametrize(
    ("setting", "message"),
    [("hieght=2", "Did you mean 'height'"), ("height=9", "not within"), ("height", "NAME=VALUE")],
)
def test_a_wrong_design_is_refused_before_the_program_runs(moea, program, setting, message):
    assert message in moea("check", "p.toml", "--set", setting, code=2).output
    assert not Path("p-evaluations").exists()


def test_a_function_is_called_once_and_what_it_returned_is_shown():
    calls = []
    problem = mc.Problem(
        lambda x: calls.append(x) or (x[0], 7),
        bounds=[(0, 1), mc.Real(1, 100, log=True)],
        objectives=2,
    )
    trial = mc.check(problem)
    assert (trial.ok, len(calls), trial.design) == (True, 1, {"x1": 0.5, "x2": 10})
    assert "returned\n  (np.float64(0.5), 7)" in str(trial)
    assert mc.check(problem, [0.25, 2]).outputs == {"f1": 0.25, "f2": 7}
    assert mc.check(mixed_problem(), {"order": [3, 2, 1, 0]}).outputs["note"]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: 1 / 0, "test_check.py"),
        (lambda x: (1, 2, 3), "shape (3,)"),
        (lambda x: (1, float("nan")), "f2 is NaN"),
    ],
)
def test_a_function_that_fails_gives_its_cause(function, message):
    trial = mc.check(mc.Problem(function, bounds=[(0, 1)], objectives=2))
    assert not trial.ok
    assert message in trial.failure
