"""Blocks of a positive semidefinite kernel, read from a matrix or computed from features."""

from typing import Any

import numpy as np

from adaptive_engine.oracles._geometry.jaccard import Jaccard
from adaptive_engine.oracles._geometry.pairs import (
    inverse_norms,
    mend,
    pair_products,
    pair_squares,
    squared_norms,
)
from adaptive_engine.oracles._geometry.rounding import rounding_share, rounding_slack
from adaptive_engine.oracles._geometry.similarity import as_features, rbf_gamma
from adaptive_engine.oracles._geometry.spacing import check_gamma, spacing
from adaptive_engine.oracles._geometry.squared_distances import check_scale
from adaptive_engine.oracles._support.checks import as_choice, as_matrix, check_square, is_sparse
from adaptive_engine.oracles._support.jit import kernel
from adaptive_engine.oracles._support.parallel import in_slices
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix

METRICS = ("precomputed", "cosine", "rbf", "dot", "jaccard")

_ENTRIES_PER_SLICE = 1 << 21


class Gram:
    """No n × n matrix is built, and an entry has the same bits in whichever block it is asked."""

    def __init__(self, data: Any, metric: str, gamma: float | None) -> None:
        self.metric = as_choice(metric, "metric", METRICS)
        if metric != "precomputed":
            data = as_features(metric, data=data)[0]
        self.data = as_matrix(data, "data", scan=False)
        self.n = self.data.shape[0]
        self._gamma = rbf_gamma(gamma, metric, self.data.shape[1])
        self.rounding = float(np.finfo(self.data.dtype if metric == "precomputed" else float).eps)
        self.diagonal: Floats
        if metric == "precomputed":
            check_square(self.data, "data")
            self.diagonal = self.data.diagonal().astype(np.float64)
            _check_given(self.data, np.abs(self.diagonal).max(initial=0))
        elif metric == "jaccard":
            self.diagonal, self._jaccard = np.ones(self.n), Jaccard(self.data, self.data)
        else:
            with np.errstate(over="ignore"):  # each metric has its own word on that
                self._squared_norms = squared_norms(self.data)
            if metric == "cosine":
                self._inverse_norms = inverse_norms(self.data, self._squared_norms)
            elif metric == "rbf":
                check_gamma(spacing(self.data, self.data), self._gamma)
            else:
                check_scale(self.data)
            diagonals = {"rbf": np.ones(self.n), "cosine": np.sign(self._squared_norms)}
            self.diagonal = diagonals.get(metric, self._squared_norms)

    def _identity(self) -> dict[str, Any]:
        return {"data": self.data, "metric": self.metric, "gamma": self._gamma}

    def block(self, rows: Indices, columns: Indices, since: Indices | None = None) -> Floats:
        """With `since`, which rises, column j is wanted only from row `since[j - j % 4]` on."""
        if self.metric == "precomputed":
            if is_sparse(self.data):
                return np.ascontiguousarray(self.data[rows][:, columns].toarray(), np.float64)
            return _gather(self.data, rows, columns)
        if self.metric == "jaccard":
            return 1 - self._jaccard.between(rows, columns)
        if self.metric == "rbf":
            return np.exp(-self._gamma * self.squared_distances(rows, columns))
        cosine = self.metric == "cosine"
        if not is_sparse(self.data):
            since = np.zeros(len(columns), np.intp) if since is None else since
            scales = self._inverse_norms if cosine else np.empty(0)
            return pair_products(self.data, scales, rows, columns, since)
        products = self._products(rows, columns)
        if cosine:
            return products * (self._inverse_norms[rows, None] * self._inverse_norms[columns])
        return products

    def squared_distances(self, rows: Indices, columns: Indices) -> Floats:
        """Between the features; for cosines, 1 − the cosine."""
        if self.metric == "cosine":
            block, squares, factor = 1 - self.block(rows, columns), np.full(len(rows), 0.5), 0.5
            scales = self._inverse_norms[rows], self._inverse_norms[columns]
            block[np.ix_(scales[0] == 0, scales[1] == 0)] = 0  # two zero rows are equal
        elif is_sparse(self.data):
            squares, factor = self._squared_norms[rows], 1.0
            block = (
                squares[:, None] + self._squared_norms[columns] - 2 * self._products(rows, columns)
            )
            scales = np.ones(len(rows)), np.ones(len(columns))
        else:
            return pair_squares(self.data, rows, columns)
        mend(block, squares, factor, (self.data, rows, scales[0]), (self.data, columns, scales[1]))
        return block

    def _products(self, rows: Indices, columns: Indices) -> Floats:
        left, right = (self.data[side].astype(np.float64) for side in (rows, columns))
        return np.ascontiguousarray((left @ right.T).toarray())


def _check_given(matrix: Matrix, largest_own: float) -> None:
    share = rounding_share(matrix)
    tolerance = max(share * largest_own, rounding_slack(matrix))
    if not is_sparse(matrix) and _plainly_symmetric(matrix, tolerance):
        return
    as_matrix(matrix, "data")
    if is_sparse(matrix):
        rows, columns = (abs(matrix - matrix.T) > tolerance).nonzero()
        row, column = (rows[0], columns[0]) if rows.size else (-1, -1)
    else:
        row, column = first_asymmetry(matrix, tolerance, share)
    if row >= 0:
        raise ValueError(
            f"data must be symmetric, but data[{row}, {column}] is {matrix[row, column]:.7g} and "
            f"data[{column}, {row}] is {matrix[column, row]:.7g}; use (data + data.T) / 2, "
            "or name a metric if these are features"
        )


def _plainly_symmetric(matrix: np.ndarray, tolerance: float) -> bool:
    """Whether K·x is finite and equals Kᵀ·x for an irregular x, which takes one pass in memory's
    order (Freivalds, 1977). It may doubt a good matrix."""
    n = len(matrix)
    probe = 1.5 + np.sin(np.arange(n) ** 2.0) / 2
    step = max(1, _ENTRIES_PER_SLICE // max(n, 1), n // 64)
    parts = in_slices(lambda rows: _imbalance(matrix[rows], probe, rows.start), n, step)
    with np.errstate(invalid="ignore", over="ignore"):
        return bool(np.abs(sum(parts)).max(initial=0) <= tolerance < np.inf)


@kernel(reorder=True)
def _imbalance(band: Any, probe: Any, top: int) -> Any:
    """These rows' part of Kᵀ·x − K·x."""
    difference = np.zeros(len(probe))
    for position in range(len(band)):
        row, weight, total = band[position], probe[top + position], 0.0
        for column in range(len(row)):
            total += row[column] * probe[column]
            difference[column] += row[column] * weight
        difference[top + position] -= total
    return difference


@kernel()
def first_asymmetry(matrix: Any, tolerance: float, share: float) -> tuple[int, int]:
    """Where twins differ by more than `tolerance`, and than that `share` of the smaller."""
    n, side = len(matrix), 64  # squares that stay in the cache
    for top in range(0, n, side):
        for left in range(top, n, side):
            for row in range(top, min(top + side, n)):
                for column in range(left, min(left + side, n)):
                    one, twin = matrix[row, column], matrix[column, row]
                    if abs(one - twin) > max(tolerance, share * min(abs(one), abs(twin))):
                        return row, column
    return -1, -1


@kernel()
def _gather(matrix: Any, rows: Any, columns: Any) -> Any:
    block = np.empty((len(rows), len(columns)))
    for i in range(len(rows)):
        row = matrix[rows[i]]
        for j in range(len(columns)):
            block[i, j] = row[np.uintp(columns[j])]
    return block
