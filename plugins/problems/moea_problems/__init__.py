"""Test problems with computed reference fronts."""

import moeacore as mc
from moea_problems import classic, discrete, dtlz, laumanns, lsmop, mw, uf, wfg, zdt
from moeacore.parts import Factories


@mc.hookimpl
def moea_problems() -> Factories:
    return {
        **classic.PROBLEMS,
        **laumanns.PROBLEMS,
        **zdt.PROBLEMS,
        **dtlz.PROBLEMS,
        **wfg.PROBLEMS,
        **uf.PROBLEMS,
        **mw.PROBLEMS,
        **lsmop.PROBLEMS,
        **discrete.PROBLEMS,
    }
