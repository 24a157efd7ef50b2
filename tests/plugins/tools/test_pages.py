"""What can be told of a page without a browser."""

import os
import re
import shlex
import sys
from html import unescape
from pathlib import Path

import numpy as np
import pytest

import moeacore as mc
from moea_pages import document
from moea_pages.designs import designs_of
from moea_pages.facts import facts_of
from moea_pages.runs import _history
from moea_toolkit.curves import curve_of
from support.pages import data_of, line_result

RUN = ["run", "zdt1(variables=3)", "-a", "nsga2(population=10)"]


def command_on(path):
    return unescape(re.search(r"<pre>(.*?)</pre>", Path(path).read_text("utf-8"))[1])


def column_of(designs, name):
    return next(column for column in designs["columns"] if column["name"] == name)


def test_the_command_on_the_page_repeats_the_run(moea):
    Path("my start.csv").write_text("x1,x2,x3\n0.5,0,0\n")
    options = ["--generations", 4, "--keep-all", "--cache", "--initial", "my start.csv"]
    moea(*RUN, *options, "--out", "run.moea")
    assert "Wrote page.html (1." in moea("report", "run.moea", "--out", "page.html").output
    moea(*shlex.split(command_on("page.html"))[1:], "--out", "again.moea")
    assert mc.load("again.moea").summary() == mc.load("run.moea").summary()


def test_a_run_made_in_python_is_repeated_in_python():
    start = [{"size": 0.5, "metal": "tin"}]
    problem = line_result().problem
    settings = {"initial": start, "keep_all": True, "callback": lambda p: p.evaluations > 25}
    result = mc.optimize(problem, "nsga2(population=10)", evaluations=np.int64(99), **settings)
    command = facts_of("", result, mc.Registry()).command
    again = eval(command, {"mc": mc, "problem": problem, "starting_designs": start})
    assert again.rows() == result.rows()


def test_the_page_has_the_explanation_with_its_basis_and_the_objectives_in_order(tmp_path):
    problem = mc.Problem(
        lambda load, idle: {"cost": load**2, "load": load},
        variables={"load": (0, 1), "idle": (0, 1)},
        objectives={"cost": "min", "load": "max"},
    )
    result = mc.optimize(problem, "random", evaluations=40, seed=1)
    result.to_html(path := tmp_path / "page.html")
    text, explanation = unescape(path.read_text("utf-8")), result.explain()
    (driver,) = explanation.sections["What drives the trade-off"]
    assert re.fullmatch(r"As load rises from \S+ to \S+, cost gets worse.", driver)
    assert driver in text and explanation.basis in text
    assert [c["name"] for c in data_of(path)["designs"]["columns"]] == ["cost", "load", "idle"]


def test_the_convergence_does_not_jump_to_a_front_that_no_snapshot_could_hold():
    small, large = line_result(), line_result(evaluations=600)
    assert [_history(result)[-1].evaluations < result.evaluations for result in (small, large)] == [
        False,
        True,
    ]


def test_an_older_file_does_not_claim_to_know_its_options():
    result = line_result()
    result.conduct = result.conduct._replace(settings=None)
    assert "not recorded" in facts_of("", result, mc.Registry()).about_command
    result.conduct = result.conduct._replace(is_repeatable=False)
    assert facts_of("", result, mc.Registry()).command is None


def test_tables_and_runs_share_a_page_whatever_the_order_of_their_objectives(moea):
    moea(*RUN, "--evaluations", 20, "--out", "run.moea")
    Path("old.csv").write_text("f2,maker,f1\n9,acme,-1\n10,beaten,0\n-1,best,9\n")
    moea("report", "run.moea", "old.csv", "--out", "page.html")
    designs = data_of("page.html")["designs"]
    f1, run = designs["fields"][column_of(designs, "f1")["field"]], column_of(designs, "run")
    assert run["levels"] == ["run.moea", "old.csv"]
    read = {(n, float(v)) for n, v, c in zip(designs["ids"], f1, run["codes"], strict=True) if c}
    assert read == {(1, -1), (3, 9)}
    assert [float(f1[row]) for row, words in designs["notable"] if words == "best f1"] == [-1]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["a.csv", "--out", "a.csv"], "would overwrite a.csv"),
        (["a.csv", "--out", "link.html"], "would overwrite a.csv"),
        (["a.csv", "--out", "run.moea"], "it is a run or study file"),
        (["a.csv", "--out", "no/page.html"], "there is no folder"),
        (["a.csv", "--out", "."], "it is a folder"),
        (["a.csv", "run.moea", "--out", "page.html"], "same objectives"),
        (["absent.moea", "--out", "page.html"], "absent.moea"),
    ],
)
def test_what_cannot_be_done_is_refused_and_no_file_is_touched(moea, words, cause):
    moea(*RUN, "--evaluations", 10, "--out", "run.moea")
    Path("a.csv").write_text("cost,mass\n1,2\n2,1\n")
    os.link("a.csv", "link.html")
    before = {file: file.read_bytes() for file in Path().iterdir()}
    assert cause in " ".join(moea("report", *words, code=2).output.split())
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


def test_a_missing_extra_is_named_before_any_work(moea, monkeypatch):
    monkeypatch.setitem(sys.modules, "bokeh", None)
    with pytest.raises(mc.ConfigError, match="'html' extra"):
        line_result().to_html("page.html")
    Path("s.toml").write_text('problems = ["fon"]\nalgorithms = ["nsga2"]')
    assert "'html'" in moea("study", "s.toml", "--out", "s.db", "--html", "p.html", code=2).output
    assert not Path("s.db").exists()


def test_an_empty_front_shows_the_nearest_design(tmp_path, monkeypatch):
    monkeypatch.setattr(document, "_MOST_BYTES_TO_MAIL", 1000)
    result = line_result(constraints={"strength": ">= 2"})
    with pytest.warns(mc.MoeaWarning, match="too much to mail"):
        result.to_html(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "Never met: strength ≥ 2" in page
    assert f"<dd>{result.least_violating['size']:.5g}</dd>" in page
    assert 'id="explorer"' not in page


def test_a_run_without_designs_keeps_its_place_among_the_colours():
    runs = {"none": line_result(constraints={"strength": ">= 2"}), "some": line_result()}
    run = column_of(designs_of(runs), "run")
    assert (run["levels"], set(run["codes"])) == (["none", "some"], {1})


def test_an_output_and_a_variable_of_one_name_are_two_columns():
    problem = mc.Problem(
        lambda run: {"run": 2 * run, "objectives": run},
        variables={"run": (0, 1)},
        objectives={"run": "min", "objectives": "max"},
    )
    result = mc.optimize(problem, "nsga2(population=4)", evaluations=4, seed=1)
    designs = designs_of({"a": result, "b": result})
    assert designs["header"] == "run,run_output,objectives,run_,objectives_"
    assert designs["declaration"] == "min run_output; max objectives"


def test_a_curve_holds_each_runs_latest_front():
    from moea_study.outline import Moment

    def history(*pairs):
        return [Moment(evaluations, np.array(value)) for evaluations, value in pairs]

    runs = [history((10, np.inf), (20, 4), (40, 2)), history((5, 9), (30, 6))]
    curve = curve_of(runs, float, most=9)
    assert curve.evaluations.tolist() == [10, 20, 30, 40]
    np.testing.assert_array_equal(curve.median, [np.nan, 6.5, 5, 4])
