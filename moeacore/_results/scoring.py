"""This module scores a front with a metric, such as the hypervolume, outside any run."""

from typing import Any

import numpy as np

from moeacore._base.checks import is_number
from moeacore._base.errors import ConfigError, brief
from moeacore._engine.part import Metric
from moeacore._engine.run import call_part, contract_error
from moeacore._problem.problem import checked_front
from moeacore._registry.registry import Registry, registry_or_default


def score(
    front: Any,
    metric: Any,
    *,
    reference: Any = None,
    maximise: Any = False,
    registry: Registry | None = None,
) -> float:
    """Return a metric's value for a 2-D array of objectives.

    `maximise` is one bool for all objectives or one for each. The front, the reference front
    and any point in the metric's settings are all as the user has them, with nothing negated.
    """
    part: Metric = registry_or_default(registry).part("metric", metric)
    points = checked_front(front, None, "front")
    objectives = points.shape[1]
    flags = np.asarray(maximise)
    if flags.dtype != bool or flags.shape not in ((), (objectives,)):
        raise ConfigError(f"maximise must be a bool or {objectives} bools, not {brief(maximise)}.")
    signs = np.where(np.broadcast_to(flags, objectives), -1.0, 1.0)
    least, most = part.objectives
    if not least <= objectives <= most:
        raise ConfigError(f"{part} works on {least} to {most} objectives, not on {objectives}.")
    if reference is not None:
        reference = checked_front(reference, objectives) * signs
        if not len(reference):
            raise ConfigError("The reference front has no points.")
    elif part.needs_reference:
        raise ConfigError(f"{part} needs a reference front, and none is known. Give one.")
    oriented = part.for_signs(signs)
    if not len(points):
        return part.of_nothing()
    value = call_part(part, oriented, points * signs, reference)
    if not is_number(value):
        raise contract_error(part, f"{brief(value)} where a number was due")
    return float(value)
