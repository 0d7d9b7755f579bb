"""A worker's cache of the few entries in each row that can matter near a set of picks."""

import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from adaptive_engine.oracles._core.capabilities import ClientCosts, CostRows
from adaptive_engine.oracles._serving import kernels
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.types import Floats, Indices, Selection

_SPARE_PICKS = 3  # a client reaches so many picks further than it must, so that the rows last
_MOST_ENTRIES = 1 << 25
_KEPT_SETS = 16
_WAY_OUT = "start from picks that are more spread out, as auto's are, or use method='neighbors'"


class Standing(NamedTuple):
    """Each client's two least costs, and the positions of the picks that offer them.

    The number of picks stands for none.
    """

    first: Floats
    second: Floats
    owner: Indices
    backup: Indices
    losses: Floats  # of each pick, if it went


class NearRows:
    """With k picks, a client is within reach of a few elements in every k.

    The kernels add up in the clients' order, and an entry out of reach would add nothing. So no
    answer depends on how far the cache happens to reach.
    """

    def __init__(self, costs: ClientCosts) -> None:
        self.costs = costs
        self._shelf: _Shelf | None = None
        self._standings: dict[Selection, Standing] = {}
        self._lock = threading.RLock()

    def rows(
        self, base: Selection, elements: Indices, prices: Floats
    ) -> Iterator[tuple[CostRows, Indices]]:
        """Run by run, rows with every cost below its client's price, and the elements' numbers."""
        if self.costs.sparse is not None:
            yield self.costs.sparse, elements
        elif self._keeps(base):
            with self._lock:
                if self._shelf is None or (prices > self._shelf.reach).any():
                    self._widen(base, prices, _SPARE_PICKS)
                shelf = self._shelf
            assert shelf is not None
            yield shelf.rows(elements)
        else:
            for block in self.costs.blocks(elements):
                yield self.costs.within(block, prices), np.arange(len(block))

    def standing(self, base: Selection) -> Standing:
        with self._lock:
            if (known := self._standings.get(base)) is None:
                if len(self._standings) >= _KEPT_SETS:
                    del self._standings[next(iter(self._standings))]
                known = self._standings[base] = self._rank(base)
            return known

    def _rank(self, base: Selection) -> Standing:
        costs, picks = self.costs, np.array(base, np.intp)
        keeps = costs.sparse is None and self._keeps(base)
        if keeps and self._shelf is None:
            self._widen(base, np.full(len(costs.weights), -np.inf), 1 + _SPARE_PICKS)
        while True:
            reach = self._shelf.reach if keeps and self._shelf else costs.unserved
            first, second = costs.unserved.copy(), costs.unserved.copy()
            owner, backup = np.full((2, len(first)), len(base))
            position = 0
            for rows, numbers in self.rows(base, picks, reach):
                kernels.rank_picks(*rows, numbers, position, first, second, owner, backup)
                position += len(numbers)
            if (second <= reach).all():
                losses = np.bincount(owner, costs.weights * (second - first), len(base) + 1)
                return Standing(first, second, owner, backup, losses.astype(float, copy=False))
            self._widen(base, np.minimum(second, reach), _SPARE_PICKS)

    def _keeps(self, base: Selection) -> bool:
        """Goes by the query alone, since rows that are not kept round by the shape of a block."""
        pairs, depth = self.costs.n * len(self.costs.weights), 2 + _SPARE_PICKS
        return pairs <= _MOST_ENTRIES * max(len(base) / depth, 1)

    def _widen(self, base: Selection, prices: Floats, depth: int) -> None:
        """Start afresh. Each client reaches the pick that is `depth` places beyond its price."""
        least = np.tile(self.costs.unserved, (depth, 1))
        for block in self.costs.blocks(np.array(base, np.intp)):
            kernels.least_above(block.astype(np.float64, copy=False), prices, least)
        reach = least[-1] if self._shelf is None else np.maximum(self._shelf.reach, least[-1])
        self._shelf = _Shelf(self.costs, reach)


class _Shelf:
    """The entries within one reach. A row is read when a query first asks about it."""

    def __init__(self, costs: ClientCosts, reach: Floats) -> None:
        self._costs, self.reach = costs, reach
        self._slots, self._count = np.full(costs.n, -1), 0
        self._rows = CostRows(np.zeros(costs.n + 1, np.intp), np.empty(0, np.uint32), np.empty(0))
        self._lock = threading.Lock()

    def rows(self, elements: Indices) -> tuple[CostRows, Indices]:
        if (unread := elements[self._slots[elements] < 0]).size:
            for part in self._costs.near(unread, self.reach):  # other threads read meanwhile
                own, unread = np.split(unread, [len(part.starts) - 1])
                with self._lock:
                    self._add(own, part)
        with self._lock:
            return self._rows, self._slots[elements]

    def _add(self, elements: Indices, part: CostRows) -> None:
        starts, clients, costs = self._rows
        count, size = self._count, int(starts[self._count])
        if (needed := size + len(part.costs)) > len(costs):
            require_memory(24 * needed, "listing the clients near each element", _WAY_OUT)
            clients, costs = (_longer(each[:size], 2 * needed) for each in (clients, costs))
        if count + len(elements) >= len(starts):  # two threads have read the same rows
            starts = _longer(starts, 2 * len(starts) + len(elements))
        clients[size:needed], costs[size:needed] = part.clients, part.costs
        starts[count + 1 : count + len(part.starts)] = size + part.starts[1:]
        self._rows, self._count = CostRows(starts, clients, costs), count + len(elements)
        self._slots[elements] = np.arange(count, self._count)


def _longer(array: np.ndarray, size: int) -> np.ndarray:
    longer = np.empty(size, array.dtype)
    longer[: len(array)] = array
    return longer
