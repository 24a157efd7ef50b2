"""Runs an algorithm's generator, and translates between its genes and the user's designs."""

import inspect
from collections.abc import Callable, Sequence

import numpy as np

from moeacore._base import limits
from moeacore._base.arrays import Array
from moeacore._base.errors import MoeaError, PartError, brief, cause_of
from moeacore._driver.batch import Batch
from moeacore._driver.plan import Plan
from moeacore._driver.scales import Scales
from moeacore._driver.starting import Start
from moeacore._engine.log import Log
from moeacore._engine.population import (
    CONSTRAINTS_COLUMN,
    Offspring,
    Population,
    as_evaluated,
    constraint_values,
    evaluated,
    extras_of,
)
from moeacore._engine.run import Run, budgets_read, call_part, contract_error, fault_in
from moeacore._problem.elements import Elements
from moeacore._problem.outputs import Outputs
from moeacore._results.records import Records

# Until something is evaluated. A low stand-in would stay in an algorithm's ideal point for good.
_UNKNOWN_OBJECTIVE = 1e12
_OUTSIDE = 1e-9  # the violation, in the history, of a starting design that the space does not hold
_MOST_SENT = 5000  # of the starting designs


class Search:
    """The algorithm as it runs: it gives batches of designs, and is sent them back evaluated."""

    def __init__(
        self, plan: Plan, start: Start, seed: int | list[int], in_flight: Callable[[], list[Array]]
    ) -> None:
        """Check that the algorithm fits the problem. `in_flight` gives the genes that it awaits."""
        problem, self._algorithm = plan.problem, plan.algorithm
        self._space, self._width, self._goals = plan.space, plan.space.width, plan.goals
        self.run = Run(
            plan.algorithm.genome(problem.variables),
            problem.signs,
            np.random.default_rng(seed),
            variables=list(problem.variables),
            constraints=len(problem.constraints),
        )
        has_precheck, ends = problem.precheck is not None, plan.goals.intervals()
        is_repaired = problem.repair is not None or (has_precheck and plan.goals.has_equalities)
        elements = Elements(problem.constraints)
        self.run.log = self._log = Log(
            problem.variables, ends, problem.noisy, is_repaired, in_flight, elements=elements
        )
        call_part(plan.algorithm, plan.algorithm.check, self.run)
        budgets_read(self.run).clear()
        is_scaled = has_precheck or (plan.is_scaled and len(problem.constraints) > 1)
        self._scales = Scales(plan.goals, has_precheck=has_precheck) if is_scaled else None
        self._unevaluated = limits.REJECTED if has_precheck else np.inf  # violations from here up
        sent, self._lessons = _divided(start.known, plan)
        self._start = Start(sent, start.unknown) if len(sent) + len(start.unknown) else None
        self._starting = len(plan.start.known)
        self._exact_designs: dict[int, Array] = {}
        self._proposal: Offspring | None = None

    @property
    def stop_reason(self) -> str | None:
        """Why the algorithm has ended by itself, if it has."""
        return self.run.stop_reason if self._proposal is None else None

    @property
    def is_plain(self) -> bool:
        """Whether it has had its starting designs, and keeps no log of results."""
        return self._start is None and not self._log.is_kept

    @property
    def unsent_start(self) -> list[Records]:
        """The starting designs with known outputs, until the algorithm has been sent them."""
        return [self._start.known] if self._start else []

    def begin(self, evaluations: int, wanted: int | None, budget: int | None) -> None:
        """Run the algorithm up to its first batch. The arguments are members of its `Run`."""
        run, algorithm = self.run, self._algorithm
        run.evaluations, run.wanted, run.budget = evaluations, wanted, budget
        run.given = len(self._start or ())
        self._generator = call_part(algorithm, algorithm.search, run)
        if not inspect.isgenerator(self._generator):
            raise contract_error(
                algorithm, f"{brief(self._generator)}, but it must yield its genes"
            )
        self._step(None)
        if self._proposal is None:
            raise contract_error(algorithm, "before it yielded any genes")

    def batch(self) -> Batch:
        """What the algorithm last yielded, as designs. Starting designs lead the first batch."""
        offspring, start, genome = self._proposal, self._start, self.run.genome
        if offspring is None:
            return Batch.empty(genome.size, self._width, self._goals)
        x = genome.decode(offspring.genes)
        if start is None:
            return Batch(offspring, x, self._goals)
        given = np.vstack([start.known.x, start.unknown])
        genes = np.vstack([genome.encode(given), offspring.genes[len(given) :]])
        columns = offspring.take(np.arange(len(genes)) % len(x)).columns
        x = np.vstack([given, x[len(given) :]])
        batch = Batch(Offspring(genes, columns), x, self._goals, given=len(given))
        rows = np.arange(len(start.known))
        batch.answer(rows, start.known.ids.copy(), start.known.outputs.take(rows))
        return batch

    def send(
        self, batches: Sequence[Batch], evaluations: int, wanted: int | None, budget: int | None
    ) -> None:
        """Send the algorithm these rows. With `wanted` None, they are its last batch, whole."""
        run = self.run
        run.evaluations, run.wanted, run.budget = evaluations, wanted, budget
        population = self._population(batches[0])
        if len(batches) > 1:
            population = population.join(*map(self._population, batches[1:]))
        if self._log.is_kept:
            self._log_lessons()
            self._log.add(self._logged(batches, population))
        if self._start is not None and wanted is None:
            population = self._as_many_as_yielded(population)
        self._start = None
        self._step(population)
        if len(population):
            self._check_best()

    def designs(self) -> Array:
        """What the algorithm last yielded, as a design matrix that may share its genes."""
        assert self._proposal is not None
        return self.run.genome.decode(self._proposal.genes)

    def send_directly(self, records: Records, evaluations: int, budget: int | None) -> None:
        """Do what `send` does, for all of `designs()` with finite outputs, if `is_plain`."""
        run, goals, outputs = self.run, self._goals, records.outputs
        assert self._proposal is not None
        run.evaluations, run.budget = evaluations, budget
        f = goals.minimised(outputs.values)
        violation = (self._scales or goals).violation(outputs.values) if goals.constraints else None
        self._step(evaluated(self._proposal, f, violation, records.ids, goals, outputs))
        self._check_best()

    def answer(self, *, final: bool) -> Records:
        """The algorithm's best rows as the user knows them."""
        goals, run = self._goals, self.run
        best = call_part(self._algorithm, run.final) if final and run.final else run.best
        if best is None:
            return Records.none(self._width, goals)
        best = as_evaluated(best)
        best = best.take(best.violation < self._unevaluated)
        if (best.ids < 0).any() or (goals.constraints and CONSTRAINTS_COLUMN not in best.columns):
            raise PartError(
                f"The algorithm {self._algorithm} put rows in run.best that it was not sent. "
                "Build it from evaluated populations with take and join."
            )
        x = np.array(run.genome.decode(best.genes))
        for row in np.flatnonzero(np.isin(best.ids, list(self._exact_designs))):
            x[row] = self._exact_designs[best.ids[row]]
        values = best.f * goals.signs
        if goals.constraints:
            values = np.hstack([values, best.columns[CONSTRAINTS_COLUMN]])
        return Records(best.ids, x, Outputs(values, extras_of(best)))

    def _check_best(self) -> None:
        if not isinstance(self.run.best, Population):
            raise PartError(
                f"The algorithm {self._algorithm} did not set run.best to a Population."
            )

    def _population(self, batch: Batch) -> Population:
        """The batch as the algorithm is to see it: minimised, and without NaN."""
        if batch.duplicates:
            batch.fill_duplicates()
        if batch.is_edited:
            if not (is_held := self._space.holds(batch.x)).all():
                batch.detach()
                genes = batch.offspring.genes
                genes[~is_held] = self.run.genome.repair(genes[~is_held])
            # Genes may only come near a user's design, yet the result must show it as it was.
            differs = (self.run.genome.decode(batch.offspring.genes) != batch.x).any(axis=1)
            self._exact_designs |= zip(batch.ids[differs].tolist(), batch.x[differs], strict=True)
        goals, scales, outputs = self._goals, self._scales, batch.outputs
        f, violation = goals.minimised(outputs.values), (scales or goals).violation(outputs.values)
        if len(f) and violation.item(violation.argmax()) == np.inf:
            failed = violation == np.inf
            f[failed] = self._worst(f[~failed], is_prechecked=batch.checked is not None)
        if scales is not None and batch.checked is not None and len(batch.rejected):
            checked, outputs = batch.checked.take(batch.rejected), Outputs.joined([outputs])
            violation[batch.rejected] = scales.of_rejected(checked.values)
            outputs.put(batch.rejected, checked)
        return evaluated(batch.offspring, f, violation, batch.ids, goals, outputs)

    def _worst(self, f: Array, *, is_prechecked: bool) -> Array | float:
        """The objectives that stand in for a failed row: the worst of `f` and of the best rows."""
        best = f[:0] if self.run.best is None else as_evaluated(self.run.best).f
        if is_prechecked:
            best = best[(best != _UNKNOWN_OBJECTIVE).all(axis=1)]
        if len(known := np.vstack([f, best])):
            return known.max(axis=0)
        return _UNKNOWN_OBJECTIVE if is_prechecked else 0.0

    def _as_many_as_yielded(self, population: Population) -> Population:
        """The best rows of a first batch, if starting designs have made it longer than it was."""
        assert self._proposal is not None
        if (count := len(self._proposal.genes)) >= len(population):
            return population
        return population.take(
            np.sort(np.lexsort((-population.crowding, population.ranks))[:count])
        )

    def _log_lessons(self) -> None:
        """Put into the history, once, the starting designs that the algorithm is not sent."""
        if not len(lessons := self._lessons):
            return
        self._lessons = lessons.take(lessons.ids[:0])
        genes = np.array(self.run.genome.encode(lessons.x))
        batch = Batch(Offspring(genes), lessons.x, self._goals, is_edited=True)
        batch.answer(np.arange(len(genes)), lessons.ids, lessons.outputs)
        rows = self._logged([batch], self._population(batch))
        # What cannot be made must not pass for the front that a model is to improve on.
        is_outside = (lessons.ids < self._starting) & ~self._space.holds(lessons.x)
        self._log.add(rows.with_violation(np.maximum(rows.violation, _OUTSIDE * is_outside)))

    def _logged(self, batches: Sequence[Batch], population: Population) -> Population:
        """Without the rows that the budget did not reach, and with the constraints' values."""
        is_rejected = [np.isin(np.arange(len(batch.x)), batch.rejected) for batch in batches]
        if any(batch.is_edited for batch in batches):
            x = np.vstack([batch.x for batch in batches])
            if not (is_held := self._space.holds(x)).all():
                population = population.with_columns(made=np.where(is_held[:, None], np.nan, x))
        rows = population.take((population.ids >= 0) | np.concatenate(is_rejected))
        return rows.with_columns(constraints=constraint_values(rows, self.run.constraints))

    def _step(self, population: Population | None) -> None:
        self._proposal = None
        try:
            yielded = self._generator.send(population)
        except StopIteration:
            return
        except MoeaError:
            raise
        except Exception as error:
            raise PartError(f"The algorithm {self._algorithm} raised {cause_of(error)}") from error
        offspring = yielded if isinstance(yielded, Offspring) else Offspring(yielded)
        genes = offspring.genes
        if fault := fault_in(self.run, genes):
            raise PartError(f"The algorithm {self._algorithm} yielded {fault}.")
        if not len(genes):
            raise PartError(f"The algorithm {self._algorithm} yielded no rows.")
        if genes.dtype != np.float64:
            offspring = Offspring(genes.astype(float), offspring.columns)
        self._proposal = offspring


def _divided(known: Records, plan: Plan) -> tuple[Records, Records]:
    """The known designs that the algorithm is sent, and those from which only a model learns."""
    if not len(known):
        return known, known
    is_sent = (known.ids >= len(plan.start.known)) | plan.space.holds(known.x)
    sent = known.take(np.flatnonzero(is_sent & np.isfinite(known.outputs.values).all(axis=1)))
    if len(sent) > _MOST_SENT:
        sent = sent.elite(plan.goals, _MOST_SENT)
    return sent, known.take(np.flatnonzero(~np.isin(known.ids, sent.ids)))
