"""Says which stages a run has, and in what order."""

from moeacore._driver.cache import Cache
from moeacore._driver.precheck import Precheck
from moeacore._driver.resampling import Resampling
from moeacore._driver.stage import Context, Stage


def stages_of(context: Context) -> list[Stage]:
    """Replicates need the precheck's values too, and the cache must see designs as repaired."""
    problem = context.plan.problem
    is_needed = {
        Resampling: problem.noisy,
        Precheck: problem.precheck is not None or problem.repair is not None,
        Cache: context.plan.cache,
    }
    return [kind(context) for kind in is_needed if is_needed[kind]]
