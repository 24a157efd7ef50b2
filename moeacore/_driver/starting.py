"""Reads starting designs, with or without known outputs, from wherever the user has them."""

from __future__ import annotations

import math
import os
import sys
from collections import Counter
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from moeacore._base.arrays import Array
from moeacore._base.errors import ConfigError, brief, listed, suggest, warn
from moeacore._driver.offers import Offer, offer_of
from moeacore._engine.genome import Genome
from moeacore._problem.goals import Goals
from moeacore._problem.labels import by_name, cells_of, row_order
from moeacore._problem.outputs import SHUFFLED, Outputs, read_one, read_told, read_without
from moeacore._problem.problem import Problem, goals_of, prechecks_of, space_of
from moeacore._problem.space import Space
from moeacore._problem.values import is_missing
from moeacore._problem.variable import OutsideError
from moeacore._registry.registry import Registry
from moeacore._results.records import Records, keys_of
from moeacore._results.result import Result

_SOURCE = (Result, os.PathLike, str)


@attrs.frozen(eq=False)
class Start:
    """Holds the starting designs: those whose outputs are `known`, and the rows of the others.

    A known one may have failed, or lie outside the bounds. It then only teaches a model.
    """

    known: Records
    unknown: Array
    notes: tuple[tuple[str, bool], ...] = ()
    """What the user is to be told of how they were read, and whether each is a warning."""
    is_from_files: bool = False
    """Whether they came from files or results, of which older versions took less."""

    def __len__(self) -> int:
        return len(self.known) + len(self.unknown)

    def announce(self) -> None:
        """Say what was taken. Where nothing is amiss it is no warning, which a filter may raise."""
        for note, is_warning in self.notes:
            warn(note) if is_warning else print(note, file=sys.stderr)

    def same_as(self, other: Start) -> bool:
        """Whether both have the same designs and outputs, as a resumed run requires."""
        return (
            np.array_equal(self.unknown, other.unknown)
            and np.array_equal(self.known.x, other.known.x)
            and np.array_equal(self.known.outputs.values, other.known.outputs.values, True)
        )


def read_start(
    problem: Problem,
    initial: Any,
    registry: Registry,
    *,
    drop_outside: bool = False,
    assume: Any = None,
    by_hand: bool = False,
) -> Start:
    """Read `initial=`: files, results, designs in any form, or a pair (designs, outputs).

    If the user evaluates `by_hand`, failures stay failures, whereas a function may be mended.
    """
    space, goals = space_of(problem), goals_of(problem)
    for name in goals.declared & space.variables.keys():
        if (column := f"{name}_output") in goals.declared | space.variables.keys():
            raise ConfigError(f"Rename {column!r}: in tables, the output {name!r} has that name.")
    assume = _checked(assume, space, initial)
    start = Start(Records.none(space.width, goals), np.zeros((0, space.width)))
    if initial is None:
        return start
    is_pool = _is_pool(initial)
    for source in initial if is_pool else [initial]:
        given, told = source if _is_pair(problem, source) else (source, None)
        offer = offer_of(problem, given, registry, assume, by_hand=by_hand)
        new = _without_repeats(_read(problem, offer, given, told, drop_outside), start, offer)
        known = start.known.join(new.known)
        known = attrs.evolve(known, ids=np.arange(len(known)))
        notes = (*start.notes, *_account(offer, new, space, goals, is_due=is_pool))
        start = Start(known, np.vstack([start.unknown, new.unknown]), notes)
    if is_pool:  # what one source leaves to be evaluated, another may know
        known_keys = set(keys_of(start.known.x))
        rows = {key: row for row, key in enumerate(keys_of(start.unknown)) if key not in known_keys}
        start = attrs.evolve(start, unknown=start.unknown[list(rows.values())])
    return attrs.evolve(start, is_from_files=is_pool or isinstance(initial, _SOURCE))


def _is_pool(initial: Any) -> bool:
    """Whether this is a list of runs and tables. An item of any other list is a single design."""
    if not isinstance(initial, list | tuple) or not initial:
        return False
    is_frames = isinstance(initial, list) and all(hasattr(item, "iterrows") for item in initial)
    return is_frames or any(isinstance(item, _SOURCE) for item in initial)


def _checked(assume: Any, space: Space, initial: Any) -> Mapping[str, Any]:
    if assume is not None and not isinstance(assume, Mapping):
        raise ConfigError(f"assume must be a dict such as {{'time': 2}}, not {brief(assume)}.")
    if assume and initial is None:
        raise ConfigError("assume fills in the starting designs, so it needs initial or --initial.")
    for name, value in (assume or {}).items():
        if name not in space.variables:
            raise ConfigError(
                f"assume names no variable {name!r}. {suggest(name, space.variables)}"
            )
        space.alone(name).as_made({name: value}, "In assume", margin=math.inf)
    return assume or {}


def _read(problem: Problem, offer: Offer, given: Any, told: Any, drop_outside: bool) -> Start:
    """The offered designs that are of use. The others are counted in the offer, with the reason."""
    space, goals, designs = space_of(problem), goals_of(problem), offer.designs
    x, faults = space.inside(designs), dict[int, ConfigError]()
    if x is None:
        designs = list(map(space.record, designs, offer.places))
        offer = attrs.evolve(offer, designs=designs)  # it shares the counts and the remarks
        x, faults = _matrix(space, offer)
    rows = np.flatnonzero(~np.isnan(x[:, 0]))
    is_held, checked = space.holds(x), Outputs.failed(goals, len(x))
    checked.put(np.flatnonzero(is_held), prechecks_of(problem, x[is_held]))
    cheap, outputs = checked.given(goals), Outputs.failed(goals, len(x))
    if told is not None:
        outputs = read_without(goals, cheap, lambda some: read_told(some, told, len(x)))
        _check_pairing(space, given, told, x[rows], rows, outputs)
    for row in rows.tolist() if told is None else ():
        if isinstance(designs[row], Mapping):
            _read_known(problem, offer, row, outputs, cheap)
    has_outputs = ~np.isnan(outputs.values).all(axis=1)  # a precheck may give them all
    outputs.complete(checked, goals)
    outputs.warn(set())
    is_known = np.asarray(np.isfinite(outputs.values).all(axis=1) & has_outputs)
    for row, reason in offer.failures.items():
        outputs.values[row], outputs.reasons[row], is_known[row] = np.nan, reason, True
    is_usable = is_held | (is_known & ~np.isnan(x[:, 0]) & (not drop_outside))
    _leave_out(space, offer, ~is_usable, ~is_held, faults, drop_outside)
    is_open = is_held & ~is_known
    if offer.leaders is not None:
        is_spare = is_open & ~np.isin(np.arange(len(x)), list(offer.leaders))
        offer.left_out["off the earlier front, without usable outputs"] += int(is_spare.sum())
        is_open &= ~is_spare
    return Start(
        Records(np.arange(len(x)), x, outputs).take(np.flatnonzero(is_known & is_usable)),
        x[is_open],
    )


def _matrix(space: Space, offer: Offer) -> tuple[Array, dict[int, ConfigError]]:
    """The designs' rows, in or out of bounds; NaN and the cause where there can be no such row."""
    x, faults = np.full((len(offer.designs), space.width), np.nan), {}
    for row, (design, place) in enumerate(zip(offer.designs, offer.places, strict=True)):
        try:
            x[row] = space.as_made(design, place, margin=math.inf)
        except ConfigError as error:
            if not (offer.is_run or isinstance(error, OutsideError)):
                raise
            faults[row] = error
    return x, faults


def _leave_out(
    space: Space,
    offer: Offer,
    is_unusable: Array,
    is_outside: Array,
    faults: Mapping[int, ConfigError],
    drop_outside: bool,
) -> None:
    """Say why designs cannot be used, or refuse them if that may show a mistake."""
    if not is_unusable.any():
        return
    row = int(is_unusable.argmax())
    try:
        space.row(offer.designs[row], offer.places[row], bounded=True)
    except ConfigError as error:
        first = faults.get(row, error)
    count = f"{is_outside.sum():,} of {len(is_outside):,} starting designs"
    if drop_outside:
        offer.remarks.append(f"Dropped {count}, which lie outside the variables' ranges.")
    elif not offer.is_run:
        raise ConfigError(
            f"{first} To leave out what lies outside ({count}), "
            "give drop_outside=True or --drop-outside."
        )
    offer.left_out["that do not fit the variables"] += int(is_unusable.sum())
    offer.remarks.append(f"The first that does not fit: {first}")


def _without_repeats(new: Start, earlier: Start, offer: Offer) -> Start:
    """Leave out the results that are there already, as when one run was started from another."""
    if not len(earlier.known):
        return new

    def keys(known: Records) -> list[bytes]:
        return keys_of(np.hstack([known.x, np.nan_to_num(known.outputs.values, nan=np.inf)]))

    unmatched, rows = Counter(keys(earlier.known)), []
    for row, key in enumerate(keys(new.known)):
        unmatched[key] -= 1
        if unmatched[key] < 0:
            rows.append(row)
    offer.left_out["that were taken already"] += len(new.known) - len(rows)
    return Start(new.known.take(np.array(rows, dtype=int)), new.unknown)


def _account(
    offer: Offer, new: Start, space: Space, goals: Goals, *, is_due: bool
) -> list[tuple[str, bool]]:
    """A note on what became of the offered designs. A table that was taken as it is needs none."""
    left_out, outside = +offer.left_out, int((~space.holds(new.known.x)).sum())
    if not (is_due or offer.is_run or left_out or outside or offer.remarks or offer.aside):
        return []
    counts = {
        "Kept as failures": len(new.known.outputs.failures(goals)),
        "Outside the bounds or between steps, so only a model learns from them": outside,
        "To be evaluated": len(new.unknown),
    }
    total = len(new) + left_out.total()
    words = [f"Took {len(new.known):,} of {total:,} results from {offer.name}."]
    words += [f"{what}: {count:,}." for what, count in counts.items() if count]
    if left_out:
        words.append(f"Left out: {'; '.join(f'{n:,} {why}' for why, n in left_out.items())}.")
    return [
        (" ".join([*words, *offer.remarks, offer.aside]).strip(), bool(outside or offer.remarks))
    ]


def _is_pair(problem: Problem, initial: Any) -> bool:
    """Whether this is (designs, outputs), and not a tuple of two designs."""
    if not isinstance(initial, tuple) or len(initial) != 2:
        return False
    variables = problem.variables
    if (named := by_name(initial[0], variables)) is not None:
        # Two designs would both name every variable, and no more than one value of each.
        second = by_name(initial[1], variables) or {}
        is_table = len(space_of(problem).listed(named)) > 1 or getattr(initial[0], "shape", ())[1:]
        goals = goals_of(problem).declared - variables.keys()
        return bool(is_table or (goals & second.keys() and not variables.keys() & second.keys()))
    rows = cells_of(initial[0])
    return rows is not None and all(
        cells_of(row) is not None or by_name(row, variables) is not None for row in rows
    )


def _check_pairing(
    space: Space, designs: Any, told: Any, x: Array, inside: Array, outputs: Outputs
) -> None:
    """Refuse outputs that show themselves to be in another order than their designs."""
    orders = row_order(designs), row_order(told)
    if orders[0] and orders[1]:
        if orders[0] != orders[1] and set(orders[0]) == set(orders[1]):
            raise ConfigError(
                "The starting designs and their outputs have their index in different orders."
            )
        outputs.warnings = tuple(each for each in outputs.warnings if each != SHUFFLED)
    span = Genome.of(space.variables).span
    for cells, row in zip(x, inside.tolist(), strict=True):
        extra, where = outputs.extras.get(row, {}), f"The outputs of starting design {row + 1}"
        if space.variables.keys() <= extra.keys():
            other = np.array(space.row(extra, where))
            slack = 1e-3 * np.minimum(np.abs(other), 10 * span)
            if (np.abs(cells - other) > slack).any() and (np.abs(x - other) <= slack).all(1).any():
                raise ConfigError(
                    f"{where} belong to another design: {space.text(other)}. Give them in the "
                    "designs' order, or give these rows alone, since they hold the designs too."
                )


def _read_known(
    problem: Problem, offer: Offer, row: int, outputs: Outputs, cheap: tuple[str, ...]
) -> None:
    """Put into `outputs` those that a starting design carries, which must be all or none."""
    goals, variables = goals_of(problem), space_of(problem).variables
    design, where = offer.designs[row], offer.places[row]
    given = {name: value for name, value in design.items() if name not in variables}
    costly = [name for name in goals.names if name not in cheap]
    if all(is_missing(given.get(name)) for name in costly):
        return
    for name in set(goals.names) & variables.keys():
        given[name] = given.pop(f"{name}_output", design[name])
    if missing := [name for name in costly if is_missing(given.get(name))]:
        names = listed(map(repr, missing))
        if not offer.is_run:
            raise ConfigError(
                f"{where} has some outputs but lacks {names}. Give all of its outputs or none."
            )
        if (remark := f"Results that lack {names} cannot be used.") not in offer.remarks:
            offer.remarks.append(remark)
        return
    try:
        outputs.put(np.array([row]), read_without(goals, cheap, lambda some: read_one(some, given)))
    except ConfigError as error:
        raise ConfigError(f"{where}: {error}") from None
