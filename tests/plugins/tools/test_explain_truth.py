"""An explanation says what is true of the model, and what is plain on the front."""

import itertools
import re
from functools import cache

import numpy as np
import pytest

import moeacore as mc
from moeacore import cli, tables
from support import engineered
from support.fact_check import FactCheck

pytestmark = pytest.mark.xdist_group("explain truth")

PROBLEMS = {problem.name: problem for problem in engineered.TUNED_ON}


@cache
def solved(name):
    return mc.optimize(PROBLEMS[name], "nsga2(population=40)", evaluations=1200, seed=1)


def text_of(result):
    return "\n".join(itertools.chain(*result.explain().sections.values()))


def table_of(function, designs, **settings):
    problem = mc.Problem(None, **{"objectives": 2} | settings)
    return tables.result_of(problem, designs, [function(**design) for design in designs])


@pytest.mark.parametrize("name", ["controller", "amplifier", "cooler", "reactor", "tank"])
def test_every_sentence_holds_when_the_model_is_called_again(name):
    check, lines = FactCheck(PROBLEMS[name], solved(name)), text_of(solved(name)).splitlines()
    assert len(lines) > 5
    assert {line: fault for line in lines if (fault := check.fault(line))} == {}


@pytest.mark.parametrize(
    "line",
    [
        "wall reaches its lower bound of 0.05 at one end of the front. Allowing less may help.",
        "radius reaches its upper bound of 10 at one end of the front. Allowing more may help.",
        "As wall rises from {low} to {high}, capacity gets better while price gets worse.",
        "Raising wall tends to lower price.",
        "radius stays between 0.5 and 77 in all 40 designs.",
        "hoop <= 8 has room to spare on this front.",
        "The moon is cheese.",
    ],
)
def test_the_check_finds_false_sentences(line):
    low, high = np.sort(solved("tank").x["wall"])[[0, -1]]
    assert FactCheck(PROBLEMS["tank"], solved("tank")).fault(line.format(low=low, high=high))


def test_a_precheck_and_not_the_bound_holds_a_variable():
    text = text_of(solved("controller"))
    assert re.search(
        r"authority >= 6.9 keeps gain from .* 0.05: it goes no lower than 0.0[67]", text
    )
    assert not re.search(r"gain (reaches|is at) its lower|whole range|room to spare", text)


@pytest.mark.parametrize(("limit", "is_advised"), [(0, True), (1, False)])
def test_a_limit_at_the_bound_makes_widening_useless(limit, is_advised):
    rng = np.random.default_rng(1)
    designs = [{"a": a, "b": max(1, b)} for a, b in rng.uniform([0, 0], [1, 3], (200, 2))]
    result = table_of(
        lambda a, b: {"f1": a, "f2": b - a, "g": b},
        designs,
        variables={"a": (0, 1), "b": (1, 3)},
        constraints={"g": f">= {limit}"},
    )
    assert bool(re.search("b is at its lower bound .* Allowing", text_of(result))) == is_advised


def test_an_optimum_low_in_a_wide_range_is_at_no_bound():
    text = text_of(solved("reactor"))
    assert "stirring stays between" in text
    assert "stirring is at its" not in text


def test_what_only_goes_along_is_no_cause():
    problem = mc.Problem(
        lambda bore, wall: {"mass": bore + wall, "flow": bore, "margin": wall - bore},
        variables={"bore": (1, 2), "wall": (0.5, 3)},
        objectives={"mass": "min", "flow": "max"},
        constraints={"margin": ">= 0"},
    )
    sections = mc.optimize(problem, "nsga2", evaluations=1500, seed=1).explain().sections
    (cause,) = sections["What drives the trade-off"]
    (line,) = sections["What changes along the front"]
    assert re.match("As bore rises .* flow gets better while mass gets worse", cause)
    assert line.startswith("Along the front, wall rises")
    assert line.endswith("Raising it is shown to worsen mass, but not shown to change flow.")


@pytest.mark.parametrize("weight", [0, 1])
def test_designs_at_a_bound_are_counted_with_or_without_an_effect(weight):
    rng, a = np.random.default_rng(1), np.linspace(0, 1, 74)
    front = np.column_stack([a, np.minimum(a * 73 / 19, 1), 0 * a])
    behind = rng.uniform([0, 0, 2], [1, 1, 3], (200, 3))
    result = table_of(
        lambda a, b, c: [a + weight * b + c, c - a - weight * b],
        [dict(zip("abc", x, strict=True)) for x in np.vstack([front, behind]).tolist()],
        variables={"a": (0, 1), "b": (0, 1), "c": (0, 3)},
    )
    section = result.explain().sections["Bounds worth widening" if weight else "Not shown"]
    assert any(s.startswith("b is at its upper bound of 1 in 55 of 74 designs.") for s in section)


def test_a_conditional_variable_that_alone_spans_its_branch():
    text = text_of(solved("cooler"))
    for name in ("fins", "speed"):
        assert re.search(f"As {name}, where it applies, rises .* heat gets better", text)


def test_steps_are_named_in_full():
    problem = mc.Problem(
        lambda t, u: [t + u, 1 / t],
        variables={"t": mc.Real(100.25, 112.25, step=0.25), "u": (0, 1)},
        objectives=2,
    )
    result = mc.optimize(problem, "nsga2", evaluations=1500, seed=1)
    assert "As t rises from 100.25 to 112.25," in text_of(result)


def test_a_choice_in_a_grid_is_named_with_its_share_of_the_variance(tmp_path):
    gains = dict(zip("ABCDEFGH", [9, 40, 3, 22, 0, 31, 5, 12], strict=True))
    grid = list(itertools.product(gains, [20, 40, 60, 80], [1, 2, 3], ["wet", "dry"]))
    yields = np.array([gains[ligand] + heat / 2 + 4 * dose for ligand, heat, dose, _ in grid])
    rows = [f"{n},{','.join(map(str, x))},{yields[n]},{x[1] * x[2]}\n" for n, x in enumerate(grid)]
    (tmp_path / "t.csv").write_text("new_index,ligand,heat,dose,idle,yield,cost\n" + "".join(rows))
    options = {"columns": ["yield", "cost"], "maximise": ["yield"]}
    with pytest.warns(mc.MoeaWarning, match="row counter"):
        text = text_of(cli.read_result(str(tmp_path / "t.csv"), mc.Registry(), **options))
    share = np.var(list(gains.values())) / yields.var()
    assert f"ligand has an effect on yield. It explains {share:.0%} of the variance" in text
    assert "best with B and worst with E" in text
    assert "new_index" not in text
