"""From feature vectors to a matrix of similarities."""

from typing import Any

import numpy as np

from adaptive_engine.oracles._checks import as_number, is_sparse, read_only
from adaptive_engine.oracles._memory import require_memory
from adaptive_engine.oracles._types import Floats, Matrix

_BLOCK_ENTRIES = 1 << 21


def squared_norms(points: Matrix) -> Floats:
    if is_sparse(points):
        return np.asarray(points.astype(np.float64).power(2).sum(axis=1)).ravel()
    return np.einsum("ij,ij->i", points, points, dtype=np.float64)


def inverse_norms(points: Matrix) -> Floats:
    """1 over each row's length, and 0 for a zero row, which is then similar to nothing."""
    norms = np.sqrt(squared_norms(points))
    return np.divide(1.0, norms, out=np.zeros_like(norms), where=norms > 0)


def rbf_gamma(gamma: Any, metric: str, features: int) -> float:
    if gamma is None:
        return 1.0 / max(features, 1)
    if metric != "rbf":
        raise ValueError(f"gamma applies to metric='rbf' only, not to {metric!r}; leave it out")
    return as_number(gamma, "gamma", "(0, inf)")


def similarities(points: Matrix, clients: Matrix, metric: str, gamma: float) -> np.ndarray:
    """How well each point (a row) serves each client (a column)."""
    shape, dtype = (points.shape[0], clients.shape[0]), np.result_type(points.dtype, clients.dtype)
    require_memory(
        shape[0] * shape[1] * dtype.itemsize,
        f"the {shape[0]:,} x {shape[1]:,} similarity matrix",
        "pass a sample of the rows as clients=, or a sparse matrix of nearest neighbours with "
        "metric='precomputed', or use FeatureBased",
    )
    result = np.empty(shape, dtype)
    if not result.size:
        return read_only(result)
    if metric == "cosine":
        points, clients = _unit_rows(points), _unit_rows(clients)
    else:
        if not (is_sparse(points) or is_sparse(clients)):
            centre = points.mean(axis=0)  # far from the origin, |x|² + |y|² − 2x·y cancels badly
            points, clients = points - centre, clients - centre
        point_norms = squared_norms(points).astype(dtype)
        client_norms = squared_norms(clients).astype(dtype)
    across = clients.T.tocsr() if is_sparse(clients) else clients.T
    step = max(1, _BLOCK_ENTRIES // shape[1])
    for start in range(0, shape[0], step):
        rows = slice(start, start + step)
        block, product = result[rows], points[rows] @ across
        block[:] = product.toarray() if is_sparse(product) else product
        if metric != "cosine":
            block *= -2
            block += point_norms[rows, None]
            block += client_norms
        np.maximum(block, 0, out=block)
        if metric == "rbf":
            block *= -gamma
            np.exp(block, out=block)
    if metric == "euclidean":
        np.subtract(result.max(), result, out=result)
    return read_only(result)


def _unit_rows(points: Matrix) -> Matrix:
    scaled = points * inverse_norms(points).astype(points.dtype)[:, None]
    return scaled.tocsr() if is_sparse(scaled) else scaled
