import itertools

import numpy as np
import pytest

import moeacore as mc
from support.samples import mixed_problem
from support.stepping import Steps


@pytest.mark.parametrize("fitness", mc.names("fitness"))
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
@pytest.mark.filterwarnings("ignore:learnt is given genes without their results")
def test_every_variation_runs_or_is_refused_up_front(variation, wrapper):
    algorithm = f"nsga2(population=7, variation={wrapper.format(variation)})"
    outcomes = []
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
            outcomes.append(mc.optimize(problem, algorithm, evaluations=30, seed=1).evaluations)
    assert set(outcomes) == {30}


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
