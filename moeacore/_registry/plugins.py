"""Finds plugins and reads them one at a time, so that a broken one cannot stop the others."""

import functools
import importlib.util
import inspect
import os
import re
from collections.abc import Callable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import attrs
import pluggy

from moeacore import hookspecs
from moeacore._base.errors import ConfigError, brief, cause_of
from moeacore._base.spec import name_key
from moeacore._registry.factories import Preset
from moeacore._registry.hooks import EVENTS, HOOKS, checked_factories, checked_hooks, is_wrapper


@attrs.frozen
class Plugin:
    """What is known of a plugin. One that is disabled or has an `error` provides nothing.

    `provides` holds its names by kind, `listeners` its event hooks, and `performs` its first-result
    hooks.
    """

    name: str
    package: str = ""
    version: str = ""
    provides: Mapping[str, Mapping[str, Callable[..., Any]]] = attrs.Factory(dict)
    listeners: Mapping[str, Any] = attrs.Factory(dict)
    error: str | None = None
    disabled: bool = False
    performs: Mapping[str, Any] = attrs.Factory(dict)
    needs: tuple[str, ...] = ()
    """The plugins or packages whose parts it uses by name, from its module's `MOEA_NEEDS`."""
    _hooks: Mapping[str, pluggy.HookCaller] = attrs.field(factory=dict, repr=False)

    def is_called(self, name: str) -> bool:
        """Whether this is its name or its package's, however it is spelt."""
        return name_key(name) in (name_key(self.name), name_key(self.package))


BUNDLED = Plugin("moeacore", package="moeacore")
"""Stands for the plugins that ship with the core, whose parts the core's own defaults mean."""


@attrs.frozen
class Entry:
    """A registered name, with the factory that builds its part and the plugin that offers it."""

    name: str
    factory: Callable[..., Any]
    plugin: Plugin

    @property
    def full_name(self) -> str:
        """`plugin.name`, which picks it where two plugins claim the name."""
        return f"{self.plugin.name.replace('-', '_')}.{self.name}"

    @property
    def doc(self) -> str:
        """Its description: a preset's summary, or the factory's docstring."""
        if isinstance(self.factory, Preset):
            return self.factory.summary
        return inspect.cleandoc(self.factory.__doc__ or "")

    @property
    def spellings(self) -> tuple[str, ...]:
        """Its name and its aliases."""
        return self.name, *self._declared("aliases", ())

    @property
    def listed_under(self) -> str:
        """The heading that it asks for in lists, or nothing."""
        heading = self._declared("listed_under", "")
        return heading.strip() if isinstance(heading, str) else ""

    def _declared(self, name: str, default: Any) -> Any:
        # A subclass is another part, so it does not inherit what its parent declares.
        if isinstance(self.factory, type):
            return vars(self.factory).get(name, default)
        return getattr(self.factory, name, default)


class Installed:
    """The entry point of an installed plugin, which is imported when it is first asked for."""

    def __init__(self, unread: Plugin, entry: metadata.EntryPoint) -> None:
        self._unread, self._entry = unread, entry
        self.is_bundled = unread.package == BUNDLED.package

    @functools.cached_property
    def plugin(self) -> Plugin:
        if self._unread.disabled:
            return self._unread
        try:
            return read_plugin(self._unread, self._entry.load())
        except (Exception, SystemExit) as error:
            cause = str(error) if isinstance(error, ConfigError) else cause_of(error)
            return attrs.evolve(self._unread, error=cause)

    def may_hold(self, text: str) -> bool:
        """Whether its first file has this text. Reading is far quicker than importing."""
        return self._source is None or text in self._source

    @functools.cached_property
    def _source(self) -> str | None:
        try:
            origin = getattr(importlib.util.find_spec(self._entry.module), "origin", "")
            # Some plugins are named like a hook, so naming one as a need must not count.
            return re.sub(r"MOEA_NEEDS = \[[^]]*]", "", Path(origin).read_text("utf-8"))
        except (OSError, ValueError, TypeError):
            return None


@functools.cache
def installed() -> tuple[Installed, ...]:
    """The entry points of all installed plugins, in the order of their names."""
    disabled = os.environ.get("MOEA_DISABLE_PLUGINS", "").replace(",", " ").split()
    found, packages = [], {None: ("", "")}
    for entry in sorted(metadata.entry_points(group="moeacore"), key=lambda entry: entry.name):
        dist: Any = entry.dist
        if dist not in packages:
            facts = dist.metadata  # parsed anew on each access, so read it once
            packages[dist] = facts["Name"], facts["Version"]
        plugin = Plugin(entry.name, *packages[dist])
        is_disabled = any(plugin.is_called(name) for name in disabled)
        found.append(Installed(attrs.evolve(plugin, disabled=is_disabled), entry))
    return tuple(found)


def read_plugin(plugin: Plugin, module: object) -> Plugin:
    """Check the hooks of `module` against their specs and collect what they register."""
    needed = getattr(module, "MOEA_HOOK_API", 1)
    if needed > hookspecs.HOOK_API:
        raise ConfigError(
            f"It needs hook API {needed}, but this moeacore has {hookspecs.HOOK_API}. "
            "Upgrade moeacore."
        )
    needs = getattr(module, "MOEA_NEEDS", ())
    if not isinstance(needs, list | tuple) or not all(isinstance(name, str) for name in needs):
        raise ConfigError(f"MOEA_NEEDS must be a list of plugins' names, not {brief(needs)}.")
    hooks = checked_hooks(module, plugin.name, needed)
    return attrs.evolve(
        plugin,
        provides={kind: _offers(hooks[name]) for kind, name in HOOKS.items() if name in hooks},
        listeners={name: hooks[name] for name in EVENTS if name in hooks},
        performs={n: h for n, h in hooks.items() if h.spec and h.spec.opts["firstresult"]},
        needs=tuple(needs),
        hooks=hooks,
    )


def _offers(hook: pluggy.HookCaller) -> dict[str, Any]:
    """The names that one plugin registers through a hook. Its functions run only here, once."""
    factories: dict[str, Any] = {}
    for impl in reversed(hook.get_hookimpls()):
        if not is_wrapper(impl) and (returned := impl.function()) is not None:
            factories |= checked_factories(hook.name, returned)
    return factories


def unmet_needs(plugins: Sequence[Plugin]) -> list[str]:
    """A sentence for each absent plugin that others need, which names their algorithms."""
    sentences = []
    for name in sorted({name for plugin in plugins for name in plugin.needs}):
        found = [plugin for plugin in plugins if plugin.is_called(name)]
        if all(plugin.error or plugin.disabled for plugin in found):
            state = "not installed" if not found else "broken" if found[0].error else "disabled"
            users = [p.provides.get("algorithm") or [p.name] for p in plugins if name in p.needs]
            names = ", ".join(sorted(user for group in users for user in group))
            sentences.append(f"The plugin {name} is {state}, but is needed by {names}.")
    return sentences
