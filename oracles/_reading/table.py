"""What the reader gives: named columns of original cells, a matrix, or both."""

import bisect
import difflib
import fnmatch
import functools
import itertools
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adaptive_engine.oracles._reading import numbers as _numbers
from adaptive_engine.oracles._reading.numbers import is_missing
from adaptive_engine.oracles._reading.written_vectors import is_vector
from adaptive_engine.oracles._support.checks import is_sparse
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix
from adaptive_engine.oracles._support.words import listing, shortened

_SAMPLE = 100


def plain(text: Any) -> str:
    """A name or label without what typing adds by chance: case, spaces, forms of a letter."""
    text = unicodedata.normalize("NFKC", "" if text is None else str(text))
    text = " ".join(text.casefold().split())
    return text.removesuffix(".0") if text.removesuffix(".0").isdigit() else text


@dataclass(eq=False)
class Column:
    name: str
    cells: pa.ChunkedArray
    named: bool = True
    """If not, its name is its position."""
    in_matrix: int | None = None
    typed: bool = False
    """Whether the file says which cells are numbers, so that its text is never one in output."""

    def picked(self, rows: Indices) -> pa.ChunkedArray:
        """Chunk by chunk, since Arrow's own `take` first copies the whole column."""
        order, taken, start = np.argsort(rows), [], 0
        ascending = rows[order]
        for chunk in self.cells.chunks:
            first, last = np.searchsorted(ascending, [start, start + len(chunk)])
            taken.append(chunk.take(ascending[first:last] - start))
            start += len(chunk)
        return pa.chunked_array(taken, self.cells.type).take(np.argsort(order))

    def first_filled(self, count: int) -> list[Any]:
        def filled(cells: pa.ChunkedArray) -> list[Any]:
            listed = cells[:count].to_pylist()
            return [each for each in listed if each not in ([], "[]") and not is_missing(each)]

        found = filled(self.cells)
        if found or self.cells.null_count == len(self.cells):
            return found
        if _numbers.is_list(self.cells.type):
            return filled(self.cells.filter(pc.greater(pc.list_value_length(self.cells), 0)))
        return filled(self.cells.filter(~_numbers.missing_flags(self.cells)))

    def holds_vectors(self) -> bool:
        """Lists of numbers, stored as such or written as text."""
        kind = leaf = getattr(self.cells.type, "storage_type", self.cells.type)
        while _numbers.is_list(leaf):
            leaf = leaf.value_type
        if _numbers.is_numeric(leaf):
            return leaf is not kind and bool(self.first_filled(1))
        if leaf not in (pa.string(), pa.large_string()):
            return False
        ends = (str(self.cells[at].as_py()) for at in (0, len(self.cells) // 2, -1))
        if all(len(cell) < 16 and _numbers.is_number(cell) for cell in ends):
            return False  # spares a wide table the closer look
        cells = self.first_filled(9)
        return 2 * sum(is_vector(str(cell)) for cell in cells) > len(cells)


@dataclass(eq=False)
class Table:
    name: str
    size: int
    columns: list[Column] = field(default_factory=list)
    matrix: Matrix | None = None
    """An array's numbers, which are then the features. Its columns are named by position."""
    notes: list[str] = field(default_factory=list)
    lines: Indices | None = None
    """The line of each row, as a spreadsheet would number it."""
    separator: str | None = None
    stated_decimal: str | None = None
    usual_decimal: str | None = ""
    takes_infinity: bool = False
    form: str = "text"
    part_was_chosen: bool = False
    parts: list[tuple[int, str]] = field(default_factory=list)
    """For a folder, each file's first row and name."""
    fields: list[Column] = field(default_factory=list)
    """Those of the columns that hold records, named as in meta.genre."""
    vectors: list[Column] = field(default_factory=list)
    """The columns that the matrix was made from."""
    positions_in_matrix: bool = True
    """Whether a flag's position counts the matrix's columns, if there is one, or the file's."""
    _parsed: dict[Column, Floats] = field(default_factory=dict)

    def column(self, name: str, flag: str) -> Column:
        """By name, in any letter case, or else by position."""
        matches = [each for each in self.columns if each.name == name]
        matches = matches or self._by_name.get(plain(name), [])
        if len(matches) > 1:
            places = " and ".join(str(self.columns.index(each)) for each in matches)
            raise ValueError(f"{flag}: columns {places} are all named {name!r}; give the position")
        if matches:
            return matches[0]
        matrix = self.matrix if self.positions_in_matrix else None
        width = len(self.columns) if matrix is None else matrix.shape[1]
        if name.strip().isdecimal() and int(name) < width:
            return self.columns[int(name)] if matrix is None else self._of_matrix(int(name))
        names = [each.name for each in self.columns]
        close = difflib.get_close_matches(plain(name), self._by_name, n=1)
        hint = f" (did you mean {self._by_name[close[0]][0].name!r}?)" if close else ""
        names += [] if matrix is None else [f"0 to {width - 1}"]
        raise ValueError(
            f"{flag}: {self.name} has no column {name!r}{hint}; it has {listing(names)}"
        )

    def find(self, lists: Iterable[str], flag: str, *, positions: bool = True) -> list[Column]:
        """Each entry is a name, or names and patterns such as x* with commas between."""
        found = []
        for entry in lists:
            for name in [entry] if plain(entry) in self._by_name else entry.split(","):
                if not positions and name.strip().isdecimal() and plain(name) not in self._by_name:
                    continue
                wild = "*" in name and plain(name) not in self._by_name
                keys = fnmatch.filter(self._by_name, plain(name)) if wild else []
                matches = [each for key in keys for each in self._by_name[key]]
                found += matches or [self.column(name, flag)]
        return list(dict.fromkeys(found))

    def numbers(self, column: Column) -> Floats:
        """NaN for each cell that is missing or no number."""
        if column not in self._parsed:
            try:
                values = _numbers.parse(column.cells, self.stated_decimal, self.usual_decimal)
            except _numbers.AmbiguousNumber as error:
                cell = column.cells[error.row].as_py()
                raise ValueError(
                    f"{self.place(error.row, column.name)}: {cell!r} may have a decimal mark or a "
                    "thousands separator; say which with --decimal point or --decimal comma"
                ) from None
            if self.takes_infinity and np.isnan(values).any():
                values = np.where(_numbers.infinite_flags(column.cells), np.inf, values)
            self._parsed[column] = values
        return self._parsed[column]

    def kind(self, column: Column) -> str:
        """One of "empty", "text", "vectors", and "numbers" if most of its filled cells are."""
        if column.holds_vectors():
            return "vectors"
        if _numbers.is_text(column.cells):
            # Spares a long column of text the search for numbers.
            steps = range(0, self.size, 1 + self.size // _SAMPLE)
            cells = (cell for row in steps if (cell := column.cells[row].as_py()) is not None)
            filled = (cell for cell in cells if not is_missing(cell))
            if self.takes_infinity:
                filled = (cell for cell in filled if not re.match(_numbers.INFINITY, cell))
            first = next(filled, None)
            if first and not any(map(_numbers.may_be_number, itertools.chain([first], filled))):
                return "text"
        numbers = np.count_nonzero(~np.isnan(self.numbers(column)))
        if 2 * numbers > self.size:
            return "numbers"
        given = np.count_nonzero(~_numbers.missing_flags(column.cells))
        return "empty" if not given else "numbers" if 2 * numbers >= given else "text"

    def keep(self, rows: slice | Indices) -> None:
        """Forget the other rows."""
        kept = np.arange(self.size)[rows]
        self.size, self._parsed = len(kept), {}
        self.lines = None if self.lines is None else self.lines[kept]
        self.parts = []
        for column in (*self.columns, *self.fields):
            column.cells = column.cells.take(kept)

    def place(self, row: int, column: str) -> str:
        where = [] if self.lines is None else [f"line {self.lines[row]}"]
        if self.parts:
            start, name = self.parts[bisect.bisect(self.parts, row, key=lambda part: part[0]) - 1]
            where = [f"{where[0] if where else f'row {row - start}'} of {name}"]
        line = f" ({where[0]})" if where else ""
        return f"{self.name}, row {row}{line}, column {shortened(column)!r}"

    @functools.cached_property
    def _by_name(self) -> dict[str, list[Column]]:
        by_name: dict[str, list[Column]] = {}
        for column in (*self.columns, *self.fields):
            by_name.setdefault(plain(column.name), []).append(column)
        for column in self.fields:  # GeoJSON's properties go by their own names too
            by_name.setdefault(plain(column.name.removeprefix("properties.")), [column])
        return by_name

    def _of_matrix(self, position: int) -> Column:
        assert self.matrix is not None
        values = self.matrix[:, [position]]
        values = (values.toarray() if is_sparse(values) else values).ravel()
        cells = pa.chunked_array([values.astype(values.dtype.newbyteorder("="))])
        column = Column(str(position), cells, named=False, in_matrix=position)
        self._by_name[column.name] = [column]
        return column
