"""Store only as many bands of the matrix as fit, and compute the others again when they are read.

A band is computed as the whole matrix is, so the picks are the same however little memory is free.
"""

from typing import Any

import numpy as np

from adaptive_engine.oracles._core.row_kernels import row_kernel
from adaptive_engine.oracles._core.rows import State
from adaptive_engine.oracles._core.task import Task
from adaptive_engine.oracles._geometry.location_metrics import within_reach
from adaptive_engine.oracles._objectives.facility.storage.base import Settings, Storage
from adaptive_engine.oracles._support.checks import read_only
from adaptive_engine.oracles._support.memory import available_bytes
from adaptive_engine.oracles._support.threads import one_blas_thread
from adaptive_engine.oracles._support.types import Floats, Indices

_ROWS_AT_ONCE = 1 << 21  # entries


class Bands(Storage):
    @classmethod
    def of(cls, statement: Any, settings: Settings, task: Task | None = None) -> Storage:
        matrix = _Matrix(statement, settings.dtype)
        return cls(statement, matrix, matrix.farthest, statement.weights)

    def _run(self, task: str, state: State, rows: Indices) -> Floats:
        compiled, gains = row_kernel(self._step, False, False, task), np.empty(len(rows))
        step = _ROWS_AT_ONCE // max(self._matrix.shape[1], 1) + 1
        for start in range(0, max(len(rows), 1), step):
            block = read_only(self._matrix[rows[start : start + step]])
            compiled(block, *state, np.arange(len(block)), gains[start : start + step])
        return gains


class _Matrix:
    def __init__(self, statement: Any, dtype: Any) -> None:
        self._metric, sides = statement.metric, (statement.points, statement.clients)
        self._distances = distances = self._metric.in_bands(*sides, dtype)
        self.shape, self.dtype, self._height = statement.shape, distances.dtype, distances.tile
        room = available_bytes() // 4 // (self._height * self.shape[1] * self.dtype.itemsize)
        self._held: dict[int, np.ndarray] = {}
        largest = 0.0
        for number in range(-(-self.shape[0] // self._height)):
            largest = max(largest, float((band := self._rows_of(number)).max()))
            self._held |= {number: band} if number < room else {}
        is_product = self._metric.worst is None and not self._metric.is_steady
        self.farthest = within_reach(largest, *sides) if is_product else statement.farthest
        self.farthest -= self._metric.stored_offset

    def _rows_of(self, number: int) -> np.ndarray:
        if number in self._held:
            return self._held[number]
        with one_blas_thread():
            rows = slice(number * self._height, (number + 1) * self._height)
            return self._metric.stored_cost(next(self._distances.blocks(rows))[1])

    def __getitem__(self, rows: Indices) -> np.ndarray:
        block, (numbers, within) = (
            np.empty((len(rows), self.shape[1]), self.dtype),
            np.divmod(rows, self._height),
        )
        for number in np.unique(numbers).tolist():
            block[numbers == number] = self._rows_of(number)[within[numbers == number]]
        return block
