"""`adaptive-engine features`."""

from typing import TYPE_CHECKING, Any

import click
import numpy as np

from adaptive_engine import Result
from adaptive_engine._cli import _flags, _output
from adaptive_engine._cli._flags import flag, section
from adaptive_engine._cli._running import facts, run
from adaptive_engine._cli._settings import Given

if TYPE_CHECKING:
    from adaptive_engine._cli._columns import ColumnProblem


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
    _output.check_destinations(flags)
    from adaptive_engine._cli._columns import column_problem

    problem = column_problem(flags)
    run(problem, flags, lambda result: _deliver(problem, result, flags))


def _deliver(problem: "ColumnProblem", result: Result, flags: Given) -> None:
    names, scores = [problem.names[each] for each in result.selected], np.cumsum(result.gains)
    sheet: _output.Sheet = {
        "column": names,
        "gain": result.gains.tolist(),
        "score": scores.tolist(),
    }
    _output.deliver(sheet, {"selected": names, "scores": sheet["score"], **facts(result)}, flags)
    if flags["plot"]:
        from adaptive_engine._cli._picture import draw_scores

        draw_scores(flags["plot"], names, scores, problem.score)
