"""Converts a pymoo problem."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core import variable
from pymoo.problems import get_problem

import moeacore as mc
from moea_pymoo.model import Model, without_gradients
from moeacore.parts import Array, warn

# What pymoo's problems call to fetch a front from the web, which we never do.
_DOWNLOADERS = {"Remote", "load_pareto_front_from_file"}
_ORDERINGS = {"FlowshopScheduling", "TravelingSalesman"}


def named_problem(name: str, settings: Mapping[str, Any]) -> mc.Problem:
    try:
        foreign = get_problem(str(name), **settings)
    except Exception as error:
        raise mc.ConfigError(f"pymoo cannot make the problem {name!r}: {error}") from None
    return converted(foreign)


def converted(foreign: Any) -> mc.Problem:
    foreign = without_gradients(foreign)
    model = Model(foreign)
    shape = {
        "objectives": foreign.n_obj,
        "constraints": {f"g{n}": "<= 0" for n in range(1, foreign.n_ieq_constr + 1)}
        | {f"h{n}": "== 0" for n in range(1, foreign.n_eq_constr + 1)},
        "front": functools.partial(_front, foreign),
        "name": type(foreign).__name__,
    }
    if named := getattr(foreign, "vars", None):
        variables = {name: _variable(name, given) for name, given in named.items()}
        return mc.Problem(functools.partial(_by_name, model), variables=variables, **shape)
    if _is_permutation(foreign):
        variables = {"order": mc.Permutation(foreign.n_var)}
        return mc.Problem(functools.partial(_in_order, model), variables=variables, **shape)
    if foreign.xl is None or foreign.xu is None:
        raise mc.ConfigError(f"The pymoo problem {shape['name']} needs the bounds xl and xu.")
    kind = mc.Real if _dtype(foreign).kind == "f" else mc.Integer
    lower, upper = (np.broadcast_to(b, foreign.n_var).tolist() for b in (foreign.xl, foreign.xu))
    # One design at a time where pymoo would loop anyway, so that each can fail or be stored alone.
    function = _one if foreign.elementwise else _many
    return mc.Problem(
        functools.partial(function, model),
        bounds=[kind(*ends) for ends in zip(lower, upper, strict=True)],
        vectorized=not foreign.elementwise,
        **shape,
    )


def _is_permutation(foreign: Any) -> bool:
    """pymoo leaves this to the operators, so a problem itself does not say."""
    if isinstance(said := getattr(foreign, "permutation", None), bool):
        return said
    if any(kind.__name__ in _ORDERINGS for kind in type(foreign).__mro__):
        return True
    count, ends = foreign.n_var, (foreign.xl, foreign.xu)
    if count > 2 and _dtype(foreign).kind in "iu" and all(end is not None for end in ends):
        low, high = (set(np.ravel(end).tolist()) for end in ends)
        if low == {0} and high in ({count - 1}, {count}):
            warn(
                f"The pymoo problem {type(foreign).__name__} has the bounds of a permutation, but "
                "is searched as integers that may repeat. Set its attribute `permutation` to "
                "True or False to say which is meant."
            )
    return False


def _dtype(foreign: Any) -> np.dtype[Any]:
    dtype = np.dtype(getattr(foreign, "vtype", None) or float)
    return dtype if dtype.kind in "iub" else np.dtype(float)


def _first(outputs: Any) -> Any:
    return (outputs[0][0], outputs[1][0]) if isinstance(outputs, tuple) else outputs[0]


def _many(model: Model, x: Array) -> Any:
    return model.outputs(x.astype(_dtype(model.problem)))


def _one(model: Model, x: Array) -> Any:
    return _first(_many(model, x[None]))


def _in_order(model: Model, /, order: Array) -> Any:
    return _first(model.outputs(order[None]))


def _by_name(model: Model, /, **design: Any) -> Any:
    return _first(model.outputs(np.array([design], dtype=object)))


def _variable(name: str, given: Any) -> Any:
    if isinstance(given, variable.Choice):
        return mc.Choice(list(given.options))
    if isinstance(given, variable.Binary):
        return mc.Binary()
    if isinstance(given, variable.Integer | variable.Real):
        return (mc.Integer if isinstance(given, variable.Integer) else mc.Real)(*given.bounds)
    raise mc.ConfigError(f"Variable {name!r}: pymoo's {type(given).__name__} is not supported.")


def _front(foreign: Any) -> Array | None:
    for kind in type(foreign).__mro__:
        for method in vars(kind).values():
            if _DOWNLOADERS & set(getattr(getattr(method, "__code__", None), "co_names", ())):
                return None
    if hasattr(foreign, "problem") or hasattr(foreign, "__object__"):
        return None  # a wrapper, whose inner problem may download
    try:
        front = foreign.pareto_front()
    except Exception:
        return None  # many need arguments that only their user can give
    return None if front is None else np.reshape(front, (-1, foreign.n_obj))
