"""JSON Lines, and JSON that is a list of rows. A row is a record, or a bare vector."""

import contextlib
import itertools
import json
import re
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.json

from adaptive_engine.oracles._reading.settings import Reading
from adaptive_engine.oracles._reading.source import SMALLER, Source
from adaptive_engine.oracles._reading.table import Column, Table
from adaptive_engine.oracles._reading.typed.cells import DEEPEST, as_text, of_one_type, too_deep
from adaptive_engine.oracles._support.memory import require_memory

_SKIPPED = r"(?:[\s,\x00\x1a\x1e\ufeff]++|(?:#|//)[^\r\n]*+|/\*.*?\*/)*+"
_BETWEEN = re.compile(_SKIPPED, re.DOTALL)
_VECTOR_LINE = r"\[\s*[-+\d.eE]+,[-+\d\s.,eE]*+(\],?\s*([\r\n]|\Z)|\Z)"
_START = re.compile(rf"""{_SKIPPED}(\{{\s*["'}}]|\[\s*[\[{{]|{_VECTOR_LINE})""")
_LIST_OF_ROWS = re.compile(r"\[\s*[\[{]")
_BATCH = 1 << 22  # characters held as Python objects at once
_SAMPLE = 1 << 16
_MOST_KEYS = 10_000
_DECODER = json.JSONDecoder(strict=False)


def is_json(data: bytes) -> bool:
    return bool(_START.match(data[:_SAMPLE].decode(errors="ignore")))


def read_json(source: Source, reading: Reading) -> Table:
    data = source.read()
    require_memory(5 * len(data), f"the table in {source.name}", SMALLER)
    cells = _regular(data, source.name) or _irregular(data.decode(), source.name)
    columns = [Column(name.strip(), each) for name, each in cells.items()]
    return Table(source.name, len(columns[0].cells) if columns else 0, columns, notes=source.notes)


def _regular(data: bytes, name: str) -> dict[str, pa.ChunkedArray] | None:
    """Arrow's fast reader, if all records have the types of the first few.

    Left to infer them, it would turn text into dates, and follow any depth of nesting.
    """
    end = data.find(b"\n", _SAMPLE)
    if end < 0 or not data.startswith(b"{") or b'"FeatureCollection"' in data[:end]:
        return None
    with contextlib.suppress(ValueError, pa.ArrowException):
        sample = _irregular(data[:end].decode(), name)
        schema = pa.schema({key: cells.type for key, cells in sample.items()})
        if not any(re.search(r"\bnull\b|large_string", str(kind)) for kind in schema.types):
            blocks = pyarrow.json.ReadOptions(block_size=min(max(1 << 22, 8 * end), 1 << 30))
            strict = pyarrow.json.ParseOptions(schema, unexpected_field_behavior="error")
            table = pyarrow.json.read_json(pa.BufferReader(data), blocks, strict)
            return dict(zip(table.column_names, table.columns, strict=True))
    return None


def _irregular(text: str, name: str) -> dict[str, pa.ChunkedArray]:
    chunks: dict[str, list[pa.Array]] = {}
    keys: set[tuple[str, ...]] = set()
    done = 0
    for _, batch in itertools.groupby(_values(text, name), lambda each: each[0] // _BATCH):
        records = []
        for start, value in batch:
            if not isinstance(value, dict | list):
                raise ValueError(f"{_place(text, start, name)} holds neither a record nor a vector")
            records.append(value if isinstance(value, dict) else {"vector": value})
            if not _note_keys(records[-1], (), keys, 0):
                raise too_deep(_place(text, start, name))
            if len(keys) > _MOST_KEYS:
                raise ValueError(
                    f"{name} has over {_MOST_KEYS:,} different keys; give each row a record with "
                    "the same keys, and put many numbers in a list"
                )
        require_memory(32 * len(keys) * len(records), f"the table in {name}", SMALLER)
        for key in dict.fromkeys(itertools.chain(chunks, *records)):
            cells = _array([record.get(key) for record in records])
            chunks.setdefault(key, [pa.nulls(done)] if done else []).append(cells)
        done += len(records)
    return {key: of_one_type(each) for key, each in chunks.items()}


def _values(text: str, name: str) -> Iterator[tuple[int, Any]]:
    """Each row, and where it starts. It may span lines."""
    at = _next(text, 0)
    is_listed = bool(_LIST_OF_ROWS.match(text, at)) and not _is_one_of_many_lines(text, at)
    at += is_listed
    while (at := _next(text, at)) < len(text):
        if is_listed and text[at] == "]":
            at, is_listed = at + 1, False
            continue
        try:
            value, end = _DECODER.raw_decode(text, at)
        except RecursionError:
            raise too_deep(_place(text, at, name)) from None
        except ValueError as error:
            cause = getattr(error, "msg", error)
            raise ValueError(
                f"{_place(text, at, name)} is not JSON ({cause}); mend it, or if the file was cut "
                "short, copy it again"
            ) from None
        is_collection = isinstance(value, dict) and value.get("type") == "FeatureCollection"
        for row in value.get("features") or () if is_collection else [value]:
            yield at, row
        at = end
    if is_listed:
        raise ValueError(f"{name} ends within its list of rows; it may be cut short: copy it again")


def _is_one_of_many_lines(text: str, at: int) -> bool:
    """As where each line is [[1, 2]], a model's answer for one row."""
    line = re.compile(r"[^\r\n]*").match(text, at)
    assert line is not None
    return line[0].count("[") == line[0].count("]") and _next(text, line.end()) < len(text)


def _next(text: str, at: int) -> int:
    gap = _BETWEEN.match(text, at)
    assert gap is not None
    return gap.end()


def _place(text: str, at: int, name: str) -> str:
    line = 1 + max(text.count("\n", 0, at), text.count("\r", 0, at))
    return f"{name}, line {line},"


def _note_keys(value: Any, path: tuple[str, ...], keys: set[tuple[str, ...]], depth: int) -> bool:
    """False if it is nested too deeply."""
    if depth > DEEPEST:
        return False
    if isinstance(value, dict):
        keys.update((*path, key) for key in value)
        inner = [((*path, key), each) for key, each in value.items() if type(each) in (dict, list)]
    elif {dict, list}.isdisjoint(map(type, value)):
        return True
    else:
        inner = [(path, each) for each in value if type(each) in (dict, list)]
    return all(_note_keys(each, place, keys, depth + 1) for place, each in inner)


def _array(cells: list[Any]) -> pa.Array:
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        if {bool, float} - set(map(type, cells)):  # Arrow would make true a number
            array = pa.array(cells)
            if "struct<>" not in str(array.type):  # Parquet cannot hold a record without keys
                return array
    return as_text(cells)
