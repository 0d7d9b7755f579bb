"""Put one run together, and turn how it ended into a result."""

import contextlib
import importlib
import math

import numpy as np

from adaptive_engine._backends.dispatch import Dispatcher
from adaptive_engine._backends.placement import Placement
from adaptive_engine._backends.pools import Pools
from adaptive_engine._profiling.clock import RunClock
from adaptive_engine._profiling.profile import Profile
from adaptive_engine._profiling.record import DRIVER, Record
from adaptive_engine._result import Result
from adaptive_engine._running.program import Program, cause
from adaptive_engine._scheduling.bar import Bar
from adaptive_engine._scheduling.claims import Claims
from adaptive_engine._scheduling.ledger import Entry, Ledger
from adaptive_engine._scheduling.memo import Memo
from adaptive_engine._scheduling.scheduler import Scheduler, Stopped
from adaptive_engine.algorithms._approximating.measure import Measured
from adaptive_engine.algorithms._approximating.steps import Approximated
from adaptive_engine.algorithms._core.protocol import Outcome
from adaptive_engine.oracles._core.worker import Worker
from adaptive_engine.oracles._support.memory import keep_freed_memory
from adaptive_engine.oracles._support.threads import one_blas_thread
from adaptive_engine.oracles._support.warning import Doubt, warn


class Run:
    def __init__(self, program: Program, pools: Pools, clock: RunClock) -> None:
        self._program, self._arguments, self._clock = (
            program,
            (arguments := program.arguments),
            clock,
        )
        self._measured: Measured | None = None
        self._rough_picks = 0
        self._traits = traits = arguments.traits
        self._memo = None if traits.incremental else Memo(arguments.problem.n)
        self._ledger = Ledger(arguments.problem.initial, starts_at_zero=traits.incremental)
        self._placement = Placement(pools, clock)
        self._records: list[Record] = []
        self._claims = None if traits.flags_are_proven else Claims(arguments.objective)

    def result(self) -> Result:
        """Whatever this raises carries the best set so far, as `partial_result`."""
        try:
            with contextlib.ExitStack() as stack:
                entry, ending = self._run(stack)
        except BaseException as error:
            best = self._best()
            reason = "error" if isinstance(error, Exception) else "interrupted"
            vars(error)["partial_result"] = self._result(best, Outcome(best.selected, reason))
            raise
        if isinstance(ending, str):
            ending = Outcome(entry.selected, ending)
        result = self._result(entry, ending)
        own = self._traits.remarks(result.selected, result.gains)
        result.profile.notes[:0] = [each for each in own if not isinstance(each, Doubt)]
        remarks = [each for each in own if isinstance(each, Doubt)] + self._program.remarks(result)
        if self._rough_picks:
            told = (
                f"{self._rough_picks:,} of the picks are rough ones, drawn at random or far apart"
            )
            remarks.append(Doubt(f"{told}: {cause(result, '')}"))
        for remark in remarks:
            result.profile.notes.append(str(remark))
            if isinstance(remark, Doubt):
                warn(str(remark))
        return result

    def _best(self) -> Entry:
        return self._ledger.best or Entry(self._arguments.problem.initial, math.nan, None)

    def _run(self, stack: contextlib.ExitStack) -> tuple[Entry, Outcome | str]:
        program, arguments, clock, journal = self._program, self._arguments, self._clock, None
        keep_freed_memory(32 * arguments.problem.n)
        if arguments.checkpoint is not None:
            with clock.starting("checkpoint"):
                from adaptive_engine._checkpoints.journal import Journal
                from adaptive_engine._checkpoints.journal_sections import form_of

                form = form_of(self._traits.offers.approximations)
                journal = Journal(
                    arguments.checkpoint, arguments.given_objective, arguments.constraint, form
                )
            stack.callback(journal.close)
        with clock.starting("compilation"):
            driver = Worker(arguments.objective, arguments.constraint, clock.source)
            mixes = arguments.bound and arguments.problem.monotone and arguments.problem.submodular
            if mixes and not self._traits.has_graph and not self._traits.client_costs:
                importlib.import_module("scipy.optimize")  # or the bound's round would pay for it
        self._placement.start(driver, program.outlook())
        stack.callback(self._placement.finish)
        has_sequel = arguments.polish or arguments.bound
        if self._traits.uses_blas or not self._traits.constraint_on_driver or has_sequel:
            with clock.starting("compilation"):
                stack.enter_context(one_blas_thread())
        dispatcher = Dispatcher(driver, self._placement, clock)
        bar = Bar(
            arguments.progress,
            arguments.name,
            arguments.problem.rank,
            program.outlook().whole_run,
        )
        scheduler = Scheduler(
            dispatcher, self._ledger, self._memo, self._claims, arguments.limits, clock, bar
        )
        self._records = scheduler.records
        if journal is not None:
            scheduler.prepare(journal.verify(), "checkpoint")
            dispatcher.checkpoint = journal
        stack.callback(scheduler.close)
        if program.approximated is None:
            return scheduler.run(program.selection())
        return self._run_approximated(scheduler, program.approximated)

    def _run_approximated(
        self, scheduler: Scheduler, approximated: Approximated
    ) -> tuple[Entry, Outcome | str]:
        """Prepare, select, move and measure. Whatever budget ends it, the picks are measured."""
        program, picks = self._program, self._arguments.problem.initial
        ending: Outcome | str | None = None
        try:
            with scheduler.keeping_back(rounds=1, queries=approximated.fewest_queries()):
                scheduler.follow(program.preparation(), "graph")
                entry, ending = scheduler.run(program.selection())
                picks = entry.selected
                if isinstance(ending, str):
                    raise Stopped(ending)
                if program.may_move:
                    picks = scheduler.follow(approximated.moved(picks), "move")
            measured = scheduler.follow(approximated.measured(picks), "measure")
        except Stopped as stop:
            if not isinstance(ending, Outcome):
                chosen, picks = picks, approximated.with_rough_picks(picks)
                self._rough_picks = len(picks) - len(chosen)
            ending, quickly = stop.args[0], approximated.measured(picks, scheduler.queries_left())
            measured = scheduler.follow(quickly, "measure", forced=True)
        self._measured = measured
        self._ledger.best = entry = Entry(picks, measured.value, tuple(measured.gains.tolist()))
        return entry, ending

    def _result(self, entry: Entry, outcome: Outcome) -> Result:
        arguments, memo, traits, claims = self._arguments, self._memo, self._traits, self._claims
        selected, approximated = np.array(entry.selected, dtype=np.intp), self._program.approximated
        if approximated and self._measured is None:  # an error came first
            entry = Entry(entry.selected, math.nan, None)
        exact = memo.recall(memo.key(entry.selected)) if memo else None
        value, bound = entry.value if exact is None else exact, self._program.relative_bound
        if claims and bound is not None:
            claims.check_bound(value, bound + traits.ceiling)
        provable = not (traits.offers.approximations or (claims and claims.contradiction))
        holds = (
            provable
            and outcome.guarantee is not None
            and arguments.objective.nonnegative
            and not (memo and memo.saw_negative)
            and not arguments.problem.initial
        )
        cost, ceiling, measured = None, traits.offers.ceiling, self._measured
        if approximated:
            is_known = measured and approximated.has_cost and not math.isnan(measured.cost)
            cost = measured.cost if measured and is_known else None
        elif ceiling and ceiling.cost and outcome.stop_reason != "error":  # memory may have run out
            cost = ceiling.cost(selected) if arguments.is_measured else None
        upper_bound = cost_bound = None
        if provable and bound is not None:
            upper_bound = max(bound + traits.ceiling, value)
            if ceiling and cost is not None:
                cost_bound = min(max(-bound * (1 - ceiling.error), 0.0), cost)
        stderr = measured.stderr if measured else None
        return Result(
            selected=selected,
            value=value,
            gains=np.array(entry.gains or [math.nan] * len(selected)),
            cost=cost,
            cost_bound=cost_bound,
            algorithm=arguments.name,
            guarantee=outcome.guarantee if holds else None,
            guarantee_note=outcome.guarantee_note if holds else "",
            upper_bound=upper_bound,
            value_is_estimate=stderr is not None
            or bool(traits.offers.approximations and not approximated),
            value_stderr=stderr,
            stop_reason=outcome.stop_reason,
            profile=self._profile(),
        )

    def _profile(self) -> Profile:
        pool, records = self._placement.used, self._records
        notes = list(self._placement.notes)
        if self._claims and self._claims.contradiction:
            notes.append(self._claims.contradiction)
        sharing = self._placement.pool  # none once a run has moved back
        asked = [record for record in records if record.objective_queries] if sharing else []
        unshared = sum(
            len(each.spans) < 2 or len(each.busy.keys() - {DRIVER}) < 2 for each in asked
        )
        if sharing and sharing.counted() > 1 and unshared:
            stayed = self._placement.driver_answers or self._traits.has_graph
            where = "stayed on the driver" if stayed else "went to one worker"
            alone = ", or found only one worker up," if self._placement.was_alone else ""
            notes.append(
                f"{unshared:,} of {len(asked):,} objective rounds were too small to share{alone} "
                f"and {where}"
            )
        return Profile(
            algorithm=self._arguments.name,
            backend=pool.name if pool else "serial",
            workers=pool.counted() if pool else 1,
            seconds=self._clock.now(),
            records=records,
            startup=self._clock.startup,
            notes=notes,
        )
