"""The awkward inputs that parts are tried on."""

from collections.abc import Iterator, Mapping

import numpy as np

from moeacore import Binary, Choice, Integer, Permutation, Real
from moeacore.parts import Array, Genome, Population, Run, Variable

_REALS = {
    "a": Real(0, 1),
    "b": Real(-5e3, 1e4),
    "pinned": Real(3, 3),
    "c": Real(1e-3, 1e-2, log=True),
}
VARIABLES: Mapping[str, Mapping[str, Variable]] = {
    "reals": _REALS,
    "one real": {"a": Real(-1, 1)},
    "integers": {"n": Integer(0, 1), "m": Integer(-20, 20), "pinned": Integer(7, 7)},
    "choices": {"metal": Choice(("tin", "zinc", "gold")), "only": Choice(("one",))},
    "bits": {"flag": Binary(), "bits": Binary(9)},
    "permutations": {"order": Permutation(6), "pair": Permutation(2), "single": Permutation(1)},
    "mixed variables": {
        **_REALS,
        "n": Integer(1, 5),
        "metal": Choice(("tin", "zinc")),
        "bits": Binary(3),
        "order": Permutation(4),
    },
}


def objective_counts(allowed: tuple[int, int]) -> list[int]:
    least, most = allowed
    return [count for count in (2, 3, 1, 6) if least <= count <= most] or [least]


def objective_tables(objectives: int) -> Iterator[tuple[str, Array, Array]]:
    """(title, f, violation)."""
    rng = np.random.default_rng(objectives)
    f, feasible = rng.random((20, objectives)), np.zeros(20)
    front = f / f.sum(axis=1, keepdims=True)
    yield "20 random rows", f, feasible
    yield "20 rows on one front", front, feasible
    yield (
        "20 rows, each dominating the next",
        np.arange(20.0)[:, None] + np.zeros(objectives),
        feasible,
    )
    yield "20 rows with ties", rng.integers(0, 3, f.shape).astype(float), feasible
    yield "4 rows repeated 5 times", np.tile(front[:4], (5, 1)), feasible
    yield "20 equal rows", np.ones(f.shape), feasible
    yield "a constant objective", np.column_stack([front[:, 1:], feasible]), feasible
    yield (
        "negative objectives of very different sizes",
        -front * np.logspace(-9, 9, objectives),
        feasible,
    )
    yield "20 rows, half infeasible", f, rng.choice([0, 0, 1.0, 2.0], 20)
    yield "20 infeasible rows", f, rng.choice([1.0, 2.0], 20)
    yield "20 rows, half failed", f, np.where(np.arange(20) % 2, np.inf, 0.0)
    yield "20 failed rows", np.zeros(f.shape), np.full(20, np.inf)
    for count in (3, 2, 1):
        yield f"a population of {count}", front[:count], feasible[:count]


def population_with(genome: Genome, f: Array, violation: Array) -> Population:
    """Rows with equal objectives get equal genes, and the first two lie on the bounds."""
    unit = np.random.default_rng(0).random((len(f), genome.size))
    unit[:2] = np.array([0.0, 1 - 1e-16])[: len(f), None]
    first_equal = (f[:, None] == f).all(axis=2).argmax(axis=1)
    return Population(
        genome.from_unit(unit)[first_equal], f.copy(), violation.copy(), np.arange(len(f))
    )


def new_run(variables: str, objectives: int) -> Run:
    """A run with a fixed seed, on one of the `VARIABLES`."""
    named, rng = VARIABLES[variables], np.random.default_rng(1)
    return Run(Genome.of(named), np.ones(objectives), rng, variables=list(named))
