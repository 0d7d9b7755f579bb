"""Run a generator of queries: count, time and budget its rounds, and keep its best set."""

import contextlib
import math
from collections.abc import Callable, Generator, Iterator
from typing import Any

from adaptive_engine._backends.dispatch import Dispatcher
from adaptive_engine._backends.limits import Limits
from adaptive_engine._profiling.clock import RunClock
from adaptive_engine._profiling.record import DRIVER, Record, Span, busy_seconds
from adaptive_engine._scheduling.bar import Bar
from adaptive_engine._scheduling.claims import Claims
from adaptive_engine._scheduling.ledger import Entry, Ledger
from adaptive_engine._scheduling.memo import Memo
from adaptive_engine.algorithms._core.protocol import Outcome, Progress, Rounds, T
from adaptive_engine.oracles._core.queries import Query, Values

_CANCELLED = 1e-6  # a value this far below the largest of its gains is asked for


class Stopped(Exception):
    """A limit forbids the next round; the argument names it."""


class Scheduler:
    def __init__(
        self,
        dispatcher: Dispatcher,
        ledger: Ledger,
        memo: Memo | None,
        claims: Claims | None,
        limits: Limits,
        clock: RunClock,
        bar: Bar,
    ) -> None:
        self._dispatcher, self._ledger, self._memo = dispatcher, ledger, memo
        self._limits, self._clock, self._bar = limits, clock, bar
        self._claims = claims
        self.records: list[Record] = []
        self._phase = "select"
        self._queries = 0
        self._max_rounds, self._max_queries = limits.max_rounds, limits.max_queries
        self._called_off, self._has_values, self._is_forced = False, True, False
        self._is_measured_later = False
        self._round_start = clock.now()
        # A round is recorded once the algorithm has acted on it: its batch, phase and waiting time.
        self._unrecorded: tuple[list[Query], str, float] | None = None

    def prepare(self, checks: Generator[list[Query], list[Any], None], phase: str) -> None:
        """Rounds before the run, which are recorded but use up none of its budgets."""
        answers: Any = None
        first_phase, self._phase = self._phase, phase
        queries, rounds = self._queries, len(self.records)
        with contextlib.suppress(StopIteration):
            while True:
                batch = checks.send(answers)
                try:
                    answers = self._dispatch(batch, batch, self._always)
                finally:
                    self._record(notify=False)
        self._phase, self._queries = first_phase, queries
        self._max_rounds += len(self.records) - rounds

    def follow(self, steps: Rounds[T], phase: str, *, forced: bool = False) -> T:
        """Take steps that report no set. Raises `Stopped` at a limit, unless it is `forced`."""
        self._phase, self._has_values, self._is_forced = phase, False, forced
        return self._drive(steps)

    @contextlib.contextmanager
    def keeping_back(self, rounds: int, queries: int) -> Iterator[None]:
        """Leave so much of the budgets, but at most half of the queries, for what comes after."""
        queries = int(min(queries, self._limits.max_queries / 2))
        self._max_rounds, self._max_queries = self._max_rounds - rounds, self._max_queries - queries
        self._is_measured_later = True
        try:
            yield
        finally:
            self._max_rounds, self._max_queries = (
                self._max_rounds + rounds,
                self._max_queries + queries,
            )

    def queries_left(self) -> float:
        self._record()
        return self._max_queries - self._queries

    def close(self) -> None:
        self._record(notify=False)
        self._bar.close(self._clock.now(), *self._standing())

    def run(self, program: Rounds[Outcome]) -> tuple[Entry, Outcome | str]:
        """The set to return, with the algorithm's outcome or the limit that ended the run."""
        self._phase, self._has_values = "select", True
        try:
            outcome = self._drive(program)
            self._ledger.require(outcome.selected)
            self._closing_round()
            entry = self._ledger.entry(outcome.selected)
            assert entry is not None
            self._value_if_cancelled(entry)
            return entry, outcome
        except Stopped as stop:
            return self._best_affordable(), stop.args[0]
        finally:
            program.close()

    def _drive(self, program: Rounds[T]) -> T:
        answer = None
        while True:
            try:
                request = program.send(answer)
            except StopIteration as end:
                return end.value
            if isinstance(request, Progress):
                answer, self._phase = None, request.phase or self._phase
                if request.selected is not None:
                    self._ledger.note(request)
            elif isinstance(request, list):
                answer = self._round(request)
            else:
                answer = self._round([request])[0]

    def _value_if_cancelled(self, entry: Entry) -> None:
        """Gains of both signs, as after an outlier, may add up to nothing but their rounding."""
        if not self._memo and abs(entry.value) < _CANCELLED * max(entry.gains or [0]):
            with contextlib.suppress(Stopped):
                entry.value = self._round([Values([entry.selected])])[0].item()

    def _closing_round(self, *, forced: bool = False) -> None:
        self._phase = "report"
        self._round([], closing=True, forced=forced)
        self._record()

    def _best_affordable(self) -> Entry:
        ledger = self._ledger
        if ledger.best is not None:
            ledger.require(ledger.best.selected)
        with contextlib.suppress(Stopped):
            self._closing_round()
        if ledger.best is None and self._is_measured_later:
            return Entry(ledger.initial, math.nan, None)
        if ledger.best is None:  # a result needs a value, whatever the limits
            ledger.forget_pending()
            self._closing_round(forced=True)
        self._record()
        assert ledger.best is not None
        return ledger.best

    def _round(
        self, batch: list[Query], *, closing: bool = False, forced: bool = False
    ) -> list[Any]:
        self._record()
        forced |= self._is_forced
        # Reported sets are valued along with the next objective round, or the last one allowed.
        last = closing or len(self.records) + 1 >= self._max_rounds
        takes_riders = self._has_values and (last or not all(q.asks_constraint for q in batch))
        riders = self._ledger.due() if takes_riders else []
        asked = batch + riders
        plan = self._memo.plan(asked) if self._memo else None
        calls = plan.calls if plan else asked
        if any(query.count() for query in calls):
            if not forced:
                self._check_limits(calls)
            answers = self._dispatch(asked, calls, self._always if forced else self._go_on)
        else:  # all of it is remembered, or it is empty: no round
            answers = (calls and self._dispatcher.answer(calls, self._always)) or []
        if plan:
            answers = plan.answers(answers)
        if self._claims:
            self._claims.watch(asked, answers, self._standing()[1])
        if riders:
            self._ledger.settle(riders, answers[len(batch) :])
            del answers[len(batch) :]
        return answers

    def _check_limits(self, calls: list[Query]) -> None:
        limits = self._limits
        if self._called_off:
            raise Stopped("callback")
        if len(self.records) >= self._max_rounds:
            raise Stopped("max_rounds")
        if self._max_queries < math.inf:
            budgeted = (q for q in calls if limits.predicate_counts or not q.asks_constraint)
            due = sum(self._with_fits(query, query.count()) for query in budgeted)
            if self._queries + due > self._max_queries:
                raise Stopped("max_queries")
        if not self._go_on():
            raise Stopped("max_seconds")

    def _with_fits(self, query: Query, answered: int) -> int:
        if not (answered and query.asks_constraint and self._limits.fits):
            return answered
        return answered + self._limits.fits(query) * answered // query.count()

    def _dispatch(
        self, asked: list[Query], calls: list[Query], go_on: Callable[[], bool]
    ) -> list[Any]:
        started = self._clock.now()
        try:
            answers = self._dispatcher.answer(calls, go_on)
        finally:
            self._unrecorded = asked, self._phase, self._clock.now() - started
        if answers is None:
            raise Stopped("max_seconds")
        return answers

    def _always(self) -> bool:
        return True

    def _go_on(self) -> bool:
        now = self._clock.now()
        if now >= self._bar.due:
            self._bar.show(now, *self._standing(), self._phase, *self._dispatcher.progress())
        if now >= self._bar.forecast_due and self._has_values:
            done, in_sight = self._dispatcher.progress()
            self._bar.forecast(now, self._standing()[0], self._queries + done, in_sight)
        return now < self._limits.max_seconds

    def _standing(self) -> tuple[int, float, int]:
        best = self._ledger.best
        return (len(best.selected), best.value, len(self.records)) if best else (0, math.nan, 0)

    def _record(self, *, notify: bool = True) -> None:
        if self._unrecorded is None:
            return
        (asked, phase, waited), self._unrecorded = self._unrecorded, None
        dispatcher, counts, kinds = self._dispatcher, [0, 0], {}
        for slot, count in enumerate(dispatcher.counts):
            if count:
                query = asked[slot]
                counts[query.asks_constraint] += self._with_fits(query, count)
                kinds[type(query).__name__] = True
        if not kinds:
            return
        self._queries += counts[0] + self._limits.predicate_counts * counts[1]
        start, self._round_start = self._round_start, self._clock.now()
        seconds = self._round_start - start
        oracle, best = min(_critical_seconds(dispatcher.spans), waited), self._ledger.best
        record = Record(
            round=len(self.records) + 1,
            phase=phase,
            kinds=tuple(kinds),
            objective_queries=counts[0],
            independence_queries=counts[1],
            value=best.value if best else math.nan,
            size=len(best.selected) if best else 0,
            start=start,
            seconds=seconds,
            driver_seconds=seconds - waited,
            oracle_seconds=oracle,
            overhead_seconds=waited - oracle,
            bytes_sent=dispatcher.bytes_sent,
            spans=tuple(dispatcher.spans),
            retries=dispatcher.retries,
            replayed=dispatcher.replayed,
            pieces=dispatcher.pieces,
        )
        self.records.append(record)
        if notify and self._limits.callback is not None and self._limits.callback(record):
            self._called_off = True


def _critical_seconds(spans: list[Span]) -> float:
    if len(spans) == 1:
        return spans[0][2]
    busy = busy_seconds(spans)
    return busy.pop(DRIVER, 0.0) + max(busy.values(), default=0.0)
