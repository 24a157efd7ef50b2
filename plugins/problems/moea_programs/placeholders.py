"""Fills `{name}` into commands and templates. Other braces are left alone."""

import difflib
import json
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

RESERVED = ("id", "seed", "here", "python")
# Fortran solvers such as CalculiX read only this much of a number, and so may lose its exponent.
DECK_WIDTH = 20
_PLACEHOLDER = re.compile(
    r"\{(\{[^{}]*\})\}|\{([^{}:\n]+)(?::([<>^+ ]?\d*(?:\.\d+)?[dfeEgGs]?))?\}"
)
_IN_BRACES = re.compile(r"(?<!\{)\{([^{}\n]{1,80})\}|\{\{( [^{}\n]{1,80} )\}\}")
_OPEN_LAYOUT = re.compile(r"(?:([<>^])|([+ ]))?(\d+)?")  # it says nothing of digits
_SHORT_DECK = 40


def placeholders_in(text: str) -> set[str]:
    return {match[2] for match in _PLACEHOLDER.finditer(text) if match[2]}


def filled(text: str, values: Mapping[str, Any], width: int | None = None) -> str:
    """`{name:.3f}` formats a value, and `{{name}}` stands for the text `{name}`.

    A real whose format leaves its digits open takes at most `width` characters.
    """

    def replace(match: re.Match[str]) -> str:
        if match[1]:
            return (
                match[1] if match[1][1:-1].isidentifier() or match[1][1:-1] in values else match[0]
            )
        known = values
        if match[2] not in values and (whole := match[2].partition("[")[0]) in values:
            is_off = values[whole] is None
            known = {match[2]: None} if is_off else elements_of(whole, values[whole])
        return as_text(known[match[2]], match[3] or "", width) if match[2] in known else match[0]

    return _PLACEHOLDER.sub(replace, text)


def elements_of(name: str, value: Any) -> dict[str, Any]:
    """`name[0]` and so on for the items of a list, and `name[key]` for those of a dict."""
    if not isinstance(value, np.ndarray | list | dict):
        return {}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {f"{name}[{key}]": item for key, item in items}


def doubts_about(
    text: str, variables: Collection[str], elements: Collection[str] = ()
) -> Iterator[tuple[int, str]]:
    """What looks like a variable's placeholder but would not work as one, with its line."""
    by_lower = {name.lower(): name for name in variables}
    seen = set()
    for match in _IN_BRACES.finditer(text):
        is_priced = text[match.start() - 1 : match.start()] == "$"
        if (match[0], is_priced) in seen:
            continue
        seen.add((match[0], is_priced))
        line, inside = text.count("\n", 0, match.start()) + 1, match[1] or match[2]
        if placeholders_in(match[0]) & {*variables, *RESERVED} or any(
            name in elements for name in placeholders_in(match[0])
        ):
            if is_priced and not placeholders_in(match[0]) & {*RESERVED} - {*variables}:
                yield line, f"${match[0]} keeps its $ before the value. Write {match[0]} alone."
        elif (word := re.fullmatch(r"\s*(\w+)\s*(?:[:!\[.*/+-]\S*|[*/+-] \S+)?\s*", inside)) and (
            near := difflib.get_close_matches(word[1].lower(), by_lower, n=1, cutoff=0.7)
        ):
            doubt = f"{match[0]} is not filled in, and reaches the program as it stands."
            hint = "" if word[1] == inside else " Only a format such as :.3f may follow a name."
            yield line, f"{doubt} Did you mean {{{by_lower[near[0]]}}}?{hint}"


def layouts_in(text: str) -> set[tuple[str, str]]:
    return {(match[2], match[3]) for match in _PLACEHOLDER.finditer(text) if match[3]}


def changed_lines(template: str, text: str) -> str:
    """A filled-in file for reading: all of a short one, and of a long one the lines filled in."""
    lines, before = text.splitlines(), set(template.splitlines())
    if len(lines) <= _SHORT_DECK:
        return text
    changed = [f"{n}: {line}" for n, line in enumerate(lines, 1) if line not in before]
    return "\n".join([f"Of {len(lines):,} lines, these were filled in:", *changed])


def as_text(value: Any, layout: str = "", width: int | None = None) -> str:
    """Reals keep the digits that fit `width`, bits are 1 and 0, and lists are joined by commas.

    An inactive variable is empty.
    """
    if value is None:
        return ""
    if isinstance(value, dict) and all(isinstance(item, float) for item in value.values()):
        value = list(value.values())
    if isinstance(value, np.ndarray | list):
        return ",".join(as_text(item, layout, width) for item in value)
    if isinstance(value, bool | np.bool_):
        value = int(value)
    if width and isinstance(value, float) and (parts := _OPEN_LAYOUT.fullmatch(layout)):
        align, sign, least = parts.groups("")
        if len(format(value, sign)) > max(width, int(least or 0)):
            return format(_shortened(value, sign, width), f"{align or '>'}{least.lstrip('0')}")
    return format(value, layout)


def _shortened(value: float, sign: str, width: int) -> str:
    """A number with as many digits as fit `width`, with or without an exponent."""
    for digits in range(17, 0, -1):
        rounded = float(f"{value:.{digits - 1}e}")
        # The forms are those that every reader takes: 0.5 and 5.0e-9, but neither .5 nor 5e-9.
        scientific = np.format_float_scientific(rounded, trim="0", exp_digits=1)
        for text in (np.format_float_positional(rounded, trim="0"), scientific):
            text = text if text.startswith("-") else sign + text
            if len(text) <= width:
                return text
    raise ValueError(f"{value} does not fit {width} characters")


def as_json(design: Mapping[str, Any]) -> str:
    return json.dumps(
        design, default=lambda value: value.tolist() if hasattr(value, "tolist") else str(value)
    )
