"""A third party supplies a report, a picking rule, a figure, a file reader and a check."""

import json
from pathlib import Path

import pytest

import moeacore as mc
from moeacore import testing
from support.processes import moea_process

PLUGIN = """
import json, pathlib
import moeacore as mc
from moeacore.tables import Table
from moeacore.testing import Finding

@mc.hookimpl
def moea_report(result, console):
    console.print(f"{len(result.f)} of mine")
    return True if result.seed == 1 else None

@mc.hookimpl
def moea_picking_rules():
    return {"cheapest": lambda unit, count: unit[:, 0].argsort()[:count], "wild": lambda *_: [-1]}

def bars(figure, scene):
    figure.subplots().bar(list(scene.groups), [len(runs[0].f) for runs in scene.groups.values()])

@mc.hookimpl
def moea_figures():
    return {"bars": bars}

@mc.hookimpl
def moea_read_table(path):
    if str(path).endswith(".rows"):
        names, *rows = json.loads(pathlib.Path(path).read_text())
        return Table.of(path, names, rows)

@mc.hookimpl
def moea_checks():
    return {"metric": lambda part: [Finding("is mine", "sight", "it is not.")]}
"""


@pytest.fixture
def registry(moea):
    Path("mine.py").write_text(PLUGIN)
    registry = mc.Registry()
    registry.load("mine.py")
    return registry


def test_a_report_replaces_the_bundled_one_or_adds_to_it(moea, registry):
    words = ["run", "sch", "--evaluations", 50, "--plugin", "mine.py", "--seed"]
    assert moea(*words, 1).stdout.endswith(" of mine\n")
    assert " of mine\nsch with auto" in moea(*words, 2).stdout


def test_a_picking_rule_sees_the_front_within_the_limits(registry):
    result = mc.optimize("sch", "nsga2", generations=5, seed=1, registry=registry)
    picked = result.pick("cheapest", limits={"f1": ">= 1"})
    assert picked["f1"] == result.f[result.f[:, 0] >= 1, 0].min()
    with pytest.raises(mc.PartError, match="rule wild must give"):
        result.pick("wild")


def test_a_figure_is_drawn(registry):
    result = mc.optimize("sch", "nsga2", generations=5, seed=1, registry=registry)
    (bar,) = result.plot("bars.png", kind="bars").axes[0].patches
    assert bar.get_height() == len(result.f)


def test_a_reader_serves_commands_and_starting_designs(moea, registry):
    Path("a.rows").write_text(json.dumps([["x1", "f1", "f2"], [1, 1, 1], [0.5, 0.25, 2.25]]))
    words = ["pick", "a.rows", "--method", "cheapest", "--json", "--plugin", "mine.py"]
    assert json.loads(moea(*words).stdout)["f"] == [[0.25, 2.25]]
    started = mc.optimize("sch", "nsga2", generations=1, initial="a.rows", registry=registry)
    assert started.evaluations == 98


def test_a_check_runs_beside_the_bundled_ones(registry):
    assert [f.promise for f in testing.find_faults("metric", "gd", registry=registry)] == [
        "is mine"
    ]


def test_a_service_still_stands_in_for_a_disabled_plugin(tmp_path, monkeypatch):
    monkeypatch.setenv("MOEA_DISABLE_PLUGINS", "moea_reports")
    (tmp_path / "old.py").write_text(
        "import moeacore as mc\n"
        "def moea_report(): 'not a hook when this was written'\n"
        "def report(result, console, *, repeat=None, out=None): print(repeat)\n"
        "@mc.hookimpl\ndef moea_services(): return {'report': report}"
    )
    words = ["run", "sch", "-a", "nsga2", "--evaluations", 20, "--no-progress"]
    with moea_process(tmp_path, *words, "--plugin", "old.py") as process:
        assert process.communicate()[0].startswith("moea run sch -a nsga2")
    with moea_process(tmp_path, *words) as process:
        assert "moea_report. (Disabled plugins: moea_reports.)" in process.communicate()[1]
