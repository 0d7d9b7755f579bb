"""What every way to store the costs has in common."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from adaptive_engine.oracles._core.capabilities import (
    Capabilities,
    Ceiling,
    ClientCosts,
    CostRows,
    Demand,
)
from adaptive_engine.oracles._core.rows import RowObjective
from adaptive_engine.oracles._core.task import Task
from adaptive_engine.oracles._objectives.facility import steps
from adaptive_engine.oracles._objectives.facility.demand import demand_of
from adaptive_engine.oracles._objectives.sparse_costs import SparseCosts
from adaptive_engine.oracles._support.checks import as_indices, is_sparse
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix

_MARGIN = 0.01


class Settings(NamedTuple):
    """The user's choices, and what `auto` made of the rest."""

    dtype: Any = None
    sample_size: int | None = None
    n_neighbors: int | None = None
    notes: tuple[str, ...] = ()


class Storage(RowObjective):
    """Holds distances, of which `farthest` is as bad as none, or else similarities.

    Distances are subtracted from that constant only when a sum is done. In each entry it would
    crowd out the digits of the short distances, which decide the picks.
    """

    def __init__(
        self, statement: Any, matrix: Matrix, farthest: float | None, weights: Floats | None
    ) -> None:
        self.statement, self._farthest, self._weights = statement, farthest, weights
        plain, weighted = steps.SERVING if farthest is None else steps.APPROACHING
        b = 0.0 if weights is None else weights
        super().__init__(matrix, plain if weights is None else weighted, farthest or 0.0, b)
        self.notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, statement: Any, settings: Settings, task: Task | None = None) -> "Storage":
        raise NotImplementedError

    def value(self, indices: Iterable[int]) -> float:
        return self._total(np.abs(self._served(as_indices(indices, self.n)) - self._start[0]))

    def costs(self, elements: Indices) -> np.ndarray:
        """The elements' rows, with similarities negated."""
        block = self._matrix[elements]
        return -block if self._farthest is None else block

    def steady_costs(self, elements: Indices, rows: CostRows) -> Floats | None:
        """These entries of `costs`, computed alike in every block; None if they are already."""
        return None

    def _served(self, picks: Indices) -> Floats:
        """Each client's entry of the state."""
        if not picks.size:
            return self.extend(self.start(), picks)[0]
        if self._farthest is not None:
            return np.minimum(self._matrix[picks].min(axis=0), self._farthest, dtype=np.float64)
        best = self._rows(picks).max(axis=0)
        return np.maximum(best.toarray().ravel() if is_sparse(best) else best, 0)

    def _total(self, by_client: Floats) -> float:
        return float(np.sum(by_client if self._weights is None else self._weights * by_client))

    def _capabilities(self) -> Capabilities:
        return Capabilities(self._client_costs, self._demand, self.ceiling())

    def ceiling(self) -> Ceiling | None:
        if self._farthest is None or not self.statement.metric.has_cost:
            return None
        constant = self._farthest * self._total(np.ones(self._matrix.shape[1]))
        error = 1e-3 if self._matrix.dtype == np.float32 else 1e-9
        return Ceiling(
            constant, lambda S: -self._total(self._served(S)), self.statement.cost, error
        )

    def _demand(self) -> Demand | None:
        return demand_of(self.statement, self._farthest)

    def _client_costs(self) -> ClientCosts:
        weights = np.full(self._matrix.shape[1], 1.0 if self._weights is None else self._weights)
        if self._sparse:
            return SparseCosts(self._matrix, weights)
        return _DenseCosts(self, weights, self._farthest or 0.0, self._tile)

    def _remarks(self, picks: Indices, gains: Floats) -> list[str]:
        return list(self.notes)

    def __repr__(self) -> str:
        return f"FacilityLocation(n={self.n})"


class _DenseCosts(ClientCosts):
    def __init__(self, storage: Storage, weights: Floats, unserved: float, tile: int) -> None:
        self._storage, self.n, self.weights, self.tile = storage, storage.n, weights, tile
        self.unserved = np.full(len(weights), unserved)

    def blocks(self, elements: Indices) -> Iterator[np.ndarray]:
        return map(self._storage.costs, self._tiles(elements))

    def near(self, elements: Indices, reach: Floats) -> Iterator[CostRows]:
        for some in self._tiles(elements):
            # The margin lets in every entry that rounding may have moved beyond its reach.
            rows = self.within(self._storage.costs(some), reach + _MARGIN * np.abs(reach))
            steady = self._storage.steady_costs(some, rows)
            yield rows if steady is None else rows._replace(costs=steady)

    def _tiles(self, elements: Indices) -> Iterator[Indices]:
        return (elements[at : at + self.tile] for at in range(0, len(elements), self.tile))
