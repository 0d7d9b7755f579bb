"""The statement of a facility location whose rows are in files."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from adaptive_engine.oracles._geometry.location_metrics import metric_named
from adaptive_engine.oracles._geometry.similarity import MEASURES, as_features, rbf_gamma
from adaptive_engine.oracles._objectives.facility.given import as_neighbor_count, as_weights
from adaptive_engine.oracles._objectives.facility.passes import Rows
from adaptive_engine.oracles._objectives.facility.statement import Statement
from adaptive_engine.oracles._shards.element_files import ElementFiles
from adaptive_engine.oracles._shards.pieces import Pieces
from adaptive_engine.oracles._support.checks import as_choice
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix

METRICS = ("euclidean", "cosine", "rbf", *MEASURES)


class RowsInFiles(Statement):
    """The arguments are FacilityLocation's, as far as they apply."""

    def __init__(
        self,
        source: ElementFiles,
        metric: str = "euclidean",
        *,
        gamma: float | None = None,
        weights: Any = None,
        method: str = "auto",
        n_neighbors: int | None = None,
        **others: Any,
    ) -> None:
        if others:
            raise TypeError(
                f"a sharded FacilityLocation has no {next(iter(others))}; it takes metric, gamma, "
                "weights and n_neighbors"
            )
        self._source, self._metric = source, as_choice(metric, "metric of shards", METRICS)
        as_choice(method, "method of shards", ("auto", "neighbors"))
        self._count = as_neighbor_count(n_neighbors, method)
        self._gamma = rbf_gamma(gamma, metric, source.width)
        self._weights = None if weights is None else as_weights(weights, source.n)
        _checked(metric, np.zeros((1, source.width)))

    @property
    def n_neighbors(self) -> int | None:
        return self._count

    @functools.cached_property
    def pieces(self) -> Pieces:
        check = functools.partial(_check, self._metric)
        return Pieces(self._source, check, "the sharded FacilityLocation")

    @property
    def shards(self) -> Pieces:
        return self.pieces

    @functools.cached_property
    def rows(self) -> Rows:  # type: ignore[override]
        n, metric = self._source.n, metric_named(self._metric, self._gamma)
        weights = np.broadcast_to(1.0, n) if self._weights is None else self._weights
        return Rows(metric, n, 0, weights, self.pieces.cuts, is_spread=True)

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name not in ("pieces", "rows")}

    def take(self, numbers: Indices) -> Matrix:
        return _checked(self._metric, self.pieces.elements(numbers))

    def client_pieces(self) -> Iterator[tuple[Matrix, Floats]]:
        runs = list(itertools.pairwise(self.pieces.cuts.tolist()))
        for (start, stop), rows in zip(runs, self._source.read(runs), strict=True):
            yield _checked(self._metric, rows), self.rows.weights[start:stop]

    def _identity(self) -> dict[str, Any]:
        settings = {"metric": self._metric, "gamma": self._gamma, "weights": self._weights}
        return {"source": self._source, **settings}


def _checked(metric: str, rows: np.ndarray) -> Matrix:
    return as_features(metric, data=rows)[0]


def _check(metric: str, rows: np.ndarray) -> None:
    _checked(metric, rows)
