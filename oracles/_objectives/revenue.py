"""Revenue from free samples in a social network."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from adaptive_engine.oracles._core.rows import RowObjective
from adaptive_engine.oracles._support.checks import as_indices, as_matrix, check_square, read_only
from adaptive_engine.oracles._support.jit import kernel
from adaptive_engine.oracles._support.memory import require_memory


def _influence(entry: float, total: float, valuation: float) -> tuple[float, float, float]:
    if entry < 0:  # marks the seed's own column: whoever has a sample buys nothing
        return -valuation * math.sqrt(total), total, 0.0
    return valuation * (math.sqrt(total + entry) - math.sqrt(total)), total + entry, valuation


class Revenue(RowObjective):
    """f(S) = the sum, over each product and each user u without a free sample of it, of
    `valuations[u, product]` · √(the sum of `weights[v, u]` over the users v with one).

    Submodular and non-negative, not monotone. `weights` is dense or sparse; its diagonal plays no
    part. `valuations` has a row for each user and a column for each product; by default there is
    one product, valued at 1. Element e gives `user[e]` a sample of `product[e]`, in the order of
    `valuations.ravel()`. Han et al. (2021).
    """

    monotone = False
    _changes_b = True

    def __init__(self, weights: Any, valuations: Any = None) -> None:
        from scipy import sparse

        graph = as_matrix(weights, "weights", negative="use 0 where there is no influence")
        check_square(graph, "weights")
        users = graph.shape[0]
        table = np.ones(users) if valuations is None else valuations
        if np.ndim(table) == 1:
            table = np.asarray(table)[:, None]
        table = as_matrix(table, "valuations", negative="use 0 for a user who would not buy")
        if table.shape[0] != users or not table.shape[1]:
            raise ValueError(
                f"valuations must have a row for each of the {users} users and a column for each "
                f"product, but its shape is {table.shape}"
            )
        table = table.toarray() if sparse.issparse(table) else table
        self._valuations = read_only(table.astype(np.float64).ravel())
        self.user, self.product = map(read_only, np.divmod(np.arange(table.size), table.shape[1]))

        graph, products = sparse.csr_array(graph), table.shape[1]
        most = products * (graph.nnz + users)
        require_memory(16 * most, "a copy of weights for each product", "pass fewer products")
        index = np.int32 if most < 2**31 else np.int64
        parts = np.empty(most, graph.dtype), np.empty(most, index), np.zeros(table.size + 1, index)
        _mark_and_repeat(graph.data, graph.indices, graph.indptr, products, *parts)
        copies = sparse.csr_array(parts, shape=(table.size, table.size))
        super().__init__(
            as_matrix(copies, "weights", scan=False), _influence, 0.0, self._valuations
        )

    def _identity(self) -> dict[str, Any]:
        return {"weights": self._matrix, "valuations": self._valuations}

    def value(self, indices: Iterable[int]) -> float:
        picks = as_indices(indices, self.n)
        totals = self._rows(picks).sum(axis=0)
        totals[picks] = 0
        return float(self._valuations @ np.sqrt(totals))


@kernel()
def _mark_and_repeat(
    data: Any, columns: Any, starts: Any, products: int, entries: Any, buyers: Any, ends: Any
) -> None:
    """Write the CSR parts of the graph with −1 on its diagonal, once for each product."""
    size = 0
    for user in range(len(starts) - 1):
        for product in range(products):
            own, marked = user * products + product, False
            for entry in range(starts[user], starts[user + 1] + 1):
                last = entry == starts[user + 1]
                if not marked and (last or columns[entry] >= user):
                    entries[size], buyers[size], marked = -1, own, True
                    size += 1
                if not last and columns[entry] != user:
                    entries[size], buyers[size] = data[entry], columns[entry] * products + product
                    size += 1
            ends[own + 1] = size
