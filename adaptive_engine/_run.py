"""Put one run together, and turn how it ended into a result."""

import contextlib
import importlib
import math

import numpy as np

from adaptive_engine._arguments import Arguments
from adaptive_engine._backends.client_dispatch import ClientDispatcher
from adaptive_engine._backends.dispatch import Dispatcher
from adaptive_engine._backends.placement import Placement
from adaptive_engine._backends.pools import Pools
from adaptive_engine._backends.shard_dispatch import ShardDispatcher
from adaptive_engine._profiling.clock import RunClock
from adaptive_engine._profiling.profile import Profile
from adaptive_engine._profiling.record import DRIVER, Record
from adaptive_engine._result import Result
from adaptive_engine._scheduling.bar import Bar
from adaptive_engine._scheduling.claims import Claims
from adaptive_engine._scheduling.ledger import Entry, Ledger
from adaptive_engine._scheduling.memo import Memo
from adaptive_engine._scheduling.scheduler import Scheduler
from adaptive_engine.algorithms._core.protocol import Outcome
from adaptive_engine.oracles._core.worker import Worker
from adaptive_engine.oracles._serving.service import serves_clients
from adaptive_engine.oracles._support.memory import keep_freed_memory
from adaptive_engine.oracles._support.threads import one_blas_thread
from adaptive_engine.oracles._support.warning import warn


class Run:
    def __init__(self, arguments: Arguments, pools: Pools, clock: RunClock) -> None:
        self._arguments, self._clock = arguments, clock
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
        result.profile.notes.extend(self._arguments.notes(result))
        for doubt in self._arguments.doubts(result):
            result.profile.notes.append(doubt)
            warn(doubt)
        return result

    def _best(self) -> Entry:
        return self._ledger.best or Entry(self._arguments.problem.initial, math.nan, None)

    def _run(self, stack: contextlib.ExitStack) -> tuple[Entry, Outcome | str]:
        arguments, clock, journal = self._arguments, self._clock, None
        stages = self._traits.stages
        keep_freed_memory(32 * arguments.problem.n)
        if arguments.checkpoint is not None:
            with clock.starting("checkpoint"):
                from adaptive_engine._checkpoints.journal import Journal

                asked = arguments.given_objective if stages else arguments.objective
                form = stages.form if stages else None
                journal = Journal(arguments.checkpoint, asked, arguments.constraint, form)
            stack.callback(journal.close)
        with clock.starting("compilation"):
            driver = Worker(arguments.objective, arguments.constraint, clock.source)
            mixes = arguments.bound and arguments.problem.monotone and arguments.problem.submodular
            if mixes and not serves_clients(arguments.objective):
                importlib.import_module("scipy.optimize")  # or the bound's round would pay for it
        self._placement.start(driver, arguments.outlook())
        stack.callback(self._placement.finish)
        has_sequel = arguments.polish or arguments.bound
        if self._traits.uses_blas or not self._traits.constraint_on_driver or has_sequel:
            with clock.starting("compilation"):
                stack.enter_context(one_blas_thread())
        kind: type[Dispatcher] = Dispatcher
        if self._traits.shards:
            kind = ClientDispatcher if stages else ShardDispatcher
        dispatcher = kind(driver, self._placement, clock)
        bar = Bar(
            arguments.progress,
            arguments.name,
            arguments.problem.rank,
            arguments.outlook().whole_run,
        )
        scheduler = Scheduler(
            dispatcher, self._ledger, self._memo, self._claims, arguments.limits, clock, bar
        )
        self._records = scheduler.records
        if stages and (limit := scheduler.build(arguments.preparation(), "graph")):
            return self._best(), limit
        if journal is not None:
            scheduler.prepare(journal.verify(), "checkpoint")
            dispatcher.checkpoint = journal
        return scheduler.run(arguments.program())

    def _result(self, entry: Entry, outcome: Outcome) -> Result:
        arguments, memo, traits, claims = self._arguments, self._memo, self._traits, self._claims
        selected = np.array(entry.selected, dtype=np.intp)
        exact = memo.recall(memo.key(entry.selected)) if memo else None
        value, bound = entry.value if exact is None else exact, arguments.relative_bound
        if claims and bound is not None:
            claims.check_bound(value, bound + traits.ceiling)
        provable = not (traits.is_estimate or (claims and claims.contradiction))
        holds = (
            provable
            and outcome.guarantee is not None
            and arguments.objective.nonnegative
            and not (memo and memo.saw_negative)
            and not arguments.problem.initial
        )
        # After an error, such as for memory, nothing more is computed.
        cost = None if outcome.stop_reason == "error" else traits.cost(selected)
        if traits.stages and not math.isnan(value):
            cost = traits.stages.cost(entry.selected, value)
        upper_bound = cost_bound = None
        if provable and bound is not None:
            upper_bound = max(bound + traits.ceiling, value)
            if cost is not None:
                cost_bound = min(max(-bound * (1 - traits.cost_error), 0.0), cost)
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
            value_is_estimate=traits.is_estimate,
            stop_reason=outcome.stop_reason,
            profile=self._profile(),
        )

    def _profile(self) -> Profile:
        pool, records = self._placement.used, self._records
        notes = [*self._traits.notes, *self._placement.notes]
        if self._claims and self._claims.contradiction:
            notes.append(self._claims.contradiction)
        sharing = self._placement.pool  # none once a run has moved back
        asked = [record for record in records if record.objective_queries] if sharing else []
        unshared = sum(
            len(each.spans) < 2 or len(each.busy.keys() - {DRIVER}) < 2 for each in asked
        )
        if sharing and sharing.counted() > 1 and unshared:
            where = (
                "stayed on the driver" if self._placement.driver_answers else "went to one worker"
            )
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
