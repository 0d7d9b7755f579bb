"""What every backend runs: answer a block of queries, from cached states, and time it."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from adaptive_engine.oracles._constraint import Constraint
from adaptive_engine.oracles._objective import IncrementalObjective, Objective
from adaptive_engine.oracles._queries import Query
from adaptive_engine.oracles._sum import Sum
from adaptive_engine.oracles._types import Selection

Clock = Callable[[], float]

_CACHE_BYTES, _PAST_BYTES = 1 << 26, 1 << 22
_FEWEST_STATES, _MOST_STATES = 4, 32


class Reply(NamedTuple):
    answers: list[Any]
    seconds: float


class States:
    """The state of any set, extended from the longest recent one that is an exact prefix of it.

    Only a cache: a worker that has the data can answer any query.
    """

    def __init__(self, oracle: IncrementalObjective | Constraint) -> None:
        self._oracle = oracle
        self._empty: tuple[Selection, Any] = ((), oracle.start())
        self._recent: list[tuple[Selection, Any]] = []
        self._last: tuple[Selection, Any] = self._empty
        self._lock = threading.Lock()

    def __getitem__(self, picks: Selection) -> Any:
        last = self._last
        if last[0] is picks:
            return last[1]
        with self._lock:
            start, state = self._take_longest_prefix(picks)
            if len(start) < len(picks):
                if start:
                    self._recent.insert(0, (start, state))
                state = self._oracle.extend(state, np.array(picks[len(start) :], dtype=np.intp))
            self._last = (picks, state)
            self._recent.insert(0, self._last)
            self._trim(picks, _size(state) + 1)
            return state

    def _trim(self, picks: Selection, size: int) -> None:
        """A set's own past goes first: its memory, used again, costs no page faults."""
        most_past = max(_FEWEST_STATES, _PAST_BYTES // size)
        if len(self._recent) > most_past:
            past = [at for at, (old, _) in enumerate(self._recent) if picks[: len(old)] == old]
            for at in reversed(past[most_past:]):
                del self._recent[at]
        del self._recent[max(_FEWEST_STATES, min(_CACHE_BYTES // size, _MOST_STATES)) :]

    def _take_longest_prefix(self, picks: Selection) -> tuple[Selection, Any]:
        found, longest = None, -1
        for position, (known, _) in enumerate(self._recent):
            if len(known) > longest and picks[: len(known)] == known:
                found, longest = position, len(known)
                if longest >= len(picks) - 1 and not position:
                    break
        return self._empty if found is None else self._recent.pop(found)


def _size(state: Any) -> int:
    return sum(map(_size, state)) if isinstance(state, tuple) else getattr(state, "nbytes", 0)


class Worker:
    """Threads may share one."""

    def __init__(
        self, objective: Objective, constraint: Constraint, clock: Clock = time.perf_counter
    ) -> None:
        self.objective: Any = objective  # each type of query knows which methods it can call
        self.constraint = constraint
        self.constraint_states = States(constraint)
        if isinstance(objective, IncrementalObjective | Sum):
            objective._compile()
        if isinstance(objective, IncrementalObjective):
            self.objective_states = States(objective)
        self._clock = clock

    def answer(self, block: Sequence[Query]) -> Reply:
        started = self._clock()
        answers = [query._answer(self) for query in block]
        return Reply(answers, self._clock() - started)
