"""Facility location: every client is served by the pick most similar to it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from adaptive_engine.oracles._checks import as_choice, as_count, as_indices, as_matrix, is_sparse
from adaptive_engine.oracles._jit import kernel
from adaptive_engine.oracles._memory import available_bytes, describe_bytes
from adaptive_engine.oracles._parallel import in_slices
from adaptive_engine.oracles._rows import RowObjective, State
from adaptive_engine.oracles._similarity import (
    Similarity,
    largest_squared_distance,
    rbf_gamma,
    similarities,
)
from adaptive_engine.oracles._types import Floats, Indices, Matrix

METRICS = ("euclidean", "cosine", "rbf", "precomputed")
_METHODS = ("auto", "matrix", "blocks", "sample")

_LARGEST_MATRIX = 1 << 30  # bytes
_MOST_EXACT_PAIRS = 1 << 32  # 65,536 elements that are their own clients
_FEW_PAIRS = 1 << 25
_SINGLE = np.dtype(np.float32)
_SAMPLE_SIZE = 4096
_ENTRIES_PER_SLICE = 1 << 22


def _serve(similarity: float, best: float, unused: float) -> tuple[float, float, float]:
    better = similarity if similarity > best else best
    return better - best, better, unused


class FacilityLocation(RowObjective):
    """f(S) = the sum, over clients, of the similarity to the best element of S.

    Monotone and submodular. `data`, dense or sparse, has a row for each element:

    - `"euclidean"`: features; the largest squared distance minus the squared distance.
    - `"cosine"`: features; the cosine, cut off at 0.
    - `"rbf"`: features; exp(−`gamma` · squared distance), by default with 1 / number of features.
    - `"precomputed"`: `data[i, j]` is how well element i serves client j. It may be rectangular.

    With features, the clients are the rows of `clients`, or else the elements themselves, and
    `method` says how similarities are had: `"matrix"` stores them; `"blocks"` computes them as
    needed; `"sample"` does so for `sample_size` clients (4,096) and scales up, so that values are
    estimates. `"auto"` takes the first for up to 1 GiB, and the second for up to 2³² pairs;
    it stores over 2²⁵ cosines in single precision. The profile's notes say what it chose.
    """

    def __init__(
        self,
        data: Any,
        metric: str = "euclidean",
        *,
        gamma: float | None = None,
        clients: Any = None,
        method: str = "auto",
        sample_size: int | None = None,
    ) -> None:
        as_choice(method, "method", _METHODS)
        self._computed: Similarity | None = None
        self._alone: Floats | None = None  # the gains over the empty set, if they came for free
        self._scale, self._floor = 1.0, 0.0
        if as_choice(metric, "metric", METRICS) == "precomputed":
            if method != "auto" or any(each is not None for each in (gamma, clients, sample_size)):
                raise ValueError(
                    "gamma, clients, method and sample_size do not apply to metric='precomputed'"
                )
            matrix, self._alone = _given_similarities(data)
            super().__init__(matrix, _serve)
            return

        points = as_matrix(data, "data")
        served = points if clients is None else as_matrix(clients, "clients")
        if served.shape[1] != points.shape[1]:
            raise ValueError(
                f"clients must have data's {points.shape[1]} columns, not {served.shape[1]}"
            )
        gamma = rbf_gamma(gamma, metric, points.shape[1])
        if sample_size is not None:
            as_count(sample_size, "sample_size", least=1)
            if method not in ("auto", "sample"):
                raise ValueError(f"sample_size applies to method='sample', not to {method!r}")
            method = "sample"
        if method == "sample" and (sample_size or _SAMPLE_SIZE) >= served.shape[0]:
            method = "blocks"
        dtype = np.result_type(points.dtype, served.dtype)
        if method == "auto":
            method, dtype = self._choose(points, served, metric, dtype)
        if method == "matrix":
            super().__init__(similarities(points, served, metric, gamma, dtype, cut=False), _serve)
            return
        if metric == "euclidean":
            # Left out of the products, where it would crowd out the digits of short distances.
            self._floor = -largest_squared_distance(points, served, exact=method == "blocks")
        if method == "sample":
            # Sampling errs far more than single precision does.
            served, dtype = self._sample(served, sample_size or _SAMPLE_SIZE), _SINGLE
        self._computed = Similarity(points, served, metric, gamma, dtype=dtype)
        super().__init__(self._computed, _serve, self._floor)
        self._tile, self._uses_blas = self._computed.tile, True
        self._seconds_per_query *= 1 + points.shape[1] / 32

    def value(self, indices: Iterable[int]) -> float:
        picks = as_indices(indices, self.n)
        if self._computed is not None:
            return self._scale * float(np.sum(self.extend(self.start(), picks)[0] - self._floor))
        best = self._rows(picks).max(axis=0) if picks.size else np.zeros(0)
        return float(np.maximum(best.data if is_sparse(best) else best, 0).sum())

    def gains(self, state: State, candidates: Indices) -> Floats:
        if self._alone is not None and not state[0][0] and not state[0].any():
            return self._alone[candidates]
        return self._run("gains", state, candidates)

    def _run(self, task: str, state: State, rows: Indices) -> Floats:
        if self._computed is None:
            return super()._run(task, state, rows)
        best, gains = state[0], np.zeros(len(rows))
        if task == "commit":
            # One product for each pick, so that its bits do not depend on its company.
            for position in range(len(rows)):
                for columns, (row,) in self._computed.blocks(rows[position : position + 1]):
                    gains[position] += np.maximum(row - best[columns], 0).sum()
                    np.maximum(best[columns], row, out=best[columns])
        else:
            for columns, block in self._computed.blocks(rows):
                _add_gains(block, best[columns].astype(block.dtype), gains)
        return self._scale * gains

    def _choose(
        self, points: Matrix, clients: Matrix, metric: str, dtype: np.dtype
    ) -> tuple[str, np.dtype]:
        pairs = points.shape[0] * clients.shape[0]
        if pairs <= _FEW_PAIRS:
            return "matrix", dtype
        if pairs > _MOST_EXACT_PAIRS and clients.shape[0] > _SAMPLE_SIZE:
            return "sample", dtype
        stored = _SINGLE if metric == "cosine" and _point_apart(points) else dtype
        if pairs * stored.itemsize > min(_LARGEST_MATRIX, available_bytes() / 2):
            size = describe_bytes(pairs * dtype.itemsize)
            self._notes = (f"similarities are computed in blocks; stored, they would take {size}",)
            return "blocks", dtype
        if stored != dtype:
            self._notes = ("cosines are stored in single precision; method='matrix' keeps double",)
        return "matrix", stored

    def _sample(self, clients: Matrix, size: int) -> Matrix:
        """The same clients on every machine and for every seed."""
        everyone = clients.shape[0]
        self._scale, self._is_estimate = everyone / size, True
        self._notes = (
            f"the value is an estimate from a sample of {size:,} of the {everyone:,} clients; "
            "FacilityLocation's sample_size raises that, and method='blocks' is exact",
        )
        return clients[np.random.default_rng(0).choice(everyone, size, replace=False)]


def _point_apart(points: Matrix) -> bool:
    """Whether cosines lie far enough below 1 for single precision to tell them apart."""
    some = points[:: max(1, points.shape[0] // 256)]
    return bool(np.median(similarities(some, some, "cosine", 1.0)) < 0.99)


def _given_similarities(data: Any) -> tuple[Matrix, Floats | None]:
    """A large matrix is read once, both to check it and for its row sums."""
    matrix, sums = as_matrix(data, "data", scan=False), None
    if not is_sparse(matrix) and matrix.size > _ENTRIES_PER_SLICE:
        step = max(1, _ENTRIES_PER_SLICE // matrix.shape[1])
        sums = np.concatenate(in_slices(lambda rows: _row_sums(matrix[rows]), len(matrix), step))
    if sums is None or not np.isfinite(sums).all():
        advice = "cut similarities off with np.maximum(data, 0); for distances D use D.max() - D"
        as_matrix(matrix, "data", negative=advice)
    return matrix, sums


@kernel(reorder=True)
def _row_sums(matrix: Any) -> Any:
    """Not finite for a row with a negative entry, too."""
    sums = np.empty(len(matrix))
    for position in range(len(matrix)):
        row, total = matrix[position], 0.0
        for column in range(len(row)):
            total += np.float64(row[column]) if row[column] >= 0 else np.inf
        sums[position] = total
    return sums


@kernel(reorder=True)
def _add_gains(block: Any, best: Any, gains: Any) -> None:
    for position in range(len(block)):
        row, total = block[position], block.dtype.type(0)
        for column in range(len(row)):
            served = best[column]
            total += (row[column] if row[column] > served else served) - served
        gains[position] += total
