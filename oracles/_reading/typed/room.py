"""One array for a column's vectors in all Parquet parts, so that they are held only once.

Each batch moves there as soon as it is decoded, and the matrix is then a view of the cells.
"""

from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa

from adaptive_engine.oracles._reading.numbers import is_list

Room = dict[str, np.ndarray]
"""By column, what is left of one part's share."""


def reserved(footers: list[Any]) -> list[Room]:
    """A share for each part, one after the other."""
    needs = list(map(_needs, footers))
    rooms: list[Room] = [{} for _ in needs]
    for (name, dtype), total in sum(needs, Counter()).items():
        ends = np.cumsum([each[name, dtype] for each in needs])
        whole = np.frombuffer(pa.allocate_buffer(total * dtype.itemsize), dtype)
        for room, share in zip(rooms, np.split(whole, ends[:-1]), strict=True):
            if share.size:
                room[name] = share
    return rooms


def moved(batch: pa.RecordBatch, room: Room) -> pa.RecordBatch:
    columns = list(batch.columns)
    for at, (name, cells) in enumerate(zip(batch.schema.names, columns, strict=True)):
        dtype = _number_type(cells.type)
        if name not in room or dtype is None or dtype != room[name].dtype:
            continue
        values = cells.values
        if not values.null_count and len(values) <= len(room[name]):
            home, room[name] = np.split(room[name], [len(values)])
            home[:] = values.to_numpy()
            own = cells.buffers()[: cells.type.num_buffers]
            columns[at] = pa.Array.from_buffers(
                cells.type, len(cells), own, offset=cells.offset, children=[pa.array(home)]
            )
    return pa.RecordBatch.from_arrays(columns, schema=batch.schema)


def as_one(arrays: list[np.ndarray]) -> np.ndarray | None:
    """One view of them all, if each begins where the last one ends."""
    first, size = arrays[0], 0
    for each in arrays:
        if each.dtype != first.dtype or each.ctypes.data != first.ctypes.data + size:
            return None
        size += each.nbytes
    return np.frombuffer(pa.foreign_buffer(first.ctypes.data, size, base=arrays), first.dtype)


def leaves(footer: Any) -> list[Any]:
    """What a footer says of each column in each row group."""
    groups = map(footer.row_group, range(footer.num_row_groups))
    return [group.column(at) for group in groups for at in range(group.num_columns)]


def _needs(footer: Any) -> Counter[tuple[str, np.dtype]]:
    types = {each.name: _number_type(each.type) for each in footer.schema.to_arrow_schema()}
    needs: Counter[tuple[str, np.dtype]] = Counter()
    for leaf in leaves(footer):
        name = leaf.path_in_schema.rpartition(".list.")[0]
        if (dtype := types.get(name)) is not None:
            needs[name, dtype] += leaf.num_values
    return needs


def _number_type(kind: pa.DataType) -> np.dtype | None:
    inner = kind.value_type if is_list(kind) else pa.null()
    is_number = pa.types.is_integer(inner) or pa.types.is_floating(inner)
    return np.dtype(inner.to_pandas_dtype()) if is_number else None
