"""Turn users' arguments into the arrays and numbers that kernels trust, or say what is wrong."""

import decimal
import math
import numbers
import sys
from collections.abc import Collection
from typing import Any

import numpy as np

from adaptive_engine.oracles._support.frames import with_vectors_spread
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.parallel import in_slices
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix, Selection

_SCAN_ENTRIES = 1 << 21
_FEW_ENTRIES = 1 << 13
_FLOATS = (np.dtype(np.float64), np.dtype(np.float32))


def is_sparse(data: object) -> bool:
    # Nothing can be sparse before SciPy is loaded, and loading it is slow.
    sparse = None if type(data) is np.ndarray else sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(data))


def read_only(array: np.ndarray) -> np.ndarray:
    """A view that cannot be written to, as Ray's are, so one compiled kernel serves both."""
    view = array.view()
    view.setflags(write=False)
    return view


def as_matrix(
    data: Any, name: str, *, negative: str | None = None, by_column: bool = False, scan: bool = True
) -> Matrix:
    """A finite float32 or float64 matrix, copied only if its type or layout demands it.

    `negative` forbids negative entries, and is the advice that the error gives. The result is
    row-major or CSR; with `by_column` it is CSC, or dense in the layout it came in. Without
    `scan`, the caller looks at the entries itself.
    """
    matrix = data if is_sparse(data) else _as_floats(with_vectors_spread(data, name), name)
    if matrix.ndim != 2:
        raise ValueError(
            f"{name} must be a two-dimensional matrix, but its shape is {matrix.shape}; "
            "for a single column use .reshape(-1, 1)"
        )
    if is_sparse(matrix):
        matrix = _as_compressed(matrix, name, by_column)
    elif by_column and matrix.flags.f_contiguous:
        matrix = read_only(matrix)
    else:
        if not matrix.flags.c_contiguous:
            way_out = "store it row by row, as np.ascontiguousarray does, and it is not copied"
            require_memory(matrix.nbytes, f"a copy of {name}", way_out)
        matrix = read_only(np.ascontiguousarray(matrix))
    if scan:
        _check_entries(matrix, name, negative)
    return matrix


def stacked(parts: list[Matrix]) -> Matrix:
    """The rows of all parts, sparse if the first is."""
    if is_sparse(parts[0]):
        from scipy import sparse

        return sparse.vstack([sparse.csr_array(part) for part in parts], format="csr")
    return np.vstack([as_dense(part) for part in parts])


def as_dense(matrix: Matrix) -> np.ndarray:
    return matrix.toarray() if is_sparse(matrix) else matrix


def as_vector(data: Any, name: str, *, negative: str | None = None) -> Floats:
    """A finite float64 vector of our own."""
    vector = np.array(_as_floats(data, name), dtype=np.float64)
    if vector.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, but its shape is {vector.shape}")
    _check_entries(vector, name, negative)
    return read_only(vector)


def check_square(matrix: Matrix, name: str) -> None:
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(
            f"{name} must be square, with a row and a column for each element, "
            f"but its shape is {matrix.shape}"
        )


def as_indices(indices: Any, n: int | None, name: str = "indices") -> Indices:
    """Distinct indices below `n`, in the order given."""
    array = np.asarray(indices if isinstance(indices, np.ndarray) else _as_list(indices, name))
    if array.size == 0:
        return np.empty(0, dtype=np.intp)
    if array.ndim != 1 or array.dtype.kind not in "iu":
        raise TypeError(
            f"{name} must be a flat sequence of whole numbers, but it holds {array.dtype} in the "
            f"shape {array.shape}; for a mask use np.flatnonzero(mask)"
        )
    ordered = np.sort(array)
    if ordered[0] < 0:
        raise ValueError(f"{name} holds {ordered[0]}, but elements are numbered from 0")
    if n is not None and ordered[-1] >= n:
        raise ValueError(f"{name} holds {ordered[-1]}, but the {n} elements are numbered from 0")
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if repeated.size:
        raise ValueError(f"{name} holds {repeated[0]} more than once; give each element once")
    return np.ascontiguousarray(array, dtype=np.intp)


def as_selection(indices: Any, n: int | None, name: str) -> Selection:
    if type(indices) is tuple and not indices:
        return ()
    return tuple(as_indices(indices, n, name).tolist())


def as_count(value: Any, name: str, *, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, (int, numbers.Integral)):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def as_number(value: Any, name: str, interval: str = "(-inf, inf)") -> float:
    """A number within `interval`, which is written as in mathematics: "[0, 1)"."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real | decimal.Decimal):
        raise TypeError(f"{name} must be a number, not {value!r}")
    number = float(value)
    low, high = map(float, interval[1:-1].split(","))
    above = number >= low if interval[0] == "[" else number > low
    below = number <= high if interval[-1] == "]" else number < high
    if not (above and below):
        raise ValueError(f"{name} must lie in {interval}, not be {value}")
    return number


def as_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def as_choice(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def _as_list(items: Any, name: str) -> list[Any]:
    try:
        return list(items)
    except TypeError:
        raise TypeError(f"{name} must be a sequence of element indices, not {items!r}") from None


def _float_type(dtype: np.dtype, name: str) -> type:
    if dtype.kind not in "biufO":
        raise TypeError(f"{name} must hold real numbers, but it holds {dtype}; encode it first")
    return np.float32 if dtype in (np.float32, np.float16, np.bool_) else np.float64


def _as_floats(data: Any, name: str) -> np.ndarray:
    if type(data) is np.ndarray and data.dtype in _FLOATS:
        return data
    if np.ma.is_masked(data):
        raise ValueError(f"{name} has masked entries; drop or fill them first")
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"{name} must have rows of one length: {error}") from None
    dtype = _float_type(array.dtype, name)
    if array.dtype != dtype:
        size, way_out = array.size * np.dtype(dtype).itemsize, "float32 and float64 are not copied"
        require_memory(size, f"turning {name} from {array.dtype} into floats", way_out)
    try:
        return array.astype(dtype, copy=False)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must hold numbers only ({error}); encode it first") from None


def _as_compressed(data: Matrix, name: str, by_column: bool) -> Matrix:
    from scipy import sparse

    layout = sparse.csc_array if by_column else sparse.csr_array
    matrix = layout(data, dtype=_float_type(data.dtype, name))
    if not matrix.has_canonical_format:
        matrix = matrix.copy()  # it may share its arrays with the user's
        matrix.sum_duplicates()
    for part in ("data", "indices", "indptr"):
        setattr(matrix, part, read_only(np.ascontiguousarray(getattr(matrix, part))))
    return matrix


def _check_entries(array: Matrix, name: str, negative: str | None) -> None:
    entries = array.data if is_sparse(array) else array.ravel(order="K")
    few = entries.size <= _FEW_ENTRIES
    if few and np.isfinite(entries).all() and not (negative and (entries < 0).any()):
        return

    def first_bad(part: slice) -> int | None:
        chunk = entries[part]
        if _plainly_fine(chunk, signed=negative is None):
            return None
        bad = ~np.isfinite(chunk) if negative is None else ~np.isfinite(chunk) | (chunk < 0)
        return part.start + int(bad.argmax()) if bad.any() else None

    for offset in in_slices(first_bad, entries.size, _SCAN_ENTRIES):
        if offset is not None:
            entry, where = entries[offset], ", ".join(map(str, _position(array, offset)))
            rule = "be finite: drop or fill it"
            if np.isfinite(entry):
                rule = f"not be negative: {negative}"
            value = "NaN" if np.isnan(entry) else f"{entry:g}"
            raise ValueError(f"{name}[{where}] is {value}, but entries must {rule}")


def _plainly_fine(entries: np.ndarray, signed: bool) -> bool:
    """One pass at the speed of memory. It may doubt good entries, but never passes a bad one."""
    if signed:
        with np.errstate(all="ignore"):
            return math.isfinite(np.dot(entries, entries))
    # Read as unsigned integers, infinity, NaN and anything with a minus sign come last.
    bits = f"u{entries.itemsize}"
    return bool(entries.view(bits).max() < np.array(np.inf, entries.dtype).view(bits))


def _position(array: Matrix, offset: int) -> tuple[Any, ...]:
    if not is_sparse(array):
        return np.unravel_index(offset, array.shape, "C" if array.flags.c_contiguous else "F")
    major, minor = np.searchsorted(array.indptr, offset, side="right") - 1, array.indices[offset]
    return (major, minor) if array.format == "csr" else (minor, major)
