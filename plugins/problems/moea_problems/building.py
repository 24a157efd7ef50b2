"""Makes the kind of problem that most benchmarks are: real variables, evaluated in batches."""

from typing import Any

import moeacore as mc


def bounded(
    function: Any, bounds: Any, front: Any, objectives: int = 2, constraints: Any = None
) -> mc.Problem:
    """A problem whose function takes a matrix of designs within these bounds."""
    goals: dict[str, Any] = {"objectives": objectives, "constraints": constraints}
    return mc.Problem(function, bounds=bounds, vectorized=True, front=front, **goals)
