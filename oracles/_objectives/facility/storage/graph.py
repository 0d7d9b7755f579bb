"""Store each client's nearest elements alone, in a graph that the run builds before it asks."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from adaptive_engine.oracles._core.capabilities import Approximation, Capabilities, ClientCosts
from adaptive_engine.oracles._core.objective import NO_INDICES
from adaptive_engine.oracles._core.rows import State
from adaptive_engine.oracles._core.task import Task
from adaptive_engine.oracles._objectives.facility.storage.base import Settings, Storage
from adaptive_engine.oracles._objectives.sparse_costs import SparseCosts
from adaptive_engine.oracles._support.checks import as_indices, as_matrix
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix

_USUAL_LINKS = 40


class NeighborGraph(Storage):
    """Its sparse similarities have a row for each place. Equal elements share one."""

    _uses_blas = True

    def __init__(self, statement: Any, n_neighbors: int | None, task: Task) -> None:
        from scipy import sparse

        super().__init__(statement, as_matrix(sparse.csr_array((1, 1)), "graph"), None, None)
        self._n_neighbors, self._task = n_neighbors, task
        self.n, self._places = statement.rows.n, np.zeros(0, np.intp)
        self._size_tiles(4 * _USUAL_LINKS)
        self.notes = (
            "method='neighbors' chose on a graph of near neighbours, so nothing is proven of the "
            "picks; method='blocks' is exact",
        )

    @classmethod
    def of(cls, statement: Any, settings: Settings, task: Task | None = None) -> Storage:
        assert task is not None
        return cls(statement, settings.n_neighbors, task)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_task": None}  # a worker only answers passes

    def install(self, similarities: Matrix, places: Indices) -> None:
        self._matrix, self._places = similarities, places

    def value(self, indices: Iterable[int]) -> float:
        return float(self.extend(self.start(), as_indices(indices, self.n))[0].sum())

    def extend(self, state: State, picks: Indices) -> State:
        return super().extend(state, self._places[picks])

    def gains(self, state: State, candidates: Indices) -> Floats:
        return super().gains(state, self._places[candidates])

    def gains_along(self, state: State, sequence: Indices) -> Floats:
        return super().gains_along(state, self._places[sequence])

    def _losses(self, state: State, members: Indices) -> Floats:
        return super()._losses(state, self._places[members])

    def _compile(self) -> None:
        super()._compile()
        self._run("along", self.start(), NO_INDICES)

    def _capabilities(self) -> Capabilities:
        own = Approximation(self.statement, 1.0, self.install, self._n_neighbors, self._task)
        return Capabilities(self._client_costs, shards=self.statement.shards, approximations=(own,))

    def _client_costs(self) -> ClientCosts:
        return SparseCosts(self._matrix[self._places], np.ones(self._matrix.shape[1]))
