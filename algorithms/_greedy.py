"""The sequential baselines that pick by gain."""

import heapq
import math

import numpy as np

from adaptive_engine.algorithms._bounds import Bounds
from adaptive_engine.algorithms._protocol import Outcome, Problem, Progress, Rounds
from adaptive_engine.algorithms._steps import addable
from adaptive_engine.oracles._queries import Gains


def greedy(problem: Problem, rng: np.random.Generator) -> Rounds[Outcome]:
    """Add the feasible element of largest gain, the first among equals, while that is positive.

    Guarantee, if monotone and submodular: 1 − 1/e under a size limit, 1/(p+1) under a p-system.
    Cost: one objective round of up to n queries for each pick.
    Nemhauser, Wolsey and Fisher (1978); Fisher, Nemhauser and Wolsey (1978).
    """
    return (yield from greedy_picks(problem))


def greedy_picks(problem: Problem, *, through_losses: bool = False) -> Rounds[Outcome]:
    chosen, candidates = problem.initial, None
    while (candidates := (yield from addable(problem, chosen, candidates))).size:
        gains = yield Gains(chosen, candidates)
        best = gains.argmax()
        if gains[best] <= 0 and not through_losses:
            return Outcome(chosen, "no_gain", greedy_guarantee(problem))
        chosen += (int(candidates[best]),)
        candidates = np.delete(candidates, best)
        yield Progress(chosen, [gains[best]])
    return Outcome(chosen, "full", greedy_guarantee(problem))


def lazy_greedy(problem: Problem, rng: np.random.Generator) -> Rounds[Outcome]:
    """Greedy's picks, asking again only for the element whose old gain is the largest.

    Guarantee: greedy's. Cost: one round of n queries, then one round for each further query.
    Minoux (1978).
    """
    chosen = problem.initial
    first = (yield from Bounds.ask(problem, chosen)).gains
    useful = np.flatnonzero(first > 0)
    sizes = [len(chosen)] * len(useful)
    heap = list(zip((-first[useful]).tolist(), useful.tolist(), sizes, strict=True))
    heapq.heapify(heap)
    while heap and problem.room(chosen) > 0:
        negated_gain, element, asked_at_size = heapq.heappop(heap)
        if asked_at_size == len(chosen):
            chosen += (element,)
            yield Progress(chosen, [-negated_gain])
        elif (alone := (yield from addable(problem, chosen, np.array([element])))).size:
            gain = float((yield Gains(chosen, alone))[0])
            if gain > 0:
                heapq.heappush(heap, (-gain, element, len(chosen)))
    left = yield from addable(problem, chosen)
    return Outcome(chosen, "no_gain" if left.size else "full", greedy_guarantee(problem))


def greedy_guarantee(problem: Problem, epsilon: float = 0.0) -> float | None:
    """For picks that each gain at least 1 − ε times the best gain open to them."""
    if not (problem.monotone and problem.submodular) or problem.knapsacks or problem.p is None:
        return None
    if problem.kind in ("free", "size"):
        return 1 - math.exp(-(1 - epsilon))
    return (1 - epsilon) / (problem.p + 1 - epsilon)
