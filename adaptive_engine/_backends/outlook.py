"""A guess at how much longer a run would take in this process."""

import math

from adaptive_engine._backends.limits import Limits
from adaptive_engine.algorithms._core.facts import SUBMODULAR
from adaptive_engine.algorithms._core.protocol import Problem
from adaptive_engine.algorithms._searching.planning import repays_searching
from adaptive_engine.algorithms._searching.surrogate_search import planned_calls
from adaptive_engine.algorithms._table import ALGORITHMS
from adaptive_engine.oracles._core.queries import Query

_PASSES_UNSEEN = 2  # batch greedy makes from 1 to 20, and its first pick shows which
_ROUNDS_PER_PICK = 4  # with fewer allowed, there is no telling where a run ends
_LATER_DOUBLING = 1.3  # its queries, over those of an earlier one


class Outlook:
    """A run asks what its algorithm usually does, or else as much again as it has so far."""

    def __init__(self, name: str, problem: Problem, limits: Limits, has_sequel: bool) -> None:
        self._limits, self._problem = limits, problem
        self._picks = max(problem.room(problem.initial), 1)
        self._foreseeable = (
            problem.rank is not None and limits.max_rounds > _ROUNDS_PER_PICK * self._picks
        )
        self._in_batches = name in ("auto", "batch-greedy") and problem.submodular
        self._has_sequel = has_sequel  # polish or bound
        self._usual = problem.n * self._usual_passes(name) if self._foreseeable else 0
        self._asked = self._picked = 0
        self._rates = (0.0, 0.0)

    def learn(self, block: list[Query], seconds: float) -> None:
        if queries := sum(map(len, block)):
            self._asked += queries
            self._rates = self._rates[1], seconds / queries
            held = max(len(query.base) for query in block) - len(self._problem.initial)
            self._picked = max(self._picked, held)

    def seconds_left(self, queries_in_sight: int, now: float) -> float:
        queries = max(queries_in_sight, self._queries_left(queries_in_sight))
        queries = min(queries, self._limits.max_queries - self._asked)
        # The lesser of two rates, since a function's first calls often pay for imports.
        return min(queries * min(self._rates), self._limits.max_seconds - now)

    def whole_run(self, now: float, picks: int, asked: int, in_sight: int) -> float:
        """As `seconds_left`, but at the run's mean pace, on whatever workers it has."""
        self._asked, self._picked = asked, max(picks - len(self._problem.initial) - 1, 0)
        self._rates = (now / max(asked, 1),) * 2
        return self.seconds_left(in_sight, now)

    def _queries_left(self, in_sight: int) -> float:
        if not (self._foreseeable and self._in_batches):
            return max(self._usual - self._asked, self._asked)
        n = self._problem.n
        left: float = _PASSES_UNSEEN * n - self._asked
        if self._picked:  # after the first pass, the queries grow with the doublings of the set
            to_come = _LATER_DOUBLING * (math.log(self._picks) / math.log(self._picked + 1) - 1)
            left = in_sight + max(self._asked + in_sight - n, 0) * max(to_come, 0)
        return max(left, self._asked) if self._has_sequel else left

    def _usual_passes(self, name: str) -> float:
        """Queries for each element, in rounds that workers can share; 0 if there is no telling."""
        picks, row = self._picks, ALGORITHMS.get(name)
        problem = self._problem
        if name == "auto" and problem.farthest_first:
            return 0  # its first pass gains nothing, and a fill asks about few elements
        if name == "surrogate-search" or (name == "auto" and repays_searching(problem)):
            return planned_calls(problem, picks) / max(problem.n, 1)
        by_gain = not (problem.submodular or problem.has_gradient)
        if name == "greedy" or (name == "auto" and by_gain):
            return picks * (1 - picks / max(2 * self._problem.n, 1))
        remembers_gains = row is not None and SUBMODULAR in row.needs and not row.sequential
        return 1 + math.log(picks) if remembers_gains else 0
