"""Defines `Model`, the contract of a fitted surrogate."""

from __future__ import annotations

from moeacore._base.arrays import Array


class Model:
    """Predicts one output, as a `Surrogate` has fitted it. It does not change once it is made."""

    @property
    def evidence(self) -> float | None:
        """The log marginal likelihood of its values, by which their best scale is chosen."""
        return None

    def predict(self, points: Array) -> tuple[Array, Array]:
        """For each point, the value that it expects and the standard deviation of its error."""
        raise NotImplementedError

    def believing(self, points: Array) -> Model:
        """The kriging believer: a copy that takes its predictions at these points as measured.

        Its uncertainty shrinks around them, which spreads a batch out.
        """
        return self
