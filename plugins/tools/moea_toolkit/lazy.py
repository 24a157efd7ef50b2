"""Lets a plugin register its commands and functions without importing their modules yet."""

import importlib
from collections.abc import Callable
from typing import Any


def lazy_command(module: str, name: str) -> Callable[[], Any]:
    """A factory for `moea_commands`, which imports `module` and returns its command `name`."""
    return lambda: getattr(importlib.import_module(module), name)


def lazy_function(module: str, name: str) -> Callable[..., Any]:
    """A function that imports `module` when it is called, and passes the call on to `name`."""

    def call(*arguments: Any, **settings: Any) -> Any:
        return getattr(importlib.import_module(module), name)(*arguments, **settings)

    return call
