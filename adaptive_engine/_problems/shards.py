"""Rows that stay in their files for the workers to read, and the columns that are about them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from adaptive_engine._problems.row_data import RowData
from adaptive_engine.oracles import FacilityLocation, Objective, Sharded
from adaptive_engine.oracles._reading.parts import chosen_parts
from adaptive_engine.oracles._reading.settings import Given, only_given, refuse_given
from adaptive_engine.oracles._reading.table import Column, Table
from adaptive_engine.oracles._reading.typed.cells import settle_types
from adaptive_engine.oracles._shards.element_files import ElementFiles
from adaptive_engine.oracles._shards.location import METRICS
from adaptive_engine.oracles._support.memory import available_bytes
from adaptive_engine.oracles._support.types import Floats
from adaptive_engine.oracles._support.words import counted

_NEED_THE_ROWS = (
    *("scale", "categorical", "ignore", "missing", "min_distance", "radius", "plot", "sample_size"),
    *("edges", "directed", "encoding", "separator", "decimal", "header"),
)
_READ_IN_PIECES = ".npy", ".parquet", ".pq"
_MANY_ROWS = 1 << 16  # beyond which a run in memory would take the graph too


class RowShards(NamedTuple):
    files: list[Path]
    columns: list[str]
    """Of Parquet files, those that hold the rows' numbers."""
    table: Table
    """Their other columns."""

    def data(self, flags: Given) -> RowData:
        size = self.table.size
        metric = flags["metric"] or "euclidean"
        return RowData(np.empty((size, 0)), metric, np.arange(size), self.columns, False)

    def objective(self, flags: Given, weights: Floats | None) -> Objective:
        settings = only_given(flags, ["metric", "gamma", "method", "n_neighbors"])
        columns = self.columns or None
        return Sharded(FacilityLocation, self.files, columns=columns, weights=weights, **settings)


def row_shards(flags: Given) -> RowShards | None:
    """With --sharded; or unasked on Ray, for many vectors that come in parts or would not fit."""
    asked, on_ray = flags.get("sharded"), flags.get("backend") == "ray" or flags.get("address")
    if asked is False or not (asked or (on_ray and _could_be_sharded(flags))):
        return None
    refuse_given(flags, _NEED_THE_ROWS, "--sharded, where no process has all the rows")
    if flags["objective"] not in (None, "facility-location"):
        raise ValueError(f"--sharded is for facility-location, not {flags['objective']}")
    parts, unused = chosen_parts(flags["file"], flags["part"])
    if unused is not None and not asked:
        return None
    refuse_given({"part": unused}, ["part"], "--sharded, except to name a split")
    files = parts or [Path(flags["file"])]
    named = [name.strip() for names in flags["columns"] for name in names.split(",")]
    try:
        if others := [file for file in files if file.suffix.lower() not in _READ_IN_PIECES]:
            raise ValueError(f"only .npy and .parquet files can be read in shards, not {others[0]}")
        source = ElementFiles(files, False, named or None)
    except (OSError, ValueError):
        if asked:
            raise
        return None
    too_large = source.n * source.element_bytes > available_bytes() / 2
    if not (asked or (len(source.names) <= 1 and source.n > _MANY_ROWS and (parts or too_large))):
        return None
    table = Table(flags["file"], source.n, _others(files, source.names), form="parquet")
    settle_types(table)
    used = f" from {', '.join(source.names[:6])}" if source.names else ""
    table.notes.append(
        f"The workers read {counted(source.n, 'row')} of {source.width:,} numbers{used} in "
        f"{counted(len(files), 'file')}, so those are not in the output; --no-sharded reads them "
        "here."
    )
    return RowShards(files, source.names, table)


def _could_be_sharded(flags: Given) -> bool:
    return (
        "sharded" in flags
        and not only_given(flags, [*_NEED_THE_ROWS, "columns", "polish", "method"])
        and flags["objective"] in (None, "facility-location")
        and flags["metric"] in (None, *METRICS)
    )


def _others(files: list[Path], used: list[str]) -> list[Column]:
    if not used:
        return []
    from pyarrow import parquet

    names = [each.name for each in parquet.read_schema(files[0]) if not each.type.num_fields]
    if not (names := [name for name in names if name not in used]):
        return []
    parts = [parquet.ParquetFile(file).read(names) for file in files]
    whole = pa.concat_tables(parts, promote_options="permissive")
    return [Column(name, whole[name]) for name in names]
