"""Contract checks for parts, as `moea plugin check` runs them and for use with pytest.

In a plugin's tests::

    @pytest.mark.parametrize(("kind", "name"), parts_of("my_plugin"))
    def test_contract(kind, name):
        check_part(kind, name)
"""

from typing import Any

from moeacore._base.errors import ConfigError, suggest
from moeacore._contracts.finding import Finding
from moeacore._registry.factories import REQUIRED
from moeacore._registry.registry import Registry, checked_kind, index_of, registry_or_default
from moeacore.hookspecs import Check

__all__ = ["Check", "ContractError", "Finding", "check_part", "find_faults", "parts_of"]


class ContractError(AssertionError):
    """A part broke a promise."""


def find_faults(kind: str, part: Any, *, registry: Registry | None = None) -> list[Finding]:
    """Each promise that a spec, part or function breaks, with the first input that shows it."""
    kind, registry = checked_kind(kind), registry_or_default(registry)
    if not (checks := registry.entries("check", kind)):
        raise ConfigError(f"There are no checks for the kind {kind}.")
    if kind == "variable":
        built = _variable_kind(part, registry)
    else:
        built = registry.problem(part) if kind == "problem" else registry.part(kind, part)
    return [finding for check in checks for finding in check.factory(built)]


def check_part(kind: str, part: Any, *, registry: Registry | None = None) -> None:
    """Raise a ContractError that says which promises break, and on what input."""
    if findings := find_faults(kind, part, registry=registry):
        name = getattr(part, "__name__", part)
        raise ContractError(
            "\n".join([f"The {kind} {name} breaks its contract.", *map(str, findings)])
        )


def parts_of(plugin: str, *, registry: Registry | None = None) -> list[tuple[str, str]]:
    """(kind, spec) for all that a plugin or package offers that can be built without settings."""
    registry = registry_or_default(registry)
    found = [each for each in registry.plugins if each.is_called(plugin)]
    if not found:
        names = [each.name for each in registry.plugins]
        raise ConfigError(f"There is no plugin {plugin!r}. {suggest(plugin, names)}")
    for each in found:
        if each.error or each.disabled:
            state = f"failed to load: {each.error}" if each.error else "is disabled."
            raise ConfigError(f"The plugin {each.name} {state}")
    specs = [
        (kind, entry.full_name)
        for each in found
        for kind in each.provides
        if registry.entries("check", kind)
        for entry in index_of(registry).of_kind(kind)
        if entry.plugin is each
    ]
    return [(kind, spec) for kind, spec in specs if not _needs_settings(registry, kind, spec)]


def _variable_kind(given: Any, registry: Registry) -> Any:
    if not isinstance(given, str):
        return given
    entry = registry.entry("variable", given)
    if getattr(entry.factory, "type_name", None) != entry.name:
        raise ConfigError(f"The variable {entry.name} must be a Variable with that type_name.")
    return entry.factory


def _needs_settings(registry: Registry, kind: str, spec: str) -> bool:
    if kind == "variable":
        return False  # it brings its own examples
    try:
        settings = registry.settings(kind, spec)
    except ConfigError:
        return False  # a broken preset, which its check will report
    return any(setting.default is REQUIRED for setting in settings.values())
