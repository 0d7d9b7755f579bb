"""Find exactly the targets that lie within a radius of each row."""

import itertools
from typing import Any

import numpy as np

from adaptive_engine.oracles._geometry.given_distances import as_distances
from adaptive_engine.oracles._geometry.location_metrics import Metric, metric_named
from adaptive_engine.oracles._geometry.pairs import warn_of_zero_rows, zero_rows
from adaptive_engine.oracles._geometry.similarity import MEASURES, points_and_clients
from adaptive_engine.oracles._support.checks import as_choice, as_number, is_sparse
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.parallel import in_slices
from adaptive_engine.oracles._support.types import Flags, Indices, Matrix

_FEW_ROWS = 32  # targets for each
_TREE_DIMENSIONS = 8  # beyond, a tree rules out too little
ROUNDING = 1 + 1e-9  # so that a target right at the radius is in
_SURELY_WITHIN = 1 - 1e-4
_PARALLEL = 1e-28  # rounding leaves rows of one direction this far apart by their cosine
_SAMPLED_ROWS, _ENTRIES_PER_SLICE, _ROWS_FOR_A_TREE = 256, 1 << 22, 1 << 16


class RadiusSearch:
    """By a k-d tree where the metric and the number of columns allow one, and else by all pairs."""

    def __init__(self, metric: Metric, points: Matrix, targets: Matrix, radius: float) -> None:
        self._metric, self._points, self._width = metric, points, targets.shape[0]
        self._tree = None
        if has_tree(metric, points, targets):
            from scipy import spatial

            self._tree, self.tile = spatial.KDTree(metric.embed(targets)), _ROWS_FOR_A_TREE
            self._radius: Any = metric.embedded_radius(radius)
            return
        self._distances = metric.distances(points, targets, np.float64)
        self._radius, self.tile = radius**metric.power, self._distances.tile
        if metric.zero_is_void:
            self._radius, self._zeros = radius + _PARALLEL, (zero_rows(points), zero_rows(targets))

    def pairs(self, rows: Indices) -> tuple[Indices, Indices]:
        """For each pair within the radius, the position in `rows`, and the target."""
        if self._tree is None:
            near = np.hstack([block <= self._radius for _, block in self._distances.blocks(rows)])
            if self._metric.zero_is_void:  # a zero row is the same as another
                near |= self._zeros[0][rows, None] & self._zeros[1]
            return np.divmod(np.flatnonzero(near), self._width)
        return self.pairs_by_tree(rows)[:2]

    def pairs_by_tree(self, rows: Indices) -> tuple[Indices, Indices, Flags]:
        """As `pairs`, and which of them lie so near the radius that rounding decides."""
        assert self._tree is not None and self._radius is not None
        points = self._metric.embed(self._points[rows])
        if _FEW_ROWS * len(rows) < self._width:  # a walk of both trees would visit all targets
            lists = self._tree.query_ball_point(points, self._radius, return_sorted=False)
            own = np.repeat(np.arange(len(rows)), list(map(len, lists)))
            others = np.fromiter(itertools.chain.from_iterable(lists), np.intp, len(own))
            apart = np.linalg.norm(points[own] - self._tree.data[others], axis=1)
            return own, others, apart > self._radius * _SURELY_WITHIN
        found = type(self._tree)(points).sparse_distance_matrix(
            self._tree, self._radius, output_type="ndarray"
        )
        return found["i"], found["j"], found["v"] > self._radius * _SURELY_WITHIN


def has_tree(metric: Metric, *sides: Matrix) -> bool:
    is_narrow = all(not is_sparse(each) and 0 < each.shape[1] <= _TREE_DIMENSIONS for each in sides)
    return is_narrow and metric.embedded_radius(1.0) is not None


def pairs_within(data: Any, clients: Any, radius: float, name: str) -> Matrix:
    """A sparse matrix with a row for each element, and a 1 for each client within the radius."""
    from scipy import sparse

    radius = as_number(radius, "radius", "[0, inf)") * ROUNDING
    if as_choice(name, "metric", ("euclidean", "cosine", *MEASURES, "distances")) == "distances":
        if clients is not None:
            raise ValueError("with metric='distances' the columns are the clients; leave those out")
        matrix = as_distances(data, "data")[0]
        shape, pairs = matrix.shape, lambda rows: np.nonzero(matrix[rows] <= radius)
        step = _ENTRIES_PER_SLICE // max(shape[1], 1) + 1
    else:
        points, served = points_and_clients(data, clients, name)
        if name == "cosine":
            warn_of_zero_rows(points)
        search = RadiusSearch(metric_named(name), points, served, radius)
        shape, pairs, step = (points.shape[0], served.shape[0]), search.pairs, search.tile
    if not all(shape):
        return sparse.csr_array(shape, dtype=np.float32)
    sample = np.arange(0, shape[0], shape[0] // min(step, _SAMPLED_ROWS) + 1)
    count = int(len(pairs(sample)[0]) / len(sample) * shape[0])
    require_memory(18 * count, f"about {count:,} pairs within the radius", "use a smaller one")

    def band(rows: slice) -> Matrix:
        where = tuple(each.astype(np.int32) for each in pairs(np.arange(rows.start, rows.stop)))
        return sparse.csr_array(
            (np.ones(len(where[0]), bool), where), (rows.stop - rows.start, shape[1])
        )

    step = min(step, _ENTRIES_PER_SLICE * shape[0] // max(count, 1) + 1)
    return sparse.vstack(in_slices(band, shape[0], step), format="csr").astype(np.float32)
