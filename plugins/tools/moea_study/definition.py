"""Reads a study's definition, and checks all of it before any run."""

import contextlib
import hashlib
import itertools
import json
import math
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import moeacore as mc
from moea_study.outline import Case, Outline
from moea_toolkit.console import without_warnings
from moea_toolkit.text import read_toml
from moeacore.comparing import Yardstick
from moeacore.parts import (
    Algorithm,
    check_count,
    check_keys,
    check_number,
    check_option,
    check_timeout,
)

_SEARCH_KEYS = ("evaluations", "generations", "stagnation", "cache", "keep_all")
_FAILURE_KEYS = ("on_error", "retries", "timeout")
_KEYS = (
    "problems",
    "algorithms",
    "metrics",
    "seeds",
    "grid",
    "alpha",
    *_SEARCH_KEYS,
    *_FAILURE_KEYS,
)
_REQUIRED = ("problems", "algorithms")
_MOST_ALGORITHMS = 10_000
_MOST_RUNS = 1_000_000


@attrs.frozen(eq=False)
class Definition:
    """The outline, with the live objects that run it, by their keys."""

    outline: Outline
    problems: Mapping[str, mc.Problem]
    algorithms: Mapping[str, Algorithm]
    settings: Mapping[str, Any]


def read_definition(source: Any, registry: mc.Registry) -> Definition:
    if isinstance(source, str | os.PathLike):
        table = read_toml(source, _KEYS, required=_REQUIRED)
        with _within(os.fspath(source)):
            return _definition(table, Path(source).parent, registry)
    if not isinstance(source, Mapping):
        raise mc.ConfigError("A study is the path of a TOML file, or a dict with the same keys.")
    check_keys(source, _KEYS, _REQUIRED)
    return _definition(source, Path(), registry)


@contextlib.contextmanager
def _within(where: str) -> Iterator[None]:
    try:
        yield
    except mc.ConfigError as error:
        raise mc.ConfigError(f"{where}: {error}") from None


def _definition(table: Mapping[str, Any], folder: Path, registry: mc.Registry) -> Definition:
    problems = [_problem(entry, folder, registry) for entry in _entries(table, "problems", ())]
    algorithms = [
        pair
        for entry in _entries(table, "algorithms", ("grid",))
        for pair in _expanded(entry, entry.get("grid", table.get("grid", {})), registry)
    ]
    metrics = [
        (entry["label"], registry.part("metric", entry["spec"]))
        for entry in _entries({"metrics": ["igd_plus", "hypervolume"], **table}, "metrics", ())
    ]
    seeds = _seeds(table.get("seeds", 21))
    check_count("The number of runs", len(problems) * len(algorithms) * len(seeds), 1, _MOST_RUNS)
    settings = _settings(table)
    cases = [
        Case(label, _key(problem, settings), problem.objectives, problem.front())
        for label, problem in problems
    ]
    for what, labels in (("problem", problems), ("algorithm", algorithms), ("metric", metrics)):
        _check_distinct(f"{what} label", [label for label, _ in labels])
    # Runs are stored by these keys, so two entries with one key would share each other's runs.
    _check_distinct("problem", [case.key for case in cases], " Give each Problem its own name=.")
    for (_, one), (_, other) in itertools.pairwise(
        sorted(algorithms, key=lambda pair: str(pair[1]))
    ):
        if str(one) == str(other) and one != other:
            raise mc.ConfigError(f"Two algorithms are both {one}. Give their functions names.")
    for case, (_, problem) in zip(cases, problems, strict=True):
        _check_case(case, problem, algorithms, metrics, settings, registry)
    outline = Outline(
        cases,
        {label: str(algorithm) for label, algorithm in algorithms},
        {label: str(metric) for label, metric in metrics},
        seeds,
        check_number("alpha", table.get("alpha", 0.05), maximum=0.5, positive=True),
        dict(metrics),
    )
    by_key = {case.key: problem for case, (_, problem) in zip(cases, problems, strict=True)}
    return Definition(outline, by_key, {str(a): a for _, a in algorithms}, settings)


def _entries(table: Mapping[str, Any], key: str, more: Sequence[str]) -> list[dict[str, Any]]:
    given = table[key]
    given = given if isinstance(given, list | tuple) else [given]
    if not given:
        raise mc.ConfigError(f"{key} is empty.")
    entries = []
    for item in given:
        entry = dict(item) if isinstance(item, Mapping) else {"spec": item}
        with _within(f"an entry of {key}"):
            check_keys(entry, ("spec", "label", *more), ("spec",))
        spec = entry["spec"]
        entries.append(
            entry
            | {
                "is_labelled": "label" in entry,
                "label": str(entry.get("label", getattr(spec, "__name__", spec))),
            }
        )
    return entries


def _problem(
    entry: Mapping[str, Any], folder: Path, registry: mc.Registry
) -> tuple[str, mc.Problem]:
    spec = entry["spec"]
    if (
        isinstance(spec, str)
        and (file := re.fullmatch(r"(.+\.(?:py|toml))(:\w+)?", spec, re.IGNORECASE))
        and (folder / file[1]).exists()
    ):
        spec = f"{folder / file[1]}{file[2] or ''}"
    problem = registry.problem(spec)
    if problem.function is None:
        raise mc.ConfigError(f"The problem {entry['label']} has no function.")
    return entry["label"], problem


def _expanded(
    entry: Mapping[str, Any], grid: Any, registry: mc.Registry
) -> Iterator[tuple[str, Algorithm]]:
    """One algorithm for each combination of the grid's values; the last key varies fastest."""
    if not isinstance(grid, Mapping) or not all(
        isinstance(v, list | tuple) and v for v in grid.values()
    ):
        raise mc.ConfigError("A grid gives a list for each setting, as in population = [50, 100].")
    check_count("The size of the grid", math.prod(map(len, grid.values())), 1, _MOST_ALGORITHMS)
    for values in itertools.product(*grid.values()):
        changes = dict(zip(grid, values, strict=True))
        algorithm = registry.algorithm(entry["spec"], **changes)
        if changes and entry["is_labelled"]:
            yield (
                f"{entry['label']} ({', '.join(f'{k}={v}' for k, v in changes.items())})",
                algorithm,
            )
        else:
            yield str(algorithm) if changes else entry["label"], algorithm


def _seeds(given: Any) -> list[int]:
    if not isinstance(given, list | tuple | range):
        return list(range(1, check_count("seeds", given, 1, _MOST_RUNS) + 1))
    seeds = [check_count("A seed", seed, 0, 2**63 - 1) for seed in given]
    _check_distinct("seed", seeds)
    return seeds


def _settings(table: Mapping[str, Any]) -> dict[str, Any]:
    settings = {key: table[key] for key in (*_SEARCH_KEYS, *_FAILURE_KEYS) if key in table}
    for key in settings.keys() & {"evaluations", "generations", "stagnation", "retries"}:
        settings[key] = check_count(key, settings[key], 0 if key == "retries" else 1)
    check_timeout(settings.get("timeout"))
    check_option("on_error", settings.get("on_error", "raise"), ("raise", "skip"))
    return settings


def _key(problem: mc.Problem, settings: Mapping[str, Any]) -> str:
    """Stored runs are reused only for the same problem under the same limits."""
    facts = [
        problem.description(),
        {key: settings[key] for key in _SEARCH_KEYS if settings.get(key)},
    ]
    return (
        f"{problem.name or problem} {hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]}"
    )


def _check_distinct(what: str, items: Sequence[Any], remedy: str = "") -> None:
    for item, uses in Counter(items).items():
        if uses > 1:
            raise mc.ConfigError(f"The {what} {item!r} appears {uses} times.{remedy}")


def _check_case(
    case: Case,
    problem: mc.Problem,
    algorithms: Sequence[tuple[str, Algorithm]],
    metrics: Sequence[tuple[str, Any]],
    settings: Mapping[str, Any],
    registry: mc.Registry,
) -> None:
    limits = {key: settings[key] for key in _SEARCH_KEYS if key in settings}
    for label, algorithm in algorithms:
        with _within(f"{label} on {case.label}"):
            # Without the registry, whose listeners would hear of a run that is never made.
            mc.Optimizer(problem, algorithm, seed=0, **limits)
    trial = np.eye(2, len(case.objectives))
    for label, metric in metrics:
        with _within(f"{label} on {case.label}"), without_warnings():
            Yardstick([trial], case.signs, None, registry).score(trial, metric)
