"""Long tables with a row for each site and client, which are neither a graph nor a matrix."""

import itertools
import re

import numpy as np

from adaptive_engine.oracles._reading.table import Column, Table, plain

_LENGTH = re.compile(
    r"(.*[ _.-])?(dist(ance)?|length|cost|time|duration|km|miles|minutes)([ _(].*)?"
)
_MOST_COLUMNS = 8


def refuse_pairs_as_edges(table: Table, columns: list[Column], as_lengths: bool) -> None:
    """A graph would merge site 0 with client 0, and would let clients be picked."""
    if len(columns) < 3 or not (as_lengths or _LENGTH.fullmatch(plain(columns[2].name))):
        return
    tails, heads = (np.array(list(map(plain, each.cells.to_pylist()))) for each in columns[:2])
    sites, clients = set(tails.tolist()), set(heads.tolist())
    if min(len(sites), len(clients)) < 2:
        return
    is_whole = sites != clients and len(sites) * len(clients) == table.size
    are_apart = as_lengths and sites.isdisjoint(clients) and len(sites) < table.size
    away_from_self = np.count_nonzero((tails == heads) & (table.numbers(columns[2]) > 0))
    if is_whole or are_apart or 2 * away_from_self > max(len(sites & clients), 2):
        raise _two_readings(table, columns, "an edge list (--edges)")


def refuse_pairs_as_matrix(table: Table, used: list[Column]) -> None:
    """Two columns of ids, which repeat, but together tell each row from the others."""
    if table.matrix is not None or len(table.columns) > _MOST_COLUMNS or table.size < 4:
        return
    lengths = [each for each in used if _LENGTH.fullmatch(plain(each.name))]
    ids = [each for each in table.columns if each not in lengths and _may_be_ids(table, each)]
    codes = {each: each.cells.combine_chunks().dictionary_encode() for each in ids}
    for first, second in itertools.combinations(ids, 2):
        sites, clients = (len(codes[each].dictionary) for each in (first, second))
        pairs = np.asarray(codes[first].indices, np.int64) * clients + codes[second].indices
        fits = sites * clients == table.size or (lengths and max(sites, clients) < table.size)
        if min(sites, clients) > 1 and fits and len(np.unique(pairs)) == table.size:
            rest = lengths or [each for each in used if each not in (first, second)]
            if rest:
                raise _two_readings(table, [first, second, rest[0]], "a matrix (--no-edges)")


def _may_be_ids(table: Table, column: Column) -> bool:
    kind = table.kind(column)
    is_whole = kind == "numbers" and bool((table.numbers(column) % 1 == 0).all())
    return not column.cells.null_count and (kind == "text" or is_whole)


def _two_readings(table: Table, columns: list[Column], other: str) -> ValueError:
    site, client, length = (each.name for each in columns)
    return ValueError(
        f"{table.name} may be {other}, or a table of pairs with the {length} between each {site} "
        f"and {client}; name the first reading with its flag, or for the second save a matrix with "
        "a row for each site and a column for each client (a pivot table), for --metric distances"
    )
