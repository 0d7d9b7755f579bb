"""Facility location: every client is served by the pick most similar to it."""

from collections.abc import Iterable
from typing import Any

from adaptive_engine.oracles._checks import as_choice, as_indices, as_matrix
from adaptive_engine.oracles._rows import RowObjective
from adaptive_engine.oracles._similarity import rbf_gamma, similarities

METRICS = ("euclidean", "cosine", "rbf", "precomputed")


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

    With features, the clients are the rows of `clients`, or else the elements themselves.
    """

    def __init__(
        self,
        data: Any,
        metric: str = "euclidean",
        *,
        gamma: float | None = None,
        clients: Any = None,
    ) -> None:
        if as_choice(metric, "metric", METRICS) == "precomputed":
            if gamma is not None or clients is not None:
                raise ValueError("gamma and clients do not apply to metric='precomputed'")
            advice = (
                "cut similarities off with np.maximum(data, 0); for distances D use D.max() - D"
            )
            matrix = as_matrix(data, "data", negative=advice)
        else:
            points = as_matrix(data, "data")
            served = points if clients is None else as_matrix(clients, "clients")
            if served.shape[1] != points.shape[1]:
                raise ValueError(
                    f"clients must have data's {points.shape[1]} columns, not {served.shape[1]}"
                )
            matrix = similarities(points, served, metric, rbf_gamma(gamma, metric, points.shape[1]))
        super().__init__(matrix, _serve)

    def value(self, indices: Iterable[int]) -> float:
        picks = as_indices(indices, self.n)
        return float(self._rows(picks).max(axis=0).sum()) if picks.size else 0.0
