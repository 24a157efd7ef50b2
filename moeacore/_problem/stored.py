"""Describes variables for a run file and reads them back, even without their kind's plugin."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs

from moeacore._base.errors import ConfigError
from moeacore._base.helpers import helper
from moeacore._problem.variable import Variable
from moeacore._problem.variables import Binary, Choice, Integer, Permutation, Real

_BASIC: dict[str, Any] = {
    kind.type_name: kind for kind in (Real, Integer, Choice, Binary, Permutation)
}
_IN_A_PLUGIN = ("shares", "subset")


class Cells(dict[str, Any]):
    """Shows a value whose plugin is absent as {"cells": [...]}. `owner` describes its variable."""

    owner: dict[str, Any]


@attrs.frozen(repr=False)
class Unknown(Variable):
    """Stands in for a kind whose plugin is absent, so that the run can at least be read."""

    stored: dict[str, Any]
    width: int = attrs.field()

    def value(self, cells: list[float]) -> Cells:
        value = Cells(cells=cells)
        value.owner = self.stored
        return value

    def cells(self, value: Any) -> list[float]:
        return list(value["cells"])

    def parts(self) -> Sequence[Variable]:
        raise ConfigError(
            f"To search, this run needs the plugin of the kind {self.stored['type']!r}."
        )

    def middle(self) -> Any:
        return self.value([0.0] * self.width)

    def __repr__(self) -> str:
        return f"{self.stored['type']}({self.stored.get('settings', '')})"


def description_of(variable: Variable) -> dict[str, Any]:
    """What a run file holds of a variable.

    The settings of the basic kinds, shares and subsets stand beside "type". Those of any other kind
    stand under "settings", with a "width" by which its cells can be read without its plugin.
    """
    if isinstance(variable, Unknown):
        return variable.stored
    described = variable.described()
    if any(_is_bundled(kind, described["type"]) for kind in type(variable).__mro__):
        return described
    when = {"when": described.pop("when")} if "when" in described else {}
    return {"type": described.pop("type"), "settings": described, "width": variable.width, **when}


def variable_from(description: Mapping[str, Any], find: Callable[[str], Any]) -> Variable:
    """The inverse of `description_of`. `find` gives a plugin's kind by its name."""
    settings = dict(description)
    name, when = settings.pop("type"), settings.get("when")
    if "settings" in settings:
        with contextlib.suppress(Exception):  # the file must open, whatever became of the plugin
            variable: Variable = find(name)(**settings["settings"], when=when).checked()
            if description_of(variable) == description:
                return variable
        return Unknown(dict(description), int(settings["width"]), when=when)
    return (helper(name.title()) if name in _IN_A_PLUGIN else _BASIC[name])(**settings)


def _is_bundled(kind: type, type_name: str) -> bool:
    """Whether this is one of our seven classes, and not an outside kind that has its name."""
    is_ours = type_name in _IN_A_PLUGIN and kind.__module__.startswith("moea_encodings.")
    return is_ours or kind is _BASIC.get(type_name)
