"""From feature vectors to a whole matrix of distances or similarities."""

from collections.abc import Callable
from typing import Any

import numpy as np

from adaptive_engine.oracles._geometry.globe import Haversine
from adaptive_engine.oracles._geometry.jaccard import Jaccard
from adaptive_engine.oracles._geometry.measure import Measure
from adaptive_engine.oracles._geometry.spacing import check_gamma, spacing
from adaptive_engine.oracles._geometry.squared_distances import SquaredDistances
from adaptive_engine.oracles._support.checks import as_matrix, as_number, read_only
from adaptive_engine.oracles._support.frames import check_same_columns
from adaptive_engine.oracles._support.ids import warn_of_ids
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.parallel import in_slices
from adaptive_engine.oracles._support.types import Matrix
from adaptive_engine.oracles._support.warning import warn

MEASURES: dict[str, type[Measure]] = {"haversine": Haversine, "jaccard": Jaccard}
METRICS = ("euclidean", "cosine", "rbf", *MEASURES, "precomputed", "distances")
# The share of the largest similarity by which near rows must differ to be told apart.
_FINEST_IN_SINGLE, _FINEST_IN_DOUBLE = 1e-4, 1e-14
_LARGEST_EXPONENT_IN_SINGLE = 20


class Similarity:
    """Pickles of release f3c3c5d hold one; `FacilityLocation` rebuilds itself from it."""


def as_features(metric: str, **given: Any) -> list[Matrix]:
    """Each argument as checked rows for this metric."""
    if metric in MEASURES:
        return MEASURES[metric].read(given)
    for name, data in given.items():
        warn_of_ids(data, name)
    return [as_matrix(data, name) for name, data in given.items()]


def points_and_clients(data: Any, clients: Any, metric: str) -> tuple[Matrix, Matrix]:
    """Without clients, the points are their own."""
    if clients is None:
        return (points := as_features(metric, data=data)[0]), points
    points, served = as_features(metric, data=data, clients=clients)
    if served.shape[1] != points.shape[1]:
        raise ValueError(
            f"clients must have data's {points.shape[1]} columns, not {served.shape[1]}"
        )
    check_same_columns(data, clients, "clients")
    return points, served


def rbf_gamma(gamma: Any, metric: str, features: int) -> float:
    if gamma is None:
        return 1.0 / max(features, 1)
    if metric != "rbf":
        raise ValueError(f"gamma applies to metric='rbf' only, not to {metric!r}; leave it out")
    return as_number(gamma, "gamma", "(0, inf)")


def similarity_type(
    points: Matrix, clients: Matrix, metric: str, gamma: float, dtype: Any = None
) -> np.dtype:
    """`dtype`, or double precision where similarities would blur the distances in single."""
    dtype = np.dtype(dtype or np.result_type(points.dtype, clients.dtype))
    if (seen := spacing(points, clients, metric == "cosine")) is None:
        return dtype
    if metric == "rbf":
        check_gamma(seen, gamma)
        fits = _FINEST_IN_SINGLE < gamma * seen.nearest < _LARGEST_EXPONENT_IN_SINGLE
        return dtype if fits else np.dtype(np.float64)
    share = seen.nearest / (1.0 if metric == "cosine" else seen.largest)
    if share < _FINEST_IN_DOUBLE:
        cause = "rows point almost the same way; centre them"
        if metric == "euclidean":
            cause = "some rows lie very far out; drop them, or the number that stands for a gap"
        warn(
            f"these similarities cannot tell near rows apart even in float64, since {cause}, "
            "or use FacilityLocation"
        )
    return dtype if share > _FINEST_IN_SINGLE else np.dtype(np.float64)


def whole_matrix(
    points: Matrix,
    clients: Matrix,
    cosine: bool,
    dtype: Any,
    then: Callable[[np.ndarray], Any] = lambda block: None,
) -> np.ndarray:
    """All of `SquaredDistances`. `then` is given each block while it is still in the cache."""
    size = points.shape[0], clients.shape[0]

    def require_room(dtype: np.dtype) -> None:
        require_memory(
            size[0] * size[1] * dtype.itemsize,
            f"the {size[0]:,} x {size[1]:,} similarity matrix",
            "pass a sparse matrix of nearest neighbours with metric='precomputed', or use "
            "FeatureBased, or FacilityLocation with method='blocks' or 'sample'",
        )

    require_room(np.dtype(dtype))
    distances = SquaredDistances(points, clients, cosine, dtype, whole_rows=True)
    require_room(distances.dtype)
    result = np.empty(size, distances.dtype)

    def fill(rows: slice) -> None:
        for _, block in distances.blocks(rows, out=result[rows]):
            then(block)

    in_slices(fill, len(result), distances.tile)
    return result


def to_rbf(block: np.ndarray, gamma: float) -> np.ndarray:
    """In place, from squared distances."""
    with np.errstate(over="ignore"):
        return np.exp(np.multiply(block, -gamma, out=block), out=block)


def similarities(points: Matrix, clients: Matrix, metric: str, gamma: float) -> np.ndarray:
    """How well each point serves each client; never below 0."""
    if metric in MEASURES:
        matrix = (measure := MEASURES[metric](points, clients)).whole()
        np.subtract(measure.farthest(), matrix, out=matrix)
        return read_only(np.maximum(matrix, 0, out=matrix))
    dtype, largest = similarity_type(points, clients, metric, gamma), [0.0]
    steps: dict[str, Callable[[np.ndarray], Any]] = {
        "rbf": lambda block: to_rbf(block, gamma),
        "cosine": lambda block: np.maximum(np.subtract(1, block, out=block), 0, out=block),
        "euclidean": lambda block: largest.append(float(block.max())),
    }
    matrix = whole_matrix(points, clients, metric == "cosine", dtype, steps[metric])
    if metric == "euclidean":
        np.subtract(max(largest), matrix, out=matrix)
    return read_only(matrix)
