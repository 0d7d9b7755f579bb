"""Excel workbooks."""

import contextlib
import datetime
import itertools
import warnings
from collections.abc import Iterator
from typing import Any

from adaptive_engine.oracles._reading.numbers import is_number
from adaptive_engine.oracles._reading.settings import Reading
from adaptive_engine.oracles._reading.source import Source
from adaptive_engine.oracles._reading.table import Table
from adaptive_engine.oracles._reading.text.grid import columns_of, table_of
from adaptive_engine.oracles._reading.text.layout import Row, find_layout
from adaptive_engine.oracles._reading.written_vectors import is_vector
from adaptive_engine.oracles._support.words import require_package


def read_workbook(source: Source, reading: Reading) -> Table:
    require_package("openpyxl", "files", "reading xlsx")
    import openpyxl

    with source.open() as file, contextlib.ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore"))  # about styles
        with source.parsing():
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        stack.callback(book.close)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        promise = {title: _promise(source, sheet) for title, sheet in sheets.items()}
        titles = [title for title in sheets if any(promise[title])]
        best = max(titles, key=promise.__getitem__, default=None)
        has_rival = sum(all(promise[title]) for title in titles) > 1
        rows = _rows(source, sheets[source.choose(titles, reading.part, best, has_rival)])
        first = list(itertools.islice(rows, 100))
        layout = find_layout(first, reading, source.name)
        columns = columns_of(itertools.chain(first[layout.start :], rows), max(map(len, first)))
    return table_of(source, reading, layout, columns, layout.start + 1)


def _promise(source: Source, sheet: Any) -> tuple[bool, bool, bool]:
    """Whether it is a visible sheet with data, has rows of numbers, and has anything at all."""
    rows = list(itertools.islice(filter(any, _rows(source, sheet)), 30))
    numeric = sum(any(is_number(cell) or is_vector(cell) for cell in row) for row in rows) > 1
    return len(rows) > 1 and sheet.sheet_state == "visible", numeric, bool(rows)


def _rows(source: Source, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state them wrongly
    with source.parsing():
        for row in sheet.iter_rows(values_only=True):
            yield list(map(_as_text, row))


def _as_text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return "" if cell is None else str(cell)
