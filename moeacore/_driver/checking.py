"""The way in to checking a problem, which a plugin carries out."""

from collections.abc import Mapping
from typing import Any

from moeacore import hookspecs
from moeacore._driver.precheck import solving
from moeacore._problem.problem import space_of
from moeacore._registry.registry import Registry, registry_or_default


def check(problem: Any, design: Any = None, *, registry: Registry | None = None) -> Any:
    """Evaluate one design. Printing the answer shows what went in, what was read, and the time.

    Variables that `design` leaves out are at the middle of their range or their first option.
    As in a run, the design is repaired, and moved onto the equalities that a precheck gives.
    A failed evaluation raises nothing: the answer has `ok`, `failure`, `outputs` and `seconds`.
    """
    registry = registry_or_default(registry)
    problem = registry.problem(problem)
    if not isinstance(design, Mapping):
        design = {} if design is None else space_of(problem).record(design, "The design")
    return registry.hook(hookspecs.moea_check_problem)(solving(problem, registry), design)
