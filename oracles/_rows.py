"""The kernels of every objective whose gain is a sum over the entries of the element's row."""

import functools
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from adaptive_engine.oracles._checks import is_sparse
from adaptive_engine.oracles._jit import compile_now
from adaptive_engine.oracles._objective import CompiledObjective
from adaptive_engine.oracles._types import Floats, Indices, Matrix

Step = Callable[[float, float, float], tuple[float, float, float]]
"""(entry, a, b) -> (gain, new a, new b), where a and b are the state of the entry's column.

A module-level function that numba can compile. An entry of 0 must gain and change nothing.
"""


class RowObjective(CompiledObjective):
    """A subclass gives a dense or CSR matrix, a `Step`, and each column's a and b at the start."""

    monotone = submodular = nonnegative = True
    _uses_blas = False

    def __init__(
        self, matrix: Matrix, step: Step, a: Floats | float = 0.0, b: Floats | float = 0.0
    ) -> None:
        self._matrix = matrix
        self._step = step
        self._start = (a, b)
        self._sparse = is_sparse(matrix)
        self.n = matrix.shape[0]
        self._size_tiles(4 * matrix.nnz / max(self.n, 1) if self._sparse else matrix.shape[1])

    def start(self) -> Floats:
        state = np.empty((2, self._matrix.shape[1]))
        state[0], state[1] = self._start
        return state

    def extend(self, state: Floats, picks: Indices) -> Floats:
        state = state.copy()
        self._run(True, state, picks)
        return state

    def gains(self, state: Floats, candidates: Indices) -> Floats:
        return self._run(False, state, candidates)

    def gains_along(self, state: Floats, sequence: Indices) -> Floats:
        return self._run(True, state.copy(), sequence)

    def _run(self, commit: bool, state: Floats, rows: Indices) -> Floats:
        kernels, matrix = _kernels(self._step, commit), self._matrix
        gains = np.empty(len(rows))
        if self._sparse:
            kernels.sparse(matrix.data, matrix.indices, matrix.indptr, state, rows, gains)
        else:
            kernels.dense(matrix, state, rows, gains)
        return gains

    def _rows(self, picks: Indices) -> Matrix:
        """The picks' rows in float64, for a subclass's plain formula."""
        return self._matrix[picks].astype(np.float64)


class _Kernels(NamedTuple):
    dense: Callable[..., None]
    sparse: Callable[..., None]


@functools.cache
def _kernels(step: Step, commit: bool) -> _Kernels:
    """Kernels that write each row's gain and, with `commit`, add the row to the state."""
    _register(step)

    def dense_commit(matrix: Any, state: Any, rows: Any, gains: Any) -> None:
        a, b = state[0], state[1]
        for position in range(len(rows)):
            row, total = matrix[rows[position]], 0.0
            for column in range(len(row)):
                gain, a[column], b[column] = step(np.float64(row[column]), a[column], b[column])
                total += gain
            gains[position] = total

    def dense_gains(matrix: Any, state: Any, rows: Any, gains: Any) -> None:
        # Four rows at a time read the state once, and keep more of the memory bus busy. The last
        # row is repeated to fill its group, so that every gain comes from the same code.
        a, b, last = state[0], state[1], len(rows) - 1
        for p0 in range(0, len(rows), 4):
            p1, p2, p3 = min(p0 + 1, last), min(p0 + 2, last), min(p0 + 3, last)
            r0, r1, r2, r3 = matrix[rows[p0]], matrix[rows[p1]], matrix[rows[p2]], matrix[rows[p3]]
            t0 = t1 = t2 = t3 = 0.0
            for column in range(len(a)):
                t0 += step(np.float64(r0[column]), a[column], b[column])[0]
                t1 += step(np.float64(r1[column]), a[column], b[column])[0]
                t2 += step(np.float64(r2[column]), a[column], b[column])[0]
                t3 += step(np.float64(r3[column]), a[column], b[column])[0]
            gains[p0], gains[p1], gains[p2], gains[p3] = t0, t1, t2, t3

    def sparse(data: Any, columns: Any, starts: Any, state: Any, rows: Any, gains: Any) -> None:
        a, b = state[0], state[1]
        for position in range(len(rows)):
            row, total = rows[position], 0.0
            for entry in range(starts[row], starts[row + 1]):
                column = columns[entry]
                gain, new_a, new_b = step(np.float64(data[entry]), a[column], b[column])
                total += gain
                if commit:
                    a[column], b[column] = new_a, new_b
            gains[position] = total

    dense = dense_commit if commit else dense_gains
    # numba names cache files by function, and does not notice a change in another file.
    code = step.__code__
    version = zlib.crc32(code.co_code + repr((code.co_consts, code.co_names)).encode())
    for function in (dense, sparse):
        function.__qualname__ = f"{function.__name__}{step.__name__}_{commit:d}_{version:x}"
    return _Kernels(compile_now(dense, reorder=True), compile_now(sparse))


@functools.cache
def _register(step: Step) -> None:
    from numba.extending import register_jitable

    register_jitable(error_model="numpy", fastmath=False)(step)
