"""Surrogates of costly functions, and the variations that they guide."""

import moeacore as mc
from moeacore.parts import Factories

MOEA_NEEDS = ["moea_operators"]


@mc.hookimpl
def moea_surrogates() -> Factories:
    from moea_surrogates.gaussian_process import GaussianProcess

    return {"gaussian_process": GaussianProcess}


@mc.hookimpl
def moea_variations() -> Factories:
    from moea_surrogates.variations import Guided, Screened

    return {"guided": Guided, "screened": Screened}
