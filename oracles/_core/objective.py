"""What an objective offers: values alone, gains from a state, or gradients as well."""

import numbers
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np

from adaptive_engine.oracles._core.capabilities import Capabilities, Gradient
from adaptive_engine.oracles._core.task import Task
from adaptive_engine.oracles._support.types import Floats, Indices

NO_INDICES: Indices = np.empty(0, dtype=np.intp)

_SECONDS_PER_ENTRY = 5e-10
_ENTRIES_PER_TILE = 1 << 18


class Objective(ABC):
    """A function of the subsets of `range(n)`, known by its values alone.

    The flags are claims that algorithms and guarantees rely on; `check_objective` tests them.
    """

    n: int
    monotone: bool = False
    submodular: bool = False
    nonnegative: bool = False

    _modular = False  # no gain depends on the set
    _flags_are_proven = False  # if not, a run watches its answers for a contradiction
    _tile = 1  # queries that are always answered together
    _seconds_per_query = 0.05  # a guess, until the run has measured it
    __array_ufunc__ = None  # so that a NumPy number times an objective reaches __rmul__

    @abstractmethod
    def value(self, indices: Iterable[int]) -> float:
        """f of the set of these elements."""

    def _for_run(self, task: Task) -> "Objective":
        """What this run should ask in its place, such as an estimate that suits its size."""
        return self

    def _capabilities(self) -> Capabilities:
        """What it offers beyond values and gains."""
        return Capabilities()

    def _remarks(self, picks: Indices, gains: Floats) -> list[str]:
        """Choices made for the user, and each `Doubt` about this selection."""
        return []

    def _set_up(self) -> None:
        """Make what this process needs before it answers, so that no round pays for it."""
        return

    def _identity(self) -> dict[str, Any]:
        """Its arguments by name, by which a checkpoint tells it from another."""
        return {}

    def __add__(self, other: "Objective") -> "Objective":
        if not isinstance(other, Objective):
            return NotImplemented
        return _weighted_sum((1.0, self), (1.0, other))

    def __radd__(self, other: int) -> "Objective":
        return self if other == 0 else NotImplemented  # sum() starts from 0

    def __sub__(self, other: "Objective") -> "Objective":
        if not isinstance(other, Objective):
            return NotImplemented
        return _weighted_sum((1.0, self), (-1.0, other))

    def __mul__(self, weight: float) -> "Objective":
        if not isinstance(weight, numbers.Real):
            return NotImplemented
        return _weighted_sum((weight, self))

    __rmul__ = __mul__

    def __repr__(self) -> str:
        return f"{type(self).__name__}(n={self.n})"


class IncrementalObjective(Objective):
    """An objective with f(∅) = 0 that answers batches of gains from a small state.

    A state summarises a set. No method may change one, or the objective's data: states are
    shared between threads, and data between processes.
    """

    _tile = 256
    _seconds_per_query = 1e-5
    _uses_blas = True  # if so, BLAS is held to one thread, and batches are answered tile by tile

    @abstractmethod
    def start(self) -> Any:
        """The state of the empty set."""

    @abstractmethod
    def extend(self, state: Any, picks: Indices) -> Any:
        """A new state with `picks` added: to the bit the same as adding them one at a time."""

    @abstractmethod
    def gains(self, state: Any, candidates: Indices) -> Floats:
        """f(e | S) for each candidate e, none of which is in the state's set S."""

    def gains_along(self, state: Any, sequence: Indices) -> Floats:
        """The gain of each element of `sequence` over S and the elements before it."""
        gains = np.empty(len(sequence))
        for position in range(len(sequence)):
            element = sequence[position : position + 1]
            gains[position] = self.gains(state, element)[0]
            state = self.extend(state, element)
        return gains

    def _losses(self, state: Any, members: Indices) -> Floats:
        """Each one's gain over S and the others. By halves, it is added only log k times."""
        if len(members) <= 1:
            return self.gains(state, members)
        halves = members[: len(members) // 2], members[len(members) // 2 :]
        pairs = halves, halves[::-1]
        return np.concatenate([self._losses(self.extend(state, rest), own) for own, rest in pairs])

    def _size_tiles(self, entries_per_gain: float) -> None:
        """Size tiles and the first guess of cost by how many numbers one gain reads."""
        entries = max(entries_per_gain, 8)
        self._tile = max(1, int(_ENTRIES_PER_TILE / entries))
        self._seconds_per_query = entries * _SECONDS_PER_ENTRY

    def _size_as_look_ups(self) -> None:
        """Gains that are only looked up take longer to share out than to answer."""
        self._size_tiles(1)
        self._tile, self._uses_blas = max(self.n, 1), False

    def _size_as(self, other: "IncrementalObjective") -> None:
        self._tile, self._seconds_per_query = other._tile, other._seconds_per_query
        self._uses_blas = other._uses_blas

    def _compile(self) -> None:
        """Load the kernels without answering any query, so that no round pays for it."""


class CompiledObjective(IncrementalObjective):
    """One of ours: its kernels take empty batches, which is how they are loaded."""

    _flags_are_proven = True

    def _compile(self) -> None:
        state = self.extend(self.start(), NO_INDICES)
        self.gains(state, NO_INDICES)
        self.gains_along(state, NO_INDICES)


class GradientObjective(CompiledObjective):
    """The quality of the best fit on a set of features, with the gradient at that fit."""

    @abstractmethod
    def _fit(self, state: Any, sequence: Indices) -> tuple[Floats, Any]:
        """As `Gradient.fit`."""

    @abstractmethod
    def _gradients(self, fits: Any, columns: Indices) -> Floats:
        """As `Gradient.at`."""

    def _capabilities(self) -> Capabilities:
        return Capabilities(gradient=Gradient(self._fit, self._gradients))


def is_overridden(objective: Objective, ours: type) -> bool:
    """Whether a subclass of `ours` answers in a way of its own, which no shortcut may pass over."""
    names = ("value", "start", "extend", "gains", "gains_along")
    return any(getattr(type(objective), name) is not getattr(ours, name) for name in names)


def _weighted_sum(*terms: tuple[float, Objective]) -> Objective:
    from adaptive_engine.oracles._core.sum import weighted_sum

    return weighted_sum(terms)
