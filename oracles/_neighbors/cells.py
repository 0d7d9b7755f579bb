"""A cell is a small group of targets that a row is compared with as a whole.

Its targets may lie in several layers, and a row keeps its nearest in each.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from adaptive_engine.oracles._geometry.location_metrics import Metric
from adaptive_engine.oracles._support.checks import read_only
from adaptive_engine.oracles._support.jit import kernel
from adaptive_engine.oracles._support.types import Indices, Matrix

_MOST_ROWS, _FEWEST_ROWS, _ENTRIES = 256, 32, 1 << 20  # of a block, which then stays in the cache


class Kept(NamedTuple):
    """Each row's nearest targets so far, layer by layer, and the nearest first."""

    slots: np.ndarray
    """The first column of each layer, and then the number of columns."""
    distances: np.ndarray
    names: np.ndarray
    """−1, at an infinite distance, where no target was found."""

    @classmethod
    def empty(cls, rows: int, counts: list[int], dtype: Any) -> "Kept":
        distances = np.full((rows, sum(counts)), np.inf, dtype)
        slots = np.cumsum([0, *counts]).astype(np.uintp)
        return cls(slots, distances, np.full(distances.shape, -1, np.int32))

    def merge(self, rows: Indices, distances: np.ndarray, names: np.ndarray) -> None:
        """Add what another search found for these rows."""
        _merge(read_only(distances), read_only(names), rows, tuple(self))


class Cell(ABC):
    def __init__(self, names: Indices, ends: Indices | None) -> None:
        self.names = names.astype(np.int32)
        self.ends = np.array([len(names)] if ends is None else ends, np.intp)
        """Of each layer's targets."""

    @abstractmethod
    def blocks(self, rows: Matrix, visitors: Indices) -> Iterator[tuple[Indices, np.ndarray]]:
        """A few of the visitors at a time, with their distances to every target."""

    def keep_nearest(self, rows: Matrix, visitors: Indices, kept: Kept) -> None:
        names, ends = read_only(self.names), read_only(self.ends)
        for some, block in self.blocks(rows, visitors):
            _keep_nearest(block, names, ends, some, tuple(kept))

    def _tiles(self, visitors: Indices) -> Iterator[Indices]:
        size = max(_FEWEST_ROWS, min(_MOST_ROWS, _ENTRIES // max(len(self.names), 1)))
        return (visitors[start : start + size] for start in range(0, len(visitors), size))


class DenseCell(Cell):
    """Squared distances by one matrix product, about an origin among the targets."""

    def __init__(self, rows: np.ndarray, names: Indices, ends: Indices | None, dtype: Any) -> None:
        super().__init__(names, ends)
        some = np.sort(rows[:: len(rows) // 15 + 1], axis=0)
        self._origin = some[len(some) // 2].copy() if len(some) else np.zeros_like(rows.sum(0))
        # Each target as −2 · its row, 1, and its square.
        self._lifted = lifted = self._lift(rows, np.arange(len(rows)), dtype)
        lifted[:, :-2] *= -2
        lifted[:, -2:] = lifted[:, :-3:-1]

    def blocks(self, rows: Matrix, visitors: Indices) -> Iterator[tuple[Indices, np.ndarray]]:
        right = read_only(self._lifted)
        cancelled = 2.0**11 * float(np.finfo(right.dtype).eps)
        for some in self._tiles(visitors):
            left = self._lift(rows, some, right.dtype)
            _mend(block := left @ right.T, left, right, cancelled)
            yield some, block

    def _lift(self, rows: np.ndarray, some: Indices, dtype: Any) -> np.ndarray:
        lifted = np.empty((len(some), rows.shape[1] + 2), dtype)
        _lift(read_only(rows), some, read_only(self._origin), lifted)
        return lifted


class MeasuredCell(Cell):
    """For any metric, by its own distances."""

    def __init__(self, rows: Matrix, names: Indices, ends: Indices | None, metric: Metric) -> None:
        super().__init__(names, ends)
        self._rows, self._metric = rows, metric

    def blocks(self, rows: Matrix, visitors: Indices) -> Iterator[tuple[Indices, np.ndarray]]:
        if not len(self.names):
            return
        distances = self._metric.distances(rows[visitors], self._rows, np.float64)
        for places in self._tiles(np.arange(len(visitors))):
            yield visitors[places], np.hstack([block for _, block in distances.blocks(places)])


@kernel(reorder=True)
def _lift(rows: Any, some: Any, origin: Any, lifted: Any) -> None:
    width = rows.shape[1]
    for position in range(len(some)):
        row, square = some[position], 0.0
        for column in range(width):
            lifted[position, column] = rows[row, column] - origin[column]
            square += np.float64(lifted[position, column]) ** 2
        lifted[position, width], lifted[position, width + 1] = square, 1.0


@kernel(reorder=True)
def _mend(block: Any, left: Any, right: Any, cancelled: float) -> None:
    """Compute from differences each entry below `cancelled` of its row's square."""
    width = left.shape[1] - 2
    for i in range(len(block)):
        doubtful, any_below = block.dtype.type(cancelled * left[i, width]), False
        for j in range(block.shape[1]):
            any_below |= block[i, j] < doubtful
        for j in range(block.shape[1] if any_below else 0):
            if block[i, j] < doubtful:
                total = 0.0
                for column in range(width):
                    total += (left[i, column] + 0.5 * right[j, column]) ** 2
                block[i, j] = total


@kernel()
def _keep_nearest(block: Any, names: Any, ends: Any, visitors: Any, kept: Any) -> None:
    slots, distances, found = kept
    one = np.uintp(1)  # unsigned indices spare each access a test for wrapping around
    for i in range(len(visitors)):
        who = np.uintp(visitors[i])
        for layer in range(len(ends)):
            first, last = slots[layer], slots[layer + 1] - one
            bar = distances[who, last]
            for j in range(np.uintp(ends[layer - 1] if layer else 0), np.uintp(ends[layer])):
                distance = block[i, j]
                if distance < bar:
                    at = last
                    while at > first and distance < distances[who, at - one]:
                        distances[who, at] = distances[who, at - one]
                        found[who, at] = found[who, at - one]
                        at -= one
                    distances[who, at], found[who, at] = distance, names[j]
                    bar = distances[who, last]


@kernel()
def _merge(others: Any, names: Any, rows: Any, kept: Any) -> None:
    slots, distances, found = kept
    for i, who in enumerate(rows):
        for layer in range(len(slots) - 1):
            first, last = np.intp(slots[layer]), np.intp(slots[layer + 1]) - 1
            if found[who, first] < 0:
                for j in range(first, last + 1):
                    distances[who, j], found[who, j] = others[i, j], names[i, j]
                continue
            for j in range(first, last + 1):
                if not others[i, j] < distances[who, last]:
                    break
                at = last
                while at > first and others[i, j] < distances[who, at - 1]:
                    distances[who, at], found[who, at] = distances[who, at - 1], found[who, at - 1]
                    at -= 1
                distances[who, at], found[who, at] = others[i, j], names[i, j]
