"""Fills a registry's pluggy manager, and keeps a plugin that raises from stopping the others.

A plugin is registered one function at a time, when that function's hook is first called. So a
bundled plugin is imported only if it is needed, and its place in a call does not depend on when
that happened.
"""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable, Generator
from contextvars import ContextVar
from types import SimpleNamespace
from typing import Any, ClassVar

from pluggy import HookCaller, HookImpl, PluginManager, Result

from moeacore._base.errors import cause_of, warn
from moeacore._registry.hooks import is_wrapper
from moeacore.hookspecs import hookimpl

_registering = threading.Lock()


def filled(manager: PluginManager, hook: str, functions: list[Callable[..., Any]]) -> HookCaller:
    """pluggy's caller of a hook, with these marked functions registered unless it has some."""
    caller = getattr(manager.hook, hook)
    with _registering:
        if not caller.get_hookimpls():
            # pluggy refuses equal plugins, so `place` tells a function that was loaded twice apart.
            for place, function in enumerate(functions):
                manager.register(SimpleNamespace(place=place, **{hook: function}), f"{hook}{place}")
    return caller


def guarded(hook: str, impl: HookImpl) -> Callable[..., Any]:
    """A function to register in place of `impl`, which runs it under the calling `Guard`."""

    def plain(*values: Any, **named: Any) -> Any:
        return Guard.calling.get().attempt(hook, impl, lambda: impl.function(*values, **named))

    def wrapper(*values: Any, **named: Any) -> Generator[None, Any, Any]:
        return (yield from Guard.calling.get().wrap(hook, impl, impl.function(*values, **named)))

    mark = hookimpl(wrapper=is_wrapper(impl), tryfirst=impl.tryfirst, trylast=impl.trylast)
    # pluggy reads the arguments that a function takes through `functools.wraps`.
    return mark(functools.wraps(impl.function)(wrapper if is_wrapper(impl) else plain))


class Guard:
    """Calls event and registering hooks so that a plugin that raises does not stop the others.

    That plugin is warned about once, and is left out of this guard's later calls. `accept` is given
    each wrapper and what it returned, and may refuse that by raising.
    """

    calling: ClassVar[ContextVar[Guard]] = ContextVar("guard")

    def __init__(self, accept: Callable[[HookImpl, Any], None] = lambda *_: None) -> None:
        self._accept = accept
        self._left_out: set[str] = set()

    def call(self, caller: Callable[..., Any], **arguments: Any) -> None:
        """Call a hook whose functions are `guarded`."""
        token = self.calling.set(self)
        try:
            caller(**arguments)
        finally:
            self.calling.reset(token)

    def attempt(self, hook: str, impl: HookImpl, step: Callable[[], Any]) -> Any:
        """What `step` returns, or None if the plugin of `impl` fails now or has failed before."""
        try:
            return None if impl.plugin_name in self._left_out else step()
        except Exception as error:
            self._left_out.add(name := impl.plugin_name)
            warn(f"The plugin {name} failed in {hook} and is left out: {cause_of(error)}")

    def wrap(self, hook: str, impl: HookImpl, steps: Any) -> Generator[None, Any, Any]:
        """Run a wrapper of either style. If it fails, the call goes on as if it were not there."""

        def finish() -> Any:
            outcome = Result.from_call(lambda: results)
            try:
                steps.send(outcome if impl.hookwrapper else results)
            except StopIteration as end:
                changed = outcome.get_result() if impl.hookwrapper else end.value
                self._accept(impl, changed)
                return changed
            raise RuntimeError("A wrapper must yield exactly once.")

        self.attempt(hook, impl, steps.__next__)
        results = yield
        changed = self.attempt(hook, impl, finish)
        return results if changed is None else changed
