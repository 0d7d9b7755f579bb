"""The default for regressions: pursuit that reads all the columns only now and then."""

import functools
from collections.abc import Sequence

import numpy as np

from adaptive_engine.algorithms._core.frontier import best_first, nth_largest
from adaptive_engine.algorithms._core.protocol import Outcome, Problem, Progress, Rounds, together
from adaptive_engine.algorithms._core.solution import TINY
from adaptive_engine.algorithms._core.steps import addable, best_of, is_size_alone
from adaptive_engine.algorithms._low_adaptivity.quadratic import quadratic_picks, repays_quadratic
from adaptive_engine.oracles._constraints.fairness import NewObjectors
from adaptive_engine.oracles._core.queries import Gradients
from adaptive_engine.oracles._support.types import Floats, Indices, Selection

_SHORTEST_LIST, _LONGEST_LIST = 16, 512
_MOST_RESTARTS = 8
_RESTARTED_PICKS = 96  # one pick matters only to a small set, so a larger one gets fewer restarts
_MOST_STAGES = 3


def shortlist_pursuit(problem: Problem, rng: np.random.Generator) -> Rounds[Outcome]:
    """A pass over all columns shortlists the largest gradients. Pursuit goes on within the list
    while its best is as large as the best that the pass left out; then comes the next pass.
    For least squares, one round can give all of a list's picks.

    Under costs or a fairness limit, a second run goes by squared gradient per cost. Under anything
    but a size limit, an early pick may shut out a better one, so the runs are repeated from each
    of the left-out columns with the largest gradients. The best set wins. No guarantee.
    """
    if is_size_alone(problem):
        return (yield from _pursue(problem, problem.initial, False, rng))
    best = yield from _best_run(problem, [problem.initial], [], rng)
    untried = yield from addable(problem, problem.initial)
    for _ in range(_MOST_STAGES):
        picks = len(best.selected) - len(problem.initial)
        restarts = min(_MOST_RESTARTS, _RESTARTED_PICKS // max(picks, 1))
        left_out = np.setdiff1d(untried, best.selected)
        if not (restarts and left_out.size):
            break
        yield Progress(phase="restarts")
        scores = yield from _scores(problem, best.selected, left_out, False)
        order = np.argsort(-scores, kind="stable")[:restarts]
        firsts = left_out[order[scores[order] > 0]]
        untried = np.setdiff1d(untried, firsts)
        starts = [(*problem.initial, first) for first in firsts.tolist()]
        before, best = best, (yield from _best_run(problem, starts, [best], rng))
        if best is before:
            break
    return best


def _best_run(
    problem: Problem, starts: Sequence[Selection], known: list[Outcome], rng: np.random.Generator
) -> Rounds[Outcome]:
    rankings = (False, True) if problem.knapsacks or problem.allowed_objectors else (False,)
    runs = [
        functools.partial(_pursue, problem, start, by_cost)
        for start in starts
        for by_cost in rankings
    ]
    # Of the orders in which one set was reached, the first is kept.
    distinct: dict[frozenset[int], Outcome] = {}
    for outcome in known + (yield from together(rng, runs)):
        distinct.setdefault(frozenset(outcome.selected), outcome)
    outcomes = list(distinct.values())
    return outcomes[(yield from best_of(problem, [outcome.selected for outcome in outcomes]))]


def _pursue(
    problem: Problem, chosen: Selection, by_cost: bool, rng: np.random.Generator
) -> Rounds[Outcome]:
    expected_picks = problem.n  # a pass is taken to give as many as the one before
    affordable = problem.max_queries  # at most; a quadratic saves rounds at the price of queries
    while (shortlist := (yield from addable(problem, chosen))).size:
        room, before, scores, bar = problem.room(chosen), len(chosen), None, 0.0
        if len(shortlist) > _LONGEST_LIST:  # else a shorter list saves nothing, and may miss one
            scores = yield from _scores(problem, chosen, shortlist, by_cost)
            length = min(max(2 * room, _SHORTEST_LIST), _LONGEST_LIST)
            order = best_first(scores, length + 1, nth_largest(scores, length + 1))
            listed, bar = np.sort(order[:length]), scores[order[length]]
            shortlist, scores = shortlist[listed], scores[listed]
        if len(shortlist) + room <= affordable and repays_quadratic(
            problem, chosen, len(shortlist), min(room, expected_picks)
        ):
            affordable -= len(shortlist)
            chosen = yield from quadratic_picks(chosen, shortlist, bar, room)
        if len(chosen) == before:
            if scores is None:
                scores = yield from _scores(problem, chosen, shortlist, by_cost)
            if not scores.any():
                return Outcome(chosen, "no_gain")
            chosen = yield from _pick_by_pick(problem, chosen, shortlist, scores, bar, by_cost)
        expected_picks = len(chosen) - before
    return Outcome(chosen, "full")


def _pick_by_pick(
    problem: Problem,
    chosen: Selection,
    shortlist: Indices,
    scores: Floats,
    bar: float,
    by_cost: bool,
) -> Rounds[Selection]:
    still_open = shortlist
    while (top := scores[best := scores.argmax()]) >= bar and top > 0:
        pick = still_open.item(best)
        chosen += (pick,)
        still_open = yield from addable(problem, chosen, still_open[still_open != pick])
        if not still_open.size:
            break
        # Asking about the same list each time lets a worker keep its columns at hand.
        scores = yield from _scores(problem, chosen, shortlist, by_cost)
        scores = scores[shortlist.searchsorted(still_open)]
    return chosen


def _scores(problem: Problem, chosen: Selection, columns: Indices, by_cost: bool) -> Rounds[Floats]:
    values, gradients = yield Gradients(chosen, columns)
    yield Progress(chosen, value=values.item())
    gradient = gradients[0]
    if not by_cost:
        return gradient**2
    costs = np.full(len(columns), TINY)  # so that free columns go first, best first
    for shares in problem.knapsacks:
        costs += shares[columns]
    if problem.allowed_objectors:
        objectors = yield NewObjectors(chosen, columns)
        costs += np.sum(objectors / np.maximum(problem.allowed_objectors, 1), axis=1)
    return gradient**2 / costs
