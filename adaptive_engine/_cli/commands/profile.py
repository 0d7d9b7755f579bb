"""`adaptive-engine profile`."""

from typing import Any

import click

from adaptive_engine import Comparison, compare
from adaptive_engine._cli import flags as _flags
from adaptive_engine._cli import output
from adaptive_engine._cli.address_limit import load_libraries_first
from adaptive_engine._cli.flags import flag, section
from adaptive_engine._cli.running import Problem, search_arguments, stdout_reserved, telling
from adaptive_engine._comparing.comparison import SUFFIXES
from adaptive_engine.oracles._reading.settings import Given, only_given, refuse_given


class _Several(click.ParamType):
    name = "list"

    def __init__(self, kind: click.ParamType) -> None:
        self._kind = kind

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return [self._kind.convert(each.strip(), param, ctx) for each in value.split(",")]


@click.command(
    cls=_flags.SectionedCommand,
    params=[
        _flags.FILE,
        *section(
            "Comparison",
            flag(
                "--algorithms --algorithm",
                "A,B",
                "See `adaptive-engine algorithms`.  [default: auto]",
                _Several(_flags.ALGORITHM),
                multiple=True,
            ),
            flag(
                "--workers",
                "1,2,4",
                "By default, 1 and the number of cores.",
                _Several(_flags.POSITIVE),
                multiple=True,
            ),
            flag(
                "--repeats",
                "N",
                "Runs of each, with successive seeds.  [default: 3]",
                _flags.POSITIVE,
            ),
            flag(
                "--backend",
                "NAME",
                "ray, threads or serial. By default Ray and, with no --address, threads.",
                _flags.BACKEND,
            ),
            flag("--address", "ADDRESS", "A Ray cluster to use."),
            flag(
                "-o --output", "FILE", "Write a report to .html, or the figures to .csv or .json."
            ),
            flag("--json", None, "Print the table's rows as JSON."),
            flag("-q --quiet", None, "Print no notes."),
        ),
        *_flags.ROW_LIMITS,
        *_flags.objective_flag(*_flags.REGRESSIONS),
        *_flags.OBJECTIVE_SETTINGS,
        *section("Objective", flag("--target", "COLUMN", "Pick columns, as `features` does.")),
        *_flags.COLUMNS,
        *_flags.ROWS,
        *_flags.SEARCH,
        *_flags.READING,
    ],
)
def profile(**flags: Any) -> None:
    """Time algorithms at several worker counts.

    The problem is that of `select` or, with --target, that of `features`. Speedup is measured
    against the same algorithm and seed on one core. The output begins with what was fastest,
    what limits it, and what to try next.

    \b
    Examples:
      adaptive-engine profile embeddings.npy -k 100 --algorithms auto,rep-sampling -o report.html
      adaptive-engine profile genes.npz --target y -k 50 --algorithms fast-omp,omp --workers 1,2,4
    """
    output.check_destinations(flags, SUFFIXES)
    load_libraries_first()
    problem = _problem(flags)
    algorithms = [name for names in flags["algorithms"] for name in names] or ["auto"]
    try:
        with stdout_reserved():
            comparison = compare(
                problem.objective,
                problem.constraint,
                algorithms=algorithms,
                workers=[count for counts in flags["workers"] for count in counts] or None,
                callback=telling(problem.notes, flags),
                backend=flags["backend"] or ("ray" if flags["address"] else ["ray", "threads"]),
                **only_given(flags, ["repeats"]),
                **search_arguments(problem, flags, algorithms),
            )
    except BaseException as error:
        if partial := getattr(error, "partial_comparison", None):
            _deliver(partial, flags)
        raise
    _deliver(comparison, flags)


def _problem(flags: Given) -> Problem:
    is_regression = flags["objective"] in _flags.REGRESSIONS
    if flags["target"] is None:
        if is_regression:
            raise ValueError(f"{flags['objective']} needs a --target COLUMN")
        from adaptive_engine._problems.rows import row_problem

        return row_problem(flags)
    for_rows = _flags.names_of(_flags.ROW_LIMITS, _flags.ROWS, _flags.OBJECTIVE_SETTINGS)
    refuse_given(flags, set(for_rows) - {"k", "include", "ridge"}, "a run with --target")
    if flags["k"] is None or (flags["objective"] and not is_regression):
        raise ValueError("--target needs -k N, and least-squares or logistic as any --objective")
    from adaptive_engine._problems.columns import column_problem

    return column_problem(flags)


def _deliver(comparison: Comparison, flags: Given) -> None:
    try:
        if flags["output"]:
            comparison.save(flags["output"])
    finally:
        text = output.as_json({"rows": comparison.rows}) if flags["json"] else f"{comparison}\n"
        click.echo(text, nl=False)
