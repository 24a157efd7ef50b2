"""Carries the caller's warning filters to workers, where they decide which evaluations fail."""

import builtins
import contextlib
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

# What a user's script is called in a worker that has to import it.
SCRIPT_IN_WORKER = "__moea_main__"


class Filter(NamedTuple):
    """An entry of `warnings.filters` as plain text.

    The category goes by its name. A worker thus imports no library for the sake of a filter, and
    the filter fits however the class gets there: by an import, at any time, or as a copy.
    """

    action: Any
    message: str
    category: tuple[str, str]
    module: str
    line: int


def current_filters() -> list[Filter]:
    # From Python 3.14 on, `catch_warnings` may keep its filters apart from the module's list.
    entries = getattr(warnings, "_get_filters", lambda: warnings.filters)()
    return [
        Filter(action, _pattern(message), _name_of(category), _pattern(module), line)
        for action, message, categories, module, line in entries
        for category in (categories if isinstance(categories, tuple) else [categories])
        if getattr(category, "threads", None) is None
    ]


def replace_filters(filters: Sequence[Filter]) -> None:
    """Make these the only filters of this process."""
    warnings.resetwarnings()
    _prepend(filters, None)


class ThreadFilters:
    """Filters that hold only in threads that ask for them, for a process that is not ours.

    Python's filters hold for a whole process, but a cluster's own threads must not meet the
    user's errors, and nor must the jobs of another run.
    """

    def __init__(self, filters: Sequence[Filter]) -> None:
        self._threads: set[int] = set()
        _prepend(filters, self._threads)

    @contextlib.contextmanager
    def applied(self) -> Iterator[None]:
        self._threads.add(threading.get_ident())
        try:
            yield
        finally:
            self._threads.discard(threading.get_ident())

    def remove(self) -> None:
        warnings.filters[:] = [  # type: ignore[index]
            entry
            for entry in warnings.filters
            if getattr(entry[2], "threads", None) is not self._threads
        ]


class _Category(type):
    """The type of a filter's category that stands for all classes of one name.

    Unless `threads` is None, it stands for them only within those threads.
    """

    stands_for: tuple[str, str]
    threads: set[int] | None

    def __subclasscheck__(cls, other: type) -> bool:
        holds_here = cls.threads is None or threading.get_ident() in cls.threads
        return holds_here and cls.stands_for in map(_name_of, other.__mro__)


def _prepend(filters: Sequence[Filter], threads: set[int] | None) -> None:
    for action, message, name, module, line in reversed(filters):
        # Python's own categories go without a stand-in, which cannot run while a process exits.
        is_built_in = threads is None and name[0] == "builtins"
        category: Any = getattr(builtins, name[1], None) if is_built_in else None
        if category is None:
            category = _Category(name[1], (Warning,), {"stands_for": name, "threads": threads})
        warnings.filterwarnings(action, message, category, module, line)


def _name_of(category: type) -> tuple[str, str]:
    if isinstance(category, _Category):
        return category.stands_for
    module = "__main__" if category.__module__ == SCRIPT_IN_WORKER else category.__module__
    return module, category.__name__  # a class that travels as a copy may lose its longer name


def _pattern(matcher: re.Pattern[str] | str | None) -> str:
    """Python's default filters hold plain text, which must match whole."""
    if isinstance(matcher, str):
        return rf"{re.escape(matcher)}\Z"
    return "" if matcher is None else matcher.pattern
