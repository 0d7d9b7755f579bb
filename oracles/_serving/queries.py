"""What can be asked where picks serve clients. Each element whose row is read is one query."""

import dataclasses
import threading
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from adaptive_engine.oracles._core.queries import OfCandidates, Query
from adaptive_engine.oracles._core.worker import Worker
from adaptive_engine.oracles._serving import kernels
from adaptive_engine.oracles._serving.near_rows import NearRows
from adaptive_engine.oracles._support.index_checks import IndexChecks
from adaptive_engine.oracles._support.types import Floats, Indices, Selection

_CACHES: WeakKeyDictionary[Worker, NearRows] = WeakKeyDictionary()
_LOCK = threading.Lock()


def _near_rows(worker: Worker) -> NearRows:
    with _LOCK:
        if (near := _CACHES.get(worker)) is None:
            assert worker.traits.client_costs is not None
            near = _CACHES[worker] = NearRows(worker.traits.client_costs)
        return near


@dataclass(slots=True, eq=False)
class Swaps(OfCandidates):
    """Each of `candidates` against every removal from `base`, in one pass.

    Its row has its gain; the client that gains most, or −1; the position of the pick that it could
    best stand in for, or `len(base)`; and then the `width` best swaps with picks whose clients it
    reaches, each as a position and a change in value, or −inf. Against any other pick, the change
    is its gain minus that pick's loss.
    """

    width: int

    def part(self, start: int, stop: int) -> Query:
        return dataclasses.replace(self, candidates=self.candidates[start:stop])

    def answer(self, worker: Worker) -> Floats:
        near = _near_rows(worker)
        standing, weights = near.standing(self.base), near.costs.weights
        parts = [
            kernels.price_swaps(*rows, numbers, weights, tuple(standing), self.width)
            for rows, numbers in near.rows(self.base, self.candidates, standing.second)
        ]
        return self.join([np.empty((0, 3 + 2 * self.width)), *parts])


@dataclass(slots=True, eq=False)
class Savings(OfCandidates):
    """The gain of each of `candidates` if each client paid its entry of `multipliers`.

    `base` plays no part in the answer: it is a set whose costs are near those multipliers.
    """

    multipliers: Floats

    def part(self, start: int, stop: int) -> Query:
        return dataclasses.replace(self, candidates=self.candidates[start:stop])

    def answer(self, worker: Worker) -> Floats:
        near = _near_rows(worker)
        parts = [
            kernels.savings(*rows, numbers, near.costs.weights, self.multipliers)
            for rows, numbers in near.rows(self.base, self.candidates, self.multipliers)
        ]
        return self.join([np.empty(0), *parts])


@dataclass(slots=True, eq=False)
class Clients(Query):
    """Whom `base` serves, and at what cost. `Assignment.of` reads the answer."""

    base: Selection

    def __len__(self) -> int:
        return 1

    def count(self) -> int:
        return max(len(self.base), 1)

    def depth(self) -> int:
        return self.count()

    def part(self, start: int, stop: int) -> Query:
        return self

    def checked(self, checks: IndexChecks) -> Query:
        raise TypeError("this query belongs to polish and bound")

    def answer(self, worker: Worker) -> np.ndarray:
        near = _near_rows(worker)
        return np.array([near.costs.weights, near.costs.unserved, *near.standing(self.base)[:4]])


class Assignment(NamedTuple):
    """A set, its cost, and for each client what `Standing` says."""

    picks: Selection
    cost: float
    rounding: float  # a change in the cost that may be nothing else
    weights: Floats
    unserved: Floats
    first: Floats
    second: Floats
    owner: Indices
    backup: Indices

    @classmethod
    def of(cls, picks: Selection, answer: np.ndarray) -> "Assignment":
        weights, unserved, first, second, owner, backup = answer
        cost, positions = float(weights @ first), (owner.astype(np.intp), backup.astype(np.intp))
        return cls(picks, cost, 1e-12 * abs(cost), weights, unserved, first, second, *positions)

    def losses(self) -> Floats:
        """What each pick's removal would cost, and a last 0."""
        by_client = self.weights * (self.second - self.first)
        return np.bincount(self.owner, by_client, len(self.picks) + 1).astype(float, copy=False)


@dataclass(slots=True, eq=False)
class Offers(Clients):
    """For each client, how many `picks` cost below its multiplier. `base` is as in `Savings`."""

    picks: Indices
    multipliers: Floats

    def count(self) -> int:
        return max(len(self.picks), 1)

    def answer(self, worker: Worker) -> np.ndarray:
        counts = np.zeros(len(self.multipliers), np.int32)
        for rows, numbers in _near_rows(worker).rows(self.base, self.picks, self.multipliers):
            kernels.count_offers(*rows, numbers, self.multipliers, counts)
        return counts
