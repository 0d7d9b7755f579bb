"""A concave function of each feature's total."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from adaptive_engine.oracles._core.row_kernels import Step
from adaptive_engine.oracles._core.rows import RowObjective
from adaptive_engine.oracles._support.checks import as_choice, as_indices, as_matrix
from adaptive_engine.oracles._support.ids import warn_of_ids
from adaptive_engine.oracles._support.types import Floats


def _sqrt(entry: float, total: float, worth: float) -> tuple[float, float, float]:
    new_worth = math.sqrt(total + entry)
    return new_worth - worth, total + entry, new_worth


def _log(entry: float, total: float, worth: float) -> tuple[float, float, float]:
    new_worth = math.log1p(total + entry)
    return new_worth - worth, total + entry, new_worth


def _sigmoid(entry: float, total: float, worth: float) -> tuple[float, float, float]:
    new_worth = (total + entry) / (1.0 + (total + entry))
    return new_worth - worth, total + entry, new_worth


_CONCAVE: dict[str, tuple[Step, Callable[[Floats], Floats]]] = {
    "sqrt": (_sqrt, np.sqrt),
    "log": (_log, np.log1p),
    "sigmoid": (_sigmoid, lambda totals: totals / (1 + totals)),
}


class FeatureBased(RowObjective):
    """f(S) = the sum, over the columns of `X`, of g(the column's total over the rows S).

    Monotone and submodular. g is `"sqrt"`, `"log"` for log(1 + t) or `"sigmoid"` for t / (1 + t).
    `X` is dense or sparse, and not negative.

    >>> FeatureBased([[1, 9], [3, 0]]).value([0, 1])  # √4 + √9
    5.0
    """

    _changes_b = True

    def __init__(self, X: Any, concave: str = "sqrt") -> None:
        self._concave = as_choice(concave, "concave", _CONCAVE)
        warn_of_ids(X, "X")
        advice = "shift or rescale the column, or use FacilityLocation"
        super().__init__(as_matrix(X, "X", negative=advice), _CONCAVE[concave][0])

    def _identity(self) -> dict[str, Any]:
        return {"X": self._matrix, "concave": self._concave}

    def value(self, indices: Iterable[int]) -> float:
        totals = self._rows(as_indices(indices, self.n)).sum(axis=0)
        return float(_CONCAVE[self._concave][1](totals).sum())
