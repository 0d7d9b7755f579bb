"""Lengths of rows, and sums over pairs of them, in double precision and without cancelling."""

from typing import Any

import numpy as np

from adaptive_engine.oracles._support.checks import is_sparse
from adaptive_engine.oracles._support.jit import kernel
from adaptive_engine.oracles._support.types import Flags, Floats, Indices, Matrix
from adaptive_engine.oracles._support.warning import warn

_LEAST_SQUARE = 1e-300
# Below this share of |x|², the form |x|² + |y|² − 2x·y keeps under 3 digits, or under 9 in double.
_CANCELLED = {4: 2.0**-12, 8: 2.0**-19}
_RUN = 128


def squared_norms(points: Matrix) -> Floats:
    if is_sparse(points):
        return np.asarray(points.astype(np.float64).power(2).sum(axis=1)).ravel()
    return np.einsum("ij,ij->i", points, points, dtype=np.float64)


def inverse_norms(points: Matrix, squares: Floats | None = None) -> Floats:
    """1 over each row's length, and 0 for a zero row, which is then similar to nothing."""
    with np.errstate(over="ignore"):
        squares = squared_norms(points) if squares is None else squares
    doubtful = np.flatnonzero((squares < _LEAST_SQUARE) | np.isinf(squares))
    if doubtful.size and (nonzero := points[doubtful].nonzero()[0]).size:
        row = doubtful[nonzero[0]]
        raise ValueError(
            f"row {row} is too {'short' if squares[row] < 1 else 'long'} to be squared, as a "
            "cosine needs; rescale it, which changes no cosine"
        )
    return np.divide(1.0, np.sqrt(squares), out=np.zeros_like(squares), where=squares > 0)


def mend(
    block: np.ndarray,
    squares: Floats,
    factor: float,
    left: tuple[Matrix, Indices, Floats],
    right: tuple[Matrix, Indices, Floats],
) -> None:
    """Compute from differences each entry of `factor` · |x − y|² that has lost its digits.

    `squares` holds the `factor` · |x|² that went into each row. A side is a matrix, the rows of it
    that the block is about, and what each of those is multiplied by.
    """
    places = _places_below(block, (_CANCELLED[block.itemsize] * squares).astype(block.dtype))
    if places.size:
        sides = zip((left, right), np.divmod(places, block.shape[1]), strict=True)
        listed = ((matrix, rows[at], scales[at]) for (matrix, rows, scales), at in sides)
        np.put(block, places, listed_squares(factor, *listed))


def listed_squares(
    factor: float, left: tuple[Matrix, Indices, Floats], right: tuple[Matrix, Indices, Floats]
) -> Floats:
    """`factor` · |x − y|² for each pair. The sides are as in `mend`, with a row for each pair."""
    if not is_sparse(left[0]):
        return _dense_squares(factor, left, right)
    sides = (((each.data, each.indices, each.indptr), *rest) for each, *rest in (left, right))
    return _sparse_squares(factor, *sides)


def zero_rows(rows: Matrix) -> Flags:
    return np.asarray(abs(rows).sum(axis=1) == 0) if is_sparse(rows) else ~rows.any(axis=1)


def warn_of_zero_rows(rows: Matrix) -> None:
    if count := int(np.count_nonzero(zero_rows(rows))):
        warn(
            f"{count:,} of the {rows.shape[0]:,} rows are all zero, and so have no direction; by "
            "cosine they count as equal to each other, and as far from every other row. Drop them "
            "if they stand for missing data"
        )


@kernel()
def _places_below(block: Any, limits: Any) -> Any:
    places, found = np.empty(block.size, np.intp), 0
    for position in range(len(block)):
        limit = limits[position]
        for start in range(0, block.shape[1], _RUN):
            run, any_below = block[position, start : start + _RUN], False
            for offset in range(len(run)):
                any_below |= run[offset] < limit
            for offset in range(len(run) if any_below else 0):
                places[found] = position * block.shape[1] + start + offset
                found += run[offset] < limit
    return places[:found]


@kernel(reorder=True)
def _dense_squares(factor: float, left: Any, right: Any) -> Any:
    (points, rows, row_scales), (others, columns, column_scales) = left, right
    squares = np.empty(len(rows))
    for i in range(len(rows)):
        x, y, a, b, total = (
            points[rows[i]],
            others[columns[i]],
            row_scales[i],
            column_scales[i],
            0.0,
        )
        for feature in range(len(x)):
            total += (a * x[feature] - b * y[feature]) ** 2
        squares[i] = factor * total
    return squares


@kernel()
def _sparse_squares(factor: float, left: Any, right: Any) -> Any:
    (x, x_features, x_starts), rows, row_scales = left
    (y, y_features, y_starts), columns, column_scales = right
    squares = np.empty(len(rows))
    for i in range(len(rows)):
        at_x, x_end = np.int64(x_starts[rows[i]]), x_starts[rows[i] + 1]
        at_y, y_end = np.int64(y_starts[columns[i]]), y_starts[columns[i] + 1]
        total = 0.0
        while at_x < x_end or at_y < y_end:
            in_x = at_x < x_end and (at_y == y_end or x_features[at_x] <= y_features[at_y])
            in_y = at_y < y_end and (at_x == x_end or y_features[at_y] <= x_features[at_x])
            from_x = row_scales[i] * x[at_x] if in_x else 0.0
            from_y = column_scales[i] * y[at_y] if in_y else 0.0
            total += (from_x - from_y) ** 2
            at_x, at_y = at_x + in_x, at_y + in_y
        squares[i] = factor * total
    return squares


@kernel(reorder=True)
def pair_squares(points: Any, rows: Any, columns: Any) -> Any:
    """Squared distances."""
    block = np.empty((len(rows), len(columns)))
    quarter = -(-len(columns) // 4)
    for turn in range(4 * quarter):
        # Four places at a time keep more of the memory bus busy than one does.
        j = min(turn % 4 * quarter + turn // 4, len(columns) - 1)
        right = points[columns[j]]
        for i in range(len(rows)):
            left, total = points[rows[i]], 0.0
            for feature in range(len(left)):
                total += (np.float64(left[feature]) - right[feature]) ** 2
            block[i, j] = total
    return block


@kernel(reorder=True)
def pair_products(points: Any, scales: Any, rows: Any, columns: Any, since: Any) -> Any:
    """Inner products, times any `scales`; for each four columns, from their first's `since` on.

    Three rows by four columns make twelve products of seven loads. The last row or column is
    repeated to fill its group, so that every entry comes from the same code.
    """
    block = np.zeros((len(rows), len(columns)))
    bottom, last = len(rows) - 1, len(columns) - 1
    for j in range(0, len(columns), 4):
        c0, c1 = columns[j], columns[min(j + 1, last)]
        c2, c3 = columns[min(j + 2, last)], columns[min(j + 3, last)]
        for i in range(since[j], len(rows), 3):
            r0, r1, r2 = rows[i], rows[min(i + 1, bottom)], rows[min(i + 2, bottom)]
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = d0 = d1 = d2 = d3 = 0.0
            for at in range(points.shape[1]):
                a, b = np.float64(points[r0, at]), np.float64(points[r1, at])
                d = np.float64(points[r2, at])
                w, x, y, z = points[c0, at], points[c1, at], points[c2, at], points[c3, at]
                a0, b0, d0 = a0 + a * w, b0 + b * w, d0 + d * w
                a1, b1, d1 = a1 + a * x, b1 + b * x, d1 + d * x
                a2, b2, d2 = a2 + a * y, b2 + b * y, d2 + d * y
                a3, b3, d3 = a3 + a * z, b3 + b * z, d3 + d * z
            sums = a0, a1, a2, a3, b0, b1, b2, b3, d0, d1, d2, d3
            for down in range(min(3, len(rows) - i)):
                for across in range(min(4, len(columns) - j)):
                    row, column = rows[i + down], columns[j + across]
                    scale = scales[row] * scales[column] if len(scales) else 1.0
                    block[i + down, j + across] = sums[4 * down + across] * scale
    return block
