"""The joint entropy of Gaussian variables."""

import math
from typing import Any

import numpy as np

from adaptive_engine.oracles._core.capabilities import Capabilities
from adaptive_engine.oracles._core.forwarding import Term, forwarded
from adaptive_engine.oracles._core.sum import Composite
from adaptive_engine.oracles._geometry.gram import METRICS
from adaptive_engine.oracles._objectives.log_det import LARGEST_FACTORED, LogDet
from adaptive_engine.oracles._objectives.modular import Modular
from adaptive_engine.oracles._support.checks import as_choice, as_matrix, is_sparse
from adaptive_engine.oracles._support.memory import require_memory

_BREAK_EVEN = 1 / (2 * math.pi * math.e)  # the variance whose entropy is 0


class Entropy(Composite):
    """f(S) = (1 + ln 2π)/2 · |S| + ½ ln det(Σ_S + `ridge` · I), in nats; −inf where singular.

    Submodular; monotone and non-negative if each variance, given the rest, is at least 1/(2πe).
    `ridge` is the variance of independent noise on each reading, and makes every set finite.

    `data` is the covariance Σ, or features for one of LogDet's metrics. With `"covariance"` each
    row holds the observations of one variable, as for `np.cov`, and no n × n matrix is built.
    Shewry and Wynn (1987).
    """

    def __init__(
        self,
        data: Any,
        metric: str = "precomputed",
        ridge: float = 0.0,
        *,
        gamma: float | None = None,
    ) -> None:
        if as_choice(metric, "metric", (*METRICS, "covariance")) == "covariance":
            if gamma is not None:
                raise ValueError("gamma applies to metric='rbf' only; leave it out")
            data, metric = _deviations(data), "dot"
        log_det = LogDet(data, metric, ridge, gamma=gamma)
        constant = Modular(np.full(log_det.n, -math.log(_BREAK_EVEN)))
        super().__init__((0.5, log_det), (0.5, constant))
        self.monotone = self.nonnegative = bool(_least_variance(log_det) >= _BREAK_EVEN)

    def _capabilities(self) -> Capabilities:
        """The second term adds the same to every gain."""
        log_det = Term(0.5, self._parts[0], self._parts[0]._capabilities())
        return Capabilities(pairwise=forwarded([log_det]).pairwise)


def _least_variance(log_det: LogDet) -> float:
    """Of a variable given all the others; a lower bound where that would take long to find."""
    if 0 < log_det.n <= LARGEST_FACTORED:
        variances, axes = np.linalg.eigh(log_det._block(np.arange(log_det.n)))
        if variances[0] > 0:
            return float(1 / (axes**2 / variances).sum(axis=1).max())
    return log_det._ridge


def _deviations(data: Any) -> np.ndarray:
    """Rows whose inner products are the sample covariances."""
    series = as_matrix(data, "data")
    if is_sparse(series):
        raise TypeError("metric='covariance' centres each row, so pass data.toarray()")
    if series.shape[1] < 2:
        raise ValueError(
            "metric='covariance' needs a row for each variable and at least two columns of "
            f"observations, but the shape of data is {series.shape}"
        )
    require_memory(8 * series.size, "centring data", "centre it yourself, and use metric='dot'")
    # In float32, centring would leave rounding errors that pass for one more dimension.
    deviations = series - series.mean(axis=1, keepdims=True, dtype=np.float64)
    deviations /= math.sqrt(series.shape[1] - 1)
    return deviations
