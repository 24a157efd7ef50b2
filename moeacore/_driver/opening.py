"""Makes a driver from a caller's arguments, and from the run file for those that are left out."""

from typing import Any

import attrs

from moeacore._base.errors import warn
from moeacore._base.limits import DEFAULT_EVALUATIONS
from moeacore._driver.clock import Clock
from moeacore._driver.driver import Driver
from moeacore._driver.identity import check_same_plan, check_same_problem, stored_start
from moeacore._driver.plan import Plan, make_plan
from moeacore._driver.stopping import Limits
from moeacore._problem.problem import Problem
from moeacore._registry.registry import Registry
from moeacore._storage.file_journal import FileJournal
from moeacore._storage.journal import Journal


def open_driver(
    registry: Registry, problem: Problem, out: Any, clock: Clock, **given: Any
) -> Driver:
    """A driver at the start of its run, which holds the file `out`. `given` is for `make_plan`."""
    journal = Journal() if out is None else FileJournal(out)
    try:
        if journal.header is None:
            plan = make_plan(registry, problem, **given)
        else:
            plan = _resumed_plan(registry, problem, journal, given)
        return Driver(_with_default_limit(plan, journal), journal, clock)
    except BaseException:
        journal.close()
        raise


def _resumed_plan(
    registry: Registry, problem: Problem, journal: Journal, given: dict[str, Any]
) -> Plan:
    assert journal.header is not None
    check_same_problem(journal, problem)
    stored = {key: journal.header[key] for key in ("algorithm", "seed", "cache")}
    stored |= {"initial": stored_start(journal, problem), "keep_all": journal.keep_all}
    left_out = {key: value for key, value in stored.items() if given[key] is None}
    # To call `optimize` without a limit on a run that has reached its own is to extend it.
    is_extended = given.get("settings") is not None and journal.stop_reason in journal.limits
    if given["limits"] == Limits() and not is_extended:
        left_out["limits"] = Limits(**journal.limits)
    plan = make_plan(registry, problem, **given | left_out)
    check_same_plan(journal, plan)
    # A run that was stored without scales replays only without them.
    return attrs.evolve(plan, is_scaled="scaled" in journal.header)


def _with_default_limit(plan: Plan, journal: Journal) -> Plan:
    if plan.by_hand or plan.limits != Limits() or plan.algorithm.stops_itself:
        return plan
    if journal.header is not None and journal.limits["evaluations"] != DEFAULT_EVALUATIONS:
        warn(
            f"No limit is given, so the run in {journal.name}, which has {journal.stored:,} "
            f"evaluations, goes on to the default of {DEFAULT_EVALUATIONS:,}."
        )
    return attrs.evolve(plan, limits=Limits(DEFAULT_EVALUATIONS))
