"""Get one round answered: on the driver if it is small, or in blocks that idle workers take."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

import numpy as np

from adaptive_engine._backends.blocks import Block, Costs, Cutter
from adaptive_engine._backends.faults import Faults
from adaptive_engine._backends.flights import Flight, Flights
from adaptive_engine._backends.placement import MovedBack, Placement
from adaptive_engine._backends.shard_parts import ShardParts, missing_picks
from adaptive_engine._profiling.clock import RunClock
from adaptive_engine._profiling.record import DRIVER, Span
from adaptive_engine.oracles._core.pool import USUAL_BLOCK, Lost, Pool
from adaptive_engine.oracles._core.queries import Gradients, Query
from adaptive_engine.oracles._core.query_variants import Fetch, Peak, Steepest
from adaptive_engine.oracles._core.worker import Reply, Worker
from adaptive_engine.oracles._support.types import Indices

_WORTH_A_NODE = 0.5  # seconds of a round for each worker, for a cluster to be asked to grow
_HELD_BACK = 0.3  # for later waves, as a share of what a wave takes


class KeptAnswers(Protocol):
    def is_worth_using(self, seconds: float, queries: int) -> bool: ...

    def recall(self, query: Query, tile: int) -> list[tuple[int, int, Any]]: ...

    def write(self, query: Query, answer: Any, tile: int) -> None: ...

    def stand_in(self, query: Steepest, tile: int) -> Gradients | None: ...

    def write_peak(self, query: Steepest, peak: Peak) -> None: ...


class Dispatcher:
    """After `answer`, even one that raised, the public attributes say what it did."""

    def __init__(self, driver: Worker, placement: Placement, clock: RunClock) -> None:
        self._driver, self._placement, self._clock = driver, placement, clock
        self._costs = Costs(driver)
        self._counters_only = driver.traits.constraint_on_driver
        self.spans: list[Span] = []
        self.bytes_sent = 0
        self.counts: list[int] = []
        self.retries = self.replayed = self.pieces = 0
        self.checkpoint: KeptAnswers | None = None
        self.journal: KeptAnswers | None = None
        """The checkpoint, if the round under way is worth keeping."""
        self._recalled: dict[int, int] = {}  # by slot, how many items the journal had
        self._cutter: Cutter | None = None  # of the round under way
        self._edges: Indices | None = None  # of the shards
        self._flights = Flights()
        self._faults = Faults(placement.query_timeout, placement.notes)

    def answer(self, batch: list[Query], go_on: Callable[[], bool]) -> list[Any] | None:
        """The answers, or None if `go_on` said no before all were in."""
        self.spans, self.counts = [], []
        self.bytes_sent = self.retries = self.replayed = self.pieces = 0
        self.journal = self.checkpoint if self._is_worth_keeping(batch) else None
        if self.journal and any(isinstance(query, Steepest) for query in batch):
            return self._answer_with_peaks(self.journal, batch, go_on)
        return self._answer_by_shards(batch, go_on)

    def _is_worth_keeping(self, batch: list[Query]) -> bool:
        """A user's code and an observed outcome always are: they may cost more than time."""
        if self.checkpoint is None:
            return False
        is_ours = self._driver.traits.flags_are_proven and self._counters_only
        if not is_ours or any(query.on_driver for query in batch):
            return True
        asked = [query for query in batch if not query.asks_constraint]
        return self.checkpoint.is_worth_using(sum(map(self._costs.of, asked)), sum(map(len, asked)))

    def _answer_with_peaks(
        self, journal: KeptAnswers, batch: list[Query], go_on: Callable[[], bool]
    ) -> list[Any] | None:
        """A checkpoint keeps each column's gradient, so that it serves a run with other candidates.

        Of shards it keeps only the steepest, or all would pass through the driver.
        """
        asked, sharded = list(batch), self._driver.traits.shards is not None
        peaks = {slot: query for slot, query in enumerate(batch) if isinstance(query, Steepest)}
        for slot, query in peaks.items():
            known = journal.stand_in(query, self._costs.tile(query)) if sharded else query.in_full()
            asked[slot] = query if known is None else known
        if (answers := self._answer_by_shards(asked, go_on)) is None:
            return None
        for slot, query in peaks.items():
            if asked[slot] is query:
                journal.write_peak(query, answers[slot])
            else:
                answers[slot] = Peak.of(asked[slot], answers[slot])
        return answers

    def progress(self) -> tuple[int, int]:
        """How many queries of the round under way are answered, and how many are not."""
        return (0, 0) if self._cutter is None else self._cutter.progress()

    def _answer_by_shards(self, batch: list[Query], go_on: Callable[[], bool]) -> list[Any] | None:
        """Fetch the round's picks, and ask each shard about its own elements."""
        if (shards := self._driver.traits.shards) is None:
            return self._answer(batch, go_on)
        pool = self._placement.pool
        self._edges = edges = shards.edges(pool.size if pool else 1)
        if self._driver.traits.has_graph:  # a pass is cut by shards already
            return self._answer(batch, go_on)
        if not self._placement.driver_answers and (missing := missing_picks(batch, shards)).size:
            if (
                found := self._answer(ShardParts([Fetch((), missing)], edges).parts, go_on)
            ) is None:
                return None
            rows = (row.copy() for answer in found for row in answer)
            shards.travelled.update(zip(missing.tolist(), rows, strict=True))
        cut = ShardParts(batch, edges)
        try:
            answers = self._answer(cut.parts, go_on)
        finally:  # a gradient is one query, however many shards it takes
            counts = cut.added_up(self.counts)
            known = cut.added_up([self._recalled.get(slot, 0) for slot in range(len(cut.parts))])
            self.counts = [
                min(query.count(), own) for query, own in zip(batch, counts, strict=True)
            ]
            self.replayed = sum(
                own and query.count() * own // len(query)
                for query, own in zip(batch, known, strict=True)
            )
        self.pieces = self.pieces and cut.pieces(shards.most_workers)
        return None if answers is None else cut.joined(answers)

    def _answer(self, batch: list[Query], go_on: Callable[[], bool]) -> list[Any] | None:
        self.counts, self._recalled = [0] * len(batch), {}
        costly, pieces, placement = {}, 0, self._placement
        for slot, query in enumerate(batch):
            free = query.on_driver or (query.asks_constraint and self._counters_only)
            if not free and (size := len(query)):
                costly[slot] = query
                pieces += -(-size // self._costs.tile(query))
        stays = (
            not pieces
            or self._needs_the_graph(costly.values())
            or (placement.driver_answers and (pieces == 1 or self._is_short(costly.values())))
        )
        if stays and not self.journal:
            answers, seconds = self._on_driver(batch)
            # A short round's time is mostly fixed costs, which would make others look longer.
            if (pieces > 1 and seconds >= placement.worth_sharing) or (
                pieces and placement.outlook
            ):
                self._learn(list(costly.values()), seconds)
            self.counts, self.pieces = [query.count() for query in batch], pieces
            return answers

        answers = [None] * len(batch)
        cheap = [slot for slot in range(len(batch)) if slot not in costly]
        for slot in cheap:
            answers[slot], self.counts[slot] = self._cheaply(batch[slot]), batch[slot].count()
        if not costly:
            return answers
        self._cutter = cutter = Cutter(self._costs)
        for slot, query in costly.items():
            self._add(cutter, slot, query)
        try:
            self._in_blocks(cutter, stays, go_on)
        finally:
            self._cutter = None
            for slot in costly:
                self.counts[slot] = cutter.answered(slot)
        if cutter:
            return None
        for slot in costly:
            answers[slot] = cutter.answer(slot)
        return answers

    def _cheaply(self, query: Query) -> Any:
        """Counters are not worth journalling, but an observed outcome cannot be had again."""
        journal = self.journal if query.on_driver else None
        if journal and (known := journal.recall(query, len(query))):
            self.replayed += query.count()
            return known[0][2]
        (answer,) = self._on_driver([query]).answers
        if journal:
            journal.write(query, answer, len(query))
        return answer

    def _add(self, cutter: Cutter, slot: int, query: Query) -> None:
        tile = self._costs.tile(query)
        known = self.journal.recall(query, tile) if self.journal else []
        self._recalled[slot] = recalled = sum(stop - start for start, stop, _ in known)
        self.replayed += query.count() * recalled // len(query)
        self.pieces += -(-(len(query) - recalled) // tile)
        cutter.add(slot, query, self._holder(query), known)

    def _holder(self, query: Query) -> int | None:
        """The worker that has the query's data, if not all do."""
        if self._edges is None or self._placement.driver_answers or (home := query.home()) is None:
            return None
        return int(np.searchsorted(self._edges, home, side="right")) - 1

    def _needs_the_graph(self, queries: Iterable[Query]) -> bool:
        """Its gains take less time than a trip to an actor, so only the driver's process has it."""
        pool = self._placement.pool
        if not (self._driver.traits.has_graph and pool and pool.remote):
            return False
        return not all(query.is_pass or query.asks_constraint for query in queries)

    def _is_short(self, queries: Iterable[Query]) -> bool:
        placement, seconds = self._placement, sum(map(self._costs.of, queries))
        if placement.pool is not None:
            return seconds < placement.worth_sharing
        return seconds < USUAL_BLOCK and not placement.reconsider(0)

    def _on_driver(self, queries: list[Query]) -> Reply:
        start = self._clock.now()
        reply = self._driver.answer(queries)
        if self.spans and self.spans[-1][0] == DRIVER:  # or a journal would leave one a query
            _, start, seconds = self.spans.pop()
            self.spans.append((DRIVER, start, seconds + reply.seconds))
        else:
            self.spans.append((DRIVER, start, reply.seconds))
        return reply

    def _in_blocks(self, cutter: Cutter, stays: bool, go_on: Callable[[], bool]) -> None:
        while stays or self._placement.pool is None:
            if not (cutter and go_on()):
                return
            if stays or not self._placement.reconsider(cutter.items_left()):
                # Here a block costs no trip, so each tile is in the journal before the next starts.
                block = cutter.cut(0.0 if self.journal else USUAL_BLOCK, None)
                self._receive(cutter, block, self._on_driver(block.queries))
        try:
            self._share(self._placement.pool, cutter, go_on)
        except MovedBack:
            for block in self._flights.give_up():
                cutter.offer(block)
            self._in_blocks(cutter, True, go_on)

    def _share(self, pool: Pool, cutter: Cutter, go_on: Callable[[], bool]) -> None:
        """Each wave of blocks takes most of what is left, and late ones even out uneven costs."""
        useful = 2 * cutter.seconds_left() / pool.latency if pool.latency else math.inf
        flights, wave, held_back = self._flights, 0, 0.0
        self._placement.was_alone |= pool.present() < 2
        while True:
            going = go_on() and bool(cutter)
            width, awaited = max(1, int(min(useful, pool.present()))), flights.awaited()
            for worker, lane in _takers(pool, cutter) if going else ():
                if lane is None and awaited >= width:
                    continue
                left = cutter.seconds_left()
                if not wave:
                    wave = width
                    last = width == 1 or left <= width * pool.short_block()
                    held_back = 0.0 if last else width * _HELD_BACK
                    if self._costs.has_learned:
                        pool.could_use(min(int(left / _WORTH_A_NODE), cutter.items_left()))
                share = left / (wave + held_back) if lane is None else left
                block = cutter.cut(min(share, pool.longest_block()), lane)
                wave, awaited = wave - 1, awaited + 1
                flights[worker] = Flight(block, self._clock.now())
                self.bytes_sent += pool.submit(worker, block.queries)
            if not (going or awaited):  # whatever is overdue has its block back in the cutter
                flights.give_up()
                return
            self._collect(pool, cutter)

    def _collect(self, pool: Pool, cutter: Cutter) -> None:
        with self._placement.unless_it_fails():
            done = pool.collect(USUAL_BLOCK)
        if done is not None:
            self._settle(cutter, *done)
        for worker, lost in self._faults.hung(self._flights, pool, self._clock.now):
            pool.interrupt(worker)
            self._settle(cutter, worker, lost)
        if pool.remote:
            for worker, block in self._flights.newly_overdue(self._clock.now(), self._costs):
                pool.suspect(worker)
                cutter.offer(block)
                self._faults.report_silence()
                self.retries += 1

    def _settle(self, cutter: Cutter, worker: int, reply: Reply | Lost) -> None:
        """Of a block's copies, the first that ends counts."""
        flight = self._flights.land(worker)
        if not flight.wanted:
            return
        block, sent = flight.block, flight.sent
        cutter.withdraw(block)
        if isinstance(reply, Lost):
            tries = cutter.take_back(block)
            with self._placement.unless_it_fails():
                self._faults.report(block.queries[0], reply, tries)
            self.retries += 1
            return
        # Workers' clocks are not ours: the trip out and the trip back are taken as equal.
        start = max(sent, (sent + self._clock.now() - reply.seconds) / 2)
        self.spans.append((worker, start, reply.seconds))
        self._receive(cutter, block, reply)

    def _learn(self, queries: list[Query], seconds: float) -> None:
        self._costs.learn(queries, seconds)
        if self._placement.outlook is not None:
            self._placement.outlook.learn(queries, seconds)

    def _receive(self, cutter: Cutter, block: Block, reply: Reply) -> None:
        cutter.receive(block, reply.answers)
        self._learn(block.queries, reply.seconds)
        if self.journal:
            for query, answer in zip(block.queries, reply.answers, strict=True):
                if query.count():
                    self.journal.write(query, answer, self._costs.tile(query))


def _takers(pool: Pool, cutter: Cutter) -> Iterator[tuple[int, int | None]]:
    """Each idle worker with a lane it can take from: its own, one it inherits, or the open one."""
    absent = pool.absent()
    heirs = [worker for worker in range(pool.size) if worker not in absent] if absent else []
    for worker in pool.idle():
        if not (lanes := cutter.lanes()):
            return
        inherited = (lane for lane in absent if heirs[lane % len(heirs)] == worker)
        for lane in (worker, *inherited, None):
            if lane in lanes:
                yield worker, lane
                break
