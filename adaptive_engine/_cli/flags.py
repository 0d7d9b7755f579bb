"""The flags that commands share, in the sections of their help."""

import contextlib
import itertools
from typing import Any

import click

from adaptive_engine._backends.pools import BACKENDS
from adaptive_engine._problems.objectives import METRICS, OBJECTIVES
from adaptive_engine.algorithms import ALGORITHMS
from adaptive_engine.oracles._reading.settings import Reading


class Flag(click.Option):
    section = "Options"


class SectionedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        for title, flags in itertools.groupby(
            options, lambda each: getattr(each, "section", "Help")
        ):
            with formatter.section(title):
                formatter.write_dl([row for each in flags if (row := each.get_help_record(ctx))])


def flag(names: str, metavar: str | None, help: str, kind: Any = None, **more: Any) -> Flag:
    """Without a metavar it is a switch. A list as `kind` holds its choices."""
    if isinstance(kind, list):
        kind = click.Choice(kind, case_sensitive=False)
    if metavar is None:
        more = {"is_flag": True, "default": None, **more}
    return Flag(names.split(), metavar=metavar, help=help, type=kind, **more)


def section(title: str, *flags: Flag) -> list[Flag]:
    for each in flags:
        each.section = title
    return list(flags)


class _AtLeast(click.ParamType):
    """Unlike click's ranges, it refuses NaN and adds nothing to the help."""

    def __init__(self, kind: type, least: int) -> None:
        self.name = "whole number" if kind is int else "number"
        self._kind, self._least = kind, least

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            if (number := self._kind(value)) >= self._least:
                return number
        except ValueError:
            pass
        self.fail(f"expected a {self.name} of at least {self._least}, not {value!r}.", param, ctx)


class _Share(click.ParamType):
    name = "share"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number, percent = (text := str(value).strip()).removesuffix("%"), text.endswith("%")
        with contextlib.suppress(ValueError):
            if 0 < (share := float(number) / (100 if percent else 1)) <= 1:
                return share
        self.fail(f"expected a share up to 100%, such as 95% or 0.95, not {value!r}.", param, ctx)


COUNT, POSITIVE, AMOUNT = _AtLeast(int, 0), _AtLeast(int, 1), _AtLeast(float, 0)
FILE = click.Argument(["file"])
REGRESSIONS = ["least-squares", "logistic"]
ALGORITHM = click.Choice(list(ALGORITHMS), case_sensitive=False)
BACKEND = click.Choice(BACKENDS, case_sensitive=False)

READING = section(
    "Reading the file (each is worked out unless given)",
    flag("--encoding", "NAME", "Such as utf-8, utf-16 or cp1251."),
    flag("--separator", "CHAR", "A character, or tab, space, comma or semicolon."),
    flag("--decimal", "point|comma", "The decimal mark.", ["point", "comma"]),
    flag("--header/--no-header", None, "Whether the first row holds names."),
    flag(
        "--part",
        "NAME",
        "The split of a data set, the sheet, the array, or the file in an archive.",
    ),
    flag(
        "--max-unpacked",
        "GIB",
        f"Refuse an archive that unpacks to more.  [default: {Reading.max_unpacked:g}]",
        AMOUNT,
    ),
)
COLUMNS = section(
    "Columns (by name in any letter case, by position from 0, or as a pattern: 'x*')",
    flag("--columns", "A,B", "Use only these.", multiple=True),
    flag("--ignore", "A,B", "Leave these out.", multiple=True),
    flag("--categorical", "A,B", "Use these as labels, one-hot encoded.", multiple=True),
    flag(
        "--missing",
        "HOW",
        "For missing or non-numeric cells: drop (their rows), or fill with mean, median or zero. "
        "Among distances, no-route says that there is none.",
        ["drop", "mean", "median", "zero", "no-route"],
    ),
)
ROWS = section(
    "Rows",
    flag("--scale", "HOW", "Scale each column: standard or minmax.", ["standard", "minmax"]),
    flag("--id", "COLUMN", "Name rows by this column instead of their number."),
    flag("--labels", "FILE", "A table about each row or node, for flags that name a column."),
    flag("--edges/--no-edges", None, "Whether FILE is an edge list, whose nodes are picked."),
    flag("--directed", None, "An edge leads from its first node to its second only."),
    flag("--partial-cover", None, "An edge of weight 0.3 covers 0.3 of a node, not all of it."),
)
ROW_LIMITS = section(
    "Constraints",
    flag("-k", "N", "How many rows to pick.", COUNT),
    flag(
        "--cap",
        "COLUMN=N",
        "At most N picks for each value of a column; COLUMN:VALUE=N caps one value. Repeatable.",
        multiple=True,
    ),
    flag(
        "--at-least",
        "COLUMN=N",
        "At least N picks for each value of a column, or for one: COLUMN:VALUE=N. Repeatable.",
        multiple=True,
    ),
    flag("--label-separator", "TEXT", "Parts the labels within a cell.  [default: |]"),
    flag("--cost", "COLUMN", "What each row costs. Repeatable, with --budget.", multiple=True),
    flag("--budget", "AMOUNT", "The most that the picks may cost.", AMOUNT, multiple=True),
    flag("--min-distance", "D", "No two picks are closer than this.", AMOUNT),
    flag("--include", "ROWS", "Rows that must be in: 0,7,10-12, or ids.", multiple=True),
    flag("--exclude", "ROWS", "Rows that count as data, but must not be picked.", multiple=True),
)
COVER = section(
    "Constraints",
    flag(
        "--cover",
        "95%",
        "In place of -k: the fewest rows, or cheapest by --cost, that reach this share of all.",
        _Share(),
    ),
)
OBJECTIVE_SETTINGS = section(
    "Objective",
    flag("--metric", "NAME", f"One of {', '.join(METRICS)}.", METRICS),
    flag("--weight", "COLUMN", "How much each row counts, such as a town's population."),
    flag("--radius", "D", "A pick covers the rows this near; in km for haversine.", AMOUNT),
    flag("--gamma", "X", "For rbf: exp(-X * squared distance).", AMOUNT),
    flag("--ridge", "X", "For log-det, entropy and regressions.", AMOUNT),
    flag("--penalty", "X", "For graph-cut and diverse-facility-location.", AMOUNT),
    flag("--concave", "NAME", "For feature-based: sqrt, log or sigmoid."),
    flag("--alpha", "X", "For saturated-coverage: the share that saturates.", AMOUNT),
    flag("--noise", "X", "For d-optimality: a measurement's variance.", AMOUNT),
    flag(
        "--method",
        "NAME",
        "For facility-location: matrix, blocks, sample or neighbors; by default what suits.",
    ),
    flag("--sample-size", "N", "For facility-location: serve a sample of the rows.", POSITIVE),
    flag("--n-neighbors", "N", "For facility-location: keep so many at each scale.", POSITIVE),
)
SEARCH = section(
    "Search",
    flag("--epsilon", "X", "The algorithm's slack: larger takes fewer rounds.", AMOUNT),
    flag("--option", "NAME=VALUE", "Any other option of the algorithm. Repeatable.", multiple=True),
    flag("--seed", "N", "One seed gives one selection.  [default: 0]", COUNT),
    flag("--fill/--no-fill", None, "Pick on when nothing gains.  [default: with -k]"),
    flag("--polish", None, "Improve the result by local search."),
    flag("--max-seconds", "X", "Stop then, with the best set so far.", AMOUNT),
    flag("--max-rounds", "N", "Likewise for rounds.", COUNT),
    flag("--max-queries", "N", "Likewise for queries.", COUNT),
)
ONE_RUN = section(
    "Search",
    flag("--algorithm", "NAME", "See `adaptive-engine algorithms`.  [default: auto]", ALGORITHM),
    flag("--bound", None, "Prove how near the result is to the best possible."),
    flag("--checkpoint", "FILE", "Keep answers here; the same command resumes from it."),
)
WORKERS = section(
    "Workers",
    flag("--backend", "NAME", f"One of {', '.join(BACKENDS)}.  [default: auto]", BACKEND),
    flag("--workers", "N", "By default, one for each core.", POSITIVE),
    flag("--address", "ADDRESS", "A Ray cluster to use."),
    flag("--start-timeout", "X", "Seconds to wait for its first worker.  [default: 600]", AMOUNT),
)
SHARDED = section(
    "Workers",
    flag(
        "--sharded/--no-sharded",
        None,
        "Whether the workers read .npy or Parquet rows, each a share.",
    ),
)
OUTPUT = section(
    "Output",
    flag("-o --output", "FILE", "Write to .csv, .tsv, .xlsx, .parquet, .arrow, .jsonl or .json."),
    flag("--json", None, "Print one JSON object."),
    flag("--plot", "FILE", "Draw the result to .png, .svg or .pdf."),
    flag("--progress/--no-progress", None, "Show a bar.  [default: on long runs in a terminal]"),
    flag("-q --quiet", None, "Print no notes and no summary."),
)


def objective_flag(*more: str) -> list[Flag]:
    names = [*OBJECTIVES, *more]
    text = f"One of {', '.join(names)}.  [default: facility-location, or coverage for edges]"
    return section("Objective", flag("--objective", "NAME", text, names))


def names_of(*sections: list[Flag]) -> list[str]:
    return [each.name or "" for flags in sections for each in flags]
