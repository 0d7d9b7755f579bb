"""What an algorithm is given, may yield, and returns."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from adaptive_engine.oracles._core.constraint import Kind
from adaptive_engine.oracles._core.minimums import Minimums
from adaptive_engine.oracles._core.queries import Query
from adaptive_engine.oracles._support.types import Floats, Indices, Selection

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """All that an algorithm knows without asking. It never holds an oracle."""

    n: int
    initial: Selection = ()
    """A feasible set that the result must contain."""
    monotone: bool = False
    submodular: bool = False
    modular: bool = False
    has_gradient: bool = False
    stochastic: bool = False
    """Whether picks have outcomes that a policy can observe. If so, gains are expected ones."""
    adaptive_submodular: bool = False
    kind: Kind = "free"
    """The class of the constraint, apart from its knapsacks."""
    p: int | None = 1
    closed_under_subsets: bool = True
    """Whether every part of a feasible set is feasible. If not, test each set that you report."""
    matchoid: int | None = None
    """The most matroids that one element lies in, a size limit included. None unless the
    constraint, apart from its knapsacks, is made of matroids, as `Evictions` needs."""
    rank: int | None = None
    """No feasible set is larger."""
    knapsacks: tuple[Floats, ...] = ()
    """For each knapsack, each element's cost as a share of the budget."""
    usage: Floats | None = None
    """Where caps overlap, the shares of them that each element takes up, added together."""
    minimums: tuple[Minimums, ...] = ()
    """For each `Quotas`, its least numbers. The engine meets them after the algorithm."""
    allowed_objectors: tuple[int, ...] = ()
    """For each process-fairness limit, how many people may object; ask `NewObjectors` who would."""

    ceiling: float = 0.0
    """A constant within the objective's values, as facility location has beside its cost."""
    breaks_ties: bool = False
    """Whether the objective prefers some elements to others that gain the same."""
    farthest_first: bool = False
    """Whether the best pick is the one farthest from the set. `Pairs` then gives distances."""
    log_det_weight: float = 0.0
    """If not 0, a gain is a constant plus this times the log of a variance, as in `Pairs`."""
    room_suffices: bool = False
    """Whether all that there is `room` for fits, so that the constraint need not be asked.
    False for a named algorithm's printed steps, which ask what its paper does."""
    seconds_per_query: float = math.inf
    """A guess at the cost of one gain. It is never measured, since picks may depend on it."""
    costly_fits: bool = False
    """Whether a fit costs more than its gradient, so that workers should share out the fits."""
    quadratic_rows: int = 0
    """The rows of the objective's data if `Quadratic` may be asked, to price that query; else 0."""
    max_queries: float = math.inf
    """The run's budget. Only a search plans for it; no other algorithm may change what it asks for
    a budget that it does not reach."""
    values_only: bool = False
    """Whether each value is a call of a function, which may be costly."""
    wants_full: bool = False
    """Whether the set will be filled up, even with picks that lose value."""

    def room(self, chosen: Selection) -> int:
        """At most so many elements can still be added."""
        return (self.n if self.rank is None else self.rank) - len(chosen)

    def shortfall(self, chosen: Selection) -> int:
        """How many picks the least numbers still lack, added together."""
        return sum(int(each.missing(chosen).sum()) for each in self.minimums)

    def needs_met(self, chosen: Selection, candidates: Indices) -> Indices:
        """By how much each candidate alone would lower the `shortfall`."""
        needs = np.zeros(len(candidates), np.intp)
        for each in self.minimums:
            needs += (each.missing(chosen) > 0)[each.groups[candidates]]
        return needs


class Progress(NamedTuple):
    """A feasible set that the algorithm holds: what an early stop or an error may report.

    It is no round. Give the `gains` of the last few picks, or the set's `value`, where you know
    them; if the set's value does not follow, the scheduler asks for it along with the next round.
    `phase` names the rounds from here on. `committed` picks cannot be taken back, so a stop
    reports them even if an earlier set was worth more.
    """

    selected: Selection | None = None
    gains: Sequence[float] = ()
    value: float | None = None
    phase: str | None = None
    committed: bool = False


class Outcome(NamedTuple):
    """What an algorithm may return in place of a bare selection."""

    selected: Selection
    stop_reason: str = "finished"
    guarantee: float | None = None
    """The share of the optimum that is proven, for a non-negative objective and no initial set."""
    guarantee_note: str = ""


Request: TypeAlias = Query | list[Query] | Progress
Rounds: TypeAlias = Generator[Request, Any, T]
"""Each query, or list of them, that it yields is one round; it is sent the answer, or a list."""


def relayed(
    rounds: Rounds[T],
    exchange: Callable[[Request], Rounds[Any]],
    until: Callable[[], bool] = bool,
) -> Rounds[T | None]:
    """Run `rounds`, whose every request `exchange` answers. None if `until` ends them early."""
    answer = None
    while not until():
        try:
            request = rounds.send(answer)
        except StopIteration as end:
            return end.value
        answer = yield from exchange(request)
    rounds.close()
    return None


def together(
    rng: np.random.Generator, branches: Sequence[Callable[[np.random.Generator], Rounds[T]]]
) -> Rounds[list[T]]:
    """Run independent branches in shared rounds, and return their results in order.

    Each is called with random numbers of its own. Branches that ask the objective wait for those
    that ask only the constraint, so the objective's rounds are those of the longest branch.
    """
    running = [branch(own) for branch, own in zip(branches, rng.spawn(len(branches)), strict=True)]
    results: dict[int, T] = {}
    waiting: dict[int, Query | list[Query]] = {}
    answered: dict[int, Any] = dict.fromkeys(range(len(running)))
    while True:
        for index, answer in answered.items():
            try:
                request = running[index].send(answer)
                while isinstance(request, Progress):
                    yield request
                    request = running[index].send(None)
                waiting[index] = request
            except StopIteration as end:
                results[index] = end.value
        if not waiting:
            return [results[index] for index in range(len(running))]
        batches = {index: as_batch(waiting[index]) for index in sorted(waiting)}
        due = [index for index, batch in batches.items() if all(q.asks_constraint for q in batch)]
        due = due or list(batches)
        answers = iter((yield [query for index in due for query in batches[index]]))
        answered = {}
        for index in due:
            own = [next(answers) for _ in batches[index]]
            answered[index] = own[0] if isinstance(waiting.pop(index), Query) else own


def as_batch(request: Any) -> list[Query]:
    batch = list(request) if isinstance(request, list | tuple) else [request]
    for query in batch:
        if not isinstance(query, Query):
            raise TypeError(
                f"an algorithm must yield a query, a list of queries or Progress, not {query!r}; "
                "call a subroutine with `yield from`"
            )
    return batch
