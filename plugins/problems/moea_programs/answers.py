"""Finds the outputs in the ordinary forms, when the TOML file does not say where they are."""

from collections.abc import Sequence
from typing import Any

import attrs

import moeacore as mc
from moea_programs.assignments import Assignments
from moea_programs.logs import Log, Reading
from moea_programs.objects import documents, holder
from moea_programs.tables import Table, last_line, tables


def find_outputs(
    log: Log, names: Sequence[str], *, by_position: bool = True
) -> tuple[dict[str, Reading], dict[str, Any]]:
    """A number for each name, and the extra outputs. Any doubt raises DesignFailedError."""
    in_json, extras, rest = _from_json(log, names)
    found_tables = tables(rest, names)
    headers = {
        table.header
        for table in found_tables
        if table.has_only_numbers(rest) and any(map(table.columns, names))
    }
    lines = Assignments(rest, names, headers)
    is_named = bool(in_json) or any(hit.is_plain for hits in lines.hits.values() for hit in hits)
    ends_in_table = any(
        len(log.lines) - 1 in table.rows and all(table.columns(name) for name in names)
        for table in found_tables
    )
    try:
        found = _named_readings(log, names, in_json, lines, found_tables)
    except mc.DesignFailedError:
        if is_named or ends_in_table or not (by_position and (bare := last_line(log, names))):
            raise
        return bare, {}
    if by_position and not is_named and not ends_in_table:
        found = _or_last_line(log, names, found, lines)
    _check_all_found(log, names, found)
    if is_named and not in_json:
        extras = lines.extras(found.values())
    return found, {key: value for key, value in extras.items() if key not in names}


def _named_readings(
    log: Log,
    names: Sequence[str],
    in_json: dict[str, Reading],
    lines: Assignments,
    found_tables: list[Table],
) -> dict[str, Reading]:
    """The outputs that the JSON, the assignments and the tables give by name, if these agree."""
    found = {}
    for name in names:
        if len(in_json) == len(names):
            later = [hit.reading for hit in lines.hits[name] if not hit.lead]
            found[name] = _unopposed(log, name, in_json[name], later[-1:])
            continue
        both = [in_json.get(name), _reading(log, name, names, lines, found_tables)]
        if readings := sorted(filter(None, both), key=lambda reading: reading.row):
            found[name] = _unopposed(log, name, readings[0], readings[1:])
    if not in_json and not found_tables:
        lines.check_last_round()
    return found


def _check_all_found(log: Log, names: Sequence[str], found: dict[str, Reading]) -> None:
    for name in names:
        if name not in found:
            near = [row for row, line in enumerate(log.lines) if name.lower() in line.lower()]
            near = near[-4:] if len(name) > 1 else []
            raise log.doubt(f"the output gives no {name}", [*near, *log.last_rows(4)])
        if found[name].value is None:
            raise log.failure(f"the output gives a {name} that is not a number", [found[name].row])


def arrays_in(log: Log, names: Sequence[str], constraints: Sequence[str]) -> dict[str, Any]:
    """The constraints that the JSON gives as lists of numbers."""
    values = _from_json(log, names)[1]
    lists = {n: values[n] for n in names if n in constraints and isinstance(values.get(n), list)}
    return {n: items for n, items in lists.items() if all(type(i) in (int, float) for i in items)}


def _from_json(log: Log, names: Sequence[str]) -> tuple[dict[str, Reading], dict[str, Any], Log]:
    """The outputs in the last JSON that has any, all that it holds, and the log without JSON."""
    found = documents(log)
    lines = list(log.lines)
    for document in found:
        if isinstance(document.value, dict) or any(isinstance(i, dict) for i in document.value):
            lines[document.row : document.last_row + 1] = [""] * (
                document.last_row + 1 - document.row
            )
    rest = attrs.evolve(log, lines=lines)
    for document in reversed(found):
        if values := holder(log, document, names):
            given = [name for name in names if name in values]
            return {name: document.reading(log, values[name], name) for name in given}, values, rest
    return {}, {}, rest


def _reading(
    log: Log,
    name: str,
    names: Sequence[str],
    lines: Assignments,
    found_tables: list[Table],
) -> Reading | None:
    """The value in the strictest form that has one, which nothing later may contradict."""
    hit = lines.last(name)
    table = next((table for table in reversed(found_tables) if table.columns(name)), None)
    if table is None:
        return hit.reading if hit else None
    if hit and len(table.rows) > 1:
        is_summary = hit.reading.row > max(table.rows)
        if is_summary or (hit.is_plain and not table.is_history(names)):
            return hit.reading
    column = table.readings(log, name)
    if not table.is_history(names) and not all(cell.agrees_with(column[-1]) for cell in column):
        raise log.doubt(
            f"the output's table has several rows of {name}", [table.header, *table.rows]
        )
    if hit and hit.is_plain:
        return _unopposed(log, name, hit.reading, column[-1:])
    return _unopposed(log, name, column[-1], [hit.reading] if hit else [])


def _unopposed(log: Log, name: str, chosen: Reading, others: list[Reading]) -> Reading:
    for other in others:
        if other.row > chosen.row and other.value is not None and not other.agrees_with(chosen):
            raise log.doubt(f"the output gives several {name}", [chosen.row, other.row])
    return chosen


def _or_last_line(
    log: Log, names: Sequence[str], found: dict[str, Reading], lines: Assignments
) -> dict[str, Reading]:
    if len(found) < len(names):
        return last_line(log, names) or found
    try:
        bare = last_line(log, names)
    except mc.DesignFailedError:
        return found
    if not bare:
        return found
    for name in names:
        hits = lines.hits[name]
        if hits and not hits[-1].is_progress:
            _unopposed(log, name, found[name], [bare[name]])
    return bare
