"""Batch greedy, with safeguards for non-monotone objectives and knapsacks."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from adaptive_engine.algorithms._core.known_gains import KnownGains
from adaptive_engine.algorithms._core.protocol import Outcome, Problem, Rounds, together
from adaptive_engine.algorithms._core.solution import TINY
from adaptive_engine.algorithms._core.steps import best_of, ending, outside
from adaptive_engine.algorithms._low_adaptivity.batch_greedy import batch_picks
from adaptive_engine.algorithms._low_adaptivity.pairwise import pairwise_picks
from adaptive_engine.algorithms._low_adaptivity.shortlist import shortlist_pursuit
from adaptive_engine.algorithms._searching.planning import repays_searching, searched
from adaptive_engine.algorithms._sequential.greedy import greedy, greedy_picks
from adaptive_engine.algorithms._sequential.guarantees import greedy_guarantee
from adaptive_engine.oracles._support.checks import as_number
from adaptive_engine.oracles._support.types import Floats, Indices

_PLACE_PRICES = 2 ** np.arange(-1, 4.5, 0.5)  # of all the places together, in budgets
_FEW_PICKS = 32  # batches save no rounds up to about here
_CHEAP_PASS = 1e-4  # seconds, which is about what choosing a batch takes

_Branch = Callable[[np.random.Generator], Rounds[Outcome]]
_Greedy = Callable[[Problem, Indices | None], Rounds[Outcome]]


def auto(
    problem: Problem, rng: np.random.Generator, *, epsilon: float | None = None
) -> Rounds[Outcome]:
    """Batch greedy (ε = 0.1 by default) and, in the same rounds, what makes up for its blind spots.

    For a non-monotone objective that is a run that discards picks at random, as SampleGreedy
    (Feldman, Harshaw and Karbasi, 2017) and RandomMultiGreedy (Han et al., 2021) do; under
    knapsacks, runs by gain per cost; under overlapping caps, one by gain per share of them.
    The best set wins. An objective that is not submodular gets shortlist pursuit if it has a
    gradient, and plain greedy if not. Unless ε is given, a small problem goes pick by pick.
    A function on which greedy would spend over 2,000 calls, or more than `max_queries`, gets the
    surrogate search; a submodular one only if `max_queries` is under two calls for each element.

    >>> ae.maximize(objective, 3, algorithm="auto", seed=0).selected
    array([5, 1, 9])
    """
    if epsilon is None and repays_searching(problem):
        return (yield from searched(problem, rng))
    if not problem.submodular:
        if epsilon is not None:
            raise ValueError("auto uses epsilon only for a submodular objective; leave it out")
        return (yield from (shortlist_pursuit if problem.has_gradient else greedy)(problem, rng))
    if epsilon is None and (exact := _exact_greedy(problem)):
        branches: list[_Branch] = [lambda own: exact(problem, None)]
        if not problem.monotone:
            branches.append(lambda own: _greedy_in_sample(problem, exact, own))
        return (yield from _best_branch(problem, rng, branches, 0.0))
    slack = 0.1 if epsilon is None else as_number(epsilon, "epsilon", "[0, 1)")
    first = yield from KnownGains.ask(problem, problem.initial)
    # With most gains alike, as a log-determinant's are, ε alone would let nearly any element in.
    # The fewer the picks, the more each matters.
    crowd = math.ceil(max(128, problem.n / 32) * min(problem.room(problem.initial) / 200, 1))

    def run(costs: Floats | None, accept: float) -> _Branch:
        def branch(own: np.random.Generator) -> Rounds[Outcome]:
            coins = None if accept == 1 else lambda count: own.random(count) < accept
            return batch_picks(first.copy(), slack, costs=costs, coins=coins, crowd=crowd)

        return branch

    # The run by gain starts with the best single element, so it is at least as good as that.
    rankings: list[Floats | None] = [None]
    if problem.knapsacks:
        rankings.append(costs := np.maximum(np.sum(problem.knapsacks, axis=0), TINY))
    branches = [run(ranking, 1) for ranking in rankings]
    if problem.knapsacks and problem.kind != "free":
        # A pick uses up a place as well as money, and which is scarcer is not known.
        branches += [run(costs + price / max(problem.room(()), 1), 1) for price in _PLACE_PRICES]
    if problem.usage is not None:
        branches.append(run(np.maximum(problem.usage, TINY), 1))
    if not problem.monotone:
        branches.append(run(rankings[-1], _acceptance(problem)))
    return (yield from _best_branch(problem, rng, branches, slack))


def _best_branch(
    problem: Problem, rng: np.random.Generator, branches: Sequence[_Branch], epsilon: float
) -> Rounds[Outcome]:
    if len(branches) == 1:
        best = yield from branches[0](rng)
    else:
        outcomes = yield from together(rng, branches)
        best = outcomes[(yield from best_of(problem, [outcome.selected for outcome in outcomes]))]
    note = "" if problem.monotone else "in expectation"
    return Outcome(best.selected, best.stop_reason, _guarantee(problem, epsilon), note)


def _greedy_in_sample(
    problem: Problem, exact: _Greedy, rng: np.random.Generator
) -> Rounds[Outcome]:
    """Tossing every element's coin beforehand gives the same odds as tossing one for each pick."""
    elements = outside(problem, problem.initial)
    sample = elements[rng.random(len(elements)) < _acceptance(problem)]
    chosen = (yield from exact(problem, sample)).selected
    return Outcome(chosen, (yield from ending(problem, chosen, "discarded")))


def _exact_greedy(problem: Problem) -> _Greedy | None:
    """Where that costs no more than batches do: for a log-determinant, and for few picks from so
    few elements that asking about all is cheaper than choosing whom to."""
    if problem.knapsacks or problem.usage is not None:
        return None
    cheap = problem.n * problem.seconds_per_query <= _CHEAP_PASS
    if cheap and problem.room(problem.initial) <= _FEW_PICKS:
        return greedy_picks
    return pairwise_picks if problem.log_det_weight else None


def _acceptance(problem: Problem) -> float:
    p = problem.p or 1
    return 1 / (1 + math.sqrt(p + 1)) if problem.kind == "system" else 1 / (p + 1)


def _guarantee(problem: Problem, epsilon: float) -> float | None:
    """docs/algorithms.md derives the non-monotone ones."""
    if problem.knapsacks:
        alone = len(problem.knapsacks) == 1 and problem.kind == "free"
        return (1 - math.exp(-(1 - epsilon))) / 2 if alone and problem.monotone else None
    if problem.monotone or problem.p is None:
        return greedy_guarantee(problem, epsilon)
    accept, blocked = _acceptance(problem), problem.p / (1 - epsilon)
    return (1 - accept) / (blocked + (1 / accept if problem.kind == "system" else 1))
