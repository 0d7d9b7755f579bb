"""The matrix, with a row for each element, that an objective is built from."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from adaptive_engine._problems.objectives import RECIPES, WITHIN, usual_metric
from adaptive_engine._problems.places import (
    suggest_haversine,
    with_latitude_first,
    with_place_columns,
)
from adaptive_engine.oracles._geometry.rounding import zeros_restored
from adaptive_engine.oracles._reading.gaps import NO_ROUTE, Gaps
from adaptive_engine.oracles._reading.given_matrix import id_columns
from adaptive_engine.oracles._reading.graphs.graph import Graph, path_lengths, with_own_loops
from adaptive_engine.oracles._reading.graphs.pairs import refuse_pairs_as_matrix
from adaptive_engine.oracles._reading.roles import choose, stacked
from adaptive_engine.oracles._reading.settings import Given, refuse_given
from adaptive_engine.oracles._reading.table import Column, Table
from adaptive_engine.oracles._support.checks import is_sparse
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.types import Indices, Matrix

_DENSE_LABELS = 64


class RowData(NamedTuple):
    matrix: Matrix
    metric: str | None
    rows: Indices
    """The data row of each element."""
    names: list[str]
    """Of the matrix's columns."""
    relates_rows: bool
    """Whether it holds similarities or distances, and not features."""


def of_table(
    table: Table, objective: str, flags: Given, taken: Mapping[Column, str], gaps: Gaps
) -> RowData:
    flags = with_place_columns(table, flags)
    if flags["metric"] == "jaccard":
        refuse_given(flags, ["scale"], "--metric jaccard")
    coded = table.find(flags["categorical"], "--categorical")
    if is_given := flags["metric"] in ("precomputed", "distances"):
        taken = dict.fromkeys(id_columns(table, flags, list(taken)), "the rows' ids") | {**taken}
    choice = choose(table, flags, taken, also=coded, any_name=is_given)
    choice = choice._replace(columns=[each for each in choice.columns if each not in coded])
    if is_given and flags["edges"] is None:
        refuse_pairs_as_matrix(table, choice.columns)
    names = choice.names(table)
    matrix = stacked(table, choice, gaps) if names else np.empty((table.size, 0))
    labelled = [gaps.memberships(table, each, flags["label_separator"]) for each in coded]
    rows = gaps.kept()
    metric = flags["metric"] or usual_metric(objective, matrix, table.notes)
    if "haversine" in RECIPES[objective].metrics:
        suggest_haversine(table, names, flags)
    if metric == "haversine":
        matrix = with_latitude_first(table, matrix, names, flags)
    relates_rows = metric in ("precomputed", "distances")
    matrix = _kept(matrix, rows, relates_rows)
    if metric == "distances" and not is_sparse(matrix):
        matrix = zeros_restored(matrix)
    if relates_rows:
        refuse_given(flags, ["scale", "categorical"], "a matrix of similarities or distances")
    elif flags["scale"]:
        matrix = _scaled(matrix, flags["scale"])
    elif metric in ("euclidean", "rbf") and table.matrix is None:
        _note_dominant_column(matrix, names, table.notes)
    if labelled:
        matrix = _beside(matrix, [members[rows] for members, _ in labelled])
        names += [label for _, labels in labelled for label in labels]
    data = RowData(matrix, metric, rows, names, relates_rows)
    if (relates_rows or not metric) and not RECIPES[objective].negative:
        _refuse_negative(data, table, objective)
    if metric == "jaccard":
        _refuse_counts(data, table)
    return data


def of_graph(graph: Graph, objective: str, flags: Given, gaps: Gaps) -> RowData:
    recipe, metric = RECIPES[objective], flags["metric"]
    if (metric := metric or ("distances" if objective == WITHIN else None)) == "distances":
        matrix = path_lengths(graph, objective == WITHIN or flags["missing"] == NO_ROUTE)
    elif metric not in (None, "precomputed"):
        raise ValueError(f"--metric {metric} needs features, and an edge list has none")
    elif recipe.metrics and (recipe.negative or "precomputed" not in recipe.given):
        raise ValueError(f"{objective} does not fit edge weights; try coverage or graph-cut")
    else:
        metric = "precomputed" if recipe.metrics else None
        serves = "coverage" in objective or "facility" in objective
        matrix = graph.weights
        if objective == "coverage" and not flags["partial_cover"] and (matrix.data != 1).any():
            graph.nodes.notes.append("Each edge covers in full; --partial-cover uses the weights.")
            matrix = matrix.copy()
            matrix.data[:] = 1
        matrix = with_own_loops(matrix) if serves else matrix
    rows = gaps.kept()
    return RowData(_kept(matrix, rows, True), metric, rows, [], True)


def _kept(matrix: Matrix, rows: Indices, relates_rows: bool) -> Matrix:
    if len(rows) == matrix.shape[0]:
        return matrix
    require_memory(8 * matrix.size, "a copy without the dropped rows", "drop them beforehand")
    square = relates_rows and matrix.shape[0] == matrix.shape[1]
    return matrix[rows][:, rows] if square else matrix[rows]


def _scaled(matrix: Matrix, how: str) -> Matrix:
    if is_sparse(matrix):
        raise ValueError("--scale would make sparse data dense; try --metric cosine instead")
    require_memory(16 * matrix.size, "scaling the columns", "scale them beforehand")
    scaled: Matrix = np.array(matrix, np.float32 if matrix.dtype == np.float32 else np.float64)
    scaled -= scaled.min(axis=0)  # first, so that a constant column becomes exactly 0
    if how == "standard":
        scaled -= scaled.mean(axis=0, dtype=np.float64)
    spread = scaled.std(axis=0, dtype=np.float64) if how == "standard" else scaled.max(axis=0)
    scaled /= np.where(spread > 0, spread, 1)
    return scaled


def _beside(numbers: Matrix, indicators: list[Matrix]) -> Matrix:
    from scipy import sparse

    width = numbers.shape[1] + sum(each.shape[1] for each in indicators)
    require_memory(24 * numbers.size, "adding --categorical columns", "use fewer --columns")
    if is_sparse(numbers) or width > 2 * numbers.shape[1] + _DENSE_LABELS:
        return sparse.hstack([sparse.csr_array(numbers), *indicators], format="csr")
    return np.hstack([numbers, *(each.toarray() for each in indicators)])


def _note_dominant_column(matrix: Matrix, names: list[str], notes: list[str]) -> None:
    with np.errstate(all="ignore"):
        variances = matrix[:: 1 + len(matrix) // 1000].var(axis=0)
    if len(names) > 1 and variances.max() > 0.95 * variances.sum():
        notes.append(
            f"{names[variances.argmax()]} has nearly all of the variance, so it decides the "
            "picks; --scale standard weighs the columns alike."
        )


def _refuse_counts(data: RowData, table: Table) -> None:
    entries = data.matrix.data if is_sparse(data.matrix) else data.matrix
    if (odd := entries[(entries != 0) & (entries != 1)]).size:
        raise ValueError(
            f"{table.name} holds {odd[0]:g}, but --metric jaccard takes bits of 0 and 1, or lists "
            "of members; for counts use --metric cosine, or save each count above 0 as 1"
        )


def _refuse_negative(data: RowData, table: Table, objective: str) -> None:
    if data.matrix.min() < 0:
        row, column = map(int, np.unravel_index(data.matrix.argmin(), data.matrix.shape))
        way_out = "set such entries to 0" if data.relates_rows else "use --scale minmax"
        raise ValueError(
            f"{table.place(data.rows[row], data.names[column])}: {objective} takes no negative "
            f"numbers, such as {data.matrix[row, column]:g}; {way_out}, or another --objective"
        )
