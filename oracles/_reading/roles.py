"""Which columns are features, and why the others are not."""

import re
import warnings
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from adaptive_engine.oracles._reading.gaps import Gaps
from adaptive_engine.oracles._reading.settings import Given
from adaptive_engine.oracles._reading.table import Column, Table, plain
from adaptive_engine.oracles._support.checks import is_sparse
from adaptive_engine.oracles._support.ids import SAVED_INDEX, is_id_name
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.types import Indices, Matrix
from adaptive_engine.oracles._support.words import Guess, listing, shortened

_LABEL = re.compile(r"labels?|class(es)?|target|category|cluster|(.*[ _.-])(label|class)")
_DATE = re.compile(r"(.*[ _.-])?(date|datetime|timestamp)")
VECTOR_NAME = re.compile(r"embed|fingerprint|(^|[ _.-])(emb|vec|vector|feature|fp)s?($|[ _.\d-])")
_DAYS_TO_1950 = 18_000  # as spreadsheets count them


class Choice(NamedTuple):
    positions: Indices | None
    """In the table's matrix, if it has one; None for all."""
    columns: list[Column]

    def names(self, table: Table) -> list[str]:
        width = 0 if table.matrix is None else table.matrix.shape[1]
        positions = range(width) if self.positions is None else self.positions
        return [*map(str, positions), *(column.name for column in self.columns)]

    def place(self, table: Table, column: Column) -> int:
        """Among the features."""
        if column.in_matrix is not None:
            return self.names(table).index(column.name)
        return len(self.names(table)) - len(self.columns) + self.columns.index(column)


def choose(
    table: Table,
    flags: Given,
    taken: Mapping[Column, str],
    *,
    also: list[Column],
    text: bool = False,
    any_name: bool = False,
) -> Choice:
    """`taken` columns have another use, and those in `also` are features whatever they hold.

    With `text`, columns of text are features too; with `any_name`, numbers that are called ids.
    """
    if any(column in taken for column in table.vectors) and not flags["columns"]:
        table.matrix, table.vectors = None, []
    wanted = table.find(flags["columns"], "--columns")
    reasons = dict.fromkeys(table.find(flags["ignore"], "--ignore"), "ignored")
    if clash := [column.name for column in also if column in reasons]:
        raise ValueError(f"--ignore has {clash[0]}, which another flag asks for; choose one")
    passed_over = []
    if wanted:
        wanted = list(dict.fromkeys(wanted + also))
    else:
        reasons = {column: why for column, why in taken.items() if column not in also} | reasons
        for column in table.columns:
            if column in reasons or column in also or column in table.vectors:
                continue
            is_kept = any_name and table.matrix is None and _may_be_client(table, column)
            if not is_kept and (why := why_not_feature(table, column, text)):
                reasons[column] = why
                passed_over.append(column)
    used = [column for column in wanted or table.columns if column not in reasons]
    used = [column for column in used if column not in table.vectors]
    if not wanted and not used and table.matrix is None:
        used = [column for column, why in reasons.items() if why == "a running number"]
        reasons = {column: why for column, why in reasons.items() if column not in used}
    positions = None
    if wanted and not any(column in wanted for column in table.vectors):
        positions = np.array([each.in_matrix for each in used if each.in_matrix is not None], int)
    elif dropped := [each.in_matrix for each in reasons if each.in_matrix is not None]:
        assert table.matrix is not None
        positions = np.delete(np.arange(table.matrix.shape[1]), dropped)
    choice = Choice(positions, [column for column in used if column.in_matrix is None])
    left_out = listing([f"{column.name} ({why})" for column, why in reasons.items()])
    if not (names := choice.names(table)):
        raise ValueError(
            f"{table.name} has no column of numbers to use"
            + (
                f": {left_out}; name numbers with --columns, or labels with --categorical"
                if reasons
                else ""
            )
        )
    whole = table.matrix is not None and positions is None and not choice.columns
    told = f"all {len(names):,} columns" if whole else listing(names)
    if table.vectors and positions is None:
        sources = listing([repr(column.name) for column in table.vectors])
        vectors = f"the vectors in {sources}, of {len(names) - len(choice.columns):,} numbers"
        told = listing([vectors, *(column.name for column in choice.columns)])
    table.notes.append(f"Features: {told}.")
    _warn_of_vectors(table, passed_over, {*reasons} - {*passed_over})
    if not (wanted or text or any_name):
        _note_labels(table, [each for each in choice.columns if each not in also], passed_over)
    if reasons:
        table.notes.append(f"Left out: {left_out}.")
    return choice


def _may_be_client(table: Table, column: Column) -> bool:
    """A client that no site has a route to is still one."""
    is_island = table.takes_infinity and table.kind(column) == "empty"
    return is_island or (table.kind(column) == "numbers" and not _is_our_output(table, column))


def _is_our_output(table: Table, column: Column) -> bool:
    """`select` writes row and gain side by side, and adds _ to a name that is taken."""
    if not (own := re.fullmatch(r"(row|node|gain)(_*)", column.name)):
        return False
    names = [each.name for each in table.columns]
    at = table.columns.index(column) - (own[1] == "gain")
    return at >= 0 and bool(re.fullmatch(r"(row|node)(_*) gain\2", " ".join(names[at : at + 2])))


def _note_labels(table: Table, used: list[Column], passed_over: list[Column]) -> None:
    """Whole numbers that stand for classes: by their name, or as all that is left beside texts."""
    is_alone = len(used) == 1 and any(table.kind(each) == "text" for each in passed_over)
    for column in used:
        if not (is_alone or _LABEL.fullmatch(plain(column.name))):
            continue
        values = np.unique(table.numbers(column)[~np.isnan(table.numbers(column))])
        if (values == np.floor(values)).all() and 2 * len(values) <= table.size:
            name = repr(column.name)
            way_out = f"--ignore {name} leaves it out, and --columns confirms it"
            if len(used) == 1:
                way_out = "texts need a column of embeddings to be compared by"
            role = "the only feature" if len(used) == 1 else "a feature"
            told = f"{name} looks like a label, with {len(values):,} values, but is {role}"
            table.notes.append(Guess(f"{told}; {way_out}"))


def _warn_of_vectors(table: Table, columns: list[Column], flagged: set[Column]) -> None:
    """A warning, unlike a note, shows under --quiet too."""
    records = tuple(f"{column.name}." for column in columns)
    fields = [
        each for each in table.fields if each.name.startswith(records) and each not in flagged
    ]
    for column in (*columns, *fields):
        name = repr(column.name)
        if any(f"{each.name}.".startswith(f"{column.name}.") for each in table.vectors):
            continue
        if column.holds_vectors():
            way_out = f"--columns {name} uses them, and --ignore {name} ends this warning"
            warnings.warn(f"the lists of numbers in {name} are left out; {way_out}", stacklevel=1)
        elif VECTOR_NAME.search(plain(column.name)) and len(str(column.first_filled(1))) > 40:
            way_out = f"save them as lists of numbers, or --ignore {name}"
            warnings.warn(f"{name} may hold vectors in an unknown form; {way_out}", stacklevel=1)


def why_not_feature(table: Table, column: Column, text: bool = False) -> str | None:
    if table.matrix is not None:
        return "beside the vectors" if table.vectors else "beside the matrix"
    kind, name = table.kind(column), plain(column.name)
    if kind == "text" and not text:
        first = str(column.cells[0].as_py()).strip()
        return f"text, such as {shortened(first, 20)!r}" if re.match(r"-?\d", first) else kind
    if kind != "numbers":
        return None if kind == "text" else kind
    if _is_our_output(table, column):
        return "from an earlier selection"
    is_id, is_index = is_id_name(name), SAVED_INDEX.fullmatch(name)
    if _DATE.fullmatch(name) and np.nanmin(table.numbers(column)) > _DAYS_TO_1950:
        return "a date"
    nameless_first = not column.named and column is table.columns[0]
    if not (is_id or is_index or nameless_first):
        return None
    values = table.numbers(column)
    values = values[~np.isnan(values)]
    if (values != np.floor(values)).any():
        return None
    if is_id:  # a yes or no, such as two_year_recid, only ends like one
        return None if len(values) > 2 and np.isin(values, (0, 1)).all() else "an id"
    if is_index or table.columns[-1].named:
        return "a saved index" if len(np.unique(values)) == len(values) or not is_index else None
    return "a running number" if len(values) >= 8 and (np.diff(values) == 1).all() else None


def stacked(table: Table, choice: Choice, gaps: Gaps) -> Matrix:
    """The chosen columns, all of them numbers, as one matrix."""
    parts = []
    if table.matrix is not None and (choice.positions is None or choice.positions.size):
        parts.append(gaps.matrix(table, choice.positions))
    if not choice.columns:
        return parts[0]
    width = len(choice.columns) + sum(part.shape[1] for part in parts)
    require_memory(8 * table.size * width, f"the numbers of {table.name}", "use fewer --columns")
    parts = [part.toarray() if is_sparse(part) else part for part in parts]
    return np.column_stack([*parts, *(gaps.numbers(table, each) for each in choice.columns)])
