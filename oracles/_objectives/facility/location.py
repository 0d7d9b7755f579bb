"""Facility location: every client is served by the pick most similar to it."""

import functools
from collections.abc import Iterable
from typing import Any

from adaptive_engine.oracles._core.capabilities import Capabilities
from adaptive_engine.oracles._core.objective import CompiledObjective, Objective, is_overridden
from adaptive_engine.oracles._core.rows import State
from adaptive_engine.oracles._core.task import Task
from adaptive_engine.oracles._geometry.location_metrics import metric_named
from adaptive_engine.oracles._geometry.similarity import METRICS, points_and_clients, rbf_gamma
from adaptive_engine.oracles._objectives.facility.given import (
    GivenMatrix,
    as_neighbor_count,
    as_weights,
    require_cost,
)
from adaptive_engine.oracles._objectives.facility.old_pickles import migrated
from adaptive_engine.oracles._objectives.facility.statement import RowsInMemory
from adaptive_engine.oracles._objectives.facility.steps import _serve  # noqa: F401  (old pickles look here)
from adaptive_engine.oracles._objectives.facility.storage.base import Settings, Storage
from adaptive_engine.oracles._objectives.facility.storage.choice import (
    METHODS,
    approximate_method,
    exact_method,
    made,
)
from adaptive_engine.oracles._objectives.facility.storage.sample import SAMPLE_SIZE
from adaptive_engine.oracles._support.checks import as_choice, as_count, as_indices, as_matrix
from adaptive_engine.oracles._support.types import Floats, Indices


class FacilityLocation(CompiledObjective):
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

    With features, the clients are the rows of `clients`, or else the elements themselves.
    `method` says how a run stores the similarities. `"matrix"` stores them all, and `"blocks"`
    computes them as needed. `"sample"` computes them for `sample_size` clients (4,096), and then
    `value` is an estimate too. `"neighbors"` builds a graph of each client's `n_neighbors` nearest
    elements at several scales. `"auto"` chooses by the size of the data and the number of picks,
    and the profile's notes say what it chose; see docs/many-picks.md.

    `weights` has a number for each client: one of weight 3 counts as three copies of it.
    Where the value is a constant minus a sum of distances, judge a set by its `cost`.

    >>> result = ae.maximize(FacilityLocation([[0], [1], [2], [9]]), 2, polish=True)
    >>> sorted(result.selected.tolist()), round(result.cost)
    ([1, 3], 2)
    """

    monotone = submodular = nonnegative = True
    _statement: Any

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
        as_choice(method, "method", ("auto", *METHODS))
        if as_choice(metric, "metric", METRICS) in ("precomputed", "distances"):
            options = gamma, clients, sample_size, n_neighbors
            if method != "auto" or any(each is not None for each in options):
                raise ValueError(
                    "n_neighbors, gamma, clients, method and sample_size do not apply to "
                    f"metric={metric!r}"
                )
            self._statement = GivenMatrix.checked(data, metric, weights)
            self._method, self._settings, self._storage = (
                "matrix",
                Settings(),
                self._statement.stored(),
            )
        else:
            self._statement = _stated(data, metric, gamma, clients, weights)
            self._method, self._settings = _chosen(
                self._statement, method, sample_size, n_neighbors
            )
        self.n = self._statement.shape[0]
        if not self._is_open:
            self._storage.start()  # so that a matrix that cannot fit is refused at once

    @property
    def _is_open(self) -> bool:
        """Whether the method depends on the run, so that nothing is stored before it."""
        if self._method == "auto":
            return exact_method(self._statement)[0] != "matrix"
        return self._method == "neighbors" and all(self._statement.shape)

    @functools.cached_property
    def _storage(self) -> Storage:
        """What answers outside a run, and in a run that takes no other method."""
        method, settings = self._method, self._settings
        if is_auto := method in ("auto", "neighbors"):
            method, settings = exact_method(self._statement)
        return made(method, self._statement, settings, is_auto=is_auto)

    def value(self, indices: Iterable[int]) -> float:
        picks = as_indices(indices, self.n)
        return (self._statement if self._is_open else self._storage).value(picks)

    def cost(self, indices: Iterable[int]) -> float:
        """The weighted sum of each client's distance to its nearest pick; lower is better.

        The distance is squared for `"euclidean"`, and 1 − the similarity for `"cosine"` and
        `"jaccard"`. It is exact, in double precision, and infinite if a client has no route.
        """
        require_cost(self._statement.metric)
        return self._statement.cost(as_indices(indices, self.n))

    def start(self) -> State:
        return self._storage.start()

    def extend(self, state: State, picks: Indices) -> State:
        return self._storage.extend(state, picks)

    def gains(self, state: State, candidates: Indices) -> Floats:
        return self._storage.gains(state, candidates)

    def gains_along(self, state: State, sequence: Indices) -> Floats:
        return self._storage.gains_along(state, sequence)

    def _for_run(self, task: Task) -> Objective:
        is_asked = self._is_open and self._method == "neighbors"
        if is_overridden(self, FacilityLocation):
            if is_asked:
                raise ValueError(
                    f"method='neighbors' would pass over the methods that {type(self).__name__} "
                    "overrides; use method='blocks' or 'sample'"
                )
            self._size_as(self._storage)
            return self
        if is_asked and not task.may_link:
            raise ValueError(
                "method='neighbors' suits no cover, and in a sum only one term beside built-in "
                "objectives; use method='blocks' or 'sample' here"
            )
        if not self._is_open:
            return self._storage
        if method := "neighbors" if is_asked else approximate_method(self._statement, task):
            return made(method, self._statement, self._settings, is_auto=True, task=task)
        return self._storage

    def _capabilities(self) -> Capabilities:
        """Of a subclass with methods of its own. Any other run asks a storage."""
        has_own_value = type(self).value is not FacilityLocation.value
        if has_own_value or not is_overridden(self, FacilityLocation):
            return Capabilities()
        return Capabilities(ceiling=self._storage.ceiling())

    def _identity(self) -> dict[str, Any]:
        return {"of": self._statement, "sample_size": self._settings.sample_size}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state if "_statement" in state else migrated(state))


def _stated(
    data: Any, metric: str, gamma: float | None, clients: Any, weights: Any
) -> RowsInMemory:
    points, served = points_and_clients(data, clients, metric)
    if weights is not None:
        weights = as_weights(weights, served.shape[0])
        if not (counts := weights > 0).all():
            served, weights = as_matrix(served[counts], "clients", scan=False), weights[counts]
    measure = metric_named(metric, rbf_gamma(gamma, metric, points.shape[1]))
    return RowsInMemory(measure, points, served, weights)


def _chosen(
    statement: RowsInMemory, method: str, sample_size: int | None, n_neighbors: int | None
) -> tuple[str, Settings]:
    """The method that the user's options amount to."""
    n_neighbors = as_neighbor_count(n_neighbors, method)
    method = method if n_neighbors is None else "neighbors"
    if sample_size is not None:
        sample_size = as_count(sample_size, "sample_size", least=1)
        if method not in ("auto", "sample"):
            raise ValueError(f"sample_size applies to method='sample', not to {method!r}")
        method = "sample"
    if method == "sample" and (sample_size := sample_size or SAMPLE_SIZE) >= statement.shape[1]:
        method, sample_size = "blocks", None
    dtype = statement.metric.dtype(statement.points, statement.clients)
    return method, Settings(dtype, sample_size, n_neighbors)
