"""Sample clients by need: by their weight, by their distance from a pivot, and by their group.

A uniform sample misses small groups, and so does one by distance from the middle of the data.
"""

from typing import NamedTuple

import numpy as np

from adaptive_engine.oracles._core.passes import Steps
from adaptive_engine.oracles._neighbors.index import Index
from adaptive_engine.oracles._neighbors.spaces import Space
from adaptive_engine.oracles._objectives.facility.passes import Rows
from adaptive_engine.oracles._support.checks import stacked
from adaptive_engine.oracles._support.types import Floats, Indices

# The pivots are drawn in a few waves from a small sample, each wave by its distance from the last.
_WAVES, _SEEDING_ROWS, _ROWS_PER_PIVOT = 5, 4096, 16


class Need(NamedTuple):
    """An entry for each client."""

    weights: Floats
    """0 for a client that nothing can serve."""
    costs: Floats
    """To its nearest pivot."""
    homes: Indices
    """That pivot's position."""
    pivots: Indices
    """The clients that are pivots, in the order in which they were drawn."""

    def sample(self, size: int, rng: np.random.Generator) -> tuple[Indices, Floats]:
        """So many clients, in rising order, and the weight that each stands for."""
        if size >= len(counted := np.flatnonzero(self.weights)):
            return counted, self.weights[counted]
        totals = np.bincount(self.homes, self.weights)
        by_group = self.weights / np.where(totals > 0, totals, 1)[self.homes]
        parts = (self.weights, self.weights * self.costs, by_group)
        chances = chances_for(np.sum([chances_for(part, size / 3) for part in parts], axis=0), size)
        order = rng.permutation(len(chances))
        taken = drawn(
            chances, order[np.argsort(self.homes[order].astype(np.int16), kind="stable")], rng
        )
        stands_for, homes = self.weights[taken] / chances[taken], self.homes[taken]
        # Each group's sample gets that group's weight, where some of it is left to chance.
        sure = np.bincount(homes, stands_for * (by_right := chances[taken] == 1), len(totals))
        rest = np.bincount(homes, stands_for * ~by_right, len(totals))
        factors = np.maximum(totals - sure, 0) / np.where(rest > 0, rest, 1)
        return taken, np.where(by_right, stands_for, stands_for * factors[homes])

    def hints(self) -> Floats:
        """Large for the clients whose cost may be large: far from a pivot, or in a small group."""
        totals = np.bincount(self.homes, self.weights)
        rarity = totals.mean() / np.where(totals > 0, totals, np.inf)[self.homes]
        return self.costs + rarity * (np.median(self.costs) or 1.0)


def survey(rows: Rows, space: Space, pivots: int, rng: np.random.Generator) -> Steps[Need]:
    """Draw about so many pivots as k-means++ does, and measure every client against them."""
    some = np.sort(race(rows.weights, max(_SEEDING_ROWS, _ROWS_PER_PIVOT * pivots), rng))
    # A heavy client is sure to be in that sample, so there it counts by what it has beyond that.
    weights = rows.weights[some] / chances_for(rows.weights, len(some))[some]
    costs, chosen, points = np.ones(len(some)), [], []
    for wave in range(_WAVES):
        if not (new := some[race(weights * costs, -(-pivots // _WAVES), rng)]).size:
            break
        chosen.append(new)
        points.append(space.embed((yield from rows.read(rows.first_client + new))))
        if wave + 1 < _WAVES:
            found = yield from _costs(rows, Index.of(space, points[-1]), some)
            costs = np.minimum(costs, found[0]) if wave else found[0]
    index = Index.of(space, stacked(points))
    costs, homes = yield from _costs(rows, index, np.arange(len(rows.weights)))
    is_served = (homes >= 0) | (not len(index.cells[0].names))
    return Need(rows.weights * is_served, costs, np.maximum(homes, 0), np.concatenate(chosen))


def _costs(rows: Rows, index: Index, clients: Indices) -> Steps[tuple[Floats, Indices]]:
    _, distances, names = yield from rows.nearest(index, rows.first_client + clients, [1])
    homes = names[:, 0].astype(np.intp)
    # Where every pivot is void, no client is known to be better served than another.
    unknown = float(not len(index.cells[0].names))
    costs = index.space.cost(np.where(homes < 0, 0, distances[:, 0]).astype(np.float64))
    return np.where(homes < 0, unknown, costs), homes


def race(odds: Floats, count: int, rng: np.random.Generator) -> Indices:
    """Up to so many positions, drawn by their odds without replacement."""
    keys = odds / rng.standard_exponential(len(odds))
    best = np.argpartition(keys, -count)[-count:] if count < len(keys) else np.arange(len(keys))
    best = best[np.argsort(-keys[best], kind="stable")]
    return best[keys[best] > 0]


def chances_for(odds: Floats, size: float) -> Floats:
    """Chances of at most 1, otherwise in proportion to `odds`, that add up to `size`."""
    if np.count_nonzero(odds) <= size:
        return (odds > 0).astype(np.float64)
    count = int(np.ceil(size))
    parted = np.partition(odds, -count)
    largest = np.sort(parted[-count:])[::-1]
    rests = parted[:-count].sum() + np.cumsum(largest[::-1])[::-1]
    scales = (size - np.arange(count)) / rests  # if so many of the largest are certain
    return np.minimum(odds * scales[np.argmax(np.r_[(largest * scales)[:-1] < 1, True])], 1)


def drawn(chances: Floats, order: Indices, rng: np.random.Generator) -> Indices:
    """A systematic sample along `order`, which spreads evenly over neighbours in it."""
    open_ones = order[chances[order] < 1]
    marks = np.floor(np.cumsum(np.r_[rng.random(), chances[open_ones]]))
    return np.sort(np.r_[open_ones[np.diff(marks) > 0], np.flatnonzero(chances == 1)])
