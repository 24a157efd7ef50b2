"""The registry, which turns the names in specs into parts and calls the plugins' hooks."""

import contextlib
import functools
import inspect
import os
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from moeacore._base.errors import ConfigError, brief, suggest
from moeacore._base.user_code import load_file, running_user_code
from moeacore._engine.algorithm import Algorithm
from moeacore._engine.part import Part
from moeacore._engine.settings import fill_slots_with
from moeacore._problem.problem import Problem
from moeacore._registry.building import accepted_settings, build
from moeacore._registry.factories import Setting, settings_of
from moeacore._registry.hooks import EVENTS, HOOKS, checked_factories
from moeacore._registry.index import Index
from moeacore._registry.plugins import BUNDLED, Entry, Plugin, read_plugin
from moeacore._registry.sources import find_problem

P = ParamSpec("P")
T = TypeVar("T")


class Registry:
    """The installed plugins, plus whatever is added to this one registry alone."""

    def __init__(self) -> None:
        self._index = Index()

    @property
    def plugins(self) -> tuple[Plugin, ...]:
        """Every plugin that was found, with those that are broken or disabled."""
        return self._index.plugins

    def add(self, kind: str, name: str, factory: Callable[..., Any]) -> None:
        """Register a class, function or preset. Adding a name again replaces the earlier one."""
        kind = checked_kind(kind)
        checked_factories(HOOKS[kind], {name: factory})
        self._index.add(kind, name, factory)

    def load(self, plugin: str | os.PathLike[str] | object) -> None:
        """Add a plugin that is not installed: a Python file, or a module or object with hooks."""
        with using(self):
            if isinstance(plugin, str | os.PathLike):
                name, plugin = Path(plugin).stem, load_file(Path(plugin))
            else:
                name = getattr(plugin, "__name__", type(plugin).__name__)
            with running_user_code(f"Loading the plugin {name}"):
                loaded = read_plugin(Plugin(name), plugin)
        if not loaded._hooks:
            raise ConfigError(f"The plugin {name} has no function marked with @moeacore.hookimpl.")
        self._index.include(loaded)

    def names(self, kind: str) -> list[str]:
        """The registered names of one kind, without their aliases."""
        return sorted({entry.name for entry in self._index.of_kind(checked_kind(kind))})

    def entries(self, kind: str, name: str) -> list[Entry]:
        """All that a name may mean: nothing if it is unknown, and several things in a clash."""
        return self._index.claims(checked_kind(kind), name)

    def entry(self, kind: str, name: str) -> Entry:
        """The one thing that a name means."""
        return self._index.find(checked_kind(kind), name)

    def settings(self, kind: str, name: str | Part) -> dict[str, Setting]:
        """The settings that a registered name accepts, or the class of a part."""
        if isinstance(name, Part):
            return settings_of(kind, type(name))[0]
        return accepted_settings(self._index, checked_kind(kind), self.entry(kind, name))[1]

    def part(self, kind: str, spec: Any, /, **settings: Any) -> Any:
        """A configured part from a spec, or from an object or function that is not registered."""
        with using(self):
            return build(self._index, checked_kind(kind), spec, settings)

    def algorithm(self, spec: Any, /, **slots: Any) -> Algorithm:
        """A configured algorithm. A slot takes a spec, a part or a plain function."""
        return self.part("algorithm", spec, **slots)

    def problem(self, spec: Any, /, **settings: Any) -> Problem:
        """The problem named by a spec, `file.py:name`, `module:name` or a TOML file."""
        with using(self):
            return find_problem(spec, self._index, settings)

    def service(self, name: str) -> Callable[..., Any]:
        """A function that a plugin offers through `moea_services`."""
        return self.entry("service", name).factory

    def hook(self, spec: Callable[P, T | None]) -> Callable[P, T]:
        """A first-result hook of `moeacore.hookspecs` as a function that gives the answer."""
        name, index = spec.__name__, self._index
        is_first_result = name not in (*HOOKS.values(), *EVENTS)
        if not (is_first_result and index.implements(name)) and not index.service_for(name):
            raise ConfigError(f"No plugin implements {name}.{index.absent()}")

        def call(*values: P.args, **more: P.kwargs) -> T:
            given = inspect.signature(spec).bind(*values, **more)
            given.apply_defaults()
            answer = index.first_result(name, given.arguments)
            if answer is None and not index.service_for(name):
                raise ConfigError(f"Every plugin declined {name}.{index.absent()}")
            return answer

        return call


_finding: ContextVar[Registry | None] = ContextVar("finding", default=None)


@contextlib.contextmanager
def using(registry: Registry) -> Iterator[None]:
    """Within it, a part that is constructed directly finds names in this registry."""
    token = _finding.set(registry)
    try:
        yield
    finally:
        _finding.reset(token)


def current_registry() -> Registry:
    """While a problem or part is built, the registry that was asked for it; else the installed."""
    return _finding.get() or Registry()


def index_of(registry: Registry) -> Index:
    """The plugins behind a registry, for the core's own use."""
    return registry._index


def checked_kind(kind: str) -> str:
    """The kind that is meant, which may be written in the plural."""
    for known, hook in HOOKS.items():
        if str(kind).lower() in (known, hook.removeprefix("moea_")):
            return known
    raise ConfigError(f"Unknown kind {brief(kind)}. {suggest(kind, HOOKS)}")


@functools.cache
def default_registry() -> Registry:
    """The installed plugins alone. It is private, so that nothing can be added to it."""
    return Registry()


def _in_use(make: Callable[[Registry], T]) -> T:
    """What `make` builds with the registry that is in use, or else with the installed plugins."""
    registry = _finding.get() or default_registry()
    try:
        return make(registry)
    except ConfigError:
        # A name that the registry has added a second time still means the installed one here.
        if registry is not default_registry():
            with contextlib.suppress(ConfigError):
                return make(default_registry())
        raise


def _slot_part(kind: str, value: Any, is_default: bool) -> Any:
    near = BUNDLED if is_default else None
    return _in_use(lambda registry: build(registry._index, kind, value, {}, near))


fill_slots_with(_slot_part)


def registry_or_default(registry: Registry | None) -> Registry:
    """The registry that a caller gave, or for None that of the installed plugins."""
    if registry is not None and not isinstance(registry, Registry):
        raise ConfigError(f"registry must be a Registry, not {brief(registry)}.")
    return registry or default_registry()


def names(kind: str) -> list[str]:
    """The installed names of one kind, such as "algorithm" or "truncation"."""
    return default_registry().names(kind)


def part(kind: str, spec: Any, /, **settings: Any) -> Any:
    """A configured part of any kind from a spec, or from an object or function."""
    return _in_use(lambda registry: registry.part(kind, spec, **settings))


def algorithm(spec: Any, /, **slots: Any) -> Algorithm:
    """A configured algorithm. A slot takes a spec, a part or a plain function."""
    return _in_use(lambda registry: registry.algorithm(spec, **slots))


def problem(spec: Any, /, **settings: Any) -> Problem:
    """The problem named by a spec, `file.py:name`, `module:name` or a TOML file."""
    return _in_use(lambda registry: registry.problem(spec, **settings))
