"""Subgradient ascent with momentum, on the multipliers of a Lagrangian relaxation."""

import numpy as np
from numpy.typing import ArrayLike

from adaptive_engine.oracles._support.types import Floats


class Ascent:
    """`scales` has the length of a unit step for each multiplier."""

    def __init__(
        self, scales: Floats, momentum: float, low: ArrayLike = 0.0, high: ArrayLike = np.inf
    ) -> None:
        self._scales, self._momentum, self._range = scales, momentum, (low, high)
        self._direction = np.zeros(1)

    def step(self, multipliers: Floats, subgradient: Floats, size: float) -> Floats:
        """The next multipliers."""
        self._direction = self._momentum * self._direction + (1 - self._momentum) * subgradient
        moved = multipliers + size * self._scales * self._direction
        return np.minimum(np.maximum(moved, self._range[0]), self._range[1])
