"""Cells that are missing or no numbers: refused, filled in, or dropped with their rows."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adaptive_engine.oracles._reading.numbers import is_list, is_missing, is_text
from adaptive_engine.oracles._reading.table import Column, Table, plain
from adaptive_engine.oracles._support.checks import is_sparse
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.types import Flags, Floats, Indices, Matrix
from adaptive_engine.oracles._support.words import Guess, counted, listing, shortened

NO_ROUTE = "no-route"
_FILLS: dict[str, Any] = {
    "mean": np.mean,
    "median": np.median,
    "zero": lambda values: 0.0,
    NO_ROUTE: lambda values: np.inf,
}
_ANY_FILL = "mean, median or zero"


class Gaps:
    """Hands out columns as `--missing` wants them, and remembers which rows must go."""

    def __init__(self, size: int, policy: str | None, notes: list[str]) -> None:
        self._policy, self._notes = policy, notes
        self._dropped = np.zeros(size, dtype=bool)
        self._filled: dict[str, int] = {}

    def numbers(self, table: Table, column: Column, *, fill: bool = True) -> Floats:
        values = table.numbers(column)
        if (gaps := np.isnan(values)).any():
            values = values.copy()
            self._mend(table, column.name, column.cells, values, gaps, fill)
        return values

    def matrix(self, table: Table, positions: Indices | None) -> Matrix:
        """The table's own matrix, or some columns of it; copied only if it must be."""
        assert table.matrix is not None
        matrix, sparse = table.matrix, is_sparse(table.matrix)
        copy_size = 0 if sparse else 8 * matrix.size
        if positions is not None:
            require_memory(copy_size, f"a copy of {table.name}", "save only the columns you need")
            matrix = matrix[:, positions]
        with np.errstate(all="ignore"):
            suspects = np.flatnonzero(_no_numbers(table, _column_sums(matrix)))
        if suspects.size and len(table.vectors) == 1 and self._policy not in _FILLS:
            # By rows, since one missing vector makes every column a suspect.
            gaps, (column,) = np.asarray(_no_numbers(table, matrix).any(axis=1)), table.vectors
            if gaps.any():
                self._refuse_unless_allowed(table, column.name, column.cells, gaps, _ANY_FILL)
            self._dropped |= gaps
            return matrix
        if suspects.size and self._policy in _FILLS:
            if sparse:
                raise ValueError(f"{table.name} is sparse, so it takes only --missing drop")
            require_memory(copy_size, f"a copy of {table.name}", "fill its gaps beforehand")
            matrix = np.array(matrix)
        for suspect in suspects:
            values = matrix[:, [suspect]].toarray().ravel() if sparse else matrix[:, suspect]
            name = str(suspect if positions is None else positions[suspect])
            if (gaps := _no_numbers(table, values)).any():
                self._mend(table, name, pa.array(values.astype(float)), values, gaps, True)
        return matrix

    def labels(
        self, table: Table, column: Column, *, fill: bool = True
    ) -> tuple[Indices, list[str]]:
        """Each row's place in a list of plain labels. A gap that is filled has the label ""."""
        cells = column.cells
        if is_list(cells.type):
            cells = pc.binary_join(cells.cast(pa.list_(pa.string())), "|")
        encoded = pc.dictionary_encode(cells.combine_chunks(), null_encoding="encode")
        # NA may well be a label, so only an empty cell is a gap.
        texts = [plain(None if cell != cell else cell) for cell in encoded.dictionary.to_pylist()]
        labels, places = np.unique(np.array(texts, dtype=object), return_inverse=True)
        codes = places[np.asarray(encoded.indices)]
        if labels[0] == "":
            gaps = codes == 0
            self._refuse_unless_allowed(table, column.name, cells, gaps, "zero" if fill else None)
            if self._policy == "drop" or not fill:
                self._dropped |= gaps
            else:
                self._notes.append(f"{counted(gaps.sum(), 'row')} without a {column.name} stay in.")
        return codes, labels.tolist()

    def memberships(
        self, table: Table, column: Column, separator: str | None
    ) -> tuple[Matrix, list[str]]:
        """For cells with any number of labels: a sparse matrix of rows by labels, and those."""
        from scipy import sparse

        codes, cells = self.labels(table, column)
        separator = plain(separator or "|") or " "
        split = [set(map(as_label, cell.split(separator))) - {""} for cell in cells]
        place = {label: at for at, label in enumerate(sorted(set().union(*split)))}
        pairs = [(at, place[label]) for at, labels in enumerate(split) for label in labels]
        where = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
        members = sparse.csr_array((np.ones(len(pairs)), where), shape=(len(cells), len(place)))
        return members[codes], list(place)

    def kept(self) -> Indices:
        """Call it last."""
        if self._filled:
            cells = counted(sum(self._filled.values()), "cell")
            self._notes.append(
                f"Filled {cells} with {self._policy}: {listing(list(self._filled))}."
            )
        dropped = np.flatnonzero(self._dropped)
        if dropped.size == len(self._dropped):
            raise ValueError(
                "every row has a missing cell, so none is left; --ignore the emptiest columns, "
                "or use --missing mean"
            )
        if dropped.size:
            rows = listing(dropped.astype(str).tolist())
            self._notes.append(
                f"Dropped {counted(dropped.size, 'row')} with missing cells: {rows}."
            )
        return np.flatnonzero(~self._dropped)

    def _mend(
        self, table: Table, name: str, cells: Any, values: Floats, gaps: Flags, fill: bool
    ) -> None:
        if gaps.all() and not (fill and table.takes_infinity and self._policy in (None, NO_ROUTE)):
            raise ValueError(
                f"{table.place(0, name)}: {_told(cells[0].as_py())}, and the column has no "
                "number at all; use another"
            )
        self._refuse_unless_allowed(table, name, cells, gaps, _ANY_FILL if fill else None)
        if fill and self._policy == NO_ROUTE and not table.takes_infinity:
            raise ValueError(
                f"{table.place(int(gaps.argmax()), name)} is empty, and is no distance"
            )
        if self._policy in _FILLS and fill:
            if table.takes_infinity and self._policy != NO_ROUTE and not self._filled:
                told = f"--missing {self._policy} makes up a route wherever a distance is missing"
                self._notes.append(Guess(f"{told}; --missing {NO_ROUTE} says that there is none"))
            values[gaps] = _FILLS[self._policy](values[np.isfinite(values)])
            self._filled[name] = int(gaps.sum())
        else:
            self._dropped |= gaps

    def _refuse_unless_allowed(
        self, table: Table, name: str, cells: Any, gaps: Flags, fills: str | None
    ) -> None:
        if self._policy is None:
            row, others = int(gaps.argmax()), int(gaps.sum()) - 1
            cell = cells[row].as_py()
            more = f" ({others:,} more in this column)" if others else ""
            is_vector = plain(cell) and any(each.cells is cells for each in table.vectors)
            has_comma = is_text(cells) and "," in (cell or "") and not is_vector
            mark = ", name the --decimal mark" if has_comma else ""
            told = "the vector lacks a number" if is_vector else _told(cell)
            if table.takes_infinity and fills == _ANY_FILL:
                raise ValueError(
                    f"{table.place(row, name)}: {told}{more}. If that means no route, add "
                    f"--missing {NO_ROUTE}, or write inf; otherwise correct it{mark}"
                )
            keep = f"; --missing {fills} keeps them" if fills else ""
            raise ValueError(
                f"{table.place(row, name)}: {told}{more}. "
                f"Correct it{mark}, or leave out such rows with --missing drop{keep}"
            )


def _column_sums(matrix: Matrix) -> Floats:
    if matrix.dtype in (np.float32, np.float64) and not is_sparse(matrix):
        return np.ones(len(matrix), matrix.dtype) @ matrix  # several times as fast as sum
    return matrix.sum(axis=0)


def _no_numbers(table: Table, values: Floats) -> Flags:
    return ~np.isfinite(values) & ~((values == np.inf) & table.takes_infinity)


def as_label(text: str) -> str:
    """Plain, and without a full stop that was typed after it."""
    return plain(text).removesuffix(".") or plain(text)


def _told(cell: Any) -> str:
    if not plain(cell):
        return "the cell is empty"
    shown = repr(shortened(str(cell)))
    return f"the value is missing ({shown})" if is_missing(cell) else f"{shown} is not a number"
