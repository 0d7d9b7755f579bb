"""From a file and its flags to the problem of picking the columns that fit a target."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from adaptive_engine import oracles
from adaptive_engine._estimators.design import encode, holds_classes, named_groups
from adaptive_engine.oracles._fits.regression import Regression
from adaptive_engine.oracles._reading.files import read
from adaptive_engine.oracles._reading.gaps import NO_ROUTE, Gaps
from adaptive_engine.oracles._reading.roles import choose, stacked
from adaptive_engine.oracles._reading.settings import Given, Reading, only_given
from adaptive_engine.oracles._reading.table import Column, Table
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.types import Indices, Matrix
from adaptive_engine.oracles._support.words import listing

_FEW_CATEGORIES = 20
_SCORES = {"least-squares": "R²", "logistic": "log-likelihood gained, in nats"}


@dataclass
class ColumnProblem:
    objective: oracles.Objective
    constraint: oracles.Constraint
    initial: list[int]
    notes: list[str]
    names: list[str]
    score: str
    X: Matrix
    y: Any
    has_classes: bool
    make: Callable[[Matrix, Any], Regression]
    """The objective, from some of the rows of `X` and `y`."""


def column_problem(flags: Given) -> ColumnProblem:
    table = read(flags["file"], Reading.of(flags))
    if flags["missing"] == NO_ROUTE:
        raise ValueError(f"--missing {NO_ROUTE} is for distances; use drop or mean here")
    notes = table.notes
    gaps = Gaps(table.size, flags["missing"], notes)
    target = table.column(flags["target"], "--target")
    if target in table.find(flags["columns"], "--columns"):
        raise ValueError(f"--columns has the target, {target.name}; leave it out")
    included = table.find(flags["include"], "--include")
    coded = table.find(flags["categorical"], "--categorical")
    texts = [each for each in table.columns if each in coded or table.kind(each) == "text"]
    unique = [each for each in texts if each not in (*coded, *included) and _is_id(each)]
    taken = dict.fromkeys(unique, "different in most rows") | {target: "the target"}
    if target in included or len(included) > flags["k"]:
        raise ValueError(f"--include takes up to -k {flags['k']} columns, other than the target")
    also = [each for each in (*included, *coded) if each is not target]
    choice = choose(table, flags, taken, also=also, text=True)
    names = choice.names(table)

    is_text = target in (*texts, *coded)
    y = (
        _categories(table, target, gaps, fill=False)
        if is_text
        else gaps.numbers(table, target, fill=False)
    )
    categorical = [each for each in choice.columns if each in texts]
    if not set(categorical + coded) - {target}:
        X, groups, rows = stacked(table, choice, gaps), None, gaps.kept()
        X = X[rows] if len(rows) < table.size else X
    elif table.matrix is not None:
        raise ValueError("categories cannot be mixed with an array; save all as one table")
    else:
        notes.append(f"As one-hot groups: {listing([each.name for each in categorical])}.")
        X, groups, rows = _one_hot(table, choice.columns, categorical, gaps)
    y = y[rows]

    name = _regression(flags["objective"], y, is_text, target.name, notes)
    kind: Any = oracles.Logistic if name == "logistic" else oracles.LeastSquares
    make = functools.partial(kind, feature_groups=groups, **only_given(flags, ["ridge"]))
    initial = [choice.place(table, each) for each in included]
    problem = make(X, np.asarray(y)), oracles.Cardinality(flags["k"]), initial, notes
    return ColumnProblem(*problem, names, _SCORES[name], X, y, name == "logistic", make)


def _is_id(column: Column) -> bool:
    """As categories, names and dates would fit any target."""
    try:
        distinct = len(column.cells.unique())
    except NotImplementedError:  # lists and records
        return True
    return distinct > max(len(column.cells) / 2, min(_FEW_CATEGORIES, len(column.cells) - 1))


def _categories(table: Table, column: Column, gaps: Gaps, *, fill: bool = True) -> pd.Categorical:
    return pd.Categorical.from_codes(*gaps.labels(table, column, fill=fill))


def _one_hot(
    table: Table, columns: list[Column], categorical: list[Column], gaps: Gaps
) -> tuple[Matrix, Any, Indices]:
    require_memory(48 * table.size * len(columns), f"encoding {table.name}", "use fewer --columns")
    frame = pd.concat(
        [
            pd.Series(
                _categories(table, each, gaps)
                if each in categorical
                else gaps.numbers(table, each),
                name=each.name,
            )
            for each in columns
        ],
        axis=1,
    )
    rows = gaps.kept()
    X, sources = encode(frame.iloc[rows])
    return X, named_groups([each.name for each in columns], sources), rows


def _regression(name: str | None, y: Any, is_text: bool, target: str, notes: list[str]) -> str:
    distinct = len(pd.unique(y))
    if distinct < 2:
        raise ValueError(f"--target {target} is the same in every row; choose another")
    if is_text and name == "least-squares":
        raise ValueError(f"least-squares needs numbers, but {target} holds text; use logistic")
    chosen = name or ("logistic" if holds_classes(y) else "least-squares")
    if chosen == "logistic" and distinct > max(len(y) / 2, 2):
        raise ValueError(
            f"--target {target} has {distinct:,} values in {len(y):,} rows, too many for classes; "
            "choose another, or for numbers use --objective least-squares"
        )
    classes = f" ({distinct} classes)" if chosen == "logistic" else ""
    if is_text:
        notes.append(f"Classes: {listing(sorted(pd.unique(y)))}.")
    notes.append(
        f"Objective: {chosen} fit of {target}{classes}{'' if name else '; see --objective'}. "
        f"The score is {_SCORES[chosen]}, on these same rows."
    )
    return chosen
