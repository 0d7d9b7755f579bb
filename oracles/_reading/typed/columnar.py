"""Parquet and Arrow files."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from adaptive_engine.oracles._reading.settings import Reading
from adaptive_engine.oracles._reading.source import SMALLER, Source, check_unpacked
from adaptive_engine.oracles._reading.table import Column, Table
from adaptive_engine.oracles._reading.typed.cells import check_depth, in_ordinary_type
from adaptive_engine.oracles._reading.typed.room import Room, leaves, moved, reserved
from adaptive_engine.oracles._support.memory import require_memory

_BATCH_ROWS, _BATCH_VALUES = 1 << 13, 1 << 21  # decoding takes several times their size
_WIDTHS = {"BOOLEAN": 4, "INT32": 4, "FLOAT": 4}
_FRAME_MARKS = (0xFD2FB528, 0x184D2204)  # Zstandard's and LZ4's
_TIGHTEST = 1 << 16  # neither packs more bytes into one


def read_parquet(source: Source, reading: Reading) -> Table:
    from pyarrow import parquet

    room = make_room([source], source.name)[0] if source.room is None else source.room
    with _opened(source) as stream, source.parsing():
        file = parquet.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)
        values = sum(leaf.num_values for leaf in leaves(file.metadata))
        rows = min(_BATCH_ROWS, 1 + _BATCH_VALUES * file.metadata.num_rows // max(values, 1))
        batches = [moved(batch, room) for batch in file.iter_batches(rows)]
        return _table_of(source, pa.Table.from_batches(batches, file.schema_arrow))


def make_room(sources: list[Source], name: str) -> list[Room]:
    """For the vectors of Parquet files, if their footers show that they will fit."""
    from pyarrow import parquet

    def size(leaf: Any) -> int:
        # Vectors with gaps are copied once; a plain column is also parsed and stacked.
        in_list = ".list." in leaf.path_in_schema
        each = 2 * _WIDTHS.get(leaf.physical_type, 8) if in_list else 24
        return max(each * leaf.num_values, leaf.total_uncompressed_size)

    footers = []
    for source in sources:
        with _opened(source) as stream, source.parsing():
            footers.append(parquet.read_metadata(stream))
            schema = footers[-1].schema.to_arrow_schema()
        check_depth(pa.struct(schema), source.name)
    needed = sum(size(leaf) for footer in footers for leaf in leaves(footer))
    require_memory(needed, f"the table in {name}", SMALLER)
    return reserved(footers)


def read_arrow(source: Source, reading: Reading) -> Table:
    """Both layouts: the file, which is also called Feather, and the stream."""
    content = source.read()
    unpacked = _declared_bytes(content)
    check_unpacked(source.name, unpacked, int(reading.max_unpacked * 2**30))
    require_memory(unpacked + len(content), f"the table in {source.name}", SMALLER)
    opener = pa.ipc.open_file if content.startswith(b"ARROW1") else pa.ipc.open_stream
    with source.parsing():
        file = opener(content)
    check_depth(pa.struct(file.schema), source.name)
    with source.parsing():
        data = file.read_all()
        require_memory(8 * data.num_rows * data.num_columns, f"the table in {source.name}", SMALLER)
        data.validate(full=True)  # its offsets are otherwise trusted
        return _table_of(source, data)


def _declared_bytes(content: bytes) -> int:
    """What the compressed buffers unpack to, which pyarrow tells only by unpacking them.

    Each begins at a multiple of 8 bytes, with its size and then its codec's mark.
    """
    words, total = np.frombuffer(content, "<u8", len(content) // 8), 0
    for mark in _FRAME_MARKS:
        sizes = words[:-1][words.view("<u4")[2::2] == mark]
        total += sum(sizes[sizes < _TIGHTEST * len(content)].tolist())
    return total


def _opened(source: Source) -> pa.NativeFile:
    content = source.content
    return pa.OSFile(str(content)) if isinstance(content, Path) else pa.BufferReader(content)


def _table_of(source: Source, data: pa.Table) -> Table:
    named = zip(data.column_names, data.columns, strict=True)
    columns = [Column(name.strip(), in_ordinary_type(cells)) for name, cells in named]
    return Table(source.name, data.num_rows, columns, notes=source.notes)
