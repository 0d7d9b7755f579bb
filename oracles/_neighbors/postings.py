"""Find near sparse rows by the features that they share, with an inverted index."""

from typing import Any

import numpy as np

from adaptive_engine.oracles._geometry.location_metrics import Metric
from adaptive_engine.oracles._geometry.pairs import squared_norms
from adaptive_engine.oracles._neighbors.cells import Kept, MeasuredCell
from adaptive_engine.oracles._support.checks import read_only
from adaptive_engine.oracles._support.jit import kernel
from adaptive_engine.oracles._support.types import Indices, Matrix

# A common feature lists only so many targets of a layer: those in which it weighs most. More find
# more of the true neighbours, and take longer. Chosen on WordNet's glosses as TF-IDF.
_LONGEST_LIST = 192
_SHORTLIST = 2  # times as many as are kept get their exact distance


class Postings(MeasuredCell):
    """One cell for any number of targets."""

    def __init__(self, rows: Matrix, names: Indices, ends: Indices | None, metric: Metric) -> None:
        super().__init__(rows, names, ends, metric)
        self._squares = squared_norms(rows)
        self._layers = np.repeat(np.arange(len(self.ends)), np.diff(self.ends, prepend=0))
        self._shortest = np.lexsort((self._squares, self._layers))
        targets = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
        lists = rows.indices.astype(np.intp) * len(self.ends) + self._layers[targets]
        order = np.lexsort((-np.abs(rows.data) / np.sqrt(self._squares[targets] + 1e-300), lists))
        order = order[
            np.arange(len(order)) - np.searchsorted(lists[order], lists[order]) < _LONGEST_LIST
        ]
        starts = np.searchsorted(rows.indices[order], np.arange(rows.shape[1] + 1))
        self._lists = starts, targets[order], rows.data[order].astype(np.float64)

    def keep_nearest(self, rows: Matrix, visitors: Indices, kept: Kept) -> None:
        rows = rows[visitors]
        counts = np.diff(kept.slots.astype(np.intp))
        listed = Kept.empty(len(visitors), (_SHORTLIST * counts + 2).tolist(), np.float64)
        facts = tuple(map(read_only, (self._squares, self._layers, self._shortest, self.ends)))
        sides = _arrays(rows), _arrays(self._rows), tuple(map(read_only, self._lists))
        _search(*sides, facts, self._metric.overlap_form, tuple(listed))
        for layer, count in enumerate(counts):
            own = slice(*listed.slots[layer : layer + 2].astype(np.intp))
            order = np.argsort(listed.distances[:, own], axis=1, kind="stable")[:, :count]
            distances, found = (np.take_along_axis(a[:, own], order, 1) for a in listed[1:])
            columns = slice(*kept.slots[layer : layer + 2].astype(np.intp))
            part = Kept(np.array([0, count], np.uintp), kept[1][:, columns], kept[2][:, columns])
            part.merge(visitors, distances, np.append(self.names, np.int32(-1))[found])


def _arrays(rows: Matrix) -> tuple[np.ndarray, ...]:
    return rows.indptr.astype(np.intp), rows.indices.astype(np.intp), rows.data.astype(np.float64)


@kernel()
def _search(rows: Any, targets: Any, lists: Any, facts: Any, form: Any, listed: Any) -> None:
    """Shortlist by the products over the listed features, and then measure the shortlist exactly.

    The shortest targets are always tried, since they may be nearest without sharing a feature.
    """
    (squares, layers, shortest, ends), (slots, distances, found) = facts, listed
    products, dense = np.zeros(len(squares)), np.zeros(len(lists[0]) - 1)
    met, met_by = np.empty(len(squares) + 1, np.intp), np.full(len(squares), -1)
    for row in range(len(distances)):
        count, square = 0, 0.0
        for entry in range(rows[0][row], rows[0][row + 1]):
            feature, value = rows[1][entry], rows[2][entry]
            dense[feature], square = value, square + value * value
            for link in range(np.uintp(lists[0][feature]), np.uintp(lists[0][feature + 1])):
                target = np.uintp(lists[1][link])
                products[target] += value * lists[2][link]
                met[count] = target
                count += met_by[target] != row
                met_by[target] = row
        for layer in range(len(ends)):
            first = ends[layer - 1] if layer else 0
            room = np.intp(slots[layer + 1] - slots[layer])
            for other in shortest[first : min(first + room, ends[layer])]:
                met[count] = other
                count += met_by[other] != row
        for other in met[:count]:
            both, product, products[other] = square + squares[other], products[other], 0.0
            distance = (both - 2 * product) / max(form[0] + form[1] * (both - product), 1e-300)
            first, at = np.intp(slots[layers[other]]), np.intp(slots[layers[other] + 1]) - 1
            if distance < distances[row, at]:
                while at > first and distance < distances[row, at - 1]:
                    distances[row, at], found[row, at] = distances[row, at - 1], found[row, at - 1]
                    at -= 1
                distances[row, at], found[row, at] = distance, other
        for slot in range(found.shape[1]):
            other = found[row, slot]
            if other >= 0:
                both, product = square + squares[other], 0.0
                for entry in range(targets[0][other], targets[0][other + 1]):
                    product += dense[targets[1][entry]] * targets[2][entry]
                apart = max(both - 2 * product, 0.0)
                distances[row, slot] = apart / max(form[0] + form[1] * (both - product), 1e-300)
        dense[rows[1][rows[0][row] : rows[0][row + 1]]] = 0
