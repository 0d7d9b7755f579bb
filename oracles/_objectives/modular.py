"""A fixed worth for each element."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from adaptive_engine.oracles._core.capabilities import Capabilities
from adaptive_engine.oracles._core.objective import CompiledObjective
from adaptive_engine.oracles._support.checks import as_indices, as_vector
from adaptive_engine.oracles._support.types import Floats, Indices


class Modular(CompiledObjective):
    """f(S) = the sum of `weights` over S. Weights may be negative."""

    submodular = True
    _modular = True

    def __init__(self, weights: ArrayLike) -> None:
        self._weights = as_vector(weights, "weights")
        self.n = len(self._weights)
        self.monotone = self.nonnegative = bool((self._weights >= 0).all())
        self._size_as_look_ups()

    def _identity(self) -> dict[str, Any]:
        return {"weights": self._weights}

    def value(self, indices: Iterable[int]) -> float:
        return float(self._weights[as_indices(indices, self.n)].sum())

    def _capabilities(self) -> Capabilities:
        return Capabilities(own_worths=self._weights)

    def start(self) -> None:
        return None

    def extend(self, state: None, picks: Indices) -> None:
        return None

    def gains(self, state: None, candidates: Indices) -> Floats:
        return self._weights[candidates]

    gains_along = gains  # type: ignore[assignment]
