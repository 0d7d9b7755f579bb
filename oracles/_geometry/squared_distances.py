"""Squared distances between two sets of rows, by matrix products, a block at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from adaptive_engine.oracles._geometry.pairs import (
    inverse_norms,
    listed_squares,
    mend,
    squared_norms,
)
from adaptive_engine.oracles._support.checks import is_sparse, read_only
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.parallel import in_slices
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix

_SIDE = 384  # a square block of this many rows and columns stays in a core's cache
_CENTRE_SAMPLE = 255
_RANGE_OF_SINGLE, _RANGE_OF_DOUBLE = (1e-10, 1e17), (1e-140, 1e145)  # of lengths, to be squared


class SquaredDistances:
    """From each point (a row) to each client (a column). The points are not copied.

    With `cosine` the rows are scaled to length 1 and the squares halved, which gives 1 − the
    cosine. However far an outlier or the origin lies, every entry keeps its leading digits: the
    products are taken about a median, and those that cancel all the same are mended.
    """

    def __init__(
        self,
        points: Matrix,
        clients: Matrix,
        cosine: bool = False,
        dtype: Any = None,
        whole_rows: bool = False,
    ) -> None:
        self.shape = (points.shape[0], clients.shape[0])
        self.dtype = np.dtype(dtype or np.result_type(points.dtype, clients.dtype))
        entries = clients.size if is_sparse(points) else self.shape[1] * (clients.shape[1] + 2)
        require_memory(
            (16 + self.dtype.itemsize) * entries,
            f"preparing {self.shape[1]:,} clients",
            "use FacilityLocation with method='sample', or FeatureBased",
        )
        if is_sparse(points) != is_sparse(clients):
            clients = type(points)(clients) if is_sparse(points) else clients.toarray()
        self._points, self._clients, self._cosine = points, clients, cosine
        self._factor = 0.5 if cosine else 1.0
        self._scales, self._client_scales = self._scales_of(points), self._scales_of(clients)
        if not cosine and check_scale(points, clients) > _RANGE_OF_SINGLE[1]:
            self.dtype = np.dtype(np.float64)
        self._centre = None
        if self.shape[1] and not is_sparse(points):
            some = slice(None, None, self.shape[1] // _CENTRE_SAMPLE + 1)
            self._centre = np.median(clients[some] * self._client_scales[some, None], axis=0)
        shifted, self.client_squares = self._shifted(clients, self._client_scales)
        if self.shape[1] and 0 < np.median(self.client_squares) < _RANGE_OF_SINGLE[0] ** 2:
            self.dtype = np.dtype(np.float64)
        doubled = shifted.astype(np.float64, copy=False) * (-2 * self._factor)
        lifted = self._lifted(doubled, 1.0, self.client_squares)
        # Sparse products gain nothing from the cache, and each costs a pass over the features.
        self._width = max(self.shape[1], 1) if whole_rows or is_sparse(points) else _SIDE
        self._panels = [
            _transposed(lifted[start : start + self._width])
            for start in range(0, self.shape[1], self._width)
        ]

    def blocks(
        self, rows: Indices | slice, out: np.ndarray | None = None
    ) -> Iterator[tuple[slice, np.ndarray]]:
        """These points against one run of clients after another."""
        scales = np.array(self._scales[rows])
        shifted, squares = self._shifted(self._points[rows], scales)
        lifted = self._lifted(shifted, squares, 1.0)
        numbers = np.arange(*rows.indices(self.shape[0])) if isinstance(rows, slice) else rows
        left = _alike(self._points), np.array(numbers, np.intp), scales
        for start, panel in zip(range(0, self.shape[1], self._width), self._panels, strict=True):
            columns = slice(start, start + panel.shape[1])
            if is_sparse(panel):
                block = (lifted @ panel).toarray(out=out)
                block += squares.astype(self.dtype)[:, None]
                block += self.client_squares.astype(self.dtype)
            else:
                block = np.matmul(lifted, panel, out=out)
            others = np.arange(columns.start, columns.stop), np.array(self._client_scales[columns])
            mend(block, squares, self._factor, left, (_alike(self._clients), *others))
            yield columns, block

    def pairs(self, rows: Indices, starts: Indices, columns: np.ndarray) -> Floats:
        """Some entries of these rows, from differences, so their bits do not depend on a block."""
        rows, columns = np.repeat(rows, np.diff(starts)), columns.astype(np.intp)
        left = _alike(self._points), rows, self._scales[rows]
        right = _alike(self._clients), columns, self._client_scales[columns]
        found = listed_squares(self._factor, left, right)
        return np.where((left[2] == 0) | (right[2] == 0), 1.0, found)  # a cosine with a zero row

    @property
    def tile(self) -> int:
        """How many rows to ask for at once."""
        return max(1, min(_SIDE, (1 << 22) // self._width))

    def nearest(self) -> Floats:
        """For each point, the least of its row."""

        def least(rows: slice) -> Floats:
            return np.min([block.min(axis=1) for _, block in self.blocks(rows)], axis=0)

        return np.concatenate([np.empty(0), *in_slices(least, self.shape[0], self.tile)])

    def point_squares(self) -> Floats:
        """From the origin that `client_squares` are measured from."""

        def squares(rows: slice) -> Floats:
            return self._shifted(self._points[rows], self._scales[rows])[1]

        return np.concatenate([np.empty(0), *in_slices(squares, self.shape[0], 8 * _SIDE)])

    def _scales_of(self, rows: Matrix) -> Floats:
        return inverse_norms(rows) if self._cosine else np.ones(rows.shape[0])

    def _shifted(self, rows: Matrix, scales: Floats) -> tuple[Matrix, Floats]:
        """About the centre, with their share of each squared distance."""
        if self._cosine:
            rows = rows * scales[:, None]
        rows = rows if self._centre is None else rows - self._centre
        # A zero row is as far from every other as a right angle is.
        return rows, self._factor * (squared_norms(rows) + (scales == 0))

    def _lifted(self, rows: Matrix, *columns: Floats | float) -> Matrix:
        """Dense rows get two more columns, so that one product adds both squares."""
        if is_sparse(rows):
            return rows.tocsr().astype(self.dtype, copy=False)
        lifted = np.empty((len(rows), rows.shape[1] + 2), self.dtype)
        lifted[:, :-2] = rows
        lifted[:, -2], lifted[:, -1] = columns
        return lifted


def largest_squared_distance(points: Matrix, clients: Matrix, dtype: Any) -> float:
    """Over all pairs. Those that the triangle inequality rules out are not computed."""
    if not (points.shape[0] and clients.shape[0]):
        return 0.0
    outermost = np.argsort(-SquaredDistances(clients[:0], clients, dtype=dtype).client_squares)
    distances = SquaredDistances(points, clients[outermost], dtype=dtype)
    radii, client_radii = np.sqrt(distances.point_squares()), np.sqrt(distances.client_squares)
    order, known = np.argsort(-radii), 0.0

    def largest(part: slice) -> float:
        rows, found = order[part], known
        reaching = np.flatnonzero((radii[rows[0]] + client_radii) ** 2 > known)
        for columns, block in distances.blocks(rows) if reaching.size else ():
            found = max(found, float(block.max()))
            if columns.stop > reaching[-1]:
                break
        return found

    known = largest(slice(distances.tile))
    return max(in_slices(largest, len(order), distances.tile))


def check_scale(*sides: Matrix) -> float:
    """A length that no row exceeds, if that can be squared."""
    entries = [rows.data if is_sparse(rows) else rows for rows in sides]
    length = float(max(max(each.max(initial=0), -each.min(initial=0)) for each in entries))
    if length and not _RANGE_OF_DOUBLE[0] < length < _RANGE_OF_DOUBLE[1]:
        raise ValueError(
            f"the data's squared distances are too {'small' if length < 1 else 'large'} for "
            "float64; rescale it, and look for a huge number that stands for a missing one"
        )
    return length * sides[0].shape[1] ** 0.5


def _alike(rows: Matrix) -> Matrix:
    """Of one type to the compiler, whether or not it is the user's own array."""
    return rows if is_sparse(rows) else read_only(rows)


def _transposed(matrix: Matrix) -> Matrix:
    return matrix.T.tocsr() if is_sparse(matrix) else read_only(np.ascontiguousarray(matrix.T))
