"""Whole runs that a model guides."""

import itertools
import json

import attrs
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import moeacore as mc
from moea_auto import guidance
from moeacore.parts import Model
from support.clock import VirtualWorkers, log_normal
from support.processes import moea_process
from support.samples import Counted, line, line_problem, mixed_problem, same

pytestmark = pytest.mark.guided
BOTH = pytest.mark.parametrize("name", ["auto", "ehvi"])
PLAIN = "auto(surrogate=False)"


def bowl(x):
    away = ((x[1:] - 0.3) ** 2).sum()
    return x[0] + away, 1 - x[0] + away


def volume(result):
    return mc.score(result.f, "hypervolume(point=[1.1, 1.1])") / 0.71  # of the true front's


def spy(fits):
    """A surrogate that is the bundled one, and keeps what it is fitted to."""

    def watched(points, values, earlier, run):
        fits.append((points, run.evaluations))
        return inner(points, values, earlier, run)

    inner = mc.part("surrogate", "gp")
    return watched


@BOTH
def test_forty_evaluations_give_a_front_that_evolution_does_not_reach(name):
    problem = line_problem(bowl, size=5)
    result = mc.optimize(problem, name, evaluations=40, seed=1)
    assert volume(result) > 0.85 > volume(mc.optimize(problem, PLAIN, evaluations=80, seed=1))
    assert result.notes["surrogate"] == "gaussian_process"


def test_screening_helps_a_recipe():
    def found(variation):
        name = f"nsga2(population=10, variation={variation}, crossover=sbx(eta=5))"
        problem = line_problem(bowl, size=6)
        return np.mean([volume(mc.optimize(problem, name, evaluations=60, seed=s)) for s in (1, 2)])

    assert found("screened(standard)") > found("standard") + 0.1


@pytest.mark.parametrize(
    ("algorithm", "size", "budget", "is_guided"),
    [
        ("auto", 2, 600, True),
        ("auto", 2, 10_000, True),
        ("auto", 101, 100, False),
        ("auto(surrogate=True)", 101, 10_000, True),
        ("auto(surrogate=gp)", 2, 10_000, True),
        ("auto(surrogate=off)", 2, 100, False),
    ],
)
def test_when_the_default_uses_a_model(algorithm, size, budget, is_guided):
    result = mc.optimize(
        line_problem(size=size), algorithm, evaluations=budget, generations=2, seed=1
    )
    assert ("surrogate" in result.notes) == is_guided


def test_a_wrong_surrogate_is_refused_up_front():
    with pytest.raises(mc.ConfigError, match="Did you mean 'gaussian_process'"):
        mc.algorithm("auto(surrogate=gausian_process)")
    with pytest.raises(mc.ConfigError, match="takes no surrogate"):
        mc.algorithm("ehvi(variation=standard)")


def test_without_its_plugin_the_default_goes_on_unless_a_model_is_demanded(tmp_path, monkeypatch):
    monkeypatch.setenv("MOEA_DISABLE_PLUGINS", "moea_surrogates")
    with moea_process(tmp_path, "run", "sch", "--evaluations", 30, "--json") as process:
        assert "surrogate" not in json.loads(process.communicate()[0])["notes"]
    with moea_process(tmp_path, "run", "sch", "-a", "auto(surrogate=True)") as process:
        assert "Disabled plugins: moea_surrogates" in " ".join(process.communicate()[1].split())


def test_an_extended_run_is_the_longer_one_and_hands_over(tmp_path, monkeypatch):
    monkeypatch.setattr(guidance, "HAND_OVER", 30)
    fits, function, registry = [], Counted(bowl), mc.Registry()
    registry.add("surrogate", "spy", spy(fits))

    def run(evaluations, **more):
        problem = line_problem(function, size=3)
        return mc.optimize(
            problem,
            "auto(surrogate=spy)",
            evaluations=evaluations,
            seed=1,
            registry=registry,
            **more,
        )

    run(21, out=tmp_path / "run")
    extended = run(700, out=tmp_path / "run")
    assert len(function.calls) == 700
    assert max(evaluations for _, evaluations in fits) == 26
    assert same(extended, run(700))


def test_the_model_works_on_one_thread_and_leaves_the_rest_alone():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    def watched(points, values, earlier, run):
        inside.update(threads())
        return mc.part("surrogate", "gp")(points, values, earlier, run)

    mc.optimize(line_problem(), evaluations=14)  # which loads SciPy's BLAS
    inside = set()
    with threadpool_limits(2):
        before = threads()
        mc.optimize(line_problem(), mc.algorithm("auto", surrogate=watched), evaluations=14)
        assert (inside, threads()) == ({1}, before)


@BOTH
def test_it_learns_where_evaluations_fail_and_where_they_are_feasible(name):
    def function(x):
        return (np.nan, 0) if x[1] < 0.5 else bowl(x), abs(x[2] - 0.7) - 0.05

    counted = Counted(function)
    problem = mc.Problem(counted, bounds=[(0, 1)] * 3, objectives=2, constraints=1)

    def useful_late_designs(seed):
        counted.calls.clear()
        mc.optimize(problem, name, evaluations=50, seed=seed)
        late = np.reshape(counted.calls, (50, 3))[30:]
        return np.count_nonzero((late[:, 1] >= 0.5) & (abs(late[:, 2] - 0.7) <= 0.05))

    # By chance, 3 of these 60 would be of use. The runs end as soon as there are enough.
    assert any(total >= 18 for total in itertools.accumulate(map(useful_late_designs, (1, 2, 3))))


def test_it_learns_from_every_starting_design_with_known_outputs():
    fits, function = [], Counted(bowl)
    known = np.random.default_rng(1).random((130, 3))
    initial = [
        dict(zip(["x1", "x2", "x3", "f1", "f2"], [*x, *bowl(x)], strict=True)) for x in known
    ]
    algorithm = mc.algorithm("auto", surrogate=spy(fits))
    mc.optimize(line_problem(function, size=3), algorithm, evaluations=4, initial=initial, seed=1)
    assert len(fits[0][0]) == 130
    assert np.median(abs(np.array(function.calls)[:, 1:] - 0.3)) < 0.03


@BOTH
def test_a_laboratory_gets_designs_that_differ_from_those_that_are_out(name, tmp_path):
    def optimizer():
        return mc.Optimizer(line_problem(None), name, seed=1, out=tmp_path / "run")

    first = optimizer().ask(12)
    optimizer().tell([bowl(x) for x in first], first)
    singles = np.vstack([optimizer().ask(1) for _ in range(4)])
    assert np.median(abs(singles[:, 1] - 0.3)) < 0.05
    assert np.median(np.diff(np.sort(singles[:, 0]))) > 0.05
    assert np.array_equal(optimizer().pending, singles)


def test_an_asynchronous_run_is_guided_and_replays(tmp_path):
    def run(function):
        executor = VirtualWorkers(4, log_normal(1)).evaluator()
        settings = {"asynchronous": True, "executor": executor, "out": tmp_path / "run"}
        return mc.optimize(line_problem(function, size=4), evaluations=36, seed=1, **settings)

    function = Counted(bowl)
    result = run(function)
    assert volume(result) > 0.8
    assert same(result, run(function))
    assert len(function.calls) == 36


@BOTH
def test_every_kind_of_variable(name):
    def function(mix, items, kind, fins, gauge, pair):
        cost = mix[0] + len(items) + (fins or 0) + gauge + pair.sum()
        return cost, sum(items) * mix[1] + (kind == "finned")

    variables = {
        "mix": mc.Shares(3),
        "items": mc.Subset(8, size=(1, 3)),
        "kind": mc.Choice(["plain", "finned"]),
        "fins": mc.Integer(1, 64, log=True, when={"kind": "finned"}),
        "gauge": mc.Real(0, 1, step=0.25),
        "pair": mc.Real(0, [1, 2], size=2),
    }
    newer = mc.Problem(function, variables=variables, objectives=["min", "max"])
    for problem in (newer, mixed_problem()):
        result = mc.optimize(problem, name, evaluations=36, seed=1)
        assert "surrogate" in result.notes
        assert np.array_equal(result.f, problem.evaluate(result.x).f)


@BOTH
def test_a_precheck_a_repair_and_noise(name):
    function = Counted(lambda x: bowl(x) + mc.current_evaluation().rng.normal(0, 0.01, 2))
    rules = {"precheck": lambda x: {"sum": x[0] + x[1]}, "repair": lambda x: x.round(2)}
    problem = line_problem(function, 3, constraints={"sum": ">= 0.4"}, noisy=True, **rules)
    result = mc.optimize(problem, name, evaluations=60, seed=1)
    assert len(function.calls) == 60
    assert all(a + b >= 0.4 and round(a, 2) == a for a, b, _ in function.calls)
    assert np.median(abs(result.x[:, 2] - 0.3)) < 0.08


@pytest.mark.parametrize(
    "function",
    [
        lambda x: (1e308, 1e308) if x[1] > 0.7 else line(x),
        lambda x: (1e-200 * x[0], -1e200 * x[0]),
        lambda x: (1, 1),
        lambda x: (np.nan, 0) if x[1] > 0.3 else line(x),
    ],
)
def test_awkward_outputs_do_no_harm(function):
    counted = Counted(function)
    assert mc.optimize(line_problem(counted), evaluations=26, seed=1).f.max() < 2
    assert len(np.unique(counted.calls, axis=0)) == 26


def test_a_surrogate_that_breaks_its_promise_is_named_and_the_work_is_kept():
    @attrs.frozen
    class Vague(Model):
        def predict(self, points):
            return np.full((2, len(points)), np.nan)

    def vague(points, values, earlier, run):
        return Vague()

    with pytest.raises(mc.PartError, match="surrogate vague returned NaN") as caught:
        mc.optimize(line_problem(), mc.algorithm("auto", surrogate=vague), evaluations=30)
    assert caught.value.result.evaluations == 10


def test_a_model_that_cannot_see_whole_designs_says_so():
    with pytest.warns(mc.MoeaWarning, match="screened is given only a part of each design"):
        mc.optimize("zdt1", "nsccga(population=4, species=2, variation=screened)", evaluations=16)


@pytest.mark.parametrize("inner", ["guided", "immigrants(guided)"])
def test_a_model_chooses_the_genes_of_one_species(inner):
    def function(x):
        calls.append(x.copy())
        away = ((x[1:] - 0.3) ** 2).sum()
        return x[0] + away, 1 - x[0] + away

    def distance(variation):
        spec = f"nsga2(population=6, variation=cooperative(species=2, variation={variation}))"
        mc.optimize(
            mc.Problem(function, bounds=[(0, 1)] * 4, objectives=2), spec, evaluations=48, seed=1
        )
        return np.median(((np.array(calls[-12:])[:, 1:] - 0.3) ** 2).sum(axis=1))

    calls = []
    assert distance("standard") > 2 * distance(inner)
    x = np.array(calls[48:])
    for row in range(6, 48):  # the other species comes from a parent
        assert (x[:row] == x[row]).reshape(row, 2, 2).all(axis=2).any()
