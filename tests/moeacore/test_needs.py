"""A plugin says whose parts it uses by name, so that the absence of one can be explained."""

import ast
import json
from pathlib import Path

import pytest

import moeacore as mc
from moeacore._registry.index import Index
from moeacore.catalogue import BUILT_KINDS
from support.processes import moea_process

ROOT = Path(__file__).parents[2]
OPTIONAL = {"moea_auto": {"moea_surrogates"}, "moea_pages": {"moea_commands"}}
"""These look whether the other plugin is there, and do without it."""


def names_in_code(plugin):
    """The (kind, spec) of calls such as `registry.service("x")` and `part("metric", "x")`."""
    for file in ROOT.glob(f"plugins/*/{plugin}/**/*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Call):
                called = ast.unparse(node.func).rpartition(".")[2]
                words = [getattr(argument, "value", None) for argument in node.args]
                kind, spec, *_ = [*(words if called == "part" else [called, *words]), None, None]
                if kind in ("service", *BUILT_KINDS) and isinstance(spec, str):
                    yield kind, spec


def test_the_bundled_plugins_declare_exactly_what_they_use(monkeypatch):
    registry, used, find = mc.Registry(), set(), Index.find
    problem = mc.problem("zdt1")

    def watched(*arguments, **more):
        entry = find(*arguments, **more)
        used.add(entry.plugin.name)
        return entry

    monkeypatch.setattr(Index, "find", watched)
    wrong = {}
    for plugin in (each for each in registry.plugins if each.package == "moeacore"):
        used.clear()
        for kind in plugin.provides.keys() & BUILT_KINDS.keys() - {"problem"}:
            for name in plugin.provides[kind]:
                part = registry.part(kind, name)
                if kind == "algorithm":  # it may build further parts when it starts
                    mc.optimize(problem, part, evaluations=4, seed=1)
        for kind, spec in names_in_code(plugin.name):
            registry.entry(kind, spec.partition("(")[0])
        real = used - {plugin.name} - OPTIONAL.get(plugin.name, set())
        if real != set(plugin.needs):
            wrong[plugin.name] = sorted(real)
    assert wrong == {}


def test_disabling_a_plugin_names_the_algorithms_that_need_it(tmp_path, monkeypatch):
    monkeypatch.setenv("MOEA_DISABLE_PLUGINS", "moea_nsga2")
    for words in (["list"], ["plugin", "list"], ["run", "sch", "-a", "torus"]):
        with moea_process(tmp_path, *words) as process:
            output = "".join(process.communicate())
        named = output.split("moea_nsga2 is disabled, but is needed by ")[1].split(".")[0]
        assert {"torus", "random", "parameterless_nsga2"} <= set(named.split(", "))
        assert "spea2" not in named


PLUGIN = """
import moeacore as mc
from moeacore.parts import preset
{}

@mc.hookimpl
def moea_fitnesses():
    return {{"mine": preset("sharing", "Shares a fitness.", fitness="{}")}}
"""


@pytest.mark.parametrize(
    ("needs", "fault"),
    [
        (None, None),
        (["moeacore"], None),
        (["moea-diversity", "moea_nsga2"], None),
        (["moea_diversity"], "uses the fitness rank_and_crowding of moea_nsga2"),
        (["moea_nsga2"], "uses the fitness sharing of moea_diversity"),
        (["moeacore", "moea_other"], "needs moea_other, which is not installed"),
    ],
)
def test_the_check_of_a_plugin_covers_what_it_declares(moea, needs, fault):
    declaration = f"MOEA_NEEDS = {needs}" if needs else ""
    Path("mine.py").write_text(PLUGIN.format(declaration, "rank_and_crowding"))
    output = moea("plugin", "check", "mine.py", code=int(bool(fault))).stdout
    assert fault in output if fault else "FAILED" not in output


def test_an_outside_plugin_names_what_is_not_installed(moea):
    Path("mine.py").write_text(PLUGIN.format("MOEA_NEEDS = ['moea_other']", "others"))
    registry = mc.Registry()
    registry.load("mine.py")
    with pytest.raises(mc.ConfigError, match="moea_other is not installed, but is needed by mine"):
        registry.part("fitness", "mine")
    listing = json.loads(moea("plugin", "list", "--json", "--plugin", "mine.py").stdout)
    assert listing["plugins"][-1]["needs"] == ["moea_other"]


def test_a_declaration_that_is_no_list_of_names_is_refused(moea):
    Path("mine.py").write_text(PLUGIN.format("MOEA_NEEDS = 'moea_nsga2'", "strength"))
    with pytest.raises(mc.ConfigError, match="MOEA_NEEDS must be a list"):
        mc.Registry().load("mine.py")
