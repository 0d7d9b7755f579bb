"""Elements stored as the rows, or the columns, of `.npy` and Parquet files, read in runs."""

import itertools
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from adaptive_engine.oracles._core.identity import checksum
from adaptive_engine.oracles._support.ids import warn_of_ids
from adaptive_engine.oracles._support.types import Indices

_MAPPED_BYTES = 1 << 25  # of a file at once; mapped pages count as the process's memory
_BATCH_BYTES = 1 << 23
_SAMPLE_BYTES, _LEAST_SAMPLE = 1 << 26, 64

Run = tuple[int, int]


class ElementFiles:
    """Elements are numbered through the files in order. Each is read as a row of `width`."""

    def __init__(self, files: Any, by_column: bool, columns: Sequence[str] | None) -> None:
        paths = [files] if isinstance(files, str | os.PathLike) else files
        paths = list(paths) if isinstance(paths, Iterable) else []
        if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
            raise TypeError("files must be the path of a .npy or Parquet file, or a list of paths")
        if isinstance(columns, str):
            raise TypeError(f"columns must be a list of names, such as [{columns!r}]")
        self._files = [_open(Path(path), by_column, columns) for path in paths]
        filled = [file for file in self._files if file.count] or self._files
        first = filled[0]
        for file in filled:
            if file.width != first.width or (not by_column and file.names != first.names):
                raise ValueError(
                    f"the files must have the same {'rows' if by_column else 'columns'}, but "
                    f"{first.path} ({first.width}) and {file.path} ({file.width}) differ"
                )
        found = {name for file in self._files for name in file.names}
        if missing := [name for name in columns or () if name not in found]:
            raise ValueError(f"columns names {missing[0]!r}, which is in no Parquet file")
        self.starts = np.cumsum([0, *(file.count for file in self._files)])
        self.names = first.names
        self.n, self.width = int(self.starts[-1]), first.width
        if not (self.n and self.width):
            raise ValueError(f"{first.path} holds no data")
        if columns is None and not by_column and len(self.names) == self.width > 1:
            import pandas

            some = next(first.read([(0, min(first.count, 1000))], np.dtype(float)))
            warn_of_ids(pandas.DataFrame(some, columns=self.names), str(first.path))
        narrow = all(t in (np.float32, np.float16, np.bool_) for f in self._files for t in f.types)
        self.dtype = np.dtype(np.float32 if narrow else np.float64)
        self.element_bytes = self.width * self.dtype.itemsize

    def read(self, runs: Sequence[Run]) -> Iterator[np.ndarray]:
        """The elements of each run. Runs ascend, and each lies within one file."""
        for file, first, end in zip(self._files, self.starts, self.starts[1:], strict=False):
            if own := [
                (start - first, stop - first) for start, stop in runs if first <= start < end
            ]:
                file.check_unchanged()
                yield from file.read(own, self.dtype)

    def take(self, elements: Indices) -> np.ndarray:
        order = np.argsort(elements)
        taken = np.empty((len(elements), self.width), self.dtype)
        runs = [(element, element + 1) for element in elements[order].tolist()]
        for position, row in zip(order, self.read(runs), strict=True):
            taken[position] = row[0]
        return taken

    def describe(self, run: Run) -> str:
        number = int(np.searchsorted(self.starts, run[0], side="right")) - 1
        file, start = self._files[number], run[0] - self.starts[number]
        return f"{file.path}, counting from {'column' if file.by_column else 'row'} {start}"

    def _identity(self) -> dict[str, Any]:
        """Reads the files through, a few megabytes at a time."""
        step = _MAPPED_BYTES // self.element_bytes + 1
        starts = [at for ends in itertools.pairwise(self.starts) for at in range(*ends, step)]
        pieces = self.read(list(itertools.pairwise([*starts, self.n])))
        return {"sample": self._sample(), "checksum of the files": checksum(pieces)}

    def _sample(self) -> np.ndarray:
        """All the elements if they are few. Earlier releases told the data by this alone."""
        if self.n * self.element_bytes > _SAMPLE_BYTES:
            return self.take(np.unique(np.linspace(0, self.n - 1, _LEAST_SAMPLE, dtype=np.intp)))
        edges = np.unique(self.starts).tolist()
        return np.vstack(list(self.read(list(itertools.pairwise(edges)))))


class _File:
    names: list[str]
    types: list[Any]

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
        step = max(1, _MAPPED_BYTES // line_bytes)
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
        stored |= {name: stored[name].value_type for name in lists}
        self.types = list({_number_type(stored[name], name, path) for name in self.names})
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


def _open(path: Path, by_column: bool, columns: Sequence[str] | None) -> _File:
    path = path.expanduser().absolute()
    if not path.is_file():
        raise FileNotFoundError(f"there is no file {path}; for several files give a list of paths")
    if path.suffix.lower() == ".npy":
        return _Npy(path, by_column)
    if path.suffix.lower() in (".parquet", ".pq"):
        return _Parquet(path, by_column, columns)
    raise ValueError(f"only .npy and .parquet files can be read in shards, not {path}")


def _parquet(path: Path) -> Any:
    from pyarrow import parquet

    return parquet.ParquetFile(path, buffer_size=1 << 20)


def _is_list(stored: Any) -> bool:
    from pyarrow import types

    return types.is_list(stored) or types.is_large_list(stored) or types.is_fixed_size_list(stored)


def _number_type(stored: Any, name: str, path: Path) -> np.dtype:
    from pyarrow import types

    if not (types.is_floating(stored) or types.is_integer(stored) or types.is_boolean(stored)):
        raise ValueError(
            f"the column {name!r} of {path} holds {stored}, not numbers; "
            "list the columns to use in columns="
        )
    return np.dtype(stored.to_pandas_dtype())


def _stacked(table: Any, dtype: np.dtype) -> np.ndarray:
    """A row for each column. A missing entry is NaN."""
    return np.array([column.to_numpy() for column in table.columns], dtype=dtype)
