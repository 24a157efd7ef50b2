"""The tools treat an outside kind of variable as they treat Shares and Subset.

Each outside kind here passes every question on to one of ours, but is no instance of it.
"""

import json
from pathlib import Path

import attrs
import numpy as np
import pytest

import moeacore as mc
from moea_pages.designs import designs_of
from moea_reports.dimensions import dimensions_of
from moeacore import hookspecs
from moeacore.parts import Variable

MEMBERS = [name for name in vars(Variable) if name[0] != "_" and name != "when"]
TOOLS = ["hand saw", "drill", "file", "vice"]


def disguised(own):
    own = own.checked()
    kept = ("checked", "type_name", "described", "examples")
    names = [name for name in [*MEMBERS, "low", "high"] if name not in kept and hasattr(own, name)]
    members = {name: property(lambda _, name=name: getattr(own, name)) for name in names}
    return attrs.frozen(repr=False)(type("Outside", (Variable,), members | {"type_name": "out"}))()


def model(mix, kit, spots, size):
    cost = size + 0.1 * len(kit) + mix["tin"] + 0.1 * sum(spots)
    return {"cost": cost, "loss": (1 - size) ** 2 + ("drill" not in kit) - 2 * mix["lead"]}


def problem_of(kind):
    variables = {
        "mix": kind(mc.Shares(["tin", "lead", "zinc"], high=0.7)),
        "kit": kind(mc.Subset(TOOLS, size=(1, 3))),
        "spots": kind(mc.Subset(6, size=2)),
        "size": mc.Real(0, 1),
    }
    objectives = {"cost": "min", "loss": "min"}
    return mc.Problem(model, variables=variables, objectives=objectives, name="workshop")


@pytest.fixture(scope="module")
def results():
    problems = [problem_of(lambda own: own), problem_of(disguised)]
    assert not isinstance(problems[1].variables["kit"], mc.Subset)
    return [mc.optimize(p, "nsga2(population=40)", evaluations=1200, seed=1) for p in problems]


def test_the_explanation_is_the_same(results):
    ours, outside = (result.explain().sections for result in results)
    assert outside == ours
    assert "mix[lead]" in " ".join(outside["Bounds worth widening"])
    assert "includes drill" in str(outside)


def test_a_limit_may_name_an_item(results):
    for limits in ({"kit[drill]": "== true", "kit[vice]": "== false"}, {"spots[0]": "== true"}):
        ours, outside = (result.pick(limits=limits) for result in results)
        np.testing.assert_equal(outside, ours)


def test_numbered_items_are_labels_in_figures_and_on_the_page(results):
    ours, outside = (designs_of({"run": result})["columns"] for result in results)
    assert outside == ours
    assert "levels" in next(column for column in outside if column["name"] == "spots")
    axes = dimensions_of("spots", {"run": results[1]}, {}, splits=True)
    assert [axis.label for axis in axes] == ["spots"]


def test_a_table_may_list_the_items_in_words(tmp_path):
    path, registry = tmp_path / "a.csv", mc.Registry()
    path.write_text("mix,kit,spots,size\n0.2 0.3 0.5,hand saw,1 2,0\n0.2 0.3 0.5,file vice,3 4,1\n")
    rows = registry.hook(hookspecs.moea_read_designs)(path, problem_of(disguised), registry)
    assert [row["kit"] for row in rows.values()] == [["hand saw"], ["file", "vice"]]


def test_check_takes_the_items_with_commas(moea, monkeypatch):
    monkeypatch.setattr(mc, "workshop", problem_of(disguised), raising=False)
    Path("model.py").write_text("from moeacore import workshop")
    done = moea("check", "model.py", "--set", "kit=drill,vice", "--json")
    assert json.loads(done.stdout)["design"]["kit"] == ["drill", "vice"]
