"""Text with a set on each line, such as the items of a shopping basket."""

import csv

import pyarrow as pa

from adaptive_engine.oracles._reading.numbers import is_number
from adaptive_engine.oracles._reading.settings import Reading
from adaptive_engine.oracles._reading.source import Source
from adaptive_engine.oracles._reading.table import Column, Table
from adaptive_engine.oracles._reading.text.layout import COMMENT
from adaptive_engine.oracles._support.words import Guess


def read_baskets(
    source: Source, sample: list[str], separator: str | None, reading: Reading
) -> Table | None:
    """None unless sets are asked for, and the `sample` of lines fits no table and no edge list."""
    if not reading.wants_sets or reading.edges or reading.columns or reading.categorical:
        return None
    lines = _content(sample)
    separator = separator or max(",;\t|", key=lambda mark: sum(mark in line for line in lines))
    separator = separator if any(separator in line for line in lines) else " "
    if not _are_baskets(_items(lines, separator)):
        return None
    baskets = _items(_content(source.read().decode().splitlines()), separator)[
        bool(reading.header) :
    ]
    if reading.header is None:
        told = "each line is taken for a set of items, the first too; --header skips that line"
        source.notes.append(Guess(told))
    cells = pa.chunked_array([pa.array(baskets, pa.list_(pa.string()))])
    return Table(source.name, len(baskets), [Column("items", cells)], notes=source.notes)


def _content(lines: list[str]) -> list[str]:
    return [line for line in lines if line.strip() and not COMMENT.match(line)]


def _items(lines: list[str], separator: str) -> list[list[str]]:
    rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return [[item for cell in row if (item := cell.strip())] for row in rows]


def _are_baskets(rows: list[list[str]]) -> bool:
    if len(rows) < 2:
        return False
    items, sizes = [item for row in rows for item in row], {len(row) for row in rows}
    if all(map(str.isdecimal, items)):  # an edge list has two or three to a line
        is_uneven = len(sizes) > 1 and not sizes <= {2, 3}
        return is_uneven and all(len(set(row)) == len(row) for row in rows)
    if 4 * sum(map(is_number, items)) > len(items):
        return False
    has_header = set(rows[0]).isdisjoint(items[len(rows[0]) :])
    is_uneven = len({len(row) for row in rows[has_header:]}) > 1
    return (is_uneven and max(sizes) > len(rows[0]) * has_header) or not (
        has_header or sizes == {2}
    )
