"""The query and private items that guide a selection, though they cannot be picked."""

from typing import Any, NamedTuple

import numpy as np

from adaptive_engine.oracles._geometry.metrics import as_rows, similarities_to
from adaptive_engine.oracles._support.checks import as_matrix, as_number, stacked
from adaptive_engine.oracles._support.frames import check_same_columns
from adaptive_engine.oracles._support.types import Matrix


class Guide(NamedTuple):
    rows: Matrix
    weight: float


def read_guides(
    data: Any, query: Any, private: Any, query_weight: float, private_weight: float
) -> dict[str, Guide]:
    """Those that were given, by name, the query first."""
    guides = {}
    for name, rows, weight in [
        ("query", query, query_weight),
        ("private", private, private_weight),
    ]:
        weight = as_number(weight, f"{name}_weight", "[0, inf)")
        if rows is None:
            if weight != 1:
                raise ValueError(f"{name}_weight applies only with {name}=; leave it out")
        elif np.ndim(rows) == 1:
            raise ValueError(f"{name} must have a row for each item, as data[indices] has")
        else:
            check_same_columns(data, rows, name)
            guides[name] = Guide(as_matrix(rows, name), weight)
    if not guides:
        raise ValueError("give query= (items to be like), private= (items to be unlike), or both")
    return guides


def check_columns(guides: dict[str, Guide], columns: int, meaning: str = "as data has") -> None:
    for name, guide in guides.items():
        if guide.rows.shape[1] != columns:
            raise ValueError(
                f"{name} must have {columns} columns, {meaning}, not {guide.rows.shape[1]}"
            )


def guided_similarities(
    rows: Matrix, guides: dict[str, Guide], metric: str, gamma: float | None
) -> tuple[Matrix, dict[str, Matrix]]:
    """How well the elements, and each guide's items, serve the clients."""
    check_columns(guides, rows.shape[1])
    items = {name: as_rows(guide.rows, metric, name) for name, guide in guides.items()}
    if metric == "precomputed":
        return similarities_to(rows, rows, metric, gamma), items
    # In one matrix, so that "euclidean" takes all squared distances from the same constant.
    parts = [rows, *(part.astype(rows.dtype) for part in items.values())]
    whole = similarities_to(rows, stacked(parts), metric, gamma)
    own, *others = np.split(whole, np.cumsum([part.shape[0] for part in parts[:-1]]))
    return own, dict(zip(items, others, strict=True))
