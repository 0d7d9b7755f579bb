"""The columns of a design matrix, centred and scaled to length 1 without a copy of it."""

import threading
import weakref
from typing import Any

import numpy as np

from adaptive_engine.oracles._checks import as_matrix, as_vector, is_sparse, read_only
from adaptive_engine.oracles._jit import kernel
from adaptive_engine.oracles._parallel import in_slices
from adaptive_engine.oracles._types import Floats, Indices, Matrix

_GATHERED_BYTES = 1 << 26
_GATHERED_BLOCKS = 16
_ENTRIES_PER_SLICE, _NARROWEST_SLICE = 1 << 21, 2048

# Pursuit asks about one shortlist round after round, and gathering it costs more than the product.
# The blocks are kept out here so that they are no part of the data that is sent to workers.
_gathered: "weakref.WeakKeyDictionary[Columns, dict[bytes, Floats]]" = weakref.WeakKeyDictionary()
_gathered_lock = threading.Lock()


class Columns:
    """A constant column reads as zeros.

    With `sample_weight`, the mean is the weighted one and each row is multiplied by the root
    of its weight, so that plain products of columns are the weighted ones.
    """

    def __init__(self, X: Any, sample_weight: Any = None) -> None:
        matrix: Matrix = read_only(X) if _is_ready(X) else as_matrix(X, "X", by_column=True)
        self._matrix = matrix
        self.rows, self.n = matrix.shape
        if not self.rows:
            raise ValueError(f"X must have at least one row, but its shape is {matrix.shape}")
        self._sparse = is_sparse(matrix)
        self._roots: Floats | None = None
        self.weights = weights = as_weights(sample_weight, self.rows)
        if weights is None:
            self._means, squares = _moments(matrix)
        else:
            self._roots = np.sqrt(weights / weights.mean())
            with np.errstate(invalid="ignore", over="ignore"):
                self._means, variances = _weighted_moments(matrix, weights / weights.sum())
            squares = variances * self.rows
        if (odd := np.flatnonzero(~np.isfinite(squares + self._means))).size:
            as_matrix(matrix, "X", by_column=True)  # names the entry, if one is not finite
            raise ValueError(f"column {odd[0]} of X is too large to be squared; rescale it")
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
            taken = (raw - self._means[columns, None]) * self._scales[columns, None]
        else:
            taken = _take_row_major(self._matrix, columns, self._means, self._scales)
        return self._weighted(taken)

    def products(self, vectors: Floats, columns: Indices) -> Floats:
        """`vectors @ take(columns).T`, for vectors that are centred as the columns are."""
        if self._sparse:
            return (self._matrix.T[columns] @ self._weighted(vectors).T).T * self._scales[columns]
        if self._multiply_raw and (span := close_packed_span(columns)):
            factors = self._weighted(vectors).astype(self._matrix.dtype)
            products = factors @ self._matrix[:, span.start : span.stop]
            return products.take(columns - span.start, axis=1) * self._scales[columns]
        return vectors @ self._take_again(columns).T

    def _weighted(self, vectors: Floats) -> Floats:
        return vectors if self._roots is None else vectors * self._roots

    def _take_again(self, columns: Indices) -> Floats:
        key = columns.tobytes()
        with _gathered_lock:
            blocks = _gathered.setdefault(self, {})
            block = blocks.pop(key, None)
        if block is None:
            block = self.take(columns)
        with _gathered_lock:
            blocks[key] = block
            if len(blocks) > _GATHERED_BLOCKS:
                del blocks[next(iter(blocks))]
            # One budget for all: sharded data is many sets of columns in one process.
            size = sum(kept.nbytes for each in _gathered.values() for kept in each.values())
            for each in _gathered.values():
                while each and size > _GATHERED_BYTES:
                    size -= each.pop(next(iter(each))).nbytes
        return block


def close_packed_span(columns: Indices) -> range | None:
    """From the first to the last, if reading the gaps too is cheaper than gathering them."""
    if not columns.size:
        return None
    span = range(columns.item(columns.argmin()), columns.item(columns.argmax()) + 1)
    return span if len(span) <= 4 * len(columns) else None


def check_length(values: Any, name: str, rows: int) -> None:
    if len(values) != rows:
        raise ValueError(
            f"{name} must have an entry for each of X's {rows} rows, not {len(values)}"
        )


def as_weights(sample_weight: Any, rows: int) -> Floats | None:
    if sample_weight is None:
        return None
    weights = as_vector(sample_weight, "sample_weight", negative="use 0 to leave a row out")
    check_length(weights, "sample_weight", rows)
    if not weights.any():
        raise ValueError("sample_weight is zero throughout; give some rows a weight")
    return weights


def _is_ready(X: Any) -> bool:
    """Such an array needs no pass of its own to find NaN: its moments will show it."""
    is_matrix = type(X) is np.ndarray and X.ndim == 2
    return is_matrix and X.dtype in (np.float32, np.float64) and X.flags.forc


def _moments(matrix: Matrix) -> tuple[Floats, Floats]:
    rows, n = matrix.shape
    if is_sparse(matrix):
        return _sparse_moments(matrix.data, matrix.indptr, rows)
    if matrix.flags.c_contiguous:
        step = max(_NARROWEST_SLICE, _ENTRIES_PER_SLICE // rows)
        parts = in_slices(lambda part: _row_major_moments(matrix, part.start, part.stop), n, step)
        means, squares = np.hstack([np.empty((2, 0)), *parts])
        return means, squares
    return _sparse_moments(matrix.ravel(order="F"), np.arange(n + 1) * rows, rows)


def _weighted_moments(matrix: Matrix, shares: Floats) -> tuple[Floats, Floats]:
    """Each column's mean and variance, measured from the heaviest row so that none cancels."""
    rows, n = matrix.shape
    if is_sparse(matrix):
        origin = matrix[[shares.argmax()]].toarray()[0].astype(np.float64)
        owners, stored = np.repeat(np.arange(n), np.diff(matrix.indptr)), shares[matrix.indices]
        has_zeros = np.bincount(owners, stored > 0, n) < np.count_nonzero(shares)
        on_zeros = has_zeros * (1 - np.bincount(owners, stored, n))
        offsets = matrix.data - origin[owners]
        sums = np.bincount(owners, stored * offsets, n) - on_zeros * origin
        squares = np.bincount(owners, stored * offsets**2, n) + on_zeros * origin**2
    else:
        origin = matrix[shares.argmax()].astype(np.float64)
        sums, squares, step = np.zeros(n), np.zeros(n), max(1, (1 << 18) // max(n, 1))
        for top in range(0, rows, step):
            offsets, band = matrix[top : top + step] - origin, shares[top : top + step]
            sums += np.einsum("i,ij->j", band, offsets)  # BLAS would round by its thread count
            squares += np.einsum("i,ij,ij->j", band, offsets, offsets)
    return origin + sums, np.maximum(squares - sums**2, 0.0)


@kernel()
def _row_major_moments(matrix: Any, start: int, stop: int) -> Any:
    """Each column's mean and sum of squared deviations, in one pass.

    Measuring from the first row keeps a large mean from cancelling the spread.
    """
    origin = matrix[0, start:stop].astype(np.float64)
    sums, squares = np.zeros(len(origin)), np.zeros(len(origin))
    for index in range(len(matrix)):
        row = matrix[index, start:stop]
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
        drift = (len(stored) - rows) * mean  # what rounding left in the mean
        deviation = -drift * mean
        for index in range(len(stored)):
            drift += stored[index] - mean
            deviation += (stored[index] - mean) ** 2
        means[column] = mean + drift / rows
        squares[column] = max(deviation - drift * drift / rows, 0.0)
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
