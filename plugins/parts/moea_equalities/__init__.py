"""Moves designs onto the equalities that a problem's precheck gives."""

import moeacore as mc
from moeacore.parts import Factories


@mc.hookimpl
def moea_services() -> Factories:
    from moea_equalities.solving import solve_equalities

    return {"solve_equalities": solve_equalities}
