"""The metrics of facility location: how each one measures, and how near rows can be found."""

from typing import Any

import numpy as np

from adaptive_engine.oracles._geometry.measure import Measure
from adaptive_engine.oracles._geometry.pairs import inverse_norms
from adaptive_engine.oracles._geometry.similarity import (
    MEASURES,
    similarities,
    similarity_type,
    to_rbf,
    whole_matrix,
)
from adaptive_engine.oracles._geometry.squared_distances import (
    SquaredDistances,
    largest_squared_distance,
)
from adaptive_engine.oracles._support.checks import is_sparse, read_only
from adaptive_engine.oracles._support.types import Matrix

_OUT_OF_REACH = 2.0**30  # times the squared distance within which one element has every client


class Metric:
    """The squared Euclidean distance, and the defaults of the other metrics."""

    name = "euclidean"
    power = 2
    """Of a length, in a cost."""
    worst: float | None = None
    """The cost of not being served, if that does not depend on the data."""
    has_cost = True
    stored_offset = 0.0
    zero_is_void = False
    """Whether a row of zeros neither serves nor can be served."""
    is_embedded = True
    """Whether the cost grows with the squared distance between rows that went through `embed`."""
    overlap_form: tuple[float, float] | None = (1.0, 0.0)
    """p and q, if embedded rows with squares a and b and product c are
    (a + b − 2c) / (p + q · (a + b − c)) apart. Sparse rows are then found by their features."""
    is_steady = False
    """Whether an entry has the same bits in whichever block it is computed."""

    def __init__(self, gamma: float = 1.0) -> None:
        self.gamma = gamma

    def distances(self, points: Matrix, clients: Matrix, dtype: Any) -> SquaredDistances | Measure:
        return SquaredDistances(points, clients, self.zero_is_void, dtype)

    def cost(self, distances: np.ndarray) -> np.ndarray:
        """From the entries of `distances`."""
        return distances

    def stored_cost(self, distances: np.ndarray) -> np.ndarray:
        """In place, the cost minus `stored_offset`, which keeps more of its digits."""
        return distances

    def dtype(self, points: Matrix, clients: Matrix) -> np.dtype:
        return np.result_type(points.dtype, clients.dtype)

    def safe_dtype(self, points: Matrix, clients: Matrix, dtype: np.dtype) -> np.dtype:
        """`dtype`, unless it would blur the costs."""
        return dtype

    def effort(self, rows: Matrix) -> int:
        """Of one distance, roughly in multiplications."""
        return 16 + (4 * rows.nnz // max(rows.shape[0], 1) if is_sparse(rows) else rows.shape[1])

    def farthest(self, points: Matrix, clients: Matrix) -> float:
        """The cost of not being served. It may take a pass over all pairs."""
        if self.worst is not None:
            return self.worst
        largest = largest_squared_distance(points, clients, self.dtype(points, clients))
        return within_reach(largest, points, clients)

    def whole(self, points: Matrix, clients: Matrix, dtype: Any) -> tuple[Matrix, float | None]:
        """All costs and the cost of not being served; or all similarities and None."""
        largest = [0.0]
        matrix = whole_matrix(points, clients, False, dtype, lambda b: largest.append(b.max()))
        return read_only(matrix), within_reach(float(max(largest)), points, clients)

    def in_bands(self, points: Matrix, clients: Matrix, dtype: Any) -> SquaredDistances | Measure:
        """Distances whose blocks are the bands that `whole` computes, to the bit."""
        dtype = self.safe_dtype(points, clients, dtype)
        return SquaredDistances(points, clients, self.zero_is_void, dtype, whole_rows=True)

    def embed(self, rows: Matrix) -> Matrix:
        return rows

    def cost_of_squares(self, squares: np.ndarray) -> np.ndarray:
        """From squared distances between embedded rows."""
        return self.cost(squares)

    def embedded_radius(self, radius: float) -> float | None:
        """For an exact search of the embedded rows; None if they do not allow one."""
        return radius


class Cosine(Metric):
    name, worst, zero_is_void, overlap_form = "cosine", 1.0, True, (2.0, 0.0)
    power = 1

    def cost(self, distances: np.ndarray) -> np.ndarray:
        return np.minimum(distances, 1)

    def whole(self, points: Matrix, clients: Matrix, dtype: Any) -> tuple[Matrix, float | None]:
        return read_only(whole_matrix(points, clients, True, dtype)), 1.0

    def embed(self, rows: Matrix) -> Matrix:
        scales = inverse_norms(rows)[:, None]
        if is_sparse(rows):
            return rows.multiply(scales).tocsr()
        return np.multiply(rows, scales, out=np.empty_like(rows))

    def cost_of_squares(self, squares: np.ndarray) -> np.ndarray:
        return self.cost(squares / 2)

    def embedded_radius(self, radius: float) -> float | None:
        return None  # a zero row would be near to all


class Rbf(Metric):
    name, worst, has_cost, stored_offset = "rbf", 1.0, False, 1.0

    def cost(self, distances: np.ndarray) -> np.ndarray:
        return -np.expm1(-self.gamma * distances)

    def stored_cost(self, distances: np.ndarray) -> np.ndarray:
        return np.negative(to_rbf(distances, self.gamma), out=distances)

    def safe_dtype(self, points: Matrix, clients: Matrix, dtype: np.dtype) -> np.dtype:
        return similarity_type(points, clients, "rbf", self.gamma, dtype)

    def whole(self, points: Matrix, clients: Matrix, dtype: Any) -> tuple[Matrix, float | None]:
        return similarities(points, clients, "rbf", self.gamma), None


class Measured(Metric):
    """Any metric of `MEASURES`."""

    power, is_steady = 1, True

    def __init__(self, name: str, gamma: float) -> None:
        super().__init__(gamma)
        self.name, self._kind = name, MEASURES[name]
        self.worst, self.overlap_form = self._kind.worst, self._kind.overlap_form
        self.is_embedded = self._kind.is_embedded

    def distances(self, points: Matrix, clients: Matrix, dtype: Any) -> Measure:
        return self._kind(points, clients)

    def dtype(self, points: Matrix, clients: Matrix) -> np.dtype:
        return Measure.dtype

    def safe_dtype(self, points: Matrix, clients: Matrix, dtype: np.dtype) -> np.dtype:
        return Measure.dtype

    def effort(self, rows: Matrix) -> int:
        return self._kind.effort or super().effort(rows)

    def farthest(self, points: Matrix, clients: Matrix) -> float:
        return self.worst or self._kind(points, clients).farthest()

    def whole(self, points: Matrix, clients: Matrix, dtype: Any) -> tuple[Matrix, float | None]:
        measure = self._kind(points, clients)
        return read_only(measure.whole()), measure.farthest()

    def in_bands(self, points: Matrix, clients: Matrix, dtype: Any) -> Measure:
        return self._kind(points, clients)

    def embed(self, rows: Matrix) -> Matrix:
        return self._kind.embed(rows)

    def cost_of_squares(self, squares: np.ndarray) -> np.ndarray:
        return self._kind.of_squares(squares)

    def embedded_radius(self, radius: float) -> float | None:
        return self._kind.embedded_radius(radius) if self.is_embedded else None


def metric_named(name: str, gamma: float = 1.0) -> Metric:
    if name in MEASURES:
        return Measured(name, gamma)
    return {kind.name: kind for kind in (Metric, Cosine, Rbf)}[name](gamma)


def within_reach(largest: float, points: Matrix, clients: Matrix) -> float:
    """Lower the constant where one far element would blur the others' first gains."""
    if clients is points or not largest:
        return largest
    around = SquaredDistances(points, clients[:1], dtype=np.float64)
    among = SquaredDistances(clients, clients[:1], dtype=np.float64)
    reach = around.nearest().min() + among.nearest().max()
    return float(min(largest, _OUT_OF_REACH * reach or largest))
