"""The hooks by their use, and the checks of a plugin's functions against them."""

from collections.abc import Callable, Mapping
from typing import Any

import pluggy

from moeacore import hookspecs
from moeacore._base.errors import ConfigError, brief, suggest
from moeacore._registry import api1

BUILT_KINDS = {
    "problem": "moea_problems",
    "algorithm": "moea_algorithms",
    "encoding": "moea_encodings",
    "fitness": "moea_fitnesses",
    "selection": "moea_selections",
    "variation": "moea_variations",
    "truncation": "moea_truncations",
    "surrogate": "moea_surrogates",
    "metric": "moea_metrics",
    "evaluator": "moea_evaluators",
}
"""The kinds that a spec builds, with their hooks."""
HOOKS = BUILT_KINDS | {
    "variable": "moea_variables",
    "command": "moea_commands",
    "picking_rule": "moea_picking_rules",
    "figure": "moea_figures",
    "section": "moea_sections",
    "check": "moea_checks",
    "service": "moea_services",
}
"""Every kind of registered name, with its registering hook."""
EVENTS = (
    "moea_run_started",
    "moea_evaluations_finished",
    "moea_generation_ended",
    "moea_run_ended",
)
_SPECS = [name for name in vars(hookspecs) if name.startswith("moea_")]


def is_wrapper(impl: pluggy.HookImpl) -> bool:
    """Whether a plugin's function is a wrapper, of the new style or the old."""
    return impl.wrapper or impl.hookwrapper


def new_manager() -> pluggy.PluginManager:
    """A pluggy manager that knows moeacore's hooks and has no plugins yet."""
    manager = pluggy.PluginManager("moeacore")
    manager.add_hookspecs(hookspecs)
    # A later argument has a default for older callers. This lets a plugin take it without one.
    for hook in vars(manager.hook).values():
        hook.spec.argnames += hook.spec.kwargnames
    return manager


def checked_hooks(module: object, plugin: str, api: int) -> dict[str, pluggy.HookCaller]:
    """The hooks that a module implements, tried in a spare manager that a fault cannot spoil."""
    manager = new_manager()
    manager.register(module, plugin)
    hooks = {hook.name: hook for hook in manager.get_hookcallers(module) or []}
    for name, hook in hooks.items():
        if name not in _SPECS and not all(impl.optionalhook for impl in hook.get_hookimpls()):
            raise ConfigError(f"There is no hook {name!r}. {suggest(name, _SPECS)}")
    for name in _SPECS:
        is_defined = callable(getattr(module, name, None)) and api1.is_hook_in(api, name)
        if is_defined and name not in hooks and not manager.parse_hookimpl_opts(module, name):
            raise ConfigError(f"The hook {name} lacks its @moeacore.hookimpl decorator.")
    return hooks


def checked_factories(hook: str, returned: object) -> Mapping[str, Callable[..., Any]]:
    """What a registering hook returned, if that is a valid `{name: factory}`."""
    if not isinstance(returned, Mapping):
        raise ConfigError(f"{hook} must return {{name: factory}}, not {brief(returned)}.")
    for name, factory in returned.items():
        if not isinstance(name, str) or not (
            hook == HOOKS["section"] or name.replace("-", "_").isidentifier()
        ):
            raise ConfigError(
                f"{brief(name)} cannot be a name: use letters, digits and underscores."
            )
        if not callable(factory) and not hasattr(factory, "search"):
            raise ConfigError(
                f"The factory of {name!r} is {brief(factory)}, which is not callable."
            )
    return returned
