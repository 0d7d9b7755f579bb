"""What the distances have in common that no matrix product gives."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.parallel import in_slices
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix

_ENTRIES_PER_BLOCK = 1 << 18


class Measure(ABC):
    """From each point (a row) to each client (a column), with the methods of `SquaredDistances`.

    An entry has the same bits in whichever block it is asked.
    """

    dtype = np.dtype(np.float64)
    # The rest are as in `Metric`, and speed up a search, which otherwise uses `between`.
    worst: float | None = None
    effort = 0
    overlap_form: tuple[float, float] | None = None
    is_embedded = False

    @staticmethod
    def embed(rows: Matrix) -> Matrix:
        return rows

    @staticmethod
    def of_squares(squares: np.ndarray) -> Floats:
        raise NotImplementedError

    @staticmethod
    def embedded_radius(radius: float) -> float:
        raise NotImplementedError

    def __init__(self, points: Matrix, clients: Matrix) -> None:
        self.shape = points.shape[0], clients.shape[0]
        self.tile = max(1, _ENTRIES_PER_BLOCK // max(self.shape[1], 1))

    @staticmethod
    @abstractmethod
    def read(given: dict[str, Any]) -> list[Matrix]:
        """The user's arguments, by name, as checked rows whose columns mean the same."""

    @abstractmethod
    def between(self, rows: Indices, columns: Indices | None = None) -> Floats:
        """To these clients, or to all."""

    @abstractmethod
    def farthest(self) -> float:
        """The distance at which a similarity is 0."""

    def blocks(self, rows: Indices | slice) -> Iterator[tuple[slice, Floats]]:
        numbers = np.arange(*rows.indices(self.shape[0])) if isinstance(rows, slice) else rows
        yield slice(0, self.shape[1]), self.between(numbers)

    def nearest(self) -> Floats:
        def least(rows: slice) -> Floats:
            return self.between(np.arange(rows.start, rows.stop)).min(axis=1)

        return np.concatenate([np.empty(0), *in_slices(least, self.shape[0], self.tile)])

    def whole(self) -> Floats:
        require_memory(
            8 * self.shape[0] * self.shape[1],
            f"the {self.shape[0]:,} x {self.shape[1]:,} similarity matrix",
            "use FacilityLocation with method='blocks' or 'sample', or a disparity",
        )
        matrix = np.empty(self.shape)

        def fill(rows: slice) -> None:
            matrix[rows] = self.between(np.arange(rows.start, rows.stop))

        in_slices(fill, len(matrix), self.tile)
        return matrix
