"""Where, in the first rows of a sheet, the header is and the data begin."""

import re
from collections import Counter
from dataclasses import dataclass, field
from statistics import median_low

from adaptive_engine.oracles._reading.numbers import INFINITY, is_missing, is_number
from adaptive_engine.oracles._reading.settings import Reading
from adaptive_engine.oracles._reading.written_vectors import is_vector

Row = list[str]
COMMENT = re.compile(r"[#%](\s|$)")
# What stands above the ids of a matrix's rows.
CORNER = re.compile(
    r"(id|name|from|origin|source|site|facility|depot|warehouse|node|city|town|location|place"
    r"|candidate|store|zip|code|costs?|distances?|km)|(from|to|origin|site)\s*[/\\].*"
)
_UNIT = re.compile(
    r"[\[(].{1,20}[\])]|[%‰$€£¥°].{0,3}|(?i:usd|eur|gbp|deg(rees?)?|years?|days?|hours?|minutes"
    r"|seconds|miles|count|people|persons|units?|ppm|mmhg|bpm|lbs?|ft|in|min|sec|mph|pct)"
    r"|(?i:[kmcµunMG]?(m|g|s|l|w|wh|hz|pa|v|j|b|mol|bar|cal|h|k|c|t))[²³23]?(/[\wµ²³]{1,4})?"
)


@dataclass(frozen=True)
class Layout:
    names: Row | None
    start: int
    """The position of the first data row."""
    titles: list[str]
    units: Row = field(default_factory=list)
    """Of a row under the header that was skipped."""


def used_width(row: Row) -> int:
    return next((end for end in range(len(row), 0, -1) if row[end - 1].strip()), 0)


def find_layout(rows: list[Row], reading: Reading, name: str) -> Layout:
    """The header is the fullest row that has words where the rows below have numbers."""
    rows, header = (
        _as_numbers([[cell.strip() for cell in row] for row in rows], reading),
        reading.header,
    )
    comments = {at for at, row in enumerate(rows) if row and COMMENT.match(row[0])}
    content = [at for at, row in enumerate(rows) if any(row) and at not in comments]
    if not content:
        return Layout(None, len(rows), [])
    body = [rows[at] for at in content[len(content) // 2 :]]
    width = Counter(map(used_width, body)).most_common(1)[0][0]
    usual = median_low(map(_filled, body))
    numeric = [at for at in range(width) if _holds_numbers(body, at)]

    def measured(at: int) -> Row:
        return [rows[at][column] for column in numeric if column < len(rows[at])]

    with_numbers = [at for at in content if any(map(is_number, measured(at)))]
    first_full = next((at for at in with_numbers if _filled(rows[at]) >= usual), len(rows))
    candidates = {at: rows[at] for at in content if at < first_full and at not in with_numbers}
    candidates = {
        at: row
        for at, row in candidates.items()
        if 2 * _filled(row) >= usual
        and (used_width(row) > 1 or width == 1)
        and not (numeric and all(map(is_missing, measured(at))) and len(row) >= width)
    }
    for at in comments:
        if at < first_full and used_width(names := _uncommented(rows[at], width)) == width:
            candidates[at] = names

    def rank(at: int) -> tuple[int, ...]:
        below_gap = at > 0 and not any(rows[at - 1])
        return _filled(candidates[at]), at not in comments, below_gap, at if at in comments else -at

    if candidates and (numeric or header is not False):
        top = max(candidates, key=rank)
        if header is False:
            return Layout(None, top + (top in comments), _titles(rows[:top]))
        names, titles = _aligned(candidates[top], body), _titles(rows[:top])
        below = next((at for at in content if at > top), top)
        if below < first_full and _are_units(measured(below), rows[below]):
            return Layout(names, below + 1, titles, list(filter(None, rows[below])))
        return Layout(names, top + 1, titles)
    top = next((at for at in content if at in with_numbers or used_width(rows[at]) > 1), content[0])
    if header is None and reading.metric in ("distances", "precomputed"):
        others = [rows[at] for at in content if at > top]
        header = _heads_a_matrix(rows[top], others, f"{name}, line {top + 1}")
    if header is None:
        header = _names_are_numbers(measured(top), body, numeric, f"{name}, line {top + 1}")
    return Layout(rows[top] if header else None, top + header, _titles(rows[:top]))


def _as_numbers(rows: list[Row], reading: Reading) -> list[Row]:
    """Vectors, and the infinity of a distance, show a row to be data as a number does."""
    last = [row for row in rows if any(row)][-3:]
    vectors = {
        at for row in last for at, cell in enumerate(row) if len(cell) > 4 and is_vector(cell)
    }
    for row in rows:
        for at, cell in enumerate(row):
            if (at in vectors and is_vector(cell)) or (
                reading.metric == "distances" and re.match(INFINITY, cell)
            ):
                row[at] = "0.5"
    return rows


def _heads_a_matrix(top: Row, below: list[Row], place: str) -> bool | None:
    """Whether numbers are the ids of a matrix's columns. None if nothing suggests it."""
    margin = min(next(at for at, cell in enumerate(row) if cell) for row in (top, *below))
    corner, *ids = top[margin : used_width(top)]
    labels = [row[margin] for row in below]
    if not (ids and labels and all(labels)):
        return None
    if is_number(corner):
        return _is_square_below(top[margin:], [row[margin:] for row in below]) or None
    if not corner or CORNER.fullmatch(corner.casefold()):
        return True
    if len(set(ids)) < len(ids) or not all(re.fullmatch(r"\d+(\.0)?", each) for each in ids):
        return None
    if all(map(is_number, labels)):
        return True

    def shape(label: str) -> str:
        return "letter" if len(label) == 1 else re.sub(r"\d+", "0", label)

    has_zero_diagonal = [ids[0], *below[0][margin + 2 : margin + 3]] == ["0", "0"]
    if has_zero_diagonal or shape(corner) in map(shape, labels):
        return None
    raise ValueError(
        f"{place}, may be the ids of the columns or the row of {corner!r}; "
        "say which with --header or --no-header"
    )


def _is_square_below(top: Row, below: list[Row]) -> bool:
    """Whether the rows under `top` begin a square matrix: symmetric, or with a zero diagonal."""
    ids = top[: used_width(top)]
    if [row[0] for row in below] == ids[1 : len(below) + 1] and len(below) > 2:
        return len(set(ids[1:])) == len(ids) - 1  # each row begins with its id too
    if not 2 < len(below) <= len(ids) == len(set(ids)) or min(map(len, below)) < len(ids):
        return False
    if all(re.fullmatch(r"0([.,]0*)?(e\+00)?", row[at]) for at, row in enumerate(below)):
        return True
    return all(row[at] == below[at][own] for own, row in enumerate(below) for at in range(own))


def _are_units(measured: Row, row: Row) -> bool:
    """Whether the cells above numbers are units. A row of dashes alone has columns without any."""
    words = [cell for cell in measured if not is_missing(cell)]
    if not words:
        return "-" in measured and set(row) <= {"-", ""}
    return 2 * sum(bool(_UNIT.fullmatch(word)) for word in words) >= len(words)


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _holds_numbers(body: list[Row], column: int) -> bool:
    cells = [row[column] for row in body if column < len(row) and not is_missing(row[column])]
    return bool(cells) and 2 * sum(map(is_number, cells)) >= len(cells)


def _uncommented(row: Row, width: int) -> Row:
    """NumPy and SNAP write their header as a comment."""
    names = [row[0][1:].strip(), *row[1:]]
    return names[1:] if len(names) > width and not names[0] else names


def _aligned(names: Row, body: list[Row]) -> Row:
    """R writes no header cell above its row names. An unquoted decimal comma looks the same."""
    one_short = all(len(row) == len(names) + 1 and row[-1] for row in body)
    if not one_short:
        return names
    first = [row[0] for row in body]
    counts_up = all(map(str.isdecimal, first)) and _counts_up(list(map(int, first)))
    may_be_split = any(all(row[at].isdecimal() for row in body) for at in range(1, len(names) + 1))
    return ["", *names] if counts_up or not may_be_split else names


def _counts_up(numbers: list[int]) -> bool:
    return len(numbers) > 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def _titles(rows: list[Row]) -> list[str]:
    return [" ".join(filter(None, row)) for row in rows if any(row)]


def _names_are_numbers(cells: Row, body: list[Row], numeric: list[int], place: str) -> bool:
    """Whether a first row with numbers is a header all the same: 0, 1, 2, or a run of years."""
    words = [cell for cell in cells if not is_number(cell) and not is_missing(cell)]
    numbers = [cell for cell in cells if is_number(cell)]
    whole = all(cell.isdecimal() for cell in numbers)
    counts = [int(cell) for cell in numbers] if whole else []
    if _counts_up(counts):
        below = (row[at] for row in body for at in numeric[-len(counts) :] if at < len(row))
        years = 1800 < counts[0] < 2200
        fractions = not all(cell.isdecimal() for cell in below)
        if (
            words
            or (counts[0] == 0 and len(counts) > 3)
            or (fractions and (years or not counts[0]))
        ):
            return True
        if years:
            words = numbers
    if words:
        raise ValueError(
            f"{place}, has both {words[0]!r} and numbers, so it may be a header or data; "
            "say which with --header or --no-header"
        )
    return False
