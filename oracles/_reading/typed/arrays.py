"""NumPy's, SciPy's and MATLAB's arrays. Nothing is unpickled."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from adaptive_engine.oracles._reading.settings import Reading
from adaptive_engine.oracles._reading.source import SMALLER, Source
from adaptive_engine.oracles._reading.table import Column, Table
from adaptive_engine.oracles._support.checks import is_sparse
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.types import Matrix


def read_npy(source: Source, reading: Reading) -> Table:
    with _without_pickles(source):
        if isinstance(source.content, Path):
            array = np.asarray(np.load(source.content, mmap_mode="r", allow_pickle=False))
        else:
            array = np.load(source.open(), allow_pickle=False)
    return _table_of(source, array)


def read_npz(source: Source, reading: Reading) -> Table:
    with source.open() as file, _without_pickles(source):
        with np.load(file, allow_pickle=False) as bundle:
            is_scipy = "format" in bundle and "shape" in bundle
            arrays = {} if is_scipy else dict(bundle)
        if is_scipy:
            from scipy import sparse

            file.seek(0)
            return _table_of(source, _checked(sparse.load_npz(file)))
    return _largest_of(source, arrays, reading)


def read_mat(source: Source, reading: Reading) -> Table:
    from scipy import io

    with source.open() as file, source.parsing():
        listed = [each for each in io.whosmat(file) if each[2] not in ("cell", "struct", "char")]
        size = sum(8 * math.prod(shape) for _, shape, kind in listed if kind != "sparse")
        require_memory(size, f"the arrays in {source.name}", SMALLER)
        names = [name for name, _, _ in listed]
        loaded = io.loadmat(file, variable_names=names)
        arrays = {name: _checked(loaded[name]) for name in names}
    return _largest_of(source, arrays, reading)


@contextlib.contextmanager
def _without_pickles(source: Source) -> Iterator[None]:
    try:
        with source.parsing():
            yield
    except ValueError as error:
        if "object" not in str(error.__cause__).lower():
            raise
        raise ValueError(
            f"{source.name} holds Python objects, and unpickling them could run code; "
            "save the array with .astype(float), or as Parquet"
        ) from None


def _checked(array: Matrix) -> Matrix:
    if hasattr(array, "check_format"):
        array.check_format(full_check=True)  # the kernels trust its indices
    return array


def _largest_of(source: Source, arrays: dict[str, Matrix], reading: Reading) -> Table:
    """The largest array of numbers holds the features; vectors of its length become columns."""
    sizes = {
        name: math.prod(each.shape) for name, each in arrays.items() if each.dtype.kind in "biuf"
    }
    largest = max(sizes, key=sizes.__getitem__, default=None)
    matrices = sum(sizes[name] > max(arrays[name].shape, default=1) for name in sizes)
    chosen = source.choose(list(sizes), reading.part, largest, has_rival=matrices > 1)
    table = _table_of(source, arrays.pop(chosen))
    for name, array in arrays.items():
        if not is_sparse(array) and array.size == table.size and table.size in array.shape:
            table.columns.append(_column(name, array.ravel()))
    return table


def _table_of(source: Source, array: Matrix) -> Table:
    table = Table(source.name, array.shape[0] if array.ndim else 0, notes=source.notes)
    if array.dtype.names:
        table.columns = [_column(name, array[name]) for name in array.dtype.names]
    elif array.dtype.kind not in "biuf":
        raise ValueError(f"{source.name} holds {array.dtype}, not real numbers; convert it first")
    elif is_sparse(array):
        from scipy import sparse

        require_memory(8 * sum(array.shape), f"the index of {source.name}", "check its shape")
        table.matrix = sparse.csr_array(array)
    elif table.size:
        if array.ndim > 2:
            table.notes.append(f"Each row's {array.shape[1:]} numbers are laid out in one line.")
        table.matrix = array.reshape(table.size, math.prod(array.shape[1:]))
    return table


def _column(name: str, values: np.ndarray) -> Column:
    if values.dtype.kind == "S":
        values = np.char.decode(values, errors="replace")
    return Column(name, pa.chunked_array([values.tolist()]))
