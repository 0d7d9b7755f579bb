"""Whether a table is an edge list, and which of its columns are the ends and the weight."""

import re

import numpy as np

from adaptive_engine.oracles._reading.roles import why_not_feature
from adaptive_engine.oracles._reading.settings import Given, only_given
from adaptive_engine.oracles._reading.table import Column, Table, plain
from adaptive_engine.oracles._support.types import Floats
from adaptive_engine.oracles._support.words import Guess, listing

_TAIL = re.compile(r"(source|src|from)[ _]?(node)?[ _]?(id)?|(node|id)[ _]?[1a]")
_HEAD = re.compile(r"(target|dst|to)[ _]?(node)?[ _]?(id)?|(node|id)[ _]?[2b]")
# These head other tables too, so they count only where a flag asks for a graph.
_PAIRS = ("u v", "i j", "tail head", "start end", "origin destination", "sender recipient")
_WEIGHT = re.compile(
    r"(edge[ _])?(weights?|w|length|dist(ance)?|cost|value|count|strength|capacity|km|miles"
    r"|minutes|time)([ _(].*)?"
)
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}([ T].*)?|\d\d?:\d\d(:\d\d)?")
_SAMPLE = 2000
_FEW_ROWS = 10


def looks_like_edges(table: Table, flags: Given) -> bool:
    if flags["edges"] is not None:
        return flags["edges"]
    if only_given(flags, ["scale", "categorical"]) or flags["metric"] not in (None, "distances"):
        return False
    wants_graph = flags["objective"] == "graph-cut" or bool(flags["directed"])
    if table.matrix is not None and not (table.vectors and wants_graph):
        return False
    is_hinted = wants_graph or bool(flags["metric"])
    columns = _offered(table, flags)
    ends = _named_ends(columns, is_hinted)
    if flags["columns"]:
        return ends == columns[:2] and (is_hinted or table.kind(ends[0]) == "text")
    if ends:
        is_plain = len(columns) <= 3 and set(ends) == set(columns[:2])
        return is_plain or wants_graph or _named_ones_are_edges(table, ends, columns, flags)
    if len(columns) < 2:
        return False
    if is_hinted and _linked_names(table, columns):
        return True
    if len(columns) > 3:
        return False
    if is_hinted:
        if table.size == len(columns) or not all(_holds_ids(table, each) for each in columns[:2]):
            return False
        return wants_graph or _are_lengths(table, columns)
    if not _is_spaced(table) or any(column.named for column in columns):
        return False
    if not all(all_whole(table.numbers(column)) for column in columns[:2]):
        return False
    return len(columns) == 2 or declared_nodes(table) is not None


def edge_columns(table: Table, flags: Given) -> list[Column]:
    """The two ends and, if there is one, the weight."""
    columns = _offered(table, flags)
    if flags["columns"]:
        if len(columns) in (2, 3):
            return columns
    elif len(columns) >= 2:
        ends = _named_ends(columns, True) or _linked_names(table, columns) or columns[:2]
        weights = _weights(table, ends, columns)
        if len(weights) <= 1:
            if others := [each.name for each in columns if each not in (*ends, *weights)]:
                table.notes.append(f"Left out: {listing(others)} (neither ends nor weights).")
            return ends + weights
    example = ",".join(each.name for each in _named_ends(columns, True) or columns[:2])
    raise ValueError(
        "an edge list has two columns of nodes and perhaps one of weights; name those of "
        f"{table.name}, as in --edges --columns {example},WEIGHT, or check --separator"
    )


def all_whole(values: Floats) -> bool:
    return not ((values > np.floor(values)) | (values < 0) | np.isinf(values)).any()


def declared_nodes(table: Table) -> int | None:
    """Gset's first line is `nodes edges`, and the OR-Library's `nodes edges medians`."""
    if len(table.columns) != 3 or table.columns[0].named or table.size < 2:
        return None
    first, second, third = map(table.numbers, table.columns)
    if np.isnan(third[0]) and second[0] > 0 and second[0] != table.size - 1:
        raise ValueError(
            f"{table.name} declares {second[0]:,.0f} edges in its first line, but has "
            f"{table.size - 1:,}; it may be cut short"
        )
    fits = second[0] == table.size - 1 and first[0] >= max(first[1:].max(), second[1:].max())
    return int(first[0]) if fits else None


def _offered(table: Table, flags: Given) -> list[Column]:
    columns = table.find(flags["columns"], "--columns") or table.columns
    if table.matrix is not None and not table.vectors and not flags["columns"]:
        columns = table.find(map(str, range(min(table.matrix.shape[1], 4))), "--columns")
    ignored = table.find(flags["ignore"], "--ignore")
    return [column for column in columns if column not in ignored]


def _named_ends(columns: list[Column], is_hinted: bool) -> list[Column]:
    names = {plain(column.name): column for column in columns if column.named}
    tails, heads = (
        [names[each] for each in names if end.fullmatch(each)] for end in (_TAIL, _HEAD)
    )
    if tails and heads:
        return [tails[0], heads[0]]
    stems = (name[:-1] for name in names if name.endswith("1") and f"{name[:-1]}3" not in names)
    pairs = [*map(str.split, _PAIRS), *([f"{stem}1", f"{stem}2"] for stem in stems if stem[2:])]
    found = (pair for pair in pairs if is_hinted and names.keys() >= set(pair))
    return [names[each] for each in next(found, ())]


def _named_ones_are_edges(
    table: Table, ends: list[Column], columns: list[Column], flags: Given
) -> bool:
    """Among further columns, a source and a target may as well be a website and a class."""
    about_rows = ["id", "cap", "cost", "at_least", "weight"]
    if (only_given(flags, about_rows) and not flags["labels"]) or not all(
        _holds_ids(table, each) for each in ends
    ):
        return False
    weights = _weights(table, ends, columns)
    is_linked, is_alike = _share_nodes(ends), table.kind(ends[0]) == table.kind(ends[1])
    if len(weights) > 1 and is_linked:
        raise ValueError(
            f"{table.name} may be an edge list or a table of features; say which with --edges "
            f"--columns {ends[0].name},{ends[1].name},WEIGHT or with --no-edges"
        )
    features = [each for each in columns if each not in ends and not why_not_feature(table, each)]
    is_weight = len(features) == 1 and _WEIGHT.fullmatch(plain(features[0].name))
    if is_linked or (is_alike and (not features or is_weight)):
        return True
    table.notes.append(
        Guess(f"Taken for a table; --edges makes {ends[0].name} and {ends[1].name} nodes")
    )
    return False


def _weights(table: Table, ends: list[Column], columns: list[Column]) -> list[Column]:
    """The likeliest; several if nothing tells them apart."""
    others = [each for each in columns if each not in ends and table.kind(each) == "numbers"]
    if len(columns) == 3 and others == columns[2:]:
        return others
    others = [each for each in others if each.in_matrix or not why_not_feature(table, each)]
    exact = [each for each in others if plain(each.name) == "weight"]
    return exact or [each for each in others if _WEIGHT.fullmatch(plain(each.name))] or others


def _are_lengths(table: Table, columns: list[Column]) -> bool:
    """Under --metric distances, two or three columns may also be a matrix of costs."""
    kinds = {table.kind(each) for each in columns[:2]}
    if kinds == {"text"} or declared_nodes(table) is not None:
        return True
    if len(kinds) > 1:
        return False
    if columns[-1].named:
        return len(columns) == 3 and bool(_WEIGHT.fullmatch(plain(columns[2].name)))
    pairs = np.column_stack([table.numbers(each) for each in columns[:2]])
    is_simple = len(np.unique(pairs, axis=0)) == table.size and (pairs[:, 0] != pairs[:, 1]).all()
    if _is_spaced(table) or (is_simple and table.size >= _FEW_ROWS):
        return True
    raise ValueError(
        f"{table.name} may be an edge list or a matrix of costs; say which with --edges or "
        "--no-edges"
    )


def _linked_names(table: Table, columns: list[Column]) -> list[Column]:
    """The first two columns of text, if they name the same things."""
    texts = [each for each in columns[:_FEW_ROWS] if table.kind(each) == "text"][:2]
    return texts if len(texts) == 2 and _share_nodes(texts) else []


def _share_nodes(ends: list[Column]) -> bool:
    """Whether some nodes are in both, and most pairs differ, as two columns of classes' do not."""
    tails, heads = (list(map(plain, each.cells[:_SAMPLE].to_pylist())) for each in ends)
    shared = set(tails) & set(heads) - {""}
    return bool(shared) and 2 * len(set(zip(tails, heads, strict=True))) > len(tails)


def _holds_ids(table: Table, column: Column) -> bool:
    if table.kind(column) == "text":
        return not _DATE.fullmatch(str(column.first_filled(1)[0]))
    return table.kind(column) != "vectors" and all_whole(table.numbers(column))


def _is_spaced(table: Table) -> bool:
    return table.separator == " " or (table.separator == "\t" and ".txt" in table.name.lower())
