import io
import json
import math
import re
from itertools import combinations, product
from pathlib import Path
from types import SimpleNamespace

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.console import Console

import moeacore as mc
from moea_explain import switches
from moea_explain.influence import ranks
from moeacore import cli, tables
from moeacore.parts import Variable
from support import explained

pytestmark = pytest.mark.xdist_group("explain")


def solved(problem, evaluations, seed=1, **settings):
    return mc.optimize(problem, "nsga2", evaluations=evaluations, seed=seed, **settings)


def said(result):
    return "\n".join(explained.claims(result.explain()))


def missing(answers, text):
    return [answer for answer, pattern in answers.items() if not re.search(pattern, text)]


def of_table(path, **options):
    return cli.read_result(str(path), mc.Registry(), **options)


def plane(function, **settings):
    variables = {"a": (0, 1), "b": (0, 1), "idle": (0, 1)}
    return mc.Problem(function, variables=variables, **{"objectives": 2} | settings)


@pytest.fixture(scope="module")
def bracket(tmp_path_factory):
    path = tmp_path_factory.mktemp("bracket") / "run.moea"
    return solved(explained.bracket(), 3000, out=path), path


def test_every_question_gets_its_known_answer(bracket):
    result, path = bracket
    explanation = result.explain()
    text = "\n".join(explained.claims(explanation))
    assert missing(explained.BRACKET, text) == []
    assert "idle" not in text
    assert "idle and idle_choice" in explanation.sections["Not shown"][0]
    assert mc.load(path).explain().sections == explanation.sections


def test_the_costs_at_the_knee_are_those_between_two_designs(bracket):
    result, _ = bracket
    first, _, last = result.explain().sections["What it costs near the knee"]
    knee = result.pick()
    assert f"cost {knee['cost']:.3g}" in first
    start, end, cost, rate = map(float, re.findall(r"\d+(?:\.\d+)?", last))
    other = result.pick(goal={"gain": end})
    assert (start, cost) == pytest.approx((knee["gain"], other["cost"] - knee["cost"]), rel=0.03)
    assert rate == pytest.approx(cost / (end - start), rel=0.03)


def test_the_corner_of_a_hollow_front_is_no_knee(tmp_path):
    f = np.random.default_rng(1).random((2000, 3))
    np.savetxt(tmp_path / "f.txt", f / np.linalg.norm(f, axis=1, keepdims=True))
    first = of_table(tmp_path / "f.txt").explain().sections["What it costs near the knee"][0]
    assert re.match(r"The front has no clear knee.* f1 0\.5.* f2 0\.5.* f3 0\.5", first)


def test_every_kind_of_variable():
    text = said(solved(explained.kinds(), 6000))
    assert missing(explained.KINDS, text) == []
    assert not re.search(r"idle|lamp|bell|mix\S* is at its", text)


@pytest.mark.parametrize("settings", [{}, {"repeats": True}, {"noisy": True}, {"objectives": 5}])
@pytest.mark.parametrize("evaluations", [100, 1000])
def test_noise_yields_nothing(settings, evaluations, tmp_path):
    result = solved(explained.noise(3, **settings), evaluations)
    assert result.explain().sections == {}
    assert "no pattern" in str(result.explain())
    result.to_csv(tmp_path / "front.csv")
    assert of_table(tmp_path / "front.csv").explain().sections == {}


@pytest.mark.parametrize("by", [None, 0, 3])
def test_a_random_table_yields_nothing_however_it_is_sorted(by, tmp_path):
    cells = np.random.default_rng(4).lognormal(size=(400, 5))
    cells[::9, 3:] = np.nan
    cells = cells if by is None else cells[cells[:, by].argsort()]
    np.savetxt(tmp_path / "t.csv", cells, delimiter=",", header="a,b,c,f1,f2", comments="")
    assert of_table(tmp_path / "t.csv").explain().sections == {}


def test_twins_do_not_make_a_short_front_a_long_one(tmp_path):
    a = np.random.default_rng(1).random(40)
    cells = np.column_stack([a, np.tile([[0, 9], [1, 4], [3, 2], [9, 0]], (10, 1))])
    np.savetxt(tmp_path / "t.csv", cells, delimiter=",", header="a,f1,f2", comments="")
    assert of_table(tmp_path / "t.csv").explain().sections == {}


def test_a_variable_that_drifts_to_one_value_is_no_finding():
    problem = plane(lambda a, b, idle: [(a - 0.3) ** 2 + b, (a - 0.31) ** 2 + b])
    result = mc.optimize(problem, "nsga2(population=8)", evaluations=600, seed=2)
    assert np.ptp(np.quantile(result.x["idle"], [0.2, 0.8])) < 0.05
    assert "b is at its lower bound" in said(result)
    assert "idle" not in said(result)


def test_an_optimum_just_inside_a_bound_is_no_reason_to_widen_it():
    text = said(solved(plane(lambda a, b, idle: [a, 1 - a + 9 * abs(b - 0.012)]), 4000))
    assert "b stays between" in text
    assert "b is at its" not in text


def test_a_hundred_evaluations_and_a_noisy_run():
    assert "As size rises" in said(solved(explained.bracket(), 100))
    text = said(solved(explained.bracket(0.05), 2000))
    assert not {"driver", "bound", "failures", "knee"} & set(missing(explained.BRACKET, text))
    assert "idle" not in text


def test_many_variables_are_summed_up():
    text = str(solved("zdt1(variables=400)", 2000).explain())
    assert "As x1 rises" in text
    assert re.search(r"Raising x2 to x\d+.* all together tends to raise f2", " ".join(text.split()))
    assert len(text) < 1500


def test_with_nothing_feasible_it_says_what_stands_in_the_way():
    problem = plane(lambda a, b, idle: ([a, 1 - a], [b]), constraints={"load": ">= 2"})
    sections = solved(problem, 600).explain().sections
    assert sections["Why nothing is feasible"][0].startswith("No design met load >= 2")
    (bound,) = sections["Bounds worth widening"]
    assert re.match("b is at its upper bound of 1 .* help to meet the limit on load", bound)


def test_a_constraint_that_binds_on_a_part_of_the_front():
    problem = plane(lambda a, b, idle: ([a, 3 - 2 * a - b], [a + b]), constraints={"sum": "<= 1.5"})
    (line,) = solved(problem, 3000).explain().sections["Which constraints bind"]
    assert re.match(r"sum <= 1.5 binds where f1 is between 0\.[45]\d* and (1|0\.[89])", line)


def test_a_driver_that_starts_again_with_each_option():
    def pipe(thickness, stuff, pump, idle):
        conducts, price, speed = {"wool": (3, 0, 0.2), "foam": (1, 0.8, 0.7)}[stuff]
        return [price + thickness + 2 * (pump - speed) ** 2, conducts / (1 + 2 * thickness)]

    variables = {"thickness": (0, 1), "stuff": mc.Choice(["wool", "foam"]), "pump": (0, 1)}
    text = said(
        solved(mc.Problem(pipe, variables=variables | {"idle": (0, 1)}, objectives=2), 3000)
    )
    for option in ("wool", "foam"):
        assert re.search(f"Where stuff is {option}: as thickness rises .* f2 gets better", text)
    assert "idle" not in text


def test_an_ordered_choice_drives_and_a_wide_range_makes_no_bound():
    def cable(section, wall):
        return [section * (1 + np.log(wall / 1.6) ** 2 + wall / 5), 1 / section]

    sections = mc.Choice([4, 6, 10, 16, 25, 35, 50, 70], ordered=True)
    problem = mc.Problem(cable, variables={"section": sections, "wall": (1, 60)}, objectives=2)
    result = solved(problem, 300)
    assert "As section goes from 4 to 70, f2 gets better" in said(result)
    rng = np.random.default_rng(1)
    walls = np.r_[rng.uniform(1.3, 1.9, 99), rng.uniform(1.9, 60, 99)]
    rows = [[wall, wall**2, 1 / wall] for wall in walls]
    problem = mc.Problem(None, variables={"wall": (1, 60)}, objectives=2)
    result = tables.result_of(problem, [{"wall": r[0]} for r in rows], [r[1:] for r in rows])
    assert "Along the front, wall rises" in said(result)
    assert not re.search("lower bound|whole range", said(result))


def test_a_value_that_is_left_at_one_end_and_a_limit_near_zero():
    def function(a, b, idle):
        return [a, 1 - a + 5 * abs(b - 0.2 - 10 * max(0, a - 0.94))]

    a, idle = np.random.default_rng(1).random((2, 300))
    b = np.r_[0.2 + 10 * np.maximum(0, a[:150] - 0.94) + idle[150:] / 1e4, a[:150]]
    designs = [dict(zip(["a", "b", "idle"], x, strict=True)) for x in zip(a, b, idle, strict=True)]
    result = tables.result_of(plane(None), designs, [function(**x) for x in designs])
    assert re.search(r"b stays .* At the end with the best f2, it rises to 0\.[78]", said(result))
    problem = plane(lambda a, b, idle: ([a, 1 - a + b], [b - 0.3]), constraints={"gap": ">= 0.02"})
    assert "gap >= 0.02 binds all along the front" in said(solved(problem, 3000))


def test_failures_in_a_corner_and_not_in_an_outage():
    def corner(a, b, idle):
        return [math.nan, 0] if a > 0.6 and b < 0.3 else [a, 1 - a + b]

    line = solved(plane(corner), 1500).explain().sections["Where evaluations fail"][0]
    assert re.search(r"a is above 0\.(6|59)", line)
    assert re.search(r"b is below 0\.(3|29)", line)
    assert "idle" not in line

    def outage(a, b, idle):
        is_down = mc.current_evaluation().id in range(20, 180)
        return [math.nan, 0] if is_down else [a, 1 - a + b]

    explanation = solved(plane(outage), 1500).explain()
    assert "Where evaluations fail" not in explanation.sections
    assert "No region" in explanation.basis


def test_a_kind_from_a_plugin_also_without_that_plugin(tmp_path):
    @attrs.frozen(repr=False)
    class Point(Variable):
        type_name = "point"

        def parts(self):
            return [mc.Real(0, 1), mc.Real(0, 1)]

        def value(self, cells):
            return dict(zip("uv", cells, strict=True))

        def cells(self, value):
            return [value["u"], value["v"]]

    problem = mc.Problem(
        lambda p: [p["u"], 1 - p["u"] + abs(p["v"] - 0.4)], variables={"p": Point()}, objectives=2
    )
    text = said(solved(problem, 1500, out=tmp_path / "r"))
    assert re.search(r"p\[v\] stays between .* typically 0\.(4|39)", text)
    assert "As p[u] rises" in text
    with pytest.warns(mc.MoeaWarning, match="raw cells"):
        assert "As p[0] rises" in said(mc.load(tmp_path / "r"))


def test_tables_of_a_run(bracket, moea):
    result, path = bracket
    moea("export", path, "--csv", "all.csv")
    assert set(missing(explained.BRACKET, said(of_table("all.csv")))) == {
        "bound", "binding", "loose",
    }  # fmt: skip
    text = said(of_table("all.csv", problem=result.problem))
    assert missing(explained.BRACKET, text) == []
    result.to_csv("front.csv")
    printed = json.loads(moea("explain", "front.csv", "--json").stdout)
    assert "not proven effects" in printed["basis"]
    text = "\n".join(explained.claims(SimpleNamespace(**printed)))
    assert "Along the front, size rises" in text
    assert not {"switch", "knee"} & set(missing(explained.BRACKET, text))
    assert "is a run file" in moea("explain", path, "--columns", "cost", code=2).output


def test_a_table_of_objectives_alone(tmp_path):
    np.savetxt(tmp_path / "front.txt", mc.problem("zdt1").front()[::80])
    assert list(of_table(tmp_path / "front.txt").explain().sections) == [
        "What it costs near the knee"
    ]
    cells = np.random.default_rng(1).random((100, 12))
    np.savetxt(tmp_path / "noise.txt", cells[cells[:, 0].argsort()])
    assert of_table(tmp_path / "noise.txt").explain().sections == {}


def test_tables_of_others(moea):
    a, b = np.random.default_rng(1).random((2, 150))
    rows = [
        (x, y, *(("", "error") if y > 0.8 else (x + y, x)), "FAIL" if y > 0.8 else "COMPLETE")
        for x, y in zip(a, b, strict=True)
    ]
    text = "".join(";".join(map(str, row)) + "\n" for row in rows)
    Path("t.csv").write_text("a;b;cost;gain;status\n" + text)
    words = "explain", "t.csv", "--columns", "cost,gain", "--maximise", "gain"
    output = " ".join(moea(*words).output.split())
    assert "gain gets better while cost gets worse" in output
    assert "All failures lie where b is above 0.8" in output
    assert "status" not in output
    assert "b is above" not in moea(*words, "--variables", "a").output
    assert "both a variable and an objective" in moea(*words, "--variables", "cost", code=2).output
    Path("o.csv").write_text("params_a;params_b;values_0;values_1;state\n" + text)
    assert "params_b is above 0.8" in " ".join(moea("explain", "o.csv").output.split())
    Path("t.csv").write_text("a;b;cost;gain;status\n" + text + "1;1;$5;1;ok\n")
    assert "line 152: cost is '$5'" in moea(*words, code=2).output


def test_a_table_says_how_it_was_read(moea):
    rows = [
        f"{w},{h},{paint},{w * h * density},{1e9 / (stiff * w * h**3)},{h * h / w},{metal}\n"
        for w, h, paint in product((10, 20, 30, 40), (20, 40, 60, 80, 100), ("red", "blue"))
        for metal, density, stiff in (("steel", 7.8, 210), ("alu", 2.7, 70))
    ]
    Path("t.csv").write_text("width,height,paint,mass,sag,stress,metal\n" + "".join(rows))
    assert "name the objectives with --columns" in " ".join(moea("explain", "t.csv").output.split())
    done = moea("explain", "t.csv", "--columns", "mass,sag", "--json")
    assert "outputs, not variables: stress." in " ".join(done.stderr.split())
    printed = json.loads(done.stdout)
    assert "Lower is taken to be better for mass and sag." in printed["basis"]
    assert "stress" not in done.stdout
    assert "Where a choice switches" not in printed["sections"]  # twins in paint count once


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b, idle: [1.0, 2.0],
        lambda a, b, idle: [a, a],
        lambda a, b, idle: [a * 1.7e308, -a * 1.7e308],
        lambda a, b, idle: [a * 1e-300, (1 - a) * 1e-300],
        lambda a, b, idle: [1e10, 1e10] if b > 0.5 else [round(a), 1 - round(a)],
    ],
)
@pytest.mark.parametrize("evaluations", [1, 3, 200])
def test_degenerate_fronts(function, evaluations):
    text = said(solved(plane(function), evaluations))
    assert not re.search(r"idle|\b(nan|inf)\b", text)


def test_a_run_with_no_success_yet():
    optimizer = mc.Optimizer(plane(None), "nsga2", seed=1)
    assert optimizer.result().explain().sections == {}
    optimizer.tell([None], designs=optimizer.ask(1))
    assert optimizer.result().explain().sections == {}


def test_sections_of_others_are_added_and_text_stays_text():
    def half_done(result):
        yield "lost"
        raise KeyError("mass")

    odd = "[bold]<script>$x$.\x1b[2J"
    registry = mc.Registry()
    sections = {"Broken": half_done, "Empty": lambda result: [], odd: lambda result: [odd, "two"]}
    for heading, section in sections.items():
        registry.add("section", heading, section)
    result = solved("sch", 200, registry=registry)
    with pytest.warns(mc.MoeaWarning, match="'Broken' is left out.*KeyError"):
        explanation = result.explain()
    assert list(explanation.sections)[-1] == odd
    assert not {"Broken", "Empty", "Not shown"} & explanation.sections.keys()
    assert explanation.sections[odd] == [odd, "two"]
    console = Console(file=io.StringIO(), width=30)
    console.print(explanation)
    for text in (console.file.getvalue(), str(explanation)):
        assert "  - [bold]<script>$x$.\\x1b[2J\n" in text
    assert "<script>" not in explanation._repr_html_()


@given(st.lists(st.integers(0, 2), min_size=1, max_size=5))
def test_stretches_cost_least(codes):
    def cost(fitted):
        return (fitted != np.array(codes)).sum() + 0.9 * np.count_nonzero(np.diff(fitted))

    least = min(cost(np.array(fitted)) for fitted in np.ndindex(*[3] * len(codes)))
    fitted, found = switches._stretches(np.array(codes))
    assert cost(fitted) == pytest.approx(least) == found


@given(st.lists(st.integers(0, 4), min_size=1, max_size=9))
def test_ranks_keep_order_and_ties(values):
    ranked = ranks(np.array(values, dtype=float))
    for a, b in combinations(range(len(values)), 2):
        assert np.sign(ranked[a] - ranked[b]) == np.sign(values[a] - values[b])


@pytest.mark.guided
def test_a_limit_that_a_guided_run_reaches_at_once_binds_all_along():
    def function(x):
        return (x[0], 1 - x[0] + x[1] + x[2]), [100 - 400 * x[1] * (1 + x[0])]

    problem = mc.Problem(function, bounds=[(0, 1)] * 3, objectives=2, constraints=1)
    assert "binds all along the front" in said(mc.optimize(problem, evaluations=80, seed=1))
