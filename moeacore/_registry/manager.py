"""A registry's pluggy manager, through which its hooks are called.

Plugins are registered hook by hook, when a hook is first called. So a bundled plugin is imported
only if it is needed, and its place in a call does not depend on when that happened.
"""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable, Generator, Sequence
from contextvars import ContextVar
from types import SimpleNamespace
from typing import Any

import pluggy

from moeacore import hookspecs
from moeacore._base.errors import cause_of, warn
from moeacore._registry.hooks import Implementation, new_manager
from moeacore._registry.plugins import Plugin

_registering = threading.Lock()
_guard: ContextVar[Guard] = ContextVar("guard")


class Manager:
    """Holds one `pluggy.PluginManager`, and fills each of its hooks on first use."""

    def __init__(self) -> None:
        self._pluggy = new_manager()

    def caller(self, hook: str, found: Sequence[tuple[Plugin, Implementation]]) -> Any:
        """pluggy's caller of a hook, whose implementations `found` lists in load order."""
        caller = getattr(self._pluggy.hook, hook)
        is_guarded = not caller.spec.opts["firstresult"]
        if is_guarded:
            # pluggy calls the last registered first, but plain listeners hear in load order.
            plain = [pair for pair in found if not any(pair[1].options.values())]
            found = [*plain[::-1], *(pair for pair in found if any(pair[1].options.values()))]
        with _registering:
            for plugin, each in () if caller.get_hookimpls() else found:
                self._pluggy.register(_registrable(plugin, each, is_guarded))
        return caller


class Guard:
    """Calls event and registering hooks so that a plugin that raises does not stop the others.

    That plugin is warned about once, and is left out of this guard's later calls. `accept` is given
    each wrapper's plugin and what the wrapper returned, and may refuse that by raising.
    """

    def __init__(self, accept: Callable[[Plugin, Any], None] = lambda *_: None) -> None:
        self._accept = accept
        self._left_out: set[str] = set()

    def call(self, caller: pluggy.HookCaller, **arguments: Any) -> None:
        """Call a hook of a `Manager` under this guard."""
        token = _guard.set(self)
        try:
            caller(**arguments)
        finally:
            _guard.reset(token)

    def attempt(self, plugin: Plugin, hook: str, step: Callable[[], Any]) -> Any:
        """What `step` returns, or None if its plugin fails now or has failed before."""
        try:
            return None if plugin.name in self._left_out else step()
        except Exception as error:
            self._left_out.add(plugin.name)
            warn(f"The plugin {plugin.name} failed in {hook} and is left out: {cause_of(error)}")

    def wrap(self, plugin: Plugin, each: Implementation, steps: Any) -> Generator[None, Any, Any]:
        """Run a wrapper's generator. If it fails, the call goes on as if it were not there."""

        def finish() -> Any:
            outcome = pluggy.Result.from_call(lambda: results)
            try:
                steps.send(outcome if each.options["hookwrapper"] else results)
            except StopIteration as end:
                changed = outcome.get_result() if each.options["hookwrapper"] else end.value
                self._accept(plugin, changed)
                return changed
            raise RuntimeError("A wrapper must yield exactly once.")

        self.attempt(plugin, each.hook, steps.__next__)
        results = yield
        changed = self.attempt(plugin, each.hook, finish)
        return results if changed is None else changed


def _registrable(plugin: Plugin, each: Implementation, is_guarded: bool) -> object:
    """An object that pluggy can register, whose only hook is this one implementation."""

    def plain(*values: Any, **named: Any) -> Any:
        call = functools.partial(each.function, *values, **named)
        return _current_guard().attempt(plugin, each.hook, call) if is_guarded else call()

    def wrapper(*values: Any, **named: Any) -> Generator[None, Any, Any]:
        steps = each.function(*values, **named)
        return (yield from _current_guard().wrap(plugin, each, steps) if is_guarded else steps)

    options = dict(each.options)
    if is_guarded:  # the guard turns an old-style wrapper into a new-style one
        options |= {"wrapper": each.is_wrapper, "hookwrapper": False}
    # pluggy reads the arguments that a function takes through `functools.wraps`.
    function = functools.wraps(each.function)(wrapper if each.is_wrapper else plain)
    return SimpleNamespace(**{each.hook: hookspecs.hookimpl(**options)(function)})


def _current_guard() -> Guard:
    # A closure that named the context variable itself could not be pickled with its registry.
    return _guard.get()
