"""From feature vectors to similarities: a block at a time, or the whole matrix."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from adaptive_engine.oracles._checks import as_number, is_sparse, read_only
from adaptive_engine.oracles._jit import kernel
from adaptive_engine.oracles._memory import require_memory
from adaptive_engine.oracles._parallel import in_slices
from adaptive_engine.oracles._types import Floats, Indices, Matrix

SIDE = 384  # a square block of this many rows and columns stays in a core's cache
_OUTLIERS = 2048
_FEW_PRODUCTS = 1 << 19  # these take less time than preparing a matrix product does
_SAFE_IN_SINGLE = 1e37
_LEAST_SQUARE = 1e-300


def squared_norms(points: Matrix) -> Floats:
    if is_sparse(points):
        return np.asarray(points.astype(np.float64).power(2).sum(axis=1)).ravel()
    return np.einsum("ij,ij->i", points, points, dtype=np.float64)


def inverse_norms(points: Matrix) -> Floats:
    """1 over each row's length, and 0 for a zero row, which is then similar to nothing."""
    norms = np.sqrt(squared_norms(points))
    return np.divide(1.0, norms, out=np.zeros_like(norms), where=norms > 0)


def check_lengths(points: Matrix) -> None:
    """A row whose squared length underflows or overflows would have no cosine with anything."""
    with np.errstate(over="ignore"):
        squares = squared_norms(points)
    doubtful = np.flatnonzero((squares < _LEAST_SQUARE) | np.isinf(squares))
    if doubtful.size and (nonzero := points[doubtful].nonzero()[0]).size:
        row = doubtful[nonzero[0]]
        raise ValueError(
            f"row {row} is too {'short' if squares[row] < 1 else 'long'} to be squared, as a "
            "cosine needs; rescale it, which changes no cosine"
        )


def rbf_gamma(gamma: Any, metric: str, features: int) -> float:
    if gamma is None:
        return 1.0 / max(features, 1)
    if metric != "rbf":
        raise ValueError(f"gamma applies to metric='rbf' only, not to {metric!r}; leave it out")
    return as_number(gamma, "gamma", "(0, inf)")


class Similarity:
    """How well each point (a row) serves each client (a column), computed as it is needed.

    Both sides are lifted so that one matrix product gives the cosine, `ceiling` minus the squared
    distance, or the exponent of the rbf. The points themselves are not copied.
    """

    def __init__(
        self,
        points: Matrix,
        clients: Matrix,
        metric: str,
        gamma: float,
        ceiling: float = 0.0,
        dtype: Any = None,
        whole_rows: bool = False,
    ) -> None:
        self.shape = (points.shape[0], clients.shape[0])
        self.dtype = np.dtype(dtype or np.result_type(points.dtype, clients.dtype))
        self._points, self._metric = points, metric
        entries = clients.size if is_sparse(points) else self.shape[1] * (clients.shape[1] + 2)
        require_memory(
            (16 + self.dtype.itemsize) * entries,
            f"preparing {self.shape[1]:,} clients",
            "use FacilityLocation with method='sample', or FeatureBased",
        )
        if is_sparse(points) != is_sparse(clients):
            clients = type(points)(clients) if is_sparse(points) else clients.toarray()
        # Far from the origin, |x|² + |y|² − 2x·y cancels badly.
        centred = metric != "cosine" and not is_sparse(points) and self.shape[1]
        self._centre = clients.mean(axis=0, dtype=np.float64) if centred else None
        if metric == "cosine":
            check_lengths(points)
            if clients is not points:
                check_lengths(clients)
            lifted = self._unit(clients)
        else:
            clients, scale = self._shift(clients), gamma if metric == "rbf" else 1.0
            offsets = ceiling - scale * squared_norms(clients)
            if not np.abs(offsets).max(initial=0) < np.finfo(self.dtype).max / 4:
                raise ValueError(
                    f"the data's squared distances are too large for {self.dtype}; rescale it, "
                    "and look for a huge number that stands for a missing one"
                )
            lifted = self._append(clients * (2 * scale), np.full(len(offsets), -scale), offsets)
        # Sparse products gain nothing from the cache, and each costs a pass over the features.
        self._width = max(self.shape[1], 1) if whole_rows or is_sparse(points) else SIDE
        self._panels = [
            _transposed(lifted[start : start + self._width])
            for start in range(0, self.shape[1], self._width)
        ]

    def blocks(
        self, rows: Indices | slice, out: np.ndarray | None = None
    ) -> Iterator[tuple[slice, np.ndarray]]:
        """These points against one run of clients after another. Not yet cut off at 0."""
        points = self._points[rows]
        if self._metric == "cosine":
            lifted = self._unit(points)
        else:
            points = self._shift(points)
            lifted = self._append(points, squared_norms(points), np.ones(points.shape[0]))
        for number, panel in enumerate(self._panels):
            if is_sparse(panel):
                block = (lifted @ panel).toarray(out=out)
            else:
                block = np.matmul(lifted, panel, out=out)
            if self._metric == "rbf":
                np.exp(block, out=block)
            yield slice(number * self._width, (number + 1) * self._width), block

    @property
    def tile(self) -> int:
        """How many rows to ask for at once."""
        return max(1, min(SIDE, (1 << 22) // self._width))

    def least(self) -> float:
        def least_of(rows: slice) -> float:
            return min((float(block.min()) for _, block in self.blocks(rows)), default=0.0)

        return min(in_slices(least_of, self.shape[0], self.tile), default=0.0)

    def _shift(self, points: Matrix) -> Matrix:
        return points if self._centre is None else points - self._centre

    def _unit(self, points: Matrix) -> Matrix:
        scaled = (points * inverse_norms(points)[:, None]).astype(self.dtype, copy=False)
        return scaled.tocsr() if is_sparse(scaled) else scaled

    def _append(self, points: Matrix, *columns: Floats) -> Matrix:
        if not is_sparse(points):
            return np.concatenate([points, np.transpose(columns)], axis=1, dtype=self.dtype)
        from scipy import sparse

        return sparse.hstack([points, np.transpose(columns)], format="csr", dtype=self.dtype)


def _transposed(matrix: Matrix) -> Matrix:
    return matrix.T.tocsr() if is_sparse(matrix) else read_only(np.ascontiguousarray(matrix.T))


def largest_squared_distance(points: Matrix, clients: Matrix, *, exact: bool = True) -> float:
    """Unless `exact`, that between the rows of each side that lie farthest from its centre."""
    if not exact:
        points, clients = _outliers(points), _outliers(clients)
    return -Similarity(points, clients, "euclidean", 0.0).least()


def _outliers(points: Matrix) -> Matrix:
    if points.shape[0] <= _OUTLIERS:
        return points
    centre = np.asarray(points.mean(axis=0)).reshape(1, -1)
    nearness = Similarity(points, centre, "euclidean", 0.0)
    scores = in_slices(lambda rows: next(nearness.blocks(rows))[1][:, 0], points.shape[0], 8192)
    return points[np.argpartition(np.concatenate(scores), _OUTLIERS)[:_OUTLIERS]]


def similarities(
    points: Matrix, clients: Matrix, metric: str, gamma: float, dtype: Any = None, cut: bool = True
) -> np.ndarray:
    """The whole matrix, cut off at 0 unless the caller does that as it reads."""
    dtype = np.dtype(dtype or np.result_type(points.dtype, clients.dtype))
    if (
        clients is points
        and not is_sparse(points)
        and 0 < len(points) * points.size <= _FEW_PRODUCTS
    ):
        few, largest = _among_few(points, metric == "cosine", metric == "rbf", gamma)
        if largest < _SAFE_IN_SINGLE:
            return read_only(few.astype(dtype, copy=False))
    require_memory(
        points.shape[0] * clients.shape[0] * dtype.itemsize,
        f"the {points.shape[0]:,} x {clients.shape[0]:,} similarity matrix",
        "pass a sparse matrix of nearest neighbours with metric='precomputed', or use "
        "FeatureBased, or FacilityLocation with method='blocks' or 'sample'",
    )
    ceiling = largest_squared_distance(points, clients) if metric == "euclidean" else 0.0
    similarity = Similarity(points, clients, metric, gamma, ceiling, dtype, whole_rows=True)
    result = np.empty(similarity.shape, similarity.dtype)

    def fill(rows: slice) -> None:
        for _, block in similarity.blocks(rows, out=result[rows]):
            if cut:
                np.maximum(block, 0, out=block)

    in_slices(fill, len(result), similarity.tile)
    return read_only(result)


@kernel(reorder=True)
def _among_few(points: Any, cosine: bool, rbf: bool, gamma: float) -> Any:
    """The similarities, and the largest sum that went into them; inf if one may have vanished."""
    sums = np.empty((len(points), len(points)))
    for i in range(len(points)):
        for j in range(i + 1):
            left, right, total = points[i], points[j], 0.0
            if cosine:
                for feature in range(len(left)):
                    total += np.float64(left[feature]) * right[feature]
            else:
                for feature in range(len(left)):
                    total += (np.float64(left[feature]) - right[feature]) ** 2
            sums[i, j] = sums[j, i] = total
    largest, lengths = sums.max(), np.sqrt(np.diag(sums))
    if cosine and lengths.min() ** 2 < _LEAST_SQUARE:
        return sums, np.inf
    for i in range(len(sums)):
        for j in range(len(sums)):
            if cosine:
                sums[i, j] = sums[i, j] / (lengths[i] * lengths[j]) if sums[i, j] > 0 else 0.0
            else:
                sums[i, j] = np.exp(-gamma * sums[i, j]) if rbf else largest - sums[i, j]
    return sums, largest


@kernel(reorder=True)
def pair_sums(points: Any, rows: Any, columns: Any, distance: bool) -> Any:
    """Inner products, or with `distance` squared distances."""
    block = np.empty((len(rows), len(columns)))
    quarter = -(-len(columns) // 4)
    for turn in range(4 * quarter):
        # Four places at a time keep more of the memory bus busy than one does.
        j = min(turn % 4 * quarter + turn // 4, len(columns) - 1)
        right = points[columns[j]]
        for i in range(len(rows)):
            left, total = points[rows[i]], 0.0
            if distance:
                for feature in range(len(left)):
                    total += (np.float64(left[feature]) - right[feature]) ** 2
            else:
                for feature in range(len(left)):
                    total += np.float64(left[feature]) * right[feature]
            block[i, j] = total
    return block
