"""From a user's `data` and `metric` to the similarities or distances that objectives read."""

from typing import Any

import numpy as np

from adaptive_engine.oracles._checks import as_choice, as_matrix, check_square, is_sparse
from adaptive_engine.oracles._facility_location import METRICS
from adaptive_engine.oracles._gram import Gram
from adaptive_engine.oracles._similarity import pair_sums, rbf_gamma, similarities
from adaptive_engine.oracles._types import Floats, Indices, Matrix

_DISTANCES = ("euclidean", "cosine", "precomputed")


def as_rows(data: Any, metric: str, name: str) -> Matrix:
    """Checked features or, if precomputed, similarities."""
    advice = f"cut similarities off with np.maximum({name}, 0); for distances D use D.max() - D"
    given = as_choice(metric, "metric", METRICS) == "precomputed"
    return as_matrix(data, name, negative=advice if given else None)


def similarities_to(clients: Matrix, rows: Matrix, metric: str, gamma: float | None) -> Matrix:
    """How similar each of `rows` is to each client; if precomputed, `rows` says so already."""
    gamma = rbf_gamma(gamma, metric, rows.shape[1])
    return rows if metric == "precomputed" else similarities(rows, clients, metric, gamma)


def square_similarities(data: Any, metric: str, gamma: float | None, name: str = "data") -> Matrix:
    rows = as_rows(data, metric, name)
    matrix = similarities_to(rows, rows, metric, gamma)
    check_square(matrix, name)
    return matrix


def stacked(parts: list[Matrix]) -> Matrix:
    """The rows of all parts, sparse if the first is."""
    if is_sparse(parts[0]):
        from scipy import sparse

        return sparse.vstack([sparse.csr_array(part) for part in parts], format="csr")
    return np.vstack([as_dense(part) for part in parts])


def as_dense(matrix: Matrix) -> np.ndarray:
    return matrix.toarray() if is_sparse(matrix) else matrix


class Distances:
    """Blocks of distances, read from a matrix or computed from features as they are needed."""

    def __init__(self, data: Any, metric: str) -> None:
        self.metric = as_choice(metric, "metric", _DISTANCES)
        if metric == "precomputed":
            if is_sparse(data):
                raise TypeError(
                    "precomputed distances must be dense, since a missing entry would be a "
                    "distance of 0; pass features, or data.toarray() if that is meant"
                )
            data = as_matrix(data, "data", negative="for similarities S use S.max() - S")
        self._gram = Gram(data, "dot" if metric == "euclidean" else metric, None)
        self.n, self.data = self._gram.n, self._gram.data

    def block(self, rows: Indices, columns: Indices) -> Floats:
        if self.metric == "euclidean" and not is_sparse(self.data):
            # From differences: far from the origin, |x|² + |y|² − 2x·y cancels badly.
            return np.sqrt(pair_sums(self.data, rows, columns, True))
        block = self._gram.block(rows, columns)
        if self.metric == "euclidean":
            lengths = self._gram.diagonal[rows, None] + self._gram.diagonal[columns]
            return np.sqrt(np.maximum(lengths - 2 * block, 0))
        return np.maximum(1 - block, 0) if self.metric == "cosine" else block

    def row(self, element: int) -> Floats:
        """The distance to every element."""
        return self.block(np.array([element], dtype=np.intp), np.arange(self.n))[0]
