"""The state machine of a run: designs are asked for, and then told or dropped."""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from moeacore._base.arrays import Array
from moeacore._driver.batch import Batch
from moeacore._driver.clock import Clock
from moeacore._driver.identity import header_of
from moeacore._driver.pending import Block, Trials
from moeacore._driver.plan import Plan
from moeacore._driver.search import Search
from moeacore._driver.stage import Context, StageUnavailableError, Terms
from moeacore._driver.stages import stages_of
from moeacore._driver.starting import Start
from moeacore._driver.stopping import Stopping
from moeacore._driver.terms import held_genes
from moeacore._engine.population import Offspring, Population, as_evaluated
from moeacore._problem.outputs import Outputs
from moeacore._results.ledger import Ledger
from moeacore._results.records import Records
from moeacore._results.tracker import Tracker
from moeacore._storage.journal import Journal, Restart

OWN = -1
"""Stands for the id of a design that the user tells without its having been asked for."""
_WARM_START_ROWS = 5000
# With the cache on, a step may bring no new design. Such steps ask for more and more.
_MOST_IDLE_STEPS = 8


class Driver:
    """Hands out an algorithm's designs and takes in their results, in any order.

    Clients call `ask`, `tell` and `drop`, and `advance` after the last two. As long as whole
    batches are asked for and told, the algorithm is sent whole batches. Otherwise, if it
    `overlaps`, it is sent whatever is done. Nothing else gives out ids or sets the stop reason.
    """

    _batch: Batch | None  # the last proposal; None while the next one is due
    _refusal: StageUnavailableError | None
    search: Search
    steps: int
    _offspring: int  # in the generation so far

    def __init__(self, plan: Plan, journal: Journal, clock: Clock) -> None:
        self.plan, self.journal, self.clock = plan, journal, clock
        self.opened_at = clock.seconds
        self.has_news = False
        """Whether it was told any result that the journal did not hold."""
        self._prechecked = journal.prechecked  # before the last warm start
        self.has_own = journal.has_own
        """Whether the user has ever told designs that were not asked for."""
        self._on_results: Callable[[Records], None] | None = None
        self._on_generation: Callable[[], bool] | None = None
        self.begin()
        if journal.header is None:
            journal.begin(plan.problem, header_of(plan) if journal.keeps else {}, plan.start.known)

    def listen(
        self, on_results: Callable[[Records], None] | None, on_generation: Callable[[], bool] | None
    ) -> None:
        """Have these called after new results and new generations. True stops the run."""
        self._on_results, self._on_generation = on_results, on_generation

    def ask(self, count: int | None = None, terms: Terms | None = None) -> list[Block]:
        """Make up to `count` new designs pending, or with None the algorithm's own batch."""
        trials = self.trials
        most = min(count or math.inf, self.stopping.remaining - trials.pending)
        if most <= 0 or self.stop_reason:
            return []
        if self.is_logged:  # otherwise `advance` has queued the whole batch
            self._fill_queue(
                int(min(most, count or self.search.run.generation_size)), not count, terms
            )
        size = 0 if self.stop_reason else int(min(trials.queued, most))
        blocks = self.hand_out(size, self.next_id, is_whole=not count)
        self.journal.save_steps()
        return blocks

    def tell(self, records: Records, *, is_as_asked: bool = True) -> None:
        """Store results, whose ids are pending and rise.

        Unless `is_as_asked`, the designs may differ from those that were asked for, and the user's
        own may follow them, with the id `OWN`. Their outputs must then include the precheck's.
        """
        if is_as_asked and self.plan.problem.precheck is not None:
            checked = [block.prechecks() for block in self.trials.find(records.ids)]
            records.outputs.complete(Outputs.joined(checked), self.plan.goals)
        if self.is_logged:
            self.open_log()
            self.journal.save_steps()
        if not is_as_asked:
            own = np.flatnonzero(records.ids == OWN)
            records.ids[own] = self.next_id + np.arange(len(own))
            self.has_own |= len(own) > 0
        self.journal.append(records)
        self.has_news = True
        self.accept(records, is_as_asked=is_as_asked)
        self.tracker.fresh.append(records.outputs.values)
        if self._on_results is not None:
            self._on_results(records)

    def drop(self, ids: Sequence[int]) -> None:
        """Forget pending designs. They use up their ids, but none of the budget."""
        self.open_log()
        self.trials.drop(ids)
        self.journal.note("drop", ids=list(ids))
        self.journal.save_steps()

    def advance(self, *, waits: bool = True) -> None:
        """Do what need not wait for the next ask: send back a whole batch, or end the run.

        At the limit on time, it `waits` for the pending results or else goes on without them.
        """
        trials, stopping = self.trials, self.stopping
        while self.stop_reason is None:
            is_late = stopping.is_out_of_time and not (waits and trials.pending)
            if is_late or stopping.remaining <= 0:
                self._conclude()
            elif self._batch is None and not self._refusal:
                self.propose()
            elif trials.in_flight or self._refusal or self._waits_for_ask:
                break
            else:
                self.open_log()
                self.step(self._wanted(None), self.budget())
                if trials.queued or self.is_dry:
                    break
        if self.journal.has_log:
            self.journal.save_steps()

    def stop(self, reason: str | None) -> None:
        """Set the stop reason. A client does so after an error or a Ctrl-C."""
        self.stop_reason = reason

    def restart_here(self) -> None:
        """Have the journal mark a warm start. `begin` takes it, and redraws the earlier fronts."""
        self.has_news, self._prechecked = True, self.prechecked
        trials, tracker = self.trials, self.tracker
        designs = trials.designs(trials.pending_blocks()).tolist()
        self.journal.restart_at(
            Restart(
                self.next_id,
                list(tracker.history),
                [],
                dict(zip(trials.pending_ids(), designs, strict=True)),
                tracker.replicates.means(),
                self.unasked_start().tolist(),
            )
        )

    def unasked_start(self) -> Array:
        """The starting designs that have not been asked for yet."""
        if self._batch is None and self.search.unsent_start:
            return self._origin[0].unknown
        return self.trials.designs(self.trials.unasked_start())

    @property
    def prechecked(self) -> tuple[str, ...]:
        """The outputs that the precheck is known to give."""
        return self.tracker.prechecked or self._prechecked

    @property
    def has_only_own(self) -> bool:
        """Whether the user has told results of their own to a search that has proposed nothing."""
        return self.has_own and not self._has_asked and bool(self._own_blocks())

    @property
    def is_dry(self) -> bool:
        """Whether no design is left that meets the terms of the last ask."""
        return any(stage.is_dry for stage in self._stages)

    @property
    def is_slow_to_replay(self) -> bool:
        """Whether the search has used a model, and a warm start would lose nothing under way."""
        run = self.search.run
        has_model = "surrogate" in run.notes or bool(run.log and run.log.rows)
        is_midway = any(stage.is_midway for stage in self._stages) or len(self.unasked_start())
        return has_model and not is_midway

    # A shortcut for cheap functions, where the bookkeeping of pending designs would take most of
    # the time. It is `ask`, `tell` and `advance` for a whole batch that succeeds in one call.

    @property
    def allows_direct_steps(self) -> bool:
        """Whether whole batches go from the algorithm to the function, with nothing between."""
        is_watched = self.journal.keeps or self.is_logged or self._on_results is not None
        is_under_way = self._has_asked and not self.trials.pending
        return is_under_way and not (is_watched or self._stages) and self.search.is_plain

    def unqueue(self) -> None:
        """Take the last proposal out of the queue, for direct steps. `propose` puts it back."""
        self.trials.clear_queue()
        self._batch = None

    def tell_directly(self, records: Records) -> None:
        """Count the finite results of `search.designs()`, whose ids are the next ones."""
        self._aside.append(records)  # so that they count if the run stops before the next step
        self.next_id += len(records.ids)
        self.tracker.count(records.x, records.outputs, {})
        self.tracker.fresh.append(records.outputs.values)

    def step_directly(self) -> None:
        """Send the algorithm what `tell_directly` was told."""
        records, evaluations = self._aside[-1], self.tracker.evaluations
        if self.tracker.wants_records:  # a copy, since the algorithm may reuse its arrays
            self.tracker.offer(records.take(np.arange(len(records))))
        self.steps, self._offspring = self.steps + 1, self._offspring + len(records.ids)
        try:
            self.search.send_directly(records, evaluations, self.plan.budget(evaluations))
        except BaseException:
            self.stop("error")
            raise
        self._aside.pop()
        self._review(has_sent=True)

    # What follows are the single steps behind those verbs. A replay takes them one by one.

    def begin(self) -> None:
        """Go back to the start of the run, or to the last warm start that the journal has."""
        plan, journal, restart = self.plan, self.journal, self.journal.restart
        known = journal.entries.applied_to(plan.start.known)
        self.tracker = Tracker(
            plan.problem,
            len(plan.start.known),
            keep_all=plan.keep_all,
            withdrawn=journal.entries.withdrawn,
        )
        self.ledger = self._new_ledger(known)
        """Every result, in a run whose replicates are averaged."""
        self.terms: Terms | None = None
        self.steps, self._has_asked = 0, False
        self.trials, self.is_log_open = Trials(plan.space.width), False
        needs_log = journal.has_log or bool(restart and restart.pending)
        self.is_logged = plan.by_hand or plan.is_asynchronous or needs_log
        """Whether the step log records the run, since timing or a person has a say in it."""
        self.stopping = Stopping(plan, journal.stored, self.tracker, self.clock)
        genome = plan.algorithm.genome(plan.problem.variables)
        context = Context(plan, journal, self.tracker, self.trials, self.stopping, genome)
        self._stages = stages_of(context)
        self._overlaps = plan.algorithm.overlaps
        self.asks_whole = True
        """Whether the last ask was for the algorithm's own batch, and not for some number."""
        self._aside: list[Records] = []  # results that are in no block, and were not sent
        self.stop(None)
        if restart is None:
            self.tracker.add(plan.start.known.x, plan.start.known.outputs)
            start, ledger = plan.start, self.ledger
            if ledger is not None and ledger.disagreements:
                start = attrs.evolve(start, known=ledger.means())
            self._origin: tuple[Start, int | list[int]] = start, plan.seed
        else:
            # A new seed, or the first designs would be the very ones that are already stored.
            self._origin = self._warm_start(restart), [plan.seed, restart.first]
        self.next_id = len(plan.start.known) if restart is None else restart.first
        self._begin_search(None, self.budget())

    def open_log(self, wanted: int | None = None, budget: int | None = None) -> None:
        """Begin the step log. A search that was sent nothing yet begins again, knowing `wanted`."""
        if self.is_log_open or not self.is_logged:
            return
        wanted = wanted if self.search.run.best is None else None
        self.is_log_open = True
        self.journal.note(
            "open", first=self.next_id, steps=self.steps, wanted=wanted, budget=budget
        )
        if wanted:
            self._begin_again(wanted, budget)

    def set_terms(self, terms: Terms | None, wanted: int | None, budget: int | None) -> None:
        """Make new designs meet these terms, and forget queued ones, which may not."""
        self.journal.note("terms", terms=terms, wanted=wanted, budget=budget)
        self.terms = terms
        for stage in self._stages:
            stage.set_terms(terms)
            for block in self.trials.told_in_order():
                stage.observe(block.records())
        if self.search.run.best is None and not self._has_asked:
            self._begin_again(wanted, budget)
        elif self._overlaps and self.trials.queued:
            self.trials.discard_offspring()
            self._is_whole = False
        self._show_terms()

    def propose(self) -> None:
        """Pass what the algorithm last yielded through the stages and queue it, if that is due."""
        if self._batch is not None or self._refusal:
            return
        batch = self.search.batch()
        try:
            for stage in self._stages:
                batch = stage.propose(batch)
        except StageUnavailableError as refusal:
            self._refusal = refusal
            return
        for stage in self._stages:
            stage.review(batch)
        batch.skip_beyond_allowance()
        self.trials.enqueue(batch)
        self._batch = batch

    @property
    def whole_batch(self) -> Batch | None:
        """The last batch that was proposed, if it is to go back to the algorithm whole."""
        return self._batch if self._is_whole else None

    def hand_out(self, count: int, first: int, *, is_whole: bool) -> list[Block]:
        """Make queued designs pending, under the ids from `first` on."""
        blocks = self.trials.hand_out(count, first)
        if blocks:
            self.next_id, self.asks_whole, self._has_asked = first + count, is_whole, True
        if blocks and self.is_log_open:
            ids = list(range(first, self.next_id))
            self.journal.note("ask", self.trials.designs(blocks), ids=ids, whole=is_whole)
        return blocks

    def adopt(self, number: int, x: Array, checked: Outputs | None = None) -> None:
        """Make a design pending that the algorithm has not proposed, with its precheck."""
        genes, x = np.array(self.search.run.genome.encode(x[None])), x[None].copy()
        batch, rows = Batch(Offspring(genes), x, self.plan.goals, is_own=True), np.arange(1)
        if checked is not None:
            batch.note_precheck(rows, checked)
            self.tracker.note_precheck(checked)
        self.trials.expect(batch, rows, number)
        self.next_id = max(self.next_id, number + 1)

    def accept(self, records: Records, *, is_as_asked: bool) -> None:
        """Take in stored results, with rising ids. One that is not pending is the user's own."""
        for row in () if is_as_asked else range(len(records)):
            ids, x = records.ids[row : row + 1], records.x[row : row + 1]
            if not self.trials.is_pending(ids.item()):
                self.adopt(ids.item(), x[0])
            elif self.plan.problem.noisy and ids.item() in self.journal.entries.asked:
                pass  # being a little off is part of the noise
            elif ((block := self.trials.find(ids)[0]).x != x).any():
                block.batch.edit(block.rows, x, self.search.run.genome)
        self.trials.finish(records.ids, records.outputs)
        self.tracker.add(records.x, records.outputs)
        if self.ledger is not None:
            self.ledger.add(records)

    def step(self, wanted: int | None, budget: int | None) -> None:
        """Send the algorithm what is done, and queue what it yields, unless the run stops."""
        told, self.steps = self.trials.told, self.steps + 1
        self._send(wanted, budget)
        if self.is_log_open:
            ids = sorted(number for block in told for number in block.ids.tolist())
            self.journal.note("take", ids=ids, wanted=wanted, budget=budget)
        if self.stop_reason is None:
            self.propose()

    def budget(self) -> int | None:
        """The budget that the algorithm is to plan for. A replay must give it the same."""
        evaluations = self.tracker.evaluations
        planned = self.plan.budget(evaluations)
        return planned if self.is_log_open else self.journal.budget(evaluations, planned)

    def results_not_sent(self) -> list[Records]:
        """The results that the algorithm does not know, which still count for the front."""
        done = [block.records() for block in self.trials.free + self.trials.told]
        return [*self.search.unsent_start, *self._aside, *done]

    def _conclude(self) -> None:
        """Take the last step, at a limit. It is not logged, as an extended run goes without it."""
        if self.trials.told or self.trials.free:
            self._send(self._wanted(None), self.budget())
        else:
            self._review(has_sent=False)

    @property
    def _waits_for_ask(self) -> bool:
        """Whether the next step depends on the count and the terms of the next ask."""
        is_first_ask_due = self.plan.by_hand and not self._has_asked
        return is_first_ask_due or (self._overlaps and not self.asks_whole)

    def _new_ledger(self, known: Records) -> Ledger | None:
        plan, journal = self.plan, self.journal
        ledger = Ledger(plan.problem, self.tracker, journal.entries.asked)
        ledger.add(known)
        return ledger if plan.by_hand or journal.by_hand or ledger.disagreements else None

    def _begin_again(self, wanted: int | None, budget: int | None) -> None:
        self.trials.clear_queue()
        self._begin_search(wanted, budget)
        self.propose()

    def _show_terms(self) -> None:
        terms, genome = self.terms, self.search.run.genome
        held = None if terms is None else held_genes(genome, self.plan.space, terms)
        assert self.search.run.log is not None
        self.search.run.log.hold(held, is_rounded=terms is not None and terms.digits > 0)

    def _begin_search(self, wanted: int | None, budget: int | None) -> None:
        self.search = Search(self.plan, *self._origin, self.trials.genes_in_flight)
        self._show_terms()
        self.search.begin(self.tracker.evaluations, wanted, budget)
        self._is_whole, self._offspring = wanted is None, 0
        self._batch = self._refusal = None

    def _warm_start(self, restart: Restart) -> Start:
        """Count the evaluations from before the restart, and give the best of them."""
        plan, ledger = self.plan, self.ledger
        elite = Records.none(plan.space.width, plan.goals)
        for stored in self.journal.records(0, restart.first):
            records = stored.take(np.flatnonzero(~np.isin(stored.ids, list(restart.pending))))
            self.tracker.add(records.x, records.outputs)
            self._observe(records)
            if ledger is not None:
                ledger.add(records.take(np.flatnonzero(records.ids >= len(plan.start.known))))
            elite = elite.join(records).elite(plan.goals, _WARM_START_ROWS)
        snapshots = restart.snapshots
        if ledger is not None and restart.starting is not None:
            moments = [generation.evaluations for generation in restart.history]
            snapshots = snapshots or ledger.snapshots(moments)
            # With the failures, which teach a model too.
            means = ledger.means()
            is_small = len(means) <= _WARM_START_ROWS
            elite = means if is_small else means.elite(plan.goals, _WARM_START_ROWS)
        self.tracker.resume(restart.history, snapshots, restart.estimates)
        return Start(elite, np.reshape(restart.starting or [], (-1, plan.space.width)))

    def _fill_queue(self, wanted: int, is_whole: bool, terms: Terms | None) -> None:
        """Step until so many designs are queued, or until more can only come from more results."""
        trials, idle = self.trials, 0
        self._check_can_propose()
        if self._overlaps:
            self.search.run.check_size(wanted)
        planned = self.plan.budget(self.tracker.evaluations)
        told_count = wanted if self._overlaps and not is_whole else None
        # A queued design may be one that the user has since made unasked.
        if terms != self.terms or (terms and trials.queued and self._own_blocks()):
            self.open_log()
            self.set_terms(terms, told_count, planned)
        self.open_log(told_count, planned)
        while trials.queued < wanted and self.stop_reason is None:
            stays_whole = not self._overlaps or (is_whole and self._is_whole)
            if trials.in_flight and (stays_whole or self._is_stalled(idle)):
                break
            before = trials.queued
            more = max(wanted - before, 2 ** min(idle, _MOST_IDLE_STEPS))
            self.step(self._wanted(None if stays_whole else more), self.budget())
            self._check_can_propose()
            idle = 0 if trials.queued > before else idle + 1
            if self.is_dry or (terms and terms.fixed and idle > _MOST_IDLE_STEPS):
                break
        self._check_can_propose()

    def _check_can_propose(self) -> None:
        if self.stop_reason is None:
            self.propose()  # still due only if the user's precheck has raised
        if self._refusal:
            raise self._refusal

    def _is_stalled(self, idle: int) -> bool:
        """Whether so many steps without a new design show that it is no use to go on asking."""
        is_empty = self._batch is not None and not len(self._batch.x)  # a stage waits for results
        return idle > (0 if is_empty and not self.trials.told else _MOST_IDLE_STEPS)

    def _wanted(self, count: int | None) -> int | None:
        """`count`; failing that None, if the last batch can still go back whole."""
        if count or not self._overlaps:
            return count
        if self._is_whole and not (self.is_logged and self._own_blocks()):
            return None
        return self.search.run.generation_size

    def _own_blocks(self) -> list[Block]:
        return [block for block in self.trials.told_in_order() if block.batch.is_own]

    def _send(self, wanted: int | None, budget: int | None) -> None:
        """Send the algorithm what is done: with `wanted` None, its last batch whole."""
        batches = self._done_whole() if wanted is None else self._done_so_far()
        for stage in self._stages:
            batches = stage.release(batches)
        for batch in batches:
            if self._stages or self.tracker.wants_records:
                self._observe(batch.records())
            self._offspring += len(batch.x) - len(batch.rejected)
        try:
            if batches:
                self.search.send(batches, self.tracker.evaluations, wanted, budget)
        except BaseException:
            self.stop("error")  # the algorithm cannot go on; what is done stays in the result
            raise
        self.trials.clear_done()
        self._batch, self._is_whole = None, wanted is None
        self._review(has_sent=bool(batches))

    def _done_whole(self) -> list[Batch]:
        assert self._batch is not None
        for block in self._own_blocks() if self.is_logged else ():
            self._aside.append(block.records())
            self._observe(self._aside[-1])
        return [self._batch]

    def _done_so_far(self) -> list[Batch]:
        if self._batch is not None and self.trials.in_flight:
            self._batch.detach()  # the algorithm goes on, and may reuse its arrays
        plan, genes = self.plan, self.search.run.genome.size
        return self.trials.gathered() or [Batch.empty(genes, plan.space.width, plan.goals)]

    def _observe(self, records: Records) -> None:
        if self.tracker.wants_records:
            self.tracker.offer(records)
        for stage in self._stages:
            stage.observe(records)

    def _review(self, *, has_sent: bool) -> None:
        """After a step, end the generation if it is full, and see whether the run is over."""
        run, stopping, reason = self.search.run, self.stopping, self.search.stop_reason
        for stage in reversed(self._stages):
            reason = reason or stage.stop_reason()
        reason = stopping.after_step(reason)
        is_due = self._offspring >= run.generation_size or (reason and has_sent)
        if is_due and run.best is not None:
            reason = self._end_generation(as_evaluated(run.best), reason)
        reason = reason or stopping.generations_reason
        for stage in self._stages:
            if stage.postpones(reason):
                reason = "seconds" if stopping.is_out_of_time else None
        self.stop(reason)

    def _end_generation(self, best: Population, reason: str | None) -> str | None:
        self._offspring = 0
        self.stopping.end_generation(best)
        self.stop(reason := reason or self.stopping.generations_reason)  # a callback may look
        is_new = self.has_news or not self.journal.keeps
        is_stopped = is_new and self._on_generation is not None and self._on_generation()
        return reason or ("callback" if is_stopped else None)
