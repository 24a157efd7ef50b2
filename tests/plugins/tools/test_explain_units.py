"""The findings do not depend on a problem's units, origins or signs."""

import re
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest

import moeacore as mc
from moea_explain.evidence import Evidence
from moeacore import cli, tables
from support.fact_check import N

pytestmark = pytest.mark.xdist_group("explain units")

BOUNDS = {"size": (1, 3), "angle": (0, 90), "gap": (1, 5), "power": (0, 10), "ribs": (0.5, 4)}
LIMITS = {"heat": 60, "sag": 20}
SENSES = {"cost": "min", "gain": "max"}


def model(size, angle, gap, power, ribs, metal):
    fixed, slope = {"resin": (0, 3), "steel": (4, 1)}[metal]
    cost = fixed + slope * size + ((angle - 40) / 25) ** 2 + 0.4 * gap - 0.2 * power + ribs**2 / 8
    outputs = {"cost": cost, "gain": size**0.5 + ribs / 9, "heat": 10 * power, "sag": size + gap}
    return outputs if angle < 75 else None


def problem_in(scale=1, shift=0, negated=(), function=None):
    ends = {name: [end * scale + shift for end in pair] for name, pair in BOUNDS.items()}
    variables = {n: mc.Real(*ends[n], step=0.5 * scale if n == "ribs" else None) for n in ends}
    flipped = {"min": "max", "max": "min"}
    return mc.Problem(
        function,
        variables=variables | {"metal": mc.Choice(["resin", "steel"])},
        objectives={n: flipped[sense] if n in negated else sense for n, sense in SENSES.items()},
        constraints={name: f"<= {limit * scale + shift}" for name, limit in LIMITS.items()},
    )


@cache
def evaluated():
    problem = problem_in(
        function=lambda **x: model(**x) or dict.fromkeys([*SENSES, *LIMITS], np.nan)
    )
    x = mc.optimize(problem, "nsga2(population=40)", evaluations=900, seed=1).sample().x
    cells = zip(*(column.tolist() for column in x.values()), strict=True)
    return [dict(zip(x, row, strict=True)) for row in cells]


@cache
def findings(form, scale=1, shift=0, negated=()):
    """The same evaluations in other units: all of them, their front, or a file without bounds."""

    def converted(row):
        signs = {name: -1 if name in negated else 1 for name in row}
        return {n: v if n == "metal" else signs[n] * v * scale + shift for n, v in row.items()}

    problem, designs = problem_in(scale, shift, negated), evaluated()
    outcomes = [converted(found) if (found := model(**x)) else "folds" for x in designs]
    result = tables.result_of(problem, list(map(converted, designs)), outcomes)
    if form != "all":
        rows = result.rows()
        if form == "file":
            pairs = zip(map(converted, designs), outcomes, strict=True)
            rows = [x | found for x, found in pairs if found != "folds"]
        result = of_rows(problem, rows, has_bounds=form == "front")
    return result.explain().sections


def of_rows(problem, rows, *, has_bounds):
    if has_bounds:
        designs = [{name: row[name] for name in problem.variables} for row in rows]
        return tables.result_of(
            problem, designs, [{n: r[n] for n in SENSES | LIMITS} for r in rows]
        )
    names = [*problem.variables, *SENSES]
    with TemporaryDirectory() as folder:
        path = Path(folder, "t.csv")
        path.write_text(
            tables.csv_text(names, [{n: r[n] for n in names} for r in rows]), newline=""
        )
        highest = [name for name, sense in problem.objectives.items() if sense == "max"]
        return cli.read_result(str(path), mc.Registry(), columns=list(SENSES), maximise=highest)


def wording(sections):
    """The sentences without their quantities, but with their counts and percentages."""
    pattern = rf"(in (?:all )?\d+(?: of \d+)? designs|\d+%)|{N}"
    return {h: [re.sub(pattern, lambda m: m[1] or "#", s) for s in sections[h]] for h in sections}


def numbers(sections):
    lines = [line for lines in sections.values() for line in lines]
    return [np.sort([abs(float(n.replace(",", ""))) for n in re.findall(N, s)]) for s in lines]


FORMS = pytest.mark.parametrize("form", ["all", "front", "file"])


def test_there_are_findings_of_every_kind():
    assert len(findings("all")) >= 7


@FORMS
@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_rescaling(form, scale):
    plain, scaled = findings(form), findings(form, scale)
    assert wording(scaled) == wording(plain)
    for before, after in zip(numbers(plain), numbers(scaled), strict=True):
        # A count or a ratio stays as it is. Margins and thresholds have only a digit or two.
        ratios = after[after > 0, None] / before[before > 0]
        is_same = np.isclose(ratios, 1, rtol=0.05) | np.isclose(ratios / scale, 1, rtol=0.05)
        assert is_same.any(axis=1).all()


@FORMS
@pytest.mark.parametrize("shift", [-60, 4096])
def test_shifting(form, shift):
    assert wording(findings(form, shift=shift)) == wording(findings(form))


@FORMS
@pytest.mark.parametrize("negated", [("cost",), ("gain",), ("cost", "gain")])
def test_negating_an_objective_and_its_direction(form, negated):
    def unsigned(sections):
        lines = [line for lines in wording(sections).values() for line in lines]
        return [
            sorted(re.findall(r"\w+", re.sub(r"(?i)(rais|lower)\w*|and|to", "", s))) for s in lines
        ]

    plain, other = findings(form), findings(form, negated=negated)
    assert unsigned(other) == unsigned(plain)
    assert [n.tolist() for n in numbers(other)] == [n.tolist() for n in numbers(plain)]


def with_a_limit(sign, limit, values):
    """The objective `gain` is the variable a, times `sign`, and the constraint limits a."""
    problem = mc.Problem(
        None,
        variables={"a": (0, 10), "b": (0, 1)},
        objectives={"cost": "min", "gain": "max" if sign > 0 else "min"},
        constraints={"load": f"<= {limit}"},
    )
    waste = np.random.default_rng(1).random(len(values)) * (np.arange(len(values)) % 2)
    designs = [{"a": a, "b": b} for a, b in zip(values.tolist(), waste.tolist(), strict=True)]
    outcomes = [{"cost": x["a"] + x["b"], "gain": sign * x["a"], "load": x["a"]} for x in designs]
    return tables.result_of(problem, designs, outcomes)


@pytest.mark.parametrize("sign", [1, -1])
def test_what_lies_beyond_and_behind_the_front_whatever_the_sign(sign):
    result = with_a_limit(sign, 6.001, np.linspace(0, 10, 101))
    (line,) = result.explain().sections["Which constraints bind"]
    assert "binds at the end of the front with the best gain" in line
    # Only the waste b puts a design behind the front.
    assert Evidence(result).influence.slopes[1, -1] == 1
    evidence = Evidence(with_a_limit(sign, 10, np.linspace(0, 10, 101)))
    assert not evidence._behind(evidence.front.f).any()
    # The next step would be better and breaks the limit, however far off that is.
    result = with_a_limit(sign, 9, np.repeat([0, 1, 2, 3, 10], 20))
    assert "room to spare" not in str(result.explain())
