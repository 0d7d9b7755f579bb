"""Get one round answered: on the driver if it is small, or in blocks that idle workers take."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from adaptive_engine._blocks import Block, Costs, Cutter
from adaptive_engine._clock import RunClock
from adaptive_engine._faults import Faults
from adaptive_engine._placement import Placement
from adaptive_engine._record import DRIVER, Span
from adaptive_engine.oracles._pool import Lost, Pool
from adaptive_engine.oracles._queries import Query
from adaptive_engine.oracles._worker import Reply, Worker

_LONGEST_BLOCK = 0.2  # seconds; the deadline and the progress bar are looked at between blocks
_SHORT_BLOCK = 20  # in latencies; blocks this short are not worth halving for balance


class Dispatcher:
    """After `answer`, even one that raised, the public attributes say what it did."""

    def __init__(self, driver: Worker, placement: Placement, clock: RunClock) -> None:
        self._driver, self._placement, self._clock = driver, placement, clock
        self._costs = Costs(driver)
        self._counters_only = driver.constraint._on_driver
        self.spans: list[Span] = []
        self.bytes_sent = 0
        self.counts: list[int] = []
        self.retries = 0
        self._faults = Faults(placement.query_timeout, placement.notes)

    def answer(self, batch: list[Query], go_on: Callable[[], bool]) -> list[Any] | None:
        """The answers, or None if `go_on` said no before all were in."""
        self.spans, self.bytes_sent, self.counts = [], 0, [0] * len(batch)
        self.retries = 0
        costly = {
            slot: query
            for slot, query in enumerate(batch)
            if len(query) and not (query._independence and self._counters_only)
        }
        if not costly or self._stays_on_driver(list(costly.values())):
            reply = self._on_driver(batch)
            if costly:
                self._costs.learn(list(costly.values()), reply.seconds)
            self.counts = [query._count() for query in batch]
            return reply.answers

        answers: list[Any] = [None] * len(batch)
        if cheap := [slot for slot in range(len(batch)) if slot not in costly]:
            reply = self._on_driver([batch[slot] for slot in cheap])
            for slot, answer in zip(cheap, reply.answers, strict=True):
                answers[slot], self.counts[slot] = answer, batch[slot]._count()
        cutter = Cutter(self._costs)
        for slot, query in costly.items():
            cutter.add(slot, query, None, ())
        try:
            self._in_blocks(cutter, list(costly.values()), go_on)
        finally:
            for slot in costly:
                self.counts[slot] = cutter.answered(slot)
        if cutter:
            return None
        for slot in costly:
            answers[slot] = cutter.answer(slot)
        return answers

    def _stays_on_driver(self, batch: list[Query]) -> bool:
        placement, costs = self._placement, self._costs
        if not placement.driver_answers:
            return False
        if len(batch) == 1 and len(batch[0]) <= costs.tile(batch[0]):
            return True
        seconds = sum(map(costs.of, batch))
        if placement.pool is not None:
            return seconds < placement.worth_sharing
        return seconds < _LONGEST_BLOCK and not placement.reconsider(0.0)

    def _on_driver(self, queries: list[Query]) -> Reply:
        start = self._clock.now()
        reply = self._driver.answer(queries)
        self.spans.append(Span(DRIVER, start, reply.seconds))
        return reply

    def _in_blocks(self, cutter: Cutter, batch: list[Query], go_on: Callable[[], bool]) -> None:
        while self._placement.pool is None:
            if not (cutter and go_on()):
                return
            measured = all(map(self._costs.is_measured, batch))
            if not self._placement.reconsider(cutter.seconds_left() if measured else 0.0):
                block = cutter.cut(_LONGEST_BLOCK, None)
                self._receive(cutter, block, self._on_driver(block.queries))
        self._share(self._placement.pool, cutter, go_on)

    def _share(self, pool: Pool, cutter: Cutter, go_on: Callable[[], bool]) -> None:
        """Each wave of blocks takes half of what is left, so late ones even out uneven costs."""
        useful = 2 * cutter.seconds_left() / pool.latency if pool.latency else math.inf
        width = max(1, int(min(useful, pool.size)))
        flying: dict[int, tuple[Block, float]] = {}
        wave = held_back = 0
        while True:
            going = go_on() and bool(cutter)
            for worker, lane in _takers(pool, cutter) if going else ():
                if lane is None and len(flying) >= width:
                    continue
                left = cutter.seconds_left()
                if not wave:
                    wave = width
                    last = width == 1 or left <= width * _SHORT_BLOCK * pool.latency
                    held_back = 0 if last else width
                share = left / (wave + held_back) if lane is None else left
                block = cutter.cut(min(share, _LONGEST_BLOCK), lane)
                wave -= 1
                flying[worker] = block, self._clock.now()
                self.bytes_sent += pool.submit(worker, block.queries)
            if not (flying or going):
                return
            done = pool.collect(_LONGEST_BLOCK)
            if done is not None:
                self._settle(cutter, *done, *flying.pop(done[0]))
            for worker, lost in self._faults.hung(flying, self._clock.now):
                pool.interrupt(worker)
                self._settle(cutter, worker, lost, *flying.pop(worker))

    def _settle(
        self, cutter: Cutter, worker: int, reply: Reply | Lost, block: Block, sent: float
    ) -> None:
        if isinstance(reply, Lost):
            self._faults.report(block.queries[0], reply, cutter.take_back(block))
            self.retries += 1
            return
        # Workers' clocks are not ours: the trip out and the trip back are taken as equal.
        start = max(sent, (sent + self._clock.now() - reply.seconds) / 2)
        self.spans.append(Span(worker, start, reply.seconds))
        self._receive(cutter, block, reply)

    def _receive(self, cutter: Cutter, block: Block, reply: Reply) -> None:
        cutter.receive(block, reply.answers)
        self._costs.learn(block.queries, reply.seconds)


def _takers(pool: Pool, cutter: Cutter) -> Iterator[tuple[int, int | None]]:
    """Each idle worker with a lane it can take from: its own, one it inherits, or the open one."""
    absent = pool.absent()
    heirs = [worker for worker in range(pool.size) if worker not in absent] if absent else []
    for worker in pool.idle():
        lanes = cutter.lanes()
        inherited = (lane for lane in absent if heirs[lane % len(heirs)] == worker)
        for lane in (worker, *inherited, None):
            if lane in lanes:
                yield worker, lane
                break
