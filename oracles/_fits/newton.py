"""Newton's method for a stack of logistic regressions on the same labels."""

from typing import Any

import numpy as np

from adaptive_engine.oracles._support.types import Floats, Indices

CONVERGED = 1e-11  # in mean log-likelihood
_LEAST_PENALTY = 1e-10  # so that separable or collinear columns have a best fit too
_MOST_STEPS, _MOST_HALVINGS = 200, 50
# NumPy's stacked routines let other threads run only if they return more than so many numbers.
_FREES_THREADS = 500


class Likelihood:
    """The weighted mean log-likelihood, less a ridge penalty.

    Designs are fits × columns × rows, with the intercept's column first. Coefficients are
    fits × outputs × columns: the log-odds of each class but the first against the first.
    """

    def __init__(self, labels: Indices, shares: Floats, penalty: float) -> None:
        self._shares = shares
        self.outputs = outputs = int(labels.max())
        self._is_class = (labels == np.arange(1, outputs + 1)[:, None]).astype(np.float64)
        # With more than two classes each has coefficients of its own, which add up to 0.
        coupling = np.eye(outputs) - (1 / (outputs + 1) if outputs > 1 else 0)
        self._penalty = max(penalty, _LEAST_PENALTY) * coupling

    def _identity(self) -> dict[str, Any]:
        return {"y": self._is_class}

    def maximise(self, designs: Floats, start: Floats) -> tuple[Floats, Floats]:
        """Each fit's best value and coefficients."""
        best_values, best = np.empty(len(start)), np.empty(start.shape)
        active, coefficients = np.arange(len(start)), start
        values, chances = self._evaluate(designs, coefficients)
        for _ in range(_MOST_STEPS):
            slopes = _product((self._is_class - chances) * self._shares, designs.mT)
            slopes[..., 1:] -= self._penalty @ coefficients[..., 1:]
            steps = _solution(self._curvature(designs, chances), slopes)
            promised = np.sum(slopes * steps, axis=(1, 2))
            coefficients, values, chances = self._climb(designs, coefficients, values, steps)
            best_values[active], best[active] = values, coefficients
            going = promised > CONVERGED
            if not going.any():
                break
            if not going.all():
                active, designs, coefficients = active[going], designs[going], coefficients[going]
                values, chances = values[going], chances[going]
        return best_values, best

    def residuals(self, design: Floats, coefficients: Floats) -> Floats:
        """Of one fit: a row for each class, or one row for two classes."""
        residuals = self._is_class - self._evaluate(design[None], coefficients[None])[1][0]
        return residuals if self.outputs == 1 else np.vstack([-residuals.sum(axis=0), residuals])

    def _evaluate(self, designs: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
        """The values, and each row's chance of each class but the first."""
        odds = _product(coefficients, designs)
        top = np.maximum(odds.max(axis=1, keepdims=True), 0.0)
        powers = np.exp(odds - top)
        total = powers.sum(axis=1, keepdims=True) + np.exp(-top)
        rows = np.sum(self._is_class * odds, axis=1) - (top + np.log(total))[:, 0]
        penalised = coefficients[..., 1:]
        penalties = np.sum(penalised * (self._penalty @ penalised), axis=(1, 2)) / 2
        return rows @ self._shares - penalties, powers / total

    def _curvature(self, designs: Floats, chances: Floats) -> Floats:
        (fits, width, rows), outputs = designs.shape, self.outputs
        size = outputs * width
        curvature = np.zeros((fits, size, size))
        if outputs > 1:
            spread = (chances * np.sqrt(self._shares))[:, :, None] * designs[:, None]
            spread = spread.reshape(fits, size, rows)
            curvature -= spread @ spread.mT
        deviations = np.sqrt(chances * (1 - chances) * self._shares)
        for output in range(outputs):
            own = slice(output * width, (output + 1) * width)
            scaled = designs * deviations[:, output, None]
            curvature[:, own, own] = scaled @ scaled.mT  # symmetric, which halves BLAS's work
        slopes = np.arange(1, width)  # the intercept is not penalised
        by_output = curvature.reshape(fits, outputs, width, outputs, width)
        by_output[:, :, slopes, :, slopes] += self._penalty
        np.einsum("fii->fi", curvature)[:] += 1e-14
        return curvature

    def _climb(
        self, designs: Floats, start: Floats, before: Floats, steps: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Take each step, halved until it loses nothing."""
        values, chances = self._evaluate(designs, start + steps)
        for _ in range(_MOST_HALVINGS):
            worse = np.flatnonzero(values < before - CONVERGED / 100)
            if not worse.size:
                break
            steps[worse] /= 2
            shorter = start[worse] + steps[worse]
            values[worse], chances[worse] = self._evaluate(designs[worse], shorter)
        return start + steps, values, chances


def _product(left: Floats, right: Floats) -> Floats:
    """`np.dot` always lets other threads run, but takes no stacks."""
    return np.dot(left[0], right[0])[None] if len(left) == 1 else left @ right


def _solution(curvature: Floats, slopes: Floats) -> Floats:
    """Newton's steps. A few copies of the right side cost little, and let other threads run."""
    copies = min(_FREES_THREADS // slopes.size + 1, 8)
    sides = slopes.reshape(len(slopes), -1, 1).repeat(copies, axis=2)
    steps = np.asarray(np.linalg.solve(curvature, sides)[..., 0], dtype=np.float64)
    return steps.reshape(slopes.shape)
