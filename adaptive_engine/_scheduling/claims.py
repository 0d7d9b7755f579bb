"""Hold a user's claims of `monotone` and `submodular` against the gains that a run gets anyway."""

from typing import Any

import numpy as np

from adaptive_engine.oracles._core.objective import Objective
from adaptive_engine.oracles._core.queries import Gains, GainsAlong, Query
from adaptive_engine.oracles._support.errors import describe_set
from adaptive_engine.oracles._support.types import Floats, Indices, Selection
from adaptive_engine.oracles._support.warning import warn

_ROUNDING = 1e-5  # of the largest value; a function may well compute in single precision


class Claims:
    """Keeps each element's latest gain, and the set that it was over. It asks nothing."""

    def __init__(self, objective: Objective) -> None:
        self._monotone, self._submodular = objective.monotone, objective.submodular
        self.contradiction: str | None = None
        self._scale = 0.0
        self._gains = np.full(objective.n, np.nan)
        # The set is the first so many picks of a selection, which many elements share.
        self._sizes = np.zeros(objective.n, np.intp)
        self._selections = np.empty(objective.n, object)

    def watch(self, batch: list[Query], answers: list[Any], value: float) -> None:
        """`value` is the best so far, which tells how large rounding errors may be."""
        for query, gains in zip(batch, answers, strict=True):
            if self.contradiction or not len(query):
                continue
            if isinstance(query, Gains):
                elements, picks = query.candidates, query.base
                sizes = np.full(len(elements), len(picks))
            elif isinstance(query, GainsAlong):
                elements, picks = query.sequence, query.base + tuple(query.sequence.tolist())
                sizes = np.arange(len(query.base), len(picks))
            else:
                continue
            seen = np.abs(np.append(gains, value))
            self._scale = seen.max(initial=self._scale, where=seen < np.inf)
            self._check(elements, gains, picks, sizes)
            self._gains[elements], self._sizes[elements] = gains, sizes
            shared = np.empty((), object)
            shared[()] = picks
            self._selections[elements] = shared

    def check_bound(self, value: float, bound: float) -> None:
        if not self.contradiction and value > bound + _ROUNDING * abs(bound):
            self._refute("submodular", f"a set worth {value:.6g} exceeds the bound, {bound:.6g}")

    def _check(self, elements: Indices, gains: Floats, picks: Selection, sizes: Indices) -> None:
        slack = _ROUNDING * self._scale
        if self._monotone and gains[at := int(gains.argmin())] < -slack:
            over = describe_set(picks[: sizes[at]])
            return self._refute("monotone", f"{elements[at]} gains {gains[at]:.6g} over {over}")
        if not self._submodular:
            return None
        old, old_sizes = self._gains[elements], self._sizes[elements]
        grew = np.where(sizes > old_sizes, gains > old + slack, old > gains + slack)
        unrelated = None
        for at in np.flatnonzero(grew & (sizes != old_sizes)).tolist():
            if (earlier := self._selections[elements[at]]) is unrelated:
                continue
            pair = [(picks[: sizes[at]], gains[at]), (earlier[: old_sizes[at]], old[at])]
            (part, less), (whole, more) = sorted(pair, key=lambda each: len(each[0]))
            if set(part) <= set(whole):
                return self._refute(
                    "submodular",
                    f"the gain of {elements[at]} grew from {less:.6g} over {describe_set(part)} "
                    f"to {more:.6g} over {describe_set(whole)}",
                )
            unrelated = earlier
        return None

    def _refute(self, flag: str, evidence: str) -> None:
        self.contradiction = (
            f"the objective is said to be {flag}, but {evidence}; so the picks may be poor, and "
            f"no guarantee or bound is reported. Say {flag}=False, or mend the function"
        )
        warn(self.contradiction)
