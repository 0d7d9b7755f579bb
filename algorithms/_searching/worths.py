"""A linear model of what each element is worth in the sets that a search is now trying."""

from typing import NamedTuple

import numpy as np

from adaptive_engine.oracles._support.types import Floats, Indices

_RIDGE = 0.6  # times the root of a set's size; more trusts a few scores less
_OUTLIER = 3.0  # standard deviations
_SOLVER_STEPS = 30


class Worths(NamedTuple):
    means: Floats
    errors: Floats

    def drawn(self, rng: np.random.Generator) -> Floats:
        """One plausible worth for each element, as in Thompson sampling."""
        return self.means + self.errors * rng.standard_normal(len(self.means))


class Model:
    """Ridge regression of scores on membership. A set is compared only with those of its round."""

    def __init__(self, n: int) -> None:
        self._n, self._means = n, np.zeros(n)
        self._sets: list[Indices] = []
        self._scores: list[Floats] = []

    def add(self, sets: list[Indices], values: Floats) -> None:
        finite = values[np.isfinite(values)]
        if len(sets) < 2 or not finite.size:
            return
        scores = np.where(np.isfinite(values), values, finite.min() - (finite.std() or 1))
        scores = (scores - scores.mean()) / (scores.std() or 1)
        self._sets += sets
        self._scores.append(scores.clip(-_OUTLIER, _OUTLIER))

    def fit(self, noise: float) -> Worths:
        """`noise` is that of a score, in standard deviations of its round."""
        from scipy import sparse
        from scipy.sparse import linalg

        if not self._sets:
            return Worths(self._means, np.ones(self._n))
        counts = np.array(list(map(len, self._scores)))
        rounds, ends = (
            np.repeat(np.arange(len(counts)), counts),
            np.cumsum([0, *map(len, self._sets)]),
        )
        members = sparse.csr_array(
            (np.ones(ends[-1]), np.concatenate(self._sets), ends), (len(rounds), self._n)
        )
        ridge = _RIDGE * max(ends[-1] / len(rounds), 1) ** 0.5

        def pulled(scores: Floats) -> Floats:
            centred = scores - (np.bincount(rounds, scores) / counts)[rounds]
            return members.T @ centred

        held = sparse.csr_array((np.ones(len(rounds)), (rounds, np.arange(len(rounds))))) @ members
        precision = ridge + held.sum(axis=0) - (1 / counts) @ held.power(2)
        normal = linalg.LinearOperator(
            (self._n, self._n),
            lambda worths: pulled(members @ worths) + ridge * worths,
            dtype=float,
        )
        self._means, _ = linalg.cg(
            normal,
            pulled(np.concatenate(self._scores)),
            self._means,
            maxiter=_SOLVER_STEPS,
            M=sparse.diags_array(1 / precision),
        )
        return Worths(self._means, noise * precision**-0.5)
