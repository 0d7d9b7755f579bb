"""The client costs of a sparse matrix of similarities."""

from collections.abc import Iterator

import numpy as np

from adaptive_engine.oracles._core.capabilities import ClientCosts, CostRows
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix

_ENTRIES_PER_BLOCK = 1 << 18


class SparseCosts(ClientCosts):
    def __init__(self, similarities: Matrix, weights: Floats) -> None:
        self._matrix, self.n, self.weights = similarities, similarities.shape[0], weights
        self.unserved = np.zeros(len(weights))
        self.tile = _ENTRIES_PER_BLOCK // max(len(weights), 1) + 1
        costs = np.negative(similarities.data, dtype=np.float64)
        starts = similarities.indptr.astype(np.intp)
        self.sparse = CostRows(starts, similarities.indices.astype(np.uint32), costs)

    def blocks(self, elements: Indices) -> Iterator[np.ndarray]:
        for start in range(0, len(elements), self.tile):
            yield -self._matrix[elements[start : start + self.tile]].toarray().astype(np.float64)
