"""Tables with rows that are not plain results: untried designs, and single noisy measurements."""

import csv
import json
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import moeacore as mc
from moeacore.tables import read_table

pytestmark = pytest.mark.usefixtures("moea")
GOALS = {"cost": "min", "mass": "min"}
SIZES = {"grade": mc.Choice(list("ABC")), "size": mc.Choice(list("SML"))}
PROBLEM = mc.Problem(None, variables=SIZES, objectives=GOALS)


def written(text):
    Path("t.csv").write_text(text)
    return "t.csv"


@pytest.mark.parametrize("units", ["", ",,EUR,kg\n", "-,-,[EUR],[kg]\n"])
def test_options_that_look_like_units_are_a_row(units):
    file = written(f"grade,size,cost,mass\n{units}A,L,,\nA,M,,\nB,S,1.5,2\nC,S,2.5,1\n")
    optimizer = mc.Optimizer(PROBLEM, initial=file)
    assert optimizer.ask(2) == [{"grade": "A", "size": "L"}, {"grade": "A", "size": "M"}]
    table = read_table(file)
    assert table.names == [*SIZES, *GOALS] and len(table.lines) == 4


def test_a_line_of_roles_below_the_header_is_skipped():
    table = read_table(written("NAME,grade,cost\nTYPE,DATA,METADATA\n0,A,1.5\n2,B,2.5\n"))
    assert table.names == ["grade", "cost"] and table.lines.tolist() == [3, 4]


def test_untried_rows_are_neither_results_nor_failures(moea):
    file = written(
        "grade,size,cost,mass\nA,L,PENDING,PENDING\nA,M,tbd,tbd\nB,S,1.5,2\nC,L,3,PENDING\nC,S,2,1\n"
    )
    with pytest.warns(mc.MoeaWarning, match="3 of 5 rows are left out"):
        optimizer = mc.Optimizer(PROBLEM, initial=file)
    assert (optimizer.result().trusted, optimizer.result().failures) == (2, 0)
    scored = moea("score", file, "--metric", "hypervolume(point=[3, 3])", "--json")
    assert "3 of 5 rows" in scored.stderr and "2.5" in scored.stdout
    assert "fail" not in moea("explain", file).stdout


def test_a_pending_remark_drops_no_result():
    file = written("grade,size,cost,mass,assay\nA,L,1,2,pending\nB,S,2,1,0.5\n")
    assert len(read_table(file).lines) == 2
    assert mc.Optimizer(PROBLEM, initial=file).result().trusted == 2


def test_a_doubtful_number_among_designs_gets_a_remedy_that_needs_no_option():
    with pytest.raises(mc.ConfigError, match="Write it as 1,2340 or as 1234"):
        mc.Optimizer(PROBLEM, initial=written("grade;size;cost;mass\nA;L;1,234;2\n"))


def test_optunas_frame_gives_starting_designs():
    frame = pd.DataFrame(
        {
            "number": range(4),
            "values_cost": [1.5, np.nan, 2.5, np.nan],
            "values_mass": [2.0, np.nan, 1.0, np.nan],
            "datetime_complete": pd.to_datetime(["2020-01-01"] * 3 + [None]),
            "duration": pd.to_timedelta([1, 1, 1, None], unit="s"),
            "params_code": ["007", "7", "7", None],
            "params_fins": [1, 2, 3, np.nan],
            "params_lid": [True, False, False, None],
            "state": ["COMPLETE", "FAIL", "COMPLETE", "RUNNING"],
        }
    )
    variables = {"code": mc.Choice(["7", "007"]), "fins": mc.Integer(1, 5), "lid": mc.Binary()}
    with pytest.warns(mc.MoeaWarning, match="2 of 4 trials did not finish"):
        optimizer = mc.Optimizer(
            mc.Problem(None, variables=variables, objectives=GOALS), initial=frame
        )
    rows = [list(row.values()) for row in optimizer.result().rows()]
    assert rows == [["007", 1, True, 1.5, 2.0], ["7", 3, False, 2.5, 1.0]]


def test_only_the_sheet_that_is_read_needs_its_formulas_computed():
    book = openpyxl.Workbook()
    book.active.append(["total", "=SUM(data!C:C)"])
    data = book.create_sheet("data")
    for row in ([*SIZES, *GOALS], ["A", "L", 1.5, 2]):
        data.append(row)
    book.save("t.xlsx")
    assert mc.Optimizer(PROBLEM, initial="t.xlsx").result().f.tolist() == [[1.5, 2]]
    with pytest.warns(mc.MoeaWarning, match="'data' is read, and not 'Sheet'"):
        assert read_table("t.xlsx").names == [*SIZES, *GOALS]
    data.append(["B", "S", "=1+1", 1])
    book.save("t.xlsx")
    with pytest.raises(mc.ConfigError, match="'data': the formula in C3"):
        read_table("t.xlsx")


def test_no_output_hides_a_column_that_ends_in_output():
    variables = {"x": (0, 1), "x_output": (2, 3)}
    with pytest.raises(mc.ConfigError, match="Rename 'x_output'"):
        mc.Optimizer(mc.Problem(None, variables=variables, objectives={"x": "min"}))
    optimizer = mc.Optimizer(mc.Problem(None, variables=variables, objectives={"f": "min"}))
    optimizer.tell([{"f": 4, "x": 5}], [{"x": 0, "x_output": 2}])
    assert optimizer.result().rows() == [{"x": 0, "x_output": 2, "f": 4, "x_output_output": 5}]


@pytest.fixture
def noisy(moea):
    rng = np.random.default_rng(1)

    def measure(x):
        a, b, c = rng.normal(0, 0.2, 3)
        return {"cost": x + a, "gain": x**0.5 + b, "load": x + c, "cost_mean": -1.0}

    goals = {"objectives": {"cost": "min", "gain": "max"}, "constraints": {"load": "<= 0.7"}}
    problem = mc.Problem(measure, variables={"x": (0, 1)}, noisy=True, **goals)
    result = mc.optimize(problem, "nsga2(population=12)", evaluations=400, seed=1, out="r.moea")
    moea("export", "r.moea", "--csv", "all.csv")
    return result


def resave(keep=lambda name: True):
    rows = list(csv.DictReader(Path("all.csv").read_text().splitlines()))
    with open("all.csv", "w", newline="") as file:
        names = list(filter(keep, rows[0]))
        writer = csv.DictWriter(file, names, delimiter=";", extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)
    return rows


@pytest.mark.parametrize("is_resaved", [False, True])
def test_a_noisy_export_gives_the_runs_own_answer(moea, noisy, is_resaved):
    if is_resaved:
        rows = resave()
        assert len(rows) == 400 and {row["cost_mean"] for row in rows} == {"-1.0"}
    for command in (["pick", "--count", 99], ["score", "--metric", "hypervolume(point=[2, -1])"]):
        run, table = (moea(*command, file, "--json") for file in ("r.moea", "all.csv"))
        assert "means of its front are read" in table.stderr
        run, table = json.loads(run.stdout), json.loads(table.stdout)
        assert sorted(table["f"]) == sorted(run["f"]) if "f" in run else table == run
    means = json.loads(moea("export", "r.moea", "--json").stdout)["means"]
    assert [row["cost"] for row in means] == noisy.f[:, 0].tolist()


def test_single_measurements_are_read_with_a_warning(moea, noisy):
    with pytest.warns(mc.MoeaWarning, match="single measurements"):
        assert mc.Optimizer(noisy.problem, initial="all.csv").result().trusted == 400
    resave(lambda name: not name.endswith(("mean", "mean_", "stderr", "measurements")))
    assert "single measurements" in moea("pick", "all.csv").stderr


def test_the_export_of_an_exact_run_is_read_without_a_warning(moea):
    mc.optimize("zdt1", "nsga2(population=8)", evaluations=400, seed=1, out="r.moea")
    moea("export", "r.moea", "--csv", "all.csv")
    with warnings.catch_warnings(action="error"):
        assert len(read_table("all.csv").lines) == 400


def test_a_total_below_rows_without_results_is_no_row():
    with pytest.warns(mc.MoeaWarning, match="Total is skipped"):
        table = read_table(written("grade,cost,mass\nA,,\nB,1.5,2\nC,2.5,1\nTotal,4,3\n"))
    assert table.lines.tolist() == [2, 3, 4]
