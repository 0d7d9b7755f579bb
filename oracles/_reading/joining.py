"""One table from the parts of a folder."""

import os
from collections import Counter
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from adaptive_engine.oracles._reading.source import SMALLER
from adaptive_engine.oracles._reading.table import Column, Table, plain
from adaptive_engine.oracles._reading.typed.cells import of_one_type
from adaptive_engine.oracles._support.checks import stacked
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.words import listing

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def joined(name: str, tables: list[Table]) -> Table:
    """Columns are matched by name, in any order."""
    parts = [table for table in tables if table.size]
    if not parts:
        return Table(name, 0)
    starts, first = np.cumsum([0, *(part.size for part in parts)]).tolist(), parts[0]
    folder = os.path.commonpath([os.path.dirname(os.path.abspath(part.name)) for part in parts])
    paths = [os.path.relpath(part.name, folder) for part in parts]
    whole = Table(name, starts[-1], separator=first.separator, form=first.form)
    whole.parts = list(zip(starts, (part.name for part in parts), strict=False))
    whole.part_was_chosen = all(part.part_was_chosen for part in parts)
    whole.notes = [f"Its parts, in this order: {listing(paths, 6)}."]
    whole.notes += dict.fromkeys(note for part in parts for note in part.notes)
    marks = {part.usual_decimal for part in parts}
    shown = marks - {"", None}
    whole.usual_decimal = shown.pop() if len(shown) == 1 else "" if marks == {""} else None
    for part, path in zip(parts, paths, strict=True):
        _refuse_unlike(first, part)
        _add_partitions(part, path)
    if first.lines is not None:
        whole.lines = np.concatenate([np.asarray(part.lines) for part in parts])
    if first.matrix is not None:
        size = sum(8 * part.matrix.size for part in parts if part.matrix is not None)
        require_memory(size, f"joining the arrays in {name}", SMALLER)
        whole.matrix = stacked([part.matrix for part in parts])
    whole.columns = _columns(parts)
    return whole


def _refuse_unlike(first: Table, part: Table) -> None:
    def shape(table: Table) -> str:
        width = "" if table.matrix is None else f" with {table.matrix.shape[1]:,} columns"
        return f"in {table.form} form{width}"

    if shape(first) != shape(part):
        raise ValueError(
            f"{first.name} is {shape(first)}, but {part.name} is {shape(part)}; "
            "name the parts of one table with a pattern in quotes"
        )


def _add_partitions(part: Table, path: str) -> None:
    """Spark and pandas keep a column's value in a folder's name: label=3/part-0.parquet."""
    for folder in Path(path).parts[:-1]:
        key, equals, value = map(unquote, folder.partition("="))
        if equals and key not in (column.name for column in part.columns):
            cell = pa.scalar(None if value == _NO_VALUE else value, pa.string())
            part.columns.append(Column(key, pa.chunked_array([pa.repeat(cell, part.size)])))


def _columns(parts: list[Table]) -> list[Column]:
    keyed = list(map(_by_key, parts))
    columns = []
    for key in dict.fromkeys(key for each in keyed for key in each):
        holder = next(at for at, each in enumerate(keyed) if key in each)
        model = keyed[holder][key]
        chunks: list[pa.Array] = []
        for part, own in zip(parts, keyed, strict=True):
            if key not in own and part.form != "json":  # a record may leave a key out
                raise ValueError(
                    f"{parts[holder].name} has a column {model.name!r}, which {part.name} lacks; "
                    "give every part the same columns, or name fewer with a pattern in quotes"
                )
            chunks += own[key].cells.chunks if key in own else [pa.nulls(part.size)]
        columns.append(Column(model.name, of_one_type(chunks), model.named))
    return columns


def _by_key(part: Table) -> dict[tuple[str, int], Column]:
    """Names may repeat."""
    seen: Counter[str] = Counter()
    columns = {}
    for column in part.columns:
        seen[name := plain(column.name)] += 1
        columns[name, seen[name]] = column
    return columns
