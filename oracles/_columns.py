"""The columns of a design matrix, centred and scaled to length 1 without a copy of it."""

from typing import Any

import numpy as np

from adaptive_engine.oracles._checks import as_matrix, is_sparse
from adaptive_engine.oracles._jit import kernel
from adaptive_engine.oracles._types import Floats, Indices


class Columns:
    """A constant column reads as zeros."""

    def __init__(self, X: Any) -> None:
        self._matrix = matrix = as_matrix(X, "X", by_column=True)
        self.rows, self.n = matrix.shape
        if not self.rows:
            raise ValueError(f"X must have at least one row, but its shape is {matrix.shape}")
        self._sparse = is_sparse(matrix)
        if self._sparse:
            self._means, squares = _sparse_moments(matrix.data, matrix.indptr, self.rows)
        elif matrix.flags.c_contiguous:
            self._means, squares = _row_major_moments(matrix)
        else:
            starts = np.arange(self.n + 1) * self.rows
            self._means, squares = _sparse_moments(matrix.ravel(order="F"), starts, self.rows)
        lengths, offsets = np.sqrt(squares), np.abs(self._means) * self.rows**0.5
        varies = lengths > 1e-14 * offsets
        self._scales = np.divide(1.0, lengths, out=np.zeros(self.n), where=varies)
        rounding = np.finfo(np.float64 if self._sparse else matrix.dtype).eps
        # A product with a raw column loses as many digits as its mean outweighs its spread.
        errors = rounding * (1 + offsets * self._scales)
        self._multiply_raw = bool(errors.max(initial=0) < 1e-2 * rounding**0.5)
        self.errors: Floats = (
            errors if self._sparse or self._multiply_raw else errors * 0 + rounding
        )
        self.entries = matrix.nnz / max(self.n, 1) if self._sparse else self.rows

    def take(self, columns: Indices) -> Floats:
        """One row for each column asked."""
        if self._sparse or not self._matrix.flags.c_contiguous:
            raw = self._matrix.T[columns]
            raw = raw.toarray() if self._sparse else raw
            return (raw - self._means[columns, None]) * self._scales[columns, None]
        return _take_row_major(self._matrix, columns, self._means, self._scales)

    def products(self, vectors: Floats, columns: Indices) -> Floats:
        """`vectors @ take(columns).T`, for vectors that each sum to 0."""
        if self._sparse:
            return (self._matrix.T[columns] @ vectors.T).T * self._scales[columns]
        if self._multiply_raw and columns.size:
            first, last = columns.min(), columns.max()
            if last - first < 4 * len(columns):  # reading the gaps is cheaper than gathering
                span = vectors.astype(self._matrix.dtype) @ self._matrix[:, first : last + 1]
                return span[:, columns - first] * self._scales[columns]
        return vectors @ self.take(columns).T


@kernel()
def _row_major_moments(matrix: Any) -> Any:
    """Each column's mean and sum of squared deviations, in one pass.

    Measuring from the first row keeps a large mean from cancelling the spread.
    """
    origin = matrix[0].astype(np.float64)
    sums, squares = np.zeros(len(origin)), np.zeros(len(origin))
    for index in range(len(matrix)):
        row = matrix[index]
        for column in range(len(origin)):
            offset = row[column] - origin[column]
            sums[column] += offset
            squares[column] += offset * offset
    return origin + sums / len(matrix), np.maximum(squares - sums * sums / len(matrix), 0.0)


@kernel(reorder=True)
def _sparse_moments(entries: Any, starts: Any, rows: int) -> Any:
    """The same for columns stored one after another, where entries left out are 0."""
    means, squares = np.zeros(len(starts) - 1), np.zeros(len(starts) - 1)
    for column in range(len(means)):
        stored, total = entries[starts[column] : starts[column + 1]], 0.0
        for index in range(len(stored)):
            total += stored[index]
        mean = total / rows
        deviation = (rows - len(stored)) * mean * mean
        for index in range(len(stored)):
            deviation += (stored[index] - mean) ** 2
        means[column], squares[column] = mean, deviation
    return means, squares


@kernel()
def _take_row_major(matrix: Any, columns: Any, means: Any, scales: Any) -> Any:
    taken = np.empty((len(columns), len(matrix)))
    for top in range(0, len(matrix), 32):  # a band of rows whose pages stay mapped
        for position, column in enumerate(columns):
            mean, scale = means[column], scales[column]
            for row in range(top, min(top + 32, len(matrix))):
                taken[position, row] = (matrix[row, column] - mean) * scale
    return taken
