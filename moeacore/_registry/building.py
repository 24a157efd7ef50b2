"""Builds a part from a spec: finds its factory, checks its settings and fills its slots."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import attrs

from moeacore._base import limits
from moeacore._base.errors import ConfigError, MoeaError, brief, cause_of, suggest
from moeacore._base.spec import Spec, name_key, parse, value_text
from moeacore._engine.part import Part, stamped
from moeacore._problem.problem import Origin, Problem, found_as
from moeacore._registry.adapters import as_part
from moeacore._registry.factories import REQUIRED, Preset, Setting, is_ready_made, settings_of
from moeacore._registry.index import Index
from moeacore._registry.plugins import Entry, Plugin


def build(
    index: Index,
    kind: str,
    given: Any,
    settings: Mapping[str, Any],
    near: Plugin | None = None,
    depth: int = 0,
) -> Any:
    """The part for a spec, class, object or function. A default names the plugin it is `near`."""
    if depth > 2 * limits.SPEC_DEPTH:
        raise ConfigError(f"The defaults of {given} lead back to itself.")
    if isinstance(given, str):
        given = parse(given)
    if isinstance(given, type) and issubclass(given, Part):
        given = given()
    if not isinstance(given, Spec):
        return _changed(index, as_part(kind, given), settings)
    entry = index.find(kind, given.name, near=near)
    is_ambiguous = near is None and len(index.claims(kind, entry.name)) > 1
    name = entry.full_name if is_ambiguous else entry.name
    try:
        made, changes = _from_entry(index, kind, entry, given, settings, depth)
    except MoeaError as error:
        raise ConfigError(f"{name}: {error}") from error.__cause__
    except Exception as error:
        raise ConfigError(f"{name} could not be built: {cause_of(error)}") from error
    return _stamped(kind, made, Spec(name, (), changes))


def accepted_settings(
    index: Index, kind: str, entry: Entry
) -> tuple[Callable[..., Any], dict[str, Setting], bool]:
    """The factory behind any presets, its settings, and whether it takes others too."""
    presets: list[Preset] = []
    while isinstance(entry.factory, Preset):
        if entry.factory in presets:
            raise ConfigError(f"the preset {entry.name} is based on itself.")
        presets.append(entry.factory)
        entry = index.find(kind, entry.factory.base, near=entry.plugin)
    accepted, is_open = settings_of(kind, entry.factory)
    for preset in reversed(presets):
        for name, default in _by_name(preset.defaults, accepted, is_open).items():
            setting = accepted.get(name, Setting(name, default))
            accepted[name] = attrs.evolve(setting, default=default)
    return entry.factory, accepted, is_open


def _from_entry(
    index: Index, kind: str, entry: Entry, spec: Spec, more: Mapping[str, Any], depth: int
) -> tuple[Any, dict[str, Any]]:
    """What the factory made, and the settings that differ from its defaults."""
    factory, accepted, is_open = accepted_settings(index, kind, entry)
    positional = [name for name, setting in accepted.items() if setting.positional]
    if len(spec.arguments) > len(positional):
        example = f", as in {entry.name}({next(iter(accepted))}=...)" if accepted else ""
        raise ConfigError(f"settings must be given by name{example}.")
    given = dict(zip(positional, spec.arguments, strict=False))
    given |= _by_name(spec.settings, accepted, is_open) | _by_name(more, accepted, is_open)
    arguments, changes = {}, {}
    for name in accepted | given:
        setting = accepted.get(name, Setting(name, None))
        default = setting.default
        if setting.kind and default is not None and default is not REQUIRED:
            default = build(index, setting.kind, default, {}, entry.plugin, depth + 1)
        if name in given:
            arguments[name] = value = _resolved(index, setting, given[name], depth)
            if default is REQUIRED or not _same(value, default):
                changes[name] = value
        elif default is REQUIRED:
            raise ConfigError(f"the setting {name!r} must be given.")
        elif setting.kind or isinstance(entry.factory, Preset):
            arguments[name] = default
    if not is_ready_made(kind, factory):
        return factory(**arguments), changes
    return functools.partial(factory, **arguments) if arguments else factory, changes


def _same(value: Any, default: Any) -> bool:
    return value == default if isinstance(value, Part) else value_text(value) == value_text(default)


def _by_name(
    given: Mapping[str, Any], accepted: Mapping[str, Setting], is_open: bool
) -> dict[str, Any]:
    spellings = {name_key(name): name for name in accepted}
    for name in given:
        if name_key(name) not in spellings and not is_open:
            raise ConfigError(f"there is no setting {brief(name)}. {suggest(name, accepted)}")
    return {spellings.get(name_key(name), name): value for name, value in given.items()}


def _resolved(index: Index, setting: Setting, value: Any, depth: int) -> Any:
    if setting.kind and value is not None:
        return build(index, setting.kind, value, {}, depth=depth + 1)
    value = _words_as_text(value)
    setting.check(value)
    return value


def _words_as_text(value: Any) -> Any:
    """Outside a slot, a bare word in a spec is simply text."""
    if isinstance(value, tuple):
        return tuple(map(_words_as_text, value))
    return str(value) if isinstance(value, Spec) else value


def _changed(index: Index, part: Part, settings: Mapping[str, Any]) -> Part:
    if not settings:
        return part
    accepted, _ = settings_of(part.kind, type(part))
    try:
        given = _by_name(settings, accepted, is_open=False)
        return part.replace(
            **{name: _resolved(index, accepted[name], value, 0) for name, value in given.items()}
        )
    except ConfigError as error:
        raise ConfigError(f"{part}: {error}") from None


def _stamped(kind: str, made: Any, spec: Spec) -> Any:
    """A copy of what a factory made that prints as `spec`."""
    if kind != "problem":
        return stamped(as_part(kind, made), spec)
    if not isinstance(made, Problem):
        raise ConfigError(f"The problem factory {spec.name} returned {brief(made)}, not a Problem.")
    return found_as(made, str(spec), Origin(str(spec), is_registered=True))
