"""After the algorithm, move each pick to the row nearest the mean of the clients that it serves.

For squared distances no row serves those clients better. An approximation cannot see this, since
it has only a sample of the rows, or only a few clients for each.
"""

from collections import deque

import numpy as np

from adaptive_engine.algorithms._core.protocol import Problem, Rounds
from adaptive_engine.algorithms._core.steps import is_size_alone
from adaptive_engine.oracles._core.queries import CanAdd, Feasible
from adaptive_engine.oracles._neighbors.spaces import Space
from adaptive_engine.oracles._objectives.facility.passes import Centres, Pulls, Rows
from adaptive_engine.oracles._support.types import Floats, Indices, Selection

# These trade cost for time, and were chosen as those of the layers were.
_FREE_STEPS, _WORTH_ANOTHER = 6, 0.015  # the second is a share of the cost
_CLIENTS_PER_PICK, _NARROW = 16, 48  # with fewer clients, moves repay only among narrow rows
_MOST_ENTRIES = 1 << 24  # of the picks' rows, which every worker needs
_MOST_TESTS, _RUNNERS_UP = 512, 64  # for moves that the constraint refuses


def repays_moving(problem: Problem, space: Space, clients: int, picks: int) -> bool:
    most = clients / (2 if space.effort <= _NARROW else _CLIENTS_PER_PICK)
    can_travel = picks * space.effort <= _MOST_ENTRIES
    return space.has_means and can_travel and len(problem.initial) < picks <= most


def moved(
    problem: Problem, rows: Rows, space: Space, clients: Indices, weights: Floats, picks: Selection
) -> Rounds[Selection]:
    """The same picks, unless moving them lowers the cost of these clients."""

    def step(points: np.ndarray) -> Rounds[tuple[float, np.ndarray]]:
        """The cost with these centres, and the mean of each one's clients."""
        centres, effort = Centres(space, points), space.effort * (16 + min(len(points), 2048))
        cost, masses, pulls = 0.0, np.zeros(len(points)), np.zeros(points.shape)
        for _, (own, mass, costs, pull) in (
            yield from rows.over(
                clients,
                effort,
                lambda some, at: Pulls(rows.term, some, effort, centres, weights[at]),
            )
        ):
            cost, masses[own], pulls[own] = (
                cost + costs.sum(),
                masses[own] + mass,
                pulls[own] + pull,
            )
        masses[: len(problem.initial)] = 0
        return cost, (points + pulls / np.where(masses > 0, masses, np.inf)[:, None]).astype(
            points.dtype
        )

    chosen = np.array(picks, np.intp)
    before, means = yield from step(space.embed((yield from rows.read(chosen))))
    last = before
    for _ in range(_FREE_STEPS):  # as in k-means: centres that need not be rows move further
        now, means = yield from step(means)
        if now > (1 - _WORTH_ANOTHER) * last:
            break
        last = now
    offers = yield from _offers(
        rows, Centres(space, means), _RUNNERS_UP ** (not is_size_alone(problem))
    )
    offers[: len(problem.initial)] = -1
    offers[np.isin(offers, chosen) & (offers != chosen[:, None])] = -1
    others = yield from _allowed(problem, chosen, offers)
    after, _ = yield from step(space.embed((yield from rows.read(others))))
    return tuple(others.tolist()) if after < before else picks


def _offers(rows: Rows, centres: Centres, count: int) -> Rounds[Indices]:
    """For each centre, so many of the elements that it is nearest to: the nearest first, or −1."""
    _, distances, homes = yield from rows.nearest(centres.index, np.arange(rows.n), [1])
    distances, homes = distances[:, 0], homes[:, 0]
    if count == 1:  # spares the sorting of all
        np.minimum.at(
            least := np.full(len(centres.points) + 1, np.inf, distances.dtype), homes, distances
        )
        homes = np.where(distances == least[homes], homes, -1)
    order = np.flatnonzero(homes >= 0)
    order = order[np.lexsort((distances[order], homes[order]))]
    ranks = np.arange(len(order)) - np.searchsorted(homes[order], homes[order])
    offers = np.full((len(centres.points), count), -1)
    offers[homes[order[ranks < count]], ranks[ranks < count]] = order[ranks < count]
    return offers


def _allowed(problem: Problem, chosen: Indices, offers: Indices) -> Rounds[Indices]:
    """Make the moves that the constraint allows: all at once, or else by halves.

    A pick that may not take its best offer takes the best that is allowed.
    """
    best = np.where(offers[:, 0] < 0, chosen, offers[:, 0])
    if is_size_alone(problem):
        return best
    kept, groups, shortfall = (
        chosen,
        deque([np.flatnonzero(best != chosen)]),
        problem.shortfall(tuple(chosen)),
    )
    for _ in range(_MOST_TESTS):
        if not (groups and len(group := groups.popleft())):
            break
        trial = kept.copy()
        if len(group) == 1:
            others, own = tuple(np.delete(kept, group).tolist()), offers[group[0]]
            own = own[
                (own >= 0)
                & (problem.needs_met(others, own) >= problem.shortfall(others) - shortfall)
            ]
            if problem.closed_under_subsets and own.size:
                trial[group] = np.r_[own[(yield CanAdd(others, own))], kept[group]][0]
            kept = trial
            continue
        trial[group] = best[group]
        whole = tuple(trial.tolist())
        if problem.shortfall(whole) <= shortfall and (yield Feasible([whole]))[0]:
            kept = trial
        else:
            groups.extend(np.array_split(group, 2))
    return kept
