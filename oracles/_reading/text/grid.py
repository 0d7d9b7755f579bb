"""From the text cells of a CSV file or a sheet to a table."""

import itertools
import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adaptive_engine.oracles._reading.numbers import decimal_mark
from adaptive_engine.oracles._reading.settings import Reading
from adaptive_engine.oracles._reading.source import Source
from adaptive_engine.oracles._reading.table import Column, Table
from adaptive_engine.oracles._reading.text.layout import Layout, Row
from adaptive_engine.oracles._support.types import Indices
from adaptive_engine.oracles._support.words import Guess, counted, listing, shortened

_BATCH = 1 << 18  # cells held as Python strings at once
_SAMPLE = 400
_TOTAL = re.compile(r"\s*(grand )?(totals?|sum|summe|gesamt|totale|totaal)\s*:?\s*", re.IGNORECASE)


def columns_of(rows: Iterable[Row], width: int) -> list[pa.ChunkedArray]:
    """Rows of any lengths, padded with empty cells."""
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    rows, done = iter(rows), 0
    while batch := list(itertools.islice(rows, max(256, _BATCH // max(width, 1)))):
        for _ in range(len(chunks), max(map(len, batch))):
            chunks.append([pa.repeat("", done)])
        cells = itertools.zip_longest(*batch, fillvalue="")
        for chunk, column in itertools.zip_longest(chunks, cells, fillvalue=[""] * len(batch)):
            chunk.append(pa.array(column, pa.string()))
        done += len(batch)
    return [pa.chunked_array(chunk, pa.string()) for chunk in chunks]


def table_of(
    source: Source,
    reading: Reading,
    layout: Layout,
    columns: list[pa.ChunkedArray],
    first_line: int,
    separator: str | None = None,
) -> Table:
    size = len(columns[0]) if columns else 0
    lines = np.arange(first_line, first_line + size)
    if (empty := _empty_rows(columns, size)).size:
        kept = np.delete(np.arange(size), empty)
        columns, lines = [cells.take(kept) for cells in columns], lines[kept]
    table = Table(source.name, len(lines), notes=source.notes, lines=lines, separator=separator)
    if not table.size:
        return table
    names = layout.names or []
    columns += [pa.chunked_array([pa.repeat("", table.size)])] * (len(names) - len(columns))
    for position, cells in enumerate(columns):
        name = " ".join(names[position].split()) if position < len(names) else ""
        if name or _filled(cells).any():
            table.columns.append(Column(name or str(position), cells, named=bool(name)))
    _refuse_stray_cells(table, len(names))
    _settle_decimal(table, reading)
    _drop_totals(table)
    if between := int(lines[-1] - lines[0]) + 1 - len(lines):
        table.notes.append(f"Skipped {counted(between, 'empty row')}, which get no number.")
    if layout.titles:
        skipped = counted(len(layout.titles), "line")
        table.notes.append(f"Skipped {skipped} above the table: {shortened(layout.titles[0])!r}.")
    if layout.units:
        table.notes.append(f"Skipped the row of units under the header: {listing(layout.units)}.")
    if layout.names is None and reading.header is None:
        table.notes.append("The first row is taken for data; --header makes it the names.")
    elif reading.header is None and names and names[-1].isdecimal():
        table.notes.append(Guess("The first row is taken for names; --no-header makes it data"))
    return table


def _filled(cells: pa.ChunkedArray) -> np.ndarray:
    return np.asarray(pc.and_not(pc.not_equal(cells, ""), pc.utf8_is_space(cells)))


def _empty_rows(columns: list[pa.ChunkedArray], size: int) -> Indices:
    rows = np.arange(size)
    for cells in columns:
        if not rows.size:
            break
        rows = rows[~_filled(cells if rows.size == size else cells.take(rows))]
    return rows


def _refuse_stray_cells(table: Table, header_width: int) -> None:
    """A cell beyond the last column means that its row has slipped."""
    last = table.columns[-1]
    if last.named or len(table.columns) == 1:
        return
    rows = np.flatnonzero(_filled(last.cells))
    if 0 < header_width <= int(last.name) or 2 * rows.size < table.size:
        assert table.lines is not None
        cell = shortened(last.cells[rows[0]].as_py())
        raise ValueError(
            f"{table.name}, line {table.lines[rows[0]]}, has more cells than "
            f"{'the header' if header_width else 'most rows'} ({cell!r}); put quotes around "
            "a cell that holds the separator, or name the right one with --separator"
        )


def _settle_decimal(table: Table, reading: Reading) -> None:
    table.stated_decimal = reading.decimal_mark
    columns = table.columns[:_SAMPLE]
    depth = max(4, _SAMPLE // len(columns))
    shown = decimal_mark(cell for each in columns for cell in each.cells[:depth].to_pylist())
    # Semicolons come from places where 1.234 is as likely to be a whole number.
    table.usual_decimal = shown or (None if table.separator == ";" else "")
    if shown == "," and not reading.decimal:
        table.notes.append("Numbers have a decimal comma; --decimal point says otherwise.")


def _drop_totals(table: Table) -> None:
    """A last row that is called a total, and is the sum of some column, is not data."""
    if table.size < 3 or not any(
        _TOTAL.fullmatch(each.cells[-1].as_py()) for each in table.columns
    ):
        return
    numbers = (table.numbers(each) for each in table.columns if table.kind(each) == "numbers")
    if any(np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-3) for values in numbers):
        assert table.lines is not None
        table.notes.append(f"Skipped the totals in line {table.lines[-1]}.")
        table.keep(slice(-1))
