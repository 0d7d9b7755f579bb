"""Facility location with a penalty for similar picks, or guided by other items."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from adaptive_engine.oracles._core.rows import RowObjective
from adaptive_engine.oracles._core.sum import Composite
from adaptive_engine.oracles._geometry.metrics import as_rows, square_similarities
from adaptive_engine.oracles._geometry.spacing import check_similarities
from adaptive_engine.oracles._objectives.graph_cut import Pairwise
from adaptive_engine.oracles._objectives.guides import guided_similarities, read_guides
from adaptive_engine.oracles._support.checks import as_dense, as_indices, as_number
from adaptive_engine.oracles._support.types import Floats, Matrix


def _serve_up_to(similarity: float, best: float, cap: float) -> tuple[float, float, float]:
    capped = similarity if similarity < cap else cap
    better = capped if capped > best else best
    return better - best, better, cap


class _Service(RowObjective):
    """Facility location that counts each client's best similarity from `floor` up to `cap`."""

    def __init__(
        self, matrix: Matrix, floor: Floats | float = 0.0, cap: Floats | float = np.inf
    ) -> None:
        check_similarities(matrix, "data")
        self._floor, self._cap = floor, cap
        super().__init__(matrix, _serve_up_to, floor, cap)

    def _identity(self) -> dict[str, Any]:
        return {"matrix": self._matrix, "floor": self._floor, "cap": self._cap}

    def value(self, indices: Iterable[int]) -> float:
        best = _best(self._rows(as_indices(indices, self.n)))
        return float(np.maximum(np.minimum(best, self._cap) - self._floor, 0).sum())


class DiverseFacilityLocation(Composite):
    """f(S) = facility location − `penalty` · the sum of the similarities of all i and j in S.

    Submodular, not monotone; non-negative for a `penalty` up to its default, 1/n. `data`,
    `metric` and `gamma` are as in FacilityLocation. Han et al. (2021).
    """

    def __init__(
        self,
        data: Any,
        metric: str = "euclidean",
        penalty: float | None = None,
        *,
        gamma: float | None = None,
    ) -> None:
        if penalty is not None:
            penalty = as_number(penalty, "penalty", "[0, inf)")
        matrix = square_similarities(data, metric, gamma)
        safe = 1 / max(matrix.shape[0], 1)  # a client's best similarity is at least its mean one
        penalty = safe if penalty is None else penalty
        super().__init__((1.0, _Service(matrix)), (penalty, Pairwise(matrix, 0.0, 1.0)))
        self.nonnegative = penalty <= safe


class GuidedFacilityLocation(_Service):
    """Facility location towards the items `query`, away from the items `private`, or both.

    A client counts its best similarity to S only up to `query_weight` times its best to `query`
    (mutual information), and only beyond `private_weight` times its best to `private`
    (conditional gain). Monotone and submodular. `data`, `metric` and `gamma` are as in
    FacilityLocation; `query` and `private` are more rows like those of `data`.
    Kaushal et al. (2021).
    """

    def __init__(
        self,
        data: Any,
        metric: str = "cosine",
        *,
        query: Any = None,
        private: Any = None,
        query_weight: float = 1.0,
        private_weight: float = 1.0,
        gamma: float | None = None,
    ) -> None:
        rows = as_rows(data, metric, "data")
        guides = read_guides(data, query, private, query_weight, private_weight)
        matrix, to_guides = guided_similarities(rows, guides, metric, gamma)
        best = {name: guides[name].weight * _best(block) for name, block in to_guides.items()}
        super().__init__(matrix, best.get("private", 0.0), best.get("query", np.inf))


def _best(rows: Matrix) -> Floats:
    if not rows.shape[0]:
        return np.zeros(rows.shape[1])
    return as_dense(rows.max(axis=0)).ravel().astype(np.float64)
