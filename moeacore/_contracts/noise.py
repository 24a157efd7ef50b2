"""The contract of noise policies, which decide when a noisy run resamples, and which designs."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from moeacore._base.arrays import Array


class Repeats(NamedTuple):
    """Designs that a noise policy wants measured again, once for each row of `x`."""

    x: Array
    is_final: bool = False
    """Whether these are the designs to report. The policy never sees such measurements."""


class NoisePolicy(Protocol):
    """Decides when a noisy run measures designs again, and which of them.

    A resumed run repeats every call except those of `plan`, so a policy must use neither a clock
    nor random numbers.
    """

    def observe(self, x: Array, f: Array, excess: Array) -> None:
        """New measurements: minimised objectives, and each constraint's excess, met up to 0."""

    def plan(self, spent: int, limit: float | None, is_over: bool) -> tuple[int, int]:
        """How many more evaluations the search may have; if 0, the size of the next round.

        `limit` is where the run will end: infinite if that is unknown but `is_over` will announce
        it, and None if nothing will. This must not change the policy.
        """

    def round(self, spent: int, size: int) -> Iterator[Repeats]:
        """What to measure next, without end. It is read until `size` rows have gone out."""
