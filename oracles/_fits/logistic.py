"""The log-likelihood of a logistic fit on a set of columns."""

import functools
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from adaptive_engine.oracles._core.capabilities import (
    Capabilities,
    Gradient,
)
from adaptive_engine.oracles._fits.columns import check_length
from adaptive_engine.oracles._fits.newton import CONVERGED, Likelihood
from adaptive_engine.oracles._fits.regression import STACK_ENTRIES, Regression
from adaptive_engine.oracles._support.checks import as_indices
from adaptive_engine.oracles._support.frames import with_plain_numbers
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.types import Floats, Indices, Selection

_MOST_CLASSES = 200  # a Newton step costs the cube of classes × columns
_KEPT_SOLUTIONS, _KEPT_DESIGNS = 256, 4


class _Fit(NamedTuple):
    design: Floats
    coefficients: Floats
    likelihood: float


class _State(NamedTuple):
    """A set is fitted when it is asked about, so a worker fits only its share of a round."""

    picks: Selection
    design_of: Callable[[Selection], Floats]
    solved: Callable[[Selection], list[tuple[Floats, float]]]  # a slot for a set's solution


class Logistic(Regression):
    """f(S) = the log-likelihood, in nats, that a logistic fit of the labels `y` on the columns S of
    `X` gains over the intercept alone. Multinomial for more than two classes.

    Monotone, but not submodular. `X` is dense or sparse, and rescaling a column changes nothing.

    ridge: takes `ridge`/2 · |β|² off the log-likelihood, for columns of variance 1. It is 1/`C` of
        scikit-learn's `LogisticRegression` after a `StandardScaler`.
    sample_weight, feature_groups: as for `LeastSquares`.

    >>> X = np.random.default_rng(0).normal(size=(50, 6))
    >>> ae.maximize(Logistic(X, X[:, 4] > 0), 1).selected
    array([4])
    """

    def __init__(
        self,
        X: Any,
        y: ArrayLike,
        *,
        ridge: float = 1e-3,
        sample_weight: ArrayLike | None = None,
        feature_groups: Any = None,
    ) -> None:
        super().__init__(X, y, ridge, sample_weight, feature_groups)
        labels = _class_numbers(y, self._shares)
        self._likelihood = Likelihood(labels, self._shares, self._penalty)
        self._roots = np.sqrt(self._shares)
        priors = np.bincount(labels, self._shares)
        self._empty = _Fit(
            np.ones((1, len(labels))),
            np.log(priors[1:] / priors[0])[:, None],
            float(np.sum(priors * np.log(priors))),
        )
        # A gain is a whole fit, so even few candidates are worth sharing.
        self._tile = min(self._tile, max(8, self.n // 16))

    def _capabilities(self) -> Capabilities:
        return Capabilities(gradient=Gradient(self._fit, self._gradients, costly_fits=True))

    def _identity(self) -> dict[str, Any]:
        return super()._identity() | {"classes": self._likelihood}

    def value(self, indices: Iterable[int]) -> float:
        design = self._design(tuple(np.sort(as_indices(indices, self.n)).tolist()))
        return self._value(_Fit(design, *self._solve(design, self._empty.coefficients)))

    def start(self) -> _State:
        """All the states that grow from this one share its caches."""
        slots: Any = functools.lru_cache(_KEPT_SOLUTIONS)(lambda picks: [])
        return _State((), functools.lru_cache(_KEPT_DESIGNS)(self._design), slots)

    def extend(self, state: _State, picks: Indices) -> _State:
        return state._replace(picks=state.picks + tuple(picks.tolist()))

    def gains(self, state: _State, candidates: Indices) -> Floats:
        fit = self._fit_of(state, state.picks)
        likelihoods = np.empty(len(candidates))
        most = STACK_ENTRIES // (fit.design.size * self._likelihood.outputs)
        for positions, columns in self._groups.stacks(candidates, most):
            problems = self._with_columns(fit, self._take_stack(columns))
            likelihoods[positions] = self._likelihood.maximise(*problems)[0]
        gains = likelihoods - fit.likelihood
        return np.where(gains > CONVERGED, gains * self._total_weight, 0.0)

    def gains_along(self, state: _State, sequence: Indices) -> Floats:
        whole = self.extend(state, sequence).picks
        ends = range(len(state.picks), len(whole) + 1)
        return np.diff([self._value(self._fit_of(state, whole[:end])) for end in ends])

    def _fit(self, state: _State, sequence: Indices) -> tuple[Floats, Floats]:
        values, residuals, whole = [], [], self.extend(state, sequence).picks
        for end in range(min(len(state.picks) + 1, len(whole)), len(whole) + 1):
            fit = self._fit_of(state, whole[:end])
            values.append(self._value(fit))
            residuals.append(self._likelihood.residuals(fit.design, fit.coefficients))
        fits = np.array(residuals)
        fits -= (fits @ self._shares)[..., None]  # what the intercept's last step left
        return np.array(values), fits * self._roots

    def _gradients(self, fits: Floats, columns: Indices) -> Floats:
        return super()._gradients(fits, columns) * self._total_weight

    def _chance_gains(self, widths: Indices, gains: Floats) -> Floats:
        mean_weight = self._total_weight / np.count_nonzero(self._shares)
        return (widths - 1) * self._likelihood.outputs / 2 * mean_weight

    def _value(self, fit: _Fit) -> float:
        return max(fit.likelihood - self._empty.likelihood, 0.0) * self._total_weight

    def _fit_of(self, state: _State, picks: Selection) -> _Fit:
        coefficients, likelihood = self._solution(state, picks)
        return _Fit(state.design_of(picks), coefficients, likelihood)

    def _solution(self, state: _State, picks: Selection) -> tuple[Floats, float]:
        if not picks:
            return self._empty.coefficients, self._empty.likelihood
        if not (slot := state.solved(picks)):
            start = self._solution(state, picks[: _anchor(len(picks))])[0]
            slot.append(self._solve(state.design_of(picks), start))
        return slot[0]

    def _design(self, picks: Selection) -> Floats:
        if not picks:
            return self._empty.design
        return self._with_columns(self._empty, self._take(np.array(picks, np.intp))[None])[0][0]

    def _solve(self, design: Floats, known: Floats) -> tuple[Floats, float]:
        """The best coefficients and likelihood, from those `known` of the first columns."""
        if len(design) == 1:
            return self._empty.coefficients, self._empty.likelihood
        start = np.pad(known, [(0, 0), (0, len(design) - known.shape[1])])
        likelihoods, coefficients = self._likelihood.maximise(design[None], start[None])
        return coefficients[0], float(likelihoods[0])

    def _with_columns(self, fit: _Fit, stack: Floats) -> tuple[Floats, Floats]:
        """For each matrix of new columns, the design and the fit's coefficients to start from."""
        (count, width, rows), (outputs, known) = stack.shape, fit.coefficients.shape
        unknowns = outputs * (known + width)  # the design, and its part in Newton's steps
        require_memory(
            8 * count * ((known + width) * rows + unknowns * (rows + 2 * unknowns)),
            f"a logistic fit of {outputs + 1:,} classes on {known + width:,} columns",
            "use fewer rows, columns or classes",
        )
        designs = np.empty((count, known + width, rows))
        designs[:, :known] = fit.design
        np.divide(stack, np.where(self._roots > 0, self._roots, np.inf), out=designs[:, known:])
        start = np.zeros((count, outputs, known + width))
        start[..., :known] = fit.coefficients
        return designs, start


def _anchor(size: int) -> int:
    """The length of the prefix whose fit is the start for a set of this size, on every worker.

    It is at most an eighth shorter, and so few prefixes serve that a worker seldom has to catch up.
    """
    spare = max((size - 1).bit_length() - 4, 0)
    return (size - 1) >> spare << spare


def _class_numbers(y: ArrayLike, shares: Floats) -> Indices:
    """From 0, among the rows that have any weight."""
    labels = np.asarray(y)
    if labels.ndim != 1:
        raise ValueError(f"y must be one-dimensional, but its shape is {labels.shape}")
    check_length(labels := with_plain_numbers(labels), "y", len(shares))
    try:
        classes, counted = np.unique(labels[shares > 0], return_inverse=True)
        complete = not np.any(classes != classes)
    except TypeError:
        complete = False
    if not complete:
        raise ValueError("y has missing labels, or mixes text and numbers; drop or fill those rows")
    if len(classes) < 2:
        raise ValueError(f"y has only one class, {classes.tolist()[0]!r}; check the target")
    fractional = len(classes) > 2 and classes.dtype.kind == "f" and np.any(classes % 1)
    if fractional or len(classes) > _MOST_CLASSES:
        raise ValueError(
            f"y has {len(classes):,} different values, but Logistic takes up to {_MOST_CLASSES} "
            "classes, named by text or whole numbers; for a quantity use LeastSquares"
        )
    numbers = np.zeros(len(labels), dtype=np.intp)
    numbers[shares > 0] = counted
    return numbers
