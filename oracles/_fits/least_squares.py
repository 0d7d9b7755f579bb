"""R² of a linear fit on a set of columns.

The fit is an orthonormal basis of the picked columns. A ridge gives each column one more
coordinate, √penalty on an axis of its own, which makes it a plain least-squares problem again.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from adaptive_engine.oracles._core.capabilities import (
    Capabilities,
    Gradient,
)
from adaptive_engine.oracles._fits.basis import grow_basis, orthogonal, resized, unit
from adaptive_engine.oracles._fits.columns import check_length, close_packed_span
from adaptive_engine.oracles._fits.regression import (
    DEPENDENT,
    EXACT_FIT,
    STACK_ENTRIES,
    Regression,
    whitening,
)
from adaptive_engine.oracles._support.checks import as_indices, as_vector
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.types import Floats, Indices

_RUN = 16  # directions that one matrix product takes in


@dataclass
class _Store:
    """Rows that a line of states shares: each reads its first few, and only the last appends."""

    rows: Floats
    used: int = 0


class _Overlap(NamedTuple):
    """The squared length of each column of a block within the first `rank` directions."""

    rank: int
    squares: Floats
    of_whole_runs: Floats


class _Fit(NamedTuple):
    store: _Store
    rank: int
    residual: Floats
    overlaps: dict[int, _Overlap]  # by block, filled in when asked for, and handed down

    @property
    def basis(self) -> Floats:
        return self.store.rows[: self.rank]


class LeastSquares(Regression):
    """f(S) = R² of the least-squares fit of `y` on the columns S of `X`, with an intercept.

    Monotone, but not submodular. `X` is dense or sparse, and rescaling a column changes nothing.

    ridge: adds `ridge` · |β|² to the squared error, for columns of variance 1. It is `alpha` of
        scikit-learn's `Ridge` after a `StandardScaler`.
    sample_weight: a weight of 2 counts a row twice.
    feature_groups: columns that are one element, taken whole. Either a label for each column, and
        the elements are the labels in order of appearance; or a list or dict of lists of column
        numbers or names, and the elements are those groups, then each column not listed.

    >>> X = np.random.default_rng(0).normal(size=(50, 6))
    >>> ae.maximize(LeastSquares(X, 2 * X[:, 4] - X[:, 1]), 2).selected
    array([4, 1])
    """

    def __init__(
        self,
        X: Any,
        y: ArrayLike,
        *,
        ridge: float = 0.0,
        sample_weight: ArrayLike | None = None,
        feature_groups: Any = None,
    ) -> None:
        super().__init__(X, y, ridge, sample_weight, feature_groups)
        target = as_vector(y, "y")
        check_length(target, "y", self._columns.rows)
        if not np.ptp(counted := target[self._shares > 0]):
            raise ValueError(
                f"y is {counted[0]:g} throughout, so R² is undefined; check the target"
            )
        for _ in range(2):  # again, for what rounding left of a large mean
            target = target - np.sum(self._shares * target)
        target = target * np.sqrt(self._shares)
        self._target = target / np.sqrt(np.sum(target**2))

    def _capabilities(self) -> Capabilities:
        is_plain = self._groups.widest == 1 and not self._columns.sparse
        quadratic = self._quadratic if is_plain else None
        return Capabilities(
            gradient=Gradient(self._fit, self._gradients, quadratic, self._columns.rows)
        )

    def _identity(self) -> dict[str, Any]:
        return super()._identity() | {"y": self._target}

    def value(self, indices: Iterable[int]) -> float:
        design = self._lifted(self._take(as_indices(indices, self.n)), 0).T
        target = resized(self._target, len(design))
        coefficients = np.linalg.lstsq(design, target, rcond=DEPENDENT / 10)[0]
        return float(np.sum((design @ coefficients) ** 2))

    def start(self) -> _Fit:
        return _Fit(_Store(np.empty((0, len(self._target)))), 0, self._target, {})

    def extend(self, state: _Fit, picks: Indices) -> _Fit:
        store, rank, residual, overlaps = state
        columns = self._take(picks)
        if store.used != rank or rank + len(columns) > len(store.rows):
            room = 2 * (rank + len(columns))
            self._require_room(room // 2, room // 2)
            store = _Store(np.empty((room, self._length(room))))
            store.rows[:rank] = resized(state.basis, self._length(room))
        grown = np.zeros(self._length(rank + len(columns)))
        grown[: len(residual)] = residual
        columns = np.ascontiguousarray(columns)
        store.used = rank = grow_basis(store.rows, rank, columns, grown, self._penalty**0.5)[0]
        return _Fit(store, rank, grown[: self._length(rank)], overlaps.copy())

    def gains(self, state: _Fit, candidates: Indices) -> Floats:
        gains = np.full(len(candidates), np.nan)
        lone = self._groups.widths[candidates] == 1
        if lone.any():
            gains[lone] = self._column_gains(state, self._groups.columns(candidates[lone]))
        left = np.flatnonzero(np.isnan(gains))
        most = STACK_ENTRIES // len(self._target)
        for positions, columns in self._groups.stacks(candidates[left], most):
            lifted = self._lifted(self._take_stack(columns), state.rank)
            rest = orthogonal(lifted.reshape(columns.size, -1), state.basis).reshape(lifted.shape)
            along = rest @ resized(state.residual, lifted.shape[-1])[:, None]
            gains[left[positions]] = np.sum((whitening(rest) @ along) ** 2, axis=(1, 2))
        gains[gains < EXACT_FIT**2] = 0
        return gains

    def gains_along(self, state: _Fit, sequence: Indices) -> Floats:
        rest = self._outside(state, sequence)
        residual = resized(state.residual, rest.shape[1]).copy()
        gains = grow_basis(rest, 0, rest, residual, 0.0)[1]
        widths = self._groups.widths[sequence]
        return np.add.reduceat(gains, widths.cumsum() - widths)

    def _chance_gains(self, widths: Indices, gains: Floats) -> Floats:
        free_rows = np.count_nonzero(self._shares) - 1 - (np.cumsum(widths) - widths)
        return (1 - (np.cumsum(gains) - gains)) * (widths - 1) / np.maximum(free_rows, widths)

    def _quadratic(self, state: _Fit, elements: Indices) -> Floats:
        rows = len(self._target)
        vectors = np.concatenate([state.residual[None, :rows], state.basis[:, :rows]])
        products = self._columns.all_products(vectors, self._groups.columns(elements))
        answer, spanned = products[:, : len(elements) + 1], products[:, len(elements) + 1 :]
        if state.rank:
            answer[:, :-1] -= spanned @ spanned.T
        np.einsum("ii->i", answer[:, :-1])[:] += self._penalty
        return answer

    def _fit(self, state: _Fit, sequence: Indices) -> tuple[Floats, Floats]:
        residuals: Floats = state.residual[None]
        if sequence.size:
            directions, residual = self._directions(state, sequence)
            ends = np.cumsum(self._groups.widths[sequence])
            within = np.arange(len(directions)) < ends[:, None]
            residuals = residual - (within * (directions @ residual)) @ directions
        return 1 - np.vecdot(residuals, residuals), residuals[:, None, : len(self._target)]

    def _column_gains(self, state: _Fit, columns: Indices) -> Floats:
        """NaN for a column so near the picks' span that this formula keeps too few digits."""
        rows = len(self._target)
        along = self._columns.products(state.residual[None, :rows], columns)[0]
        if span := close_packed_span(columns):
            first, last = span[0] // self._tile, span[-1] // self._tile
            blocks = [self._overlap(state, block) for block in range(first, last + 1)]
            inside = np.concatenate(blocks)[columns - first * self._tile]
        else:
            inside = np.sum(self._columns.products(state.basis[:, :rows], columns) ** 2, axis=0)
        outside = 1 + self._penalty - inside
        trusted = outside >= 1e4 * self._columns.errors[columns] ** 0.75
        return along**2 / np.where(trusted, outside, np.nan)

    def _overlap(self, state: _Fit, block: int) -> Floats:
        """Bring a block up to date: one product for each pick since it was last asked about.

        Whole runs of directions are taken in together and the rest one by one, wherever the update
        starts, so the bits depend on the picks alone.
        """
        columns = np.arange(block * self._tile, min((block + 1) * self._tile, self._columns.n))
        zeros = np.zeros(len(columns))
        rank, squares, of_whole_runs = state.overlaps.get(block) or _Overlap(0, zeros, zeros)

        def within(start: int, stop: int) -> Floats:
            directions = np.ascontiguousarray(state.basis[start:stop, : len(self._target)])
            return np.sum(self._columns.products(directions, columns) ** 2, axis=0)

        for stop in range(rank - rank % _RUN + _RUN, state.rank + 1, _RUN):
            squares = of_whole_runs = of_whole_runs + within(stop - _RUN, stop)
            rank = stop
        for direction in range(rank, state.rank):
            squares = squares + within(direction, direction + 1)
        state.overlaps[block] = _Overlap(state.rank, squares, of_whole_runs)
        return squares

    def _directions(self, state: _Fit, sequence: Indices) -> tuple[Floats, Floats]:
        """What each column adds to the span before it, as a unit vector or zeros; and the state's
        residual in the same coordinates."""
        directions = self._outside(state, sequence)
        for position, direction in enumerate(directions):
            direction[:] = unit(orthogonal(direction, directions[:position]))
        return directions, resized(state.residual, directions.shape[1])

    def _outside(self, state: _Fit, elements: Indices) -> Floats:
        """The part of each of their columns that the fit does not span."""
        count = int(self._groups.widths[elements].sum())
        self._require_room(count * (3 if state.rank else 1), state.rank + count)
        columns = np.ascontiguousarray(self._lifted(self._take(elements), state.rank))
        return orthogonal(columns, state.basis) if state.rank else columns

    def _require_room(self, vectors: int, rank: int) -> None:
        what = f"a fit on {rank:,} columns"
        require_memory(8 * vectors * self._length(2 * rank), what, "pick fewer, or use fewer rows")

    def _length(self, rank: int) -> int:
        return len(self._target) + (rank if self._penalty else 0)

    def _lifted(self, columns: Floats, rank: int) -> Floats:
        """With the ridge's coordinates, for columns that follow `rank` others."""
        if not self._penalty:
            return columns
        count = columns.shape[-2]
        lifted = resized(columns, self._length(rank + count))
        lifted[..., self._length(rank) :] = self._penalty**0.5 * np.eye(count)
        return lifted
