"""Greedy that makes many picks in a round."""

from collections.abc import Callable

import numpy as np

from adaptive_engine.algorithms._bounds import Bounds
from adaptive_engine.algorithms._greedy import greedy_guarantee
from adaptive_engine.algorithms._protocol import Outcome, Problem, Progress, Rounds
from adaptive_engine.algorithms._solution import POSITIVE
from adaptive_engine.algorithms._steps import fitting
from adaptive_engine.oracles._checks import as_number
from adaptive_engine.oracles._objective import NO_INDICES
from adaptive_engine.oracles._queries import GainsAlong
from adaptive_engine.oracles._types import Flags, Floats, Indices

_NARROWEST_REFRESH = 0.02
_SHORTEST_CHAIN = 16
_CHAIN_PER_PICK = 4


def batch_greedy(
    problem: Problem, rng: np.random.Generator, *, epsilon: float = 0.1
) -> Rounds[Outcome]:
    """Add many elements at once, each gaining at least 1 − ε times the best gain open to it.

    Guarantee, if monotone: 1 − e^−(1−ε) under a size limit, (1−ε)/(p+1−ε) under a p-system.
    Cost: about two objective rounds for each batch, and little more than lazy greedy's queries.
    Deterministic; ε = 0 is greedy, up to ties.
    """
    epsilon = as_number(epsilon, "epsilon", "[0, 1)")
    bounds = yield from Bounds.ask(problem, problem.initial)
    outcome = yield from batch_picks(bounds, epsilon)
    return outcome._replace(guarantee=greedy_guarantee(problem, epsilon))


def batch_picks(
    bounds: Bounds,
    epsilon: float,
    *,
    costs: Floats | None = None,
    coins: Callable[[int], Flags] | None = None,
    crowd: int | None = None,
    through_losses: bool = False,
) -> Rounds[Outcome]:
    """Batch greedy's loop, by gain or by gain over `costs`.

    With `coins`, a pick that loses its toss is discarded for good. Where more than `crowd`
    elements are near the top, a pick must also keep its place among the best `crowd` of them.
    """
    problem, longest = bounds.problem, _SHORTEST_CHAIN
    while problem.room(bounds.chosen) > 0:
        leaders, scores = yield from _leaders(bounds, epsilon, costs, through_losses)
        if not leaders.size:
            break
        threshold = _below(scores.max(), 1 - epsilon)
        if crowd is not None:
            threshold = max(threshold, _nth_largest(scores, max(crowd, 2 * longest)))
        length = longest if problem.room(bounds.chosen) > 1 else 1
        best = np.flatnonzero(scores >= _nth_largest(scores, length))
        chain = leaders[best[np.argsort(-scores[best], kind="stable")[:length]]]
        gains = bounds.gains[chain]
        if len(chain) > 1:
            gains[1:] = yield GainsAlong((*bounds.chosen, int(chain[0])), chain[1:])
        # Leaving out earlier elements of the chain can only raise a later one's gain.
        kept = chain[(gains if costs is None else gains / costs[chain]) >= threshold]
        longest = max(_SHORTEST_CHAIN, _CHAIN_PER_PICK * len(kept))
        if coins is not None:
            bounds.drop(kept[~(won := coins(len(kept)))])
            kept = kept[won]
        picks = yield from fitting(problem, bounds.chosen, kept)
        unbroken = int(np.cumprod(picks == chain[: len(picks)]).sum())
        bounds.add(picks[:unbroken])
        yield Progress(bounds.chosen, gains[:unbroken].tolist())
        if unbroken < len(picks):
            bounds.add(picks[unbroken:])
            yield Progress(bounds.chosen)
    return Outcome(bounds.chosen, (yield from bounds.stop_reason()))


def _leaders(
    bounds: Bounds, epsilon: float, costs: Floats | None, through_losses: bool
) -> Rounds[tuple[Indices, Floats]]:
    """Refresh until the top score is exact; return the fresh elements near it, and their scores."""
    kept_share = (1 - max(epsilon, _NARROWEST_REFRESH)) ** 2
    while True:
        everyone = bounds.gains if costs is None else bounds.gains / costs
        top = float(np.fmax.reduce(everyone, initial=np.nan))
        if np.isnan(top) or (top <= 0 and not through_losses):
            return NO_INDICES, everyone[:0]
        lowest = _below(top, kept_share)
        near = np.flatnonzero(everyone >= (lowest if through_losses else max(lowest, POSITIVE)))
        scores, fresh = everyone[near], bounds.is_fresh(near)
        best = scores.max(initial=-np.inf, where=fresh)
        in_reach = scores >= _below(best, 1 - epsilon)
        if best == top and fresh.any():
            in_reach &= fresh
            return near[in_reach], scores[in_reach]
        yield from bounds.refresh(near[in_reach])
        kept_share **= 2


def _nth_largest(scores: Floats, rank: int) -> float:
    return float(np.partition(scores, -rank)[-rank]) if rank < len(scores) else -np.inf


def _below(score: float, share: float) -> float:
    """`share` of a positive score, and as far below a negative one."""
    return score * (share if score > 0 else 2 - share)
