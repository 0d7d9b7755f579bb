"""Arrow's many types, brought to those that the rest of the reader handles."""

import contextlib
import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adaptive_engine.oracles._reading.numbers import is_list
from adaptive_engine.oracles._reading.table import Column, Table

DEEPEST = 32  # lists and records within each other


def too_deep(where: str) -> ValueError:
    return ValueError(f"{where} nests lists or records over {DEEPEST} deep; flatten them first")


def check_depth(kind: pa.DataType, where: str, depth: int = 0) -> None:
    if depth > DEEPEST:
        raise too_deep(where)
    for at in range(kind.num_fields):
        check_depth(kind.field(at).type, where, depth + 1)


def in_ordinary_type(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Without views and dictionaries, which few of Arrow's functions take."""
    if pa.types.is_list_view(cells.type) or pa.types.is_large_list_view(cells.type):
        cells = pa.chunked_array(map(_as_list, cells.chunks), pa.large_list(cells.type.value_type))
    for decoded in (False, True):  # Arrow cannot decode a dictionary of views, as polars writes
        cells = cells.cast(_ordinary(cells.type, decoded))
    return cells


def _as_list(views: pa.Array) -> pa.Array:
    offsets = np.append(0, np.cumsum(pc.list_value_length(views).fill_null(0)))
    return pa.LargeListArray.from_arrays(offsets, views.flatten(), mask=views.is_null())


def _ordinary(kind: pa.DataType, decoded: bool) -> pa.DataType:
    if pa.types.is_dictionary(kind):
        values = _ordinary(kind.value_type, decoded)
        return values if decoded else pa.dictionary(kind.index_type, values, kind.ordered)
    fields = map(kind.field, range(kind.num_fields))
    inner = [field.with_type(_ordinary(field.type, decoded)) for field in fields]
    if pa.types.is_struct(kind):
        return pa.struct(inner)
    if pa.types.is_fixed_size_list(kind):
        return pa.list_(inner[0], kind.list_size)
    if is_list(kind):
        return (pa.list_ if pa.types.is_list(kind) else pa.large_list)(inner[0])
    if pa.types.is_string_view(kind):
        return pa.large_string()
    return pa.large_binary() if pa.types.is_binary_view(kind) else kind


def of_one_type(chunks: list[pa.Array]) -> pa.ChunkedArray:
    """Text, if no other type holds them all."""
    kinds = dict.fromkeys(chunk.type for chunk in chunks)
    if len(kinds) == 1:
        return pa.chunked_array(chunks)
    with contextlib.suppress(pa.ArrowInvalid, pa.ArrowTypeError, pa.ArrowNotImplementedError):
        schemas = [pa.schema({"cells": kind}) for kind in kinds]
        common = pa.unify_schemas(schemas, promote_options="permissive").types[0]
        return pa.chunked_array([chunk.cast(common) for chunk in chunks])
    return pa.chunked_array([as_text(chunk.to_pylist()) for chunk in chunks])


def as_text(cells: list[Any]) -> pa.Array:
    def written(cell: Any) -> str | None:
        if isinstance(cell, list | dict):
            cell = json.dumps(cell, ensure_ascii=False, default=str)
        return None if cell is None else str(cell).encode(errors="backslashreplace").decode()

    return pa.array(map(written, cells), pa.large_string())


def settle_types(table: Table) -> None:
    """Leave out the dates that Python cannot hold, and name the fields of records."""
    for column in [each for each in table.columns if _is_out_of_range(each.cells)]:
        table.columns.remove(column)
        table.notes.append(
            f"Left out {column.name!r}, which holds a date outside the years 1 to 9999."
        )
    for column in table.columns:
        column.typed = True
    table.fields = [field for column in table.columns for field in _fields(column)]


def _fields(column: Column) -> Iterator[Column]:
    if pa.types.is_struct(column.cells.type):
        for field, cells in zip(column.cells.type, column.cells.flatten(), strict=True):
            yield (inner := Column(f"{column.name}.{field.name}", cells))
            yield from _fields(inner)


def _is_out_of_range(cells: pa.ChunkedArray) -> bool:
    try:
        if pa.types.is_struct(cells.type):
            return any(map(_is_out_of_range, cells.flatten()))
        if is_list(cells.type) and not pa.types.is_floating(cells.type.value_type):
            return _is_out_of_range(pc.list_flatten(cells))
        if pa.types.is_temporal(cells.type) and not pa.types.is_interval(cells.type):
            ticks = cells.cast(f"int{cells.type.bit_width}")
            for end in pc.min_max(ticks).values():
                end.cast(cells.type).as_py()
    except (OverflowError, ValueError):
        return True
    return False
