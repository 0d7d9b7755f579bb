"""What every backend runs: answer a block of queries, from cached states, and time it."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from adaptive_engine.oracles._core.constraint import Constraint
from adaptive_engine.oracles._core.objective import IncrementalObjective, Objective
from adaptive_engine.oracles._core.queries import Query
from adaptive_engine.oracles._core.traits import Traits
from adaptive_engine.oracles._support.types import Selection

Clock = Callable[[], float]

_CACHE_BYTES, _PAST_BYTES = 1 << 26, 1 << 22
_FEWEST_STATES, _LONGEST_LINE, _MOST_STATES = 4, 24, 160


class Reply(NamedTuple):
    answers: list[Any]
    seconds: float


@dataclass(slots=True)
class _Known:
    picks: Selection
    state: Any
    line: tuple[int, ...]  # the keys of the states it grew from, and its own


class States:
    """The state of any set, extended from the longest recent one that is an exact prefix of it.

    Only a cache: a worker that has the data can answer any query.
    """

    def __init__(self, oracle: IncrementalObjective | Constraint) -> None:
        self._oracle = oracle
        self._empty = _Known((), oracle.start(), ())
        self._last: tuple[Selection, Any] = (), self._empty.state
        self._recent: dict[int, _Known] = {}  # by the picks' hash, the most recent last
        self._lock = threading.Lock()

    def __getitem__(self, picks: Selection) -> Any:
        last_picks, state = self._last
        if last_picks is picks:
            return state
        with self._lock:
            known = self._recent.get(key := hash(picks))
            if known is None or known.picks != picks:
                known = self._longest_prefix(picks)
            if known.line:
                self._recent[known.line[-1]] = self._recent.pop(known.line[-1])
            state, rest = known.state, picks[len(known.picks) :]
            if rest:
                state = self._oracle.extend(state, np.array(rest, np.intp))
                self._keep(picks, state, (*known.line, key))
            self._last = picks, state
            return state

    def _keep(self, picks: Selection, state: Any, line: tuple[int, ...]) -> None:
        """A set's own past goes first: its memory, used again, costs no page faults."""
        size, recent = _size(state) + 1, self._recent
        if _too_many(len(line), size, _LONGEST_LINE, _PAST_BYTES):
            recent.pop(line[0], None)
            line = line[1:]
        recent[line[-1]] = _Known(picks, state, line)
        while _too_many(len(recent), size, _MOST_STATES, _CACHE_BYTES):
            del recent[next(iter(recent))]

    def _longest_prefix(self, picks: Selection) -> _Known:
        """Of those shorter than `picks`."""
        found, longest, whole = self._empty, 0, len(picks)
        for known in reversed(self._recent.values()):
            size = len(known.picks)
            if (
                longest < size < whole
                and picks[size - 1] == known.picks[-1]
                and picks[:size] == known.picks
            ):
                found, longest = known, size
                if size == whole - 1:
                    break
        return found


def _too_many(states: int, size: int, most: int, most_bytes: int) -> bool:
    return states > _FEWEST_STATES and (states > most or states * size > most_bytes)


def _size(state: Any) -> int:
    return sum(map(_size, state)) if isinstance(state, tuple) else getattr(state, "nbytes", 0)


class Worker:
    """Threads may share one."""

    def __init__(
        self, objective: Objective, constraint: Constraint, clock: Clock = time.perf_counter
    ) -> None:
        self.objective: Any = objective  # each type of query knows which methods it can call
        self.constraint, self.traits = constraint, Traits(objective, constraint)
        self.gradient: Any = self.traits.offers.gradient
        self.constraint_states = States(constraint)
        self.traits.compile()
        if isinstance(objective, IncrementalObjective):
            self.objective_states = States(objective)
        self._clock = clock

    def answer(self, block: Sequence[Query]) -> Reply:
        started = self._clock()
        answers = [query.answer(self) for query in block]
        return Reply(answers, self._clock() - started)
