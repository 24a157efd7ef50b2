import pickle
from multiprocessing.pool import ThreadPool

import cloudpickle
import numpy as np
import pytest
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.from_bounds import ConstraintsFromBounds
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem
from pymoo.decomposition.weighted_sum import WeightedSum
from pymoo.gradient.automatic import AutomaticDifferentiation, ElementwiseAutomaticDifferentiation
from pymoo.gradient.grad_complex import ComplexNumberGradient
from pymoo.parallelization import StarmapParallelization
from pymoo.problems import get_problem
from pymoo.problems.multi_to_single import MultiToSingleObjective

import moeacore as mc


class Mixed(ElementwiseProblem):
    def __init__(self):
        variables = {
            "x": variable.Real(bounds=(0, 1)),
            "n": variable.Integer(bounds=(0, 3)),
            "on": variable.Binary(),
            "side": variable.Choice(options=["left", "right"]),
        }
        super().__init__(vars=variables, n_obj=2, n_eq_constr=1)

    def _evaluate(self, design, out):
        out["F"] = [design["x"] + design["on"], 1 - design["x"] + (design["side"] == "left")]
        out["H"] = [design["n"] - 2]


class Whole(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=2, n_obj=2, xl=0, xu=3, vtype=int)

    def _evaluate(self, x, out):
        out["F"] = [[0, 1, 4, 9][x[0]], x[1] - x[0]]


def test_an_object_and_a_spec_give_the_same_valid_front():
    foreign = get_problem("bnh")
    one, other = (
        mc.optimize(p, "nsga2", evaluations=1500, seed=1) for p in (foreign, 'pymoo("bnh")')
    )
    f, g = foreign.evaluate(one.x, return_values_of=["F", "G"])
    assert np.array_equal(one.f, other.f)
    assert np.array_equal(one.f, f)
    assert g.max() <= 0
    assert other.metric("convergence") < 0.02


def test_mixed_and_integer_variables_and_equalities_carry_over():
    rows = mc.optimize(Mixed(), "nsga2", evaluations=800, seed=1).rows()
    assert {row["n"] for row in rows} == {2}
    assert (rows[len(rows) // 2]["on"], rows[len(rows) // 2]["side"]) == (False, "right")
    assert mc.optimize(Whole(), "nsga2", evaluations=300, seed=1).x.tolist() == [
        [n, 0] for n in range(4)
    ]


@pytest.mark.parametrize("name", ["tnk", "kursawe", "osy", "welded_beam", "ctp1", "mw1", "dtlz7"])
def test_a_front_is_never_downloaded(name, monkeypatch):
    fetched = []
    monkeypatch.setattr(
        "pymoo.util.remote.Remote.load", lambda *arguments, **more: fetched.append(name)
    )
    mc.problem("pymoo", name=name).front()
    assert not fetched


def test_settings_pass_through_and_a_wrong_name_is_refused():
    assert len(mc.problem('pymoo("dtlz2", n_obj=4, n_var=9)').objectives) == 4
    with pytest.raises(mc.ConfigError, match="cannot make the problem 'nope'"):
        mc.problem("pymoo(nope)")


@pytest.mark.parametrize("number", range(1, 10))
@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_wfg_agrees_with_pymoo(number, objectives):
    ours = mc.problem(f"wfg{number}", objectives=objectives)
    foreign = get_problem(f"wfg{number}", n_var=len(ours.variables), n_obj=objectives)
    unit = np.random.default_rng(0).random((60, foreign.n_var))
    x = np.vstack([unit, unit.round()]) * foreign.xu
    assert ours.evaluate(x).f == pytest.approx(foreign.evaluate(x), abs=1e-8)


def test_pymoos_orderings_are_permutations():
    from pymoo.problems.single.flowshop_scheduling import create_random_flowshop_problem
    from pymoo.problems.single.traveling_salesman import create_random_tsp_problem

    for foreign in (create_random_flowshop_problem(3, 5), create_random_tsp_problem(5)):
        result = mc.optimize(foreign, "nsga2(population=10)", evaluations=50, seed=1)
        assert (np.sort(result.x["order"]) == np.arange(5)).all()
        assert np.array_equal(result.f, foreign.evaluate(result.x["order"]))


def test_integers_with_the_bounds_of_a_permutation_must_say_what_they_are():
    foreign = ElementwiseProblem(n_var=4, n_obj=2, xl=0, xu=3, vtype=int)
    with pytest.warns(mc.MoeaWarning, match="may repeat"):
        mc.problem(foreign)
    for said, count in ((True, 1), (False, 4)):
        foreign.permutation = said
        assert len(mc.problem(foreign).variables) == count


class Limited(ElementwiseProblem):
    def __init__(self, n_obj=2, **more):
        super().__init__(n_var=1, n_obj=n_obj, n_ieq_constr=1, xl=0, xu=4, **more)

    def _evaluate(self, x, out):
        out["F"], out["G"] = [x[0], 10 - x[0]][: self.n_obj], [x[0] - 1]


@pytest.mark.parametrize(
    ("wrap", "f", "g"),
    [
        (lambda: ConstraintsAsPenalty(Limited(1), penalty=10), [23], []),
        (lambda: ConstraintsAsPenalty(Limited(), penalty=10), [23, 27], []),
        (lambda: ConstraintsAsObjective(Limited()), [2, 3, 7], []),
        (lambda: ConstraintsAsObjective(Limited(), append=False), [2], []),
        (lambda: ConstraintsFromBounds(Limited()), [3, 7], [2, -3, -1]),
        (lambda: ConstraintsAsObjective(ConstraintsFromBounds(Limited())), [2, 3, 7], []),
        (
            lambda: MultiToSingleObjective(Limited(), WeightedSum(), {"weights": np.r_[1, 2]}),
            [17],
            [2],
        ),
        (lambda: ComplexNumberGradient(Limited()), [3, 7], [2]),
        (lambda: AutomaticDifferentiation(Limited()), [3, 7], [2]),
        (lambda: ElementwiseAutomaticDifferentiation(Limited()), [3, 7], [2]),
    ],
)
def test_pymoos_wrappers_are_evaluated_here_and_after_a_journey(wrap, f, g):
    problem = mc.problem(wrap())
    for each in (problem, pickle.loads(cloudpickle.dumps(problem))):
        evaluated = each.evaluate([[3]])
        assert (evaluated.f.tolist(), evaluated.g.tolist()) == ([f], [g])


@pytest.mark.parametrize("wrap", [lambda problem: problem, ConstraintsAsObjective])
def test_a_problem_with_its_own_runner_runs_on_workers(wrap):
    with ThreadPool(1) as pool:
        runner = StarmapParallelization(pool.starmap)
        foreign = Limited(elementwise_runner=runner)
        one, two = (
            mc.optimize(wrap(foreign), "nsga2(population=8)", evaluations=16, seed=1, workers=n)
            for n in (1, 2)
        )
    assert np.array_equal(one.f, two.f) and not two.failures
    assert foreign.elementwise_runner is runner
