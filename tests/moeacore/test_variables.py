"""Arrays, steps, shares, subsets, conditions, and kinds from outside."""

import csv
import functools
import itertools
import json
import sys
from decimal import Decimal
from types import SimpleNamespace

import attrs
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import moeacore as mc
from moeacore._base.plain import plain
from moeacore._cli.main import main
from moeacore.parts import Variable
from moeacore.testing import check_part, find_faults, parts_of
from support.medians import is_median_below

EVERYTHING = {
    "kind": mc.Choice(["plain", "finned"]),
    "fins": mc.Integer(2, 20, step=2, when={"kind": "finned"}),
    "pitch": mc.Real(0.1, 0.9, step=0.1, when={"fins": [2, 4, 6, 8]}),
    "wall": mc.Real([0, 1], [1, 3], size=2),
    "cells": mc.Integer(1, 1000, log=True, size=2, when={"kind": "plain"}),
    "pipe": mc.Choice([10, 25, 32, 40], ordered=True),
    "blend": mc.Shares(["tin", "zinc", "lead"], low=0.05, high={"lead": 0.3}),
    "split": mc.Shares(3, total=100, when={"kind": "plain"}),
    "sites": mc.Subset(12, size=3),
    "extras": mc.Subset(["fan", "big pump", "7"], size=(0, 2)),
}


def model(kind, fins, pitch, wall, cells, pipe, blend, split, sites, extras):
    assert fins in range(2, 21, 2) if kind == "finned" else fins is None
    assert len(repr(pitch)) == 3 if fins and fins <= 8 else pitch is None
    assert (cells is None) == (split is None) == (kind == "finned")
    assert kind == "finned" or (cells.dtype.kind == "i" and abs(split.sum() - 100) < 1e-9)
    assert 0 <= wall[0] <= 1 <= wall[1] <= 3
    assert abs(sum(blend.values()) - 1) < 1e-12
    assert 0.05 <= blend["lead"] <= 0.3
    assert sites.tolist() == sorted(set(sites.tolist()))
    assert (len(sites), pipe in (10, 25, 32, 40), len(extras) <= 2) == (3, True, True)
    cost = wall.sum() + (fins or 0) + (pitch or 0) + blend["tin"] + len(extras) + sites.sum()
    return {"cost": cost, "loss": -cost}


def everything(function=model):
    return mc.Problem(function, variables=EVERYTHING, objectives={"cost": "min", "loss": "min"})


def of(**variables):
    return mc.Problem(None, variables=variables, objectives=2)


def drawn(count=300, **variables):
    return mc.Optimizer(of(**variables), f"nsga2(population={count})", seed=1).ask()


def designs_of(result):
    return plain([{name: row[name] for name in result.problem.variables} for row in result.rows()])


def moea(*words):
    done = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


@attrs.frozen
class Stack(Variable):
    most: int = 3
    type_name = "stack"

    def parts(self):
        return [mc.Integer(1, self.most), mc.Integer(0, 4, size=self.most)]

    def decode(self, parts):
        parts[:, 1:] *= np.arange(self.most) < parts[:, :1]
        return parts

    def value(self, cells):
        return [int(cell) for cell in cells[1 : 1 + int(cells[0])]]

    def cells(self, value):
        return [len(value), *value, *[0] * (self.most - len(value))]


def with_stack():
    registry = mc.Registry()
    registry.load(SimpleNamespace(moea_variables=mc.hookimpl(lambda: {"stack": Stack})))
    return registry


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"v": mc.Shares(3, low=0.4)}, "lower bounds sum to 1.2"),
        ({"v": mc.Shares(3, high=0.3)}, "upper bounds sum to 0.9"),
        ({"v": mc.Shares(["a", "b"], high={"c": 1})}, "no key 'c'"),
        ({"v": mc.Shares(["a", "a"])}, "twice"),
        ({"v": mc.Real(0, 1, step=2)}, "wider"),
        ({"v": mc.Real(0, 1, step=0)}, "above 0"),
        ({"v": mc.Integer(0, 9, step=1.5)}, "whole"),
        ({"v": mc.Integer(0, 9, log=True)}, "above 0"),
        ({"v": mc.Real([0, 0], 1, size=3)}, "2 numbers"),
        ({"v": mc.Real([0, 2], 1, size=2)}, "above the upper"),
        ({"v": mc.Subset(3, size=4)}, "only 3"),
        ({"v": mc.Subset(9, size=(3, 2))}, "above"),
        ({"v": mc.Subset(["a", "a"], size=1)}, "twice"),
        ({"v": mc.Binary(when={"knd": 1}), "kind": mc.Binary()}, "Did you mean 'kind'"),
        ({"v": mc.Binary(when={"k": "c"}), "k": mc.Choice(["a", "b"])}, "not one of"),
        ({"v": mc.Binary(when={"k": 7}), "k": mc.Integer(0, 3)}, "not within"),
        ({"v": mc.Binary(when={"k": []}), "k": mc.Integer(0, 3)}, "empty"),
        ({"v": mc.Binary(when={"k": 0.5}), "k": mc.Real(0, 1)}, "single Choice"),
        ({"v": mc.Binary(when="k")}, "must be a dict"),
        ({"v": mc.Binary(when={"k": True}), "k": mc.Binary(when={"v": True})}, "circle"),
    ],
)
def test_a_bad_form_is_refused_by_name(variables, message):
    with pytest.raises(mc.ConfigError, match=message) as caught:
        of(**variables)
    assert "'v'" in str(caught.value)


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        (mc.Real(0, 1, step=0.1), 0.35, "not on a step"),
        (mc.Real(0, 1, step=0.3), 1.2, "not within"),
        (mc.Real(0, [5, 1], size=2), [2, 2], r"not within \[0, 1\]"),
        (mc.Shares(2), [0.5, 0.6], "sum to 1.1"),
        (mc.Shares(3, high=0.5), [0.7, 0.2, 0.1], "not within"),
        (mc.Subset(5, size=2), [1, 1], "repeats"),
        (mc.Subset(5, size=2), [1, 2, 3], "3 items"),
    ],
)
def test_a_bad_value_is_refused(variable, value, message):
    with pytest.raises(mc.ConfigError, match=message):
        of(v=variable).checked_design({"v": value})


def test_released_forms_are_described_as_they_were():
    problem = of(a=(0, 1), b=mc.Integer(1, 2), c=mc.Choice(["a", "b"]), d=mc.Binary())
    assert json.dumps(problem.description()["variables"]) == (
        '{"a": {"type": "real", "low": 0.0, "high": 1.0, "log": false}, '
        '"b": {"type": "integer", "low": 1, "high": 2}, '
        '"c": {"type": "choice", "options": ["a", "b"]}, "d": {"type": "binary", "size": null}}'
    )


@given(st.integers(-999, 999), st.integers(1, 99), st.integers(1, 9), st.integers(-6, 3))
def test_steps_are_the_decimals_that_one_would_write(start, stride, steps, power):
    due = [float(Decimal(start + n * stride).scaleb(power)) for n in range(steps + 1)]
    variable = mc.Real(due[0], due[-1], step=float(Decimal(stride).scaleb(power))).checked()
    assert variable.count() == len(due)
    assert variable.decode(np.arange(steps + 1.0)[:, None]).ravel().tolist() == due


def test_a_log_scale_favours_small_integers_and_reaches_both_ends():
    values = [design["n"] for design in drawn(3000, n=mc.Integer(1, 100, log=True))]
    assert (min(values), max(values)) == (1, 100)
    assert 5 <= np.median(values) <= 10


@given(st.lists(st.tuples(st.integers(-2, 3), st.integers(0, 4)), min_size=1), st.integers(0, 4))
def test_shares_keep_their_sum_and_bounds(ranges, quarters):
    low, room = np.array(ranges).T / 10
    total = low.sum() + room.sum() * quarters / 4
    problem = of(w=mc.Shares(len(low), total, low=list(low), high=list(low + room)))
    genome = mc.algorithm("nsga2").genome(problem.variables)
    genes = np.vstack([genome.sample(20, np.random.default_rng(1)), genome.lower, genome.upper])
    x = genome.decode(genes)
    assert np.allclose(x.sum(axis=1), total, rtol=0, atol=1e-11)
    assert ((x >= low) & (x <= low + room)).all()
    assert [problem.checked_design({"w": row})["w"].tolist() for row in x] == x.tolist()


@pytest.mark.parametrize("size", [1, 3, 6, 7, (0, 2), (1, 5), (5, 7), None])
def test_every_subset_is_reached_and_counted(size):
    least, most = (size, size) if isinstance(size, int) else size or (0, 7)
    due = {each for n in range(least, most + 1) for each in itertools.combinations(range(7), n)}
    assert {tuple(design["s"]) for design in drawn(2000, s=mc.Subset(7, size))} == due
    assert of(s=mc.Subset(7, size)).variables["s"].count() == len(due)


@given(
    st.lists(
        st.lists(st.tuples(st.integers(0, 9), st.sets(st.integers(0, 2), min_size=1)), max_size=2),
        min_size=1,
        max_size=4,
    )
)
def test_conditional_designs_are_counted_as_by_listing_them(needs):
    rules = [
        {other % n: values for other, values in own} if n else {} for n, own in enumerate(needs)
    ]
    due = set()
    for values in map(list, itertools.product(range(3), repeat=len(rules))):
        for n, rule in enumerate(rules):
            if not all(values[other] in allowed for other, allowed in rule.items()):
                values[n] = None
        due.add(tuple(values))
    variables = {
        f"v{n}": mc.Integer(0, 2, when={f"v{other}": allowed for other, allowed in rule.items()})
        for n, rule in reversed(list(enumerate(rules)))
    }
    space = of(**variables)._space
    x = space.matrix(np.array(list(itertools.product(range(3), repeat=len(rules)))))
    assert {tuple(design.values())[::-1] for design in space.dicts(x)} == due
    assert space.count() == len(np.unique(x, axis=0)) == len(due)


def test_twins_are_evaluated_once_and_the_run_ends_when_none_is_left():
    calls = []

    def size(layers, first, second):
        calls.append((layers, first, second))
        return first + 10 * (second or 0), -first - 10 * (second or 0)

    variables = {"layers": mc.Integer(1, 2), "first": mc.Integer(1, 3)}
    variables["second"] = mc.Integer(1, 3, when={"layers": 2})
    result = mc.optimize(mc.Problem(size, variables=variables, objectives=2), cache=True, seed=1)
    assert (len(calls), len(result.f), result.stop_reason) == (12, 12, "exhausted")


@pytest.mark.parametrize(
    "algorithm",
    [
        "auto",
        "nsga2(encoding=gray)",
        "spea2(encoding=binary(bits=[8, 8, 8, 9, 8, 8, 8, 8, 8, 8]))",
        "ccmoa",
    ],
)
def test_algorithms_and_encodings_give_valid_values(algorithm):
    assert mc.optimize(everything(), algorithm, evaluations=250, seed=1).failures == 0


def test_a_vectorized_function_gets_nan_or_none_where_inactive():
    def function(kind, fins, split, blend, sites, extras, **others):
        assert (np.isnan(fins) == (kind == "plain")).all()
        assert (np.isnan(split).all(axis=1) == (kind == "finned")).all()
        assert np.allclose(sum(blend.values()), 1)
        assert sites.shape == (len(kind), 3)
        assert all(isinstance(items, list) for items in extras)
        assert [tool is None for tool in others["tool"]] == (kind == "finned").tolist()
        return np.column_stack([blend["tin"], -blend["tin"]])

    variables = EVERYTHING | {"tool": mc.Choice([1, 2], when={"kind": "plain"})}
    problem = mc.Problem(function, variables=variables, objectives=2, vectorized=True)
    assert mc.optimize(problem, evaluations=60, seed=1).failures == 0


def test_designs_come_back_from_files_and_results(tmp_path):
    result = mc.optimize(everything(), evaluations=60, seed=1, out=tmp_path / "run")
    result.to_csv(tmp_path / "front.csv")
    assert designs_of(mc.load(tmp_path / "run")) == designs_of(result)
    assert {row["kind"] for row in result.rows()} == {"plain", "finned"}
    for initial in (tmp_path / "front.csv", tmp_path / "run", result.x, result.to_pandas()):
        asked = mc.Optimizer(everything(), initial=initial, seed=2)
        found = plain(asked.ask()) + designs_of(asked.result())
        assert all(design in found for design in designs_of(result))
    assert mc.optimize(everything(), evaluations=90, seed=1, out=tmp_path / "run").evaluations == 90
    assert "tin=" in moea("pick", tmp_path / "run")


def test_told_designs_are_matched_however_they_are_spelt():
    optimizer = mc.Optimizer(everything(None), seed=1)
    designs = optimizer.ask(8)
    outputs = [model(**design) for design in designs]
    for design in designs:
        design["sites"], design["fins"] = design["sites"][::-1], design["fins"] or 12
        design["blend"] = {name: round(share, 4) for name, share in design["blend"].items()}
    optimizer.tell(outputs[::-1], designs=designs[::-1])
    assert len(optimizer.pending) == 0


TOML = """
[variables]
kind = ["plain", "finned"]
fins = { type = "integer", low = 2, high = 8, step = 2, when = { kind = "finned" } }
wall = { low = 0, high = 1, size = 2, step = 0.1 }
blend = { type = "shares", names = ["tin", "zinc"] }
sites = { type = "subset", items = 9, size = [0, 2] }
stack = { type = "stack", most = 2 }
[objectives]
cost = "min"
loss = "min"
"""


def test_a_toml_problem_fills_its_command(tmp_path):
    script = "import json, sys; print(json.dumps(dict(cost=1, loss=2, got=sys.argv[1])))"
    words = [sys.executable, "-c", script, "{kind}|{fins:d}|{wall[1]}|{blend[tin]}|{sites}|{stack}"]
    (tmp_path / "p.toml").write_text(f"command = {json.dumps(words)}{TOML}")
    problem = with_stack().problem(tmp_path / "p.toml")
    assert mc.check(problem).outputs["got"] == "plain||0.5|0.5|0|2"
    with pytest.raises(mc.ConfigError, match="active only when"):
        mc.check(problem, {"fins": 4})


def test_a_sheet_goes_out_and_comes_back(tmp_path):
    problem, run, sheet = tmp_path / "p.toml", tmp_path / "run", tmp_path / "sheet.csv"
    problem.write_text(TOML.replace('stack = { type = "stack", most = 2 }', ""))
    moea("ask", problem, "--out", run, "--count", 8, "--csv", sheet, "--seed", 1)
    rows = list(csv.reader(sheet.read_text().splitlines()))
    with sheet.open("w", newline="") as file:
        csv.writer(file).writerows([rows[0], *([*r[:-2], n, -n] for n, r in enumerate(rows[1:]))])
    said = moea("tell", run, sheet)
    assert "8 evaluated and 0 still pending" in said
    assert "not as asked" not in said
    assert "Told before: 8" in moea("tell", run, sheet)


def test_a_run_file_opens_with_and_without_the_plugin_of_a_kind(tmp_path):
    problem = mc.Problem(lambda s: (sum(s), -sum(s)), variables={"s": Stack()}, objectives=2)
    result = mc.optimize(problem, evaluations=60, seed=1, out=tmp_path / "run")
    assert designs_of(mc.load(tmp_path / "run", registry=with_stack())) == designs_of(result)
    with pytest.warns(mc.MoeaWarning, match="raw cells"):
        bare = mc.load(tmp_path / "run")
    assert np.array_equal(bare.f, result.f)
    assert len(bare.rows()[0]["s"]["cells"]) == 4
    again = mc.optimize(problem, initial=bare, evaluations=1, seed=1)
    assert all(design in designs_of(again) for design in designs_of(result)[:5])
    result.to_csv(tmp_path / "front.csv")
    assert mc.optimize(problem, initial=tmp_path / "front.csv", evaluations=1).trusted == len(
        result.f
    )


def test_the_contract_holds_for_our_kinds_and_catches_twins():
    kinds = [spec for kind, spec in parts_of("moea_encodings") if kind == "variable"]
    assert len(kinds) == 8
    for kind in [*kinds, Stack]:
        check_part("variable", kind)

    class Untidy(Stack):
        def decode(self, parts):
            return parts

    assert "equal cells" in str(find_faults("variable", Untidy)[0])


def test_the_default_finds_few_useful_bits_among_many():
    def outputs(on):
        return np.column_stack([-on[:, :3].sum(axis=1), on.sum(axis=1)])

    problem = mc.Problem(outputs, variables={"on": mc.Binary(300)}, objectives=2, vectorized=True)
    assert mc.optimize(problem, evaluations=2000, seed=1).f[0].tolist() == [-3, 3]


@pytest.mark.usefixtures("local_models")
def test_the_default_reaches_the_corners_of_shares():
    means = np.linspace(1, 2, 20)
    problem = mc.Problem(
        lambda w: np.column_stack([-w @ means, (w**2).sum(axis=1)]),
        variables={"w": mc.Shares(20)},
        objectives=2,
        vectorized=True,
    )

    @functools.cache
    def misses(seed):
        return abs(mc.optimize(problem, evaluations=1000, seed=seed).f.min(axis=0) - [-2, 1 / 20])

    assert is_median_below(lambda seed: misses(seed)[0], 0.01, range(7))
    assert is_median_below(lambda seed: misses(seed)[1], 0.01, range(7))


def test_a_repair_and_a_precheck_see_and_give_the_users_own_values():
    def repair(**design):
        return design | {"kind": "finned", "fins": 10, "sites": design["sites"][::-1]}

    problem = mc.Problem(
        model,
        variables=EVERYTHING,
        objectives={"cost": "min", "loss": "min"},
        constraints={"tin": "<= 0.5"},
        precheck=lambda blend, **others: {"tin": blend["tin"]},
        repair=repair,
    )
    rows = mc.optimize(problem, evaluations=60, seed=1).rows()
    assert {(row["fins"], row["pitch"], row["split"]) for row in rows} == {(10, None, None)}
    assert max(row["blend"]["tin"] for row in rows) <= 0.5
