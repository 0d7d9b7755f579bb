"""Check the similarities, and the clients' weights, that a user gives."""

from typing import Any

import numpy as np

from adaptive_engine.oracles._geometry.spacing import check_similarities
from adaptive_engine.oracles._support.checks import as_matrix, as_vector, is_sparse
from adaptive_engine.oracles._support.jit import kernel
from adaptive_engine.oracles._support.parallel import in_slices
from adaptive_engine.oracles._support.types import Floats, Matrix

_ENTRIES_PER_SLICE = 1 << 22


def as_weights(weights: Any, clients: int) -> Floats:
    checked = as_vector(weights, "weights", negative="a weight is how many clients one stands for")
    if len(checked) != clients:
        raise ValueError(
            f"weights has {len(checked):,} numbers, but there are {clients:,} clients; give one "
            "for each client (in a given matrix, the clients are the columns)"
        )
    if clients and not checked.any():
        raise ValueError("weights are all zero, so no client counts; make some positive")
    return checked


def given_similarities(data: Any) -> tuple[Matrix, Floats | None]:
    """A large matrix is read once, both to check it and for its row sums."""
    matrix, sums = as_matrix(data, "data", scan=False), None
    if not is_sparse(matrix) and matrix.size > _ENTRIES_PER_SLICE:
        step = max(1, _ENTRIES_PER_SLICE // matrix.shape[1])
        sums = np.concatenate(in_slices(lambda rows: _row_sums(matrix[rows]), len(matrix), step))
    if sums is None or not np.isfinite(sums).all():
        advice = (
            "cut similarities off with np.maximum(data, 0); for distances use metric='distances'"
        )
        as_matrix(matrix, "data", negative=advice)
    check_similarities(matrix, "data")
    return matrix, sums


@kernel(reorder=True)
def _row_sums(matrix: Any) -> Any:
    """Not finite for a row with a negative entry, too."""
    sums = np.empty(len(matrix))
    for position in range(len(matrix)):
        row, total = matrix[position], 0.0
        for column in range(len(row)):
            total += np.float64(row[column]) if row[column] >= 0 else np.inf
        sums[position] = total
    return sums
