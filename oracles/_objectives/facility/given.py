"""Check what a user gives: weights, options, and a whole matrix of similarities or distances."""

from typing import Any

import numpy as np

from adaptive_engine.oracles._core.identity import Subtracted
from adaptive_engine.oracles._geometry.given_distances import as_distances, unserved_distance
from adaptive_engine.oracles._geometry.location_metrics import Metric
from adaptive_engine.oracles._geometry.spacing import check_similarities
from adaptive_engine.oracles._objectives.facility.storage.matrix import StoredMatrix
from adaptive_engine.oracles._support.checks import (
    as_count,
    as_matrix,
    as_vector,
    is_sparse,
    read_only,
)
from adaptive_engine.oracles._support.jit import kernel
from adaptive_engine.oracles._support.parallel import in_slices
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix

_ENTRIES_PER_SLICE = 1 << 22
_MOST_NEIGHBORS = 1024


class GivenMatrix:
    """The statement of a facility location that has no features.

    `farthest` is the distance that counts as not being served; None for similarities.
    """

    serves_itself = False

    def __init__(self, matrix: Matrix, farthest: float | None, weights: Floats | None) -> None:
        self.matrix, self.farthest, self.weights, self.shape = (
            matrix,
            farthest,
            weights,
            matrix.shape,
        )
        self.metric = _GivenSimilarities() if farthest is None else _GivenDistances()
        self._row_sums: Floats | None = None

    @classmethod
    def checked(cls, data: Any, metric: str, weights: Any) -> "GivenMatrix":
        if metric == "precomputed":
            matrix, sums = _checked_similarities(data)
            given = cls(
                matrix, None, None if weights is None else as_weights(weights, matrix.shape[1])
            )
            given._row_sums = sums if weights is None else None
            return given
        matrix, farthest = as_distances(data, "data")
        if weights is None:
            return cls(matrix, farthest, None)
        weights = as_weights(weights, matrix.shape[1])
        counted = weights[counts := weights > 0]
        matrix = matrix if counts.all() else read_only(matrix.compress(counts, axis=1))
        return cls(
            matrix, unserved_distance(matrix, weights.sum() / counted.min(initial=1.0)), counted
        )

    def stored(self) -> StoredMatrix:
        storage = StoredMatrix(self, self.matrix, self.farthest, self.weights)
        storage.alone = self._row_sums
        return storage

    def cost(self, picks: Indices) -> float:
        least = self.matrix[picks].astype(np.float64).min(axis=0, initial=np.inf)
        return float(np.sum(least if self.weights is None else self.weights * least))

    def glimpse(self, most: tuple[int, int]) -> np.ndarray:
        return self.matrix[:: self.shape[0] // most[0] + 1, :: self.shape[1] // most[1] + 1]

    def _identity(self) -> dict[str, Any]:
        data = self.matrix if self.farthest is None else Subtracted(self.farthest, self.matrix)
        return {"metric": self.metric.name, "weights": self.weights, "data": data}


class _GivenDistances(Metric):
    name, power = "distances", 1


class _GivenSimilarities(Metric):
    name, has_cost = "precomputed", False


def require_cost(metric: Metric) -> None:
    if not metric.has_cost:
        raise ValueError(
            f"metric={metric.name!r} has similarities, and so no cost; use value, or a metric of "
            "distances, such as 'euclidean' or 'cosine'"
        )


def as_neighbor_count(n_neighbors: Any, method: str) -> int | None:
    if n_neighbors is None:
        return None
    if method not in ("auto", "neighbors"):
        raise ValueError(f"n_neighbors applies to method='neighbors', not to {method!r}")
    if (count := as_count(n_neighbors, "n_neighbors", least=1)) > _MOST_NEIGHBORS:
        raise ValueError(
            f"n_neighbors counts for each of about eight layers, so it is {_MOST_NEIGHBORS:,} at "
            f"most, not {count:,}; for more, use method='blocks'"
        )
    return count


def as_weights(weights: Any, clients: int) -> Floats:
    checked = as_vector(weights, "weights", negative="a weight is how many clients one stands for")
    if len(checked) != clients:
        raise ValueError(
            f"weights has {len(checked):,} numbers, but there are {clients:,} clients; give one "
            "for each client (in a given matrix, the clients are the columns)"
        )
    if clients and not checked.any():
        raise ValueError("weights are all zero, so no client counts; make some positive")
    return checked


def _checked_similarities(data: Any) -> tuple[Matrix, Floats | None]:
    """A large matrix is read once, both to check it and for its row sums."""
    matrix, sums = as_matrix(data, "data", scan=False), None
    if not is_sparse(matrix) and matrix.size > _ENTRIES_PER_SLICE:
        step = max(1, _ENTRIES_PER_SLICE // matrix.shape[1])
        sums = np.concatenate(in_slices(lambda rows: _row_sums(matrix[rows]), len(matrix), step))
    if sums is None or not np.isfinite(sums).all():
        advice = (
            "cut similarities off with np.maximum(data, 0); for distances use metric='distances'"
        )
        as_matrix(matrix, "data", negative=advice)
    check_similarities(matrix, "data")
    return matrix, sums


@kernel(reorder=True)
def _row_sums(matrix: Any) -> Any:
    """Not finite for a row with a negative entry, too."""
    sums = np.empty(len(matrix))
    for position in range(len(matrix)):
        row, total = matrix[position], 0.0
        for column in range(len(row)):
            total += np.float64(row[column]) if row[column] >= 0 else np.inf
        sums[position] = total
    return sums
