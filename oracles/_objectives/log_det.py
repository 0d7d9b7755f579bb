"""The log-determinant of a kernel: diversity, as in a determinantal point process."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from adaptive_engine.oracles._core.capabilities import Capabilities, PairwiseTerms
from adaptive_engine.oracles._core.objective import NO_INDICES, CompiledObjective
from adaptive_engine.oracles._geometry.cholesky_rows import CholeskyRows
from adaptive_engine.oracles._geometry.gram import Gram
from adaptive_engine.oracles._geometry.spacing import check_kernel
from adaptive_engine.oracles._support.checks import as_indices, as_number
from adaptive_engine.oracles._support.jit import kernel
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.types import Floats, Indices

LARGEST_FACTORED = 1000  # up to this size a given matrix is cheap to test whole


class _Factor(NamedTuple):
    picks: Indices
    lower: Floats  # Cholesky factor; a pick that adds no volume has an infinite pivot
    rows: CholeskyRows


class LogDet(CompiledObjective):
    """f(S) = log det(K_S + `ridge` · I) for a positive semidefinite K; −inf where that is singular.

    Submodular; monotone and non-negative for `ridge` ≥ 1. With a smaller ridge, gains can be
    negative from the first pick on: pass `fill=True` to get a set of the full size.

    `data` is K itself (`"precomputed"`), or features, dense or sparse, from which entries are
    computed as needed: `"cosine"` (not cut off), `"dot"`, or `"rbf"` and `"jaccard"` as in
    FacilityLocation.

    >>> ae.maximize(LogDet(np.diag([2.0, 9.0, 5.0])), 2).selected
    array([1, 2])
    """

    submodular = True

    def __init__(
        self,
        data: Any,
        metric: str = "precomputed",
        ridge: float = 0.0,
        *,
        gamma: float | None = None,
    ) -> None:
        self._ridge = as_number(ridge, "ridge", "[0, inf)")
        self._gram = gram = Gram(data, metric, gamma)
        self.n = gram.n
        self._variances = gram.diagonal + self._ridge
        # What is left of a variance below this is rounding error.
        self._noise = gram.rounding * (4 if gram.rounding > 1e-10 else 1024) * np.abs(gram.diagonal)
        self._slack = gram.rounding**0.5 * self.n * np.abs(gram.diagonal).max(initial=0)
        self.monotone = self._ridge >= 1
        self._check_definite(self._variances, np.arange(self.n))
        if metric == "precomputed":
            check_kernel(gram.data, "data")
        if metric == "precomputed" and 0 < self.n <= LARGEST_FACTORED:
            self._test_whole()
        self.nonnegative = self.monotone
        self._size_tiles(256)

    def _identity(self) -> dict[str, Any]:
        return {"kernel": self._gram, "ridge": self._ridge}

    def value(self, indices: Iterable[int]) -> float:
        picks = as_indices(indices, self.n)
        try:
            lower = np.linalg.cholesky(self._block(picks))
        except np.linalg.LinAlgError:
            return -np.inf
        return float(self._log(np.diagonal(lower) ** 2, picks).sum())

    def start(self) -> _Factor:
        return _Factor(NO_INDICES, np.empty((0, 0)), CholeskyRows(self.n, NO_INDICES))

    def extend(self, state: _Factor, picks: Indices) -> _Factor:
        everything, lower, _ = self._grow(state, picks)
        return _Factor(everything, lower, state.rows.following(len(state.picks), everything))

    def gains(self, state: _Factor, candidates: Indices) -> Floats:
        explained = state.rows.explained(self._gram, state.picks, state.lower, candidates)
        variances = self._variances[candidates] - explained
        self._check_definite(variances, candidates)
        return self._log(variances, candidates)

    def gains_along(self, state: _Factor, sequence: Indices) -> Floats:
        return self._log(self._grow(state, sequence)[2], sequence)

    def _capabilities(self) -> Capabilities:
        return Capabilities(pairwise=PairwiseTerms(self._pairs, log_det_weight=1.0))

    def _pairs(self, state: _Factor, elements: Indices) -> Floats:
        rows = state.rows.of(self._gram, state.picks, state.lower, elements)
        return self._block(elements) - rows @ rows.T

    def _grow(self, state: _Factor, picks: Indices) -> tuple[Indices, Floats, Floats]:
        """All the picks, their factor, and the variance that each new one had left."""
        held, everything = len(state.picks), np.concatenate([state.picks, picks])
        size = 8 * len(everything) * (len(everything) + len(picks))
        require_memory(size, f"the factor of {len(everything):,} picks", "pick fewer")
        lower = np.empty((len(everything), len(everything)))
        lower[:held, :held] = state.lower
        lower[held:] = self._gram.block(picks, everything)
        variances = self._variances[picks]
        _factor_rows(lower, variances, self._noise[picks])
        return everything, lower, variances

    def _log(self, variances: Floats, elements: Indices) -> Floats:
        return _logarithms(variances, self._noise, elements)

    def _block(self, picks: Indices) -> Floats:
        return _plus_identity(self._gram.block(picks, picks), self._ridge)

    def _check_definite(self, variances: Floats, elements: Indices) -> None:
        if variances.size and variances[variances.argmin()] < -self._slack:
            raise ValueError(_not_definite(f"at element {elements[variances.argmin()]}"))

    def _test_whole(self) -> None:
        whole = self._block(np.arange(self.n))
        tolerance = 16 * self._gram.rounding * self._variances.sum()
        self.monotone = _eigenvalues_exceed(whole, 1 - min(tolerance, 1e-4))
        floor = -max(tolerance, 1e-8 * self._variances.max())
        plainly_definite = self.monotone or _eigenvalues_exceed(whole, floor)
        if not plainly_definite and (least := np.linalg.eigvalsh(whole)[0]) < floor:
            raise ValueError(_not_definite(f"with the ridge, its least eigenvalue is {least:.3g}"))


def _eigenvalues_exceed(matrix: Floats, floor: float) -> bool:
    """A factorisation tells this several times sooner than the eigenvalues do."""
    try:
        np.linalg.cholesky(_plus_identity(matrix.copy(), -floor))
    except np.linalg.LinAlgError:
        return False
    return True


def _plus_identity(matrix: Floats, weight: float) -> Floats:
    matrix.flat[:: len(matrix) + 1] += weight
    return matrix


def _not_definite(detail: str) -> str:
    return (
        f"data must be positive semidefinite, but is not ({detail}); "
        "raise ridge, or pass features with metric='rbf' or 'cosine'"
    )


@kernel()
def _logarithms(variances: Any, noise: Any, elements: Any) -> Any:
    logarithms = np.empty(len(elements))
    for position, variance in enumerate(variances):
        logarithms[position] = np.log(variance) if variance > noise[elements[position]] else -np.inf
    return logarithms


@kernel(reorder=True)
def _factor_rows(lower: Any, variances: Any, noise: Any) -> None:
    """Turn the last rows from kernel entries into the factor's, and condition their variances."""
    held = len(lower) - len(variances)
    for new in range(len(variances)):
        row = lower[held + new]
        for j in range(held + new):
            above, known = lower[j], 0.0
            for i in range(j):
                known += above[i] * row[i]
            row[j] = (row[j] - known) / above[j]
            variances[new] -= row[j] ** 2
        row[held + new] = np.sqrt(variances[new]) if variances[new] > noise[new] else np.inf
