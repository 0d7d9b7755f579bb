"""Pick by gain per cost until the target is reached (Wolsey, 1982)."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from adaptive_engine.algorithms._core.known_gains import KnownGains
from adaptive_engine.algorithms._core.leaders import grown
from adaptive_engine.algorithms._core.protocol import (
    Outcome,
    Progress,
    Request,
    Rounds,
    as_batch,
    relayed,
)
from adaptive_engine.algorithms._core.solution import Solution
from adaptive_engine.algorithms._core.steps import addable, outside
from adaptive_engine.algorithms._covering.goal import Goal, Held, beyond_initial
from adaptive_engine.algorithms._finishing.fill import filled
from adaptive_engine.algorithms._low_adaptivity.batch_greedy import batch_picks
from adaptive_engine.oracles._core.queries import Gains, GainsAlong
from adaptive_engine.oracles._support.types import Floats, Selection

BY_COST = ("auto", "batch-greedy", "greedy", "lazy-greedy")
_CROWD = 32


class Reach:
    """Follows the value of an algorithm's set, and ends the algorithm at the target."""

    def __init__(self, goal: Goal) -> None:
        self._goal, self._chosen = goal, goal.problem.initial
        self._value = self._before_last = goal.start
        self._priced = bool((goal.costs != goal.costs[:1]).any())

    @property
    def done(self) -> bool:
        return self._value >= self._goal.target

    def by_cost(self, name: str, epsilon: float, rng: np.random.Generator) -> Rounds[None]:
        problem = dataclasses.replace(self._goal.problem, initial=self._chosen)
        costs = self._goal.costs
        if problem.submodular and name in ("auto", "batch-greedy"):
            known = yield from KnownGains.ask(problem, problem.initial)
            self._cap(known.gains)
            if name == "auto":
                # In index order, a batch of ties is often neighbours, of which one is enough.
                costs = costs * (1 + 1e-9 * rng.random(problem.n))
            crowd = _CROWD if name == "auto" else None
            yield from self.follow(batch_picks(known, epsilon, costs=costs, crowd=crowd))
            return
        solution = yield from Solution.start(problem)
        self._cap(solution.gains)
        yield from self.follow(grown(solution, name == "lazy-greedy", costs=costs))
        if not (self.done or problem.submodular):  # elements that gain nothing alone may together
            yield from self.follow(filled(problem, self._chosen))

    def follow(self, rounds: Rounds[Any]) -> Rounds[None]:
        """Gains that the algorithm does not report are asked along with its next round."""
        latest = self._chosen

        def exchange(request: Request) -> Rounds[Any]:
            nonlocal latest
            if isinstance(request, Progress):
                latest = request.selected or latest
                if 0 < (count := len(self._unknown(latest))) <= len(request.gains):
                    yield from self._learn(latest, request.gains[-count:])
                return None
            batch = as_batch(request)
            if len(unknown := self._unknown(latest)) and not all(q.asks_constraint for q in batch):
                *answers, gains = yield [*batch, unknown]
                yield from self._learn(latest, gains)
            else:
                answers = yield batch
            for query, own in zip(batch, answers, strict=True):
                if isinstance(query, Gains) and query.base == self._chosen:
                    self._cap(own)
            return answers if isinstance(request, list) else answers[0]

        outcome = yield from relayed(rounds, exchange, lambda: self.done)
        latest = outcome.selected if isinstance(outcome, Outcome) else latest
        if not self.done and (unknown := self._unknown(latest)).sequence.size:
            yield from self._learn(latest, (yield unknown))

    def result(self) -> Rounds[Held]:
        """With the cheapest last pick that is enough. One round."""
        problem, costs = self._goal.problem, self._goal.costs
        picks = beyond_initial(problem, self._chosen)
        if not (self.done and picks.size):
            return Held(picks, self._value)
        rest = outside(problem, self._chosen)
        rivals = np.append(picks[-1], rest[costs[rest] < costs[picks[-1]]])
        rivals = yield from addable(problem, self._chosen[:-1], rivals)
        values = self._before_last + (yield Gains(self._chosen[:-1], rivals))
        best = np.lexsort((-values, costs[rivals], values < min(self._goal.target, values[0])))[0]
        picks[-1] = rivals[best]
        return Held(picks, max(float(values[best]), self._goal.target))

    def _cap(self, gains: Floats) -> None:
        """What goes beyond the target is worth no money."""
        if self._priced and (left := self._goal.target - self._value) > 0:
            np.minimum(gains, left * (1 + 1e-9), out=gains)

    def _unknown(self, latest: Selection) -> GainsAlong:
        if latest is not self._chosen and latest[: len(self._chosen)] != self._chosen:
            self._chosen, self._value = self._goal.problem.initial, self._goal.start
        return GainsAlong(self._chosen, np.array(latest[len(self._chosen) :], dtype=np.intp))

    def _learn(self, latest: Selection, gains: Sequence[float] | Floats) -> Rounds[None]:
        values = np.append(self._value, self._value + np.cumsum(gains))
        count = int(np.append(values[:-1] >= self._goal.target, True).argmax())
        self._chosen = latest[: len(self._chosen) + count]
        self._before_last, self._value = values[count - 1 : count + 1].tolist()
        # The gain that reaches the target may have been capped.
        exact = count - self.done
        yield Progress(self._chosen[: len(self._chosen) - self.done], list(gains[:exact]))
