"""ANSGA-II and its parts."""

import moeacore as mc
from moea_ansga2.algorithms import Ansga2, ParameterlessNsga2
from moea_ansga2.spread import ModifiedSpread
from moea_ansga2.variation import SelfAdaptive
from moeacore.parts import Factories

MOEA_NEEDS = ["moea_encodings", "moea_nsga2", "moea_operators"]


@mc.hookimpl
def moea_variations() -> Factories:
    return {"self_adaptive": SelfAdaptive}


@mc.hookimpl
def moea_metrics() -> Factories:
    return {"modified_spread": ModifiedSpread}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"ansga2": Ansga2, "parameterless_nsga2": ParameterlessNsga2}
