"""The picks on the terminal, down a pipe, or in a file."""

import contextlib
import csv
import io
import json
import math
import os
import re
import shutil
import sys
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import click

from adaptive_engine._writing import saving
from adaptive_engine._writing.tables import figure, inert, printable
from adaptive_engine.oracles._reading.parts import find_parts
from adaptive_engine.oracles._reading.settings import Given, only_given
from adaptive_engine.oracles._support.words import require_package, shortened

Sheet = dict[str, Any]
"""Columns by name: lists, or Arrow's arrays where the input gave its cells types."""

_PLOTS = (".png", ".svg", ".pdf")
_SIGNED = re.compile(r"\s*[-+][0-9.,' \u00a0\u202f]*([eE][-+]?[0-9]+)?%?")  # no formula in these
_PLAIN = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_SHEET_LIMITS = (1_048_575, 16_384, 32_767)  # rows, columns, characters of a cell


def check_destinations(flags: Given, suffixes: Collection[str] = ()) -> None:
    """Before any work: each file can be written, and is none of the others."""
    files = only_given(flags, ["file", "labels", "checkpoint", "output", "plot"])
    others = list(files.items())
    if written := [name for name in ("checkpoint", "output", "plot") if name in files]:
        for name in only_given(flags, ["file", "labels"]):
            others += [(name, str(part)) for part in find_parts(files[name]) or ()]
    for name in written:
        for other, path in others:
            if other != name and _same(files[name], path):
                role = "the input" if other == "file" else f"--{other}"
                raise ValueError(
                    f"--{name} {files[name]} would overwrite {role}; name another file"
                )
    if "output" in files:
        path = saving.destination(files["output"], suffixes or _WRITERS)
        if path.suffix.lower() == ".xlsx":
            require_package("openpyxl", "files", "writing xlsx")
    if "plot" in files:
        saving.destination(files["plot"], _PLOTS)
        require_package("matplotlib", "plots", "--plot")


def _same(path: str, other: str) -> bool:
    own = Path(path).expanduser()
    with contextlib.suppress(OSError):
        theirs = os.fstat(sys.stdin.fileno()) if other == "-" else os.stat(other)
        return os.path.samestat(own.stat(), theirs)
    return own.resolve() == Path(other).expanduser().resolve()


def sheet_of(columns: list[tuple[str, Any]]) -> Sheet:
    sheet: Sheet = {}
    for name, cells in columns:
        while name in sheet:
            name += "_"
        sheet[name] = cells
    return sheet


def records(sheet: Sheet) -> list[dict[str, Any]]:
    return [dict(zip(sheet, row, strict=True)) for row in _rows(_typed(sheet))]


def deliver(sheet: Sheet, document: dict[str, Any], flags: Given) -> None:
    saved = False
    try:
        if flags["output"]:
            path = Path(flags["output"]).expanduser()
            saving.write(path, _WRITERS[path.suffix.lower()](sheet, document))
            saved = True
    finally:  # picks that could not be saved are printed
        if flags["json"]:
            click.echo(as_json(document), nl=False)
        elif not saved:
            click.echo(_aligned(sheet) if sys.stdout.isatty() else _delimited(sheet, ","), nl=False)


def as_json(document: Any) -> str:
    def strict(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: strict(each) for key, each in value.items()}
        if isinstance(value, list):
            return list(map(strict, value))
        return saving.encode_value(value) if isinstance(value, float) else value

    return json.dumps(strict(document), default=str) + "\n"


def _rows(sheet: Sheet) -> list[tuple[Any, ...]]:
    return list(zip(*map(_listed, sheet.values()), strict=True))


def _listed(cells: Any) -> list[Any]:
    return cells if isinstance(cells, list) else cells.to_pylist()


def _in_one_cell(value: Any) -> Any:
    """Lists and records as JSON, which the reader and most other programs read back."""
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return value


def _typed(sheet: Sheet) -> Sheet:
    """A column of plainly written numbers becomes numbers; 007 and 1,5 stay as they are."""

    def typed(cells: Any) -> Any:
        if not isinstance(cells, list) or not all(
            isinstance(cell, str) and (not cell or _PLAIN.fullmatch(cell)) for cell in cells
        ):
            return cells
        return [json.loads(cell) if cell else None for cell in cells]

    return {name: typed(cells) for name, cells in sheet.items()}


def _aligned(sheet: Sheet) -> str:
    room = shutil.get_terminal_size().columns
    columns: list[list[str]] = []
    for (name, cells), typed in zip(sheet.items(), _typed(sheet).values(), strict=True):
        shown = [figure(cell, 6) if isinstance(cell, float) else cell for cell in _listed(cells)]
        texts = [shortened(printable(str("" if each is None else each))) for each in (name, *shown)]
        width = max(map(len, texts))
        if columns and (room := room - width - 2) < 12:
            columns.append(["..."] * len(texts))
            break
        pad = str.ljust if any(isinstance(cell, str) for cell in _listed(typed)) else str.rjust
        columns.append([pad(text, width) for text in texts])
    return "".join("  ".join(line).rstrip() + "\n" for line in zip(*columns, strict=True))


def _delimited(sheet: Sheet, separator: str) -> bytes:
    def safe(cell: Any) -> Any:
        if isinstance(cell, float) and math.isnan(cell):
            return None
        cell = _in_one_cell(cell)
        return inert(cell) if isinstance(cell, str) and not _SIGNED.fullmatch(cell) else cell

    lines = []
    for row in [tuple(sheet), *_rows(sheet)]:
        line = io.StringIO()
        csv.writer(line, delimiter=separator).writerow(map(safe, row))  # quotes both \r and \n
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    return "".join(lines).encode()


def _marked(content: bytes) -> bytes:
    """Without the mark, Excel takes UTF-8 for a code page."""
    return content if content.isascii() else "\ufeff".encode() + content


def _workbook(sheet: Sheet) -> bytes:
    import openpyxl

    rows = [tuple(map(_in_one_cell, row)) for row in _rows(_typed(sheet))]
    if any(len(str(cell)) > _SHEET_LIMITS[2] for row in rows for cell in row):
        raise ValueError(
            "a cell is too long for a sheet, which would cut it; write .csv or .parquet"
        )
    if len(rows) > _SHEET_LIMITS[0] or len(sheet) > _SHEET_LIMITS[1]:
        raise ValueError("the picks do not fit on a sheet; write .csv or .parquet")
    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    page = book.create_sheet("picks")

    def cell_of(value: Any) -> Any:
        # A sheet keeps 15 digits, too few for a long id.
        is_exact = (
            math.isfinite(value)
            if isinstance(value, float)
            else isinstance(value, int) and abs(value) < 10**15
        )
        if value is None or is_exact:
            return value
        cell = openpyxl.cell.WriteOnlyCell(page, _NOT_IN_XML.sub("\ufffd", str(value)))
        cell.data_type = "s"  # never a formula
        return cell

    for row in [tuple(sheet), *rows]:
        page.append(list(map(cell_of, row)))
    book.save(content)
    return content.getvalue()


def _parquet(sheet: Sheet) -> bytes:
    import pyarrow.parquet

    content = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table(_typed(sheet)), content)
    return content.getvalue()


def _arrow(sheet: Sheet) -> bytes:
    import pyarrow

    table, content = pyarrow.table(_typed(sheet)), io.BytesIO()
    with pyarrow.ipc.new_file(content, table.schema) as file:
        file.write_table(table)
    return content.getvalue()


_WRITERS: dict[str, Callable[[Sheet, dict[str, Any]], str | bytes]] = {
    ".csv": lambda sheet, _: _marked(_delimited(sheet, ",")),
    ".tsv": lambda sheet, _: _marked(_delimited(sheet, "\t")),
    ".xlsx": lambda sheet, _: _workbook(sheet),
    ".parquet": lambda sheet, _: _parquet(sheet),
    ".arrow": lambda sheet, _: _arrow(sheet),
    ".jsonl": lambda sheet, _: "".join(map(as_json, records(sheet))),
    ".json": lambda _, document: as_json(document),
}
