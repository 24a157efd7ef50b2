"""The trials of a kind of variable."""

import functools
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from moea_contracts.trials import BrokenError, tried
from moea_toolkit.csv_text import csv_text, unescaped
from moeacore import Problem, algorithm
from moeacore.parts import Array, Genome, Variable, brief
from moeacore.testing import Finding


def of_variable(kind: Variable | type[Variable]) -> Iterator[Iterator[Finding]]:
    for example in [kind] if isinstance(kind, Variable) else kind.examples():
        for trial in (_decoding, _values, _settings):
            yield tried(brief(example, 200), functools.partial(trial, example))


def _rows(example: Variable) -> tuple[Variable, Genome, Array]:
    """The checked variable, its genome, and the cells of random genes and of the extreme ones."""
    variable = Problem(None, variables={"it": example}, objectives=1).variables["it"]
    genome = algorithm("random").genome({"it": variable})
    ends = genome.repair(np.array([genome.lower, genome.upper]))
    genes = np.vstack([genome.sample(60, np.random.default_rng(1)), ends])
    return variable, genome, genome.decode(genes)


def _decoding(example: Variable) -> Array:
    variable, genome, cells = _rows(example)
    low, high = variable.bounds()
    if ((cells < low) | (cells > high)).any():
        raise BrokenError("decode gave cells outside its bounds().")
    genes = genome.encode(cells)
    if fault := genome.fault(genes):
        raise BrokenError(f"encode gave {fault}.")
    alone = np.vstack([genome.decode(row[None]) for row in genes])
    if not np.array_equal(alone, genome.decode(genes)):
        raise BrokenError("a row decodes otherwise alone than among others.")
    if not np.allclose(alone, cells, rtol=1e-9, atol=0):
        raise BrokenError("encoding and decoding a value did not give it back.")
    if len(np.unique(cells, axis=0)) > variable.count():
        raise BrokenError("it has more values than count() says, so runs would end too soon.")
    return cells


def _values(example: Variable) -> Array:
    variable, _, cells = _rows(example)
    for row in [*cells.tolist(), variable.cells(variable.middle())]:
        value = variable.value(list(row))
        if list(variable.cells(value)) != row:
            raise BrokenError(
                f"the value {brief(value)} has the cells {brief(row)} and also "
                f"{brief(variable.cells(value))}. Equal values need equal cells."
            )
        if list(variable.cells(stored := _as_stored(value))) != row:
            raise BrokenError(f"a file holds a value as {brief(stored)}, which reads as another.")
    column = variable.column(cells)
    if any(len(each) != len(cells) for each in _arrays_in(column)):
        raise BrokenError("column did not give a value for each row.")
    return cells


def _settings(example: Variable) -> Array:
    variable, _, cells = _rows(example)
    if not variable.type_name:
        raise BrokenError("it has no type_name, by which run files would find it.")
    settings = json.loads(json.dumps(variable.described()))
    del settings["type"]
    again, _, same = _rows(type(variable)(**settings))
    if again.described() != variable.described() or not np.array_equal(same, cells):
        raise BrokenError("its settings, as JSON holds them, make another variable.")
    return cells


def _as_stored(value: Any) -> Any:
    """What is left of a value in a CSV file."""
    cell = csv_text(["it"], [{"it": [value]}]).partition("\r\n")[2][:-2]
    return json.loads(unescaped(cell[1:-1].replace('""', '"') if cell[0] == '"' else cell))[0]


def _arrays_in(column: Any) -> list[Any]:
    return list(column.values()) if isinstance(column, dict) else [column]
