"""What the plugins that show a study need to know of it, without importing the study plugin."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import moeacore as mc
from moeacore.parts import Array


def is_study(path: str, registry: mc.Registry) -> bool:
    """Whether any plugin takes this file for a study."""
    return any(entry.factory(path) for entry in registry.entries("service", "is_study"))


class ProblemRuns(NamedTuple):
    """The runs that a study made on one of its problems, with their scores."""

    label: str
    objectives: Mapping[str, str]
    reference: Array | None
    runs: Mapping[str, Sequence[Any]]
    """By algorithm. Each run has its front `f` and its `snapshots`."""
    scores: Mapping[str, Sequence[Array]]
    """By metric, and then in the order of `runs`."""
    score: Callable[[Array], float]
    """Computes the first metric for any front."""
