"""A result, prepared for the questions that an explanation answers."""

import copy
import math
from collections.abc import Collection
from functools import cached_property
from typing import Self

import attrs
import numpy as np

import moeacore as mc
from moea_explain.features import Feature, features_of
from moea_explain.influence import Influence, influence
from moeacore.parts import Array

TIGHT = 0.15
"""The share of its range within which a variable counts as having one value."""
LEAST_DESIGNS = 4
_MOST_BRANCHES = 6
_MOST_CONSTRAINTS = 16
_MOST_FRONT_ROWS = 300


class Evidence:
    """The front holds the least violating design if nothing was feasible."""

    def __init__(self, result: mc.Result) -> None:
        self.result, self.problem = result, result.problem
        self.front, self.sample = result.sample(front=True), result.sample()
        self.size = len(self.front.f)
        self.objectives = list(self.problem.objectives)
        self.is_table = result.stop_reason == "table"
        variables = {n: v for n, v in self.problem.variables.items() if v.type_name != "row number"}
        self.lacks_problem = any(v.type_name == "column" for v in variables.values())
        self.features: list[Feature] = []
        if self.size or len(self.sample.f):
            self.features = features_of(variables, self.front.x, self.sample.x)
        succeeded = result.evaluations - result.failures
        self.is_front_only = self.is_table and self.size > 0.9 * succeeded
        """Without worse designs to compare with, there are only patterns, and no causes."""

    def on_front(self, feature: Feature) -> Array:
        return feature.values[: self.size]

    def active(self, feature: Feature) -> Array:
        """The feature's values in the designs of the front that have it."""
        values = self.on_front(feature)
        return values[np.isfinite(values)]

    @property
    def losses(self) -> Array:
        """The front's objectives, with the maximised ones negated so that lower is better."""
        return self.front.f * self.problem.signs

    def part(self, rows: Array, without: Collection[int]) -> Self:
        """The same for some designs of the front, in which the features `without` are inactive."""
        part = copy.copy(self)
        vars(part).pop("spreads", None)
        part.influence, part.size, part.features = self.influence, len(rows), []
        part.front = self.front._replace(f=self.front.f[rows], g=self.front.g[rows])
        for place, feature in enumerate(self.features):
            own = np.full(len(rows), np.nan) if place in without else feature.values[rows]
            values = np.concatenate([own, feature.values[self.size :]])
            part.features.append(attrs.evolve(feature, values=values, tried=feature.ends))
        return part

    @cached_property
    def distinct(self) -> Array:
        """The sample's rows without repeats, which would count one piece of evidence twice."""
        if not self.features:
            return np.arange(len(self.sample.f))
        cells = np.column_stack([feature.values[self.size :] for feature in self.features])
        firsts = {row.tobytes(): place for place, row in reversed(list(enumerate(cells + 0.0)))}
        return np.array(sorted(firsts.values()), dtype=int)

    @cached_property
    def is_grid(self) -> bool:
        """Whether each combination of values has one result, so that no two variables correlate."""
        sample, columns = self.sample, dict[str, list[Array]]()
        if (sample.weights != 1).any() or sample.failures or len(self.distinct) < len(sample.f):
            return False
        for feature in self.features:
            columns.setdefault(feature.name, []).append(feature.values[self.size :])
        levels = [len(np.unique(np.transpose(cells), axis=0)) for cells in columns.values()]
        return len(levels) > 1 and math.prod(levels) == len(sample.f)

    @cached_property
    def constraints(self) -> list[int]:
        """Those whose causes are sought: the ones that are broken most often."""
        return sorted(
            np.argsort(-self.broken.sum(axis=0), kind="stable")[:_MOST_CONSTRAINTS].tolist()
        )

    @cached_property
    def outputs(self) -> list[str]:
        names = list(self.problem.constraints)
        return [*self.objectives, *(names[constraint] for constraint in self.constraints)]

    def rules(self, constraint: int) -> list[tuple[str, float]]:
        rules = self._rules[constraint]
        texts = [rules] if isinstance(rules, str) else rules
        return [(text.split()[0], float(text.split()[1])) for text in texts]

    @cached_property
    def _rules(self) -> list[str | list[str]]:
        return list(self.problem.constraints.values())

    def slack(self, constraint: int, g: Array, rule: tuple[str, float] | None = None) -> Array:
        """How far each row is inside the rule, or inside the nearest of them."""
        slacks = []
        for sign, limit in [rule] if rule else self.rules(constraint):
            above = g[:, constraint] - limit
            slacks.append({">=": above, "<=": -above, "==": -np.abs(above)}[sign])
        return np.min(slacks, axis=0)

    @cached_property
    def broken(self) -> Array:
        """By row of the sample and by constraint: whether it is broken."""
        tolerance, g = self.problem.description().get("tolerance", 0), self.sample.g
        broken = np.zeros(g.shape, dtype=bool)
        for constraint in range(g.shape[1]):
            for rule in self.rules(constraint):
                allowed = tolerance if rule[0] == "==" else 0
                broken[:, constraint] |= self.slack(constraint, g, rule) < -allowed
        return broken

    def spread(self, feature: Feature) -> float:
        """The least share of its range that holds nine tenths of the front."""
        scaled = feature.scaled(self.on_front(feature))
        scaled = np.sort(scaled[np.isfinite(scaled)])
        left_out = len(scaled) // 10
        spans = scaled[len(scaled) - left_out - 1 :] - scaled[: left_out + 1]
        return float(spans.min()) if len(scaled) else np.inf

    @cached_property
    def spreads(self) -> Array:
        return np.array([self.spread(feature) for feature in self.features])

    @cached_property
    def influence(self) -> Influence:
        """Its outputs are `outputs`, and then the distance behind the front."""
        sample, rows = self.sample, self.distinct
        rows = rows[np.isfinite(sample.violation[rows])][: 0 if self.is_front_only else None]
        if self.is_table:  # its rows may be sorted by an output
            rows = np.random.default_rng(0).permutation(rows)
        f = sample.f[rows]
        outputs = np.column_stack([f, sample.g[rows][:, self.constraints], self._behind(f)])
        rows, is_tight = rows + self.size, self.spreads <= TIGHT
        found = influence(self.features, rows, self.size, outputs, is_tight)
        # Among all designs, the jumps between branches drown what a variable does within its own.
        for places, is_active in self._branches(rows):
            own = influence(self.features, rows[is_active], self.size, outputs[is_active], is_tight)
            is_shown = own.matters[places]
            found.matters[places] |= is_shown
            found.slopes[places] = np.where(is_shown, own.slopes[places], found.slopes[places])
            found.has_pattern[is_shown.any(axis=0)] = True
        return found

    def _branches(self, rows: Array) -> list[tuple[list[int], Array]]:
        """The conditional features that are active together, and in which of these rows."""
        groups: dict[bytes, tuple[list[int], Array]] = {}
        for place, feature in enumerate(self.features):
            is_active = np.isfinite(feature.values[rows])
            if not is_active.all() and len(self.active(feature)):
                groups.setdefault(is_active.tobytes(), ([], is_active))[0].append(place)
        return list(groups.values())[:_MOST_BRANCHES]

    @cached_property
    def matters(self) -> Array:
        """By feature. If one option of a choice matters, so does the choice."""
        alone = self.influence.matters.sum(axis=1) > 0
        choices = {f.name for f, yes in zip(self.features, alone, strict=True) if yes and f.option}
        return alone | np.array([f.name in choices for f in self.features], dtype=bool)

    def gains(self, place: int) -> Array:
        """For each objective: 1 if it is shown to improve as this feature rises, -1 to worsen."""
        return -self.influence.slopes[place, : len(self.objectives)] * self.problem.signs

    def _behind(self, f: Array) -> Array:
        """By how much all objectives must improve at once for each row to reach the front."""
        if not len(f) or not self.size:
            return np.zeros(len(f))
        f, front = f * self.problem.signs / 4, self.losses / 4
        scale = np.ptp(np.quantile(front, [0.1, 0.9], axis=0), axis=0)
        scale = np.where(scale > 0, scale, np.ptp(np.quantile(f, [0.25, 0.75], axis=0), axis=0))
        scale = np.maximum(scale, np.maximum(np.abs(f).max(axis=0) / 1e99, 1e-300))
        points = front[:: 1 + len(front) // _MOST_FRONT_ROWS]
        return np.max([((f - point) / scale).min(axis=1) for point in points], axis=0)
