"""Tells the user's function which evaluation it is, and gives it random numbers of its own."""

from __future__ import annotations

from contextvars import ContextVar
from functools import cached_property
from typing import TYPE_CHECKING

from moeacore._base.errors import ConfigError

if TYPE_CHECKING:
    import numpy as np

    from moeacore._base.arrays import Array

# Keeps these streams apart from those that an algorithm spawns from the same seed.
_STREAM = 0x6576616C
# Fits a signed 32-bit integer, and is never 0, which many programs take for "use the clock".
_LARGEST_SEED = 2**31 - 2

_current: ContextVar[Evaluation | None] = ContextVar("moeacore.evaluation", default=None)


class Evaluation:
    """One call of the user's objective function, as `current_evaluation()` shows it from inside.

    Its random numbers depend only on the run's seed and the evaluation's id. A vectorized
    call has `ids` and `rngs`, one for each row, in place of `id` and `rng`.
    """

    def __init__(self, ids: Array, run_seed: int | None, vectorized: bool) -> None:
        self._ids, self._run_seed, self._vectorized = ids, run_seed, vectorized

    @property
    def id(self) -> int:
        """As in the run file and in `result.ids`."""
        self._check_is_single("id", "ids")
        return int(self._ids[0])

    @cached_property
    def rng(self) -> np.random.Generator:
        """A generator that is the same in series, on workers, on a retry and after resuming."""
        self._check_is_single("rng", "rngs")
        return self.rngs[0]

    @cached_property
    def seed(self) -> int:
        """A whole number from 1 to 2**31 - 2, for code that makes its own generator."""
        self._check_is_single("seed", "rngs")
        return int(self._generator(self.id, 1).integers(1, _LARGEST_SEED, endpoint=True))

    @property
    def ids(self) -> Array:
        """The id of each row of a vectorized call."""
        return self._ids.copy()

    @cached_property
    def rngs(self) -> list[np.random.Generator]:
        """A generator for each row of a vectorized call."""
        return [self._generator(number, 0) for number in self._ids.tolist()]

    def __enter__(self) -> None:
        self._token = _current.set(self)

    def __exit__(self, *exception: object) -> None:
        _current.reset(self._token)

    def _generator(self, number: int, purpose: int) -> np.random.Generator:
        from numpy import random

        key = (_STREAM, purpose, number)
        return random.default_rng(random.SeedSequence(self._run_seed, spawn_key=key))

    def _check_is_single(self, name: str, instead: str) -> None:
        if self._vectorized:
            raise ConfigError(
                f"A vectorized call has no single .{name}, since the rows that come together "
                f"depend on the workers. Use .{instead}, which has one for each row."
            )


def current_evaluation() -> Evaluation:
    """Inside the objective function: its `id`, and `rng`, fixed by the run's seed and that id.

    Call it in the function's own thread. Under `Problem.evaluate` the ids are the rows' numbers,
    and the generators are unseeded.
    """
    evaluation = _current.get()
    if evaluation is None:
        raise ConfigError(
            "No evaluation is under way here. Call current_evaluation() in the objective function "
            "while optimize or Problem.evaluate runs it, and pass it on to any thread or process."
        )
    return evaluation


def is_evaluating() -> bool:
    return _current.get() is not None
