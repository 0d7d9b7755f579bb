"""From each client's neighbours to the sparse similarities of an ordinary facility location."""

from typing import Any

import numpy as np

from adaptive_engine.algorithms._approximating.layers import UNLISTED, VOID, Members, usual
from adaptive_engine.oracles._neighbors.cells import Kept
from adaptive_engine.oracles._neighbors.spaces import Space
from adaptive_engine.oracles._support.checks import read_only
from adaptive_engine.oracles._support.jit import kernel
from adaptive_engine.oracles._support.types import Indices, Matrix

_LEAST_COST = 2.0**-48  # of a client's floor, so that it always gains by being picked itself
_NEAR, _FAR = 2.0**24, 2.0**36  # times the cost of its nearest neighbour
_ROWS_AT_ONCE = 1 << 14


def graph_of(
    space: Space, members: Members, order: Indices, kept: Kept, worst: float
) -> tuple[Matrix, Indices]:
    """A row of similarities for each place, and each element's row. It overwrites `kept`.

    A client that lists no pick pays its floor, which lies a little beyond the coarsest layer. A
    similarity is what a candidate saves on that. A last column, which any pick serves, holds what
    the floors save on `worst`.
    """
    from scipy import sparse

    _, costs, found = kept
    clients, weights = members.clients[order], members.weights[order]
    middle = costs[:, 1 + np.count_nonzero(found[:1, 1 : 1 + members.counts[1]] >= 0) // 2]
    middle = np.where(np.isfinite(middle), middle, 0).astype(np.float64)
    margin = (
        max(usual(middle), min(float(middle.sum()) / max(len(middle), 1), 2.0**20 * usual(middle)))
        / 2
    )
    floors = np.minimum(space.cost(middle + margin), worst)
    for start in range(0, len(costs), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        costs[part] = space.cost(np.where(found[part] < 0, 0, costs[part]))

    size = len(members.candidates)
    selves = np.append(members.places, UNLISTED)[np.minimum(clients, len(members.places))]
    links = found, costs, selves, floors, weights
    ends = np.zeros(size + 2, np.int64)  # the last two rows are for `VOID` and `UNLISTED`
    width = _link(*links, ends, np.empty(0, np.int32), np.empty(0))
    serves = np.arange(size + 2) != size + 2 + VOID
    starts = np.r_[0, np.cumsum(ends + serves)]
    starts = starts.astype(np.int32 if starts[-1] < 2**31 else np.int64)
    columns, similarities, ends = (
        np.empty(starts[-1], starts.dtype),
        np.empty(starts[-1]),
        starts[:-1].astype(np.int64),
    )
    _link(*links, ends, columns, similarities)
    columns[ends[serves]], similarities[ends[serves]] = width, weights @ (worst - floors)
    matrix = sparse.csr_array((size + 2, width + 1))
    matrix.data, matrix.indices, matrix.indptr = map(read_only, (similarities, columns, starts))
    return matrix, members.places % (size + 2)


@kernel()
def _link(
    found: Any,
    costs: Any,
    selves: Any,
    floors: Any,
    weights: Any,
    ends: Any,
    columns: Any,
    similarities: Any,
) -> int:
    """Move each row's end on by its entries, write them if there is room, and count the columns.

    A floor far beyond a client's neighbours would leave their distances no digits. That client has
    two columns, for the costs above and below a middle, whose sum is the same.
    """
    width = 0
    for client in range(len(found)):
        top = nearest = floors[client]
        for cost in costs[client]:
            nearest = min(nearest, cost if cost > 0 else nearest)
        bottom = _NEAR * nearest if top > _FAR * nearest else 0.0
        while top > 0:
            for slot in range(found.shape[1]):
                place = found[client, slot]
                least = 0.0 if place == selves[client] else _LEAST_COST * top
                cost = max(costs[client, slot], bottom or least)
                if place >= 0 and cost < top:
                    if len(columns):
                        columns[ends[place]] = width
                        similarities[ends[place]] = weights[client] * (top - cost)
                    ends[place] += 1
            top, bottom, width = bottom, 0.0, width + 1
    return width
