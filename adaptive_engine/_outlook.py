"""A guess at how much longer a run would take in this process."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from adaptive_engine.algorithms._facts import SUBMODULAR
from adaptive_engine.algorithms._table import ALGORITHMS

if TYPE_CHECKING:
    from adaptive_engine._job import Job


class Outlook:
    """A run asks what its algorithm usually does, or else as much again as it has so far."""

    def __init__(self, job: Job) -> None:
        self._limits = job.limits
        self._usual = job.problem.n * _usual_passes(job)
        self._asked = 0
        self._rates = (0.0, 0.0)

    def learn(self, queries: int, seconds: float) -> None:
        if queries:
            self._asked += queries
            self._rates = self._rates[1], seconds / queries

    def seconds_left(self, queries_in_sight: int, now: float) -> float:
        queries = max(queries_in_sight, self._usual - self._asked, self._asked)
        queries = min(queries, self._limits.max_queries - self._asked)
        # The lesser of two rates, since a function's first calls often pay for imports.
        return min(queries * min(self._rates), self._limits.max_seconds - now)


def _usual_passes(job: Job) -> float:
    """Queries for each element, in rounds that workers can share; 0 if there is no telling."""
    picks, row = max(job.problem.room(job.problem.initial), 1), ALGORITHMS.get(job.name)
    if row is None or job.problem.rank is None or job.limits.max_rounds < math.inf:
        return 0
    if job.name == "greedy" or (job.name == "auto" and not job.problem.submodular):
        return picks * (1 - picks / max(2 * job.problem.n, 1))
    remembers_gains = job.name == "auto" or (SUBMODULAR in row.needs and not row.sequential)
    return 1 + math.log(picks) if remembers_gains else 0
