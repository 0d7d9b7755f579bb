"""Limits on a total: the number of picks, or their cost."""

import numpy as np
from numpy.typing import ArrayLike

from adaptive_engine.oracles._checks import as_count, as_number, as_vector
from adaptive_engine.oracles._constraint import Constraint
from adaptive_engine.oracles._types import Flags, Indices


class Cardinality(Constraint):
    """At most `k` elements."""

    kind = "size"
    p = 1

    def __init__(self, k: int) -> None:
        self.k = as_count(k, "k")

    def start(self) -> int:
        return 0

    def extend(self, state: int, picks: Indices) -> int:
        return state + len(picks)

    def can_add(self, state: int, candidates: Indices) -> Flags:
        return np.full(len(candidates), state < self.k)

    def feasible_along(self, state: int, sequence: Indices) -> Flags:
        return np.arange(state, state + len(sequence)) < self.k

    def rank_bound(self) -> int:
        return self.k

    def __repr__(self) -> str:
        return f"Cardinality({self.k})"


class Knapsack(Constraint):
    """The picks' `costs` add up to at most `budget`, give or take one part in 10¹² of rounding."""

    kind = "free"
    p = 1

    def __init__(self, costs: ArrayLike, budget: float) -> None:
        self.costs = as_vector(costs, "costs", negative="use 0 for what is free")
        self.budget = as_number(budget, "budget", "[0, inf)")
        self.n = len(self.costs)
        self._limit = self.budget * (1 + 1e-12)
        self._shares = (self.costs / (self.budget or 1.0),)

    def start(self) -> float:
        return 0.0

    def extend(self, state: float, picks: Indices) -> float:
        return float(self._running_cost(state, picks)[-1])

    def can_add(self, state: float, candidates: Indices) -> Flags:
        return state + self.costs[candidates] <= self._limit

    def feasible_along(self, state: float, sequence: Indices) -> Flags:
        return self._running_cost(state, sequence)[1:] <= self._limit

    def rank_bound(self) -> int:
        return int(np.searchsorted(np.cumsum(np.sort(self.costs)), self._limit, side="right"))

    def _running_cost(self, spent: float, picks: Indices) -> np.ndarray:
        # Strictly left to right, so that the total does not depend on the steps taken.
        return np.cumsum(np.concatenate([[spent], self.costs[picks]]))

    def __repr__(self) -> str:
        return f"Knapsack(n={self.n}, budget={self.budget:g})"
