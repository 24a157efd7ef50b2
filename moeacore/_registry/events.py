"""Tells listening plugins what happens in a run."""

from typing import Any

from moeacore._registry.hooks import EVENTS
from moeacore._registry.manager import Guard
from moeacore._registry.registry import Registry, index_of


class Events:
    """Calls the event hooks of one run. A plugin that raises is left out for the rest of it."""

    def __init__(self, registry: Registry) -> None:
        index, self._guard = index_of(registry), Guard()
        self._callers = {name: index.caller(name) for name in EVENTS if index.implementations(name)}

    def has_listeners(self, name: str) -> bool:
        """Whether any plugin implements this event hook, so that its arguments are worth making."""
        return name in self._callers

    def emit(self, name: str, **arguments: Any) -> None:
        """Call the event hook `name`, such as "moea_run_started", with all of its arguments."""
        if name in self._callers:
            self._guard.call(self._callers[name], **arguments)
