"""The ids around a matrix of distances, costs or similarities."""

import re

import numpy as np

from adaptive_engine.oracles._reading.numbers import is_number
from adaptive_engine.oracles._reading.roles import why_not_feature
from adaptive_engine.oracles._reading.settings import Given, only_given
from adaptive_engine.oracles._reading.table import Column, Table, plain
from adaptive_engine.oracles._reading.text.layout import CORNER
from adaptive_engine.oracles._support.ids import SAVED_INDEX


def id_columns(table: Table, flags: Given, taken: list[Column]) -> list[Column]:
    """Those of numbers that name the rows. Puts a square matrix's columns in its rows' order."""
    if table.matrix is not None or flags["columns"]:
        return []
    aside = {*taken, *table.find(flags["ignore"], "--ignore")}
    first, *rest = table.columns
    ids = [each for each in rest if each not in aside and _is_called_id(each)]
    rest = [each for each in rest if each not in aside and table.kind(each) in ("numbers", "empty")]
    labels = list(map(plain, first.cells.to_pylist()))
    by_name = {plain(each.name): each for each in rest if each.named}
    if len(set(labels)) == len(labels) == len(rest) and by_name.keys() == set(labels):
        if list(by_name) != labels:
            table.notes.append("The columns are put in the order of the rows, by their ids.")
            moved = set(rest)
            places = [at for at, each in enumerate(table.columns) if each in moved]
            for place, label in zip(places, labels, strict=True):
                table.columns[place] = by_name[label]
        return [first]
    if first in aside or table.kind(first) != "numbers" or not rest:
        return ids
    return [first, *ids] if _names_rows(table, first, rest, flags) else ids


def _is_called_id(column: Column) -> bool:
    """Stricter than for features, since a column may well be called Madrid."""
    name = column.name
    return bool(
        re.search(r"[a-z]I[dD]$|(?i:(^|[ _.-])id$)", name) or SAVED_INDEX.fullmatch(plain(name))
    )


def _names_rows(table: Table, first: Column, rest: list[Column], flags: Given) -> bool:
    values = table.numbers(first)
    if (values != np.floor(values)).any() or len(np.unique(values)) < table.size:
        return False
    if not first.named:
        is_running = why_not_feature(table, first) is not None
        return rest[-1].named or (is_running and len(rest) + 1 != table.size)
    among_numbers = not is_number(first.name) and all(is_number(each.name) for each in rest)
    if among_numbers or _is_called_id(first) or CORNER.fullmatch(plain(first.name)):
        return True
    counts_up = table.size > 3 and values[0] <= 1 and (np.diff(values) == 1).all()
    if counts_up and len(rest) + 1 != table.size and not only_given(flags, ["id"]):
        raise ValueError(
            f"{table.name}: column {first.name!r} counts up, so it may hold the rows' ids or be "
            f"part of the matrix; say which with --id {first.name!r} or --columns '*'"
        )
    return False
