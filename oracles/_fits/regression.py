"""What least squares and logistic regression share: their data, and gradients from residuals."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaptive_engine.oracles._core.objective import NO_INDICES, GradientObjective
from adaptive_engine.oracles._fits.columns import Columns
from adaptive_engine.oracles._fits.feature_groups import FeatureGroups, OfFeatures
from adaptive_engine.oracles._support.checks import as_number
from adaptive_engine.oracles._support.frames import check_same_rows, column_names
from adaptive_engine.oracles._support.jit import kernel
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.threads import one_blas_thread
from adaptive_engine.oracles._support.types import Floats, Indices
from adaptive_engine.oracles._support.warning import Doubt

DEPENDENT = 1e-6  # a unit column this close to a span adds nothing to it
EXACT_FIT = 1e-13
_MANY_LABELS = 10
STACK_ENTRIES = 1 << 18  # numbers that are made dense at once


class Regression(OfFeatures, GradientObjective):
    """Its fits are residuals, centred as the columns are: an array of fits × outputs × rows."""

    monotone = nonnegative = True

    def __init__(
        self, X: Any, y: Any, ridge: float, sample_weight: ArrayLike | None, feature_groups: Any
    ) -> None:
        ridge = as_number(ridge, "ridge", "[0, inf)")
        check_same_rows(X, y=y, sample_weight=sample_weight)
        self._columns = columns = Columns(X, sample_weight)
        self._groups = FeatureGroups(feature_groups, columns.n, column_names(X))
        self.n = self._groups.n
        weights = np.ones(columns.rows) if columns.weights is None else columns.weights
        self._total_weight = float(weights.sum())
        self._shares = weights / self._total_weight
        self._penalty = ridge / self._total_weight
        self._whitening = self._whiten_groups()
        self._size_tiles(columns.entries * columns.n / max(self.n, 1))
        self._tile = min(16 * self._tile, 1 << 14)  # long runs of each row, for the prefetcher

    def _identity(self) -> dict[str, Any]:
        return {"columns": self._columns, "groups": self._groups, "penalty": self._penalty}

    def _remarks(self, picks: Indices, gains: Floats) -> list[str]:
        """A group counts as one pick, but has a free coefficient for each of its columns."""
        widths = self._groups.widths[picks]
        by_chance = (widths >= _MANY_LABELS) & (gains < 2 * self._chance_gains(widths, gains))
        return [
            Doubt(
                f"{self._groups.labels[pick]!r} has {width:,} labels or columns, and fits little "
                "better than so many random ones would; drop it, or merge its rare labels"
            )
            for pick, width in zip(picks[by_chance], widths[by_chance], strict=True)
        ]

    @abstractmethod
    def _chance_gains(self, widths: Indices, gains: Floats) -> Floats:
        """What each pick would gain, in the mean, if its columns were noise."""

    def _take(self, elements: Indices) -> Floats:
        return self._columns.take(self._groups.columns(elements))

    def _take_stack(self, columns: Indices) -> Floats:
        return self._columns.take(columns.ravel()).reshape(*columns.shape, -1)

    def _gradients(self, fits: Floats, columns: Indices) -> Floats:
        """For an element with several coefficients, the length of their gradient."""
        count, outputs, rows = fits.shape
        residuals, members = fits.reshape(-1, rows), self._groups.columns(columns)
        gradients = self._columns.products(residuals, members)
        _clear_noise(gradients, np.vecdot(residuals, residuals), self._columns.errors, members)
        if outputs == 1 and self._groups.widest == 1:
            return gradients
        widths = self._groups.widths[columns]
        starts = np.cumsum(widths) - widths
        squares = gradients[:, starts] ** 2
        for width in np.unique(widths[widths > 1]).tolist():
            alike, (elements, maps) = np.flatnonzero(widths == width), self._whitening[width]
            own = gradients.T[starts[alike, None] + np.arange(width)]
            whitened = maps[np.searchsorted(elements, columns[alike])] @ own
            squares[:, alike] = np.sum(whitened**2, axis=1).T
        return np.sqrt(squares.reshape(count, outputs, len(columns)).sum(axis=1))

    def _whiten_groups(self) -> dict[int, tuple[Indices, Floats]]:
        """By width, the groups and the maps that make each one's columns orthonormal, so that its
        gradient does not depend on how it is coded."""
        groups, rows = self._groups, self._columns.rows
        if groups.widest == 1:
            return {}
        require_memory(
            24 * groups.widest * (rows + groups.widest),
            f"fitting a group of {groups.widest:,} columns",
            "split the group, or merge its rare categories",
        )
        found = {}
        with one_blas_thread():
            for width in np.unique(groups.widths[groups.widths > 1]).tolist():
                elements = np.flatnonzero(groups.widths == width)
                stacks = groups.stacks(elements, STACK_ENTRIES // rows)
                maps = [whitening(self._take_stack(columns)) for _, columns in stacks]
                found[width] = elements, np.concatenate(maps)
        return found

    def _compile(self) -> None:
        self._columns.take(NO_INDICES)


def whitening(stack: Floats) -> Floats:
    """For each matrix of the stack, the map that makes its rows orthonormal or zero."""
    squares, axes = np.linalg.eigh(stack @ stack.mT)
    lengths = np.sqrt(np.where(squares > DEPENDENT**2, squares, np.inf))
    return axes.mT / lengths[..., None]


@kernel()
def _clear_noise(gradients: Any, squared_lengths: Any, errors: Any, columns: Any) -> None:
    """Make 0 of each gradient that rounding alone could have produced from its residual."""
    for fit in range(len(gradients)):
        scale = 8 * np.sqrt(squared_lengths[fit])
        for position, column in enumerate(columns):
            if abs(gradients[fit, position]) < scale * errors[column] + EXACT_FIT:
                gradients[fit, position] = 0
