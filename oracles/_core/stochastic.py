"""Objectives whose picks have random outcomes, and the queries of a policy that observes them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from adaptive_engine.oracles._core.objective import IncrementalObjective
from adaptive_engine.oracles._core.queries import Query, by_tile
from adaptive_engine.oracles._core.worker import Worker
from adaptive_engine.oracles._support.checks import as_vector
from adaptive_engine.oracles._support.errors import OracleError
from adaptive_engine.oracles._support.index_checks import IndexChecks
from adaptive_engine.oracles._support.types import Floats, Indices, Selection


class StochasticObjective(IncrementalObjective):
    """An objective in which each pick reveals an outcome: a vector of numbers.

    `value`, `start` and `extend` know no outcome, so any algorithm maximises the expected value.
    `gains` must also take the states of `state_given`, and then give gains expected from there.
    """

    adaptive_submodular: bool = False
    """That no pick or outcome raises an expected gain, and that f is submodular whatever the
    outcomes. A policy's guarantee relies on it, and on `monotone` holding for all outcomes."""

    @abstractmethod
    def state_given(self, picks: Indices, outcomes: Sequence[Floats]) -> Any:
        """The state of these picks, each of which had its outcome."""

    @abstractmethod
    def value_given(self, picks: Indices, outcomes: Sequence[Floats]) -> float:
        """The expected value of these picks, given their outcomes."""


@dataclass(slots=True, eq=False)
class GainsGiven(Query):
    """The expected gain of each of `candidates`, given an outcome for each pick of `base`."""

    base: Selection
    outcomes: Floats  # end to end, so that they travel and are journalled as one array
    ends: Indices
    candidates: Indices

    @classmethod
    def of(cls, base: Selection, outcomes: Sequence[Floats], candidates: Indices) -> GainsGiven:
        ends = np.cumsum([len(outcome) for outcome in outcomes])
        return cls(base, np.concatenate(outcomes), ends, candidates)

    def __len__(self) -> int:
        return len(self.candidates)

    def part(self, start: int, stop: int) -> Query:
        return GainsGiven(self.base, self.outcomes, self.ends, self.candidates[start:stop])

    def answer(self, worker: Worker) -> Floats:
        # The workers' cache knows a state by its picks alone, so this one stays out of it.
        objective, outcomes = worker.objective, np.split(self.outcomes, self.ends[:-1])
        state = objective.state_given(np.array(self.base, dtype=np.intp), outcomes)
        return by_tile(objective.gains, state, self.candidates, worker.traits.tiles[0])

    def checked(self, checks: IndexChecks) -> Query:
        return self  # only our own algorithms ask it


@dataclass(slots=True, eq=False)
class Observe(Query):
    """Add `pick` to `base` for good. The answer is the set's new value, followed by the outcome.

    They come in one round, so that no limit ends a run between a pick and its value.
    """

    base: Selection
    outcomes: tuple[Floats, ...]
    pick: int
    observe: Callable[[int], Any]
    on_driver = True

    def __len__(self) -> int:
        return 1

    def part(self, start: int, stop: int) -> Query:
        return self

    def answer(self, worker: Worker) -> Floats:
        picks = np.array([*self.base, self.pick], dtype=np.intp)
        try:
            if (seen := self.observe(self.pick)) is None:
                raise TypeError("it must return the pick's outcome, but it returned None")
            outcome = as_vector(seen if np.ndim(seen) else [seen], "the outcome")
            value = worker.objective.value_given(picks, (*self.outcomes, outcome))
        except Exception as error:
            message = f"observe({self.pick}) failed with {type(error).__name__}: {error}"
            raise OracleError(message, picks) from error
        return np.append(value, outcome)

    def checked(self, checks: IndexChecks) -> Query:
        return self  # only our own algorithms ask it
