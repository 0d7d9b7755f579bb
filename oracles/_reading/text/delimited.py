"""CSV and its relatives."""

import contextlib
import csv
import io
import itertools
import re
import statistics
from collections import Counter
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.csv

from adaptive_engine.oracles._reading.numbers import is_number
from adaptive_engine.oracles._reading.settings import Reading
from adaptive_engine.oracles._reading.source import SMALLER, Source
from adaptive_engine.oracles._reading.table import Table
from adaptive_engine.oracles._reading.text.baskets import read_baskets
from adaptive_engine.oracles._reading.text.grid import columns_of, table_of
from adaptive_engine.oracles._reading.text.layout import (
    COMMENT,
    Layout,
    Row,
    find_layout,
    used_width,
)
from adaptive_engine.oracles._reading.text.word_vectors import with_tokens_quoted
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.words import Guess

_SEPARATORS = "\t;,|"  # the earlier wins a tie: commas may be decimal, and bars part labels
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECLARATION = re.compile(rb'"?sep=([^\r\n])"?[;,\t]*(\r\n|\r|\n)', re.IGNORECASE)
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_QUOTED_OR_VECTOR = re.compile(
    rb'"[^"]*+"|(?<![^,;|\t\r\n]) ?(\[[-+\d\s.,;eE]++\])(?=[,;|\t\r\n]|\Z)'
)
_ODD_QUOTES = re.compile(rb'^[^"\n]*+(?:"[^"\n]*+"[^"\n]*+)*+"', re.MULTILINE)
# NumPy prints a vector over many lines.
_OPEN_VECTOR = re.compile(r"\[(?:[-+\d\s.,eE]|nan|inf|True|False)++\Z")
_LONGEST_SAMPLE = 1 << 22
_LONGEST_CELL = 1 << 30


def read_delimited(source: Source, reading: Reading) -> Table:
    data = source.read()
    if re.match(rb"\s*(<[?!]|<html)", data[:200]):
        raise ValueError(f"{source.name} holds markup, not a table; save it as CSV")
    csv.field_size_limit(_LONGEST_CELL)
    separator = _as_separator(reading.separator)
    if declared := _DECLARATION.match(data):
        separator = separator or declared[1].decode()
        data = declared[2] + data[declared.end() :]  # an empty line keeps the numbering
    if (
        separator in (None, " ")
        and not reading.header
        and (words := with_tokens_quoted(data, source.name))
    ):
        data, width, skipped = words
        if columns := _regular_columns(memoryview(data), " ", width, data.find(b"\n")):
            return table_of(source, reading, Layout(None, 0, []), columns, skipped + 1, " ")
    if baskets := read_baskets(source, _first_lines(data), separator, reading):
        return baskets
    data = _with_vectors_quoted(data)
    separator = separator or _find_separator(_first_lines(data), reading, source.name)
    if separator == " ":
        data = _single_spaced(data)
    if separator not in ",;":  # writers of CSV proper put quotes around a quote
        data = _with_stray_quotes_kept(data, separator.encode(), source.notes)
    lines = _first_lines(data)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    records = [(row, reader.line_num) for row in reader]
    rows = [row for row, _ in records]
    layout = find_layout(rows, reading, source.name)
    if layout.start >= len(rows):
        return Table(source.name, 0)
    skipped = records[layout.start - 1][1] if layout.start else 0
    offset = len("".join(lines[:skipped]).encode())
    width = statistics.mode([len(row) for row in rows[layout.start :] if row] or [1])
    # The text once more, and for each cell an offset and two copies of its number.
    cells = len(data) * sum(map(len, rows)) // sum(map(len, lines))
    require_memory(len(data) + 20 * cells, f"the table in {source.name}", SMALLER)
    body = memoryview(data)[offset:]
    columns = None
    if not any(f'{separator} "' in line for line in lines):
        columns = _regular_columns(body, separator, width, max(map(len, lines)))
    if columns is None:
        columns = columns_of(_any_rows(body, separator, source.name, skipped), width)
    return table_of(source, reading, layout, columns, skipped + 1, separator)


def _as_separator(given: str | None) -> str | None:
    separator = given and _NAMED.get(given.lower(), given)
    if separator is not None and (len(separator.encode()) != 1 or separator in '"\r\n'):
        raise ValueError(f"--separator must be one character, tab or space, not {given!r}")
    return separator


def _with_vectors_quoted(data: bytes) -> bytes:
    """Written with print, a vector has no quotes to keep its commas from parting cells."""
    found = _QUOTED_OR_VECTOR.finditer("".join(_first_lines(data)).encode())
    if sum(bool(match[1]) for match in found) < 2:
        return data
    require_memory(2 * len(data), "quoting the vectors", SMALLER)
    return _QUOTED_OR_VECTOR.sub(lambda match: b'"%b"' % match[1] if match[1] else match[0], data)


def _with_stray_quotes_kept(data: bytes, separator: bytes, notes: list[str]) -> bytes:
    """If every line is a whole row, a quote that stays open on its line is part of the text.

    Read as CSV, it would swallow the rows up to the next quote.
    """
    if b'"' not in data or len(list(itertools.islice(_ODD_QUOTES.finditer(data), 2))) < 2:
        return data
    lines = data.split(b"\n")
    if len(widths := {line.count(separator) for line in lines if line.strip()}) > 1 or 0 in widths:
        return data
    notes.append(Guess("every line is a whole row, so quotes that stay open are taken for text"))
    for at, line in enumerate(lines):
        if line.count(b'"') % 2:
            cells = line.rstrip(b"\r").replace(b'"', b'""').split(separator)
            lines[at] = separator.join(b'"%b"' % cell for cell in cells)
    return b"\n".join(lines)


def _first_lines(data: bytes) -> list[str]:
    """Enough to show the layout: 60 lines of content, or fewer if they are long."""
    lines, content, in_vector = [], 0, False
    for match in _LINE.finditer(data):
        lines.append(line := match[0].decode())
        if "[" in line or "]" in line or '"' in line:
            in_vector = bool(_OPEN_VECTOR.search(line))
        if in_vector and match.end() < _LONGEST_SAMPLE:
            continue
        content += bool(line.strip(" \t;,\r\n")) and not COMMENT.match(line)
        if content >= 60 or (content >= 8 and match.end() > 1 << 16):
            break
    return lines


def _find_separator(lines: list[str], reading: Reading, name: str) -> str:
    """The one that splits the most lines, and most evenly."""
    lines = [line for line in lines if line.strip() and not COMMENT.match(line)]
    if any(map(_OPEN_VECTOR.search, lines)):  # its lines would pass for rows
        lines = re.sub(r"\[[^][]*\]", "[]", "".join(lines)).splitlines()
    splits = {
        separator: list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        for separator in _SEPARATORS
    }

    def split(rows: list[Row]) -> int:
        return sum(len(row) > 1 for row in rows)

    def score(separator: str) -> tuple[int, bool]:
        rows = splits[separator]
        even = Counter(map(used_width, rows)).most_common(1)[0][1]
        return split(rows) + even, any(is_number(cell) for row in rows[-3:] for cell in row)

    fitting = [each for each, rows in splits.items() if rows and 2 * split(rows) >= len(rows)]
    words = [line.split() for line in lines[len(lines) // 2 :]]
    are_numbers = all(len(row) > 1 and all(map(is_number, row)) for row in words)
    if are_numbers and fitting in ([], [","]) and not any(row[0].endswith(",") for row in words):
        return " "
    if not fitting:
        return " " if all(len(row) > 1 and any(map(is_number, row)) for row in words) else ","
    best = max(fitting, key=score)
    first, *rest = splits[best]
    if (
        best == ","
        and len(first) == 1
        and all(re.fullmatch(r"-?[\d.]+(,\d+)?\s*", each) for each in lines[1:])
        and rest
    ):
        if not reading.decimal:
            raise ValueError(
                f"{name} may have two columns or one with decimal commas ({lines[1].strip()!r}); "
                "say which with --separator comma or --decimal comma"
            )
        return ";" if reading.decimal == "comma" else ","
    return best


def _single_spaced(data: bytes) -> bytes:
    uneven = (b"  ", b"\t", b" \n", b" \r", b"\n ", b"\r ")
    if data.startswith(b" ") or data.endswith(b" ") or any(each in data for each in uneven):
        return b"\n".join(b" ".join(line.split()) for line in data.splitlines())
    return data


def _regular_columns(
    body: memoryview, separator: str, width: int, longest: int
) -> list[pa.ChunkedArray] | None:
    """Arrow's fast reader, which takes only rows of one length."""
    names = list(map(str, range(width)))
    block_size = min(max(1 << 20, 256 * longest), 1 << 28)
    reading = pyarrow.csv.ReadOptions(column_names=names, block_size=block_size)
    as_text = pyarrow.csv.ConvertOptions(
        column_types=dict.fromkeys(names, "string"), check_utf8=False
    )
    # The faster way cuts blocks at any line end, and fails if one falls within a cell.
    for careful in (False, True):
        parsing = pyarrow.csv.ParseOptions(
            delimiter=separator, newlines_in_values=careful, ignore_empty_lines=False
        )
        with contextlib.suppress(pa.ArrowInvalid):
            columns = pyarrow.csv.read_csv(pa.py_buffer(body), reading, parsing, as_text).columns
            # Arrow lets a quote that is never closed swallow the rest of the file.
            return None if re.search("[\r\n]", columns[-1][-1].as_py()) else columns
    return None


def _any_rows(body: memoryview, separator: str, name: str, skipped: int) -> Iterator[Row]:
    text = io.TextIOWrapper(io.BytesIO(body), "utf-8", newline="")
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        yield from text
        ended = True

    reader, line = csv.reader(lines(), delimiter=separator, skipinitialspace=True), 0
    for row in reader:
        if ended:
            raise ValueError(
                f"{name}, line {skipped + line + 1}, opens a quote that is never closed; "
                "close or remove it"
            )
        line = reader.line_num
        if separator == "\t" and len(row) == 1 and all(map(str.isdecimal, row[0].split(" "))):
            row = row[0].split(" ")  # edge lists are often mended by hand
        is_comment = row and COMMENT.match(row[0]) and (len(row) == 1 or separator == " ")
        yield [] if is_comment else row
