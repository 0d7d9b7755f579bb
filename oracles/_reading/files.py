"""From a file, however it was saved, to a `Table`."""

import dataclasses
import itertools
import os
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyarrow as pa

from adaptive_engine.oracles._reading.encoding import as_utf8
from adaptive_engine.oracles._reading.joining import joined
from adaptive_engine.oracles._reading.parts import chosen_parts
from adaptive_engine.oracles._reading.settings import Reading, refuse_given
from adaptive_engine.oracles._reading.source import SMALLER, Source, form_of, open_source
from adaptive_engine.oracles._reading.table import Table
from adaptive_engine.oracles._reading.text.delimited import read_delimited
from adaptive_engine.oracles._reading.text.workbook import read_workbook
from adaptive_engine.oracles._reading.typed.arrays import read_mat, read_npy, read_npz
from adaptive_engine.oracles._reading.typed.cells import settle_types
from adaptive_engine.oracles._reading.typed.columnar import make_room, read_arrow, read_parquet
from adaptive_engine.oracles._reading.typed.json_lines import is_json, read_json
from adaptive_engine.oracles._reading.typed.room import Room
from adaptive_engine.oracles._reading.vectors import use_vectors
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.words import counted

_TEXT_ONLY = ("encoding", "separator")
# Each form's reader, and the settings that mean nothing to it.
_READERS = {
    "text": (read_delimited, ()),
    "xlsx": (read_workbook, _TEXT_ONLY),
    "json": (read_json, ("separator", "header")),
    "parquet": (read_parquet, (*_TEXT_ONLY, "header")),
    "arrow": (read_arrow, (*_TEXT_ONLY, "header")),
    "npy": (read_npy, (*_TEXT_ONLY, "header", "decimal")),
    "npz": (read_npz, (*_TEXT_ONLY, "header", "decimal")),
    "mat": (read_mat, (*_TEXT_ONLY, "header", "decimal")),
}


def read(path: str, reading: Reading) -> Table:
    """The content decides the form, not the file's name; "-" is standard input."""
    files, part = chosen_parts(path := os.path.expanduser(path), reading.part)
    reading = dataclasses.replace(reading, part=part)
    table = _read_file(path, reading) if files is None else _read_parts(path, files, reading)
    if not table.size:
        raise ValueError(f"{table.name} has no data rows")
    if table.form == "json" and table.size == 1 and files is None:
        raise ValueError(
            f"{table.name} holds one JSON value, not a record for each row; save the rows as JSON "
            "Lines, as pandas does with to_json(orient='records', lines=True)"
        )
    table.stated_decimal = reading.decimal_mark
    table.takes_infinity = reading.metric == "distances"
    if table.form not in ("text", "xlsx"):
        settle_types(table)
    if reading.vectors:
        use_vectors(table, reading)
    if reading.part is not None and not table.part_was_chosen:
        raise ValueError(f"--part does not apply to {table.name}, which has only one part")
    table.notes.insert(0, f"Read {counted(table.size, 'row')} from {table.name}.")
    return table


def _read_file(path: str, reading: Reading, room: Room | None = None) -> Table:
    source = open_source(path, reading)
    source.room = room
    if source.form == "text":
        source.content = _unfenced(as_utf8(source, reading.encoding))
        source.form = "json" if is_json(source.content) else "text"
    reader, meaningless = _READERS[source.form]
    refuse_given(vars(reading), meaningless, f"{source.name}, which is in {source.form} form")
    table = reader(source, reading)
    table.form, table.part_was_chosen = source.form, source.part_was_chosen
    return table


def _unfenced(text: bytes) -> bytes:
    """Without the ``` lines that come along when a table is copied from Markdown."""
    opening = re.match(rb"```\w*(?=[\r\n])", text)
    return text[opening.end() :].rstrip().removesuffix(b"```") if opening else text


def _read_parts(name: str, files: list[Path], reading: Reading) -> Table:
    sources = [Source(str(file), file) for file in files]
    if not all(form_of(source) == "parquet" for source in sources):
        require_memory(sum(file.stat().st_size for file in files), f"the table in {name}", SMALLER)
        return joined(name, [_read_file(source.name, reading) for source in sources])
    rooms = make_room(sources, name)
    # Parquet decodes a column on one core; the other readers use all cores, or hold the GIL.
    with ThreadPoolExecutor(pa.cpu_count()) as threads:
        tables = threads.map(_read_file, map(str, files), itertools.repeat(reading), rooms)
        return joined(name, list(tables))
