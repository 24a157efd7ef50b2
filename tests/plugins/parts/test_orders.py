"""Each move for orders keeps what it is meant to keep."""

import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import moeacore as mc
from support.samples import run_for

seeds, sizes = st.integers(0, 10_000), st.integers(2, 12)


def varied(spec, seed, size, rows=6):
    run = run_for(seed=seed, variables={"order": mc.Permutation(size)})
    parents = run.sample(rows)
    children = mc.part("variation", spec)(parents, run.genome, run)
    assert run.genome.fault(children) is None
    return parents, children


def precedences(order):
    return set(itertools.combinations(order, 2))


@given(seeds, sizes)
def test_a_swap_changes_two_places(seed, size):
    parents, children = varied("swap(rate=1)", seed, size)
    assert ((parents != children).sum(axis=1) == 2).all()


@given(seeds, sizes, st.integers(1, 4))
def test_a_displacement_trades_two_adjacent_slices_of_which_one_is_short(seed, size, longest):
    parents, children = varied(f"displacement(rate=1, longest={longest})", seed, size)
    for old, new in zip(parents.tolist(), children.tolist(), strict=True):
        assert any(
            new == old[:a] + old[b:c] + old[a:b] + old[c:] and min(b - a, c - b) <= longest
            for a, b, c in itertools.combinations(range(size + 1), 3)
        )


@given(seeds, sizes)
def test_cycle_crossover_shares_out_the_parents_places(seed, size):
    parents, children = varied("cycle(rate=1)", seed, size)
    assert (np.sort(parents.reshape(3, 2, -1), 1) == np.sort(children.reshape(3, 2, -1), 1)).all()


@given(seeds, sizes)
def test_precedence_crossover_keeps_the_precedences_that_the_parents_share(seed, size):
    parents, children = varied("precedence(rate=1)", seed, size)
    for row, child in enumerate(children):
        assert precedences(parents[row]) & precedences(parents[row ^ 1]) <= precedences(child)


def test_both_crossovers_make_new_orders():
    for spec in ("cycle(rate=1)", "precedence(rate=1)"):
        parents, children = varied(spec, 1, 40, rows=40)
        assert len(np.unique(np.vstack([parents, children]), axis=0)) > 55
