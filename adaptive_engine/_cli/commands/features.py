"""`adaptive-engine features`."""

import warnings
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from adaptive_engine import Result, maximize
from adaptive_engine._cli import flags as _flags
from adaptive_engine._cli import output
from adaptive_engine._cli.address_limit import load_libraries_first
from adaptive_engine._cli.errors import say
from adaptive_engine._cli.flags import flag, section
from adaptive_engine._cli.running import facts, run, search_arguments
from adaptive_engine._writing.tables import figure
from adaptive_engine.oracles._reading.settings import Given

if TYPE_CHECKING:
    from adaptive_engine._problems.columns import ColumnProblem


@click.command(
    cls=_flags.SectionedCommand,
    params=[
        _flags.FILE,
        *section(
            "Objective",
            flag("--target", "COLUMN", "The column to predict.", required=True),
            flag("-k", "N", "How many columns to pick.", _flags.COUNT, required=True),
            flag("--include", "A,B", "Columns that must be in.", multiple=True),
            flag(
                "--objective",
                "NAME",
                "least-squares or logistic.  [default: logistic if the target holds classes]",
                _flags.REGRESSIONS,
            ),
            flag(
                "--held-out/--no-held-out",
                None,
                "Search again without some rows, and score on those.  [default: held-out]",
            ),
            flag("--ridge", "X", "A penalty on the squared coefficients.", _flags.AMOUNT),
        ),
        *_flags.COLUMNS,
        *_flags.OUTPUT,
        *_flags.ONE_RUN,
        *_flags.SEARCH,
        *_flags.WORKERS,
        *_flags.READING,
    ],
)
def features(**flags: Any) -> None:
    """Pick the columns that predict a target best.

    FILE is as for `select`. A column of text is one-hot encoded, and counts as one pick.

    \b
    Examples:
      adaptive-engine features houses.csv --target price -k 5
      adaptive-engine features patients.xlsx --target outcome -k 10 --include age --missing drop
      adaptive-engine features genes.npz --target y -k 50 --algorithm fast-omp --json
    """
    output.check_destinations(flags)
    load_libraries_first()
    from adaptive_engine._problems.columns import column_problem

    problem = column_problem(flags)
    run(problem, flags, lambda result: _deliver(problem, result, flags))


def _deliver(problem: "ColumnProblem", result: Result, flags: Given) -> None:
    names, scores = [problem.names[each] for each in result.selected], np.cumsum(result.gains)
    sheet: output.Sheet = {
        "column": names,
        "gain": result.gains.tolist(),
        "score": scores.tolist(),
    }
    document: dict[str, Any] = {"selected": names, "scores": sheet["score"], "held_out_score": None}
    try:
        if flags["held_out"] is not False:
            document["held_out_score"] = _held_out(problem, result, flags)
    finally:
        output.deliver(sheet, document | facts(result), flags)
    if flags["plot"]:
        from adaptive_engine._cli.picture import draw_scores

        draw_scores(flags["plot"], names, scores, problem.score)


def _held_out(problem: "ColumnProblem", result: Result, flags: Given) -> float | None:
    from adaptive_engine._problems.held_out import held_out_score

    algorithm, found, why_not = flags["algorithm"] or "auto", None, "the rows are too few"
    arguments = search_arguments(problem, flags, [algorithm])
    arguments.update(algorithm=algorithm, address=None, progress=False)
    if result.stop_reason in ("interrupted", "error", "max_seconds"):
        why_not = "the run was cut short"
    else:
        try:
            with warnings.catch_warnings(action="ignore"):  # the run itself has given them
                found = held_out_score(
                    problem, lambda fit: maximize(fit, problem.constraint, **arguments).selected
                )
        except MemoryError as error:
            why_not = str(error)
    line = f"No held-out score: {why_not}."
    if found is not None:
        line = (
            f"Held-out score: {figure(found[0], 4)} (on the fitted rows: {figure(result.value, 4)}"
            f"), from searching again with {found[1]} kept aside."
        )
    if not flags["quiet"]:
        say(line)
    return None if found is None else found[0]
