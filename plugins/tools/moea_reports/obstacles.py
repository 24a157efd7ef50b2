"""Says which constraints kept a run from finding a feasible design."""

import numpy as np

import moeacore as mc
from moea_toolkit.formats import shown, shown_beside
from moea_toolkit.wording import rules_of


def obstacles(result: mc.Result) -> list[str]:
    """With nothing feasible: a line for each constraint that was never met."""
    rules = result.problem.constraints
    lines = []
    for name, value in result.unmet.items():
        own = [rules[name]] if isinstance(rules[name], str) else rules[name]
        gap = min(abs(value - float(rule.split()[1])) for rule in own)
        lines.append(
            f"Never met: {shown(name)} {rules_of(own)}. "
            f"The nearest was {shown_beside(value, own)}, off by {shown(gap, 3)}."
        )
    if not lines and len(rules) > 1 and result.violation < np.inf and not result.problem.noisy:
        return ["Each constraint was met by some design, but never all at once."]
    return lines
