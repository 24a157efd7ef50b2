"""When the default is guided by a model, and for how long."""

from typing import Any

from moeacore.parts import Run, Variation, current_registry

HAND_OVER = 600
"""The evaluations after which evolution takes over, and which a guided run plans for."""
_MOST_BUDGET = 600
_MOST_WANTED = 12  # without a budget, asking for so few at a time is the sign of a costly function
_MOST_GENES = 100
_LEAST_FIRST, _MOST_FIRST = 10, 32
_LEAST_BATCH, _EVALUATIONS_PER_PLACE = 4, 30
_WORDS = {"on": True, "off": False, "auto": None}


def checked_choice(name: str, given: Any) -> Any:
    """True, False, None, or else what should be a surrogate."""
    return _WORDS.get(given.lower(), given) if isinstance(given, str) else given


def guided(variation: Variation, choice: Any) -> Variation | None:
    """The variation that searches a model, and falls back on this one."""
    if choice is False:
        return None
    registry, name = current_registry(), "moea_surrogates.guided"
    if choice is None and not registry.entries("variation", name):  # its plugin is switched off
        return None
    surrogate = {} if choice is None or choice is True else {"surrogate": choice}
    part: Variation = registry.part("variation", name, variation=variation, **surrogate)
    return part


class Guidance:
    """The variation and the sizes of a guided start, which do not depend on the budget."""

    def __init__(self, variation: Variation | None, is_forced: bool, run: Run) -> None:
        is_wanted = is_forced or (_is_costly(run) and run.genome.size <= _MOST_GENES)
        self._run, self._variation = run, variation if is_wanted else None
        self._keeps_history_anyway = run.log is not None and run.log.is_kept
        if self._variation is not None:
            self._variation.check(run)

    @property
    def variation(self) -> Variation | None:
        """None once evolution has taken over."""
        run = self._run
        if self._variation is not None and run.evaluations >= HAND_OVER:
            self._variation = None
            if run.log is not None:
                run.log.is_kept = self._keeps_history_anyway
        return self._variation

    @property
    def first(self) -> int:
        return min(max(self._run.genome.size + 2, _LEAST_FIRST), _MOST_FIRST)

    @property
    def batch(self) -> int:
        return max(_LEAST_BATCH, self._run.evaluations // _EVALUATIONS_PER_PLACE)


def _is_costly(run: Run) -> bool:
    if run.budget:
        return run.budget <= _MOST_BUDGET
    return run.wanted is not None and run.wanted <= _MOST_WANTED
