"""Store nothing, and compute the costs a block at a time."""

from typing import Any

import numpy as np

from adaptive_engine.oracles._core.capabilities import CostRows
from adaptive_engine.oracles._core.rows import State
from adaptive_engine.oracles._core.task import Task
from adaptive_engine.oracles._objectives.facility.storage.base import Settings, Storage
from adaptive_engine.oracles._support.checks import read_only
from adaptive_engine.oracles._support.jit import kernel
from adaptive_engine.oracles._support.threads import usable_cores
from adaptive_engine.oracles._support.types import Floats, Indices
from adaptive_engine.oracles._support.warning import warn

_LONG_PASS = 120  # seconds


class Blocks(Storage):
    _uses_blas = True

    def __init__(self, statement: Any, distances: Any, farthest: float, weights: Floats) -> None:
        super().__init__(statement, distances, farthest - statement.metric.stored_offset, weights)
        self._tile = distances.tile
        self._seconds_per_query *= 1 + statement.points.shape[1] / 32

    @classmethod
    def of(cls, statement: Any, settings: Settings, task: Task | None = None) -> Storage:
        return cls.serving(statement, statement.clients, statement.rows.weights, settings.dtype)

    @classmethod
    def serving(cls, statement: Any, clients: Any, weights: Floats, dtype: Any) -> Storage:
        metric, points = statement.metric, statement.points
        distances = metric.distances(points, clients, metric.safe_dtype(points, clients, dtype))
        _warn_if_long(distances.shape, points.size)
        return cls(statement, distances, statement.farthest, np.array(weights))

    def costs(self, elements: Indices) -> np.ndarray:
        block = np.hstack([part for _, part in self._matrix.blocks(elements)])
        return self.statement.metric.stored_cost(block)

    def steady_costs(self, elements: Indices, rows: CostRows) -> Floats | None:
        if self.statement.metric.is_steady:
            return None
        distances = self._matrix.pairs(elements, rows.starts, rows.clients)
        return self.statement.metric.stored_cost(distances)

    def _served(self, picks: Indices) -> Floats:
        return self.extend(self.start(), picks)[0]

    def _run(self, task: str, state: State, rows: Indices) -> Floats:
        nearest, weights, gains = state[0], self._weights, np.zeros(len(rows))
        assert weights is not None
        # A pick gets a product of its own, so that its bits do not depend on its company.
        commits = task == "commit"
        for part in [slice(at, at + 1) for at in range(len(rows))] if commits else [slice(None)]:
            for columns, block in self._matrix.blocks(rows[part]):
                block = self.statement.metric.stored_cost(block)
                _add_gains(block, nearest[columns], read_only(weights[columns]), gains[part])
                if commits:
                    np.minimum(nearest[columns], block[0], out=nearest[columns])
        return gains


def _warn_if_long(shape: tuple[int, int], entries: int) -> None:
    """Before the pass that finds the largest distance, which no budget can cut short."""
    seconds = shape[0] * shape[1] * (16 + entries / max(shape[0], 1)) * 4e-11 / usable_cores()
    if seconds > _LONG_PASS:
        warn(
            f"each pass over {shape[0]:,} elements and {shape[1]:,} clients takes roughly "
            f"{seconds / 60:,.0f} minutes here, and a run makes several; use method='neighbors', "
            "or method='sample' with a smaller sample_size"
        )


@kernel(reorder=True)
def _add_gains(block: Any, nearest: Any, weights: Any, gains: Any) -> None:
    for position in range(len(block)):
        row, total = block[position], 0.0
        for column in range(len(row)):
            saved = nearest[column] - row[column]
            total += weights[column] * (saved if saved > 0 else 0.0)
        gains[position] += total
