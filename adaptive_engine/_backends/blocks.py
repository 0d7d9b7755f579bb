"""Cut a round into blocks of whole tiles, sized by what queries have cost so far."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

from adaptive_engine.oracles._core.queries import Query
from adaptive_engine.oracles._core.worker import Worker

_MEMORY = 0.9  # the weight that earlier measurements keep when another arrives
_PIECES = 32  # a lost block is sent again in so many, to corner a query that kills its worker


class Costs:
    """Seconds for an item of each type of query. They steer who answers, never what is answered."""

    def __init__(self, driver: Worker) -> None:
        self._traits = driver.traits
        self._sums: dict[type, tuple[float, float]] = {}

    def tile(self, query: Query) -> int:
        return query.tile(self._traits.tiles[query.asks_constraint]) or 1

    def per_item(self, query: Query) -> float:
        sums = self._sums.get(type(query))
        if sums is None:
            return query.guess(self._traits.seconds_per_query[query.asks_constraint])
        return (sums[0] / sums[1] + 1e-12) * query.depth()

    @property
    def has_learned(self) -> bool:
        return bool(self._sums)

    def is_measured(self, query: Query) -> bool:
        return type(query) in self._sums

    def of(self, query: Query) -> float:
        return self.per_item(query) * len(query)

    def learn(self, block: list[Query], seconds: float) -> None:
        expected = [self.of(query) for query in block] if len(block) > 1 else [1.0]
        total = sum(expected)
        for query, own in zip(block, expected, strict=False):
            if work := len(query) * query.depth():
                spent, done = self._sums.get(type(query), (0.0, 0.0))
                spent = spent * _MEMORY + seconds * own / total
                self._sums[type(query)] = spent, done * _MEMORY + work


class Block(NamedTuple):
    queries: list[Query]
    places: list[tuple[int, int]]  # for each, its batch's slot in the round, and its first item
    lane: int | None = None  # the worker that holds its data, if only one does
    losses: int = 0  # of this very block


class Cutter:
    """Hands out the round's items in order, and puts the answers together again."""

    def __init__(self, costs: Costs) -> None:
        self._costs = costs
        self._batches: dict[int, Query] = {}
        self._left: dict[int | None, deque[tuple[int, int, int]]] = {}  # slot, start, stop
        self._again: list[Block] = []
        self._parts: dict[int, dict[int, tuple[Query, Any]]] = {}

    def add(
        self, slot: int, query: Query, lane: int | None, known: Sequence[tuple[int, int, Any]]
    ) -> None:
        """`known` has the start, stop and answer of runs of whole tiles that need no asking."""
        self._batches[slot] = query
        self._parts[slot] = {at: (query.part(at, stop), answer) for at, stop, answer in known}
        start = 0
        for stop, resume, _ in (*known, (len(query), 0, None)):
            if start < stop:
                self._left.setdefault(lane, deque()).append((slot, start, stop))
            start = resume

    def __bool__(self) -> bool:
        return bool(self._left or self._again)

    def lanes(self) -> set[int | None]:
        """Those with work left."""
        return {*self._left, *(block.lane for block in self._again)}

    def items_left(self) -> int:
        return sum(stop - start for lane in self._left.values() for _, start, stop in lane)

    def seconds_left(self) -> float:
        per_item, batches = self._costs.per_item, self._batches
        return sum(
            per_item(batches[slot]) * (stop - start)
            for runs in self._left.values()
            for slot, start, stop in runs
        )

    def cut(self, seconds: float, lane: int | None) -> Block:
        """The next block: at least one tile, and just over `seconds` of work if that is left."""
        for position, block in enumerate(self._again):
            if block.lane == lane:
                return self._again.pop(position)
        block, left = Block([], [], lane), self._left[lane]
        while left and (seconds > 0 or not block.queries):
            slot, start, end = left.popleft()
            query = self._batches[slot]
            tile, per_item = self._costs.tile(query), self._costs.per_item(query)
            tiles = math.ceil(min(seconds / per_item, len(query)) / tile - 1e-6)
            stop = min(end, start + max(tiles, 1) * tile)
            self._append(block, slot, start, stop)
            seconds -= per_item * (stop - start + 1e-6)
            if stop < end:
                left.appendleft((slot, stop, end))
                break
        if not left:
            del self._left[lane]
        return block

    def _append(self, block: Block, slot: int, start: int, stop: int) -> None:
        query = self._batches[slot]
        block.queries.append(query if stop - start == len(query) else query.part(start, stop))
        block.places.append((slot, start))

    def offer(self, block: Block) -> None:
        """Hand a block out once more, as it is."""
        self.withdraw(block)
        self._again.insert(0, block)

    def withdraw(self, block: Block) -> None:
        self._again = [each for each in self._again if each is not block]

    def take_back(self, block: Block) -> int:
        """Hand a lost block out again, in pieces if it has several tiles.

        Returns how often it has been lost, or 0 if there is no telling yet which tile is to blame.
        """
        tiles = [
            (slot, start + at, start + min(at + self._costs.tile(query), len(query)))
            for query, (slot, start) in zip(block.queries, block.places, strict=True)
            for at in range(0, len(query), self._costs.tile(query))
        ]
        if len(tiles) == 1:
            self._again.insert(0, block._replace(losses=block.losses + 1))
            return block.losses + 1
        size = math.ceil(len(tiles) / _PIECES)
        for first in range(0, len(tiles), size):
            self._again.append(piece := Block([], [], block.lane))
            for tile in tiles[first : first + size]:
                self._append(piece, *tile)
        return 0

    def receive(self, block: Block, answers: list[Any]) -> None:
        for query, (slot, start), answer in zip(block.queries, block.places, answers, strict=True):
            self._parts[slot][start] = query, answer

    def answer(self, slot: int) -> Any:
        parts = [answer for _, (_, answer) in sorted(self._parts[slot].items())]
        return parts[0] if len(parts) == 1 else self._batches[slot].join(parts)

    def progress(self) -> tuple[int, int]:
        done = sum(map(self.answered, self._batches))
        return done, sum(query.count() for query in self._batches.values()) - done

    def answered(self, slot: int) -> int:
        """How many of a batch's queries have been answered, in a round that was cut short."""
        counts = sum(query.count() for query, _ in self._parts[slot].values())
        return min(counts, self._batches[slot].count())
