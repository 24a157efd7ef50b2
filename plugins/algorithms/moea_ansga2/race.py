"""The race of doubling populations, and Tran's rules for judging them (Tables 3 and 14-19)."""

from collections.abc import Callable

import attrs
import numpy as np

from moea_ansga2.spread import spread_by_corners, spread_by_range
from moeacore import geometry, pareto
from moeacore.parts import Array, Elders

_ACCEPTABLE_DIVERSITY = 0.8
_ACCEPTABLE_CONVERGENCE = 0.0055
_NO_DIFFERENCE = 0.01
_MOST_WITHOUT_IMPROVEMENT = 20
_CONVERGED_COUNT = 3
_GENERATIONS_PER_OBJECTIVE = 100


def turn(counter: int) -> int:
    """The population that a base-4 counter picks: the number of its trailing zeros."""
    return ((counter & -counter).bit_length() - 1) // 2 if counter else 0


@attrs.define(eq=False)
class Racer:
    """One population and its standing. `enough` is the front size at which it is judged at all."""

    elders: Elders
    size: int
    pace: int
    enough: int
    generations: int = 0
    convergence: float = 1.0
    diversity: float = 1.0
    converged_count: int = 0
    without_improvement: int = 0

    @property
    def front(self) -> Array:
        population = self.elders.population
        return population.f[(population.ranks == 0) & (population.violation == 0)]

    @property
    def has_enough(self) -> bool:
        return len(self.front) >= self.enough

    @property
    def has_converged(self) -> bool:
        return self.converged_count >= _CONVERGED_COUNT and self.has_enough

    @property
    def is_close(self) -> bool:
        """Table 19."""
        return self.converged_count > 0 or (
            self.diversity <= _ACCEPTABLE_DIVERSITY and self.convergence <= _ACCEPTABLE_CONVERGENCE
        )

    @property
    def has_waited(self) -> bool:
        return self.generations >= _GENERATIONS_PER_OBJECTIVE * self.elders.population.f.shape[1]

    def judge(self, spread: Callable[[Array], float]) -> None:
        """Table 16. Its wait holds up the counting, but not the comparison of populations."""
        if not self.has_enough:
            return
        diversity = spread(self.front)
        gain = self.convergence + self.diversity - _ACCEPTABLE_CONVERGENCE - diversity
        # Table 16 also asks for `is_close`, which some fronts never are: Table 25 has POL at 0.95.
        if self.has_waited:
            is_stuck = self.without_improvement >= _MOST_WITHOUT_IMPROVEMENT
            if abs(gain) <= _NO_DIFFERENCE or is_stuck:
                self.converged_count += 1
                self.without_improvement *= not is_stuck
            elif gain <= 0:
                self.without_improvement += max(1, self.size // 100 * 2)
        self.convergence = _ACCEPTABLE_CONVERGENCE
        self.diversity = min(self.diversity, diversity)

    def beats(self, smaller: "Racer") -> bool:
        """Table 18: a tie goes to the smaller population."""
        own, other = self.convergence + self.diversity, smaller.convergence + smaller.diversity
        return self.has_enough and own <= other and not (other <= own and smaller.has_enough)


def losers(racers: list[Racer], racer: Racer) -> tuple[list[Racer], bool]:
    """Steps 9 to 12 of Table 14: whom `racer` ends, and whether it now has the race to itself."""
    if not racer.is_close:
        return [], False
    place = racers.index(racer)
    ended = [smaller for smaller in racers[:place] if racer.beats(smaller)]
    if not (racer.without_improvement and racer.converged_count):
        return ended, False
    behind = [larger for larger in racers[place + 1 :] if not larger.converged_count]
    return ended + behind, behind == racers[place + 1 :]


class Yardstick:
    """The spread of a front: by the corners' objectives if known, else by the best extremes yet."""

    def __init__(self, corners: Array | None) -> None:
        self._corners = corners
        self._extremes: Array | None = None

    def __call__(self, front: Array) -> float:
        if self._corners is not None:
            return spread_by_corners(front, self._corners)
        both = front if self._extremes is None else np.vstack([self._extremes, front])
        both = both[pareto.nondominated(both)]
        self._extremes = both[geometry.extreme_rows(both, np.zeros(len(both)))]
        return spread_by_range(front, self._extremes)
