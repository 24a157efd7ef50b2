"""Reads and writes specs, such as `nsga2(population=50)`, which name a part and its settings.

A spec is only parsed. Nothing in it is ever run.
"""

import ast
import functools
import re
import warnings
from collections.abc import Mapping
from typing import Any

import attrs

from moeacore._base import limits
from moeacore._base.errors import ConfigError, brief
from moeacore._base.plain import label, plain

# Quoted text is matched first and left alone. In a name, hyphens would parse as subtraction.
_QUOTED_OR_NAME = re.compile(
    r"""("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')|(?<![\w.])[A-Za-z_][\w.]*(?:-\w[\w.]*)+"""
)
_CONSTANTS = {"true": True, "false": False, "none": None}


@attrs.frozen
class Spec:
    """A parsed spec, such as `nsga2(population=50)`. It prints as that text."""

    name: str
    arguments: tuple[Any, ...] = ()
    settings: Mapping[str, Any] = attrs.Factory(dict)

    def __str__(self) -> str:
        cells = [value_text(value) for value in self.arguments]
        cells += [f"{name}={value_text(value)}" for name, value in self.settings.items()]
        return f"{self.name}({', '.join(cells)})" if cells else self.name


@functools.lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """A name without case, hyphens, underscores and spaces, by which spellings are compared."""
    return re.sub(r"[-_\s]", "", name).lower()


class Specified:
    """The base class of objects whose `str` is the spec that builds them, such as parts."""

    __slots__ = ()


def value_text(value: Any) -> str:
    """A setting's value as a spec writes it."""
    if isinstance(value, Spec | Specified):
        return str(value)
    if hasattr(value, "tolist"):
        value = plain(value)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, str):
        return f'"{value}"' if re.fullmatch(r"[\w ./:-]*", value) else repr(value)
    return repr(value) if value is None or isinstance(value, int | float) else label(value)


@functools.lru_cache(maxsize=256)
def parse(text: str) -> Spec:
    """Read a spec's text. Nothing in it is run, and no name is looked up."""
    if len(text) > limits.SPEC_LENGTH:
        raise ConfigError(
            f"A spec of {len(text):,} characters is over the limit of {limits.SPEC_LENGTH:,}."
        )
    source = _QUOTED_OR_NAME.sub(lambda match: match[1] or match[0].replace("-", "_"), text.strip())
    try:
        _check_depth(source)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            spec = _value(ast.parse(source, mode="eval").body)
        if not isinstance(spec, Spec):
            raise ValueError("it must start with a name")
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        reason = getattr(error, "msg", None) or str(error) or "it is too complex"
        raise ConfigError(
            f"Cannot read the spec {brief(text)}: {reason}. A spec is like name(setting=value)."
        ) from None
    return spec


def _check_depth(source: str) -> None:
    depth = 0
    for character in _QUOTED_OR_NAME.sub("", source):
        depth += (character in "([{") - (character in ")]}")
        if depth > limits.SPEC_DEPTH:
            raise ValueError(f"it is nested deeper than the limit of {limits.SPEC_DEPTH}")


def _value(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value=None | int() | float() | str() as value):
            return value
        case ast.UnaryOp(ast.USub() | ast.UAdd(), ast.Constant(value=int() | float() as number)):
            return -number if isinstance(node.op, ast.USub) else number
        case ast.List(items) | ast.Tuple(items):
            return tuple(_value(item) for item in items)
        case ast.Name(word) if word.lower() in _CONSTANTS:
            return _CONSTANTS[word.lower()]
        case ast.Call(function, arguments, keywords):
            settings: dict[str, Any] = {}
            for keyword in keywords:
                if keyword.arg is None or keyword.arg in settings:
                    raise ValueError(f"{keyword.arg or 'each setting'} must be given once, by name")
                settings[keyword.arg] = _value(keyword.value)
            return Spec(_name(function), tuple(map(_value, arguments)), settings)
    return Spec(_name(node))


def _name(node: ast.expr) -> str:
    match node:
        case ast.Name(name):
            return name
        case ast.Attribute(ast.Name(package), name):
            return f"{package}.{name}"
    raise ValueError(
        f"only names, numbers, text and lists may appear, not {ast.unparse(node)[:40]}"
    )
