"""The default algorithm and its variation."""

import moeacore as mc
from moea_auto.algorithm import Auto
from moea_auto.portfolio import Portfolio
from moeacore.parts import Factories

MOEA_NEEDS = ["moea_encodings", "moea_operators", "moea_smsemoa"]


@mc.hookimpl
def moea_variations() -> Factories:
    return {"portfolio": Portfolio}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"auto": Auto}
