"""A user's matrix of distances, in which infinity or a huge number stands for no route."""

from typing import Any

import numpy as np

from adaptive_engine.oracles._geometry.rounding import zeros_restored
from adaptive_engine.oracles._geometry.spacing import check_distances
from adaptive_engine.oracles._support.checks import as_matrix, is_sparse
from adaptive_engine.oracles._support.jit import kernel

_STAND_IN = 2.0**20  # times the next largest entry


def as_distances(data: Any, name: str) -> tuple[np.ndarray, float]:
    """The matrix, and a distance that counts as far as not being served at all.

    That is the largest entry. But infinity or a stand-in would leave no digits for the real
    distances, so they count as just far enough that reaching one more client outweighs the rest.
    """
    if is_sparse(data):
        raise TypeError(
            "distances must be dense, since a missing entry would be a distance of 0; "
            f"pass features, or {name}.toarray() if that is meant"
        )
    matrix = as_matrix(data, name, scan=False)
    largest, second, has_gaps, is_valid = _survey(matrix)
    if not is_valid:
        matrix = as_matrix(zeros_restored(matrix), name, scan=False)
        if (gaps := np.argwhere(np.isnan(matrix))).size:
            raise ValueError(
                f"{name}[{gaps[0, 0]}, {gaps[0, 1]}] is NaN; if that means no route, write inf, as "
                f"np.nan_to_num({name}, nan=np.inf, posinf=np.inf) does"
            )
        finite = np.where(matrix == np.inf, 0, matrix)
        as_matrix(finite, name, negative="a distance is 0 or more, and inf means no route")
    check_distances(matrix, name)
    return matrix, _beyond(largest, second, has_gaps, matrix.shape[1])


def unserved_distance(matrix: np.ndarray, clients: float) -> float:
    """As `as_distances` gives it, where the columns weigh as much as `clients` of the lightest."""
    largest, second, has_gaps, _ = _survey(matrix)
    return _beyond(largest, second, has_gaps, clients)


def _beyond(largest: float, second: float, has_gaps: bool, clients: float) -> float:
    beyond_all = 2.0 * clients
    if 0 < second * max(_STAND_IN, beyond_all) < largest:
        return beyond_all * second
    return beyond_all * largest or 1.0 if has_gaps else largest


@kernel()
def _survey(matrix: Any) -> tuple[float, float, bool, bool]:
    """The two largest finite values, whether any is infinite, and whether all are 0 or more."""
    largest, second, has_gaps, is_valid = 0.0, 0.0, False, True
    for row in matrix:
        for entry in row:
            if 0 <= entry <= second or entry == largest:
                continue
            if entry == np.inf:
                has_gaps = True
            elif entry > 0:
                largest, second = max(largest, entry), min(largest, entry)
            else:
                is_valid = False
    return largest, second, has_gaps, is_valid
