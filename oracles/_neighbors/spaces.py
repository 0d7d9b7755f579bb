"""How the rows of one data set are searched: as dense vectors, by features, or by the metric."""

from typing import Any

import numpy as np

from adaptive_engine.oracles._geometry.location_metrics import Metric
from adaptive_engine.oracles._geometry.pairs import zero_rows
from adaptive_engine.oracles._neighbors.cells import Cell, DenseCell, MeasuredCell
from adaptive_engine.oracles._neighbors.postings import Postings
from adaptive_engine.oracles._support.checks import as_dense, is_sparse
from adaptive_engine.oracles._support.types import Flags, Indices, Matrix

# Sparse rows that are narrower or fuller than this share too many features for an inverted index.
_NARROW, _FULL = 128, 1 / 32
_RANGE_OF_SINGLE = 1e-20, 1e30  # of squares
_FINEST = 1e-7  # a near neighbour's square over the usual one, below which single precision blurs


class Space:
    """Uses the metric's own distances, and so serves every metric."""

    has_means = False
    """Whether the mean of rows is a point to measure from."""
    needs_cells = True
    """Whether many targets must be cut into cells, of which a row visits only a few."""
    dtype: Any = np.float64

    def __init__(self, metric: Metric, effort: int) -> None:
        self.metric, self.effort = metric, effort

    def embed(self, rows: Matrix) -> Matrix:
        return rows

    def cost(self, distances: np.ndarray) -> np.ndarray:
        return self.metric.cost(distances)

    def cell(self, rows: Matrix, names: Indices, ends: Indices | None = None) -> Cell:
        """Of embedded rows."""
        return MeasuredCell(rows, names, ends, self.metric)

    def is_void(self, rows: Matrix) -> Flags:
        """Which embedded rows neither serve nor can be served."""
        if not self.metric.zero_is_void:
            return np.zeros(rows.shape[0], bool)
        return zero_rows(rows)


class SparseSpace(Space):
    needs_cells = False

    def embed(self, rows: Matrix) -> Matrix:
        return self.metric.embed(rows)

    def cell(self, rows: Matrix, names: Indices, ends: Indices | None = None) -> Cell:
        return Postings(rows, names, ends, self.metric)


class DenseSpace(Space):
    has_means = True

    def __init__(self, metric: Metric, width: int, dtype: Any) -> None:
        super().__init__(metric, 16 + width)
        self.dtype = dtype

    def embed(self, rows: Matrix) -> Matrix:
        rows = as_dense(rows)
        return self.metric.embed(rows.astype(np.result_type(rows, self.dtype), copy=False))

    def cost(self, distances: np.ndarray) -> np.ndarray:
        return self.metric.cost_of_squares(distances)

    def cell(self, rows: Matrix, names: Indices, ends: Indices | None = None) -> Cell:
        return DenseCell(rows, names, ends, self.dtype)


def space_for(metric: Metric, some: Matrix, largest: float | None = None) -> Space:
    """Judged by `some` of the rows, and by the `largest` cost if that is known."""
    width = some.shape[1]
    is_wide_and_sparse = is_sparse(some) and width > _NARROW
    if metric.overlap_form and is_wide_and_sparse and some.nnz < _FULL * width * some.shape[0]:
        return SparseSpace(metric, metric.effort(some))
    if not metric.is_embedded:
        return Space(metric, metric.effort(some))
    rows = metric.embed(as_dense(some))
    return DenseSpace(metric, rows.shape[1], _precision(rows, largest or 0.0))


def in_double(space: Space) -> Space:
    if not isinstance(space, DenseSpace):
        return space
    return DenseSpace(space.metric, space.effort - 16, np.float64)


def _precision(rows: np.ndarray, largest: float) -> type:
    """Single, unless squares leave its range, or it would blur rows that lie close."""
    squares = np.array([np.square(rows - row, dtype=float).sum(axis=1) for row in rows[:32]])
    if not (apart := squares[squares > 0]).size:
        return np.float64
    usual = np.quantile(apart, 0.75)
    if usual < _RANGE_OF_SINGLE[0] or max(largest, apart.max()) > _RANGE_OF_SINGLE[1]:
        return np.float64
    nearest = np.sort(squares.min(axis=1, where=squares > 0, initial=np.inf))
    blurs = rows.dtype == np.float64 and nearest[len(nearest) // 8] < _FINEST * usual
    return np.float64 if blurs else np.float32
