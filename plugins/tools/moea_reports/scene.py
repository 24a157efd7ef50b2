"""What a picture shows: groups of runs on one problem, whether drawn in pixels or characters."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Protocol

import attrs
import numpy as np

import moeacore as mc
from moea_reports.dimensions import Dimension, dimensions_of
from moea_reports.terminal import axis_labels
from moea_toolkit.curves import curve_of, ends_apart
from moea_toolkit.wording import which_is_better
from moeacore.comparing import Yardstick
from moeacore.parts import Array, check_option, signs_of

_MOMENTS = 40
WITH_COLUMNS = ("front", "parallel", "matrix")


class Run(Protocol):
    @property
    def f(self) -> Array: ...

    @property
    def snapshots(self) -> Sequence[Any]: ...


@attrs.frozen(eq=False)
class BareFront:
    f: Array
    snapshots: Sequence[Any] = ()
    rows: Callable[[], list[dict[str, Any]]] = list
    problem: mc.Problem | None = None


@attrs.frozen(eq=False, slots=False)
class Scene:
    title: str
    objectives: Mapping[str, str]
    groups: Mapping[str, Sequence[Run]]
    reference: Array | None
    metric: Any
    registry: mc.Registry | None
    columns: Sequence[str] = ()
    color: str | None = None

    @property
    def labels(self) -> list[str]:
        return axis_labels(self.objectives)

    @property
    def signs(self) -> Array:
        return signs_of(self.objectives)

    @property
    def is_noisy(self) -> bool:
        problems = (getattr(run, "problem", None) for runs in self.groups.values() for run in runs)
        return any(problem and problem.noisy for problem in problems)

    @property
    def ends_apart(self) -> bool:
        """Whether a result is not the same kind of set as the snapshots before it."""
        return any(ends_apart(run) for runs in self.groups.values() for run in runs)

    @cached_property
    def dimensions(self) -> list[Dimension]:
        """What the axes of a front show."""
        runs, names = self.typical_runs, self.columns or self.objectives
        return [
            d for name in names for d in dimensions_of(name, runs, self.objectives, splits=True)
        ]

    @cached_property
    def shade(self) -> Dimension | None:
        if self.color is None:
            return None
        return dimensions_of(self.color, self.typical_runs, self.objectives, splits=False)[0]

    def points(self) -> list[Array]:
        """For each typical run, its designs' places along the `dimensions`."""
        placed = (dimension.placed() for dimension in self.dimensions)
        return [np.column_stack(columns) for columns in zip(*placed, strict=True)]

    @property
    def shown_reference(self) -> Array | None:
        objectives = list(self.objectives)
        if self.reference is None or not set(self.columns) <= set(objectives):
            return None
        return self.reference[:, [objectives.index(name) for name in self.columns or objectives]]

    def checked_kind(self, kind: str | None) -> str:
        runs = [run for group in self.groups.values() for run in group]
        if not any(len(run.f) for run in runs):
            raise mc.ConfigError("There is no feasible design to draw.")
        count = len(self.dimensions) if self.columns else len(self.objectives)
        default = (
            "convergence"
            if count == 1 and not self.columns
            else "front"
            if count <= 3
            else "parallel"
        )
        kind, registry = kind or default, self.registry or mc.Registry()
        if not isinstance(kind, str) or not registry.entries("figure", kind):
            check_option("kind", kind, registry.names("figure"))
        entry = registry.entry("figure", kind)
        kind = entry.name if entry.plugin.name == __package__ else kind
        if (self.columns or self.color is not None) and kind not in WITH_COLUMNS:
            raise mc.ConfigError(
                f"A {kind} plot takes no {'columns' if self.columns else 'colour'}. "
                f"These kinds do, with at least two columns: {', '.join(WITH_COLUMNS)}."
            )
        least, most = {
            "front": (2, 3),
            "attainment": (2, 2),
            "matrix": (2, 12),
            "parallel": (2, 100),
        }.get(kind, getattr(entry.factory, "objectives", (1, 100)))
        if not least <= count <= most:
            allowed = least if least == most else f"{least} to {most}"
            noun = "columns" if self.columns else "objectives"
            raise mc.ConfigError(f"A {kind} plot needs {allowed} {noun}, and there are {count}.")
        if kind == "convergence" and not all(run.snapshots for run in runs):
            raise mc.ConfigError("Convergence needs run files or a study: a front has no history.")
        return kind

    @cached_property
    def yardstick(self) -> Yardstick:
        fronts = [run.f for runs in self.groups.values() for run in runs]
        return Yardstick(fronts, self.signs, self.reference, self.registry)

    @cached_property
    def measure(self) -> Any:
        """Against its own pooled front, a single run would always end at a distance of 0."""
        is_own = self.reference is None and 1 < len(self.objectives) <= 4
        spec = self.metric or ("hypervolume" if is_own else "igd_plus")
        return (self.registry or mc).part("metric", spec)

    @property
    def _is_one_value(self) -> bool:
        return len(self.objectives) == 1 and not self.metric

    @property
    def measure_label(self) -> str:
        if self._is_one_value:
            return f"best {self.labels[0]}"
        is_scaled = self.yardstick.is_pooled and getattr(self.measure, "point", None) is None
        scaling = "\non the pooled front's scale" if is_scaled else ""
        return which_is_better(self.measure, is_lower=self.measure.lower_is_better) + scaling

    def wants_log_scale(self, values: Array) -> bool:
        values = values[np.isfinite(values)]
        is_wide = len(values) and 0 < 20 * values.min() < values.max()
        return bool(is_wide and (self._is_one_value or self.measure.lower_is_better))

    def scores(self, fronts: Sequence[Array]) -> Array:
        if self._is_one_value:
            sign = self.signs[0]
            return np.array([(front * sign).min(initial=np.inf) * sign for front in fronts])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No design beats")  # usual early in a run
            return np.array([self.yardstick.score(front, self.measure) for front in fronts])

    def typical_fronts(self) -> dict[str, Array]:
        return {label: run.f for label, run in self.typical_runs.items()}

    @cached_property
    def typical_runs(self) -> dict[str, Run]:
        """For each group, its one run or its median one."""
        typical = {}
        for label, runs in self.groups.items():
            if len(runs) == 1:
                typical[label] = runs[0]
            else:
                middle = self.scores([run.f for run in runs]).argsort(kind="stable")[len(runs) // 2]
                typical[f"{label}, median of {len(runs)}"] = runs[middle]
        return typical

    def curves(self) -> dict[str, tuple[Array, Array]]:
        """For each group, evaluation counts and the lower quartile, median and upper quartile."""
        curves = {}
        for label, runs in self.groups.items():
            histories = [run.snapshots for run in runs]
            curve = curve_of(histories, lambda f: self.scores([f])[0], _MOMENTS)
            curves[label] = curve.evaluations, np.array([curve.lower, curve.median, curve.upper])
        return curves
