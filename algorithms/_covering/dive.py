"""Cover items by their prices: a Lagrangian relaxation, whose surest picks are fixed in stages."""

import math

import numpy as np

from adaptive_engine.algorithms._core.protocol import Progress, Rounds
from adaptive_engine.algorithms._core.steps import addable, fitting
from adaptive_engine.algorithms._core.subgradient import Ascent
from adaptive_engine.algorithms._covering.goal import Goal, Held
from adaptive_engine.oracles._core.queries import Gains, GainsAlong
from adaptive_engine.oracles._serving.queries import Assignment, Clients, Offers, Savings
from adaptive_engine.oracles._support.types import Floats, Indices, Selection

_STAGES, _FIRST_STAGE = 30, 8  # the first is so many times as long
_FIRST_STEP_SIZES, _LATER_STEP_SIZES = (0.3, 0.03), (0.12, 0.03)
_MOMENTUM, _MEMORY = 0.8, 0.97
_JITTER = 0.02  # of the costs, or twins would share what one of them should have
_SURE, _APART = 0.95, 0.9


def dive(goal: Goal, held: Held, passes: int, rng: np.random.Generator) -> Rounds[None]:
    """Report ever larger sets, in about so many passes. None, unless the objective is a coverage.

    Each item has a price, and an element is worth buying if its items' prices exceed its cost.
    Prices rise where nothing bought covers an item, and fall where several do. The elements that
    are bought most steadily are picked, and it goes on with the items that they leave.
    """
    problem, chosen, costs = goal.problem, goal.problem.initial, goal.costs
    near = Assignment.of(anchor := held.selection(problem), (yield Clients(anchor)))
    if near.unserved.any() or not np.isin(near.first, (-1, 0)).all():
        return
    usable = yield from addable(problem, chosen)
    weights, uncovered = near.weights, near.unserved
    reached, had = yield [Offers(anchor, each, uncovered) for each in (usable, _indices(chosen))]
    spare = max(weights[reached + had > 0].sum() - goal.target, 0)
    is_open = (reached > 0) & (had == 0) & (weights > 0)
    # An item that is too heavy to be left out is as urgent as any heavier one.
    urgency = np.minimum(weights, spare + 1e-9 * weights.max()) * is_open
    masses = np.bincount(near.owner, urgency, len(anchor) + 1)[:-1]
    rates = np.divide(costs[list(anchor)], masses, out=np.zeros(len(masses)), where=masses > 0)
    scales = urgency * np.append(rates, rates.max())[near.owner]
    prices, ascent, shares = 0.7 * scales, Ascent(scales, _MOMENTUM), np.zeros(problem.n)
    costs = costs * (1 + _JITTER * rng.random(problem.n))
    steps = math.ceil(passes / (_STAGES + _FIRST_STAGE))
    step_sizes = np.geomspace(*_FIRST_STEP_SIZES, _FIRST_STAGE * steps)
    while usable.size and is_open.any():
        for step_size in step_sizes:
            rates = np.divide(prices, weights, out=np.zeros(len(prices)), where=is_open)
            scale = rates.max() or 1.0  # costs lie between −1, for covered, and 0
            worth = scale * (yield Savings(anchor, usable, rates / scale - 1)) / costs[usable]
            shares *= _MEMORY
            shares[bought := usable[worth > 1]] += 1 - _MEMORY
            lacking = is_open * _needed(rates, weights, spare) - (
                yield Offers(anchor, bought, uncovered)
            )
            prices = ascent.step(prices, np.maximum(lacking, -2), step_size) * is_open
        order = np.lexsort((-worth, -shares[usable]))
        count = math.ceil(len(held.picks) / _STAGES)
        picks = yield from _surest(goal, chosen, usable[order], shares, count)
        if not picks.size:
            return
        chosen += tuple(picks.tolist())
        yield Progress(chosen)
        is_open &= (yield Offers(anchor, picks, uncovered)) == 0
        usable = yield from addable(problem, chosen, np.setdiff1d(usable, picks))
        step_sizes = np.geomspace(*_LATER_STEP_SIZES, steps)


def _needed(rates: Floats, weights: Floats, spare: float) -> Floats:
    """For each item, how much of it to cover: the dearest for their weight are left out."""
    order, needed = np.argsort(-rates, kind="stable"), np.empty(len(rates))
    needed[order] = (weights[order].cumsum() - spare) / np.maximum(weights[order], 1e-30)
    return needed.clip(0, 1)


def _surest(
    goal: Goal, chosen: Selection, ranked: Indices, shares: Floats, count: int
) -> Rounds[Indices]:
    """The first `count` that keep apart, and any others that are bought nearly always."""
    gains = yield Gains(chosen, ranked)
    ranked, gains = ranked[gains > 0], gains[gains > 0]
    leading = ranked[: 4 * count + np.count_nonzero(shares[ranked] >= _SURE)]
    apart = leading[(yield GainsAlong(chosen, leading)) >= _APART * gains[: len(leading)]]
    apart = apart[: max(count, np.count_nonzero(shares[apart] >= _SURE))]
    return (yield from fitting(goal.problem, chosen, apart))


def _indices(chosen: Selection) -> Indices:
    return np.array(chosen, dtype=np.intp)
