"""Cut a round into blocks of whole tiles, sized by what queries have cost so far."""

import math
from collections import deque
from typing import Any, NamedTuple

from adaptive_engine.oracles._queries import Query
from adaptive_engine.oracles._worker import Worker

_MEMORY = 0.9  # the weight that earlier measurements keep when another arrives


class Costs:
    """Seconds for an item of each type of query. They steer who answers, never what is answered."""

    def __init__(self, driver: Worker) -> None:
        self._oracles = (driver.objective, driver.constraint)
        self._sums: dict[type, tuple[float, float]] = {}

    def tile(self, query: Query) -> int:
        return max(query._tile(self._oracles[query._independence]._tile), 1)

    def is_measured(self, query: Query) -> bool:
        return type(query) in self._sums

    def per_item(self, query: Query) -> float:
        sums = self._sums.get(type(query))
        if sums is None:
            return self._oracles[query._independence]._seconds_per_query * query._depth()
        return (sums[0] / sums[1] + 1e-12) * query._depth()

    def of(self, query: Query) -> float:
        return self.per_item(query) * len(query)

    def learn(self, block: list[Query], seconds: float) -> None:
        expected = [self.of(query) for query in block] if len(block) > 1 else [1.0]
        total = sum(expected)
        for query, own in zip(block, expected, strict=False):
            if work := len(query) * query._depth():
                spent, done = self._sums.get(type(query), (0.0, 0.0))
                spent = spent * _MEMORY + seconds * own / total
                self._sums[type(query)] = spent, done * _MEMORY + work


class Block(NamedTuple):
    queries: list[Query]
    places: list[tuple[int, int]]  # for each, its batch's slot in the round, and its first item


class Cutter:
    """Hands out the round's items in order, and puts the answers together again."""

    def __init__(self, batches: dict[int, Query], costs: Costs) -> None:
        self._batches, self._costs = batches, costs
        self._left = deque((slot, 0) for slot in batches)
        self._parts: dict[int, dict[int, tuple[Query, Any]]] = {slot: {} for slot in batches}

    def __bool__(self) -> bool:
        return bool(self._left)

    def seconds_left(self) -> float:
        per_item, batches = self._costs.per_item, self._batches
        return sum(per_item(batches[slot]) * (len(batches[slot]) - at) for slot, at in self._left)

    def cut(self, seconds: float) -> Block:
        """The next block: at least one tile, and just over `seconds` of work if that is left."""
        block = Block([], [])
        while self._left and (seconds > 0 or not block.queries):
            slot, start = self._left.popleft()
            query = self._batches[slot]
            tile, per_item = self._costs.tile(query), self._costs.per_item(query)
            tiles = math.ceil(min(seconds / per_item, len(query)) / tile - 1e-6)
            stop = min(len(query), start + max(tiles, 1) * tile)
            block.queries.append(query if stop - start == len(query) else query._part(start, stop))
            block.places.append((slot, start))
            seconds -= per_item * (stop - start + 1e-6)
            if stop < len(query):
                self._left.appendleft((slot, stop))
                break
        return block

    def receive(self, block: Block, answers: list[Any]) -> None:
        for query, (slot, start), answer in zip(block.queries, block.places, answers, strict=True):
            self._parts[slot][start] = query, answer

    def answer(self, slot: int) -> Any:
        parts = [answer for _, (_, answer) in sorted(self._parts[slot].items())]
        return parts[0] if len(parts) == 1 else self._batches[slot]._join(parts)

    def answered(self, slot: int) -> int:
        """How many of a batch's queries have been answered, in a round that was cut short."""
        counts = sum(query._count() for query, _ in self._parts[slot].values())
        return min(counts, self._batches[slot]._count())
