"""The log-determinant, guided by other items."""

import copy
from typing import Any

import numpy as np

from adaptive_engine.oracles._core.sum import Composite
from adaptive_engine.oracles._geometry.gram import Gram
from adaptive_engine.oracles._objectives.guides import Guide, check_columns, read_guides
from adaptive_engine.oracles._objectives.log_det import LARGEST_FACTORED, LogDet
from adaptive_engine.oracles._support.checks import as_dense, as_number, stacked
from adaptive_engine.oracles._support.types import Floats, Indices


class GuidedLogDet(Composite):
    """LogDet towards the items `query`, away from the items `private`, or both.

    With h(S | B) the log-determinant of S's kernel conditioned on the items B: `private` alone
    gives h(S | private), the conditional gain, which is submodular. `query` gives
    h(S | private) − h(S | private and query), the mutual information, which is monotone but not
    submodular. The weights scale the similarities between the elements and those items.

    `data`, `metric` and `gamma` are as in LogDet; `query` and `private` are more rows like those
    of `data`. If precomputed, their columns are the elements, then the query items, then the
    private ones. Kaushal et al. (2021).
    """

    def __init__(
        self,
        data: Any,
        metric: str = "cosine",
        ridge: float = 1.0,
        *,
        query: Any = None,
        private: Any = None,
        query_weight: float = 1.0,
        private_weight: float = 1.0,
        gamma: float | None = None,
    ) -> None:
        ridge = as_number(ridge, "ridge", "(0, inf)")
        guides = read_guides(data, query, private, query_weight, private_weight)
        plain = LogDet(data, metric, ridge, gamma=gamma)
        if ridge <= (noise := plain._noise.max(initial=0)):
            raise ValueError(
                f"ridge={ridge:g} is lost in rounding; raise it well above {noise:.1g}"
            )
        across, among = _blocks(plain._gram, guides, gamma)
        weights = np.concatenate([np.full(rows.shape[0], by) for rows, by in guides.values()])
        across, among = weights[:, None] * across, among + ridge * np.eye(len(among))
        given_all = _conditioned(plain, across, among)
        if "query" in guides:
            rest = slice(guides["query"].rows.shape[0], None)
            given_private = _conditioned(plain, across[rest], among[rest, rest])
            super().__init__((1.0, given_private), (-1.0, given_all))
            self.monotone = self.nonnegative = True
        else:
            super().__init__((1.0, given_all))
            # Conditioning leaves the ridge whole, unless a weight overstates the similarities.
            proven = ridge >= 1 and private_weight <= 1 and metric != "precomputed"
            self.monotone = self.nonnegative = proven or given_all.monotone


class _Residual(Gram):
    """A kernel minus the inner products of what other items explain of each element."""

    def __init__(self, whole: Gram, explained: Floats) -> None:
        vars(self).update(vars(whole))
        self._whole, self._explained = whole, Gram(explained, "dot", None)
        self.diagonal = whole.diagonal - self._explained.diagonal

    def _identity(self) -> dict[str, Any]:
        return {"whole": self._whole, "explained": self._explained.data}

    def block(self, rows: Indices, columns: Indices, since: Indices | None = None) -> Floats:
        return self._whole.block(rows, columns, since) - self._explained.block(rows, columns, since)


def _blocks(gram: Gram, guides: dict[str, Guide], gamma: float | None) -> tuple[Floats, Floats]:
    """The kernel between the guides' items and the elements, and among those items."""
    items = [guide.rows for guide in guides.values()]
    total = gram.n + sum(rows.shape[0] for rows in items)
    if gram.metric == "precomputed":
        check_columns(guides, total, "for the elements, the query items and the private ones")
        block = as_dense(stacked(items)).astype(np.float64)
    else:
        check_columns(guides, gram.data.shape[1])
        joint = Gram(stacked([gram.data, *items]), gram.metric, gamma)
        block = joint.block(np.arange(gram.n, total), np.arange(total))
    among = block[:, gram.n :]
    if not np.allclose(among, among.T, atol=1e-4 * np.abs(among).max(initial=0)):
        raise ValueError(
            "the similarities among the query and private items must be symmetric; their columns "
            "come after the elements', the query items first"
        )
    return block[:, : gram.n], among


def _conditioned(plain: LogDet, across: Floats, among: Floats) -> LogDet:
    result = copy.copy(plain)
    result.monotone = False
    try:
        explained = np.linalg.solve(np.linalg.cholesky(among), across).T
        result._gram = _Residual(plain._gram, explained)
        result._variances = result._gram.diagonal + plain._ridge
        result._check_definite(result._variances, np.arange(plain.n))
        if 0 < plain.n <= LARGEST_FACTORED:
            result._test_whole()
    except ValueError as error:  # LinAlgError is one
        raise ValueError(
            "the kernel of the elements with the query and private items is not positive "
            "definite; raise ridge, or use equal weights of at most 1"
        ) from error
    return result
