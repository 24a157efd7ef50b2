import itertools
import warnings

import attrs
import numpy as np
import pytest

import moeacore as mc
from moeacore.parts import Truncation, Variation, slot
from support.samples import QUICK_ALGORITHMS, Counted, mixed_problem
from support.stepping import Steps


@pytest.mark.parametrize("fitness", mc.names("fitness"))
@pytest.mark.filterwarnings("ignore:.*ignores scores")
def test_any_two_of_a_fitness_a_selection_and_a_truncation_run_together(fitness):
    """The triples form a Latin square, which holds every pair."""
    problem, kinds = mc.problem("tnk"), ("fitness", "selection", "truncation")
    fitnesses, selections, truncations = map(mc.names, kinds)
    size = max(len(fitnesses), len(selections), len(truncations))
    lines = range(fitnesses.index(fitness), size, len(fitnesses))
    for line, column in itertools.product(lines, range(size)):
        selection = selections[column % len(selections)]
        truncation = truncations[(line + column) % size % len(truncations)]
        mix = mc.algorithm(
            "nsga2", population=7, fitness=fitness, selection=selection, truncation=truncation
        )
        assert mc.optimize(problem, mix, evaluations=26, seed=1).evaluations == 26, mix


@pytest.mark.parametrize("variation", mc.names("variation"))
@pytest.mark.parametrize(
    "wrapper", ["{}", "cooperative(variation={})", "immigrants({})", "standard(mutation={})"]
)
@pytest.mark.filterwarnings("ignore:.*cannot use its model", "ignore:.*needs constraints and real")
@pytest.mark.filterwarnings(
    "ignore:learnt is given genes without their results", "ignore:.*bare genes"
)
def test_every_variation_runs_or_is_refused_up_front(variation, wrapper):
    algorithm = f"nsga2(population=7, variation={wrapper.format(variation)})"
    # A model makes each generation dear. It is still fitted once anew, and once from the last fit.
    outcomes, budget = [], 16 if "surrogate" in mc.part("variation", variation).settings() else 30
    for problem in (
        "zdt1",
        "zdt5",
        mixed_problem(),
        mc.Problem(lambda p: p[:2], variables={"p": mc.Permutation(5)}, objectives=2),
    ):
        try:
            mc.Optimizer(problem, algorithm)
        except mc.ConfigError as error:
            assert "works on" in str(error)
        else:
            outcomes.append(mc.optimize(problem, algorithm, evaluations=budget, seed=1).evaluations)
    assert set(outcomes) == {budget}


def test_cccoga2_is_coga2_with_ccmoas_variation():
    assert mc.algorithm("CCCOGA-II") == mc.algorithm("coga2(variation=cooperative)")
    algorithm = mc.algorithm("cccoga2(variation=cooperative(species=3), crossover=uniform)")
    assert str(algorithm) == "cccoga2(variation=cooperative(species=3), crossover=uniform)"
    assert str(algorithm.scheme.variation.crossover) == "uniform"


@pytest.mark.parametrize(
    "recipe",
    ["nsga2", "spea2", "coga2", "ccmoa", "cccoga2", "moga", "npga", "nsga", "spea", "vega", "rwga"],
)
def test_islands_go_around_any_recipe(recipe):
    spec = f"islands({recipe}(population=9, encoding=gray), islands=3, interval=2)"
    result = mc.optimize("srn", spec, generations=6, seed=1)
    assert (result.evaluations, result.feasible) == (6 * 27, True)


def test_islands_refuse_what_is_not_a_recipe():
    with pytest.raises(mc.ConfigError, match="need a recipe"):
        mc.algorithm("islands(paes)")


@pytest.mark.parametrize(("migrants", "spreads"), [(0, False), (1, True)])
def test_migrants_carry_a_good_design_round_the_ring(migrants, spreads):
    copying = "nsga2(population=4, variation=polynomial(rate=0))"
    spec = f"islands({copying}, interval=1, migrants={migrants})"
    optimizer = mc.Optimizer(mc.Problem(None, bounds=[(0, 1)], objectives=1), spec, seed=1)
    for _ in range(25):
        designs = optimizer.ask()
        optimizer.tell(designs)
    assert len(set(designs.ravel())) == (1 if spreads else 4)


def test_the_best_migrate_to_the_next_island_at_the_interval():
    steps = Steps("islands(nsga2(population=4), islands=3, interval=2, migrants=1)")
    steps.tell(np.arange(12)[:, None])  # dealt out in turn, so the best are 0, 1 and 2
    homes = []
    for _ in range(2):
        steps.tell(99)
        homes.append(
            [sorted(set(ids) & {0, 1, 2}) for ids in steps.run.best.ids.reshape(3, 4).tolist()]
        )
    assert homes == [[[0], [1], [2]], [[0, 2], [0, 1], [1, 2]]]


def front_of(algorithm, problem="zdt1", evaluations=300):
    return mc.optimize(problem, algorithm, evaluations=evaluations, seed=1).f.tolist()


# The slopes of `polished` and the losses of `ibea` are differences, which magnify any rounding.
@pytest.mark.parametrize("name", sorted(set(QUICK_ALGORITHMS) - {"polished", "ibea"}))
def test_a_repair_that_changes_next_to_nothing_does_the_same_to_the_run(name):
    """A part that knew its children by their exact genes would lose them."""

    def designs(repair):
        function = Counted(lambda x: (x[0] + x[1] ** 2, 1 - x[0] + (x[2] - 0.4) ** 2))
        problem = mc.Problem(function, bounds=[(0, 1)] * 3, objectives=2, repair=repair)
        mc.optimize(problem, f"{name}(population=8)", evaluations=48, seed=1)
        return np.array(function.calls)

    assert np.allclose(designs(lambda x: x.round(9)), designs(lambda x: x), atol=1e-4)


def test_cma_learns_from_designs_that_are_rounded_when_asked_for():
    def last_designs(**settings):
        problem = mc.Problem(None, bounds=[(0, 1)] * 3, objectives=1)
        optimizer = mc.Optimizer(problem, "mocmaes(population=2)", seed=2, **settings)
        for _ in range(60):
            optimizer.tell(((optimizer.ask() - 0.3) ** 2).sum(axis=1, keepdims=True))
        return optimizer.ask()

    assert np.allclose(last_designs(digits=7), last_designs(), atol=1e-5)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (
            "rnsga2(truncation=fittest(preference(points=[0.9, 0.05])))",
            "rnsga2(points=[0.9, 0.05])",
        ),
        (
            "rnsga2(points=[1, 0], truncation=objective_elitism(fittest(preference)))",
            "rnsga2(truncation=objective_elitism(fittest(preference(points=[1, 0]))))",
        ),
        (
            "ansga2(variation=immigrants(self_adaptive), adapt_mutation=False)",
            "ansga2(variation=immigrants(self_adaptive(mutation_rate='1/n', mutation_eta=20)))",
        ),
        (
            "moga(goals=0.5, fitness=sharing(shared_rank))",
            "moga(fitness=sharing(shared_rank(goals=0.5)))",
        ),
    ],
)
def test_a_setting_reaches_a_part_at_any_depth(one, other):
    assert front_of(one) == front_of(other) != front_of(one.partition("(")[0])


def test_what_was_passed_down_does_not_outlive_a_change():
    algorithm = mc.algorithm("rnsga2(fitness=preference(points=[1, 0]))")
    changed = algorithm.replace(fitness="preference(points=[0, 1])")
    assert changed.truncation.fitness.points == ((0, 1),)


def test_a_wrapper_that_adds_nothing_changes_nothing():
    @attrs.frozen
    class Around(Variation):
        variation: Variation = slot("variation", "differential")

        def __call__(self, parents, genome, run):
            return self.variation(parents, genome, run)

    @attrs.frozen
    class Over(Truncation):
        truncation: Truncation = slot("truncation", "angle_penalised")

        def __call__(self, population, size, run):
            return run.truncate(self.truncation, population, size)

    assert front_of(mc.algorithm("moead_de", variation=Around())) == front_of("moead_de")
    assert front_of(mc.algorithm("rvea", truncation=Over())) == front_of("rvea")


def test_a_flag_that_reaches_no_part_is_refused():
    with pytest.raises(mc.ConfigError, match="work on self_adaptive"):
        mc.algorithm("ansga2(variation=standard, adapt_mutation=False)")


def test_ehvi_leaves_a_variation_its_own_surrogate():
    def mine(points, values, earlier, run): ...

    variation = mc.part("variation", "guided", surrogate=mine)
    assert str(mc.algorithm("ehvi", variation=variation).scheme.surrogate) == "mine"


@pytest.mark.parametrize("selection", mc.names("selection"))
def test_a_fitness_warns_exactly_if_the_selection_ignores_it(selection):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        one, other = (
            front_of(f"nsga2(population=10, selection={selection}, fitness={fitness})", "kur", 60)
            for fitness in ("violation", "weighted_sum")
        )
    assert (one == other) == any("ignores scores" in str(each.message) for each in caught)


@pytest.mark.parametrize("inner", ["self_adaptive", "log_normal", "cma", "diploid"])
def test_a_variation_that_cannot_hand_down_its_values_says_so(inner):
    with pytest.warns(mc.MoeaWarning, match=f"{inner} is given bare genes"):
        front_of(f"nsga2(mutation={inner})", evaluations=101)
