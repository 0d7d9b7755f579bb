"""Find each client's nearest candidates in every layer, in a few passes."""

import itertools

import numpy as np

from adaptive_engine.algorithms._approximating.layers import Members
from adaptive_engine.algorithms._core.protocol import Rounds
from adaptive_engine.oracles._neighbors.cells import Cell, Kept
from adaptive_engine.oracles._neighbors.index import Index, centred
from adaptive_engine.oracles._neighbors.spaces import Space
from adaptive_engine.oracles._objectives.facility.passes import Rows
from adaptive_engine.oracles._support.types import Indices

# Larger cells and more probes find more of the true neighbours, and take longer.
_CELL, _PROBES = 256, 6
_CROWDED_CELL = 8 * _CELL
_SMALL_LAYER = 1024  # every client is compared with all of such a layer
_FEW_PIVOTS, _ROWS_PER_PIVOT = 768, 12
_ENTRIES_AT_ONCE = 1 << 23  # of the candidates that the driver reads, or sends to spread workers


def nearest_in_layers(rows: Rows, space: Space, members: Members) -> Rounds[tuple[Indices, Kept]]:
    """An order of the clients that keeps near ones together, and their neighbours in that order."""
    clients, layers = members.clients, members.layers
    kept = Kept.empty(len(clients), members.counts, space.dtype)
    is_large = (np.bincount(layers)[layers] > _SMALL_LAYER) & space.needs_cells
    cells = yield from _cells(rows, space, members, [np.flatnonzero(~is_large)])
    if not is_large.any():
        order = np.arange(len(clients))
        yield from rows.keep_nearest(Index(space, cells), clients, order, kept, None)
        return order, kept
    groups, probes = yield from _cut_into_cells(rows, space, members, np.flatnonzero(is_large))
    order = np.argsort(probes[:, 0], kind="stable")
    probes, clients = probes[order], clients[order]
    # Where the rows are spread, no process may hold them all, so the cells go out in batches.
    chunks = _chunks(groups, _ENTRIES_AT_ONCE // space.effort)
    for number, batch in enumerate([[each] for each in chunks] if rows.is_spread else [chunks]):
        for chunk in batch:
            cells += yield from _cells(rows, space, members, groups[chunk])
        first, stop = batch[0].start, batch[-1].stop
        own = np.where((probes >= first) & (probes < stop), probes - first + (not number), -1)
        if not number:  # the small layers
            own = np.column_stack([np.zeros(len(own), own.dtype), own])
        visitors = np.flatnonzero((own >= 0).any(axis=1))
        yield from rows.keep_nearest(
            Index(space, cells), clients[visitors], visitors, kept, own[visitors]
        )
        cells = []
    return order, kept


def _cut_into_cells(
    rows: Rows, space: Space, members: Members, large: Indices
) -> Rounds[tuple[list[Indices], np.ndarray]]:
    """The candidates of each cell, and the cells that each client visits."""
    rng, targets, count = (
        np.random.default_rng(0),
        members.candidates[large],
        -(-len(large) // _CELL),
    )
    size = min(
        max(count, min(_ROWS_PER_PIVOT * count, _ENTRIES_AT_ONCE // space.effort)), len(large)
    )
    sample = space.embed((yield from rows.read(rng.choice(targets, size, replace=False))))
    pivots = centred(space, sample[:count], sample, _FEW_PIVOTS)
    # Near pivots come together, so that a run of clients visits few cells.
    pivots = pivots[
        np.concatenate([each.names for each in Index.of(space, pivots, _FEW_PIVOTS).cells])
    ]
    everyone = np.union1d(targets, members.clients)
    probes = (
        yield from rows.nearest(Index.of(space, pivots, _FEW_PIVOTS), everyone, [_PROBES])
    ).names
    of_targets = np.searchsorted(everyone, targets)
    # A crowded cell is dealt into several, and a visitor sees one of them, which bounds the work.
    crowds = np.bincount(probes[of_targets, 0], minlength=count)
    shares = np.maximum(-(-crowds // _CROWDED_CELL), 1).astype(np.int32)
    lot = rng.integers(1 << 30, size=(len(everyone), 1), dtype=np.int32)
    firsts = np.cumsum(shares, dtype=np.int32) - shares
    probes = np.where(probes < 0, -1, firsts[probes] + lot % shares[probes])
    homes = probes[of_targets, 0]
    sizes = np.bincount(homes, minlength=shares.sum())
    groups = np.split(large[np.argsort(homes, kind="stable")], np.cumsum(sizes)[:-1])
    return groups, probes[np.searchsorted(everyone, members.clients)]


def _chunks(groups: list[Indices], rows: int) -> list[slice]:
    """Runs of cells with about so many rows."""
    numbers = np.cumsum([len(each) for each in groups]) // max(rows, 1)
    edges = [0, *(np.flatnonzero(np.diff(numbers)) + 1).tolist(), len(groups)]
    return [slice(*ends) for ends in itertools.pairwise(edges)]


def _cells(rows: Rows, space: Space, members: Members, groups: list[Indices]) -> Rounds[list[Cell]]:
    groups = [each[np.argsort(members.layers[each], kind="stable")] for each in groups]
    embedded = space.embed((yield from rows.read(members.candidates[np.concatenate(groups)])))
    cells, start = [], 0
    for names in groups:
        ends = np.searchsorted(members.layers[names], np.arange(len(members.counts)), side="right")
        cells.append(space.cell(embedded[start : start + len(names)], names, ends))
        start += len(names)
    return cells
