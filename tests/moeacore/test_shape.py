"""The core's shape, beyond the layers that import-linter enforces."""

import ast
import graphlib
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import moeacore as mc
from moeacore._base.spec import name_key
from moeacore._registry.hooks import HOOKS, is_wrapper

ROOT = Path(__file__).parents[2]
PACKAGES = [*ROOT.glob("moeacore/*.py"), *ROOT.glob("moeacore/_*/"), *ROOT.glob("plugins/*/*/")]


def nodes_of(package):
    files = package.rglob("*.py") if package.is_dir() else [package]
    return [node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))]


def test_no_package_reaches_into_the_private_members_of_another():
    reached = []
    for package in PACKAGES:
        nodes = nodes_of(package)
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        own |= {getattr(n.target, "id", "") for n in nodes if isinstance(n, ast.AnnAssign)}
        own |= {node.attr for node in attributes if getattr(node.value, "id", "") == "self"}
        # The standard library documents these.
        own |= {"_asdict", "_replace", "_fields", "_getframe", "_exit", "_xoptions"}
        reached += [
            f"{package.name}: {ast.unparse(node)}"
            for node in attributes
            if node.attr[0] == "_" and node.attr[1] != "_" and node.attr not in own
        ]
    assert reached == []


def test_no_files_of_the_core_import_each_other_in_a_circle():
    imports = {}
    for file in ROOT.glob("moeacore/**/[!_]*.py"):
        name = ".".join(file.relative_to(ROOT).with_suffix("").parts)
        found = [node for node in nodes_of(file) if isinstance(node, ast.ImportFrom)]
        imports[name] = {node.module for node in found}
        imports[name] |= {f"{node.module}.{alias.name}" for node in found for alias in node.names}
    order = list(graphlib.TopologicalSorter(imports).static_order())  # raises on a circle
    assert order.index("moeacore._engine.run") < order.index("moeacore._driver.driver")


def modules_after(*words):
    script = (
        "import sys\nfrom moeacore._cli.main import main\n"
        f"main({list(words)}, standalone_mode=False)\nprint(*sys.modules, file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stderr.split())


@pytest.mark.parametrize(
    ("words", "unneeded"),
    [
        (["--version"], {"numpy", "rich", "pluggy", "attrs"}),
        (
            ["run", "zdt1", "-a", "nsga2", "--evaluations", "200"],
            {"scipy", "matplotlib", "pandas", "loky", "moea_spea2", "moea_study", "moea_contracts"},
        ),
    ],
)
def test_a_command_imports_only_what_it_needs(words, unneeded):
    assert not modules_after(*words) & unneeded


def test_looking_up_on_demand_finds_all_that_the_bundled_plugins_offer():
    registry, spellings = mc.Registry(), Counter()
    for plugin in registry.plugins:
        assert not plugin.error
        for kind, factories in plugin.provides.items():
            for name in factories:
                entry = registry.entry(kind, name)
                assert (entry.plugin, name in registry.names(kind)) == (plugin, True)
                spellings.update({(kind, name_key(word)) for word in entry.spellings})
        for hook in [*plugin.listeners, *plugin.performs]:
            assert plugin in registry._index.with_hook(hook)
    for hook in HOOKS.values():  # a lookup by name would miss a bundled plugin's wrapper
        assert not any(map(is_wrapper, registry._index.implementations(hook)))
    assert max(spellings.values()) == 1


def test_every_module_and_class_of_the_core_says_what_it_is_for():
    silent = [
        f"{file.name} {getattr(node, 'name', '')}"
        for file in ROOT.glob("moeacore/**/*.py")
        for node in nodes_of(file)
        if isinstance(node, ast.Module | ast.ClassDef) and not ast.get_docstring(node)
    ]
    assert silent == []


def assignments_in_the_driver():
    return [
        (file.stem, ast.unparse(node.value), node.attr)
        for file in ROOT.glob("moeacore/_driver/*.py")
        for node in nodes_of(file)
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
    ]


def test_no_object_of_a_run_sets_the_attributes_of_another():
    # A function may fill in a value that it has made, and signals are the process's own state.
    made = ("self", "error", "outputs")
    found = assignments_in_the_driver()
    others = {(file, owner) for file, owner, _ in found if owner not in made and file != "signals"}
    assert others == {("search", "run"), ("search", "self.run")}


def test_the_driver_alone_gives_ids_and_one_line_sets_the_stop_reason():
    found = assignments_in_the_driver()
    assert {file for file, _, name in found if name == "next_id"} == {"driver"}
    assert [file for file, _, name in found if name == "stop_reason"] == ["driver"]
