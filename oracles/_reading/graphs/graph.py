"""Edge lists."""

import unicodedata
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from adaptive_engine.oracles._reading.gaps import NO_ROUTE, Gaps
from adaptive_engine.oracles._reading.graphs.edge_columns import (
    all_whole,
    declared_nodes,
    edge_columns,
)
from adaptive_engine.oracles._reading.graphs.pairs import refuse_pairs_as_edges
from adaptive_engine.oracles._reading.settings import Given
from adaptive_engine.oracles._reading.table import Column, Table, plain
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.types import Floats, Matrix
from adaptive_engine.oracles._support.words import Guess, counted, listing

_LARGEST_EXACT = 2**53


class Graph(NamedTuple):
    nodes: Table
    """In the order of their ids, which are its one column."""
    weights: Matrix


def read_graph(table: Table, flags: Given) -> Graph:
    declared = declared_nodes(table)
    if declared is not None:
        table.keep(slice(1, None))
    columns = edge_columns(table, flags)
    as_lengths = flags["metric"] == "distances" or flags["radius"] is not None
    if flags["edges"] is None and declared is None:
        refuse_pairs_as_edges(table, columns, as_lengths)
    table.takes_infinity = as_lengths
    gaps = Gaps(table.size, flags["missing"], table.notes)
    ends = [_ends(table, column, gaps, columns[:2]) for column in columns[:2]]
    weights = gaps.numbers(table, columns[2]) if columns[2:] else np.ones(table.size)
    kept = gaps.kept()
    if (negative := kept[weights[kept] < 0]).size:
        raise ValueError(
            f"{table.place(negative[0], columns[2].name)}: the weight is "
            f"{weights[negative[0]]:g}, but must not be negative; --ignore the column to use 1"
        )
    listed = np.concatenate([end[kept] for end in ends])
    if listed.dtype.kind == "f":
        listed = listed.astype(np.int64)
    if declared is not None:  # so that nodes without an edge count too
        require_memory(64 * declared, f"a graph of {declared:,} nodes", "check the first line")
        listed = np.concatenate([listed, np.arange(declared) + min(listed.min(), 1)])
    ids, places = np.unique(listed, return_inverse=True)
    if flags["header"] is None and ids.dtype == object:
        for name in (each.name for each in columns[:2] if each.named and each.name in ids):
            raise ValueError(
                f"{table.name} begins with {name!r}, which is a node too, so its first row may "
                "be a header or an edge; say which with --header or --no-header"
            )
    tails, heads = places[: 2 * len(kept)].reshape(2, -1)
    matrix, edges = _adjacency(len(ids), tails, heads, weights[kept], bool(flags["directed"]))
    if (
        not flags["directed"]
        and declared is None
        and _differ_by_direction(tails, heads, weights[kept])
    ):
        told = (
            "some edges weigh more one way than the other, and the one listed last counts for both"
        )
        table.notes.append(Guess(f"{told}; --directed keeps them apart"))
    kind = "directed" if flags["directed"] else "undirected (see --directed)"
    table.notes.append(
        f"An edge list{'' if flags['edges'] else ' (see --no-edges)'}, {kind}: "
        f"{counted(len(ids), 'node')}, {counted(edges, 'distinct edge')}"
        + (f", weighted by column {columns[2].name}." if columns[2:] else ".")
    )
    nodes = Column("node", pa.chunked_array([ids.tolist()]))
    return Graph(Table(table.name, len(ids), [nodes], notes=table.notes), matrix)


def _ends(table: Table, column: Column, gaps: Gaps, both: list[Column]) -> np.ndarray:
    if all(table.kind(each) == "numbers" for each in both):
        values = [table.numbers(each) for each in both]
        if all(all_whole(each) and np.nanmax(each) < _LARGEST_EXACT for each in values):
            return gaps.numbers(table, column, fill=False)
    gaps.labels(table, column, fill=False)
    # macOS stores an accent apart from its letter, and fixed-width exports pad with NUL.
    names = (str(cell).strip("\0").strip() for cell in column.cells.to_pylist())
    return np.array([unicodedata.normalize("NFC", name) for name in names], dtype=object)


def _adjacency(
    n: int, tails: np.ndarray, heads: np.ndarray, weights: Floats, directed: bool
) -> tuple[Matrix, int]:
    """Of an edge that is listed twice, the last counts."""
    from scipy import sparse

    if not directed:
        tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
    last = len(tails) - 1 - np.unique((tails * n + heads)[::-1], return_index=True)[1]
    tails, heads, weights = tails[last], heads[last], weights[last]
    if not directed:
        back = tails != heads
        tails, heads = np.append(tails, heads[back]), np.append(heads, tails[back])
        weights = np.append(weights, weights[back])
    return sparse.csr_array((weights, (tails, heads)), shape=(n, n)), len(last)


def _differ_by_direction(tails: np.ndarray, heads: np.ndarray, weights: Floats) -> bool:
    if not np.any(weights != weights[:1]):
        return False
    n = max(tails.max(), heads.max()) + 1
    _, out, back = np.intersect1d(tails * n + heads, heads * n + tails, return_indices=True)
    return bool((weights[out] != weights[back]).any())


def with_own_loops(weights: Matrix) -> Matrix:
    """A node serves itself fully: by 1, or by the heaviest edge's weight if that is more."""
    from scipy import sparse

    return weights.maximum(sparse.eye_array(weights.shape[0], format="csr") * max(weights.max(), 1))


def path_lengths(graph: Graph, may_lack_routes: bool) -> Matrix:
    from scipy.sparse import csgraph

    n = graph.nodes.size
    require_memory(17 * n * n, f"the distances between {n:,} nodes", "leave out --metric")
    lengths = csgraph.dijkstra(graph.weights)
    if not may_lack_routes and np.isinf(lengths).any():
        start, end = (graph.nodes.columns[0].cells[at] for at in np.argwhere(np.isinf(lengths))[0])
        raise ValueError(
            f"{graph.nodes.name} has no path from node {start} to node {end}, and "
            f"--metric distances needs one; keep one connected part, allow it with --missing "
            f"{NO_ROUTE}, or for a matrix of costs add --no-edges"
        )
    return lengths


def with_nodes_of(labels: Table, graph: Graph) -> Graph:
    """Add the nodes that `labels` names and that have no edge."""
    ids = graph.nodes.columns[0].cells.to_pylist()
    known = {"", *map(plain, ids)}
    named = {plain(cell): cell for cell in _key_of(labels).cells.to_pylist()}
    if not (lone := [name for name in named if name not in known]):
        return graph
    if all(isinstance(each, int) for each in ids) and all(map(str.isdecimal, lone)):
        ids += map(int, lone)
    else:
        ids = [str(each).strip() for each in (*ids, *map(named.get, lone))]
    weights, order = graph.weights.copy(), np.argsort(ids, kind="stable")
    weights.resize(len(ids), len(ids))
    notes, column = graph.nodes.notes, Column("node", pa.chunked_array([sorted(ids)]))
    notes.append(f"{labels.name} adds {counted(len(lone), 'node')} with no edge: {listing(lone)}.")
    return Graph(Table(graph.nodes.name, len(ids), [column], notes=notes), weights[order][:, order])


def _key_of(labels: Table) -> Column:
    return labels.columns[0] if labels.columns else labels.column("0", "--labels")


def about_nodes(labels: Table, nodes: Table) -> Table:
    """The rows of `labels` in the order of the nodes, which its first column names."""
    row_of = {plain(cell): row for row, cell in enumerate(_key_of(labels).cells.to_pylist())}
    try:
        labels.keep(np.array([row_of[plain(id)] for id in nodes.columns[0].cells.to_pylist()]))
    except KeyError as error:
        raise ValueError(
            f"--labels: {labels.name} has no row for node {error}; its first column must name "
            "every node"
        ) from None
    return labels
