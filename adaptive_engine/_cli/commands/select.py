"""`adaptive-engine select`."""

from typing import TYPE_CHECKING, Any

import click

from adaptive_engine import Result
from adaptive_engine._cli import flags as _flags
from adaptive_engine._cli import output
from adaptive_engine._cli.address_limit import load_libraries_first
from adaptive_engine._cli.errors import say
from adaptive_engine._cli.running import facts, run, stdout_reserved
from adaptive_engine.oracles._reading.settings import Given
from adaptive_engine.oracles._support.threads import at_most_threads

if TYPE_CHECKING:
    from adaptive_engine._problems.rows import RowProblem


@click.command(
    cls=_flags.SectionedCommand,
    params=[
        _flags.FILE,
        *_flags.ROW_LIMITS,
        *_flags.COVER,
        *_flags.objective_flag(),
        *_flags.OBJECTIVE_SETTINGS,
        *_flags.COLUMNS,
        *_flags.ROWS,
        *_flags.OUTPUT,
        *_flags.ONE_RUN,
        *_flags.SEARCH,
        *_flags.WORKERS,
        *_flags.SHARDED,
        *_flags.READING,
    ],
)
def select(**flags: Any) -> None:
    """Pick rows of a table, or nodes of a graph.

    FILE is CSV, TSV or JSON Lines (also packed), xlsx, Parquet, Arrow, .npy, .npz, .mat, an edge
    list, a folder or 'pattern*' of parts, or - for standard input. Rows are numbered from 0,
    without the header. The picks go to standard output, as CSV if that is no terminal; notes and a
    summary go to standard error.

    \b
    Examples:
      adaptive-engine select embeddings.npy -k 100 --metric cosine
      adaptive-engine select films.xlsx -k 20 --cap genre=3 --scale standard -o chosen.xlsx
      adaptive-engine select sites.csv --cost price --budget 5000 --columns lat,lon --plot map.png
      adaptive-engine select towns.csv --cover 95% --radius 25 --metric haversine --weight people
      adaptive-engine select similarities.csv -k 10 --metric precomputed --polish --bound
      adaptive-engine select edges.txt -k 50 --objective graph-cut --json
    """
    output.check_destinations(flags)
    load_libraries_first()
    from adaptive_engine._problems.random_picks import against_random
    from adaptive_engine._problems.rows import row_problem

    with at_most_threads(1 if flags["backend"] == "serial" else flags["workers"]):
        problem = row_problem(flags)
    result = run(problem, flags, lambda result: _deliver(problem, result, flags), problem.costs)
    with stdout_reserved():
        for line in [] if flags["quiet"] or flags["cover"] else against_random(problem, result):
            say(line)


def _deliver(problem: "RowProblem", result: Result, flags: Given) -> None:
    rows = problem.data.rows[result.selected]
    cells = [
        (each.name, each.picked(rows) if each.typed else each.picked(rows).to_pylist())
        for each in problem.shown
    ]
    document: dict[str, Any] = {"selected": rows.tolist()}
    if problem.ids is not None:
        document["ids"] = problem.ids.picked(rows).to_pylist()
    if problem.is_graph:
        document["selected"] = document["ids"]
    key = ("node" if problem.is_graph else "row", document["selected"])
    # The id comes first, where a narrow terminal still shows it.
    order = sorted(range(len(cells)), key=lambda at: problem.shown[at] is not problem.ids)
    sheet = output.sheet_of([key, ("gain", result.gains.tolist()), *(cells[at] for at in order)])
    document |= {**facts(result), "rows": output.records(output.sheet_of(cells))}
    output.deliver(sheet, document, flags)
    if flags["plot"]:
        from adaptive_engine._cli.picture import draw_rows

        data = (problem.data.matrix, problem.data.names, problem.is_graph)
        draw_rows(flags["plot"], result.gains, result.selected, *data)
