"""The statement of a facility location: its elements, clients, weights and metric.

A statement never changes. It says what any set costs, however a run stores the costs.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from adaptive_engine.oracles._core.passes import Steps, answered_here
from adaptive_engine.oracles._core.shards import Shards
from adaptive_engine.oracles._geometry.location_metrics import Metric
from adaptive_engine.oracles._geometry.pairs import zero_rows
from adaptive_engine.oracles._geometry.squared_distances import check_scale
from adaptive_engine.oracles._neighbors.index import Index
from adaptive_engine.oracles._neighbors.spaces import Space, space_for
from adaptive_engine.oracles._objectives.facility.passes import Rows
from adaptive_engine.oracles._support.checks import as_dense, is_sparse
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix

MOST_EXACT_PAIRS = 1 << 32  # 65,536 elements that are their own clients
_GLANCE, _OUTERMOST = 256, 1024


class Statement(ABC):
    """Of rows of features, which are numbered as in `Rows`."""

    rows: Rows
    weights: Floats | None
    """Of the clients, if the user gave any."""

    @abstractmethod
    def take(self, numbers: Indices) -> Matrix:
        """These rows, which are all elements or all clients."""

    @abstractmethod
    def client_pieces(self) -> Iterator[tuple[Matrix, Floats]]:
        """All clients and their weights, in pieces that fit in memory."""

    @property
    def shards(self) -> Shards | None:
        """How the rows are spread over workers, if they are."""
        return None

    @property
    def metric(self) -> Metric:
        return self.rows.metric

    def known_farthest(self) -> float | None:
        """The cost of not being served, unless that takes `first_look`."""
        return self.metric.worst

    @functools.cached_property
    def farthest(self) -> float:
        known = self.known_farthest()
        return answered_here(first_look(self.rows, known), self)[1] if known is None else known

    def cost(self, picks: Indices) -> float:
        return float(sum(np.sum(weights * costs) for weights, costs in self._costs(picks)))

    def value(self, picks: Indices) -> float:
        parts = self._costs(picks)
        return float(sum(weights @ np.maximum(self.farthest - own, 0) for weights, own in parts))

    def _costs(self, picks: Indices) -> Iterator[tuple[Floats, Floats]]:
        """Each piece's weights, and what each of its clients costs, in double precision."""
        metric, points = self.metric, self.take(picks)
        for clients, weights in self.client_pieces():
            if picks.size:
                costs = metric.cost(metric.distances(clients, points, np.float64).nearest())
            else:
                costs = np.full(len(weights), metric.worst or np.inf)
            yield weights[weights > 0], costs[weights > 0]


class RowsInMemory(Statement):
    def __init__(
        self, metric: Metric, points: Matrix, clients: Matrix, weights: Floats | None
    ) -> None:
        self.points, self.clients, self.weights = points, clients, weights
        self._metric, self.shape = metric, (points.shape[0], clients.shape[0])

    @functools.cached_property
    def rows(self) -> Rows:  # type: ignore[override]
        (n, m), own = self.shape, self.clients is self.points
        weights = np.broadcast_to(1.0, m) if self.weights is None else self.weights
        return Rows(self._metric, n, 0 if own else n, weights, np.array([n]))

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name != "rows"}

    def take(self, numbers: Indices) -> Matrix:
        side = self.points
        if numbers.size and numbers[0] >= self.shape[0]:
            side, numbers = self.clients, numbers - self.shape[0]
        is_run = numbers.size > 1 and (np.diff(numbers) == 1).all()
        rows = side[numbers[0] : numbers[-1] + 1] if is_run else side[numbers]
        if is_sparse(rows) != is_sparse(self.points):
            rows = as_dense(rows) if is_sparse(rows) else type(self.points)(rows)
        return rows.astype(np.result_type(self.points.dtype, self.clients.dtype), copy=False)

    def client_pieces(self) -> Iterator[tuple[Matrix, Floats]]:
        yield self.clients, self.rows.weights

    def known_farthest(self) -> float | None:
        if self.metric.worst is None and self.shape[0] * self.shape[1] <= MOST_EXACT_PAIRS:
            return self._exact_farthest
        return self.metric.worst

    @functools.cached_property
    def _exact_farthest(self) -> float:
        return self.metric.farthest(self.points, self.clients)

    def glimpse(self, most: tuple[int, int]) -> np.ndarray:
        """The costs between at most so many elements and clients, which are spread evenly."""
        sides = zip((self.points, self.clients), most, strict=True)
        points, clients = (rows[:: rows.shape[0] // size + 1] for rows, size in sides)
        blocks = self.metric.distances(points, clients, np.float64).blocks(slice(None))
        return self.metric.cost(np.hstack([block for _, block in blocks]))

    @property
    def serves_itself(self) -> bool:
        return self.clients is self.points

    def unservable(self) -> np.ndarray:
        """Which clients no element can serve at all."""
        return zero_rows(self.clients) & self.metric.zero_is_void

    def _identity(self) -> dict[str, Any]:
        return {
            "metric": self.metric.name,
            "weights": self.weights,
            "gamma": self.metric.gamma,
            "data": self.points,
            "clients": None if self.clients is self.points else self.clients,
        }


def glance(rows: Rows) -> Steps[Matrix]:
    """A few of the clients."""
    count = len(rows.weights)
    some = np.random.default_rng(0).choice(count, min(count, _GLANCE), replace=False)
    return (yield from rows.read(rows.first_client + some))


def first_look(rows: Rows, farthest: float | None) -> Steps[tuple[Space, float]]:
    """The space to search in, and the cost of not being served if `farthest` does not give it."""
    some = yield from glance(rows)
    if not rows.metric.zero_is_void:
        check_scale(some)
    if farthest is None:
        farthest = yield from _diameter(rows, space_for(rows.metric, some), some)
    return space_for(rows.metric, some, farthest), farthest


def _diameter(rows: Rows, space: Space, some: Matrix) -> Steps[float]:
    """Among the rows that lie farthest from the middle, and from the farthest of those."""
    points, everything = space.embed(some), np.arange(rows.first_client + len(rows.weights))
    origin = np.median(points, axis=0, keepdims=True) if space.has_means else points[:1]
    sides = (everything[: rows.n], rows.clients)[: 1 + bool(rows.first_client)]
    is_outer = np.zeros(len(everything), bool)
    for _ in range(2):
        with np.errstate(all="ignore"):  # single precision may overflow, which still says "far"
            found = yield from rows.nearest(Index.of(space, origin), everything, [1])
        for side in sides:
            count = min(len(side), _OUTERMOST)
            is_outer[side[np.argpartition(found.distances[side, 0], -count)[-count:]]] = True
        origin = space.embed((yield from rows.read(found.distances.argmax(axis=0))))
    outer = []
    for side in sides:
        outer.append((yield from rows.read(side[is_outer[side]])))
    return rows.metric.farthest(outer[0], outer[-1])
