import csv
import pickle
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import moeacore as mc
from moeacore.parts import Genome
from support.samples import Counted, line, line_problem, mixed_problem, same, workshop


@pytest.mark.parametrize("name", ["nsga2", "spea2"])
@pytest.mark.parametrize(("population", "budget"), [(10, 25), (2, 7), (3, 10), (7, 1), (10, 30)])
def test_budgets_are_exact(name, population, budget):
    function = Counted(line)
    result = mc.optimize(
        line_problem(function), f"{name}(population={population})", evaluations=budget
    )
    assert len(function.calls) == result.evaluations == budget
    assert result.stop_reason == "evaluations"
    assert 0 < len(result.f) <= population


def test_the_first_limit_reached_stops_the_run():
    result = mc.optimize("zdt1", "nsga2(population=10)", generations=4, evaluations=1000)
    assert (result.generations, result.evaluations, result.stop_reason) == (4, 40, "generations")
    assert [record.evaluations for record in result.history] == [10, 20, 30, 40]
    assert result.history[-1].front_size >= len(result.snapshots[-1].f) > 0


def test_without_a_limit_the_default_applies():
    assert mc.optimize("sch", "nsga2").evaluations == 25_000


def test_a_drawn_seed_repeats_the_run():
    first = mc.optimize("kur", "spea2", evaluations=500)
    assert same(first, mc.optimize("kur", first.algorithm, evaluations=500, seed=first.seed))
    assert not same(first, mc.optimize("kur", "spea2", evaluations=500, seed=first.seed + 1))


def test_global_random_states_neither_matter_nor_change():
    def states():
        return pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002

    before = states()
    quiet = mc.optimize("zdt1", evaluations=500, seed=1)
    assert states() == before
    noisy = mc.optimize(
        "zdt1",
        evaluations=500,
        seed=1,
        callback=lambda _: random.random() + np.random.rand(),  # noqa: NPY002
    )
    assert same(quiet, noisy)


def test_history_grows_in_proportion():
    sizes = [
        len(pickle.dumps(mc.optimize("zdt1", "nsga2", generations=n).history)) for n in (20, 40)
    ]
    assert sizes[1] / sizes[0] == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_non_finite_outputs_are_failures(bad):
    function = Counted(lambda x: (bad, 0) if x[0] < 0.3 else line(x))
    result = mc.optimize(line_problem(function), "nsga2(population=20)", evaluations=300, seed=1)
    assert result.failures == sum(x[0] < 0.3 for x in function.calls) > 0
    assert result.x[:, 0].min() >= 0.3
    assert list(result.failure_reasons) == [f"f1 is {'NaN' if np.isnan(bad) else bad}"]


def test_a_first_generation_that_fails_whole_stops_the_run():
    function = Counted(lambda x: (0, np.nan))
    with pytest.raises(mc.EvaluationError, match="All 10 .* f2 is NaN"):
        mc.optimize(line_problem(function), "nsga2(population=10)")
    assert len(function.calls) == 10


@pytest.mark.parametrize("name", ["nsga2", "spea2"])
def test_maximising_mirrors_minimising(name):
    flipped = mc.Problem(
        lambda x: (-x[0], line(x)[1]), bounds=[(0, 1)] * 2, objectives=["max", "min"]
    )
    one, other = (mc.optimize(p, name, evaluations=500, seed=1) for p in (line_problem(), flipped))
    assert (one.f == (other.f * [-1, 1])[::-1]).all()


def test_one_objective_works():
    problem = mc.Problem(lambda x: (x[0] - 0.3) ** 2, bounds=[(0, 1)], objectives=1)
    assert mc.optimize(problem, "nsga2", evaluations=2000, seed=1).x[0] == pytest.approx(
        0.3, abs=0.01
    )


def test_the_front_has_no_repeated_design():
    problem = mc.Problem(lambda n: (n, -n), variables={"n": mc.Integer(0, 3)}, objectives=2)
    assert mc.optimize(problem, "nsga2", evaluations=300).x["n"].tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    "settings",
    [
        {"evaluations": 0}, {"evaluations": 2.5}, {"generations": "many"}, {"seconds": -1},
        {"seed": -1}, {"seed": True}, {"callback": 3}, {"cache": "no"}, {"on_error": "ignore"},
        {"workers": 0}, {"timeout": 0}, {"retries": -1}, {"executor": 4},
    ],
)  # fmt: skip
def test_a_bad_argument_is_refused_before_any_evaluation(settings):
    function = Counted(line)
    with pytest.raises(mc.ConfigError, match=next(iter(settings))):
        mc.optimize(line_problem(function), **settings)
    assert not function.calls


def test_too_many_genes_are_refused_at_once():
    with pytest.raises(mc.ConfigError, match="over the limit"):
        mc.optimize("zdt1(variables=50000)", "nsga2(population=100000)")


def test_ask_and_tell_gives_what_optimize_gives():
    optimizer = mc.Optimizer(mixed_problem(None), "spea2(population=10)", seed=3, evaluations=95)
    while not optimizer.done:
        optimizer.tell([workshop(**design) for design in optimizer.ask()])
    direct = mc.optimize(mixed_problem(), "spea2(population=10)", seed=3, evaluations=95)
    assert optimizer.result().summary()["rows"] == direct.summary()["rows"]
    with pytest.raises(mc.ConfigError, match="stopped"):
        optimizer.ask()


@pytest.mark.parametrize("population", [2, 5])
@pytest.mark.parametrize(
    "form",
    [
        lambda f, g: (f, g),
        lambda f, g: (f.tolist(), g.tolist()),
        lambda f, g: list(zip(f, g, strict=True)),
        lambda f, g: {"f1": f[:, 0], "f2": f[:, 1], "g1": g[:, 0], "g2": g[:, 1]},
    ],
)
def test_tell_takes_every_form_of_outputs(form, population):
    problem = line_problem(None, constraints=2)
    optimizer = mc.Optimizer(problem, f"nsga2(population={population})", seed=1)
    x = optimizer.ask()
    optimizer.tell(form(x, x - 2))
    assert all(r["f1"] == r["x1"] and r["g2"] == r["x2"] - 2 for r in optimizer.result().rows())
    assert optimizer.result().feasible


def test_a_refused_tell_loses_nothing():
    optimizer = mc.Optimizer(line_problem(None), "nsga2(population=4)", seed=1)
    assert optimizer.result().f.shape == (0, 2)
    with pytest.raises(mc.ConfigError, match="ask before"):
        optimizer.tell(np.zeros((4, 2)))
    x = optimizer.ask()
    with pytest.raises(mc.ConfigError, match="4 designs await outputs, but 3"):
        optimizer.tell([line(row) for row in x[:3]])
    assert (optimizer.ask() == x).all()
    optimizer.tell([None, *map(line, x[1:])])
    assert (optimizer.result().evaluations, optimizer.result().failures) == (4, 1)


def test_exports_hold_the_rows_and_no_formula(tmp_path):
    problem = mc.Problem(
        lambda x: {"=a": x, "b": x, "note": "=cmd()", "size": -1.5},
        variables={"x": (0, 1)},
        objectives={"=a": "min", "b": "max"},
    )
    result = mc.optimize(problem, "nsga2(population=5)", evaluations=5)
    result.to_csv(tmp_path / "front.csv")
    rows = list(csv.DictReader((tmp_path / "front.csv").read_text().splitlines()))
    assert [float(row["'=a"]) for row in rows] == result.f[:, 0].tolist()
    assert (rows[0]["note"], rows[0]["size"]) == ("'=cmd()", "-1.5")
    assert result.to_pandas().to_dict("records") == result.rows()


@given(
    st.lists(st.sampled_from([-0.1, -0.0, 0.5, 1.0, 1.1, np.nan, np.inf, -np.inf]), max_size=6),
    st.sampled_from([1.0, 2.0]),
)
def test_genes_are_held_against_their_bounds_whether_or_not_all_have_the_same(values, last):
    genome = Genome.of({"a": mc.Real(0, 1), "b": mc.Real(0, last)})
    genes = np.reshape(values[: len(values) // 2 * 2], (-1, 2))
    is_inside = all(0 <= a <= 1 and 0 <= b <= last for a, b in genes)
    assert (genome.fault(genes) is None) == is_inside
