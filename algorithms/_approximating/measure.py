"""Measure the picks by the stated problem: on all clients, or on a fair sample with its error."""

import math
from typing import NamedTuple

import numpy as np

from adaptive_engine.algorithms._core.protocol import Rounds
from adaptive_engine.oracles._neighbors.index import Index
from adaptive_engine.oracles._neighbors.spaces import Space, in_double
from adaptive_engine.oracles._objectives.facility.need import chances_for, drawn
from adaptive_engine.oracles._objectives.facility.passes import Rows, Service
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix

# In multiplications, of which a core does about 2.5 · 10¹⁰ a second.
_MOST_EXACT, _OF_A_SAMPLE, _OF_A_QUICK_SAMPLE, _IN_DOUBLE = 4e10, 1e10, 3e9, 4e9
_FEW_PICKS = 256  # their pass costs no more than the others of the run
_SMALLEST_SAMPLE, SMALLEST_QUICK_SAMPLE = 4096, 1024


class Measured(NamedTuple):
    value: float
    cost: float
    gains: Floats
    """NaN where a gain was not measured on all clients."""
    stderr: float | None = None
    """Of the value and the cost, if they are from a sample."""


def clients_to_measure(rows: Rows, space: Space, picks: int, most: float | None) -> int:
    """`most` is what a budget leaves of a run that it has ended."""
    clients, effort = len(rows.weights), picks * space.effort
    if most is not None:
        return int(min(clients, most, max(_OF_A_QUICK_SAMPLE / effort, SMALLEST_QUICK_SAMPLE)))
    if picks <= _FEW_PICKS or clients * effort <= _MOST_EXACT:
        return clients
    return int(min(clients, max(_OF_A_SAMPLE / effort, _SMALLEST_SAMPLE)))


def on_all(rows: Rows, space: Space, points: Matrix, worst: float) -> Rounds[Measured]:
    """`points` are the picks' rows, as they were read."""
    costs, gains = yield from _service(rows, space, points, np.arange(len(rows.weights)), worst)
    counted = rows.weights > 0
    value = rows.weights @ np.maximum(worst - costs, 0)
    return Measured(float(value), float(rows.weights[counted] @ costs[counted]), gains)


def first_gains(rows: Rows, space: Space, points: Matrix, worst: float) -> Rounds[Floats]:
    """Those of as many of the first picks as can be measured on all clients."""
    count = max(int(_OF_A_SAMPLE / 2 / len(rows.weights) / space.effort), 1)
    return (yield from on_all(rows, space, points[:count], worst)).gains


def on_a_sample(
    rows: Rows, space: Space, points: Matrix, worst: float, size: int, hints: Floats | None
) -> Rounds[Measured]:
    """Half of a client's chance goes by its weight, and half by the cost that `hints` expects."""
    rng, weights = np.random.default_rng(1), np.asarray(rows.weights)
    odds = chances_for(weights, size / 2) + (
        0 if hints is None else chances_for(weights * hints, size / 2)
    )
    chances = chances_for(odds, size)
    taken = drawn(chances, rng.permutation(len(chances)), rng)[:size]
    costs, _ = yield from _service(rows, space, points, taken, worst)
    chances, stands_for = chances[taken], weights[taken] / chances[taken]
    cost, total = float(stands_for @ costs), float(weights.sum())
    variance, open_ones = 0.0, 1 - chances
    if (count := np.count_nonzero(open_ones)) > 1:  # Hájek's estimate, for a sample of fixed size
        terms = stands_for * costs
        variance = (
            open_ones @ (terms - open_ones @ terms / open_ones.sum()) ** 2 * count / (count - 1)
        )
    value = total * worst - stands_for @ np.minimum(costs, worst)
    return Measured(float(value), cost, np.full(points.shape[0], np.nan), math.sqrt(variance))


def _service(
    rows: Rows, space: Space, points: Matrix, clients: Indices, worst: float
) -> Rounds[tuple[Floats, Floats]]:
    size, effort = points.shape[0], (16 + points.shape[0]) * space.effort
    if len(clients) * effort <= _IN_DOUBLE or points.dtype == np.float64:
        space = in_double(space)
    index = Index.of(space, space.embed(points), few=math.inf)

    def make(some: Indices, at: Indices) -> Service:
        return Service(rows.term, some, effort, index, size, rows.weights[clients[at]], worst)

    costs, gains = np.empty(len(clients)), np.zeros(size)
    for at, (least, saved) in (yield from rows.over(rows.first_client + clients, effort, make)):
        costs[at], gains = least, gains + saved
    return costs, gains
