"""From a file and its flags to the problem of picking rows, or the nodes of a graph."""

import dataclasses

from adaptive_engine._problems import objectives, row_data
from adaptive_engine._problems.constraints import Limits, RowNames, amounts
from adaptive_engine._problems.shards import row_shards
from adaptive_engine.oracles import Constraint, Objective, Separation
from adaptive_engine.oracles._reading.files import read
from adaptive_engine.oracles._reading.gaps import NO_ROUTE, Gaps
from adaptive_engine.oracles._reading.graphs.edge_columns import looks_like_edges
from adaptive_engine.oracles._reading.graphs.graph import about_nodes, read_graph, with_nodes_of
from adaptive_engine.oracles._reading.settings import Given, Reading, only_given, refuse_given
from adaptive_engine.oracles._reading.table import Column, Table
from adaptive_engine.oracles._support.types import Floats
from adaptive_engine.oracles._support.words import counted

_LIMITS = ("k", "cap", "cost", "budget", "min_distance")


@dataclasses.dataclass
class RowProblem:
    objective: Objective
    constraint: Constraint
    initial: list[int]
    notes: list[str]
    data: row_data.RowData
    ids: Column | None
    shown: list[Column]
    """The columns whose cells go with the picks."""
    is_graph: bool
    costs: Floats | None
    """For a cover."""


def row_problem(flags: Given) -> RowProblem:
    if flags.get("cover"):
        refuse_given(flags, ["k", "at_least", "budget", "fill", "bound"], "--cover")
    elif flags["objective"] != "graph-cut" and not only_given(flags, _LIMITS):
        raise ValueError(
            "say how many rows to pick with -k, limit them with --cap or --budget, or ask for "
            "the fewest that reach a share with --cover"
        )
    if not only_given(flags, ["cap", "at_least", "categorical"]):
        refuse_given(flags, ["label_separator"], "a run without --cap, --at-least or --categorical")
    shards, graph = row_shards(flags), None
    table = shards.table if shards else read(flags["file"], Reading.of(flags))
    if not shards and looks_like_edges(table, flags):
        refuse_given(flags, ["scale", "id", "categorical"], "an edge list")
        graph = read_graph(table, flags)
    else:
        refuse_given(flags, ["directed"], "a table (for an edge list, add --edges)")
    name = objectives.chosen_name(flags, graph is not None)
    objectives.check_settings(name, flags)

    if not (graph and name == "coverage"):
        refuse_given(flags, ["partial_cover"], "anything but the coverage of an edge list")
    if flags["missing"] == NO_ROUTE and not (flags["metric"] == "distances" or graph):
        raise ValueError(f"--missing {NO_ROUTE} is for --metric distances; use drop or mean here")
    labels = _labels(table, graph is not None, flags) if flags["labels"] else None
    if graph and labels:
        graph = with_nodes_of(labels, graph)
        labels = about_nodes(labels, graph.nodes)
    table = graph.nodes if graph else table
    about = labels or table
    gaps = Gaps(table.size, flags["missing"], table.notes)
    limits = Limits(about, flags, gaps, table.notes)
    weighed = None if flags["weight"] is None else about.column(flags["weight"], "--weight")
    weights = gaps.numbers(about, weighed) if weighed else None
    ids: Column | None = None if flags["id"] is None else about.column(flags["id"], "--id")
    if graph:
        ids, shown = table.columns[0], about.columns[1:]
        data = row_data.of_graph(graph, name, flags, gaps)
    else:
        uses = [*limits.columns.items(), (weighed, "the weight"), (ids, "the id")]
        taken = {column: use for column, use in uses if column and about is table}
        data = shards.data(flags) if shards else row_data.of_table(table, name, flags, taken, gaps)
        is_pairwise = data.relates_rows and data.matrix.shape[0] == data.matrix.shape[1]
        unshown = set(data.names) if is_pairwise else set()
        shown = [each for each in table.columns if each.name not in unshown]
        shown += [] if about is table else about.columns

    constraint, initial = limits.on(data.rows, RowNames(table if graph else about, ids, data.rows))
    if flags["min_distance"] is not None:
        constraint &= _separation(data, flags["min_distance"])
    if weighed and weights is not None:
        _check_weighable(name, data)
        weights = amounts(about, weighed, weights, data.rows, "weight")
    if shards:
        objective = shards.objective(flags, weights)
    else:
        objective = objectives.build(name, data.matrix, data.metric, flags, table.notes, weights)
    if flags.get("cover") and name == "facility-location" and data.metric != "precomputed":
        table.notes.append(
            "--cover counts similarity here, of which a few picks have most; to reach a share of "
            "the rows, say how near a pick must be with --radius."
        )
    costs = limits.costs(data.rows)[0] if flags.get("cover") and flags["cost"] else None
    return RowProblem(
        objective, constraint, initial, table.notes, data, ids, shown, bool(graph), costs
    )


def _check_weighable(name: str, data: row_data.RowData) -> None:
    """A weight belongs to a row as something to be served."""
    covers_nodes = data.relates_rows and name in ("coverage", "probabilistic-coverage")
    if not (covers_nodes or name in ("facility-location", objectives.WITHIN)):
        raise ValueError(
            f"--weight does not apply to {name}, which serves no rows; leave it out, or use "
            "facility-location or --radius"
        )
    if data.relates_rows and data.matrix.shape[0] != data.matrix.shape[1]:
        raise ValueError(
            "--weight weighs rows, but this matrix serves its columns; give a square one, or pass "
            "weights= to FacilityLocation in Python"
        )


def _labels(table: Table, is_graph: bool, flags: Given) -> Table:
    reading = Reading(max_unpacked=Reading.of(flags).max_unpacked, vectors=False)
    labels = read(flags["labels"], reading)
    if not is_graph and labels.size == table.size - 1 and _is_bare_list(labels):
        labels = read(flags["labels"], dataclasses.replace(reading, header=False))
    first, *others = labels.notes
    table.notes += [first, *(type(note)(f"{labels.name}: {note}") for note in others)]
    if not is_graph and labels.size != table.size:
        raise ValueError(
            f"--labels: {labels.name} has {counted(labels.size, 'row')}, but {table.name} has "
            f"{table.size:,}; give one for each, in the same order"
        )
    return labels


def _is_bare_list(labels: Table) -> bool:
    """A column of words under a name that is one of them has no header."""
    return (
        len(labels.columns) == 1 and labels.columns[0].name in labels.columns[0].cells.to_pylist()
    )


def _separation(data: row_data.RowData, least: float) -> Constraint:
    if data.relates_rows and data.metric != "distances":
        raise ValueError("--min-distance needs features, or --metric distances")
    metric = "euclidean" if data.metric in (None, "rbf", "dot") else data.metric
    return Separation(data.matrix, least, str(metric))
