"""The passes over the rows of a facility location, and how to cut one into parts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from adaptive_engine.oracles._core.passes import Pass, Steps
from adaptive_engine.oracles._geometry.location_metrics import Metric
from adaptive_engine.oracles._neighbors.cells import Kept
from adaptive_engine.oracles._neighbors.index import Index, pulls_on
from adaptive_engine.oracles._neighbors.spaces import Space
from adaptive_engine.oracles._support.checks import is_sparse, read_only, stacked
from adaptive_engine.oracles._support.jit import kernel
from adaptive_engine.oracles._support.shared_input import SharedInput
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix

# A part is large enough to repay its trip, and small enough to be shared out and cut short.
_FEWEST_ROWS, _MOST_ROWS, _PARTS, _MOST_EFFORT = 512, 1 << 15, 16, 12 * 10**9


class Rows(NamedTuple):
    """What is known of the rows without reading them.

    The first `n` rows are the elements. The clients are the rows from `first_client` on.
    """

    metric: Metric
    n: int
    first_client: int
    weights: Floats
    """Of each client."""
    cuts: Indices
    """No part of a pass reaches across one of these rows."""
    is_spread: bool = False
    """Whether the workers hold the rows, and the driver does not."""
    term: int = 0

    @property
    def clients(self) -> Indices:
        return np.arange(self.first_client, self.first_client + len(self.weights))

    def over(
        self, rows: Indices, effort: int, make: Callable[[Indices, Indices], Pass]
    ) -> Steps[list[tuple[Indices, Any]]]:
        """One round. `make` gets a part's rows, and their positions in `rows`."""
        size = np.clip(len(rows) // _PARTS + 1, _FEWEST_ROWS, _MOST_ROWS)
        size = max(min(size, _MOST_EFFORT // effort), _FEWEST_ROWS // 8)
        pieces = np.searchsorted(self.cuts, rows, side="right")
        order = np.argsort(pieces, kind="stable")
        runs = np.split(order, np.flatnonzero(np.diff(pieces[order])) + 1)
        parts = [run[at : at + size] for run in runs for at in range(0, len(run), size)]
        answers = yield [make(rows[places], places) for places in parts]
        return list(zip(parts, answers, strict=True))

    def read(self, rows: Indices) -> Steps[Matrix]:
        """Bring rows to the driver. That asks the objective nothing, and is no round."""
        if not self.is_spread:
            return (yield [ReadHere(self.term, rows, 1)])[0]
        parts = yield from self.over(rows, 1000, lambda some, _: Read(self.term, some, 1000))
        order = np.argsort(np.concatenate([places for places, _ in parts]))
        return stacked([answer for _, answer in parts])[order]

    def nearest(
        self, index: Index, rows: Indices, counts: list[int], probes: np.ndarray | None = None
    ) -> Steps[Kept]:
        kept = Kept.empty(len(rows), counts, index.space.dtype)
        yield from self.keep_nearest(index, rows, np.arange(len(rows)), kept, probes)
        return kept

    def keep_nearest(
        self, index: Index, rows: Indices, places: Indices, kept: Kept, probes: np.ndarray | None
    ) -> Steps[None]:
        """Add to `kept`, at these places, the rows' nearest targets of this index."""
        counts, effort = np.diff(kept.slots.astype(np.intp)).tolist(), index.effort

        def make(some: Indices, at: Indices) -> Pass:
            own = None if probes is None else probes[at]
            return Nearest(self.term, some, effort, index, counts, own)

        parts = yield from self.over(rows, effort, make)
        while parts:
            at, answer = parts.pop()
            kept.merge(places[at], *answer)


class Read(Pass):
    """The rows themselves."""

    __slots__ = ()
    is_kept = False

    def count(self) -> int:
        return 0

    def of(self, statement: Any) -> Matrix:
        return statement.take(self.rows)


class ReadHere(Read):
    __slots__ = ()
    on_driver = True


@dataclass(slots=True, eq=False)
class Hashes(Pass):
    """A hash of each row, which is the same for equal rows, and 0 for a row that cannot serve."""

    space: Space

    def of(self, statement: Any) -> np.ndarray:
        rows = self.space.embed(statement.take(self.rows))
        if is_sparse(rows):
            hashes = _hashes(
                read_only(rows.data), rows.indices.astype(np.intp), rows.indptr.astype(np.intp)
            )
        else:
            starts = np.arange(len(rows) + 1) * rows.shape[1]
            hashes = _hashes(read_only(rows).ravel(), np.empty(0, np.intp), starts)
        return np.where(self.space.is_void(rows), np.uint64(0), hashes | np.uint64(1))


@dataclass(slots=True, eq=False)
class Nearest(Pass):
    """The distances and names of each row's nearest targets, as `Index.nearest` gives them."""

    index: Index
    counts: list[int]
    probes: np.ndarray | None

    def of(self, statement: Any) -> tuple[np.ndarray, np.ndarray]:
        rows = self.index.space.embed(statement.take(self.rows))
        return self.index.nearest(rows, self.counts, self.probes)[1:]


class Centres(SharedInput):
    def __init__(self, space: Space, points: np.ndarray) -> None:
        self.points, self.index = points, Index.of(space, points)

    def pieces(self) -> list[np.ndarray]:
        return [self.points]


@dataclass(slots=True, eq=False)
class Pulls(Pass):
    """The centres that are nearest to these clients, and for each the clients' weight and cost,
    and the weighted sum of the steps from it to them."""

    centres: Centres
    weights: Floats

    def of(self, statement: Any) -> tuple[np.ndarray, ...]:
        index = self.centres.index
        rows = index.space.embed(statement.take(self.rows))
        _, squares, nearest = index.nearest(rows, [1])
        weights = self.weights * (is_served := nearest[:, 0] >= 0)
        own, slots = np.unique(np.maximum(nearest[:, 0], 0), return_inverse=True)
        costs = index.space.cost(np.where(is_served, squares[:, 0], 0).astype(np.float64))
        pulls = pulls_on(self.centres.points[own], rows, weights, slots)
        return own, np.bincount(slots, weights), np.bincount(slots, weights * costs), pulls


@dataclass(slots=True, eq=False)
class Service(Pass):
    """Each client against every pick, in the picks' order.

    The answer has each client's least cost, and each pick's gain from these clients.
    """

    picks_index: Index
    """Of one cell."""
    size: int
    weights: Floats
    worst: float

    def of(self, statement: Any) -> tuple[Floats, Floats]:
        space, (cell,) = self.picks_index.space, self.picks_index.cells
        rows = space.embed(statement.take(self.rows))
        least, gains = np.full(len(self.rows), space.metric.worst or np.inf), np.zeros(self.size)
        for some, block in cell.blocks(rows, np.flatnonzero(~space.is_void(rows))):
            clients, picks = np.divmod(places := _records(block), max(block.shape[1], 1))
            costs, clients = space.cost(block.take(places).astype(np.float64)), some[clients]
            is_first = np.diff(clients, prepend=-1) != 0
            after = np.minimum(costs, self.worst)
            saved = np.where(is_first, self.worst, np.roll(after, 1)) - after
            gains += np.bincount(cell.names[picks], self.weights[clients] * saved, self.size)
            is_last = np.roll(is_first, -1)
            least[clients[is_last]] = costs[is_last]
        return least, gains


@kernel()
def _records(block: Any) -> Any:
    """The places of the entries that are less than all before them in their row."""
    places, count, width = np.empty(block.size + 1, np.intp), 0, block.shape[1]
    for row in range(len(block)):
        least = block.dtype.type(np.inf)
        for column in range(width):
            if block[row, column] < least:
                least, places[count] = block[row, column], row * width + column
                count += 1
    return places[:count].copy()


@kernel(reorder=True)
def _hashes(entries: Any, columns: Any, starts: Any) -> Any:
    """A sum over the entries that are not 0. Without `columns`, the rows are dense."""
    hashes = np.empty(len(starts) - 1, np.uint64)
    odd, half = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)
    for row in range(len(hashes)):
        total = np.uint64(0)
        for at in range(starts[row], starts[row + 1]):
            column = columns[at] if len(columns) else at - starts[row]
            bits = np.float64(entries[at]).view(np.uint64)
            bits = ((bits ^ bits >> half) + np.uint64(column + 1) * odd) * odd
            bits = (bits ^ bits >> half) * odd
            total += bits ^ bits >> half if entries[at] else np.uint64(0)
        hashes[row] = total
    return hashes
