"""How unlike two sets are: the share of their members that only one of them has."""

import itertools
from collections.abc import Collection, Hashable, Iterable
from typing import Any

import numpy as np

from adaptive_engine.oracles._geometry.measure import Measure
from adaptive_engine.oracles._support.checks import as_matrix, is_sparse
from adaptive_engine.oracles._support.jit import kernel
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix

_WORDS_PER_MEMBER = 2  # up to here, comparing bits is quicker than looking members up
_ODD_BITS, _ODD_PAIRS, _ODD_FOURS, _BYTES = (np.uint64((2**64 - 1) // d) for d in (3, 5, 17, 255))


class Jaccard(Measure):
    """Two empty sets are alike, as in SciPy."""

    worst, overlap_form = 1.0, (0.0, 1.0)

    def __init__(self, points: Matrix, clients: Matrix) -> None:
        super().__init__(points, clients)
        self._width = points.shape[1]
        members = (points.nnz + clients.nnz) / max(sum(self.shape), 1)
        self._packed = self._width / 64 <= _WORDS_PER_MEMBER * members
        self._points = self._side(points)
        self._clients = self._points if clients is points else self._side(clients)

    @staticmethod
    def read(given: dict[str, Any]) -> list[Matrix]:
        """CSR matrices with a column for each member."""
        as_sets = [_holds_sets(data) for data in given.values()]
        if not any(as_sets):
            return [_as_bits(data, name) for name, data in given.items()]
        if not all(as_sets):
            raise ValueError(f"{' and '.join(given)} must be both sets, or both bit vectors")
        from scipy import sparse

        column_of: dict[Hashable, int] = {}
        sides = [_numbered(sets, name, column_of) for name, sets in given.items()]
        return [
            sparse.csr_array(side, shape=(len(side[2]) - 1, len(column_of))).sorted_indices()
            for side in sides
        ]

    def between(self, rows: Indices, columns: Indices | None = None) -> Floats:
        columns = np.arange(self.shape[1]) if columns is None else columns
        if self._packed:
            return _by_bits(*self._points, rows, *self._clients, columns)
        return _by_members(*self._points, rows, *self._clients, columns, self._width)

    def farthest(self) -> float:
        return 1.0

    def _side(self, sets: Matrix) -> tuple[np.ndarray, np.ndarray]:
        members, starts = sets.indices.astype(np.uint32), sets.indptr.astype(np.intp)
        return (_pack(members, starts, -(-self._width // 64)) if self._packed else members), starts


def _holds_sets(data: Any) -> bool:
    """Lists of equal length that hold numbers are bit vectors."""
    if is_sparse(data) or len(getattr(data, "shape", ())) == 2 or not isinstance(data, Collection):
        return False
    if not any(isinstance(row, Collection) for row in data):
        return False
    if any(isinstance(row, set | frozenset | str) or not hasattr(row, "__len__") for row in data):
        return True
    first = next(itertools.chain.from_iterable(data), "")
    return isinstance(first, str | bytes | tuple) or len(set(map(len, data))) > 1


def _numbered(sets: Iterable[Any], name: str, column_of: dict[Hashable, int]) -> tuple[Any, ...]:
    columns: list[int] = []
    starts = [0]
    for position, members in enumerate(sets):
        if isinstance(members, str | bytes) or not isinstance(members, Iterable):
            raise TypeError(
                f"{name}[{position}] is {members!r:.40}, but metric='jaccard' takes a set or a bit "
                "vector for each element; split a text, as set(text.split()) does"
            )
        # Texts are hashed anew in each process, and a checkpoint must find the same columns.
        new = sorted((each for each in set(members) if each not in column_of), key=repr)
        column_of.update(zip(new, itertools.count(len(column_of))))
        columns += map(column_of.__getitem__, set(members))
        starts.append(len(columns))
    return np.ones(len(columns), np.float32), np.array(columns, np.intp), np.array(starts)


def _as_bits(data: Any, name: str) -> Matrix:
    from scipy import sparse

    if not is_sparse(data) and len(getattr(data, "shape", ())) == 1:
        data = list(data)  # a column that holds a vector in each cell
    # Whole numbers are not widened first: a million fingerprints would take 16 GB as floats.
    if not (isinstance(data, np.ndarray) and data.ndim == 2 and data.dtype.kind in "biu"):
        data = as_matrix(data, name)
    if not is_sparse(data):
        require_memory(
            32 * int(np.count_nonzero(data)), f"the set bits of {name}", "use fewer rows"
        )
    bits = sparse.csr_array(data, dtype=np.float32, copy=True)
    bits.eliminate_zeros()
    if (odd := bits.data[bits.data != 1]).size:
        raise ValueError(
            f"{name} holds {odd[0]:g}, but a bit vector for metric='jaccard' holds only 0 and 1; "
            f"for counts pass {name} > 0, and for lists of members pass sets"
        )
    return bits


@kernel()
def _pack(members: Any, starts: Any, words: int) -> Any:
    bits = np.zeros((len(starts) - 1, words), np.uint64)
    for row in range(len(bits)):
        for member in members[starts[row] : starts[row + 1]]:
            bits[row, member // 64] |= np.uint64(1) << np.uint64(member % 64)
    return bits


@kernel()
def _by_bits(bits: Any, starts: Any, rows: Any, others: Any, firsts: Any, columns: Any) -> Any:
    block = np.empty((len(rows), len(columns)))
    for j, column in enumerate(columns):
        right, size = others[column], firsts[column + 1] - firsts[column]
        for i, row in enumerate(rows):
            left, shared = bits[row], np.int64(0)
            for word in range(len(left)):  # the compiler knows this for a count of bits
                x = left[word] & right[word]
                x -= (x >> np.uint64(1)) & _ODD_BITS
                x = (x & _ODD_PAIRS) + ((x >> np.uint64(2)) & _ODD_PAIRS)
                x = (x + (x >> np.uint64(4))) & _ODD_FOURS
                shared += np.int64((x * _BYTES) >> np.uint64(56))
            union = size + starts[row + 1] - starts[row] - shared
            block[i, j] = (union - shared) / max(union, 1)
    return block


@kernel()
def _by_members(
    members: Any, starts: Any, rows: Any, others: Any, firsts: Any, columns: Any, width: int
) -> Any:
    block, marked = np.empty((len(rows), len(columns))), np.zeros(width, np.uint8)
    for i, row in enumerate(rows):
        own = members[starts[row] : starts[row + 1]]
        marked[own] = 1
        for j, column in enumerate(columns):
            shared = 0
            for entry in range(np.uintp(firsts[column]), np.uintp(firsts[column + 1])):
                shared += marked[others[entry]]
            union = len(own) + firsts[column + 1] - firsts[column] - shared
            block[i, j] = (union - shared) / max(union, 1)
        marked[own] = 0
    return block
