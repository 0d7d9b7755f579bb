"""Read runs of elements from one file: in place where its form allows, and else by the reader."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from adaptive_engine.oracles._support.checks import as_dense

MAPPED_BYTES = 1 << 25  # of a file at once; mapped pages count as the process's memory
_BATCH_BYTES = 1 << 23

Run = tuple[int, int]


class _File:
    names: list[str]
    types: list[Any]
    left_out: Sequence[str] = ()

    def __init__(self, path: Path, by_column: bool, shape: tuple[int, ...]) -> None:
        self.path, self.by_column, self._size = path, by_column, path.stat().st_size
        self.count, self.width = shape[::-1] if by_column else shape

    def check_unchanged(self) -> None:
        if not self.path.exists():
            raise FileNotFoundError(
                f"a worker cannot find {self.path}; every node needs the files at the same path, "
                "as on a shared disk"
            )
        if self.path.stat().st_size != self._size:
            raise ValueError(f"{self.path} has changed since the objective was made; make it again")

    def read(self, runs: list[Run], dtype: np.dtype) -> Iterator[np.ndarray]:
        raise NotImplementedError


class _Npy(_File):
    def __init__(self, path: Path, by_column: bool) -> None:
        try:
            stored = np.lib.format.open_memmap(path, "r")
        except ValueError as error:
            raise ValueError(f"{path} is not a whole .npy file of numbers ({error})") from None
        if stored.ndim != 2 or stored.dtype.kind not in "biuf":
            raise ValueError(
                f"{path} must hold a matrix of real numbers, not {stored.dtype} in {stored.shape}"
            )
        super().__init__(path, by_column, stored.shape)
        self.names, self.types, self._offset = [], [stored.dtype], stored.offset
        self._elements_whole = stored.flags.c_contiguous != by_column

    def read(self, runs: list[Run], dtype: np.dtype) -> Iterator[np.ndarray]:
        for start, stop in runs:
            if self._elements_whole:
                yield self._copy((start, stop), (0, self.width), self.width, dtype)
            else:
                yield self._copy((0, self.width), (start, stop), self.count, dtype).T

    def _copy(self, lines: Run, within: Run, length: int, dtype: np.dtype) -> np.ndarray:
        """A rectangle of the lines of `length` numbers that the file is stored in."""
        copy = np.empty((lines[1] - lines[0], within[1] - within[0]), dtype)
        line_bytes = length * self.types[0].itemsize
        step = max(1, MAPPED_BYTES // line_bytes)
        with self.path.open("rb") as file:
            for top in range(0, len(copy), step):
                band, offset = copy[top : top + step], self._offset + (lines[0] + top) * line_bytes
                mapped = np.memmap(file, self.types[0], "r", int(offset), (len(band), length))
                band[:] = mapped[:, within[0] : within[1]]
        return copy


class _Parquet(_File):
    def __init__(self, path: Path, by_column: bool, columns: Sequence[str] | None) -> None:
        with _parquet(path) as file:
            schema, rows = file.schema_arrow, file.metadata.num_rows
            lists = [] if by_column else [each.name for each in schema if _is_list(each.type)]
            first = next(file.iter_batches(1, columns=lists), None) if lists else None
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        stored = dict(zip(schema.names, schema.types, strict=True))
        wanted = [name for name in stored if name not in index] if columns is None else columns
        self.names = [name for name in wanted if name in stored]
        if columns is None and len(lists) == 1:  # the rest describes the vectors
            self.names = lists
        elif columns is None:
            self.left_out = [name for name in self.names if _is_text(stored[name])]
            self.names = [name for name in self.names if name not in self.left_out]
        stored |= {name: stored[name].value_type for name in lists}
        self.types = list({_number_type(stored[name]) for name in self.names})
        if self.left_out and not self.names:
            raise _NotPlain
        self._widths = [
            len(first[name][0].as_py() or ()) if first and name in lists else 1
            for name in self.names
        ]
        super().__init__(path, by_column, (rows, sum(self._widths)))

    def read(self, runs: list[Run], dtype: np.dtype) -> Iterator[np.ndarray]:
        with _parquet(self.path) as file:
            if self.by_column:
                for start, stop in runs:
                    yield _stacked(file.read(self.names[start:stop], use_threads=False), dtype)
                return
            sizes = (file.metadata.row_group(at).num_rows for at in range(file.num_row_groups))
            tops, group = np.cumsum([0, *sizes]), -1
            # In batches, since one group of rows may be most of the data.
            size = _BATCH_BYTES // (8 * self.width) + 1
            for start, stop in runs:
                rows, at = np.empty((stop - start, self.width), dtype), start
                while at < stop:
                    if at >= tops[group + 1]:
                        group = int(np.searchsorted(tops, at, side="right")) - 1
                        batches = file.iter_batches(size, [group], self.names, use_threads=False)
                        batch, top = next(batches), tops[group]
                    while at >= top + len(batch):
                        batch, top = next(batches), top + len(batch)
                    part = batch.slice(at - top, stop - at)
                    self._fill(rows[at - start : at - start + len(part)], part, at)
                    at += len(part)
                yield rows

    def _fill(self, rows: np.ndarray, batch: Any, first: int) -> None:
        at = 0
        for name, width in zip(self.names, self._widths, strict=True):
            if _is_list((column := batch.column(name)).type):
                lengths = column.value_lengths().to_numpy(zero_copy_only=False)
                if (wrong := np.flatnonzero(lengths != width)).size:
                    raise ValueError(
                        f"row {first + wrong[0]} of {self.path} lacks a list of {width} numbers "
                        f"in {name!r}, as the first row has; drop or mend it"
                    )
                column = column.flatten()
            rows[:, at : at + width] = column.to_numpy(zero_copy_only=False).reshape(-1, width)
            at += width


class _Whole(_File):
    """Any other form. A process reads one such file at a time, whole."""

    def __init__(self, path: Path, by_column: bool, columns: Sequence[str] | None) -> None:
        self._columns = tuple(columns or ())
        matrix, self.names, self.left_out = _matrix_in(path, self._columns, path.stat().st_mtime_ns)
        self.types = [matrix.dtype]
        super().__init__(path, by_column, matrix.shape)

    def read(self, runs: list[Run], dtype: np.dtype) -> Iterator[np.ndarray]:
        matrix = _matrix_in(self.path, self._columns, self.path.stat().st_mtime_ns)[0]
        matrix = matrix.T if self.by_column else matrix
        return (as_dense(matrix[start:stop]).astype(dtype) for start, stop in runs)


@functools.lru_cache(1)
def _matrix_in(
    path: Path, columns: tuple[str, ...], changed: int
) -> tuple[Any, list[str], list[str]]:
    """The numbers, the names of their columns, and those of the columns without numbers."""
    from adaptive_engine.oracles._reading import files, gaps, roles, settings

    table = files.read(str(path), settings.Reading(columns=columns))
    own = table.find(columns, "columns") if columns else table.columns * (table.matrix is None)
    used = [each for each in own if each not in table.vectors]
    left_out = [] if columns else [each for each in used if table.kind(each) != "numbers"]
    used = [each for each in used if each not in left_out]
    if table.matrix is None and not used:
        raise ValueError(f"{path} has no column of numbers")
    matrix = roles.stacked(table, roles.Choice(None, used), gaps.Gaps(table.size, None, []))
    return matrix, [each.name for each in table.vectors + used], [each.name for each in left_out]


class _NotPlain(Exception):
    """A Parquet file whose numbers only the reader makes out."""


def opened(path: Path, by_column: bool, columns: Sequence[str] | None) -> _File:
    path = path.expanduser().absolute()
    if not path.is_file():
        raise FileNotFoundError(f"there is no file {path}; for several files give a list of paths")
    with path.open("rb") as file:
        start = file.read(6)
    if start == b"\x93NUMPY" or path.suffix.lower() == ".npy":
        return _Npy(path, by_column)
    with contextlib.suppress(_NotPlain):
        if start.startswith(b"PAR1"):
            return _Parquet(path, by_column, columns)
    return _Whole(path, by_column, columns)


def _parquet(path: Path) -> Any:
    from pyarrow import parquet

    return parquet.ParquetFile(path, buffer_size=1 << 20)


def _is_list(stored: Any) -> bool:
    from pyarrow import types

    return types.is_list(stored) or types.is_large_list(stored) or types.is_fixed_size_list(stored)


def _is_text(stored: Any) -> bool:
    from pyarrow import types

    stored = stored.value_type if types.is_dictionary(stored) else stored
    return types.is_string(stored) or types.is_large_string(stored)


def _number_type(stored: Any) -> np.dtype:
    from pyarrow import types

    if not (types.is_floating(stored) or types.is_integer(stored) or types.is_boolean(stored)):
        raise _NotPlain
    return np.dtype(stored.to_pandas_dtype())


def _stacked(table: Any, dtype: np.dtype) -> np.ndarray:
    """A row for each column. A missing entry is NaN."""
    return np.array([column.to_numpy() for column in table.columns], dtype=dtype)
