"""Elements stored as the rows, or the columns, of files, and read in runs."""

import itertools
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from adaptive_engine.oracles._core.identity import checksum
from adaptive_engine.oracles._reading.parts import find_parts
from adaptive_engine.oracles._reading.splits import by_split
from adaptive_engine.oracles._shards.file_runs import MAPPED_BYTES, Run, _Npy, _Parquet, opened  # noqa: F401  (old pickles look here)
from adaptive_engine.oracles._support.ids import warn_of_ids
from adaptive_engine.oracles._support.types import Indices
from adaptive_engine.oracles._support.warning import warn
from adaptive_engine.oracles._support.words import listing

_SAMPLE_BYTES, _LEAST_SAMPLE = 1 << 26, 64


class ElementFiles:
    """Elements are numbered through the files in order. Each is read as a row of `width`."""

    def __init__(self, files: Any, by_column: bool, columns: Sequence[str] | None) -> None:
        paths = [files] if isinstance(files, str | os.PathLike) else files
        paths = list(paths) if isinstance(paths, Iterable) else []
        if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
            raise TypeError("files must be a file, a folder or a pattern, or a list of those")
        if isinstance(columns, str):
            raise TypeError(f"columns must be a list of names, such as [{columns!r}]")
        self._files = [
            opened(file, by_column, columns) for path in paths for file in _files_of(path)
        ]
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
            raise ValueError(f"columns names {missing[0]!r}, which is in none of the files")
        self.starts = np.cumsum([0, *(file.count for file in self._files)])
        self.names = first.names
        self.n, self.width = int(self.starts[-1]), first.width
        if not (self.n and self.width):
            raise ValueError(f"{first.path} holds no data")
        if columns is None and not by_column and len(self.names) == self.width > 1:
            import pandas

            some = next(first.read([(0, min(first.count, 1000))], np.dtype(float)))
            warn_of_ids(pandas.DataFrame(some, columns=self.names), str(first.path))
        if left_out := first.left_out:
            warn(
                f"{listing(left_out)} of {first.path} are left out, since they hold no numbers; "
                "list the columns to use in columns= to end this warning"
            )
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
        step = MAPPED_BYTES // self.element_bytes + 1
        starts = [at for ends in itertools.pairwise(self.starts) for at in range(*ends, step)]
        pieces = self.read(list(itertools.pairwise([*starts, self.n])))
        return {"sample": self._sample(), "checksum of the files": checksum(pieces)}

    def _sample(self) -> np.ndarray:
        """All the elements if they are few. Earlier releases told the data by this alone."""
        if self.n * self.element_bytes > _SAMPLE_BYTES:
            return self.take(np.unique(np.linspace(0, self.n - 1, _LEAST_SAMPLE, dtype=np.intp)))
        edges = np.unique(self.starts).tolist()
        return np.vstack(list(self.read(list(itertools.pairwise(edges)))))


def _files_of(path: Any) -> list[Path]:
    """Of a folder with several splits, the user names one."""
    files = find_parts(path := os.fspath(path))
    if files and len((splits := by_split(files)).keys() - {"other"}) > 1:
        raise ValueError(
            f"{path} holds the splits {listing(list(splits))}; give the folder or a pattern of one"
        )
    return files or [Path(path)]
