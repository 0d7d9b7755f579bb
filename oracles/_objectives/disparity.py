"""How far apart the picks are."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from adaptive_engine.oracles._core.capabilities import Capabilities, PairwiseTerms
from adaptive_engine.oracles._core.objective import NO_INDICES, CompiledObjective
from adaptive_engine.oracles._geometry.metrics import Distances
from adaptive_engine.oracles._geometry.nearest_pick import nearest_pick
from adaptive_engine.oracles._support.checks import as_indices
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.types import Floats, Indices

_ENTRIES_PER_GAIN = 256  # a guess: it depends on how many picks the candidate has yet to meet


class _Disparity(CompiledObjective):
    nonnegative = True

    def __init__(self, data: Any, metric: str = "euclidean") -> None:
        self._distances = Distances(data, metric)
        self.n = self._distances.n
        self._size_as_look_ups()

    def _identity(self) -> dict[str, Any]:
        return {"data": self._distances.data, "metric": self._distances.metric}


class DisparitySum(_Disparity):
    """f(S) = the sum of the distances between picks, each pair once.

    Monotone, not submodular. One element alone is worth 0, so pass `fill=True` or `initial`.
    `data` holds features, dense or sparse, for `"euclidean"` (not squared), `"haversine"` (km),
    `"cosine"` and `"jaccard"` (1 − the similarity), or the distances themselves for `"distances"`
    or `"precomputed"`. There `inf`, for no route, counts as 2n times the largest other distance.
    """

    monotone = True

    def value(self, indices: Iterable[int]) -> float:
        return float(self._to_earlier(as_indices(indices, self.n)).sum())

    def start(self) -> Floats:
        """Each element's total distance to the set."""
        return np.zeros(self.n)

    def extend(self, state: Floats, picks: Indices) -> Floats:
        return sum(map(self._distances.row, picks), state)

    def gains(self, state: Floats, candidates: Indices) -> Floats:
        return state[candidates]

    def gains_along(self, state: Floats, sequence: Indices) -> Floats:
        return state[sequence] + self._to_earlier(sequence).sum(axis=1)

    def _to_earlier(self, sequence: Indices) -> Floats:
        """A row for each element, with its distances to those before it."""
        pairs = f"the distances between {len(sequence):,} picks"
        require_memory(17 * len(sequence) ** 2, pairs, "pick fewer")
        earlier = np.tri(len(sequence), k=-1, dtype=bool)
        return np.where(earlier, self._distances.block(sequence, sequence), 0)


class _Gaps(NamedTuple):
    """The last two are a cache: an element meets the new picks only when it is asked about."""

    picks: Indices
    least: float  # between two picks; inf before there are two
    met: Indices  # how many of the picks each element has been compared with
    nearest: Floats  # its distance to those


class DisparityMin(_Disparity):
    """f(S) = the smallest distance between two picks, and 0 with fewer than two.

    Neither monotone nor submodular: pass `fill=True` to get a set of the full size. `data` and
    `metric` are as in DisparitySum.

    >>> DisparityMin([[0], [1], [7], [10]]).value([0, 2, 3])
    3.0
    """

    def __init__(self, data: Any, metric: str = "euclidean") -> None:
        super().__init__(data, metric)
        self._size_tiles(_ENTRIES_PER_GAIN)

    def value(self, indices: Iterable[int]) -> float:
        picks = as_indices(indices, self.n)
        places = np.arange(len(picks))
        gaps = nearest_pick(self._distances, picks, picks, np.zeros_like(places), places)
        return float(_worth(gaps.min(initial=np.inf)))

    def start(self) -> _Gaps:
        return _Gaps(NO_INDICES, np.inf, np.zeros(self.n, np.intp), np.full(self.n, np.inf))

    def extend(self, state: _Gaps, picks: Indices) -> _Gaps:
        least = self._gaps_along(state, picks).min(initial=state.least)
        return _Gaps(np.append(state.picks, picks), least, state.met.copy(), state.nearest.copy())

    def gains(self, state: _Gaps, candidates: Indices) -> Floats:
        gaps = np.minimum(self._nearest(state, candidates), state.least)
        return _worth(gaps) - _worth(state.least)

    def gains_along(self, state: _Gaps, sequence: Indices) -> Floats:
        gaps = np.append(state.least, self._gaps_along(state, sequence))
        return np.diff(_worth(np.minimum.accumulate(gaps)))

    def _capabilities(self) -> Capabilities:
        return Capabilities(pairwise=PairwiseTerms(self._pairs), preferences=self._preferences)

    def _preferences(self, state: _Gaps, candidates: Indices) -> Floats:
        """Farthest first."""
        return _worth(self._nearest(state, candidates))

    def _pairs(self, state: _Gaps, elements: Indices) -> Floats:
        return self._distances.block(elements, elements)

    def _nearest(self, state: _Gaps, candidates: Indices) -> Floats:
        # `met` is read first and written last, so that another thread can at worst repeat work.
        size, met = len(state.picks), state.met[candidates]
        new = nearest_pick(self._distances, candidates, state.picks, met, np.full_like(met, size))
        state.nearest[candidates] = nearest = np.minimum(state.nearest[candidates], new)
        state.met[candidates] = size
        return nearest

    def _gaps_along(self, state: _Gaps, sequence: Indices) -> Floats:
        places = np.arange(len(sequence))
        within = nearest_pick(self._distances, sequence, sequence, np.zeros_like(places), places)
        return np.minimum(self._nearest(state, sequence), within)


def _worth(gaps: Floats | float) -> Floats:
    return np.where(gaps < np.inf, gaps, 0.0)
