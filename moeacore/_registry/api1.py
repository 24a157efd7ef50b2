"""Keeps plugins working that were written for hook API 1, which had no first-result hooks.

Such a plugin replaced a report or a picker by offering a service of a known name, and it may use
the name of a later hook for a plain function of its own.
"""

import functools
from collections.abc import Callable
from typing import Any

from moeacore import hookspecs
from moeacore._base.errors import ConfigError

_HOOKS_OF_API_1 = (
    "problems algorithms encodings fitnesses selections variations truncations metrics evaluators "
    "commands services run_started generation_ended run_ended"
)
_API_OF_HOOK = {f"moea_{name}": 1 for name in _HOOKS_OF_API_1.split()}
_API_OF_HOOK["moea_evaluations_finished"] = 3  # all hooks that are not listed came with API 2

SERVICES = {
    "moea_show_progress": ("progress", ()),
    "moea_report": ("report", ("repeat", "out")),
    "moea_result_html": ("html", ()),
    "moea_pick": ("pick", ("weights", "goal", "limits", "count")),
    "moea_plot": ("plot_results", ()),
    "moea_run_study": ("study", ("out", "workers", "executor", "progress")),
    "moea_load_study": ("load_study", ()),
}
"""By hook, the service that stands in for it, and the arguments that the service takes by name."""


def is_hook_in(api: int, name: str) -> bool:
    """Whether a plugin that was written for this hook API knew `name` as the name of a hook."""
    return api >= _API_OF_HOOK.get(name, 2)


def as_hook(hook: str, find: Callable[[str], Any]) -> Callable[..., Any]:
    """An implementation of `hook` that calls the service that `find(hook)` gives, if any."""
    spec, (name, by_name) = getattr(hookspecs, hook), SERVICES[hook]

    @hookspecs.hookimpl(trylast=True)
    @functools.wraps(spec)
    def call(*values: Any, **later: Any) -> Any:
        if (service := find(hook)) is None:
            return None
        given = dict(zip(spec.__code__.co_varnames, values, strict=False)) | later
        for newer in ("columns", "color", "scale"):
            if given.pop(newer, None) is not None:
                raise ConfigError(f"The plugin that offers {name} does not take {newer}.")
        # A service takes by position all that comes before its first argument by name.
        count = list(given).index(by_name[0]) if by_name else len(given)
        return service(*list(given.values())[:count], **{key: given[key] for key in by_name})

    return call


def pick_reads_all_limits(implements: Callable[[str], bool]) -> bool:
    """Whether a pick must be given the limits on variables too, as the service "pick" expects."""
    return not implements("moea_within_limits")
