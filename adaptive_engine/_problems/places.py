"""Columns of latitude and longitude."""

import re
from collections.abc import Sequence

import numpy as np

from adaptive_engine.oracles._geometry.globe import LATITUDE, LONGITUDE, is_x_and_y
from adaptive_engine.oracles._reading.settings import Given, refuse_given
from adaptive_engine.oracles._reading.table import Table
from adaptive_engine.oracles._support.types import Matrix
from adaptive_engine.oracles._support.words import Guess

_LON_LAT = re.compile(r"l(on|ng)\w*[ _]?lat|^xy$", re.IGNORECASE)
_LAT_LON = re.compile(r"lat\w*[ _]?l(on|ng)", re.IGNORECASE)


def _coordinates(names: Sequence[str]) -> list[str]:
    """Latitude and longitude, if the names tell one of each."""
    found = [list(filter(pattern.fullmatch, names)) for pattern in (LATITUDE, LONGITUDE)]
    return [found[0][0], found[1][0]] if list(map(len, found)) == [1, 1] else []


def _y_and_x(names: Sequence[str]) -> list[str]:
    found = [[y, x] for x in names if "x" in x.lower() for y in names if is_x_and_y(x, y)]
    return found[0] if len(found) == 1 else []


def with_place_columns(table: Table, flags: Given) -> Given:
    """For haversine, the flags with `--columns` set to latitude and longitude, in that order."""
    if flags["metric"] != "haversine":
        return flags
    refuse_given(flags, ["scale", "categorical"], "--metric haversine")
    ignored = table.find(flags["ignore"], "--ignore")
    columns = table.find(flags["columns"], "--columns") or table.columns
    names = [column.name for column in columns if column not in ignored]
    pair = _coordinates(names) or _y_and_x(names)
    if not pair or (flags["columns"] and len(columns) != 2):
        return flags
    return {**flags, "columns": tuple(pair)}


def with_latitude_first(table: Table, matrix: Matrix, names: list[str], flags: Given) -> Matrix:
    """For haversine, where `with_place_columns` found no names for both."""
    if _is_geojson(table):
        return matrix[:, 1::-1]  # longitude, latitude, and perhaps a height
    if len(names) != 2 or flags["columns"]:
        return matrix
    told = [table.vectors[0].name] * 2 if table.vectors else names
    if LONGITUDE.fullmatch(names[0]) or LATITUDE.fullmatch(names[1]) or _LON_LAT.search(told[0]):
        return matrix[:, ::-1]
    is_named = LATITUDE.fullmatch(names[0]) or LONGITUDE.fullmatch(names[1])
    if not (is_named or _LAT_LON.search(told[0]) or np.nanmax(abs(matrix[:, [1]])) > 90):
        table.notes.append(
            Guess(
                f"column {names[0]} is taken for latitude and column {names[1]} for longitude; "
                f"--columns {names[0]},{names[1]} confirms that, and --columns "
                f"{names[1]},{names[0]} swaps them"
            )
        )
    return matrix


def _is_geojson(table: Table) -> bool:
    """Whether the vectors are the coordinates of GeoJSON's points."""
    if len(table.vectors) != 1 or not (name := table.vectors[0].name).endswith("coordinates"):
        return False
    beside = name.removesuffix("coordinates") + "type"
    kinds = [each for each in (*table.columns, *table.fields) if each.name == beside]
    return bool(kinds) and "Point" in kinds[0].cells.unique().to_pylist()


def suggest_haversine(table: Table, names: list[str], flags: Given) -> None:
    pair = ["the points' two coordinates"] if _is_geojson(table) else _coordinates(names)
    if flags["metric"] or not pair:
        return
    seen = f"{' and '.join(pair)} look like latitude and longitude"
    if flags["radius"] is not None:
        raise ValueError(
            f"{seen}; add --metric haversine for a --radius in kilometres, or --metric euclidean "
            "for one in the columns' own units"
        )
    table.notes.append(Guess(f"{seen}; --metric haversine measures kilometres on the globe"))
