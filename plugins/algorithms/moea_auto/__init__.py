"""The default algorithm, and those of its parts that serve other algorithms too."""

import moeacore as mc
from moea_auto.algorithm import Auto
from moea_auto.discrete.learnt import Learnt
from moea_auto.local.polished import Polished
from moea_auto.local.projected import Projected
from moea_auto.portfolio import Portfolio
from moeacore.parts import Factories

MOEA_NEEDS = ["moea_encodings", "moea_nsga2", "moea_operators", "moea_smsemoa"]


@mc.hookimpl
def moea_variations() -> Factories:
    return {"portfolio": Portfolio, "learnt": Learnt, "projected": Projected}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"auto": Auto, "polished": Polished}
