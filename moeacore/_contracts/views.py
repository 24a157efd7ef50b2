"""Types for the arguments of hooks whose real classes the hook specs cannot import.

At run time these are a `moeacore.Result`, `Progress` and `Registry`, with all their members.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from moeacore._base.arrays import Array
from moeacore._problem.problem import Problem


class ResultView(Protocol):
    """Stands for `moeacore.Result`, the outcome of a run, in the signature of a hook."""

    problem: Problem
    f: Array

    def rows(self) -> list[dict[str, Any]]:
        """One dict for each design of the front."""


class ProgressView(Protocol):
    """Stands for `moeacore.Progress`, the live view of a run, in the signature of a hook."""

    problem: Problem

    def result(self) -> ResultView:
        """The result so far."""


class RegistryView(Protocol):
    """Stands for `moeacore.Registry`, which builds parts by name, in the signature of a hook."""

    def part(self, kind: str, spec: Any, /, **settings: Any) -> Any:
        """A configured part from a spec."""


class Scene(Protocol):
    """What a figure shows. Each run has its front `f` and `snapshots`, in the user's signs."""

    @property
    def objectives(self) -> Mapping[str, str]:
        """By name, "min" or "max"."""

    @property
    def groups(self) -> Mapping[str, Sequence[Any]]:
        """The runs, by the label under which they are drawn together."""

    @property
    def reference(self) -> Array | None:
        """The reference front, if one is known."""
