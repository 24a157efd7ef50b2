"""MOEA/D-DE's rule that a child replaces only a few of the designs that it improves on."""

import numpy as np

from moeacore.parts import Array


def holders_after(
    rows: Array, problems: Array, violations: Array, values: Array, size: int, most: int
) -> Array:
    """For each of `size` subproblems, the row that holds it once all offers were made in turn.

    The arrays have an entry for each offer of a row to a subproblem, and are overwritten. The first
    `size` are those of the present holders. No later row takes over `most` subproblems.
    """
    # A subproblem only improves, so an offer that loses to its present design cannot win later.
    may_win = (values <= values[problems]) | (violations < violations[problems])
    hopeful = may_win.nonzero()[0][size:]
    offers = [column[hopeful].tolist() for column in (rows, problems, violations, values)]
    holders, wins = np.arange(size), dict.fromkeys(offers[0], 0)
    for child, problem, violation, value in zip(*offers, strict=True):
        if wins[child] == most:
            continue
        if (violation, value) <= (violations.item(problem), values.item(problem)):
            holders[problem], violations[problem], values[problem] = child, violation, value
            wins[child] += 1
    return holders
