"""What makes a stored run this run, and no other."""

import json
import platform
from typing import Any

import numpy as np

from moeacore._base.errors import ConfigError, brief
from moeacore._base.plain import plain
from moeacore._base.spec import parse
from moeacore._driver.plan import Plan
from moeacore._driver.starting import Start
from moeacore._problem.problem import FORMS, Problem, goals_of, origin_of, space_of
from moeacore._results.records import Records
from moeacore._storage.journal import Journal
from moeacore._version import __version__


def header_of(plan: Plan) -> dict[str, Any]:
    import moocore

    problem = plan.problem
    return {
        "problem": problem.description(),
        "name": problem.name,
        "label": str(problem),
        "registered": origin_of(problem).is_registered,
        "algorithm": str(plan.algorithm),
        "seed": plan.seed,
        "cache": plan.cache,
        "scaled": True,
        "known": len(plan.start.known),
        "starting": plan.start.unknown,
        "versions": {
            "moeacore": __version__,
            "numpy": np.__version__,
            "moocore": moocore.__version__,
            "Python": platform.python_version(),
        },
    }


def stored_start(journal: Journal, problem: Problem) -> Start:
    header, width = journal.header or {}, space_of(problem).width
    known = Records.none(width, goals_of(problem)).join(*journal.records(0, header["known"]))
    return Start(known, np.array(header["starting"], dtype=float).reshape(-1, width))


def check_same_problem(journal: Journal, problem: Problem) -> None:
    header = journal.header or {}
    names = header["name"], problem.name
    if names[0] != names[1] and (
        all(names) or header["registered"] or origin_of(problem).is_registered
    ):
        raise _other(journal, "problem", header["label"], str(problem))
    stored, ours = header["problem"], plain(problem.description())
    for key in ("variables", "objectives", "constraints"):
        pairs = list(stored[key].items()), list(ours[key].items())
        if json.dumps(pairs[0]) != json.dumps(pairs[1]):
            if len(pairs[0]) != len(pairs[1]):
                raise _other(journal, "problem", f"{len(pairs[0])} {key}", f"{len(pairs[1])}")
            was, now = next(
                (a, b) for a, b in zip(*pairs, strict=True) if json.dumps(a) != json.dumps(b)
            )
            raise _other(
                journal,
                "problem",
                f"{was[0]} = {brief(was[1], 200)}",
                f"{now[0]} = {brief(now[1], 200)}",
            )
    if stored["tolerance"] != ours["tolerance"]:
        raise _other(journal, "problem", f"tolerance {stored['tolerance']}", ours["tolerance"])
    for form in FORMS:
        if (form in stored) != (form in ours):
            sides = (
                f"one {'with' if form in side else 'without'} {form}=" for side in (stored, ours)
            )
            raise _other(journal, "problem", *sides)


def check_same_plan(journal: Journal, plan: Plan) -> None:
    header = journal.header or {}
    specs = header["algorithm"], str(plan.algorithm)
    if specs[0] != specs[1] and parse(specs[0]) != parse(specs[1]):
        raise _other(journal, "algorithm", header["algorithm"], plan.algorithm)
    if header["seed"] != plan.seed:
        raise _other(journal, "seed", header["seed"], plan.seed)
    if header["cache"] != plan.cache:
        raise _other(journal, "cache setting", header["cache"], plan.cache)
    if not plan.start.same_as(start := stored_start(journal, plan.problem)):
        raise _other(journal, "start", f"{len(start)} starting designs", f"these {len(plan.start)}")


def _other(journal: Journal, what: str, stored: object, given: object) -> ConfigError:
    return ConfigError(
        f"{journal.name} holds a run with another {what}: {stored}, not {given}. "
        "Match it to resume, or choose another file."
    )
