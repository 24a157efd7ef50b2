"""A pick with limits is the best within them of all evaluations, and a missed goal is told."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

import moeacore as mc
from moea_reports.picking import pick
from support.samples import line_problem

OBJECTIVES = {"mass": "min", "life": "max"}
OAK = {"wood": "== oak"}


def board(size, wood):
    """Pine beats oak at every size, so the front has no oak."""
    return {"mass": size + 2 * (wood == "oak"), "life": size**0.5, "price": 10 * (wood == "pine")}


def problem_of(function=board, **settings):
    variables = {"size": (0, 1), "wood": mc.Choice(["pine", "oak"])}
    return mc.Problem(function, variables=variables, objectives=OBJECTIVES, **settings)


def solved(problem=None, evaluations=200, **settings):
    problem, algorithm = problem or problem_of(), "nsga2(population=20)"
    return mc.optimize(problem, algorithm, evaluations=evaluations, seed=1, **settings)


def best_of(path, holds):
    """The rule written out: the designs within the limits that no other within them beats."""
    rows = [row for one in mc.load_evaluations(path) if holds(row := one.design | one.outputs)]
    points = {(row["mass"], row["life"]) for row in rows}
    return sorted(
        p for p in points if not any(q != p and q[0] <= p[0] and q[1] >= p[1] for q in points)
    )


@pytest.mark.parametrize(
    ("limits", "holds"),
    [
        (OAK, lambda row: row["wood"] == "oak"),
        ({"price": "< 5"}, lambda row: row["price"] < 5),
        ({"mass": ">= 1.5"}, lambda row: row["mass"] >= 1.5),
        ({"mass": "<= 0.5"}, lambda row: row["mass"] <= 0.5),
        (OAK | {"life": "< 0.7"}, lambda row: row["wood"] == "oak" and row["life"] < 0.7),
    ],
    ids=lambda value: "" if callable(value) else str(value),
)
def test_a_result_a_run_file_and_its_export_follow_one_rule(moea, limits, holds):
    solved(out="run")
    moea("export", "run", "--csv", "all.csv")
    expected, in_memory = best_of("run", holds), solved()
    every = in_memory.pick(limits=limits, count=999)
    assert [(row["mass"], row["life"]) for row in every] == expected
    assert all(list(row) == list(in_memory.rows()[0]) and holds(row) for row in every)
    knee = in_memory.pick(limits=limits)
    assert mc.load("run").pick(limits=limits) == knee
    words = [f"--limit={name}{rule}" for name, rule in limits.items()]
    for file in ("run", "all.csv"):
        printed = json.loads(moea("pick", file, *words, "--json").stdout)
        assert printed["f"] == [[knee["mass"], knee["life"]]]
        assert printed["rows"][0].items() >= knee.items()


def test_a_design_off_the_front_is_named_by_its_evaluation(moea):
    solved(out="run")
    printed = json.loads(moea("pick", "run", "--limit", "wood==oak", "--json").stdout)
    assert printed["indices"] == [None]
    size = printed["rows"][0]["size"]
    ids = [one.id for one in mc.load_evaluations("run") if one.design["size"] == size]
    heading = moea("pick", "run", "--limit", "wood==oak").stdout.splitlines()[1].split()
    assert heading[0] == "id" and int(heading[1]) in ids


def test_a_long_run_is_read_from_its_file_and_warns_without_one(tmp_path, monkeypatch):
    monkeypatch.setattr("moeacore._results.sample._MOST_ROWS", 32)
    result = solved(out=tmp_path / "run")
    expected = best_of(tmp_path / "run", lambda row: row["wood"] == "oak")
    solved(out=tmp_path / "run", evaluations=400)  # which the first result knows nothing of
    assert [(r["mass"], r["life"]) for r in result.pick(limits=OAK, count=999)] == expected
    os.remove(tmp_path / "run")
    for _ in ("no file", "another run's file"):
        with pytest.warns(mc.MoeaWarning, match="the front and a sample only"):
            assert result.pick(limits=OAK)["wood"] == "oak"
        mc.optimize(problem_of(), "random", evaluations=200, seed=2, out=tmp_path / "run")
    assert result.pick(limits={"mass": "<= 0.5", "life": "> 0.1"})["mass"] <= 0.5


def test_large_outputs_are_not_held_in_memory():
    result = solved(problem_of(lambda **design: board(**design) | {"field": np.zeros(1000)}))
    with pytest.warns(mc.MoeaWarning, match="the front only"):
        assert len(result.pick(limits={"size": "> 0.5"})["field"]) == 1000


def test_a_noisy_run_offers_only_its_means():
    def shaky(size, wood):
        return board(size, wood) | {"life": size + mc.current_evaluation().rng.normal(0, 0.05)}

    result = solved(problem_of(shaky, noisy=True), 400)
    with pytest.warns(mc.MoeaWarning, match="noisy run"):
        assert result.pick(limits={"size": "> 0.3"}) in result.rows()


def test_taken_rows_stay_the_only_ones():
    few = solved().take([2, 3, 4])
    assert few.pick(limits={"size": ">= 0"}, count=99) == few.rows()


def test_failed_and_infeasible_designs_never_come_back():
    def model(x):
        return (x[0], 1 - x[0] if x[0] < 0.9 else np.nan), 0.5 - x[1]

    result = solved(line_problem(model, constraints=1))
    rows = result.pick(limits={"x2": ">= 0"}, count=999)
    assert all(row["x1"] < 0.9 and row["x2"] >= 0.5 for row in rows)
    assert len(rows) > len(result.f)


def test_a_goal_off_the_front_is_told(moea):
    Path("t.csv").write_text("colour,cost\n450,1\n549,2\n700,3\n")
    warned = " ".join(moea("pick", "t.csv", "--goal", "colour=550").stderr.split())
    assert "goal lies off the front, where the nearest design has colour 450" in warned
    done = moea("pick", "t.csv", "--goal", "colour=550", "--limit", "colour>=540", "--json")
    assert json.loads(done.stdout)["f"] == [[549, 2]]
    result = solved()
    with pytest.warns(mc.MoeaWarning, match="off the front"):
        result.pick(goal={"mass": 2.5})
    assert result.pick(goal={"mass": -5}) == result.rows()[0]
    assert result.pick(goal={"mass": 0.5})["mass"] == pytest.approx(0.5, abs=0.1)


def test_a_dominated_row_that_is_much_nearer_to_the_goal_is_told():
    f, objectives = np.array([(0, 9), (50, 5), (100, 1), (55, 8)]), {"a": "min", "b": "min"}
    assert pick(f[:3], objectives, goal={"a": 55}).tolist() == [1]
    with pytest.warns(mc.MoeaWarning, match="off the front"):
        pick(f, objectives, goal={"a": 55})
