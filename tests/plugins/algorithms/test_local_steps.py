"""Local models: `polished`, `projected`, and the default's use of them."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import attrs
import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import moeacore as mc
from moea_auto import guidance
from moea_auto.local import curvature, quadratic
from moea_auto.local.curvature import Curvature
from support.samples import Counted, same, seeds

pytestmark = pytest.mark.usefixtures("local_models")
STEPS = np.linspace(0, 1, 200)
BOWLS_FRONT = np.column_stack([STEPS**2, (1 - STEPS) ** 2])


def bowls(size, condition=1000):
    """Two rotated bowls, whose front is `BOWLS_FRONT`."""
    rng = np.random.default_rng(0)
    axes = np.linalg.qr(rng.normal(size=(size, size)))[0] * np.geomspace(1, condition**0.5, size)
    centres = rng.uniform(0.3, 0.7, size) + np.outer([-0.2, 0.2], axes[:, 0])
    axes /= np.linalg.norm((centres[0] - centres[1]) @ axes)
    return lambda x: (((x[:, None] - centres) @ axes) ** 2).sum(axis=2)


def problem_of(function, size, **more):
    return mc.Problem(function, bounds=[(0, 1)] * size, objectives=2, vectorized=True, **more)


def sphere_problem(**more):
    """On a sphere and a plane, given as one array. The front is a quarter of a circle."""

    def function(x):
        residuals = [((x - 0.5) ** 2).sum(axis=1) - 0.16, x[:, 2:].sum(axis=1) - 2]
        return {"f1": x[:, 0], "f2": x[:, 1], "on": np.column_stack(residuals)}

    return problem_of(function, 6, constraints={"on": "== 0"}, **more)


CIRCLE = 0.5 - 0.4 * np.column_stack([np.cos(STEPS * np.pi / 2), np.sin(STEPS * np.pi / 2)])


def share(result, front):
    low, span = front.min(axis=0), np.ptp(front, axis=0)
    found, whole = (moocore.hypervolume((f - low) / span, ref=1.1) for f in (result.f, front))
    return found / whole


@pytest.mark.parametrize("name", ["auto", "polished(nsga2)", "polished(moead)", "polished(paes)"])
def test_narrow_bowls_are_solved_where_evolution_is_far_off(name):
    problem = problem_of(bowls(12), 12)
    result = mc.optimize(problem, name, evaluations=900, seed=1)
    assert share(result, BOWLS_FRONT) > 0.97
    assert result.notes["landscape"] == "smooth"
    assert share(mc.optimize(problem, "nsga2", evaluations=900, seed=1), BOWLS_FRONT) < 0.5


def test_hundreds_of_genes():
    result = mc.optimize(problem_of(bowls(300, 1), 300), evaluations=5000, seed=1)
    assert share(result, BOWLS_FRONT) > 0.95


@pytest.mark.parametrize(
    ("name", "evaluations", "least"),
    [
        ("auto", 600, 0.98),
        ("polished(nsga2)", 600, 0.98),
        ("nsga2(population=40, variation=projected(standard))", 1500, 0.85),
    ],
)
def test_equalities_are_met(name, evaluations, least):
    result = mc.optimize(sphere_problem(), name, evaluations=evaluations, seed=1)
    assert result.feasible
    assert share(result, CIRCLE) > least


def test_projection_costs_no_evaluation_and_meets_linear_rules_at_once():
    def function(x):
        return x[:, :2] * [1, -1], np.column_stack([x.sum(axis=1), x[:, 0] - x[:, 1]])

    counted = Counted(function)
    problem = problem_of(counted, 5, constraints=["== 2", ">= -0.25"])
    mc.optimize(problem, "nsga2(population=30, variation=projected)", evaluations=60, seed=1)
    first, second = counted.calls
    assert problem.evaluate(np.array(first)).violation.all()
    assert not problem.evaluate(np.array(second)).violation.any()


@pytest.mark.parametrize("name", ["nsga2(variation=projected)", "polished"])
def test_a_part_that_can_do_nothing_says_so(name):
    with pytest.warns(mc.MoeaWarning, match="needs .*real genes"):
        mc.optimize("knapsack", name, evaluations=10, seed=1)


def noisy(f, x):
    return f * (1 + 0.02 * np.sin(1e9 * x.sum(axis=1, keepdims=True)))


def failing(f, x):
    return np.where(np.sin(1e9 * x.sum(axis=1, keepdims=True)) > -0.7, np.nan, f)


@pytest.mark.parametrize(
    "spoil", [noisy, failing, lambda f, x: f.round(1), lambda f, x: 0 * f, lambda f, x: f // 0.25]
)
def test_it_gives_up_on_noise_failures_steps_and_plateaus(spoil):
    function = bowls(6)
    result = mc.optimize(problem_of(lambda x: spoil(function(x), x), 6), evaluations=400, seed=1)
    assert result.notes["landscape"] == "not smooth"
    spent = dict(entry.rsplit(" ", 1) for entry in result.notes["sources"].split(", "))
    assert int(spent["descents"]) <= 45


def test_outputs_with_few_digits_get_wider_probes():
    function = bowls(6, 10)
    problem = problem_of(lambda x: function(x).astype(np.float32).astype(float), 6)
    result = mc.optimize(problem, evaluations=600, seed=1)
    assert result.notes["landscape"] == "smooth"
    assert share(result, BOWLS_FRONT) > 0.98


def test_many_local_optima_leave_most_evaluations_to_evolution():
    result = mc.optimize("zdt4", evaluations=900, seed=1)
    spent = dict(entry.rsplit(" ", 1) for entry in result.notes["sources"].split(", "))
    assert result.notes["landscape"] == "rugged"
    assert int(spent["evolution"]) > 2 * int(spent["descents"])


def test_without_models_there_are_no_probes():
    counted = Counted(bowls(6))
    result = mc.optimize(problem_of(counted, 6), "auto(surrogate=False)", evaluations=300, seed=1)
    assert result.notes["sources"].startswith("evolution")
    assert "landscape" not in result.notes


def test_probes_come_in_batches():
    counted = Counted(bowls(20))
    mc.optimize(problem_of(counted, 20), evaluations=1000, seed=1)
    sizes = [len(call) for call in counted.calls]
    assert min(sizes[:-1]) >= 4
    assert np.mean(sizes) > 9


def test_a_longer_run_passes_through_every_shorter_one(monkeypatch):
    monkeypatch.setattr(guidance, "_MOST_GENES", 100)
    monkeypatch.setattr(guidance, "OPENING", 30)

    def designs(budget):
        counted = Counted(bowls(3))
        mc.optimize(problem_of(counted, 3), evaluations=budget, seed=1)
        return np.vstack(counted.calls)

    longest = designs(700)
    for budget in (30, 130):
        assert np.array_equal(designs(budget), longest[:budget])


def test_discrete_genes_are_evolved_and_real_ones_polished():
    function = bowls(6)

    def mixed(x, count, metal):
        return function(x[None])[0] + (count - 3) ** 2 + (metal != "tin")

    variables = {"x": mc.Real(0, 1, size=6), "count": mc.Integer(0, 9)}
    variables["metal"] = mc.Choice(["zinc", "tin", "lead"])
    result = mc.optimize(
        mc.Problem(mixed, variables=variables, objectives=2), evaluations=1200, seed=1
    )
    assert share(result, BOWLS_FRONT) > 0.97


def test_steps_keep_clear_of_failures_and_of_what_a_precheck_rejects():
    function = bowls(6, 10)
    problem = problem_of(
        lambda x: np.where(x[:, 1:2] > 0.9, np.nan, function(x)),
        6,
        constraints={"total": "<= 2.5"},
        precheck=lambda x: {"total": x.sum(axis=1)},
    )
    found = mc.optimize(problem, evaluations=700, seed=1)
    evolved = mc.optimize(problem, "auto(surrogate=False)", evaluations=2000, seed=1)
    assert share(found, evolved.f) > 0.99


@pytest.mark.parametrize("name", ["auto", "polished(nsga2(population=20))"])
def test_results_may_come_in_any_order_or_never(name):
    function, rng = bowls(6, 100), np.random.default_rng(1)
    optimizer = mc.Optimizer(problem_of(None, 6), name, seed=1, evaluations=1200)
    for turn in itertools.takewhile(lambda _: not optimizer.done, itertools.count()):
        optimizer.ask(16 - len(optimizer.pending))
        ids = rng.permutation(optimizer.pending_ids)[:8].tolist()
        designs = dict(zip(optimizer.pending_ids, optimizer.pending, strict=True))
        if turn == 12:
            optimizer.give_up(ids=[ids.pop(), ids.pop()])
        optimizer.tell(function(np.array([designs[number] for number in ids])), ids=ids)
    assert share(optimizer.result(), BOWLS_FRONT) > 0.97


@pytest.mark.parametrize("name", ["auto", "polished(nsga2(population=20))"])
def test_an_asynchronous_run_replays(name, tmp_path):
    function = bowls(4)
    problem = mc.Problem(lambda x: function(x[None])[0], bounds=[(0, 1)] * 4, objectives=2)
    settings = {"seed": 1, "evaluations": 200, "out": tmp_path / "run", "asynchronous": True}
    with ThreadPoolExecutor(4) as pool:
        first, again = (mc.optimize(problem, name, executor=pool, **settings) for _ in range(2))
    assert first.notes["landscape"] == "smooth"
    assert same(first, again)
    assert first.notes == again.notes


@pytest.mark.parametrize("name", ["auto", "polished(nsga2(population=20, variation=projected))"])
def test_an_extended_run_is_the_longer_one(name, tmp_path):
    mc.optimize(sphere_problem(), name, evaluations=133, seed=1, out=tmp_path / "run")
    extended = mc.optimize(sphere_problem(), name, evaluations=250, seed=1, out=tmp_path / "run")
    assert same(extended, mc.optimize(sphere_problem(), name, evaluations=250, seed=1))


@pytest.mark.parametrize("scale", [1e-300, 1e150, 1e307])
def test_tiny_and_huge_outputs_do_no_harm(scale):
    function = bowls(4, 1)
    problem = problem_of(
        lambda x: (scale * function(x).clip(0, 9), scale * (x[:, :1] - 0.9)), 4, constraints=1
    )
    assert mc.optimize(problem, evaluations=300, seed=1).feasible


def test_the_inner_algorithm_gets_whole_batches_with_the_finds_among_them():
    got = []

    @attrs.frozen
    class Sampling(mc.parts.Algorithm):
        def search(self, run):
            while True:
                run.best = yield mc.parts.Offspring(run.sample(8), {"place": np.arange(8)})
                got.append(run.best)

    algorithm = mc.algorithm("polished", algorithm=Sampling())
    mc.optimize(problem_of(bowls(10), 10), algorithm, evaluations=600, seed=1)
    assert all(rows.columns["place"].tolist() == list(range(8)) for rows in got)
    assert min(np.sqrt(rows.f).sum(axis=1).min() for rows in got) < 1.01


def program(seed, size, rows):
    """With small whole numbers, so that constraints repeat and meet in corners. 0 is feasible."""
    rng = np.random.default_rng(seed)
    normals, bounds = rng.integers(-1, 2, (rows, size)), rng.integers(0, 2, rows)
    cost, low, high = rng.integers(-3, 4, size), -rng.integers(0, 2, size), np.ones(size)
    return quadratic.Program(*(1.0 * a for a in (cost, normals, bounds, low, high, cost[:0])))


def plain_minimum(task, diagonal):
    """The best feasible point among the minima on every set of active constraints."""
    size = len(diagonal)
    normals = np.vstack([task.normals, np.eye(size), -np.eye(size)])
    bounds, best = np.concatenate([task.bounds, task.high, -task.low]), (np.inf, None)
    for count in range(size + 1):
        for rows in map(list, itertools.combinations(range(len(bounds)), count)):
            system = np.block(
                [[np.diag(diagonal), normals[rows].T], [normals[rows], np.zeros((count, count))]]
            )
            z = np.linalg.lstsq(system, np.concatenate([-task.cost, bounds[rows]]))[0][:size]
            if (normals @ z <= bounds + 1e-9).all():
                best = min(best, (task.cost @ z + diagonal @ z**2 / 2, z), key=lambda pair: pair[0])
    return best[1]


@given(seeds, st.integers(1, 3), st.integers(0, 3))
def test_quadratic_programs_are_solved_exactly(seed, size, rows):
    task, diagonal = program(seed, size, rows), np.arange(1.0, size + 1)
    found = quadratic.solve(task, Curvature(diagonal))
    assert found.values == pytest.approx(plain_minimum(task, diagonal), abs=1e-7)


def test_constraints_that_contradict_each_other_have_no_solution():
    assert quadratic.least_distance(np.array([[1.0], [-1.0]]), np.array([-1.0, -1.0])) is None


@given(seeds, st.integers(1, 4))
def test_the_limited_inverse_is_that_of_plain_bfgs(seed, count):
    rng, size = np.random.default_rng(seed), curvature.MOST_DENSE + 1
    steps, diagonal = rng.normal(size=(count, size)), rng.uniform(1, 2, size)
    steps[-1] = steps[0]
    changes, b = steps * rng.uniform(1, 9, size), np.diag(diagonal)
    for s, y in zip(steps[::-1], changes[::-1], strict=True):
        b = b + np.outer(y, y) / (s @ y) - np.outer(b @ s, b @ s) / (s @ b @ s)
    found = Curvature(diagonal, steps, changes).inverse_times(np.eye(size))
    assert np.allclose(found, np.linalg.inv(b))


@given(seeds)
def test_with_many_genes_a_box_alone_is_still_solved_exactly(seed):
    task = program(seed, curvature.MOST_DENSE + 1, 0)
    found = quadratic.solve(task, Curvature(np.full(len(task.cost), 2.0)))
    assert found.values == pytest.approx((-task.cost / 2).clip(task.low, task.high))
