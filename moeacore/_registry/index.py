"""Looks up names and hooks among the plugins, and imports a bundled one only when it is needed."""

import functools
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from typing import Any

from pluggy import HookCaller, HookImpl, PluginManager

from moeacore._base.errors import ConfigError, brief, listed, suggest
from moeacore._base.spec import name_key
from moeacore._registry import api1
from moeacore._registry.hooks import BUILT_KINDS, HOOKS, checked_factories, is_wrapper, new_manager
from moeacore._registry.manager import Guard, filled, guarded
from moeacore._registry.plugins import BUNDLED, Entry, Plugin, installed, unmet_needs


class Index:
    """The plugins of one registry: which of them offers a name, and which implement a hook."""

    def __init__(self) -> None:
        self._others = [each.plugin for each in installed() if not each.is_bundled]
        self._loaded: list[Plugin] = []
        self._added: dict[tuple[str, str], Plugin] = {}
        self._manager: PluginManager | None = None
        self._found: dict[tuple[str, str | None], list[Entry]] = {}

    @property
    def plugins(self) -> tuple[Plugin, ...]:
        return *(each.plugin for each in installed()), *self._loaded, *self._added.values()

    def include(self, plugin: Plugin) -> None:
        """Take in a plugin that is not installed. It may change the order of any hook's call."""
        self._loaded.append(plugin)
        self._manager, self._found = None, {}

    def add(self, kind: str, name: str, factory: Any) -> None:
        """Register one name without a hook, in place of any that was added under it before."""
        self._added[kind, name] = Plugin("local", provides={kind: {name: factory}})
        self._found = {}

    def with_hook(self, hook: str) -> list[Plugin]:
        """The plugins that may implement a hook in load order: bundled, installed, then loaded."""
        return [*_bundled_with(hook), *self._others, *self._loaded]

    def implementations(self, hook: str) -> list[HookImpl]:
        """The plugins' functions for a hook, in load order."""
        return _implementations(self.with_hook(hook), hook)

    def implements(self, hook: str) -> bool:
        """Whether any plugin can answer a hook, which a wrapper alone cannot."""
        return not all(map(is_wrapper, self.implementations(hook)))

    def caller(self, hook: str, functions: list[Callable[..., Any]]) -> HookCaller:
        """The hook of this registry's one pluggy manager, which gets `functions` on first use."""
        self._manager = self._manager or new_manager()
        return filled(self._manager, hook, functions)

    def first_result(self, hook: str, arguments: Mapping[str, Any]) -> Any:
        """Call a first-result hook. A service for hook API 1 is asked after all the plugins."""
        functions = [impl.function for impl in self.implementations(hook)]
        if hook in api1.SERVICES:
            functions.append(api1.as_hook(hook, self.service_for))
        return self.caller(hook, functions)(**arguments)

    def service_for(self, hook: str) -> Any:
        """The service that a plugin for hook API 1 offers in place of a hook, or None."""
        name, _ = api1.SERVICES.get(hook, ("", ()))
        return self.find("service", name).factory if name and self.claims("service", name) else None

    def of_kind(self, kind: str, name: str | None = None) -> list[Entry]:
        """The entries of one kind. Given a `name`, it may leave out those that have another."""
        if (kind, name) in self._found:
            return self._found[kind, name]
        # No bundled plugin wraps a registering hook, so without a wrapper here they can wait.
        hook, outside = HOOKS[kind], [*self._others, *self._loaded]
        if any(map(is_wrapper, _implementations(outside, hook))):
            if name is not None:
                return self.of_kind(kind)
            entries = self._wrap(kind)
        elif name is None:
            entries = _entries_of(self.with_hook(hook), kind)
        else:
            entries = [*_bundled_claims(kind, name), *_entries_of(outside, kind)]
        entries += _entries_of(self._added.values(), kind)
        entries.sort(key=lambda entry: _lateness(entry.plugin, hook))
        return self._found.setdefault((kind, name), entries)

    def _wrap(self, kind: str) -> list[Entry]:
        """Call a registering hook with its wrappers, and keep the entries that they leave."""
        hook = HOOKS[kind]
        plugins = self.with_hook(hook)
        wrappers = {w: p for p in plugins for w in _implementations([p], hook) if is_wrapper(w)}
        plugins.sort(key=lambda plugin: _lateness(plugin, hook))
        entries = _entries_of(plugins, kind)

        def accept(wrapper: HookImpl, returned: Any) -> None:
            if not isinstance(returned, list):
                raise ConfigError(f"Its wrapper must return a list, not {brief(returned)}.")
            items = [item for each in returned for item in checked_factories(hook, each).items()]
            # A name stays with its plugin if the factory is replaced. A new name is the wrapper's.
            by_name = {entry.name: entry.plugin for entry in entries}
            same = {(entry.name, id(entry.factory)): entry.plugin for entry in entries}
            entries[:] = [
                Entry(n, f, same.get((n, id(f))) or by_name.get(n, wrappers[wrapper]))
                for n, f in items
            ]

        # The plain functions have run already. Wrappers get copies, which they are free to change.
        offers = [functools.partial(copy, p.provides[kind]) for p in plugins if kind in p.provides]
        caller = self.caller(hook, [guarded(hook, wrapper) for wrapper in wrappers])
        Guard(accept).call(lambda: caller.call_extra(offers[::-1], {}))
        return entries

    def claims(self, kind: str, name: str) -> list[Entry]:
        """The entries that a name, an alias or `plugin.name` may mean."""
        package, _, short = ("", "", name) if kind == "section" else name.rpartition(".")
        claims = [entry for entry in self.of_kind(kind, short) if _answers_to(entry, short)]
        claims = [entry for entry in claims if not package or entry.plugin.is_called(package)]
        # A real name outranks another part's alias.
        return [entry for entry in claims if name_key(entry.name) == name_key(short)] or claims

    def find(self, kind: str, name: str, *, near: Plugin | None = None) -> Entry:
        """The one entry that a name means. A default of the plugin `near` prefers its own."""
        claims = self.claims(kind, name)
        if len(claims) > 1 and near is not None:
            for close in (
                [entry for entry in claims if entry.plugin is near],
                [entry for entry in claims if entry.plugin.package == near.package],
                [entry for entry in claims if entry.plugin.package == BUNDLED.package],
            ):
                if len(close) == 1:
                    return close[0]
        if len(claims) > 1:
            owners = " and ".join(
                e.plugin.name + (f" (package {e.plugin.package})" if e.plugin.package else "")
                for e in claims
            )
            choices = " or ".join(entry.full_name for entry in claims)
            raise ConfigError(f"The {kind} {name!r} is provided by {owners}. Write {choices}.")
        if not claims:
            raise ConfigError(self._unknown(kind, name))
        return claims[0]

    def adopt(self, kind: str, foreign: object) -> Any:
        """Another library's object as converted by a factory's `adopt`, or None."""
        for entry in self.of_kind(kind):
            adopt = getattr(entry.factory, "adopt", None)
            if adopt is not None and (adopted := adopt(foreign)) is not None:
                return adopted
        return None

    def absent(self) -> str:
        """Sentences on the plugins that could have offered what is missing."""
        plugins = self.plugins
        notes = [f"The plugin {p.name} failed to load: {p.error}" for p in plugins if p.error]
        if disabled := [plugin.name for plugin in plugins if plugin.disabled]:
            notes.append(f"Disabled plugins: {listed(disabled)}.")
        return "".join(f" ({note})" for note in notes + unmet_needs(plugins))

    def _unknown(self, kind: str, name: str) -> str:
        message = f"Unknown {kind} {brief(name)}."
        if others := [other for other in BUILT_KINDS if self.claims(other, name)]:
            message += f" That name is of the kind {listed(others)}."
        known = sorted({entry.name for entry in self.of_kind(kind)})
        return f"{message} {suggest(name.rpartition('.')[2], known)}{self.absent()}"


def _implementations(plugins: Iterable[Plugin], hook: str) -> list[HookImpl]:
    return [impl for p in plugins if hook in p._hooks for impl in p._hooks[hook].get_hookimpls()]


def _lateness(plugin: Plugin, hook: str) -> int:
    """Sorts the names of a `tryfirst` registering hook first, and of a `trylast` one last."""
    plain = [impl for impl in _implementations([plugin], hook) if not is_wrapper(impl)]
    return sum(impl.trylast - impl.tryfirst for impl in plain)


def _entries_of(plugins: Iterable[Plugin], kind: str) -> list[Entry]:
    return [Entry(*item, p) for p in plugins for item in p.provides.get(kind, {}).items()]


def _answers_to(entry: Entry, name: str) -> bool:
    return name_key(name) in map(name_key, entry.spellings)


@functools.cache
def _bundled_with(hook: str) -> tuple[Plugin, ...]:
    return tuple(each.plugin for each in installed() if each.is_bundled and each.may_hold(hook))


@functools.lru_cache(maxsize=4096)
def _bundled_claims(kind: str, name: str) -> tuple[Entry, ...]:
    """No two bundled plugins share a name, so the search ends at the first, likeliest first."""
    candidates = [each for each in installed() if each.is_bundled and each.may_hold(HOOKS[kind])]
    for each in sorted(candidates, key=lambda each: not each.may_hold(f'"{name}":')):
        if claims := tuple(e for e in _entries_of([each.plugin], kind) if _answers_to(e, name)):
            return claims
    return ()
