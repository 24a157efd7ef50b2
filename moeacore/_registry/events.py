"""Tells listening plugins what happens in a run."""

from typing import Any

from pluggy import HookCaller

from moeacore._registry.hooks import EVENTS, is_wrapper
from moeacore._registry.manager import Guard, guarded
from moeacore._registry.registry import Registry, index_of


class Events:
    """Calls the event hooks of one run. A plugin that raises is left out for the rest of it."""

    def __init__(self, registry: Registry) -> None:
        index, self._guard = index_of(registry), Guard()
        self._callers: dict[str, HookCaller] = {}
        for name in EVENTS:
            if found := index.implementations(name):
                # pluggy calls the last registered first, but plain listeners hear in load order.
                plain = [i for i in found if not (is_wrapper(i) or i.tryfirst or i.trylast)]
                found = [*plain[::-1], *(impl for impl in found if impl not in plain)]
                self._callers[name] = index.caller(name, [guarded(name, impl) for impl in found])

    def has_listeners(self, name: str) -> bool:
        """Whether any plugin implements this event hook, so that its arguments are worth making."""
        return name in self._callers

    def emit(self, name: str, **arguments: Any) -> None:
        """Call the event hook `name`, such as "moea_run_started", with all of its arguments."""
        if name in self._callers:
            self._guard.call(self._callers[name], **arguments)
