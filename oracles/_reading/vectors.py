"""A column with a whole vector in each cell becomes the table's matrix."""

import re
import sys
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adaptive_engine.oracles._reading import written_vectors
from adaptive_engine.oracles._reading.numbers import is_list, is_text
from adaptive_engine.oracles._reading.roles import VECTOR_NAME, why_not_feature
from adaptive_engine.oracles._reading.settings import Reading
from adaptive_engine.oracles._reading.source import SMALLER
from adaptive_engine.oracles._reading.table import Column, Table, plain
from adaptive_engine.oracles._reading.typed.images import holds_images, pixels
from adaptive_engine.oracles._reading.typed.room import as_one
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.types import Matrix
from adaptive_engine.oracles._support.words import Guess, listing

_BATCH = 1 << 23  # bytes of text parsed at once

Piece = tuple[np.ndarray, np.ndarray]
"""Of some rows: how many numbers each has, and all of them in one line."""


def use_vectors(table: Table, reading: Reading) -> None:
    if table.matrix is not None:
        return
    columns = (*table.columns, *table.fields)
    found = [each for each in columns if each.holds_vectors()]
    table.positions_in_matrix = any(map(_stores_floats, found))
    table.vectors = _chosen(table, found, reading) if found else []
    if not table.vectors:
        others = [each for each in columns if holds_images(each) or _holds_names(each, reading)]
        table.vectors = _last_resort(table, others, reading) if others else []
    if not table.vectors:
        table.positions_in_matrix = True
        return
    matrices = [_matrix(table, each, reading) for each in table.vectors]
    if len(matrices) > 1:
        require_memory(sum(8 * each.size for each in matrices), "joining the vectors", SMALLER)
    table.matrix = matrices[0] if len(matrices) == 1 else np.hstack(matrices)


def _chosen(table: Table, found: list[Column], reading: Reading) -> list[Column]:
    """Any that are not chosen, and that no flag names, are warned of with the other features."""

    def named(entries: tuple[str, ...], flag: str) -> list[Column]:
        return table.find(entries, flag, positions=not table.positions_in_matrix)

    other_uses = named(reading.ignore, "--ignore") + named(reading.categorical, "--categorical")
    found = [each for each in found if each not in other_uses]
    if reading.part is not None and not table.part_was_chosen:
        matches = [each for each in found if plain(each.name) == plain(reading.part)]
        if not matches:
            names = listing([each.name for each in found])
            raise ValueError(f"{table.name} has no part {reading.part!r}; it has {names}")
        table.part_was_chosen = True
        return matches[:1]
    if wanted := [each for each in named(reading.columns, "--columns") if each in found]:
        return wanted
    has_positions = any(re.search(r"(^|,)\s*\d+\s*(,|$)", each) for each in reading.columns)
    if reading.columns and not (has_positions and table.positions_in_matrix):
        return []
    likely = list(filter(_stores_floats, found))
    likely = likely or [each for each in found if VECTOR_NAME.search(plain(each.name))]
    if not likely:
        rivals = sum(not why_not_feature(table, each) for each in table.columns)
        likely = [each for each in found if reading.wants_sets or _width(each) > rivals]
    if len(likely) > 1:
        raise ValueError(
            f"{table.name} has vectors in {listing([each.name for each in likely])}; "
            "name one or more with --columns"
        )
    return likely


def _last_resort(table: Table, found: list[Column], reading: Reading) -> list[Column]:
    """Images or lists of names are the features if asked for, or if there is just a label else."""
    if reading.columns or reading.categorical:
        wanted = table.find(reading.columns, "--columns")
        return [each for each in found if each in wanted][:1]
    found = [each for each in found if each not in table.find(reading.ignore, "--ignore")]
    rivals = sum(not why_not_feature(table, each) for each in table.columns)
    if len(found) > 1 and rivals < 2:
        names = listing([each.name for each in found])
        raise ValueError(f"{table.name} could be compared by {names}; name one with --columns")
    return found if rivals < 2 else []


def _holds_names(column: Column, reading: Reading) -> bool:
    kind = column.cells.type
    return (
        reading.wants_sets and is_list(kind) and kind.value_type in (pa.string(), pa.large_string())
    )


def _stores_floats(column: Column) -> bool:
    return is_list(column.cells.type) and pa.types.is_floating(column.cells.type.value_type)


def _width(column: Column) -> int:
    """That of nearly all of its first vectors; 0 for lists of any length, such as tokens."""
    cells = list(map(str, column.first_filled(50)))
    if 2 * sum(bool(written_vectors.fault_of(cell.strip())) for cell in cells) > len(cells):
        return sys.maxsize  # too long to print whole
    lengths = [len(written_vectors.words_in(cell)) for cell in cells]
    width, count = Counter(lengths).most_common(1)[0]
    return width if count >= 0.8 * len(lengths) else 0


def _matrix(table: Table, column: Column, reading: Reading) -> Matrix:
    """A missing vector becomes a row of missing numbers."""
    if holds_images(column):
        return pixels(table, column)
    _refuse_sparse(table, column)
    _refuse_shapes(table, column)
    as_sets = reading.wants_sets and len(table.vectors) == 1
    if as_sets and _holds_names(column, reading):
        lengths, names = _opened(column.cells.combine_chunks())
        return _members(lengths, np.asarray(names.fill_null("").dictionary_encode().indices)).sign()
    pieces = list(_written(table, column) if is_text(column.cells) else _stored(column))
    lengths = np.concatenate([each for each, _ in pieces])
    if as_sets and (sets := _sets(lengths, pieces)) is not None:
        told = f"Each list in {column.name!r} is taken for a set"
        is_even = np.ptp(lengths) == 0
        table.notes.append(Guess(f"{told}, and not for counts") if is_even else f"{told}.")
        return sets
    width = int(lengths.max())
    if ((lengths != width) & (lengths > 0)).any():
        width = int(np.bincount(lengths[lengths > 0]).argmax())
        odd = np.flatnonzero((lengths != width) & (lengths > 0))
        raise ValueError(
            f"{table.place(odd[0], column.name)} has {lengths[odd[0]]} numbers, but others have "
            f"{width}; give every row a vector of one length, or --ignore the column"
        )
    values = as_one([each for _, each in pieces if each.size]) if lengths.all() else None
    matrix = _copied(table, pieces, lengths, width) if values is None else values.reshape(-1, width)
    return matrix.astype(np.float32) if matrix.dtype == np.float16 else matrix


def _copied(table: Table, pieces: list[Piece], lengths: np.ndarray, width: int) -> np.ndarray:
    kinds = {values.dtype for _, values in pieces} | (set() if lengths.all() else {np.float32})
    dtype = np.result_type(*kinds)
    require_memory(table.size * width * dtype.itemsize, f"the vectors in {table.name}", SMALLER)
    matrix, start = np.empty((table.size, width), dtype), 0
    for own, values in pieces:
        rows = start + np.flatnonzero(own)
        matrix[rows], start = values.reshape(len(rows), width), start + len(own)
    if not lengths.all():
        matrix[lengths == 0] = np.nan
    return matrix


def _stored(column: Column) -> Iterator[Piece]:
    """Lists within lists, such as an image's lines, are laid out in one line."""
    for chunk in column.cells.chunks:
        lengths, chunk = _opened(getattr(chunk, "storage", chunk))
        while is_list(chunk.type):
            inner, chunk = _opened(chunk)
            lengths = np.diff(np.append(0, np.cumsum(inner))[np.cumsum(lengths)], prepend=0)
        if not pa.types.is_floating(chunk.type) and (
            chunk.null_count or not pa.types.is_primitive(chunk.type)
        ):
            chunk = chunk.cast(pa.float64(), safe=False)
        yield lengths, chunk.to_numpy(zero_copy_only=False)


def _opened(lists: pa.Array) -> tuple[np.ndarray, pa.Array]:
    return np.asarray(pc.list_value_length(lists).fill_null(0)), lists.flatten()


def _written(table: Table, column: Column) -> Iterator[Piece]:
    size = column.cells.nbytes
    require_memory(4 * size, f"the vectors in {table.name}", SMALLER)
    step = 1 + _BATCH * table.size // size
    for start in range(0, table.size, step):
        try:
            yield written_vectors.parsed(column.cells[start : start + step].to_pylist())
        except written_vectors.BadVector as error:
            raise ValueError(
                f"{table.place(start + error.row, column.name)}: the vector {error.fault}. "
                "To do without the column, --ignore it"
            ) from None


def _sets(lengths: np.ndarray, pieces: list[Piece]) -> Matrix | None:
    """Lists of whole numbers name a set's members, unless they are vectors of bits or counts."""
    values = np.concatenate([each for _, each in pieces])
    if values.dtype.kind == "f" and (values % 1 != 0).any():
        return None
    is_even = len(np.unique(lengths[lengths > 0])) == 1
    if values.min() >= 0 and values.max() <= 1 and (is_even or lengths.max() > 2):
        return None
    sets = _members(lengths, np.unique(values, return_inverse=True)[1])
    return None if is_even and sets.max() > 1 else sets.sign()


def _members(lengths: np.ndarray, places: np.ndarray) -> Matrix:
    """How often each row lists each member."""
    from scipy import sparse

    where = np.repeat(np.arange(len(lengths)), lengths), places
    shape = len(lengths), int(places.max(initial=-1)) + 1
    return sparse.csr_array((np.ones(len(places)), where), shape=shape)


def _refuse_shapes(table: Table, column: Column) -> None:
    """GeoJSON's lines and areas, whose corners would pass for one vector."""
    beside = column.name.removesuffix("coordinates") + "type"
    for field in table.fields if column.name.endswith(".coordinates") else ():
        if field.name == beside and (shapes := set(field.cells.to_pylist()) - {"Point", None}):
            raise ValueError(
                f"{table.name} has a {min(shapes)} in {column.name!r}, but only points can be "
                "picked; save each shape's centroid"
            )


def _refuse_sparse(table: Table, column: Column) -> None:
    """A record of indices and values, whose values alone would pass for a vector."""
    record = column.name.rpartition(".")[0]
    for field in table.fields:
        if field.name == f"{record}.indices" and field.first_filled(1):
            raise ValueError(
                f"{table.name} has sparse vectors in {record!r}; save them dense, or the matrix "
                "as SciPy's .npz"
            )
