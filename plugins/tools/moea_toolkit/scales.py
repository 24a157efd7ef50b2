"""Chooses between a linear and a log scale, alike in figures, in the terminal and on pages."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

import moeacore as mc
from moeacore.parts import Array, brief, check_option, suggest

KINDS = ("linear", "log")
# A search seldom reaches both ends of a range, so three decades are taken to begin at 900.
_TWO_DECADES, _THREE_DECADES = 100, 900
_TOO_UNEVEN = 0.42
"""That of even steps on a log scale, when one of them is so near 0 that it spans six decades."""


@attrs.frozen
class Scale:
    """Maps values to their places along an axis. The order of the values is always kept."""

    log_sign: int = 0
    """0 for a linear scale; 1 for a log scale, and -1 for the mirrored one of negative values."""

    @property
    def is_log(self) -> bool:
        return self.log_sign != 0

    def places(self, values: Any) -> Any:
        """Where these values lie. On a log scale, one of the wrong sign or 0 has the place NaN."""
        if not self.is_log:
            return values
        sizes = np.multiply(values, self.log_sign)
        return self.log_sign * np.log10(np.where(sizes > 0, sizes, np.nan))

    def values(self, places: Any) -> Any:
        """The values that lie at these places."""
        if not self.is_log:
            return places
        return self.log_sign * 10.0 ** np.minimum(np.multiply(places, self.log_sign), 308.25)

    def labelled(self, label: str) -> str:
        """An axis's label, where its ticks are too few to show the scale."""
        return f"{label}, log" if self.is_log else label


LINEAR = Scale()


def placed(points: Array, scales: Sequence[Scale]) -> Array:
    """The places of the points, each of whose columns has its own scale."""
    return np.column_stack([s.places(column) for s, column in zip(scales, points.T, strict=True)])


def scale_of(
    values: Array, name: str = "", asked: Any = None, variables: Mapping[str, Any] | None = None
) -> Scale:
    """The scale for the column `name`: the one that the user's `scale` asks for, or else the best.

    `variables` are those of the problem.
    """
    known = values[np.isfinite(values)]
    sign = 0 if not len(known) else 1 if known.min() > 0 else -1 if known.max() < 0 else 0
    kind = asked_of(name, asked)
    if kind == "log" and isinstance(asked, Mapping) and len(known) and not sign:
        raise mc.ConfigError(
            f"{name} runs from {known.min():g} to {known.max():g}, and a log scale cannot show 0 "
            "or both signs."
        )
    if not sign or kind == "linear" or known.min() == known.max():
        return LINEAR
    is_log = kind == "log" or _suits_log(np.unique(np.abs(known)), name, variables or {})
    return Scale(sign) if is_log else LINEAR


def asked_of(name: str, asked: Any) -> Any:
    """The kind of scale that is asked for a column, or None. `wall` stands for `wall[0]` too."""
    if not isinstance(asked, Mapping):
        return asked
    return asked.get(name, asked.get(name.rpartition("[")[0]))


def _suits_log(sizes: Array, name: str, variables: Mapping[str, Any]) -> bool:
    """Whether a column with these sorted, distinct sizes is better read on a log scale.

    Spanning decades is not enough, since values that fill a range evenly do so if one is near 0.
    """
    variable: Any = variables.get(name, variables.get(name.rpartition("[")[0]))
    if getattr(variable, "log", False):
        return True
    # A variable that can be 0 spans decades merely by closing in on it.
    is_ranged = isinstance(variable, mc.Real | mc.Integer)
    may_be_zero = is_ranged and np.min(variable.low) <= 0 <= np.max(variable.high)
    if may_be_zero or len(sizes) < 3 or sizes[-1] / _TWO_DECADES < sizes[0]:
        return False
    on_linear, on_log = _unevenness(sizes), _unevenness(np.log(sizes))
    if sizes[-1] / _THREE_DECADES < sizes[0]:
        return on_log < on_linear / 2
    is_search_log = any(getattr(each, "log", False) for each in variables.values())
    return on_log < max(2 * on_linear, _TOO_UNEVEN * is_search_log)


def _unevenness(places: Array) -> float:
    """How far sorted places lie from even steps, on average and as a share of their range."""
    shares = (places - places[0]) / (places[-1] - places[0])
    return float(np.abs(shares - np.linspace(0, 1, len(places))).mean())


def check_scale(asked: Any, names: Collection[str]) -> None:
    """Refuse a `scale` that is neither a kind nor a dict of kinds by the names of these columns."""
    if not isinstance(asked, Mapping):
        if asked is not None and not (isinstance(asked, str) and asked in KINDS):
            raise mc.ConfigError(
                f"scale must be 'linear', 'log' or a dict of them by column, not {brief(asked)}."
            )
        return
    known = dict.fromkeys([*names, *(name.rpartition("[")[0] or name for name in names)])
    for name, kind in asked.items():
        if name not in known:
            raise mc.ConfigError(
                f"scale names {brief(name)}, which is no column of numbers that is drawn. "
                f"{suggest(name, known)}"
            )
        check_option(f"The scale of {name}", kind, KINDS)


def scale_in(options: Iterable[str]) -> str | dict[str, str] | None:
    """What the uses of `--scale` ask for, in the form that Python's `scale` takes."""
    items = [option.rpartition("=") for option in options]
    if len(items) == 1 and items[0][2].strip() in KINDS and not items[0][1]:
        return items[0][2].strip()
    if not all(name and kind.strip() in KINDS for name, _, kind in items):
        raise mc.ConfigError(
            "--scale is log or linear for all columns, or else like cost=log, once for each column."
        )
    return {name.strip(): kind.strip() for name, _, kind in items} or None
