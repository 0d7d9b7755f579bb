"""Learn from the calls so far which sets to try next."""

import functools
import math

import numpy as np

from adaptive_engine.algorithms._core.protocol import Outcome, Problem, Progress, Rounds, together
from adaptive_engine.algorithms._core.steps import addable, ending, fitting, is_size_alone
from adaptive_engine.algorithms._searching.worths import Model, Worths
from adaptive_engine.oracles._core.minimums import earlier_in_group
from adaptive_engine.oracles._core.queries import Gains, GainsAlong, Values
from adaptive_engine.oracles._support.checks import as_count
from adaptive_engine.oracles._support.types import Floats, Indices, Selection

_ROUNDS, _NARROWEST_ROUND = 30, 4
# These trade trying new elements for improving the best set. They were chosen on a random
# quadratic, generated columns for a linear classifier, and prototypes among scikit-learn's digits.
_FIRST_SHARE = 0.25  # of the calls, for random sets
_FEWEST_LEADERS, _LEADERS_PER_SET = 3, 0.6  # of the first round; they dwindle towards the end
_NOISE, _NOISE_RANGE = 0.45, (0.5, 1.2)  # times the root of the calls for each element
_MOST_SWAPPED = 0.6  # of a set, in the first round
_TRIES = 5  # for each set that is new
_SPARE = 32  # elements that are offered to a constraint, beyond four for each pick


def surrogate_search(
    problem: Problem, rng: np.random.Generator, *, calls: int | None = None
) -> Rounds[Outcome]:
    """Score full sets, fit a linear model to their scores, and swap by it. For any objective.

    The first round scores random sets. Each later one changes the best sets so far: their weakest
    members make way for the strongest outsiders, by worths drawn from the model. Many are swapped
    at first, and one at the end. The last rounds put the picks in order, the best first.

    `calls` is how many sets it may score. By default that is `max_queries`, up to what greedy would
    take, or else a third of greedy's. No guarantee. Cost: under 40 objective rounds.

    >>> ae.maximize(objective, 3, algorithm="surrogate-search", calls=200).selected
    array([8, 9, 6])
    """
    calls = None if calls is None else as_count(calls, "calls", least=1)
    usable = yield from addable(problem, problem.initial)
    if not usable.size:
        return Outcome(problem.initial, "full")
    (first,) = yield from _completed(problem, [rng.permutation(usable)], rng)
    budget = min(calls or planned_calls(problem, len(first)), problem.max_queries)
    size = min(problem.room(problem.initial), 2 * len(first))  # the best set may be the larger
    # The values of the result's prefixes are calls too, and so are those that find its order.
    budget -= len(problem.initial) + size + 1
    ordering = size * math.ceil(math.log2(size))
    can_order = 10 * ordering <= budget or size <= _NARROWEST_ROUND < ordering + size < budget
    search = _Search(problem, usable, rng)
    yield from search.run(first, int(budget - ordering * can_order))
    best = search.ranked_best()
    picks = (yield from _in_order(problem, best)) if can_order else problem.initial + best
    if problem.wants_full or problem.max_queries < math.inf or problem.minimums:
        return Outcome(picks, (yield from ending(problem, picks, "finished")))
    gains = yield GainsAlong(problem.initial, np.array(picks[len(problem.initial) :]))
    values = np.r_[0, gains.cumsum()]
    kept = picks[: len(picks) - int(values[::-1].argmax())]
    return Outcome(kept, (yield from ending(problem, kept, "no_gain")))


def greedy_calls(problem: Problem, picks: int) -> int:
    return picks * (problem.n - len(problem.initial)) - picks * (picks - 1) // 2


def planned_calls(problem: Problem, picks: int) -> int:
    most = greedy_calls(problem, picks)
    return most // 3 if problem.max_queries == math.inf else int(min(problem.max_queries, most))


class _Search:
    def __init__(self, problem: Problem, usable: Indices, rng: np.random.Generator) -> None:
        self._problem, self._usable, self._rng = problem, usable, rng
        self._model, self._seen = Model(problem.n), set[bytes]()
        self._leaders: list[tuple[float, Indices]] = []

    def run(self, first: Indices, budget: int) -> Rounds[None]:
        problem, rng, size = self._problem, self._rng, len(first)
        left = budget - (yield from self._score([first, *(yield from self._random(size, budget))]))
        rounds = min(_ROUNDS, left // _NARROWEST_ROUND + 1)
        noise = float(np.clip(_NOISE * (max(budget, 0) / len(self._usable)) ** 0.5, *_NOISE_RANGE))
        for to_come in range(rounds, 0, -1):
            worths, wanted = self._model.fit(noise), left // to_come
            del self._leaders[
                max(_FEWEST_LEADERS, int(_LEADERS_PER_SET * wanted * to_come / rounds)) :
            ]
            swaps = max(1, round(_MOST_SWAPPED * size * (to_come / rounds) ** 2))
            sets: list[Indices] = []
            for attempt in range(_TRIES):  # where single swaps are used up, larger ones follow
                orders = [self._varied(worths, swaps + attempt) for _ in range(wanted - len(sets))]
                sets += self._unseen((yield from _completed(problem, orders, rng)))
            left -= yield from self._score(sets)

    def ranked_best(self) -> Selection:
        best = self._leaders[0][1]
        return tuple(best[np.argsort(-self._model.fit(0.0).means[best], kind="stable")].tolist())

    def _random(self, size: int, budget: int) -> Rounds[list[Indices]]:
        """Sets that hold every element about equally often."""
        problem, rng, usable = self._problem, self._rng, self._usable
        dealt, orders = np.empty(0, np.intp), []
        for _ in range(int(_FIRST_SHARE * budget)):
            dealt = dealt if len(dealt) else rng.permutation(usable)
            priorities = np.full(problem.n, -np.inf)
            priorities[usable] = rng.random(len(usable))
            priorities[dealt[:size]] += 1
            dealt = dealt[size:]
            orders.append(self._offered(priorities, size))
        return self._unseen((yield from _completed(problem, orders, rng)))

    def _varied(self, worths: Worths, most_swaps: int) -> Indices:
        """The members that a leader keeps, and then the outsiders that may replace the others."""
        rng = self._rng
        _, members = self._leaders[int(len(self._leaders) * rng.random() ** 2)]
        drawn, priorities = worths.drawn(rng), np.full(self._problem.n, -np.inf)
        priorities[self._usable] = drawn[self._usable]
        strength = drawn[members] + drawn[members].std() * rng.standard_normal(len(members))
        leaving, kept = np.split(members[np.argsort(strength)], [rng.integers(most_swaps) + 1])
        priorities[kept], priorities[leaving] = np.inf, drawn.min() - 1
        return self._offered(priorities, len(members))

    def _offered(self, priorities: Floats, size: int) -> Indices:
        """The few elements of highest priority, and enough of each group with a least number."""
        problem = self._problem
        count = min(size if is_size_alone(problem) else 4 * size + _SPARE, len(self._usable))
        if not problem.minimums:
            best = np.argpartition(-priorities, count - 1)[:count]
            return best[np.lexsort((best, -priorities[best]))]
        order = np.argsort(-priorities, kind="stable")[: len(self._usable)]
        is_offered = np.arange(len(order)) < count
        for groups, least, _ in problem.minimums:
            is_offered |= earlier_in_group(groups[order]) < least[groups[order]]
        return order[is_offered]

    def _unseen(self, sets: list[Indices]) -> list[Indices]:
        fresh = {key: each for each in sets if (key := each.tobytes()) not in self._seen}
        self._seen.update(fresh)
        return list(fresh.values())

    def _score(self, sets: list[Indices]) -> Rounds[int]:
        """One round. It returns the number of calls."""
        if not sets:
            return 0
        initial = self._problem.initial
        values = yield Values([tuple(each.tolist()) for each in sets], initial)
        self._model.add(sets, values)

        def standing(leader: tuple[float, Indices]) -> tuple[int, float]:
            return self._problem.shortfall(initial + tuple(leader[1].tolist())), -leader[0]

        # A new set goes before an old one of equal value, so that the search crosses plateaus.
        self._leaders = sorted(
            [*zip(values.tolist(), sets, strict=True), *self._leaders], key=standing
        )
        value, best = self._leaders[0]
        yield Progress(initial + tuple(best.tolist()), value=value)
        return len(sets)


def _completed(
    problem: Problem, orders: list[Indices], rng: np.random.Generator
) -> Rounds[list[Indices]]:
    """From each order, the elements that fit when they are taken in turn, sorted."""
    if is_size_alone(problem):
        return [np.sort(order[: problem.room(problem.initial)]) for order in orders]

    def taken(order: Indices, _: np.random.Generator) -> Rounds[Indices]:
        return fitting(problem, problem.initial, order)

    return list(
        map(
            np.sort, (yield from together(rng, [functools.partial(taken, each) for each in orders]))
        )
    )


def _in_order(problem: Problem, members: Selection) -> Rounds[Selection]:
    """Greedy within these members, in blocks that double."""
    picks, rest, block = problem.initial, np.array(members, np.intp), 1
    while len(rest) > 1:
        rest = rest[np.argsort(-(yield Gains(picks, rest)), kind="stable")]
        picks, rest, block = picks + tuple(rest[:block].tolist()), rest[block:], 2 * block
    return picks + tuple(rest.tolist())
