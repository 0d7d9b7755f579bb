"""Pairs of elements that must not both be picked."""

import functools
from typing import Any

import numpy as np

from adaptive_engine.oracles._core.constraint import Constraint
from adaptive_engine.oracles._geometry.globe import chord, on_sphere
from adaptive_engine.oracles._geometry.location_metrics import metric_named
from adaptive_engine.oracles._geometry.metrics import Distances
from adaptive_engine.oracles._neighbors.index import visitors_by_cell
from adaptive_engine.oracles._neighbors.radius import ROUNDING, RadiusSearch, has_tree
from adaptive_engine.oracles._support.checks import as_matrix, as_number, check_square, is_sparse
from adaptive_engine.oracles._support.jit import kernel
from adaptive_engine.oracles._support.types import Flags, Indices, Matrix

_LARGEST_GRAPH = 2000  # up to this many points, all distances are cheap to compute
_STRIDE = 128  # elements whose distances are computed together
_WINDOW = 2048  # elements whose neighbours are listed together

# The most points within r of a centre that are at least r apart, by dimension: kissing numbers.
_MOST_NEIGHBOURS = {1: 2, 2: 6, 3: 12, 4: 24}


class _Exclusion(Constraint):
    n: int
    _rank: int | None = None

    def start(self) -> Flags:
        """Whether each element is free of conflicts with the set."""
        return np.ones(self.n, dtype=bool)

    def can_add(self, state: Flags, candidates: Indices) -> Flags:
        return state[candidates]

    def rank_bound(self) -> int | None:
        return self._rank

    def _classify(self, p: int, rank: int) -> None:
        """To add an element takes removing the picks it conflicts with: at most `p`."""
        self.p, self._rank = max(min(p, rank), 1), rank
        self.kind = "matroid" if self.p == 1 else "extendible"


class Conflicts(_Exclusion):
    """No two picks are adjacent in `graph`.

    `graph` is a square matrix, dense or sparse: i and j conflict if `graph[i, j]` or `graph[j, i]`
    is not 0. The diagonal plays no part. It is p-extendible, for a p up to the largest degree.
    """

    def __init__(self, graph: Any) -> None:
        matrix = as_matrix(graph, "graph")
        check_square(matrix, "graph")
        self.n, self._graph = matrix.shape[0], _undirected(matrix != 0)
        self._classify(*_clique_bounds(self._graph.indices, self._graph.indptr))

    def extend(self, state: Flags, picks: Indices) -> Flags:
        state = state.copy()
        state[self._graph[picks].indices] = False
        return state

    def feasible_along(self, state: Flags, sequence: Indices) -> Flags:
        pairs = self._graph[sequence][:, sequence].tocoo()
        first_clash = np.maximum(pairs.row, pairs.col).min(initial=len(sequence))
        return np.logical_and.accumulate(state[sequence]) & (np.arange(len(sequence)) < first_clash)

    def __repr__(self) -> str:
        return f"Conflicts(n={self.n}, pairs={self._graph.nnz // 2})"


class Separation(_Exclusion):
    """No two picks are closer than `distance`.

    `data` and `metric` are as in DisparitySum; no graph is kept. It is p-extendible. p is known
    for precomputed distances, up to 2,000 points, the globe, and up to four Euclidean dimensions.

    >>> Separation([[0], [1], [5]], 2).is_feasible([0, 1])
    False
    """

    def __init__(self, data: Any, distance: float, metric: str = "euclidean") -> None:
        self._distance = as_number(distance, "distance", "(0, inf)")
        self._distances = Distances(data, metric)
        self.n, points = self._distances.n, self._distances.data
        bounds = []
        if self._distances.metric == "precomputed" or self.n <= _LARGEST_GRAPH:
            everything = np.arange(self.n)
            strips = np.array_split(everything, self.n // _STRIDE + 1)
            graph = _undirected(np.vstack([self._close(strip, everything) for strip in strips]))
            bounds.append(_clique_bounds(graph.indices, graph.indptr))
        if metric == "euclidean" and points.shape[1] in _MOST_NEIGHBOURS and not is_sparse(points):
            bounds.append((_MOST_NEIGHBOURS[points.shape[1]], _cells(points, self._distance)))
        if metric == "haversine":  # a globe has less room around a point than a plane
            bounds.append((_MOST_NEIGHBOURS[2], _cells(on_sphere(points), chord(self._distance))))
        if bounds:
            self._classify(*map(min, zip(*bounds, strict=True)))

    def extend(self, state: Flags, picks: Indices) -> Flags:
        state = state.copy()
        if self._search is not None:
            for start in range(0, len(picks), _WINDOW):
                some = picks[start : start + _WINDOW]
                state[self._conflicts(self._search, some, some, None)[1]] = False
            return state
        for position in range(len(picks)):  # one at a time, as each leaves fewer to look at
            free = np.flatnonzero(state)
            state[free] = ~self._close(picks[position : position + 1], free)[0]
        return state

    def feasible_along(self, state: Flags, sequence: Indices) -> Flags:
        fits = np.logical_and.accumulate(state[sequence])
        return np.arange(len(sequence)) < self._first_clash(sequence[fits])

    def _first_clash(self, sequence: Indices) -> int:
        """The position of the first element that is too close to an earlier one, or the length."""
        start = searched = 0
        while start < len(sequence):
            if self._search is None or not start:
                stop = start + _STRIDE
                later, earlier = np.nonzero(self._close(sequence[start:stop], sequence[:stop]))
            else:
                if (stop := min(start + min(start, _WINDOW), len(sequence))) > searched:
                    among, searched = sequence[: 2 * stop], 2 * stop
                    search = self._searched(self._distances.data[among])
                later, earlier = self._conflicts(
                    search, np.arange(start, stop), among[start:stop], among
                )
            if (clashes := later[earlier < start + later]).size:
                return start + int(clashes.min())
            start = stop
        return len(sequence)

    @functools.cached_property
    def _search(self) -> RadiusSearch | None:
        """Of all elements, where a tree finds the near ones."""
        metric, points = self._distances.metric, self._distances.data
        if (
            metric == "precomputed"
            or self.n <= _LARGEST_GRAPH
            or not has_tree(metric_named(metric), points)
        ):
            return None
        return self._searched(points)

    def _searched(self, points: Matrix) -> RadiusSearch:
        return RadiusSearch(
            metric_named(self._distances.metric), points, points, self._distance * ROUNDING
        )

    def _conflicts(
        self, search: RadiusSearch, rows: Indices, elements: Indices, targets: Indices | None
    ) -> tuple[Indices, Indices]:
        """As `search.pairs`, but a pair at the very distance is decided by `_close`.

        `elements` and `targets` say which elements the rows and the search's targets are.
        """
        own, others, is_doubtful = search.pairs_by_tree(rows)
        is_close, doubtful = ~is_doubtful, np.flatnonzero(is_doubtful)
        for row, at in visitors_by_cell(own[doubtful, None]):
            near = others[doubtful[at]] if targets is None else targets[others[doubtful[at]]]
            is_close[doubtful[at]] = self._close(elements[row : row + 1], near)[0]
        return own[is_close], others[is_close]

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name != "_search"}

    def _close(self, rows: Indices, columns: Indices) -> Flags:
        return self._distances.block(rows, columns) < min(self._distance, self._distances.no_route)

    def __repr__(self) -> str:
        return f"Separation(n={self.n}, distance={self._distance:g})"


def _undirected(adjacent: Matrix) -> Matrix:
    from scipy import sparse

    graph = sparse.csr_array(adjacent)
    return (graph + graph.T) > sparse.eye_array(graph.shape[0], dtype=bool, format="csr")


def _cells(points: np.ndarray, distance: float) -> int:
    """How many cells hold a point, in a grid so fine that no cell holds two picks."""
    side = 0.999 * distance / np.sqrt(points.shape[1])
    cells = np.floor(points.astype(np.float64) / side)
    cells = cells[np.lexsort(cells.T)]
    return min(len(cells), 1 + int((cells[1:] != cells[:-1]).any(axis=1).sum()))


@kernel()
def _clique_bounds(neighbours: Any, starts: Any) -> tuple[int, int]:
    """Split the graph greedily into cliques, each of which holds at most one pick.

    Returns the most cliques that one node has neighbours in, and the number of cliques.
    """
    n = len(starts) - 1
    clique, sizes, links = np.zeros(n, np.intp), np.zeros(n, np.intp), np.zeros(n, np.intp)
    cliques = 0
    for node in range(n):
        home = cliques
        for other in neighbours[starts[node] : starts[node + 1]]:
            if other < node:
                links[clique[other]] += 1
                if links[clique[other]] == sizes[clique[other]]:
                    home = clique[other]
        for other in neighbours[starts[node] : starts[node + 1]]:
            links[clique[other]] = 0
        clique[node], cliques = home, max(cliques, home + 1)
        sizes[home] += 1
    most = 0
    for node in range(n):
        met = 0
        for other in neighbours[starts[node] : starts[node + 1]]:
            met += links[clique[other]] != node + 1
            links[clique[other]] = node + 1
        most = max(most, met)
    return most, cliques
