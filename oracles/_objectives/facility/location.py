"""Facility location: every client is served by the pick most similar to it."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from adaptive_engine.oracles._core.identity import Subtracted
from adaptive_engine.oracles._core.objective import Objective
from adaptive_engine.oracles._core.rows import RowObjective, State
from adaptive_engine.oracles._core.stages import Task
from adaptive_engine.oracles._geometry.given_distances import as_distances, unserved_distance
from adaptive_engine.oracles._geometry.measure import Measure
from adaptive_engine.oracles._geometry.similarity import (
    MEASURES,
    METRICS,
    distances_in_blocks,
    points_and_clients,
    rbf_gamma,
    similarities,
    similarity_type,
    to_rbf,
    whole_matrix,
)
from adaptive_engine.oracles._geometry.squared_distances import (
    SquaredDistances,
    largest_squared_distance,
)
from adaptive_engine.oracles._objectives.facility.blocks import add_gains, warn_if_long
from adaptive_engine.oracles._objectives.facility.client_sample import sample_clients
from adaptive_engine.oracles._objectives.facility.given import as_weights, given_similarities
from adaptive_engine.oracles._objectives.facility.neighbors import graph
from adaptive_engine.oracles._objectives.facility.steps import (
    _approach,
    _approach_weighted,
    _serve,
    _serve_weighted,
)
from adaptive_engine.oracles._support.checks import (
    as_choice,
    as_count,
    as_indices,
    as_matrix,
    is_sparse,
    read_only,
)
from adaptive_engine.oracles._support.memory import available_bytes, describe_bytes
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix

_METHODS = ("auto", "matrix", "blocks", "sample", "neighbors")
_WITH_COST = ("euclidean", "cosine", *MEASURES, "distances")
_FARTHEST = {"cosine": 1.0, "jaccard": 1.0, "rbf": 0.0}  # an rbf's distances are −similarities
_LARGEST_MATRIX = 1 << 30  # bytes
_MOST_EXACT_PAIRS = 1 << 32  # 65,536 elements that are their own clients
_FEW_PAIRS = 1 << 25
_SINGLE = np.dtype(np.float32)
_SAMPLE_SIZE = 4096
_CLIENTS_PER_PICK = 4  # fewer in a sample, and the picks serve the sample rather than the data
_OUT_OF_REACH = 2.0**30  # times the squared distance within which one element has every client


class FacilityLocation(RowObjective):
    """f(S) = the sum, over clients, of the similarity to the best element of S.

    Monotone and submodular. `data`, dense or sparse, has a row for each element:

    - `"euclidean"`: features; the largest squared distance minus the squared distance.
    - `"cosine"`: features; the cosine, cut off at 0.
    - `"rbf"`: features; exp(−`gamma` · squared distance), by default with 1 / number of features.
    - `"haversine"`: latitude and longitude in degrees; the largest distance minus the one in km.
    - `"jaccard"`: sets or bit vectors; the share of their members that both have.
    - `"precomputed"`: `data[i, j]` is how well element i serves client j. It may be rectangular.
    - `"distances"`: `data[i, j]` is how far client j is from element i, or `inf` for no route;
      the largest distance minus the distance. It may be rectangular.

    With features, the clients are the rows of `clients`, or else the elements themselves, and
    `method` says how similarities are had: `"matrix"` stores them; `"blocks"` computes them as
    needed; `"sample"` does so for `sample_size` clients (4,096) and scales up, so that values are
    estimates; `"neighbors"` has a run estimate them on a graph of each client's `n_neighbors`
    nearest at several scales. `"auto"` chooses by the size of the data and the number of picks,
    and the profile's notes say what it chose; see docs/many-picks.md.

    `weights` has a number for each client: one of weight 3 counts as three copies of it.
    Where the value is a constant minus a sum of distances, judge a set by its `cost`.

    >>> result = ae.maximize(FacilityLocation([[0], [1], [2], [9]]), 2, polish=True)
    >>> sorted(result.selected.tolist()), round(result.cost)
    ([1, 3], 2)
    """

    # Such a metric keeps distances, and subtracts them from the constant only when a sum is done:
    # in each entry it would crowd out the digits of the short distances, which decide the picks.

    _metric = "precomputed"
    _computed: SquaredDistances | Measure | None = None
    _alone: Floats | None = None  # the gains over the empty set, if they came for free
    _weights: Floats | None = None  # of the columns of `_matrix`
    _client_weights: Floats | None = None  # as the user gave them, for `_clients`
    _deferred: tuple[str, np.dtype] | None = None  # the way, unless a run takes the graph instead
    _asks_for_graph = False

    def __init__(
        self,
        data: Any,
        metric: str = "euclidean",
        *,
        gamma: float | None = None,
        clients: Any = None,
        weights: Any = None,
        method: str = "auto",
        sample_size: int | None = None,
        n_neighbors: int | None = None,
    ) -> None:
        as_choice(method, "method", _METHODS)
        self._metric = as_choice(metric, "metric", METRICS)
        if metric in ("precomputed", "distances"):
            options = gamma, clients, sample_size, n_neighbors
            if method != "auto" or any(each is not None for each in options):
                raise ValueError(
                    "n_neighbors, gamma, clients, method and sample_size do not apply to "
                    f"metric={metric!r}"
                )
            self._keep_given(data, weights)
            return
        self._points, self._clients = points, served = points_and_clients(data, clients, metric)
        if weights is not None:
            self._weights = self._client_weights = as_weights(weights, served.shape[0])
            if not (counts := self._weights > 0).all():
                self._clients = served = as_matrix(served[counts], "clients", scan=False)
                self._weights = self._client_weights = self._weights[counts]
        self._gamma = rbf_gamma(gamma, metric, points.shape[1])
        self._n_neighbors = graph.as_neighbor_count(n_neighbors, method)
        method = method if n_neighbors is None else "neighbors"
        if sample_size is not None:
            as_count(sample_size, "sample_size", least=1)
            if method not in ("auto", "sample"):
                raise ValueError(f"sample_size applies to method='sample', not to {method!r}")
            method = "sample"
        if method == "sample" and (sample_size or _SAMPLE_SIZE) >= served.shape[0]:
            method = "blocks"
        dtype = Measure.dtype if metric in MEASURES else np.result_type(points.dtype, served.dtype)
        self.n, self._asks_for_graph = points.shape[0], method == "neighbors"
        if method in ("auto", "neighbors"):
            fits = graph.can_link(metric, points, served, must=self._asks_for_graph)
            method, dtype = self._choose(dtype)
            self._adapts = fits and (self._asks_for_graph or method != "matrix")
        if self._adapts:
            self._deferred = method, dtype
        else:
            self._take_way(method, dtype, sample_size)

    def start(self) -> State:
        self._settle()
        return super().start()

    def value(self, indices: Iterable[int]) -> float:
        self._settle()
        return self._total(np.abs(self._served(indices) - self._start[0]))

    def cost(self, indices: Iterable[int]) -> float:
        """The weighted sum of each client's distance to its nearest pick; lower is better.

        The distance is squared for `"euclidean"`, and 1 − the similarity for `"cosine"` and
        `"jaccard"`. It is exact, in double precision, and infinite if a client has no route.
        """
        if self._metric not in _WITH_COST:
            raise ValueError(
                f"metric={self._metric!r} has similarities, and so no cost; use value, or one of "
                f"the metrics {', '.join(map(repr, _WITH_COST))}"
            )
        if self._is_estimate and self._clients is None:
            raise ValueError("this objective was pickled with its sample alone; make it again")
        picks = as_indices(indices, self.n)
        if self._metric == "distances":
            return self._total(self._rows(picks).min(axis=0, initial=np.inf))
        return _weighted_sum(self._to_nearest(self._clients, picks), self._client_weights)

    def gains(self, state: State, candidates: Indices) -> Floats:
        if self._alone is not None and not state[0][0] and not state[0].any():
            return self._alone[candidates]
        return self._run("gains", state, candidates)

    def _for_run(self, task: Task) -> Objective:
        if self._adapts and task.may_stage:
            sides = self._points, self._clients
            could_be_exact = len(sides[0]) * len(sides[1]) <= _MOST_EXACT_PAIRS
            if self._asks_for_graph or graph.is_better(task, *sides, self._metric, could_be_exact):
                options = self._metric, self._gamma, self._client_weights, self._n_neighbors
                return graph.of_arrays(task, self._points, self._clients, *options)
        if self._asks_for_graph and self._adapts:
            raise ValueError(
                "method='neighbors' suits no cover, and in a sum only one term beside built-in "
                "objectives; use method='blocks' or 'sample' here"
            )
        self._settle()
        return self

    def _settle(self) -> None:
        if deferred := self._deferred:
            self._take_way(*deferred)
            self._deferred = None

    def _take_way(self, method: str, dtype: np.dtype, sample_size: int | None = None) -> None:
        if method == "matrix":
            self._store(dtype)
        elif method == "blocks":
            self._compute(self._clients, self._client_weights, dtype)
        else:  # sampling errs far more than single precision does
            self._compute(*self._sample(sample_size or _SAMPLE_SIZE), _SINGLE)

    def _relative_value(self, indices: Indices) -> float:
        return -self._total(self._served(indices)) if self._ceiling else self.value(indices)

    def _reported_cost(self, picks: Indices) -> float | None:
        if self._metric not in _WITH_COST or (self._is_estimate and self._clients is None):
            return None
        if not self._is_estimate:
            return self.cost(picks)
        # From other clients than the picks were chosen for, or it would flatter them.
        size = 4 * max(self._matrix.shape[1], _SAMPLE_SIZE)
        others, weights = sample_clients(self._clients, size, self._metric, 1, self._client_weights)
        return float(np.sum(weights * self._to_nearest(others, picks)))

    def _doubts(self, picks: Indices, gains: Floats) -> list[str]:
        size = self._matrix.shape[1]
        if not self._is_estimate or _CLIENTS_PER_PICK * len(picks) <= size:
            return []
        return [
            f"{len(picks):,} picks are too many for a sample of {size:,} clients, and may serve "
            "the others no better than random ones; raise sample_size to 10 or more for each "
            "pick, or use method='blocks'"
        ]

    def _identity(self) -> dict[str, Any]:
        facts = {"metric": self._metric, "weights": self._client_weights}
        if self._metric == "precomputed":
            return facts | {"data": self._matrix}
        if self._metric == "distances":
            return facts | {"data": Subtracted(self._start[0], self._matrix)}
        facts |= {"gamma": self._gamma, "data": self._points}
        facts["clients"] = None if self._clients is self._points else self._clients
        is_sampled = self._is_estimate and not self._adapts
        return facts | {"sample_size": self._matrix.shape[1] if is_sampled else None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_floor" in state and self._computed is not None:  # of release f3c3c5d
            old = vars(self._computed)
            lifted = np.vstack([(p.toarray() if is_sparse(p) else p).T for p in old["_panels"]])
            self._metric, self._points, self._clients = old["_metric"], old["_points"], lifted
            self._gamma = -float(lifted[0, -2]) if self._metric != "cosine" else 1.0
            if self._metric != "cosine":
                centre = 0 if old["_centre"] is None else old["_centre"]
                self._clients = lifted[:, :-2] / (2 * self._gamma) + centre
            del self._floor  # type: ignore[attr-defined]
            self._compute(self._clients, np.full(len(lifted), state["_scale"]), old["dtype"])
            self._clients = None if self._is_estimate else self._clients

    def _served(self, indices: Iterable[int]) -> Floats:
        """Each client's entry of the state."""
        picks = as_indices(indices, self.n)
        if self._computed is not None or not picks.size:
            return self.extend(self.start(), picks)[0]
        if self._step in (_approach, _approach_weighted):
            return np.minimum(self._matrix[picks].min(axis=0), self._start[0], dtype=np.float64)
        best = self._rows(picks).max(axis=0)
        return np.maximum(best.toarray().ravel() if is_sparse(best) else best, 0)

    def _total(self, by_client: Floats) -> float:
        return _weighted_sum(by_client, self._weights)

    def _to_nearest(self, clients: Matrix, picks: Indices) -> Floats:
        unserved = np.full(clients.shape[0], _FARTHEST.get(self._metric, math.inf))
        if not picks.size:
            return unserved
        distances = distances_in_blocks(clients, self._points[picks], self._metric, np.float64)
        return np.minimum(distances.nearest(), unserved)

    def _run(self, task: str, state: State, rows: Indices) -> Floats:
        if self._computed is None:
            return super()._run(task, state, rows)
        nearest, weights, gains = state[0], self._weights, np.zeros(len(rows))
        assert weights is not None
        # A pick gets a product of its own, so that its bits do not depend on its company.
        commits = task == "commit"
        for part in [slice(at, at + 1) for at in range(len(rows))] if commits else [slice(None)]:
            for columns, block in self._computed.blocks(rows[part]):
                if self._metric == "rbf":
                    np.negative(to_rbf(block, self._gamma), out=block)
                add_gains(block, nearest[columns], read_only(weights[columns]), gains[part])
                if commits:
                    np.minimum(nearest[columns], block[0], out=nearest[columns])
        return gains

    def _choose(self, dtype: np.dtype) -> tuple[str, np.dtype]:
        pairs = self._points.shape[0] * self._clients.shape[0]
        if pairs <= _FEW_PAIRS:
            return "matrix", dtype
        if pairs > _MOST_EXACT_PAIRS and self._clients.shape[0] > _SAMPLE_SIZE:
            return "sample", dtype
        stored = _SINGLE if self._metric == "cosine" else dtype
        if pairs * stored.itemsize > min(_LARGEST_MATRIX, available_bytes() / 2):
            size = describe_bytes(pairs * dtype.itemsize)
            self._notes = (f"similarities are computed in blocks; stored, they would take {size}",)
            return "blocks", dtype
        if stored != dtype:
            self._notes = ("cosines are stored in single precision; method='matrix' keeps double",)
        return "matrix", stored

    def _sample(self, size: int) -> tuple[Matrix, Floats]:
        self._is_estimate = True
        self._notes = (
            f"the value is an estimate from a sample of {size:,} of the "
            f"{self._clients.shape[0]:,} clients, so nothing is proven for them all; "
            "FacilityLocation's sample_size raises that, and method='blocks' is exact",
        )
        return sample_clients(self._clients, size, self._metric, 0, self._client_weights)

    def _store(self, dtype: np.dtype) -> None:
        points, clients, largest = self._points, self._clients, [0.0]
        if self._metric == "rbf":
            self._keep_similarities(similarities(points, clients, "rbf", self._gamma))
        elif self._metric == "cosine":
            self._keep_distances(read_only(whole_matrix(points, clients, True, dtype)), 1.0)
        elif self._metric in MEASURES:
            measure = MEASURES[self._metric](points, clients)
            self._keep_distances(read_only(measure.whole()), measure.farthest())
        else:
            matrix = whole_matrix(points, clients, False, dtype, lambda b: largest.append(b.max()))
            self._keep_distances(read_only(matrix), self._within_reach(float(max(largest))))

    def _compute(self, clients: Matrix, weights: Floats | None, dtype: np.dtype) -> None:
        points, metric = self._points, self._metric
        if metric == "rbf":
            dtype = similarity_type(points, clients, metric, self._gamma, dtype)
        self._computed = distances = distances_in_blocks(points, clients, metric, dtype)
        self._weights = np.ones(clients.shape[0]) if weights is None else weights
        self._uses_blas = True
        warn_if_long(distances.shape, points)
        farthest = distances.farthest() if isinstance(distances, Measure) else _FARTHEST.get(metric)
        if farthest is None:
            if self._is_estimate and not is_sparse(clients):  # no bound rules out a row's copies
                clients = np.unique(clients, axis=0)
            farthest = self._within_reach(largest_squared_distance(points, clients, dtype))
        self._keep_distances(distances, farthest)
        self._tile = distances.tile
        self._seconds_per_query *= 1 + points.shape[1] / 32

    def _keep_given(self, data: Any, weights: Any) -> None:
        if self._metric == "precomputed":
            matrix, alone = given_similarities(data)
            if weights is None:
                self._alone = alone
            else:
                self._weights = self._client_weights = as_weights(weights, matrix.shape[1])
            self._keep_similarities(matrix)
            return
        matrix, farthest = as_distances(data, "data")
        if weights is not None:
            weights = as_weights(weights, matrix.shape[1])
            self._weights = self._client_weights = weights[counts := weights > 0]
            matrix = matrix if counts.all() else read_only(matrix.compress(counts, axis=1))
            copies = weights.sum() / self._weights.min(initial=1.0)
            farthest = unserved_distance(matrix, copies)
        self._keep_distances(matrix, farthest)

    def _keep_similarities(self, matrix: Matrix) -> None:
        if self._weights is None:
            super().__init__(matrix, _serve)
        else:
            super().__init__(matrix, _serve_weighted, 0.0, self._weights)

    def _keep_distances(self, distances: Matrix, farthest: float) -> None:
        if self._weights is None:
            super().__init__(distances, _approach, farthest)
        else:
            super().__init__(distances, _approach_weighted, farthest, self._weights)
        self._ceiling = farthest * self._total(np.ones(distances.shape[1]))
        self._cost_error = 1e-3 if distances.dtype == _SINGLE else 1e-9

    def _within_reach(self, largest: float) -> float:
        """An element far from every client must not blur the others' first gains."""
        if self._clients is self._points or not largest:
            return largest
        around = SquaredDistances(self._points, self._clients[:1], dtype=np.float64)
        among = SquaredDistances(self._clients, self._clients[:1], dtype=np.float64)
        reach = around.nearest().min() + among.nearest().max()
        return float(min(largest, _OUT_OF_REACH * reach or largest))


def _weighted_sum(by_client: Floats, weights: Floats | None) -> float:
    return float(np.sum(by_client if weights is None else weights * by_client))
