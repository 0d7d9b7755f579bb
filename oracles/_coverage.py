"""Maximum coverage."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from adaptive_engine.oracles._checks import as_indices, as_matrix
from adaptive_engine.oracles._rows import RowObjective


def _cover(entry: float, room: float, weight: float) -> tuple[float, float, float]:
    covered = entry if entry < room else room
    return weight * covered, room - covered, weight


class Coverage(RowObjective):
    """f(S) = how many columns of `matrix` the rows S cover.

    Monotone and submodular. `matrix[i, j]` is 1 if element i covers item j; dense or sparse.
    Fractions add up, and an item counts for at most 1.
    """

    def __init__(self, matrix: Any) -> None:
        advice = "use 1 where the row covers the column, and 0 elsewhere"
        super().__init__(as_matrix(matrix, "matrix", negative=advice), _cover, 1.0, 1.0)

    def value(self, indices: Iterable[int]) -> float:
        return float(np.minimum(self._rows(as_indices(indices, self.n)).sum(axis=0), 1.0).sum())
