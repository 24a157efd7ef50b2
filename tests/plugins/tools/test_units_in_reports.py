"""Rescaling, shifting or negating a problem changes no pick or verdict, and hides no difference."""

import io
import re
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.console import Console

import moeacore as mc
from moea_reports.picking import pick
from moea_reports.trend import trend_of
from moea_study.statistics import against_baseline
from moea_toolkit.formats import digits_for, shown
from moeacore import tables
from moeacore.comparing import Yardstick, penalties
from support.pages import data_of

CHANGES = [(1e-12, 0), (1e12, 0), (1, 2**30), (-1, 0), (-1e-12, 0)]
"""A factor and a shift. A negative factor turns the objective's direction too."""
changes = st.sampled_from(CHANGES)
grids = st.integers(2, 3).flatmap(
    lambda count: st.lists(st.tuples(*[st.integers(0, 12)] * count), min_size=1, max_size=14)
)


def changed(f, units):
    """Minimised values in these units, one for each column, and their objectives."""
    factors, shifts = np.array(units[: f.shape[1]], dtype=float).T
    senses = {f"f{n}": "min" if factor > 0 else "max" for n, factor in enumerate(factors)}
    return f * factors + shifts, senses


def result_of(f, senses):
    problem = mc.Problem(None, variables={"n": mc.Integer(0, len(f))}, objectives=senses)
    outcomes = [dict(zip(senses, row, strict=True)) for row in f.tolist()]
    return tables.result_of(problem, [{"n": n} for n in range(len(f))], outcomes)


def report_of(result):
    console = Console(file=io.StringIO(), width=80, height=24)
    mc.Registry().service("report")(result, console)
    return console.file.getvalue()


def heard(call):
    """What a call returns, and how many warnings it gives."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call(), len(caught)


@given(grids, st.tuples(changes, changes, changes), st.integers(0, 12))
def test_picks_correspond(rows, units, aim):
    f, picks = np.array(rows, dtype=float), []
    for own in ([(1, 0)] * 3, units):
        values, senses = changed(f, own)
        goal = changed(np.full((1, f.shape[1]), aim + 0.25), own)[0][0]
        # Written as a user would, so it may differ from the value by rounding.
        limit = f"{'>=' if own[0][0] > 0 else '<='} {values[0, 0]:.13g}"
        choices = [{}, {"method": "compromise"}, {"count": 4}, {"weights": np.arange(f.shape[1])}]
        choices += [{"goal": goal}, {"goal": {"f1": goal[1]}}, {"limits": {"f0": limit}}]
        choices += [{"limits": {"f0": f"== {values[0, 0]:.13g}"}}]
        result = result_of(values, senses)
        found = [heard(lambda c=c, r=result: r.pick(**{"count": 1} | c)) for c in choices[1:]]
        picks.append([result.pick()["n"], *(([r["n"] for r in got], n) for got, n in found)])
    assert picks[0] == picks[1]


@pytest.mark.parametrize("size", [4, 6, 10])
def test_rounding_decides_no_tie(size):
    line = np.column_stack([np.arange(size), np.arange(size)[::-1]])
    units = [[(factor, 0.1), (0.7 * factor, 0)] for factor in np.linspace(0.1, 3, 30)]
    assert {pick(*changed(line, own)).item() for own in units} == {size // 2 - 1}


def test_equal_means_equal_at_any_size():
    f, senses = changed(np.array([(0, 2), (1, 1), (2, 0)]), [(1, 1e13), (1, 0)])
    assert pick(f, senses, limits={"f0": "== 10000000000001"}, count=3).tolist() == [1]
    assert len(pick(np.array([(0.1 + 0.2, 1)]), senses, limits={"f0": "<= 0.3"})) == 1


@pytest.mark.parametrize(("factor", "shift"), [(1, 0), *CHANGES[:3]])
@pytest.mark.parametrize(
    ("column", "count"),
    [
        ([1, 2, 3, 1e10], 1),
        ([*range(40), *(1e9 + np.arange(30))], 30),
        ([0, 1e-5, 0.5, 1], 0),
        ([0, 1e-6, 2e-6, 0.3, 0.6, 1], 0),
    ],
)
def test_penalties_correspond(column, count, factor, shift):
    assert penalties(np.array(column, dtype=float)[:, None] * factor + shift).sum() == count


@given(grids, st.tuples(changes, changes, changes))
def test_the_report_shows_the_same_designs(rows, units):
    f = np.array(rows, dtype=float)
    plain, other = (report_of(result_of(*changed(f, own))) for own in ([(1, 0)] * 3, units))
    (designs,) = [line.split() for line in plain.splitlines() if line.startswith("n ")]
    assert designs in [line.split() for line in other.splitlines()]


@pytest.mark.parametrize("unit", CHANGES)
def test_numbers_stay_distinct(unit, tmp_path):
    x = np.linspace(0, 1, 9)
    result = result_of(*changed(np.column_stack([x, (1 - x) ** 2]), [unit] * 2))
    lines = report_of(result).splitlines()
    axis, row = (line for line in lines if "f0 (m" in line)
    for line, count in ((axis, 2), (row, 3)):
        numbers = re.findall(r"(?<![\w(])-?\d[\d,.e+-]*", line)
        assert len(set(numbers)) == len(numbers) == count
    cells = re.findall(r"<tr><td>([^<]*)", result._repr_html_())
    assert len(set(cells)) == 9
    (axes,) = result.plot(tmp_path / "f.svg", kind="parallel").axes
    ends = [text.get_text() for text in axes.texts]
    assert ends[0] != ends[1] and ends[2] != ends[3]


@given(st.floats(-1e3, 1e3), st.floats(1e-6, 1e3), st.sampled_from([1e-12, 1, 1e12]))
def test_digits_show_a_tenth_of_the_range(start, width, factor):
    values = ((start + width * np.linspace(0, 1, 11)) * factor).tolist()
    assert len({shown(value, digits_for(values)) for value in values}) == 11


@pytest.mark.parametrize("unit", [(1, 0), *CHANGES[:2], (1, 1000), *CHANGES[3:]])
@pytest.mark.parametrize(
    ("best", "verdict"),
    [
        (np.geomspace(100, 0.01, 40), "improving"),
        (np.geomspace(100, 1e-6, 40), "slowing"),
        ([*np.linspace(100, 1, 20), *[1] * 20], "level"),
    ],
)
def test_the_verdict_on_one_objective_corresponds(best, verdict, unit):
    f, _ = changed(np.array(best, dtype=float)[:, None], [unit])
    snapshots = [SimpleNamespace(evaluations=n, f=row[None]) for n, row in enumerate(f, 1)]
    assert trend_of(snapshots, np.sign([unit[0]])).verdict == verdict


@given(st.lists(grids, min_size=1, max_size=4), st.tuples(changes, changes, changes))
def test_pooled_scores_correspond(runs, units):
    fronts, scores = [np.array(rows, dtype=float)[:, :2] for rows in runs], []
    for own in ([(1, 0)] * 2, units[:2]):
        values = [changed(f, own)[0] for f in fronts]
        yardstick = Yardstick(values, np.sign([factor for factor, _ in own]))
        found = heard(
            lambda y=yardstick, v=values: [y.score(f, m) for f in v for m in ("hv", "igd")]
        )
        scores.append(found[0])
    assert scores[1] == pytest.approx(scores[0], abs=1e-9)


@pytest.mark.parametrize("factor", [1e-12, 1, 1e12])
def test_a_study_takes_rounding_for_a_tie_and_nothing_else(factor):
    one, rounded, other = (np.full(6, value * factor) for value in (0.3, 0.1 + 0.2, 0.3 + 1e-9))
    verdicts = [each.verdict for each in against_baseline([one, rounded, other], 0.05)]
    assert verdicts == ["baseline", "same", "worse"]


def test_a_study_of_a_rescaled_problem_gives_the_same_verdicts():
    def verdicts(factor, shift):
        def model(x):
            return np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1:].sum(axis=1)]) * factor + shift

        objectives = dict.fromkeys("ab", "min" if factor > 0 else "max")
        problem = mc.Problem(model, bounds=[(0, 1)] * 6, objectives=objectives, vectorized=True)
        algorithms = ["nsga2(population=10, variation=polynomial(rate=0))", "nsga2(population=10)"]
        definition = {"problems": [problem], "algorithms": algorithms, "evaluations": 300}
        summary = mc.study(definition | {"seeds": 4}).summary
        return [(row["verdict"], row["best"]) for row in summary]

    assert ("better", True) in (plain := verdicts(1, 0))
    assert all(verdicts(*unit) == plain for unit in CHANGES[:4])


@pytest.mark.parametrize(("power", "tag"), [(4, "knee"), (1, "compromise"), (0.5, "compromise")])
def test_the_page_pick_and_explain_agree_on_the_knee(power, tag, moea):
    x = np.linspace(0, 1, 21)
    result = result_of(*changed(np.column_stack([x, (1 - x) ** power]), [(1, 0), (-1e-12, 0)]))
    result.to_html("page.html")
    result.to_csv("front.csv")
    row, words = data_of("page.html")["designs"]["notable"][0]
    assert (result.rows()[row], words) == (result.pick(), tag)
    assert f"by {tag}" in moea("pick", "front.csv").stdout
    assert ("no clear knee" in str(result.explain())) == (tag != "knee")


def test_the_corner_of_a_hollow_front_is_not_picked():
    f = np.random.default_rng(1).random((500, 3))
    f /= np.linalg.norm(f, axis=1, keepdims=True)
    assert f[pick(f, dict.fromkeys("abc", "min"))].max() < 0.7
