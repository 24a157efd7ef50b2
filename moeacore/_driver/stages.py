"""Says which stages a run has, and in what order."""

from moeacore._driver.cache import Cache
from moeacore._driver.pending import Trials
from moeacore._driver.plan import Plan
from moeacore._driver.precheck import Precheck
from moeacore._driver.resampling import Resampling
from moeacore._driver.stage import Stage
from moeacore._driver.stopping import Stopping
from moeacore._engine.genome import Genome
from moeacore._results.tracker import Tracker
from moeacore._storage.journal import Journal


def stages_of(
    plan: Plan,
    journal: Journal,
    tracker: Tracker,
    trials: Trials,
    stopping: Stopping,
    genome: Genome,
) -> list[Stage]:
    """Replicates need the precheck's values too, and the cache must see designs as repaired."""
    problem, stages = plan.problem, list[Stage]()
    if problem.noisy:
        stages.append(Resampling(plan, journal, tracker, trials, stopping, genome))
    if problem.precheck is not None or problem.repair is not None:
        stages.append(Precheck(plan, journal, tracker, genome))
    if plan.cache:
        stages.append(Cache(plan, tracker, trials))
    return stages
