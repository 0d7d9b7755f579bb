"""R² of a linear fit on a set of columns."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from adaptive_engine.oracles._checks import as_indices, as_vector
from adaptive_engine.oracles._columns import Columns
from adaptive_engine.oracles._objective import NO_INDICES, GradientObjective
from adaptive_engine.oracles._types import Floats, Indices

_DEPENDENT = 1e-6  # a unit column this close to the picks' span adds nothing
_EXACT_FIT = 1e-13


@dataclass
class _Store:
    """Rows that a line of states shares: each reads its first few, and only the last appends."""

    rows: Floats
    used: int = 0


class _Fit(NamedTuple):
    store: _Store
    rank: int
    residual: Floats

    @property
    def basis(self) -> Floats:
        return self.store.rows[: self.rank]


class LeastSquares(GradientObjective):
    """f(S) = R² of the least-squares fit of `y` on the columns S of `X`, with an intercept.

    Monotone, but not submodular. `X` is dense or sparse; its columns are the elements, and
    rescaling one changes nothing.
    """

    monotone = nonnegative = True

    def __init__(self, X: Any, y: ArrayLike) -> None:
        self._columns = Columns(X)
        self.n = self._columns.n
        target = as_vector(y, "y")
        if len(target) != self._columns.rows:
            raise ValueError(
                f"y must have an entry for each of X's {self._columns.rows} rows, not {len(target)}"
            )
        if target.min() == target.max():
            raise ValueError(f"y is {target[0]:g} throughout, so R² is undefined; check the target")
        target = target - target.mean()
        target -= target.mean()  # again, for what rounding left of a large mean
        self._target = target / np.linalg.norm(target)
        self._size_tiles(self._columns.entries)
        self._tile = min(16 * self._tile, 1 << 14)  # long runs of each row, for the prefetcher

    def value(self, indices: Iterable[int]) -> float:
        design = self._columns.take(as_indices(indices, self.n)).T
        coefficients = np.linalg.lstsq(design, self._target, rcond=_DEPENDENT / 10)[0]
        return float(np.sum((design @ coefficients) ** 2))

    def start(self) -> _Fit:
        return _Fit(_Store(np.empty((0, len(self._target)))), 0, self._target)

    def extend(self, state: _Fit, picks: Indices) -> _Fit:
        store, rank, residual = state
        if store.used != rank or rank + len(picks) > len(store.rows):
            store = _Store(np.empty((2 * (rank + len(picks)), len(residual))))
            store.rows[:rank] = state.basis
        for column in self._columns.take(picks):
            direction = _unit(_orthogonal(column, store.rows[:rank]))
            if direction.any():
                store.rows[rank] = direction
                rank += 1
                residual = residual - (direction @ residual) * direction
        store.used = rank
        return _Fit(store, rank, residual)

    def gains(self, state: _Fit, candidates: Indices) -> Floats:
        products = self._columns.products(np.vstack([state.residual, state.basis]), candidates)
        outside = 1 - np.sum(products[1:] ** 2, axis=0)
        gains = products[0] ** 2 / np.maximum(outside, _DEPENDENT**2)
        # Near the span, the subtraction above keeps too few digits.
        close = np.flatnonzero(outside < 1e4 * self._columns.errors[candidates] ** 0.75)
        if close.size:
            rest = _orthogonal(self._columns.take(candidates[close]), state.basis)
            gains[close] = (_unit(rest) @ state.residual) ** 2
        gains[gains < _EXACT_FIT**2] = 0
        return gains

    def gains_along(self, state: _Fit, sequence: Indices) -> Floats:
        return (self._directions(state, sequence) @ state.residual) ** 2

    def _fit(self, state: _Fit, sequence: Indices) -> tuple[Floats, Floats]:
        residuals = state.residual[None]
        if sequence.size:
            directions = self._directions(state, sequence)
            residuals = residuals - np.tril(directions @ state.residual) @ directions
        return 1 - np.sum(residuals**2, axis=1), residuals

    def _gradients(self, fits: Floats, columns: Indices) -> Floats:
        gradients = self._columns.products(fits, columns)
        noise = 8 * np.outer(np.linalg.norm(fits, axis=1), self._columns.errors[columns])
        gradients[np.abs(gradients) < noise + _EXACT_FIT] = 0
        return gradients

    def _directions(self, state: _Fit, sequence: Indices) -> Floats:
        """What each column adds to the span before it, as a unit vector or zeros."""
        directions = _orthogonal(self._columns.take(sequence), state.basis)
        for position, direction in enumerate(directions):
            direction[:] = _unit(_orthogonal(direction, directions[:position]))
        return directions

    def _compile(self) -> None:
        self._columns.take(NO_INDICES)


def _orthogonal(vectors: Floats, basis: Floats) -> Floats:
    """The part of each vector outside the span of the orthonormal rows of `basis`."""
    rest = vectors - (vectors @ basis.T) @ basis
    if np.any(np.sum(rest**2, axis=-1) < 0.25):  # much cancelled, so once was not enough
        rest -= (rest @ basis.T) @ basis
    return rest


def _unit(vectors: Floats) -> Floats:
    lengths = np.sqrt(np.sum(vectors**2, axis=-1, keepdims=True))
    return vectors / np.where(lengths > _DEPENDENT, lengths, np.inf)
