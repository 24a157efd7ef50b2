import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import moeacore as mc
from moeacore import pareto
from moeacore.parts import Truncation
from support import plain
from support.medians import is_median_below
from support.samples import line_problem, population_of, populations, run_for
from support.stepping import Steps

# The worked generation of Deb (2001), as (x1, x2) with f1 = x1 and f2 = (1 + x2) / x1.
WORKED = {
    "1": (0.31, 0.89), "2": (0.43, 1.92), "3": (0.22, 0.56), "4": (0.59, 3.63), "5": (0.66, 1.41),
    "6": (0.83, 2.51), "a": (0.21, 0.24), "b": (0.79, 2.14), "c": (0.51, 2.32), "d": (0.27, 0.87),
    "e": (0.58, 1.62), "f": (0.24, 1.05),
}  # fmt: skip


def test_the_worked_generation():
    names = np.array(list(WORKED))
    pool = population_of([(x1, (1 + x2) / x1) for x1, x2 in WORKED.values()])
    assert ["".join(names[pool.ranks == rank]) for rank in range(4)] == ["5ae", "13bd", "26cf", "4"]
    distances = dict(zip(names, pareto.crowding(pool.f, pool.ranks, [0.9, 60]), strict=True))
    assert [distances[name] for name in "1de"] == pytest.approx([0.63, 0.12, 0.54], abs=0.005)
    assert "".join(names[mc.part("truncation", "crowding")(pool, 6, run_for())]) == "5ae3b1"


@given(populations(least=2))
def test_scores_and_survivors_follow_the_crowded_comparison(population):
    ranks = plain.ranks(population)
    keys = list(zip(ranks, -np.round(plain.crowding(population.f.tolist(), ranks), 9), strict=True))
    scores = mc.part("fitness", "rank_and_crowding")(population, run_for())
    assert [keys[row] for row in scores.argsort()] == sorted(keys)
    size = len(population) // 2
    survivors = mc.part("truncation", "crowding")(population, size, run_for())
    assert sorted(keys[row] for row in survivors) == sorted(keys)[:size]


@given(populations(least=2, most=30, objectives=(2, 2), constrained=False), st.data())
def test_the_shortcut_for_a_first_front_gives_what_the_parts_give(population, data):
    fitness, truncation = mc.part("fitness", "rank_and_crowding"), mc.part("truncation", "crowding")
    in_front = plain.ranks(population).count(0)
    assert truncation.thin_first_front(fitness, population, in_front + 1) is None
    size = data.draw(st.integers(1, in_front))
    rows, scores = truncation.thin_first_front(fitness, population, size)
    assert rows.tolist() == truncation(population, size, run_for()).tolist()
    assert scores.tolist() == fitness(population, run_for())[rows].tolist()


@pytest.mark.parametrize(
    ("problem", "settings"),
    [
        ("sch", ""),
        ("tnk", ""),
        ("dtlz2", ""),
        ("fon", "fitness=rank_and_crowding(space=decision)"),
        ("fon", "truncation=crowding(space=decision)"),
        ("fon", "fitness=strength"),
    ],
)
def test_the_shortcut_changes_no_run(problem, settings, monkeypatch):
    def run():
        result = mc.optimize(problem, f"nsga2(population=12, {settings})", generations=30, seed=1)
        return result.ids.tolist(), result.f.tolist(), result.history

    quick = run()
    monkeypatch.delattr(type(mc.part("truncation", "crowding")), "thin_first_front")
    assert run() == quick


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        (np.arange(4), "where 4 rows and scores were due"),
        ((np.arange(3), np.zeros(3)), "where 4 rows and scores were due"),
        ((np.arange(4) - 1, np.zeros(4)), "row indices outside 0 to 7"),
    ],
)
def test_a_faulty_shortcut_is_named(answer, fault):
    class Hasty(Truncation):
        def __call__(self, population, size, run):
            return population.ranks.argsort()[:size]

        def thin_first_front(self, fitness, population, size):
            return answer

    problem = line_problem(lambda x: (x[0], -x[0]))
    with pytest.raises(mc.PartError, match=f"The truncation .* returned .*{fault}"):
        mc.optimize(problem, mc.algorithm("nsga2", population=4, truncation=Hasty()), seed=1)


@pytest.mark.parametrize("algorithm", ["nsga2", "spea2"])
@pytest.mark.parametrize("problem", ["zdt1", "zdt4", "tnk"])
def test_the_defaults_reach_the_front(algorithm, problem):
    def distance(seed):
        return mc.optimize(problem, algorithm, seed=seed).metric("igd_plus")

    # Now and then a run on ZDT4 ends in the nearest local front.
    assert is_median_below(distance, 0.01, range(1, 6))


def test_parents_keep_the_crowding_that_they_had_among_the_children():
    pool = population_of([(x, -x) for x in (0, 1, 2, 7, 10)])
    elders = mc.algorithm("nsga2(population=4)").survive(None, pool, run_for())
    assert (
        elders.scores
        == mc.part("fitness", "rank_and_crowding")(pool, run_for())[elders.population.ids]
    ).all()


def test_random_search_keeps_the_front_of_all_its_batches():
    steps = Steps("random(population=10)")
    first = steps.tell_trade_off()
    steps.tell(9)
    assert (steps.run.best.genes == first).all()
