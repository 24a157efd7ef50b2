"""A problem in other units, or with an objective turned round, gets the corresponding answers."""

import csv
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import moeacore as mc
from moeacore._cli.main import main

UNITS = pytest.mark.parametrize(
    ("scale", "shift", "sign"), [(1e-12, 0, 1), (1e12, 0, 1), (1, 1e9, 1), (1, 0, -1)]
)


def problem_in(scale, shift, sign, function=None):
    return mc.Problem(
        function,
        variables={"a": (shift, shift + scale), "b": (shift, shift + scale)},
        objectives={"f": "min", "g": "min" if sign > 0 else "max"},
        constraints={"h": f"<= {shift + 0.8 * scale!r}"},
    )


def campaign(folder, acts, scale, shift, sign):
    """What `moea tell` says to a sheet, twice, and what is then stored, in the original units."""
    run, sheet = f"{folder}/r", Path(folder, "s.csv")
    optimizer = mc.Optimizer(problem_in(scale, shift, sign), "nsga2", seed=1, out=run)
    rows = [["id", "a", "b", "f", "g", "h"]]
    for number, (design, (act, level)) in enumerate(zip(optimizer.ask(4), acts, strict=True)):
        value, other = shift + scale * level / 4, shift + scale * (1 - level / 4)
        a = design["a"] if act == "asked" else value
        b = other if act == "own" else design["b"]
        rows.append(["" if act == "own" else number, a, b, value, sign * other, value])
    said = []
    for digits in (17, 15):  # the second time as a spreadsheet holds them
        with sheet.open("w", newline="") as file:
            cells = [[f"{c:.{digits}g}" if isinstance(c, float) else c for c in r] for r in rows]
            csv.writer(file).writerows(cells)
        done = CliRunner().invoke(main, ["tell", run, str(sheet)], env={"COLUMNS": "200"})
        said.append((done.exit_code, done.output.replace(folder, "")))
        rows.append(["", shift, shift, shift + scale / digits, sign * shift, shift])
    stored = [
        [one.design["a"], one.design["b"], one.outputs["f"], sign * one.outputs["g"]]
        for one in mc.load_evaluations(run)
    ]
    return said, sorted(mc.load(run).ids), (np.array(stored) - shift) / scale


@UNITS
@settings(max_examples=5)
@given(
    st.lists(
        st.tuples(st.sampled_from(["asked", "changed", "own"]), st.integers(0, 4)),
        min_size=4,
        max_size=4,
    )
)
def test_sheets_are_taken_alike(tmp_path_factory, scale, shift, sign, acts):
    one, other = (str(tmp_path_factory.mktemp("units")) for _ in range(2))
    usual, ours = campaign(one, acts, 1, 0, 1), campaign(other, acts, scale, shift, sign)
    assert ours[:2] == usual[:2] and len(usual[2]) == 5
    np.testing.assert_allclose(ours[2], usual[2], atol=1e-5)


@UNITS
def test_a_search_finds_the_same_designs(scale, shift, sign):
    def run(scale, shift, sign):
        def model(a, b):
            a, b = (a - shift) / scale, (b - shift) / scale
            f, g, h = (shift + scale * value for value in (a, 1 - a + b, a + b / 2))
            return {"f": f, "g": sign * g, "h": h}

        problem = problem_in(scale, shift, sign, model)
        result = mc.optimize(problem, "nsga2(population=12)", evaluations=48, seed=1)
        return result.ids.tolist(), (result.x["a"] - shift) / scale

    usual, ours = run(1, 0, 1), run(scale, shift, sign)
    assert ours[0] == usual[0]
    np.testing.assert_allclose(ours[1], usual[1], atol=1e-5)


@UNITS
@pytest.mark.parametrize(
    ("asked", "told", "is_rounded"),
    [(0.3042, 0.304, True), (0.3042, 0.309, False), (0.004, 0, True), (0.02, 0, False)],
)
def test_told_designs_are_matched_alike(scale, shift, sign, asked, told, is_rounded):
    asked, told = ([float(f"{shift + scale * x:.15g}")] * 2 for x in (asked, told))
    optimizer = mc.Optimizer(problem_in(scale, shift, sign), initial=[asked])
    optimizer.ask(1)
    optimizer.tell([{"f": 1, "g": 1, "h": 0}], [told])
    assert optimizer.pending_ids == ([] if is_rounded else [0])


@UNITS
def test_starting_outputs_in_another_order_are_refused_alike(scale, shift, sign):
    designs = [{"a": shift + scale * x, "b": shift} for x in (0.25, 0.5)]
    outputs = [design | {"f": 1, "g": 1, "h": 0} for design in designs[::-1]]
    with pytest.raises(mc.ConfigError, match="belong to another design"):
        mc.Optimizer(problem_in(scale, shift, sign), initial=(designs, outputs))


@UNITS
@given(steps=st.integers(1, 40), step=st.sampled_from([0.1, 0.03, 0.25, 0.007]))
def test_no_step_is_lost(scale, shift, sign, steps, step):
    high = shift + steps * step * scale
    variable = mc.Real(shift, high, step=step * scale).checked()
    assert variable.count() == steps + 1
    assert abs(variable.cells(high)[0] - high) < 1e-3 * step * scale
    with pytest.raises(mc.ConfigError, match="not on a step"):
        variable.cells(shift + 0.4 * step * scale)


@UNITS
def test_shares_are_refused_alike(scale, shift, sign):
    shares = mc.Shares(2, 2 * shift + scale, low=shift).checked()
    problem = mc.Problem(None, variables={"mix": shares}, objectives=2)
    problem.checked_design({"mix": [shift + 0.25 * scale, shift + 0.75 * scale]})
    for wrong in ([-0.25, 1.25], [3, 0], [-0.5, 0.25]):
        with pytest.raises(mc.ConfigError):
            problem.checked_design({"mix": [shift + share * scale for share in wrong]})


def test_an_equality_finer_than_its_tolerance_is_warned_of():
    with pytest.warns(mc.MoeaWarning, match="Even 0 meets the constraint 'cap'"):
        mc.Problem(None, bounds=[(0, 1)], objectives=2, constraints={"cap": "== 5e-12"})


def test_a_log_range_tells_its_smallest_values_apart(moea):
    variables = {"cap": mc.Real(1e-12, 1, log=True)}
    problem = mc.Problem(None, variables=variables, objectives=2)
    mc.Optimizer(problem, out="r", initial=[{"cap": 9.4e-11}]).ask(1)
    Path("s.csv").write_text("id,cap,f1,f2\n0,4.7e-10,1e-12,2e-12\n,1e-11,1e-12,2e-12\n")
    moea("tell", "r", "s.csv")
    assert [one.design["cap"] for one in mc.load_evaluations("r")] == [4.7e-10, 1e-11]
