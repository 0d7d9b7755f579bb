"""When a worker counts as hung, and when a query is to blame for the workers that were lost."""

import math
from collections.abc import Callable

import numpy as np

from adaptive_engine._backends.flights import Flights
from adaptive_engine.oracles._core.pool import Lost, Pool
from adaptive_engine.oracles._core.queries import Query
from adaptive_engine.oracles._support.errors import OracleError, describe_set

TRIES = 3  # of a query sent alone
_SLACK = 2.5  # in longest blocks, for a block's trip and its other queries
_MOST_NOTES = 10


class Faults:
    def __init__(self, query_timeout: float, notes: list[str]) -> None:
        self._timeout, self._notes = query_timeout, notes

    def hung(
        self, flights: Flights, pool: Pool, now: Callable[[], float]
    ) -> list[tuple[int, Lost]]:
        """A block of slow but sound queries may be among them; its pieces then pass."""
        if self._timeout == math.inf:
            return []
        lost = Lost(f"no answer within query_timeout={self._timeout:g} s")
        latest = now() - self._timeout - _SLACK * pool.longest_block()
        return [(worker, lost) for worker, flight in flights.items() if flight.sent < latest]

    def report(self, query: Query, lost: Lost, tries: int) -> None:
        """Note the loss, or end the run if `query` has had its tries."""
        if tries >= TRIES:
            name, indices = _describe(query)
            raise OracleError(
                f"{name} was tried on {tries} workers, and each was lost ({lost.reason}); make "
                "your function handle that set, or give it more memory or time",
                indices,
            )
        self._note(f"a worker was lost, and its queries were asked again: {lost.reason}")

    def report_silence(self) -> None:
        self._note("a worker fell silent, and its queries were offered to others")

    def _note(self, note: str) -> None:
        if note not in self._notes and len(self._notes) < _MOST_NOTES:
            self._notes.append(note)


def _describe(query: Query) -> tuple[str, list[int]]:
    """The query in words, and the set that it asks about, or else its base."""
    oracle = "independence predicate" if query.asks_constraint else "objective"
    if query.is_pass:
        return f"a part of the pass {type(query).__name__}", []
    fields = query.fields()
    base = list(fields.pop("base"))
    fields.pop("outcomes", None)
    parts = {name: np.ravel(part).tolist() for name, part in fields.items() if part is not None}
    if len(query) == len(parts) == 1:
        indices = sorted(base + parts.popitem()[1])
        return f"the query to the {oracle} about the set {describe_set(indices)}", indices
    listed = ", ".join(f"{name}={describe_set(part)}" for name, part in parts.items())
    return f"the query {type(query).__name__}(base={describe_set(base)}, {listed})", base
