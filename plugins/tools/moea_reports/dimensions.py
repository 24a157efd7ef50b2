"""What an axis or the colour of a picture shows: an objective, or any other column."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

import moeacore as mc
from moea_reports.limits import column_of
from moea_toolkit.formats import digits_for, shown
from moea_toolkit.scales import LINEAR, Scale, asked_of, scale_of
from moea_toolkit.variables import holds_labels
from moeacore.parts import Array

_GAP = 0.15  # of the range, between the numbers and the place of rows without one
_MOST_CLASSES = 10


@attrs.frozen(eq=False)
class Dimension:
    """`values` holds an array for each front: numbers, or places among `options`; NaN for none."""

    label: str
    values: Sequence[Array]
    sign: int = 0
    """1 if it is minimised, -1 if it is maximised, and 0 if it is no objective."""
    options: Sequence[str] = ()
    absence: str = "no value"
    name: str = ""
    """What the user calls it."""
    scale: Scale = LINEAR

    @property
    def has_gaps(self) -> bool:
        return any(np.isnan(values).any() for values in self.values)

    @property
    def is_plain(self) -> bool:
        return not self.options and not self.has_gaps

    @property
    def is_whole(self) -> bool:
        return bool((self._known == np.round(self._known)).all())

    @property
    def ends(self) -> tuple[float, float]:
        return (self._known.min(), self._known.max()) if len(self._known) else (0.0, 0.0)

    @property
    def gap(self) -> float:
        """Where rows without a value lie on an axis."""
        low, high = self.ends
        return low - 1 if self.options else self.beyond(low, high, _GAP)[0]

    def beyond(self, low: float, high: float, share: float) -> tuple[float, float]:
        """The values that lie this share of a range beyond its ends, on this scale."""
        low, high = self.scale.places(low), self.scale.places(high)
        margin = share * (high - low or abs(high) or 1)
        return self.scale.values(low - margin), self.scale.values(high + margin)

    def text(self, value: float, least: int = 5) -> str:
        """A value, with digits enough to tell it from others along this dimension."""
        return shown(value, digits_for(self.ends, least))

    def placed(self) -> list[Array]:
        return [np.where(np.isnan(values), self.gap, values) for values in self.values]

    def with_scale(
        self, asked: Any, variables: Mapping[str, Any], more: Array | None
    ) -> "Dimension":
        """On the scale that `asked` gives, or else on one that suits it and can show `more` too."""
        if self.options:
            return self
        scale = scale_of(self._known, self.name, asked, variables)
        is_cut = more is not None and np.isnan(scale.places(more)).any()
        return attrs.evolve(
            self, scale=LINEAR if is_cut and asked_of(self.name, asked) is None else scale
        )

    def classes(self, most: int = _MOST_CLASSES) -> tuple[list[str], list[Array]]:
        """At most `most` names, and each row's place among them; -1 for a row without a value."""
        distinct, counts = np.unique(self._known, return_counts=True)
        if self.options or len(distinct) <= most:
            is_cut = len(distinct) > most
            kept = np.sort(distinct[(-counts).argsort(kind="stable")[: most - is_cut]])
            names = [self.options[int(v)] if self.options else self.text(v) for v in kept]
            places = [
                np.where(np.isin(v, kept), kept.searchsorted(v), len(kept)) for v in self.values
            ]
            names += [f"{len(distinct) - len(kept):,} others"] * is_cut
        else:
            low, high = self.scale.places(self.ends)
            edges = self.scale.values(np.linspace(low, high, most + 1))
            names = [
                f"{self.text(a, 3)} to {self.text(b, 3)}" for a, b in itertools.pairwise(edges)
            ]
            places = [edges[1:-1].searchsorted(values, "right") for values in self.values]
        return names, [
            np.where(np.isnan(v), -1, p) for v, p in zip(self.values, places, strict=True)
        ]

    @property
    def _known(self) -> Array:
        values = np.concatenate(self.values)
        return values[~np.isnan(values)]


def dimensions_of(
    name: str, fronts: Mapping[str, Any], objectives: Mapping[str, str], *, splits: bool
) -> list[Dimension]:
    """The column `name` of these runs. With `splits`, an array gives one for each element."""
    if name in objectives:
        place, sense = list(objectives).index(name), objectives[name]
        values = [run.f[:, place] for run in fronts.values()]
        sign = -1 if sense == "max" else 1
        return [Dimension(f"{shown(name)} ({sense})", values, sign, name=name)]
    columns, variable = [], None
    for label, run in fronts.items():
        variables = run.problem.variables if getattr(run, "problem", None) else {}
        variable = variables.get(name, variable)
        try:
            columns.append(column_of(name, run.rows(), variables) if len(run.f) else [])
        except mc.ConfigError as error:
            raise mc.ConfigError(f"{label}: {error}" if len(fronts) > 1 else str(error)) from None
    keys = _keys([cell for column in columns for cell in column if cell not in (None, "")])
    if not splits or not keys or holds_labels(variable):
        return [_dimension(name, columns, variable)]
    return [
        _dimension(
            f"{name}[{shown(key)}]",
            [[cell[key] if cell else None for cell in column] for column in columns],
            variable,
        )
        for key in keys
    ]


def _keys(cells: list[Any]) -> list[Any]:
    """What the cells are indexed by, if all are lists or dicts of one shape."""
    shapes = {
        tuple(cell if isinstance(cell, dict) else range(len(cell)))
        if isinstance(cell, list | dict)
        else ()
        for cell in cells
    }
    return list(shapes.pop()) if len(shapes) == 1 else []


def _dimension(name: str, columns: list[list[Any]], variable: Any) -> Dimension:
    columns = [[None if _is_absent(cell) else cell for cell in column] for column in columns]
    present = [cell for column in columns for cell in column if cell is not None]
    absence = "no value" if variable is None else "inactive"
    if all(isinstance(cell, int | float) and not isinstance(cell, bool) for cell in present):
        numbers = [np.array(column, dtype=float) for column in columns]
        return Dimension(shown(name), numbers, absence=absence, name=name)
    declared = [*map(_spelt, variable.options)] if isinstance(variable, mc.Choice) else []
    found = set(map(_spelt, present))
    options = [option for option in dict.fromkeys(declared) if option in found]
    options += sorted(found.difference(options), key=_naturally)
    places = {option: place for place, option in enumerate(options)}
    values = [
        np.array([None if cell is None else places[_spelt(cell)] for cell in column], dtype=float)
        for column in columns
    ]
    return Dimension(shown(name), values, options=options, absence=absence, name=name)


def _is_absent(cell: Any) -> bool:
    return cell in (None, "") or (isinstance(cell, float) and not math.isfinite(cell))


def _spelt(cell: Any) -> str:
    return shown(list(cell) if isinstance(cell, tuple) else cell, 12) or "(empty)"


def _naturally(text: str) -> list[tuple[int, str]]:
    """So that M8 comes before M10."""
    pieces = re.split(r"([0-9]+)", text)
    return [(len(piece) * (place % 2), piece) for place, piece in enumerate(pieces)]
