"""The columns of a design matrix, centred and scaled to length 1 without a copy of it."""

import threading
import weakref
from typing import Any

import numpy as np

from adaptive_engine.oracles._fits.moments import moments, weighted_moments
from adaptive_engine.oracles._support.checks import as_matrix, as_vector, is_sparse, read_only
from adaptive_engine.oracles._support.jit import kernel
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix

_GATHERED_BYTES = 1 << 26
_GATHERED_BLOCKS = 16
_ENTRIES_PER_BAND, _NARROWEST_BAND = 1 << 16, 520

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
        self.sparse = is_sparse(matrix)
        self._roots: Floats | None = None
        self.weights = weights = as_weights(sample_weight, self.rows)
        if weights is None:
            self._means, squares = moments(matrix)
        else:
            self._roots = np.sqrt(weights / weights.mean())
            with np.errstate(invalid="ignore", over="ignore"):
                self._means, variances = weighted_moments(matrix, weights / weights.sum())
            squares = variances * self.rows
        if (odd := np.flatnonzero(~np.isfinite(squares + self._means))).size:
            as_matrix(matrix, "X", by_column=True)  # names the entry, if one is not finite
            raise ValueError(f"column {odd[0]} of X is too large to be squared; rescale it")
        lengths, offsets = np.sqrt(squares), np.abs(self._means) * self.rows**0.5
        varies = lengths > 1e-14 * offsets
        self._scales = np.divide(1.0, lengths, out=np.zeros(self.n), where=varies)
        rounding = np.finfo(np.float64 if self.sparse else matrix.dtype).eps
        # A product with a raw column loses as many digits as its mean outweighs its spread.
        errors = rounding * (1 + offsets * self._scales)
        self._multiply_raw = bool(errors.max(initial=0) < 1e-2 * rounding**0.5)
        self.errors: Floats = errors if self.sparse or self._multiply_raw else errors * 0 + rounding
        self.entries = matrix.nnz / max(self.n, 1) if self.sparse else self.rows

    def _identity(self) -> dict[str, Any]:
        return {"X": self._matrix, "sample_weight": self.weights}

    def take(self, columns: Indices, band: slice = slice(None)) -> Floats:
        """One row for each column asked, with its entries in this band of the matrix's rows."""
        if self.sparse or not self._matrix.flags.c_contiguous:
            lying = self._matrix.T
            raw = lying[columns].toarray()[:, band] if self.sparse else lying[columns, band]
            taken = (raw - self._means[columns, None]) * self._scales[columns, None]
        else:
            taken = _take_row_major(self._matrix[band], columns, self._means, self._scales)
        return taken if self._roots is None else taken * self._roots[band]

    def all_products(self, vectors: Floats, columns: Indices) -> Floats:
        """A row for each column: its float64 products with them all, and then with `vectors`."""
        count, step = len(columns), max(_NARROWEST_BAND, _ENTRIES_PER_BAND // len(columns))
        total, part = (np.empty((count, count + len(vectors))) for _ in range(2))
        for top in range(0, self.rows, step):
            taken, out = self.take(columns, band := slice(top, top + step)), part if top else total
            np.matmul(taken, taken.T, out=out[:, :count])
            np.matmul(taken, vectors[:, band].T, out=out[:, count:])
            if top:
                total += part
        return total

    def products(self, vectors: Floats, columns: Indices) -> Floats:
        """`vectors @ take(columns).T`, for vectors that are centred as the columns are."""
        if self.sparse:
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


@kernel()
def _take_row_major(matrix: Any, columns: Any, means: Any, scales: Any) -> Any:
    taken = np.empty((len(columns), len(matrix)))
    for top in range(0, len(matrix), 32):  # a band of rows whose pages stay mapped
        for position, column in enumerate(columns):
            mean, scale = means[column], scales[column]
            for row in range(top, min(top + 32, len(matrix))):
                taken[position, row] = (matrix[row, column] - mean) * scale
    return taken
