"""Finds a problem from whatever names one: a spec, a Python file, a module or a TOML file."""

import importlib
import inspect
import os
import re
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from moeacore._base.errors import ConfigError, brief, listed, suggest
from moeacore._base.user_code import load_file, running_user_code
from moeacore._problem.problem import Origin, Problem, found_as, origin_of
from moeacore._registry.building import build
from moeacore._registry.index import Index

_FILE = re.compile(r"(?P<path>.+\.py)(:(?P<name>\w+))?", re.DOTALL | re.IGNORECASE)
_MODULE = re.compile(r"(?P<path>[\w.]+):(?P<name>\w+)")


def find_problem(source: Any, index: Index, settings: dict[str, Any]) -> Problem:
    """The problem that `source` names or is. Only a registered one takes `settings`."""
    if isinstance(source, os.PathLike):
        source = os.fspath(source)
    is_text = isinstance(source, str)
    match = is_text and (_FILE.fullmatch(source) or _MODULE.fullmatch(source))
    if is_text and source.lower().endswith(".toml"):
        try:
            problem: Problem = build(index, "problem", "program", {"path": source, **settings})
        except ConfigError as error:
            raise ConfigError(str(error).removeprefix("program: ")) from None
        return found_as(problem, Path(source).name, Origin(source))
    if is_text and not match:
        return build(index, "problem", source, settings)
    if settings:
        raise ConfigError(f"Only a registered problem takes settings such as {listed(settings)}.")
    if not match:
        return _adopted(source, index, brief(source))
    path = match["path"]
    module = load_file(Path(path)) if path.lower().endswith(".py") else _imported(path)
    name = match["name"] or _only_problem(module, path)
    if not hasattr(module, name):
        known = [key for key in vars(module) if not key.startswith("_")]
        raise ConfigError(
            f"{path} defines no {name!r}. {suggest(name, _problems(module) or known)}"
        )
    found = getattr(module, name)
    if _is_factory(found):
        with running_user_code(f"Calling {source}"):
            found = found()
        vars(module)[f"{name}()"] = found  # the name by which a worker makes it again
    problem = _adopted(found, index, source)
    origin = Origin(f"{path}:{name}", origin_of(problem).is_registered)
    return found_as(problem, problem.name or f"{Path(path).name}:{name}", origin)


def _adopted(found: Any, index: Index, source: str) -> Problem:
    """`found` itself, or another library's problem as converted by a plugin."""
    if isinstance(found, Problem):
        return found
    if (converted := index.adopt("problem", found)) is not None:
        return converted
    hint = " Wrap it: Problem(function, bounds=..., objectives=...)." if callable(found) else ""
    raise ConfigError(f"{source} is a {type(found).__name__}, not a Problem.{hint}")


def _is_factory(found: Any) -> bool:
    """Whether this is a Python function that needs no arguments, and takes no `**settings`."""
    code = getattr(found, "__code__", None)
    if code is None or code.co_flags & inspect.CO_VARKEYWORDS:
        return False
    return code.co_argcount == len(found.__defaults__ or ())


def _imported(name: str) -> ModuleType:
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    with running_user_code(f"Importing {name}"):
        try:
            return importlib.import_module(name)
        except ModuleNotFoundError as error:
            if f"{name}.".startswith(f"{error.name}."):
                raise ConfigError(f"There is no module {name!r}.") from None
            raise


def _problems(module: ModuleType) -> list[str]:
    return [
        name
        for name, value in vars(module).items()
        if isinstance(value, Problem) and name.isidentifier()
    ]


def _only_problem(module: ModuleType, path: str) -> str:
    names = _problems(module)
    if len(names) != 1:
        found = f"the problems {listed(names)}" if names else "no Problem"
        raise ConfigError(f"{path} defines {found}. Name one, as in {path}:problem.")
    return names[0]
