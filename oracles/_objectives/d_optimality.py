"""Bayesian D-optimal design for a linear model."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from adaptive_engine.oracles._core.objective import CompiledObjective
from adaptive_engine.oracles._support.checks import as_dense, as_indices, as_matrix, as_number
from adaptive_engine.oracles._support.ids import warn_of_ids
from adaptive_engine.oracles._support.jit import kernel
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.types import Floats, Indices


class DOptimality(CompiledObjective):
    """f(S) = ½ ln det(I + X_S · `prior` · X_Sᵀ / `noise`): what the experiments S, rows of `X`,
    tell about the coefficients of a linear model, in nats.

    Monotone and submodular. `noise` is the variance of a measurement. `prior` is the variance of
    each coefficient, or their covariance matrix, which may be singular. A gain costs the same
    however many picks there are. Sebastiani and Wynn (2000).
    """

    monotone = submodular = nonnegative = True

    def __init__(self, X: Any, noise: float = 1.0, prior: Any = 1.0) -> None:
        warn_of_ids(X, "X")
        self._design = as_matrix(X, "X")
        self.n, width = self._design.shape
        noise = as_number(noise, "noise", "(0, inf)")
        require_memory(
            3 * 8 * width**2,
            f"the {width:,} x {width:,} posterior covariance",
            "use 0.5 * LogDet(X * (prior / noise) ** 0.5, 'dot', ridge=1), the same function",
        )
        self._root = np.ascontiguousarray(_square_root(prior, width) / np.sqrt(noise))
        self._size_tiles(width * max(1, width / 16))  # BLAS does about 16 products a number read

    def _identity(self) -> dict[str, Any]:
        return {"X": self._design, "prior": self._root}

    def value(self, indices: Iterable[int]) -> float:
        scaled = self._design[as_indices(indices, self.n)] @ self._root
        return float(np.log1p(np.linalg.svd(scaled, compute_uv=False) ** 2).sum() / 2)

    def start(self) -> Floats:
        """R, where R · Rᵀ is the posterior covariance over the noise."""
        return self._root

    def extend(self, state: Floats, picks: Indices) -> Floats:
        state = state.copy()
        _observe(state, self._experiments(picks))
        return state

    def gains(self, state: Floats, candidates: Indices) -> Floats:
        scaled = self._design[candidates] @ state
        return np.log1p(np.einsum("ij,ij->i", scaled, scaled)) / 2

    def gains_along(self, state: Floats, sequence: Indices) -> Floats:
        return np.log1p(_observe(state.copy(), self._experiments(sequence))) / 2

    def _experiments(self, picks: Indices) -> Floats:
        return as_dense(self._design[picks]).astype(np.float64)


def _square_root(prior: Any, width: int) -> Floats:
    if np.isscalar(prior) or prior is None:
        return np.sqrt(as_number(prior, "prior", "(0, inf)")) * np.eye(width)
    if np.shape(prior) != (width, width):
        raise ValueError(
            f"prior must be one variance, or a {width} x {width} covariance of the columns of X, "
            f"but its shape is {np.shape(prior)}; for a variance each use np.diag(prior)"
        )
    covariance = as_dense(as_matrix(prior, "prior"))
    tolerance = np.finfo(covariance.dtype).eps ** 0.5 * np.abs(covariance).max(initial=0)
    variances, axes = np.linalg.eigh(covariance.astype(np.float64))
    if (np.abs(covariance - covariance.T) > tolerance).any() or (variances < -tolerance).any():
        raise ValueError(
            "prior must be a covariance matrix, symmetric and positive semidefinite, but is not; "
            "use (prior + prior.T) / 2, and add to its diagonal if need be"
        )
    return axes * np.sqrt(np.maximum(variances, 0))


@kernel(reorder=True)
def _observe(root: Any, experiments: Any) -> Any:
    """Condition `root` on each experiment in turn, and return each one's variance before that.

    Updating a square root keeps the covariance semidefinite whatever the rounding.
    """
    variances, scaled = np.zeros(len(experiments)), np.empty(len(root))
    for position, experiment in enumerate(experiments):
        scaled[:] = 0
        for i in range(len(root)):
            for j in range(len(root)):
                scaled[j] += experiment[i] * root[i, j]
        for j in range(len(root)):
            variances[position] += scaled[j] ** 2
        spread = np.sqrt(1 + variances[position])
        for i in range(len(root)):
            along = 0.0
            for j in range(len(root)):
                along += root[i, j] * scaled[j]
            along /= spread * (spread + 1)
            for j in range(len(root)):
                root[i, j] -= along * scaled[j]
    return variances
