"""A study as data: what is compared, and the runs made so far."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from moeacore.parts import Array, signs_of


class RunKey(NamedTuple):
    problem: str
    algorithm: str
    seed: int


class Moment(NamedTuple):
    evaluations: int
    f: Array


@attrs.frozen(eq=False)
class Outcome:
    """One run. `snapshots` ends with its final front; a run that failed has an `error` instead."""

    snapshots: Sequence[Moment] = ()
    seconds: float = 0.0
    failures: int = 0
    error: str | None = None

    @property
    def f(self) -> Array:
        return self.snapshots[-1].f


@attrs.frozen(eq=False)
class Case:
    """A problem of the study, without its function."""

    label: str
    key: str
    objectives: Mapping[str, str]
    reference: Array | None

    @property
    def signs(self) -> Array:
        return signs_of(self.objectives)


@attrs.frozen(eq=False)
class Outline:
    """`algorithms` and `metrics` give specs by label. The first algorithm is the baseline."""

    cases: Sequence[Case]
    algorithms: Mapping[str, str]
    metrics: Mapping[str, str]
    seeds: Sequence[int]
    alpha: float
    live_metrics: Mapping[str, Any] = attrs.Factory(dict)
    """The metrics as objects, which a file cannot hold."""

    def run_keys(self) -> list[RunKey]:
        """Seed by seed, so that a study that is cut short is still balanced."""
        specs = dict.fromkeys(self.algorithms.values())
        return [
            RunKey(case.key, spec, seed)
            for seed in self.seeds
            for case in self.cases
            for spec in specs
        ]
