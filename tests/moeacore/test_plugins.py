"""Third-party plugins: installed, in a file, or in a registry of one's own."""

import json
import os
import subprocess
import sys
import tomllib
import types
from pathlib import Path

import numpy as np
import pytest

import moeacore as mc
from moeacore.parts import preset

ROOT = Path(__file__).parents[2]
HOOK = "import moeacore as mc\n@mc.hookimpl\ndef {}():\n    return {}\n"
FIRST = "{'%s': lambda population, size, run: list(range(size))}"
PLUGINS = {
    "good": HOOK.format("moea_truncations", FIRST % "first"),
    "rival": HOOK.format("moea_truncations", FIRST % "crowding") + "print('hello')",
    "broken": "import no_such_module",
    "quitter": "raise SystemExit(3)",
    "misspelt": HOOK.format("moea_truncation", "{}"),
    "unmarked": "def moea_metrics(): return {}",
    "listy": HOOK.format("moea_metrics", "[]"),
    "future": "MOEA_HOOK_API = 99",
    "unwanted": "raise RuntimeError",
}


def install(site, name, entry_points):
    """What pip leaves for a package, without pip."""
    info = site / f"{name}-1.2.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.2\n")
    lines = [f"{key} = {value}" for key, value in entry_points.items()]
    (info / "entry_points.txt").write_text("\n".join(["[moeacore]", *lines]))


def python(site, *words, code=0):
    environment = os.environ | {
        "PYTHONPATH": str(site),
        "MOEA_DISABLE_PLUGINS": "unwanted, moea_vega",
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",  # a new project has none, and they are slow to load
    }
    done = subprocess.run(
        [sys.executable, "-m", *words], env=environment, cwd=site, capture_output=True, text=True
    )
    assert done.returncode == code, done.stdout + done.stderr
    return done


@pytest.fixture
def site(tmp_path):
    for name, source in PLUGINS.items():
        (tmp_path / f"{name}.py").write_text(source)
        install(tmp_path, f"{name}_package", {name: name})
    return tmp_path


def test_each_faulty_plugin_is_listed_with_its_cause(site):
    listing = {
        p["name"]: p
        for p in json.loads(python(site, "moeacore", "plugin", "list", "--json").stdout)["plugins"]
    }
    for name, cause in {
        "broken": "no_such_module",
        "quitter": "SystemExit",
        "misspelt": "Did you mean 'moea_truncations'",
        "unmarked": "lacks its @moeacore.hookimpl",
        "listy": "must return",
        "future": "needs hook API 99",
    }.items():
        assert cause in listing[name]["error"]
    assert (listing["good"]["version"], listing["good"]["provides"]) == (
        "1.2",
        {"truncation": ["first"]},
    )
    assert [name for name, plugin in listing.items() if plugin["disabled"]] == [
        "moea_vega",
        "unwanted",
    ]


def test_a_clash_is_an_error_only_where_the_name_is_used(site):
    def run(spec, code=0):
        return python(
            site, "moeacore", "run", "sch", "-a", spec, "--evaluations", "250", "--json", code=code
        )

    assert "moea_nsga2.crowding or rival.crowding" in run("nsga2(truncation=crowding)", 2).stderr
    assert json.loads(run("nsga2").stdout)["algorithm"] == "nsga2"
    picked = json.loads(run("nsga2(truncation=rival_package.crowding)").stdout)
    assert picked["algorithm"] == "nsga2(truncation=rival.crowding)"


def test_a_new_project_passes_its_own_tests(moea, tmp_path):
    assert "pip install -e './My-Idea[test]'" in moea("plugin", "new", "My-Idea").stdout
    project = tomllib.loads((tmp_path / "My-Idea" / "pyproject.toml").read_text())["project"]
    install(tmp_path / "My-Idea" / "src", "my_idea", project["entry-points"]["moeacore"])
    assert "3 passed" in python(tmp_path / "My-Idea" / "src", "pytest", "-q", "..").stdout


@pytest.mark.parametrize("name", ["2fast", "json", "moea-nsga2", "spea2", "class", "a b", "taken"])
def test_a_name_that_cannot_work_is_refused(moea, name):
    Path("taken").write_text("mine")
    moea("plugin", "new", name, code=2)
    assert [path.name for path in Path().iterdir()] == ["taken"]


def test_a_file_of_parts_works_in_checks_studies_workers_and_resumed_runs(moea):
    Path("mine.py").write_text(PLUGINS["good"])
    Path("s.toml").write_text(
        'problems = ["sch"]\nalgorithms = ["nsga2(truncation=first)"]\nseeds = 2\ngenerations = 2'
    )
    assert "1 of 1 parts" in moea("plugin", "check", "mine.py").stdout
    assert "first" in moea("--plugin", "mine.py", "list", "truncation").stdout
    assert "baseline" in moea("study", "s.toml", "--workers", 2, "--plugin", "mine.py").stdout
    moea(
        "run",
        "sch",
        "-a",
        "nsga2(truncation=first)",
        "--generations",
        2,
        "--out",
        "r",
        "--plugin",
        "mine.py",
    )
    assert (
        "300 evaluations"
        in moea("run", "sch", "--generations", 3, "--out", "r", "--plugin", "mine.py").stdout
    )
    assert "truncation=first" in moea("show", "r").stdout
    Path("bad.py").write_text(PLUGINS["good"].replace("range(size)", "range(2)"))
    assert "FAILED truncation first" in moea("plugin", "check", "bad.py", code=1).stdout


def test_a_registry_of_ones_own_leaves_the_others_alone():
    class Oldest:
        def __call__(self, population, size, run):
            return np.arange(size)

    registry = mc.Registry()
    registry.add("truncation", "mine", lambda population, size, run: None)
    registry.add("truncation", "mine", Oldest)  # as when a notebook cell is run again
    registry.add(
        "algorithm", "lazy", preset("nsga2", "Never moves.", truncation="mine", population=5)
    )
    registry.add("algorithm", "ready", mc.algorithm("spea2(population=6)"))
    for name, evaluations in (("lazy", 15), ("ready", 18)):
        assert mc.optimize("sch", name, generations=3, registry=registry).evaluations == evaluations
    assert mc.optimize("sch", mc.algorithm("nsga2", truncation=Oldest()), generations=2).feasible
    assert "mine" not in mc.names("truncation") + mc.Registry().names("truncation")


def test_a_function_with_the_wrong_arguments_is_told_the_right_ones():
    with pytest.raises(mc.ConfigError, match=r"must take \(population, size, run\)"):
        mc.algorithm("nsga2", truncation=lambda population, size: None)


def test_listeners_hear_a_run_and_a_failing_one_is_dropped():
    heard, registry = [], mc.Registry()
    listener, faulty = types.ModuleType("listener"), types.ModuleType("faulty")
    listener.moea_run_started = mc.hookimpl(lambda progress: heard.append(progress.evaluations))
    listener.moea_generation_ended = mc.hookimpl(
        lambda progress: heard.append(progress.evaluations)
    )
    listener.moea_run_ended = mc.hookimpl(lambda result: heard.append(result.stop_reason))
    faulty.moea_generation_ended = mc.hookimpl(lambda: 1 / 0)
    registry.load(faulty)
    registry.load(listener)
    with pytest.warns(mc.MoeaWarning, match="faulty failed") as caught:
        mc.optimize("sch", "nsga2", generations=2, registry=registry)
    assert (heard, len(caught)) == ([0, 100, 200, "generations"], 1)


def test_every_bundled_plugin_has_its_entry_point():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    folders = {path.parent.name for path in ROOT.glob("plugins/*/*/__init__.py")}
    assert set(project["project"]["entry-points"]["moeacore"]) == folders - {"moea_toolkit"}


@pytest.mark.parametrize("example", ["controlled_elitism", "two_populations"])
def test_the_tutorial_shows_the_example_as_it_is(example):
    (source,) = (ROOT / "docs/examples" / example).glob("src/*/__init__.py")
    assert source.read_text() in (ROOT / "docs/tutorial.md").read_text()
