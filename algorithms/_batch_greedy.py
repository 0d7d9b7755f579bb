"""Greedy that makes many picks in a round."""

from collections.abc import Callable

import numpy as np

from adaptive_engine.algorithms._bounds import Bounds
from adaptive_engine.algorithms._greedy import greedy_guarantee, greedy_picks
from adaptive_engine.algorithms._protocol import Outcome, Problem, Progress, Rounds
from adaptive_engine.algorithms._steps import fitting
from adaptive_engine.oracles._checks import as_number
from adaptive_engine.oracles._objective import NO_INDICES
from adaptive_engine.oracles._queries import GainsAlong
from adaptive_engine.oracles._types import Flags, Floats, Indices, Selection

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


def fill(problem: Problem) -> Rounds[Selection]:
    """Go on from the initial set, best gains first, until nothing more fits."""
    if not problem.submodular:
        return (yield from greedy_picks(problem, through_losses=True)).selected
    bounds = yield from Bounds.ask(problem, problem.initial)
    return (yield from batch_picks(bounds, 0.0, through_losses=True)).selected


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
        chain, threshold = yield from _leaders(bounds, epsilon, costs, through_losses)
        if not chain.size:
            break
        if crowd is not None and len(chain) > (places := max(crowd, 2 * longest)):
            last = chain[places - 1]
            threshold = bounds.gains[last] / (1 if costs is None else costs[last])
        chain = chain[: longest if problem.room(bounds.chosen) > 1 else 1]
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
) -> Rounds[tuple[Indices, float]]:
    """Refresh until the top score is exact. Return the fresh elements near it, best first, and
    the score that counts as near."""
    kept_share = (1 - max(epsilon, _NARROWEST_REFRESH)) ** 2
    while True:
        scores = bounds.gains if costs is None else bounds.gains / costs
        top = float(np.fmax.reduce(scores, initial=np.nan))
        if np.isnan(top) or (top <= 0 and not through_losses):
            return NO_INDICES, top
        near = np.flatnonzero(scores >= _below(top, kept_share))
        if not through_losses:
            near = near[scores[near] > 0]
        fresh = near[bounds.is_fresh(near)]
        best = scores[fresh].max(initial=-np.inf)
        if fresh.size and best == top:
            threshold = _below(top, 1 - epsilon)
            leaders = fresh[scores[fresh] >= threshold]
            return leaders[np.argsort(-scores[leaders], kind="stable")], threshold
        yield from bounds.refresh(near[scores[near] >= _below(best, 1 - epsilon)])
        kept_share **= 2


def _below(score: float, share: float) -> float:
    """`share` of a positive score, and as far below a negative one."""
    return score * (share if score > 0 else 2 - share)
