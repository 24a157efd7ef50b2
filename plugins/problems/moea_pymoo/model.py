"""Evaluates a pymoo problem, or one of pymoo's wrappers around one, here or on a worker."""

from typing import Any

import numpy as np
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.individual import calc_cv
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from moeacore.parts import Array


class Model:
    """Holds a pymoo problem. On a worker it leaves out the problem's own parallel runner."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (_without_runner(self.problem, {}),)

    def outputs(self, x: Array) -> Any:
        """The objectives of these rows, or with constraints the pair of both."""
        problem = self.problem
        out = _evaluated(problem, x)
        f = np.reshape(out["F"], (len(x), -1))
        counts = {"G": problem.n_ieq_constr, "H": problem.n_eq_constr}
        constraints = [out[key] for key, count in counts.items() if count]
        return (f, np.hstack(constraints)) if constraints else f


def without_gradients(problem: Any) -> Any:
    """The problem inside pymoo's wrappers for gradients, which would only cost time."""
    while hasattr(problem, "__object__"):
        if not type(problem).__base__.__module__.startswith("pymoo.gradient."):
            break
        problem = problem.__object__
    return problem


def _evaluated(problem: Any, x: Array) -> Any:
    if type(problem).do is ConstraintsAsPenalty.do and problem.n_obj > 1:
        # pymoo can add its penalty to a single objective only. Here each of several gets it.
        out = _evaluated(problem.__object__, x)
        violation = calc_cv(G=out.get("G"), H=out.get("H"))
        return {"F": out["F"] + problem.penalty * np.reshape(violation, (-1, 1))}
    # The wrappers that absorb constraints must be asked for G and H, but do not return them.
    return problem.evaluate(x, return_values_of=["F", "G", "H"], return_as_dictionary=True)


def _without_runner(problem: Any, copies: dict[int, Any]) -> Any:
    """A shallow copy that evaluates in a plain loop, as do the problems that it wraps.

    A runner's pool or client cannot be sent to another process, which gets one design anyway.
    """
    if id(problem) not in copies:
        copies[id(problem)] = copy = object.__new__(type(problem))
        for name, value in vars(problem).items():
            is_inner = isinstance(value, Problem)
            vars(copy)[name] = _without_runner(value, copies) if is_inner else value
        copy.elementwise_runner = LoopedElementwiseEvaluation()
        if excluded := getattr(copy, "exclude_from_serialization", None):
            copy.exclude_from_serialization = [k for k in excluded if k != "elementwise_runner"]
    return copies[id(problem)]
