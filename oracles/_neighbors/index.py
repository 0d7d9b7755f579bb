"""Find each row's nearest targets, by comparing it with a few cells of them."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from adaptive_engine.oracles._neighbors.cells import Cell, Kept
from adaptive_engine.oracles._neighbors.spaces import Space
from adaptive_engine.oracles._support.checks import read_only
from adaptive_engine.oracles._support.jit import kernel
from adaptive_engine.oracles._support.shared_input import SharedInput
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix

_PROBES = 8  # cells that a row visits; more find more of the true neighbours, and take longer
_CELLS_IN_FEW = 12


class Index(SharedInput):
    """`router` is an index of the cells' pivots. Without one, a row visits every cell."""

    def __init__(self, space: Space, cells: list[Cell], router: "Index | None" = None) -> None:
        self.space, self.cells, self._router = space, cells, router

    @classmethod
    def of(cls, space: Space, targets: Matrix, few: float = 2048) -> "Index":
        """Of embedded targets, which it names by position. Among `few` it is exact."""
        names = np.flatnonzero(~space.is_void(targets))
        targets = targets if len(names) == targets.shape[0] else targets[names]
        if len(names) <= few or not space.needs_cells:
            return cls(space, [space.cell(targets, names)])
        shuffled = np.random.default_rng(0).permutation(len(names))
        pivots = centred(space, targets[shuffled[:: int(few) // _CELLS_IN_FEW]], targets, few)
        homes = cls.of(space, pivots, few).nearest(targets, [1]).names
        used, groups = map(list, zip(*visitors_by_cell(homes), strict=True))
        cells = [space.cell(targets[members], names[members]) for members in groups]
        return cls(space, cells, cls.of(space, pivots[used], few))

    @property
    def effort(self) -> int:
        """For one row, roughly in multiplications."""
        sizes = [len(cell.names) for cell in self.cells]
        seen = sum(sizes) if self._router is None else sum(sizes) * _PROBES // len(sizes)
        return (16 + min(seen, 4096)) * self.space.effort

    def nearest(self, rows: Matrix, counts: list[int], probes: np.ndarray | None = None) -> Kept:
        """For embedded rows, `counts` of each layer. `probes` has the cells that each visits."""
        kept, is_void = (
            Kept.empty(rows.shape[0], counts, self.space.dtype),
            self.space.is_void(rows),
        )
        if probes is None and self._router is not None:
            probes = self._router.nearest(rows, [_PROBES]).names
        visits: Iterable[tuple[int, Indices]] = enumerate(
            [np.arange(rows.shape[0])] * len(self.cells)
        )
        for cell, visitors in visits if probes is None else visitors_by_cell(probes):
            self.cells[cell].keep_nearest(rows, visitors, kept)
        kept.distances[is_void], kept.names[is_void] = np.inf, -1
        return kept

    def pieces(self) -> Iterable[Any]:
        return self.cells


def visitors_by_cell(probes: np.ndarray) -> Iterator[tuple[int, Indices]]:
    """`probes` has the cells that each row visits, or −1."""
    order = np.argsort(probes, axis=None, kind="stable")
    cells, starts = np.unique(probes.ravel()[order], return_index=True)
    for cell, run in zip(cells.tolist(), np.split(order, starts[1:]), strict=False):
        if cell >= 0:
            yield cell, run // probes.shape[1]


def centred(space: Space, pivots: Matrix, rows: Matrix, few: float) -> Matrix:
    """After two steps of k-means, whose cells are more even, and part fewer neighbours."""
    for _ in range(2 * space.has_means):
        homes = Index.of(space, pivots, few).nearest(rows, [1]).names[:, 0].astype(np.intp)
        pulls = pulls_on(pivots, rows, np.ones(len(rows)), homes)
        sizes = np.bincount(homes[homes >= 0], minlength=len(pivots)) + 1
        pivots = (pivots + pulls / sizes[:, None]).astype(pivots.dtype)
    return pivots


def pulls_on(centres: np.ndarray, rows: np.ndarray, weights: Floats, homes: Indices) -> Floats:
    """For each centre, the weighted sum of the steps from it to its rows. A home of −1 is none."""
    pulls = np.zeros(centres.shape)
    _add_pulls(*map(read_only, (rows, centres, weights, homes)), pulls)
    return pulls


@kernel(reorder=True)
def _add_pulls(rows: Any, centres: Any, weights: Any, homes: Any, pulls: Any) -> None:
    for position in range(len(rows)):
        home, weight = homes[position], weights[position]
        for column in range(rows.shape[1] if home >= 0 else 0):
            pulls[home, column] += weight * (rows[position, column] - centres[home, column])
