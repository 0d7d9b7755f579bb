"""Tables as text, HTML and CSV, in which users' names stay text."""

import csv
import html
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

MISSING = "-"


class Table(NamedTuple):
    """The first column is names, and the others are figures; one without a title is an aside."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def text(self) -> str:
        lines = [[printable(cell) for cell in line] for line in (self.header, *self.rows)]
        first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
        return "\n".join(
            "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
            for name, *cells in lines
        )

    def html(self) -> str:
        def line(tag: str, cells: Sequence[str]) -> str:
            kinds = (' class="aside"' if not title else "" for title in self.header)
            marked = (element(tag, cell, kind) for cell, kind in zip(cells, kinds, strict=True))
            return f"<tr>{''.join(marked)}</tr>"

        body = "".join(line("td", row) for row in self.rows)
        return f"<table><thead>{line('th', self.header)}</thead><tbody>{body}</tbody></table>"


class Summary(NamedTuple):
    """What `print` and a notebook show."""

    title: str
    table: Table
    remarks: Sequence[str]
    verdict: Sequence[str] = ()
    """Comes before the rest."""

    def text(self) -> str:
        lead = [*map(printable, self.verdict), ""] if self.verdict else []
        rest = [printable(self.title), self.table.text(), *map(printable, self.remarks)]
        return "\n".join([*lead, *rest])

    def html(self) -> str:
        # The classes keep a notebook from reading dollar signs in a name as mathematics.
        return (
            f'<div class="summary tex2jax_ignore mathjax_ignore">{paragraphs(self.verdict)}'
            f"{element('strong', self.title)}{self.table.html()}{paragraphs(self.remarks)}</div>"
        )


def paragraphs(texts: Iterable[str]) -> str:
    return "".join(element("p", text) for text in texts)


def element(tag: str, text: str, attributes: str = "") -> str:
    return f"<{tag}{attributes}>{html.escape(printable(text))}</{tag}>"


def printable(text: str) -> str:
    """Without line breaks, a terminal's escape codes, or what UTF-8 cannot hold."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def as_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    """With the byte order mark that tells a spreadsheet it is UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows([rows[0], *(map(_cell, row.values()) for row in rows)])
    return "\ufeff" + text.getvalue()


def _cell(value: Any) -> Any:
    return inert(printable(value)) if isinstance(value, str) else value


def inert(text: str) -> str:
    """So that a spreadsheet does not run it as a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)):
        if seconds >= 0.9995 * size:
            return f"{figure(seconds / size)} {unit}"
    return "0 s"


def rough_duration(seconds: float) -> str:
    units = ("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 0)
    name, size = next(unit for unit in units if seconds >= 2 * unit[1])
    return f"{float(f'{seconds / (size or 1):.2g}'):,.0f} {name}"


def durations(parts: Iterable[tuple[str, float]]) -> str:
    return ", ".join(f"{name} {duration(seconds)}" for name, seconds in parts)


def figure(number: float, digits: int = 3) -> str:
    """To so many significant digits, but with all of a whole part that is of readable length."""
    if math.isnan(number):
        return MISSING
    return f"{number:,.0f}" if 10 ** (digits - 1) <= abs(number) < 1e12 else f"{number:,.{digits}g}"
