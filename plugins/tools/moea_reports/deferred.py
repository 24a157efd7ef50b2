"""Lets a command that needs a table's own rows still read it through `moea_read_result`.

A `Result` keeps only the best rows, in its own order. `moea score`, `pick` and `plot` need every
row with its place and its set. So they ask the hook with `FrontOptions`, which this plugin answers
with a `DeferredResult`. If that answer comes back, no other plugin has replaced it, and the command
reads the rows itself. A plugin that wraps the hook sees an ordinary result.
"""

from collections.abc import Callable
from typing import Any

import moeacore as mc


class DeferredResult(mc.Result):
    """A result that is read only when one of its members is first asked for."""

    def __init__(self, read: Callable[[], mc.Result]) -> None:
        self._read = read

    def __getattr__(self, name: str) -> Any:
        self._load()
        return object.__getattribute__(self, name)

    def __getstate__(self) -> dict[str, Any]:
        self._load()
        return super().__getstate__()

    def _load(self) -> None:
        members = vars(self)
        if "_read" in members:
            members.update(vars(members["_read"]()))
            del members["_read"]


class FrontOptions(dict[str, Any]):
    """The options for `moea_read_result`, from a command that reads a table's rows itself."""

    deferred: DeferredResult | None = None
    """This plugin's answer, once it has been asked for a table."""
