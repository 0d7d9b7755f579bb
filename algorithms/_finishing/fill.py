"""Go on after an algorithm has stopped: to the full size, or until the quotas are met."""

import dataclasses
from typing import Any

import numpy as np

from adaptive_engine.algorithms._core.known_gains import KnownGains
from adaptive_engine.algorithms._core.protocol import (
    Outcome,
    Problem,
    Progress,
    Request,
    Rounds,
    relayed,
)
from adaptive_engine.algorithms._core.solution import TINY
from adaptive_engine.algorithms._core.steps import addable, ending, fitting
from adaptive_engine.algorithms._low_adaptivity.batch_greedy import batch_picks
from adaptive_engine.algorithms._low_adaptivity.pairwise import pairwise_picks
from adaptive_engine.algorithms._sequential.greedy import greedy_picks
from adaptive_engine.oracles._core.minimums import earlier_in_group
from adaptive_engine.oracles._core.queries import CanAdd, FeasibleAlong, Gains
from adaptive_engine.oracles._support.types import Floats, Selection

_STEPS = 32


def filled(
    problem: Problem, chosen: Selection, *, through_losses: bool = True, costs: Floats | None = None
) -> Rounds[Selection]:
    """Go on, best gains first, until nothing more fits."""
    problem = dataclasses.replace(problem, initial=chosen)
    if problem.farthest_first and not chosen and through_losses:  # alone, all are worth the same
        chosen = tuple((yield from addable(problem, ()))[:1].tolist())
        problem = dataclasses.replace(problem, initial=chosen)
    if costs is None and (problem.log_det_weight or (problem.farthest_first and through_losses)):
        return (yield from pairwise_picks(problem, through_losses=through_losses)).selected
    if not problem.submodular:
        return (yield from greedy_picks(problem, through_losses=through_losses)).selected
    known = yield from KnownGains.ask(problem, problem.initial)
    return (yield from batch_picks(known, 0.0, costs=costs, through_losses=through_losses)).selected


def with_quotas_met(problem: Problem, outcome: Outcome) -> Rounds[Outcome]:
    """Add the best of what the short groups can give. Under `Quotas` alone, that is enough.

    Another constraint may have been used up by then. If so, take back as few of the last picks
    as leave room for the cheapest way to meet the quotas, and spend what remains.
    """
    chosen, guarantee = outcome.selected, outcome.guarantee
    if not problem.shortfall(chosen):
        return outcome
    yield Progress(chosen, phase="quotas")
    chosen = yield from _only_needed(problem, filled(problem, chosen))
    if problem.shortfall(chosen):
        best = yield from _cheaply_met(problem, problem.initial)
        if problem.shortfall(best):
            return Outcome(min(chosen, best, key=problem.shortfall), "quotas_unmet")
        works, fails = len(problem.initial), len(chosen)
        while fails - works > 1:
            trial = yield from _cheaply_met(problem, chosen[: (middle := (works + fails) // 2)])
            if problem.shortfall(trial):
                fails = middle
            else:
                works, best = middle, trial
        yield Progress(best, committed=True)
        costs = np.maximum(np.sum(problem.knapsacks, axis=0), TINY) if problem.knapsacks else None
        chosen = yield from filled(problem, best, through_losses=False, costs=costs)
        guarantee = None
    yield Progress(chosen, committed=True)
    reason = yield from ending(problem, chosen, outcome.stop_reason)
    return Outcome(chosen, reason, guarantee, outcome.guarantee_note)


def _cheaply_met(problem: Problem, chosen: Selection) -> Rounds[Selection]:
    """Add needed elements by their cost for each need met, then the scarcest, then by gain."""
    costs = sum(problem.knapsacks, np.zeros(problem.n))
    while (needed := (yield from _only_needed(problem, addable(problem, chosen)))).size:
        gains, needs = (yield Gains(chosen, needed)), problem.needs_met(chosen, needed)
        scarcity = np.zeros(len(needed))
        for minimums in problem.minimums:
            groups = minimums.groups[needed]
            scarcity += minimums.missing(chosen)[groups] / np.bincount(groups)[groups]
        order = np.lexsort((-gains, -scarcity, -needs, costs[needed] / needs))
        if needs.max() > 1:  # where quotas overlap, each pick changes the order
            order = order[: 1 + problem.shortfall(chosen) // _STEPS]
        picks = yield from _only_needed(problem, fitting(problem, chosen, needed[order]))
        chosen += tuple(picks.tolist())
    return chosen


def _only_needed(problem: Problem, rounds: Rounds[Any]) -> Rounds[Any]:
    """Run these steps as if nothing fitted that brings no quota nearer."""

    def exchange(request: Request) -> Rounds[Any]:
        answer = yield request
        if isinstance(request, CanAdd):
            answer = answer & (problem.needs_met(request.base, request.candidates) > 0)
        elif isinstance(request, FeasibleAlong):
            needed = np.zeros(len(request), dtype=bool)
            for minimums in problem.minimums:
                groups = minimums.groups[request.sequence]
                needed |= earlier_in_group(groups) < minimums.missing(request.base)[groups]
            answer = answer & np.logical_and.accumulate(needed)
        return answer

    return relayed(rounds, exchange)
