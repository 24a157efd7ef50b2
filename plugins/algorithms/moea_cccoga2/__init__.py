"""CCCOGA-II, by composition alone."""

import moeacore as mc
from moeacore.parts import Factories, preset

MOEA_NEEDS = ["moea_ccmoa", "moea_coga2", "moea_encodings", "moea_operators"]

CCCOGA2 = preset(
    "coga2",
    "COGA-II with CCMOA's variation, for many objectives and weakly coupled variables.",
    listed_under="Many objectives",
    aliases=("CCCOGA-II",),
    variation="cooperative",
)


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"cccoga2": CCCOGA2}
