"""Objectives that charge for each pair of picks: cuts and redundancy."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from adaptive_engine.oracles._checks import as_indices, as_matrix, as_number, is_sparse
from adaptive_engine.oracles._jit import kernel
from adaptive_engine.oracles._metrics import square_similarities
from adaptive_engine.oracles._objective import CompiledObjective
from adaptive_engine.oracles._types import Floats, Indices, Matrix


class Pairwise(CompiledObjective):
    """f(S) = `reward` · the sum of S's rows − `penalty` · the sum of the block S × S."""

    submodular = True

    def __init__(self, weights: Matrix, reward: float, penalty: float) -> None:
        self._weights, self._reward, self._penalty = weights, reward, penalty
        self.n = weights.shape[0]
        self._incoming = None
        if is_sparse(weights):
            leaving = arriving = weights @ np.ones(self.n)
            self._incoming = weights
            if not _is_symmetric(weights.data, weights.indices, weights.indptr):
                self._incoming = as_matrix(weights.T, "weights")
                arriving = self._incoming @ np.ones(self.n)
        else:
            leaving = weights.sum(axis=1, dtype=np.float64)
            arriving = weights.sum(axis=0, dtype=np.float64)
        loops = weights.diagonal().astype(np.float64)
        self._alone = reward * leaving - penalty * loops
        # Each element's gain over all the others, with room for rounding.
        self._last_gains = reward * leaving * (1 + 1e-12) - penalty * (leaving + arriving - loops)
        self.monotone = bool((self._last_gains >= 0).all())
        self.nonnegative = self.monotone or penalty <= reward
        self._size_tiles(1)

    def value(self, indices: Iterable[int]) -> float:
        picks = as_indices(indices, self.n)
        rows = self._weights[picks].astype(np.float64)
        return float(self._reward * rows.sum() - self._penalty * rows[:, picks].sum())

    def start(self) -> Floats:
        """Each element's weight to and from the set."""
        return np.zeros(self.n)

    def extend(self, state: Floats, picks: Indices) -> Floats:
        state = state.copy()
        self._link(state, picks)
        return state

    def gains(self, state: Floats, candidates: Indices) -> Floats:
        return self._alone[candidates] - self._penalty * state[candidates]

    def gains_along(self, state: Floats, sequence: Indices) -> Floats:
        return self._alone[sequence] - self._penalty * self._link(state.copy(), sequence)

    def _link(self, state: Floats, picks: Indices) -> Floats:
        """Add the picks to `state`, and return the entry of each as it was added."""
        if self._incoming is None:
            return _link_dense(self._weights, state, picks)
        sides = [(side.data, side.indices, side.indptr) for side in (self._weights, self._incoming)]
        return _link_sparse(*sides, state, picks)


class GraphCut(Pairwise):
    """f(S) = the sum of `weights[i, j]` over i in S, minus `penalty` times that over i, j in S.

    Submodular. With `penalty=1` it is the cut, directed if `weights` is not symmetric. It is
    non-negative for a penalty up to 1 and, with symmetric weights, monotone up to 0.5. With
    another `metric`, as in FacilityLocation, `weights` holds features to compute them from.
    """

    def __init__(
        self,
        weights: Any,
        penalty: float = 1.0,
        *,
        metric: str = "precomputed",
        gamma: float | None = None,
    ) -> None:
        penalty = as_number(penalty, "penalty", "[0, inf)")
        super().__init__(square_similarities(weights, metric, gamma, "weights"), 1.0, penalty)


class SumRedundancy(Pairwise):
    """f(S) = minus the sum of the similarities of i and j, over all i and j in S.

    Submodular, and never positive: add it to another objective, or pass `fill=True`.
    `data`, `metric` and `gamma` are as in FacilityLocation.
    """

    def __init__(self, data: Any, metric: str = "euclidean", *, gamma: float | None = None) -> None:
        super().__init__(square_similarities(data, metric, gamma), 0.0, 1.0)


@kernel()
def _is_symmetric(data: Any, columns: Any, starts: Any) -> bool:
    """Going down the sorted rows meets each one's entries left of the diagonal in their order."""
    unmatched = starts[:-1].copy()
    for row in range(len(unmatched)):
        for entry in range(unmatched[row], starts[row + 1]):
            column = columns[entry]
            twin = unmatched[column]
            if twin >= starts[column + 1] or columns[twin] != row or data[twin] != data[entry]:
                return False
            unmatched[column] += 1
    return True


@kernel()
def _link_dense(weights: Any, state: Any, picks: Any) -> Any:
    before = np.empty(len(picks))
    for position, pick in enumerate(picks):
        before[position] = state[pick]
        for other in range(len(state)):
            state[other] += np.float64(weights[pick, other]) + weights[other, pick]
    return before


@kernel()
def _link_sparse(outgoing: Any, incoming: Any, state: Any, picks: Any) -> Any:
    before = np.empty(len(picks))
    for position, pick in enumerate(picks):
        before[position] = state[pick]
        for entry in range(outgoing[2][pick], outgoing[2][pick + 1]):
            state[outgoing[1][entry]] += outgoing[0][entry]
        for entry in range(incoming[2][pick], incoming[2][pick + 1]):
            state[incoming[1][entry]] += incoming[0][entry]
    return before
