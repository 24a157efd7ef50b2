"""Shares and subsets come from a plugin, and a kind from outside can do all that they do."""

import os
import pickle
import subprocess
import sys
import textwrap

import attrs
import numpy as np
import pandas as pd
import pytest

import moeacore as mc
from moea_surrogates.coordinates import Coordinates
from moeacore.parts import OutsideError, Variable
from moeacore.testing import check_part

METALS = ["tin", "zinc", "lead", "iron", "gold"]


@attrs.frozen
class Alloy(Variable):
    type_name = "alloy"
    is_list = is_numeric = True
    cell_names = METALS
    fixed_sum = 1.0

    def parts(self):
        return [mc.Real(0, 1, size=5)]

    def decode(self, parts):
        parts[parts.sum(axis=1) == 0] = 1
        return parts / parts.sum(axis=1, keepdims=True)

    def value(self, cells):
        return dict(zip(METALS, cells, strict=True))

    def column(self, cells):
        return self.value(cells.T.copy())

    def cells(self, value):
        cells = [value[name] for name in METALS]
        if abs(gap := 1 - sum(cells)) > 0.01:
            raise OutsideError("the metals do not sum to 1.")
        return [round(cells[0] + gap, 12), *cells[1:]] if abs(gap) > 1e-12 else cells


@attrs.frozen
class Pair(Variable):
    """One or two of the metals."""

    type_name = "pair"
    subset_of = METALS

    def parts(self):
        return [mc.Choice(METALS)] * 2

    def bounds(self):
        return -1, 4

    def decode(self, parts):
        parts.sort(axis=1)
        parts[parts[:, 0] == parts[:, 1], 1] = -1
        return parts

    def encode(self, cells):
        return np.where(cells < 0, cells[:, :1], cells)

    def value(self, cells):
        return [METALS[int(cell)] for cell in cells if cell >= 0]

    def cells(self, value):
        return [*sorted(map(METALS.index, value)), -1][:2]


MIXTURES = pytest.mark.parametrize("kind", [Alloy, lambda **more: mc.Shares(METALS, **more)])


def problem_of(**variables):
    return mc.Problem(None, variables=variables, objectives=2)


def python(script, **environment):
    words = [sys.executable, "-c", textwrap.dedent(script)]
    done = subprocess.run(words, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("kind", [Alloy, Pair])
def test_the_outside_kinds_keep_the_contract(kind):
    check_part("variable", kind)


@MIXTURES
def test_a_series_is_read_by_the_names_of_the_cells(kind):
    mix = dict(zip(METALS, [0.5, 0.25, 0.125, 0.125, 0], strict=True))
    assert problem_of(mix=kind()).checked_design({"mix": pd.Series(mix)[::-1]}) == {"mix": mix}


@MIXTURES
def test_one_cell_may_make_up_for_the_rounding_of_the_others(kind):
    optimizer = mc.Optimizer(problem_of(mix=kind()), "nsga2", seed=1)
    asked = optimizer.ask(40)
    told = [{"mix": {name: round(x, 4) for name, x in each["mix"].items()}} for each in asked]
    optimizer.tell([(n, -n) for n in range(40)], designs=told)
    assert len(optimizer.pending) == 0


@MIXTURES
def test_inactive_numbers_are_nan(kind):
    variables = {"on": mc.Binary(), "mix": kind(when={"on": True})}
    problem = mc.Problem(lambda on, mix: (on * 1, on * -1), variables=variables, objectives=2)
    x = mc.optimize(problem, "nsga2", evaluations=100, seed=1).x
    assert set(x["on"]) == {True, False}
    assert np.array_equal(np.isnan(x["mix"]["tin"]), ~x["on"])


@MIXTURES
def test_a_starting_design_that_lies_outside_can_be_dropped(kind):
    problem = mc.Problem(lambda mix: (mix["tin"], 1), variables={"mix": kind()}, objectives=2)
    designs = [{"mix": dict.fromkeys(METALS, share)} for share in (0.2, 0.3)]
    with pytest.warns(mc.MoeaWarning, match="Dropped 1 of 2"):
        mc.optimize(problem, initial=designs, drop_outside=True, evaluations=5)


@pytest.mark.parametrize("kind", [Pair(), mc.Subset(METALS, (1, 2))])
def test_a_surrogate_sees_which_items_were_chosen(kind):
    cells = np.array([kind.cells(["gold", "zinc"]), kind.cells(["tin"])], dtype=float)
    assert Coordinates([kind])(cells).tolist() == [[0, 1, 0, 0, 1], [1, 0, 0, 0, 0]]


def test_the_core_offers_the_plugins_kinds_as_its_own():
    names = {}
    exec("from moeacore import *", names)
    for name in ("Shares", "Subset"):
        assert names[name] is mc.Registry().entry("variable", name.lower()).factory
        assert name in dir(mc)
        assert pickle.loads(pickle.dumps(names[name](3))) == names[name](3)


def test_a_subclass_is_stored_as_its_parent_and_a_namesake_is_not():
    class Mine(mc.Shares):
        pass

    class Namesake(Alloy):
        type_name = "shares"

    stored = problem_of(a=Mine(2), b=Namesake()).description()["variables"]
    assert stored["a"] == {"type": "shares", "names": 2, "total": 1}
    assert stored["b"] == {"type": "shares", "settings": {}, "width": 5}


def test_the_plugin_may_be_imported_first():
    script = "import moea_encodings.subset as own, moeacore; print(moeacore.Subset is own.Subset)"
    assert python(script) == "True\n"


def test_an_installed_plugin_may_subclass_them_while_it_is_loaded(tmp_path):
    (info := tmp_path / "mine-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[moeacore]\nmine = mine\n")
    (tmp_path / "mine.py").write_text(
        "import moeacore as mc\nclass Mine(mc.Shares):\n    type_name = 'mine'\n"
        "@mc.hookimpl\ndef moea_variables():\n    return {'mine': Mine}\n"
    )
    script = "import mine, moeacore; print('mine' in moeacore.names('variable'))"
    assert python(script, PYTHONPATH=str(tmp_path)) == "True\n"


def test_without_the_plugin_files_open_whole_and_the_kinds_can_be_declared(tmp_path):
    variables = {"a": mc.Shares(METALS), "b": mc.Subset(9, (1, 3)), "c": mc.Shares(2)}
    problem = mc.Problem(lambda a, b, c: (a["tin"], -a["tin"]), variables=variables, objectives=2)
    mc.optimize(problem, "nsga2", evaluations=20, seed=1, out=tmp_path / "run")
    script = f"""
        from moeacore import *
        row = load({str(tmp_path / "run")!r}).rows()[0]
        print(list(row["a"]), len(row["c"]), Shares(3).width)
    """
    assert python(script, MOEA_DISABLE_PLUGINS="moea_encodings") == f"{list(METALS)} 2 3\n"
