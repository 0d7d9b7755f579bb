"""Coverage: plain or weighted, saturated, and probabilistic."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaptive_engine.oracles._core.capabilities import (
    Capabilities,
    ClientCosts,
    Demand,
)
from adaptive_engine.oracles._core.objective import is_overridden
from adaptive_engine.oracles._core.rows import RowObjective
from adaptive_engine.oracles._geometry.metrics import as_rows, similarities_to
from adaptive_engine.oracles._geometry.spacing import check_similarities
from adaptive_engine.oracles._neighbors.radius import pairs_within
from adaptive_engine.oracles._objectives.sparse_costs import SparseCosts
from adaptive_engine.oracles._support.checks import (
    as_indices,
    as_matrix,
    as_number,
    as_vector,
    is_sparse,
)
from adaptive_engine.oracles._support.types import Floats, Matrix


def _cover(entry: float, room: float, weight: float) -> tuple[float, float, float]:
    covered = entry if entry < room else room
    return weight * covered, room - covered, weight


def _cover_by_chance(chance: float, missed: float, unused: float) -> tuple[float, float, float]:
    return chance * missed, (1.0 - chance) * missed, unused


class Coverage(RowObjective):
    """f(S) = how many columns of `matrix` the rows S cover, or the sum of their `weights`.

    Monotone and submodular. `matrix[i, j]` is 1 if element i covers item j; dense or sparse.
    Entries add up, and an item counts up to `threshold`: one number, or one for each column.

    >>> Coverage([[1, 1, 0], [0, 1, 0], [0, 1, 1]]).value([0, 1])
    2.0
    """

    def __init__(
        self, matrix: Any, weights: ArrayLike = 1.0, *, threshold: ArrayLike = 1.0
    ) -> None:
        advice = "use 1 where the row covers the column, and 0 elsewhere"
        matrix = as_matrix(matrix, "matrix", negative=advice)
        self._weights = _by_column(weights, "weights", matrix)
        self._thresholds = _by_column(threshold, "threshold", matrix)
        super().__init__(matrix, _cover, self._thresholds, self._weights)

    @staticmethod
    def within(
        data: Any,
        radius: float,
        metric: str = "euclidean",
        *,
        clients: Any = None,
        weights: ArrayLike = 1.0,
    ) -> "Coverage":
        """Each row of `data` covers the clients, by default those rows, at most `radius` away.

        `metric` is as in DisparitySum, but a matrix of distances may be rectangular.

        >>> oracles.Coverage.within([[0], [1], [5]], 1.5, weights=[10, 20, 40]).value([0])
        30.0
        """
        return Coverage(pairs_within(data, clients, radius, metric), weights)

    def _capabilities(self) -> Capabilities:
        if is_overridden(self, Coverage):
            return Capabilities()
        return Capabilities(self._client_costs, self._demand)

    def _client_costs(self) -> ClientCosts | None:
        """None where entries add up, so that no one pick serves a client."""
        from scipy import sparse

        matrix = sparse.csr_array(self._matrix, copy=True)
        matrix.eliminate_zeros()
        needed = np.broadcast_to(self._thresholds, matrix.shape[1])
        if (matrix.data < needed[matrix.indices]).any():
            return None
        matrix.data[:] = 1
        return SparseCosts(matrix, needed * self._weights)

    def _demand(self) -> Demand:
        return _demand_of(self._matrix, self._weights * self._thresholds, self._thresholds)

    def _identity(self) -> dict[str, Any]:
        return {"matrix": self._matrix, "weights": self._weights, "threshold": self._thresholds}

    def value(self, indices: Iterable[int]) -> float:
        totals = self._rows(as_indices(indices, self.n)).sum(axis=0)
        return float((self._weights * np.minimum(totals, self._thresholds)).sum())


class SaturatedCoverage(Coverage):
    """f(S) = the sum, over clients, of their total similarity to S, each counted up to the share
    `alpha` of its total similarity to all elements.

    Monotone and submodular. `data`, `metric` and `gamma` are as in FacilityLocation.
    Lin and Bilmes (2011).
    """

    def __init__(
        self,
        data: Any,
        metric: str = "euclidean",
        alpha: float = 0.1,
        *,
        gamma: float | None = None,
    ) -> None:
        alpha = as_number(alpha, "alpha", "(0, 1]")
        rows = as_rows(data, metric, "data")
        matrix = similarities_to(rows, rows, metric, gamma)
        check_similarities(matrix, "data")
        if is_sparse(matrix):
            totals = np.ones(matrix.shape[0]) @ matrix  # SciPy would sum float32 in float32
        else:
            totals = matrix.sum(axis=0, dtype=np.float64)
        super().__init__(matrix, threshold=alpha * totals)


class ProbabilisticCoverage(RowObjective):
    """f(S) = the expected number of columns that the rows S cover, or the sum of their `weights`.

    Monotone and submodular. `matrix[i, j]` is the chance that element i covers item j, whatever
    the others do; dense or sparse.
    """

    def __init__(self, matrix: Any, weights: ArrayLike = 1.0) -> None:
        matrix = as_matrix(matrix, "matrix", negative="they are probabilities")
        if (matrix.data if is_sparse(matrix) else matrix).max(initial=0) > 1:
            row, column = divmod(int(matrix.argmax()), matrix.shape[1])
            raise ValueError(
                f"matrix[{row}, {column}] is {matrix[row, column]:g}, but entries are "
                "probabilities, at most 1; rescale them, or use Coverage for counts"
            )
        self._weights = _by_column(weights, "weights", matrix)
        super().__init__(matrix, _cover_by_chance, self._weights)

    def _capabilities(self) -> Capabilities:
        return Capabilities(demand=lambda: _demand_of(self._matrix, self._weights, 1e-300))

    def _identity(self) -> dict[str, Any]:
        return {"matrix": self._matrix, "weights": self._weights}

    def value(self, indices: Iterable[int]) -> float:
        rows = self._rows(as_indices(indices, self.n))
        missed = np.ones(rows.shape[1])
        if is_sparse(rows):
            np.multiply.at(missed, rows.indices, 1 - rows.data)
        else:
            missed = np.prod(1 - rows, axis=0)
        return float((self._weights * (1 - missed)).sum())


def _demand_of(matrix: Matrix, worths: Floats | float, needed: Floats | float) -> Demand:
    """A client is out of reach if its column adds up to less than is `needed`."""
    worths = np.broadcast_to(worths, matrix.shape[1])
    totals = (
        np.ones(matrix.shape[0]) @ matrix if is_sparse(matrix) else matrix.sum(axis=0, dtype=float)
    )
    out_of_reach = np.count_nonzero((totals < needed * (1 - 1e-9)) & (worths > 0))
    return Demand(float(worths.sum()), matrix.shape[1], int(out_of_reach))


def _by_column(numbers: Any, name: str, matrix: Matrix) -> Floats | float:
    if np.isscalar(numbers) or numbers is None:
        return as_number(numbers, name, "[0, inf)")
    vector = as_vector(numbers, name, negative="use 0 for a column that does not count")
    if len(vector) != matrix.shape[1]:
        raise ValueError(
            f"{name} must be one number, or one for each of the {matrix.shape[1]} columns of "
            f"matrix, but it has {len(vector)}"
        )
    return vector
