"""Numbers as people and spreadsheets write them."""

import contextlib
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adaptive_engine.oracles._support.types import Flags, Floats

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "-", "–", "—", "?", ".", "\\n"}
# Applied in order; each pattern suits both Python and Arrow.
_TIDYING = (
    ("[$€£¥₹%\x00]", ""),
    ("[\u00a0\u202f\u2009'’]", " "),
    (r"^\s+|\s+$", ""),
    ("\u2212", "-"),
    (r"^\((.*)\)$", r"-\1"),  # an accountant's negative
    (r"^([0-9.,' ]+)-$", r"-\1"),
    (r"^\+", ""),
    ("(?i)^true$", "1"),
    ("(?i)^false$", "0"),
)
_FULL_WIDTH = {ord(char) + 0xFEE0: char for char in "0123456789.,+-"}  # as typed in East Asia
_NUMBER = {
    mark: rf"^-?(([0-9]+|[1-9][0-9]{{0,2}}([ {other}][0-9]{{3}})+{indian})([{mark}][0-9]*)?"
    rf"|[{mark}][0-9]+)([eE][-+]?[0-9]+)?$"
    for mark, other, indian in ((".", ",", "|[1-9][0-9]?(,[0-9]{2})+,[0-9]{3}"), (",", ".", ""))
}
_MATCHERS = [(mark, re.compile(pattern).match) for mark, pattern in _NUMBER.items()]
_UNADORNED = re.compile(r"-?[0-9.,]{1,30}")
_NEEDED = re.compile(r"(?i)\d|true|false")
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_UNIT = re.compile(r"\s*[-+]?[0-9][0-9.,]*\s?([A-Za-zµ°][A-Za-z/²³]{0,4})\s*")
_NEVER = re.compile(r"[/:]|[A-Za-z][0-9]{4}|[A-Za-z]{6}")  # a quick look at dates, codes and words
_HEAD = 64
_LONGEST = 400  # characters; the largest double has 309 digits
INFINITY = r"(?i)^\s*\+?(inf|infinity|∞)\s*$"


class AmbiguousNumber(ValueError):
    """Such as 1,234 in a table that nowhere shows its decimal mark."""

    def __init__(self, row: int) -> None:
        self.row = row


def is_missing(cell: Any) -> bool:
    return cell is None or str(cell).strip().casefold() in _MISSING


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell) or _marks_that_fit(cell))


def may_be_number(cell: str) -> bool:
    """With a unit it is one only if the rest of its column has that unit too."""
    return is_number(cell) or bool(_UNIT.fullmatch(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most of these cells call for, if any does."""
    fits = [_marks_that_fit(cell) for cell in cells if "," in cell or "." in cell]
    return _majority(fits.count("."), fits.count(","))


def _marks_that_fit(cell: str) -> str:
    if not _UNADORNED.fullmatch(cell):
        if len(cell) > _LONGEST or _NEVER.search(cell) or not _NEEDED.search(cell):
            return ""
        cell = cell.translate(_FULL_WIDTH)
        for pattern, replacement in _TIDYING:
            cell = re.sub(pattern, replacement, cell)
    return "".join([mark for mark, matches in _MATCHERS if matches(cell)])


def _majority(points: int, commas: int) -> str | None:
    return None if points == commas else "." if points > commas else ","


def is_text(cells: pa.ChunkedArray) -> bool:
    return pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)


def is_list(kind: pa.DataType) -> bool:
    kinds = pa.types.is_list, pa.types.is_large_list, pa.types.is_fixed_size_list
    return any(is_kind(kind) for is_kind in kinds)


def is_numeric(kind: pa.DataType) -> bool:
    kinds = pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_decimal
    return any(is_kind(kind) for is_kind in kinds)


def infinite_flags(cells: pa.ChunkedArray) -> Flags:
    if is_text(cells):
        return np.asarray(pc.match_substring_regex(cells.fill_null(""), INFINITY))
    if not pa.types.is_floating(cells.type):
        return np.zeros(len(cells), dtype=bool)
    return np.asarray(cells.cast(pa.float64())) == np.inf


def missing_flags(cells: pa.ChunkedArray) -> Flags:
    if not is_text(cells):
        return np.asarray(pc.is_null(cells, nan_is_null=True))
    words = pc.utf8_lower(pc.utf8_trim_whitespace(cells.fill_null("")))
    return np.asarray(pc.is_in(words, pa.array(sorted(_MISSING))))


def parse(cells: pa.ChunkedArray, stated: str | None, usual: str | None) -> Floats:
    """Each cell's number, or NaN.

    The decimal mark is the one that the user `stated`, else the one that this column shows, else
    the one that is `usual` in its table. With "" as the usual mark, 1.234 is taken as it stands,
    but 1,234 is not.
    """
    if not is_text(cells):
        return _floats(cells) if is_numeric(cells.type) else np.full(len(cells), np.nan)
    if (stated or usual) in (".", ""):
        with contextlib.suppress(pa.ArrowInvalid):
            _floats(cells[:_HEAD])  # failing on every cell of a long column is slow
            return _floats(cells)
    cells = cells.fill_null("")
    if pc.any(pc.match_substring_regex(cells, "[０-９]")).as_py():
        for wide, char in _FULL_WIDTH.items():
            cells = pc.replace_substring(cells, chr(wide), char)
    units = [match[1] for match in map(_UNIT.fullmatch, cells[:_HEAD].to_pylist()) if match]
    if len(set(units)) == 1 and 2 * len(units) > len(cells[:_HEAD]):
        cells = pc.replace_substring_regex(cells, rf"{units[0]}\s*$", "")
    percent = np.asarray(pc.match_substring(cells, "%"))
    for pattern, replacement in _TIDYING:
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    fits = {mark: np.asarray(pc.match_substring_regex(cells, _NUMBER[mark])) for mark in ".,"}
    mark = stated or _majority(fits["."].sum(), fits[","].sum()) or usual
    if not mark:
        marked = np.asarray(pc.match_substring_regex(cells, "," if usual == "" else "[.,]"))
        if (unsettled := np.flatnonzero(marked & fits["."] & fits[","])).size:
            raise AmbiguousNumber(int(unsettled[0]))
        mark = "."
    cells = pc.replace_substring_regex(cells, "[ ,]" if mark == "." else "[ .]", "")
    values = _floats(pc.if_else(fits[mark], pc.replace_substring(cells, ",", "."), None))
    return np.where(percent, values / 100, values)


def _floats(cells: pa.ChunkedArray) -> Floats:
    values = np.asarray(cells.cast(pa.float64(), safe=False))
    return np.where(np.isinf(values), np.nan, values) if np.isinf(values).any() else values
