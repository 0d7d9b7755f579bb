"""From a user's `data` and `metric` to the similarities or distances that objectives read."""

from typing import Any

import numpy as np

from adaptive_engine.oracles._geometry.given_distances import as_distances, unserved_distance
from adaptive_engine.oracles._geometry.gram import Gram, first_asymmetry
from adaptive_engine.oracles._geometry.measure import Measure
from adaptive_engine.oracles._geometry.pairs import warn_of_zero_rows
from adaptive_engine.oracles._geometry.rounding import zeros_restored
from adaptive_engine.oracles._geometry.similarity import (
    MEASURES,
    METRICS,
    as_features,
    rbf_gamma,
    similarities,
)
from adaptive_engine.oracles._geometry.spacing import check_distances
from adaptive_engine.oracles._support.checks import (
    as_choice,
    as_matrix,
    check_square,
    is_sparse,
    read_only,
)
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix

_DISTANCES = ("euclidean", "cosine", *MEASURES, "precomputed", "distances")


def as_rows(data: Any, metric: str, name: str) -> Matrix:
    """Checked features, similarities or distances."""
    if as_choice(metric, "metric", METRICS) == "distances":
        return as_distances(data, name)[0]
    if metric != "precomputed":
        return as_features(metric, **{name: data})[0]
    advice = (
        f"cut similarities off with np.maximum({name}, 0); for distances use metric='distances'"
    )
    return as_matrix(data, name, negative=advice)


def similarities_to(clients: Matrix, rows: Matrix, metric: str, gamma: float | None) -> Matrix:
    """How similar each of `rows` is to each client; a given matrix says so already."""
    gamma = rbf_gamma(gamma, metric, rows.shape[1])
    if metric == "distances":
        require_memory(8 * rows.size, "turning distances into similarities", "give similarities")
        matrix = np.subtract(as_distances(rows, "data")[1], rows, dtype=np.float64)
        return read_only(np.maximum(matrix, 0, out=matrix))
    return rows if metric == "precomputed" else similarities(rows, clients, metric, gamma)


def square_similarities(data: Any, metric: str, gamma: float | None, name: str = "data") -> Matrix:
    rows = as_rows(data, metric, name)
    matrix = similarities_to(rows, rows, metric, gamma)
    check_square(matrix, name)
    return matrix


class Distances:
    """Blocks of distances, read from a matrix or computed from features as they are needed."""

    no_route = np.inf  # or the finite distance that stands for it
    _measure: Measure | None = None

    def __init__(self, data: Any, metric: str) -> None:
        given = as_choice(metric, "metric", _DISTANCES) in ("precomputed", "distances")
        self.metric = metric = "precomputed" if given else metric
        if metric in MEASURES:
            self.data = as_features(metric, data=data)[0]
            self.n, self._measure = self.data.shape[0], MEASURES[metric](self.data, self.data)
            return
        if given:
            if is_sparse(data):
                raise TypeError(
                    "precomputed distances must be dense, since a missing entry would be a "
                    "distance of 0; pass features, or data.toarray() if that is meant"
                )
            data = zeros_restored(as_matrix(data, "data", scan=False))
            if data.max(initial=0) == np.inf:
                require_memory(2 * data.nbytes, "a finite copy of data", "put a number for inf")
                self.no_route = float(data.dtype.type(unserved_distance(data, data.shape[1])))
                data = np.where(data == np.inf, self.no_route, data)
            data = as_matrix(data, "data", negative="for similarities S use S.max() - S")
            check_distances(data, "data")
        self._gram = Gram(data, "dot" if metric == "euclidean" else metric, None)
        if given and first_asymmetry(data, 0.0, 0.0)[0] >= 0:
            # By rounding only, but whether two picks are too close must not depend on their order.
            require_memory(data.nbytes, "a symmetric copy of data", "give (data + data.T) / 2")
            self._gram = Gram(np.minimum(data, data.T), metric, None)
        self.n, self.data = self._gram.n, self._gram.data
        if metric == "cosine":
            warn_of_zero_rows(self.data)

    def block(self, rows: Indices, columns: Indices) -> Floats:
        if self._measure:
            return self._measure.between(rows, columns)
        if self.metric == "precomputed":
            return self._gram.block(rows, columns)
        squares = self._gram.squared_distances(rows, columns)
        return np.sqrt(squares) if self.metric == "euclidean" else squares

    def row(self, element: int) -> Floats:
        """The distance to every element."""
        alone = np.array([element], dtype=np.intp)
        if self._measure:
            return self._measure.between(alone)[0]
        return self.block(alone, np.arange(self.n))[0]
