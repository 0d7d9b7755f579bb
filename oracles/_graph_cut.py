"""The weight of the edges that leave a set."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from adaptive_engine.oracles._checks import (
    as_indices,
    as_matrix,
    as_number,
    check_square,
    is_sparse,
)
from adaptive_engine.oracles._jit import kernel
from adaptive_engine.oracles._objective import CompiledObjective
from adaptive_engine.oracles._types import Floats, Indices


class GraphCut(CompiledObjective):
    """f(S) = the sum of `weights[i, j]` over i in S, minus `penalty` times that over i, j in S.

    Submodular. With `penalty=1` it is the cut, directed if `weights` is not symmetric. It is
    non-negative for a penalty up to 1 and, with symmetric weights, monotone up to 0.5.
    """

    submodular = True

    def __init__(self, weights: Any, penalty: float = 1.0) -> None:
        self._penalty = as_number(penalty, "penalty", "[0, inf)")
        advice = "a cut with a negative edge is not submodular; use np.maximum(weights, 0)"
        self._weights = as_matrix(weights, "weights", negative=advice)
        check_square(self._weights, "weights")
        self.n = self._weights.shape[0]
        self._incoming = None
        if is_sparse(self._weights):
            self._incoming = as_matrix(self._weights.T, "weights")
            ones = np.ones(self.n)
            leaving, arriving = self._weights @ ones, self._incoming @ ones
        else:
            leaving = self._weights.sum(axis=1, dtype=np.float64)
            arriving = self._weights.sum(axis=0, dtype=np.float64)
        loops = self._weights.diagonal().astype(np.float64)
        self._alone = leaving - self._penalty * loops
        last_gains = leaving - self._penalty * (leaving + arriving - loops)
        self.monotone = bool((last_gains >= -1e-12 * leaving).all())
        self.nonnegative = self.monotone or self._penalty <= 1
        self._size_tiles(1)

    def value(self, indices: Iterable[int]) -> float:
        picks = as_indices(indices, self.n)
        rows = self._weights[picks].astype(np.float64)
        return float(rows.sum() - self._penalty * rows[:, picks].sum())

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
