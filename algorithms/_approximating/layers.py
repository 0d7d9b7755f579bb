"""Which rows a graph of neighbours has, and in which layers.

A client keeps its nearest candidates in each of several layers, every one about a quarter the size
of the next. With the finest alone, a dense place could gain only its own short distances, and so
would get no pick.
"""

from typing import NamedTuple

import numpy as np

from adaptive_engine.algorithms._core.protocol import Problem, Rounds
from adaptive_engine.algorithms._core.steps import addable
from adaptive_engine.oracles._core.task import Task
from adaptive_engine.oracles._neighbors.spaces import Space
from adaptive_engine.oracles._objectives.facility.need import Need
from adaptive_engine.oracles._objectives.facility.passes import Hashes, Rows
from adaptive_engine.oracles._support.types import Floats, Indices

# All of these trade cost for time. They were chosen on synthetic embeddings, image patches and
# Uber's pick-ups, as in benchmarks/many_picks.py.
CLIENTS_PER_PICK, _CANDIDATES_PER_PICK, _FEWEST_PICKS = 128, 32, 128
_COARSEST = 6  # candidates
_FEWEST, _MOST = 5, 32  # neighbours in a layer
_FEW_CLIENTS = 1 << 15  # a graph of fewer has up to three times the neighbours

UNLISTED, VOID = -1, -2
"""The place of an element that is no candidate, and of one that can serve nobody."""


class Members(NamedTuple):
    """Equal rows are merged into one place."""

    clients: Indices
    weights: Floats
    candidates: Indices
    layers: np.ndarray
    """Of each candidate: 0 for an initial element, then 1 for the coarsest layer."""
    counts: list[int]
    """How many neighbours a client keeps in each layer."""
    places: Indices
    """For each element, its position among the candidates."""


def is_sampled(rows: Rows, task: Task) -> bool:
    """Only a size limit alone lets any row stand for its neighbours."""
    return task.odds is None and len(rows.weights) > _CANDIDATES_PER_PICK * enough(task.picks)


def enough(picks: int) -> int:
    return max(picks, _FEWEST_PICKS)


def choose_members(
    problem: Problem, task: Task, rows: Rows, space: Space, need: Need, count: int | None
) -> Rounds[Members]:
    rng, initial = np.random.default_rng(0), np.array(task.initial, np.intp)
    clients, weights = need.sample(len(need.weights), rng)
    elements, merit = np.arange(rows.n), np.ones(rows.n)
    if not rows.first_client:
        merit = need.weights * np.minimum(1 + need.costs / usual(need.costs), 4)
    if is_sampled(rows, task):
        clients, weights = need.sample(CLIENTS_PER_PICK * enough(task.picks), rng)
        if not rows.first_client:
            elements, stands_for = need.sample(_CANDIDATES_PER_PICK * enough(task.picks), rng)
            merit[elements] *= stands_for / need.weights[elements]
    elif task.odds is not None:
        elements, merit = (yield from addable(problem, task.initial)), merit * task.odds()
    elements, clients = np.r_[initial, np.setdiff1d(elements, initial)], rows.first_client + clients

    members = np.union1d(elements, clients)
    hashes = np.zeros(len(members), np.uint64)
    for at, answer in (
        yield from rows.over(members, 500, lambda some, _: Hashes(rows.term, some, 500, space))
    ):
        hashes[at] = answer
    clients, twins = _distinct(clients, hashes[np.searchsorted(members, clients)])
    own = hashes[np.searchsorted(members, elements)]
    places = np.full(rows.n, UNLISTED)
    places[elements[own == 0]] = VOID
    elements = elements[own != 0]
    candidates, position = _distinct(elements, own[own != 0])
    # A constraint may allow one copy and not another. Otherwise one copy is enough.
    places[candidates] = np.arange(len(candidates))
    counted = np.isin(elements, initial) | (task.odds is not None)
    places[elements[counted]] = position[counted]

    standing = np.bincount(position, merit[elements], len(candidates)) / (
        1 - rng.random(len(candidates))
    )
    free = np.flatnonzero(~np.isin(candidates, initial))
    sizes = _layer_sizes(len(free), task.picks * (task.odds is None and task.picks < len(free)))
    layers = np.zeros(len(candidates), np.int8)
    layers[free[np.argsort(-standing[free], kind="stable")]] = np.repeat(
        np.arange(len(sizes)) + 1, sizes
    )
    counts = _counts(sizes, task.picks, len(clients), count)
    merged = np.bincount(twins, weights).astype(np.float64)
    return Members(clients, merged, candidates, layers, counts, places)


def usual(costs: Floats) -> float:
    """Their mean, as if the largest thousandth were no larger than the rest."""
    some = costs[:: len(costs) // 65_536 + 1]
    return (
        float(some.size and (np.minimum(some, np.quantile(some, 0.999)).mean() or costs.mean()))
        or 1.0
    )


def _distinct(rows: Indices, hashes: np.ndarray) -> tuple[Indices, Indices]:
    """The first row with each hash, and for every row that one's position."""
    if np.diff(np.sort(hashes)).all():
        return rows, np.arange(len(rows))
    _, firsts, position = np.unique(hashes, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return rows[firsts[order]], np.argsort(order)[position]


def _layer_sizes(candidates: int, picks: int) -> Indices:
    """The coarsest first. Layers far smaller than the number of picks decide little, so are few."""
    totals = [candidates]
    while totals[-1] > _COARSEST:
        totals.append(max(_COARSEST, totals[-1] // (4 if totals[-1] > picks / 8 else 16)))
    return np.diff([0, *reversed(totals)])


def _counts(sizes: Indices, picks: int, clients: int, given: int | None) -> list[int]:
    """All whom a pick serves list it only if they keep its layer's size over the number of picks.

    Layers far finer than that serve outliers alone.
    """
    matters = sizes <= _CANDIDATES_PER_PICK * enough(picks)
    wanted = np.clip(2 * matters * sizes / max(picks, 1), _FEWEST, _MOST)
    if picks >= sizes.sum():  # nothing tells which layers the picks will come from
        wanted[:] = 2 * _FEWEST
    room = np.clip(_FEW_CLIENTS / max(clients, 1), 1, 3)
    counts = (room * wanted).astype(int) if given is None else np.full(len(sizes), given)
    # Every client lists the whole coarsest layer, and needs only its nearest initial element.
    return [1, _COARSEST, *np.minimum(counts, sizes)[1:].tolist()]
