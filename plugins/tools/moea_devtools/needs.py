"""Holds a plugin's `MOEA_NEEDS` against what is installed and what its parts' defaults use."""

from collections.abc import Iterator
from typing import Any

import moeacore as mc
from moeacore import catalogue, testing
from moeacore.parts import Part


def faults_of_needs(name: str, registry: mc.Registry) -> Iterator[str]:
    """What is wrong with the needs that a plugin, or the plugins of a package, declare."""
    working = [each for each in registry.plugins if not (each.error or each.disabled)]
    for plugin in working:
        if not (plugin.is_called(name) and plugin.needs):
            continue
        for needed in plugin.needs:
            if not any(each.is_called(needed) for each in working):
                yield f"{plugin.name} needs {needed}, which is not installed, disabled or broken."
        for other, part in _undeclared(plugin, registry).items():
            yield f"{plugin.name} uses the {part} of {other}, which its MOEA_NEEDS lacks."


def _undeclared(plugin: Any, registry: mc.Registry) -> dict[str, str]:
    """The plugins that it uses without saying so, each with one of the parts that it uses."""
    found: dict[str, str] = {}
    for kind, spec in testing.parts_of(plugin.name, registry=registry):
        for kind_used, name in _names_used(kind, spec, registry):
            owners = [entry.plugin for entry in registry.entries(kind_used, name)]
            known = (plugin.name, *plugin.needs)
            if owners and not any(owner.is_called(each) for owner in owners for each in known):
                found.setdefault(owners[0].name, f"{kind_used} {name}")
    return found


def _names_used(kind: str, spec: str, registry: mc.Registry) -> Iterator[tuple[str, str]]:
    """The kind and name of a preset's base, and of the parts in its slots at any depth."""
    if base := getattr(registry.entry(kind, spec).factory, "base", None):
        yield kind, str(base)
    try:
        waiting = [registry.part(kind, spec)]
    except mc.MoeaError:
        return  # its contract check says why it cannot be built
    while waiting:
        if isinstance(part := waiting.pop(), Part):
            inner = part.slots().values()
            yield from ((each.kind, catalogue.spec_of(each).name) for each in inner)
            waiting += inner
