"""Objectives that charge for each pair of picks: cuts and redundancy."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from adaptive_engine.oracles._core.objective import CompiledObjective
from adaptive_engine.oracles._geometry.metrics import square_similarities
from adaptive_engine.oracles._support.checks import as_indices, as_matrix, as_number, is_sparse
from adaptive_engine.oracles._support.jit import kernel
from adaptive_engine.oracles._support.parallel import in_slices
from adaptive_engine.oracles._support.runs import runs
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix

_ENTRIES_PER_SLICE = 1 << 18
_MIXER = np.uint64(0xD6E8FEB86659FD93)


class Pairwise(CompiledObjective):
    """f(S) = `reward` · the sum of S's rows − `penalty` · the sum of the block S × S."""

    submodular = True

    def __init__(self, weights: Matrix, reward: float, penalty: float) -> None:
        self._weights, self._reward, self._penalty = weights, reward, penalty
        self.n = weights.shape[0]
        self._incoming = None
        if is_sparse(weights):
            leaving, loops, symmetric = _survey(weights)
            self._incoming = weights if symmetric else as_matrix(weights.T, "weights")
            arriving = leaving if symmetric else _survey(self._incoming)[0]
        else:
            leaving = weights.sum(axis=1, dtype=np.float64)
            arriving = weights.sum(axis=0, dtype=np.float64)
            loops = weights.diagonal().astype(np.float64)
        self._alone = reward * leaving - penalty * loops
        # Each element's gain over all the others, with room for rounding.
        self._last_gains = reward * leaving * (1 + 1e-12) - penalty * (leaving + arriving - loops)
        self.monotone = bool((self._last_gains >= 0).all())
        self.nonnegative = self.monotone or penalty <= reward
        self._size_as_look_ups()

    def _identity(self) -> dict[str, Any]:
        return {"weights": self._weights, "reward": self._reward, "penalty": self._penalty}

    def value(self, indices: Iterable[int]) -> float:
        picks = as_indices(indices, self.n)
        if self._incoming is None:
            leaving = self._weights[picks]
            within = leaving[:, picks]
        else:  # SciPy's own indexing takes as long as a small run
            graph, is_picked = self._weights, np.zeros(self.n, dtype=bool)
            is_picked[picks] = True
            starts = graph.indptr[picks]
            entries = runs(starts, graph.indptr[picks + 1] - starts)
            leaving = graph.data[entries]
            within = leaving[is_picked[graph.indices[entries]]]
        reward = self._reward * leaving.sum(dtype=np.float64)
        return float(reward - self._penalty * within.sum(dtype=np.float64))

    def start(self) -> Floats:
        """Each element's weight to and from the set."""
        return np.zeros(self.n)

    def extend(self, state: Floats, picks: Indices) -> Floats:
        state = state.copy()
        if self._incoming is None:
            _link_dense(self._weights, state, picks)
        else:
            _link_sparse(self._sides(), state, picks)
        return state

    def gains(self, state: Floats, candidates: Indices) -> Floats:
        return self._alone[candidates] - self._penalty * state[candidates]

    def gains_along(self, state: Floats, sequence: Indices) -> Floats:
        linked = state[sequence]
        if self._incoming is None:
            _link_within_dense(self._weights, linked, sequence)
        else:
            _link_within_sparse(self._sides(), linked, sequence, sequence.argsort())
        return self._alone[sequence] - self._penalty * linked

    def _sides(self) -> tuple[Any, ...]:
        sides: tuple[Matrix, ...] = self._weights, self._incoming
        return tuple((side.data, side.indices, side.indptr) for side in sides)


class GraphCut(Pairwise):
    """f(S) = the sum of `weights[i, j]` over i in S, minus `penalty` times that over i, j in S.

    Submodular. With `penalty=1` it is the cut, directed if `weights` is not symmetric. It is
    non-negative for a penalty up to 1 and, with symmetric weights, monotone up to 0.5. With
    another `metric`, as in FacilityLocation, `weights` holds features to compute them from.

    >>> GraphCut([[0, 1, 0], [1, 0, 2], [0, 2, 0]]).value([1])
    3.0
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


def _survey(weights: Matrix) -> tuple[Floats, Floats, bool]:
    """The row sums, the diagonal, and whether it is symmetric, from one pass in memory's order."""
    n, bits = weights.shape[0], weights.data.view(f"u{weights.data.itemsize}")
    sums, loops = np.empty(n), np.zeros(n)
    arrays = weights.data, bits, weights.indices, weights.indptr, sums, loops
    step = max(1, n * _ENTRIES_PER_SLICE // max(weights.nnz, 1))
    balances = in_slices(lambda rows: _survey_rows(*arrays, rows.start, rows.stop), n, step)
    return sums, loops, sum(balances) % 2**64 == 0


@kernel()
def _survey_rows(
    data: Any, bits: Any, columns: Any, starts: Any, sums: Any, loops: Any, start: int, stop: int
) -> Any:
    """Returns the entries' hashes above the diagonal less those below. Twins cancel; that anything
    else does has a chance of 2⁻⁶⁴. Looking each twin up would miss the cache every time."""
    balance, half = np.uint64(0), np.uint64(32)
    for row in range(np.uint64(start), np.uint64(stop)):
        total = 0.0
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + np.uint64(1)])):
            column = np.uint64(columns[entry])
            total += data[entry]
            if column == row:
                loops[row] = data[entry]
                continue
            mixed: Any = min(row, column)
            mixed = ((mixed << half) + max(row, column)) * _MIXER
            mixed = (mixed ^ (mixed >> half)) * _MIXER + bits[entry]
            mixed = (mixed ^ (mixed >> half)) * _MIXER
            mixed = (mixed ^ (mixed >> half)) * _MIXER
            balance += (mixed ^ (mixed >> half)) * np.uint64(2 * (row < column) - 1)
        sums[row] = total
    return balance


@kernel()
def _link_dense(weights: Any, state: Any, picks: Any) -> None:
    for pick in picks:
        for other in range(len(state)):
            state[other] += np.float64(weights[pick, other]) + weights[other, pick]


@kernel()
def _link_sparse(sides: Any, state: Any, picks: Any) -> None:
    for pick in picks:
        for data, columns, starts in sides:
            for entry in range(np.uintp(starts[pick]), np.uintp(starts[pick + 1])):
                state[np.uintp(columns[entry])] += data[entry]


@kernel()
def _link_within_dense(weights: Any, linked: Any, picks: Any) -> None:
    """Add to each pick's entry its weight to and from the earlier ones."""
    for position, pick in enumerate(picks):
        for earlier in picks[:position]:
            linked[position] += np.float64(weights[earlier, pick]) + weights[pick, earlier]


@kernel()
def _link_within_sparse(sides: Any, linked: Any, picks: Any, order: Any) -> None:
    """The same. A pick's row and the sorted picks take turns to skip ahead to each other."""
    ascending = picks[order]
    for position, pick in enumerate(picks):
        for data, columns, starts in sides:
            entry, end, rank = starts[pick], starts[pick + 1], 0
            while entry < end and rank < len(picks):
                if columns[entry] < ascending[rank]:
                    entry += np.searchsorted(columns[entry:end], ascending[rank])
                elif columns[entry] > ascending[rank]:
                    rank += np.searchsorted(ascending[rank:], columns[entry])
                else:
                    if order[rank] > position:
                        linked[order[rank]] += data[entry]
                    rank += 1
