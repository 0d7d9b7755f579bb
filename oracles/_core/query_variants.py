"""Queries that are asked in only one or two places."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from adaptive_engine.oracles._core.constraint import Intersection
from adaptive_engine.oracles._core.objective import NO_INDICES
from adaptive_engine.oracles._core.queries import (
    CanAdd,
    Fits,
    GainsAlong,
    Gradients,
    OfCandidates,
    Query,
)
from adaptive_engine.oracles._core.worker import Worker
from adaptive_engine.oracles._support.index_checks import IndexChecks
from adaptive_engine.oracles._support.types import Flags, Floats, Indices, Selection


class Independent(CanAdd):
    """As `CanAdd`, for a p-system joined with knapsacks, of the p-system alone."""

    __slots__ = ()

    def answer(self, worker: Worker) -> Flags:
        assert isinstance(worker.constraint, Intersection)
        pairs = zip(worker.constraint._parts, worker.constraint_states[self.base], strict=True)
        verdicts = [part.can_add(own, self.candidates) for part, own in pairs if not part._shares]
        return np.all(verdicts, axis=0)


class Preferences(OfCandidates):
    """For candidates that gain alike over `base`, a score: the highest is the most sensible."""

    __slots__ = ()

    def answer(self, worker: Worker) -> Floats:
        return worker.objective._preferences(worker.objective_states[self.base], self.candidates)


@dataclass(slots=True, eq=False)
class BlockGains(GainsAlong):
    """The gain of each block of `sequence` over `base` and the blocks before it.

    `ends` rises to the length of `sequence`. A block is one query: the value of one prefix.
    """

    ends: Indices

    def __len__(self) -> int:
        return len(self.ends)

    def part(self, start: int, stop: int) -> Query:
        return self  # it is one tile

    def depth(self) -> int:
        return len(self.sequence) // len(self.ends)

    def answer(self, worker: Worker) -> Floats:
        return np.add.reduceat(GainsAlong.answer(self, worker), np.r_[0, self.ends[:-1]])

    def tails(self) -> Sequence[Selection]:
        whole = tuple(self.sequence.tolist())
        return [(), *(whole[:end] for end in self.ends)]


class Losses(GainsAlong):
    """The gain of each element of `sequence` over `base` and all the others."""

    __slots__ = ()

    def answer(self, worker: Worker) -> Floats:
        return worker.objective._losses(worker.objective_states[self.base], self.sequence)

    def tails(self) -> Sequence[Selection]:
        whole = tuple(self.sequence.tolist())
        return [whole, *(whole[:at] + whole[at + 1 :] for at in range(len(whole)))]

    def from_values(self, values: Floats) -> Floats:
        return values[:1] - values[1:]


class Quadratic(GainsAlong):
    """A least-squares fit on `base`, as a function of the coefficients of `sequence`.

    A row for each element holds its second derivatives, and last its first. That tells as much
    as the gradient at the fit with that element added, so each row counts as a query.
    """

    __slots__ = ()

    def depth(self) -> int:
        return len(self)

    def answer(self, worker: Worker) -> Floats:
        return worker.objective._quadratic(worker.objective_states[self.base], self.sequence)


class WholeFit(Gradients):
    """As `Gradients`, from one worker: any other that took some columns would repeat the fit."""

    __slots__ = ()

    def answer(self, worker: Worker) -> Fits:
        values, fits = worker.objective._fit(worker.objective_states[self.base], NO_INDICES)
        return Fits(values, worker.objective._gradients(fits, self.columns))

    def part(self, start: int, stop: int) -> Query:
        return self

    def tile(self, oracle_tile: int) -> int:
        return len(self)


class Peak(NamedTuple):
    value: float
    column: int
    gradient: float

    @classmethod
    def of(cls, query: Any, fits: Fits) -> "Peak":
        """From the answer to `Gradients` of one fit."""
        (value,), (gradient,) = fits
        best = np.abs(gradient).argmax()
        return cls(float(value), int(query.columns[best]), float(gradient[best]))


class Steepest(Gradients):
    """As `Gradients` of `base` alone, over rising `columns`, but only the first largest comes back.

    It is one query, however many workers each find their own.
    """

    __slots__ = ()
    is_kept = False  # how it is cut depends on timing, and a part's answer serves no other cut

    def part(self, start: int, stop: int) -> Query:
        return Steepest(self.base, self.columns[start:stop])

    def answer(self, worker: Worker) -> Any:
        return Peak.of(self, Gradients.answer(self, worker))

    def join(self, parts: list[Any]) -> Any:
        return max(parts, key=lambda peak: abs(peak.gradient))._replace(value=parts[0].value)

    def in_full(self) -> Gradients:
        return Gradients(self.base, self.columns)


class Pairs(GainsAlong):
    """The distances among `sequence`, or its covariances given `base`: see `Problem`.

    An entry tells as much as the value of `base` with those two, so each pair counts as a query.
    """

    __slots__ = ()

    def count(self) -> int:
        return len(self) * (len(self) - 1) // 2

    def depth(self) -> int:
        return len(self)

    def answer(self, worker: Worker) -> Floats:
        return worker.objective._pairs(worker.objective_states[self.base], self.sequence)


class Fetch(OfCandidates):
    """The data of `candidates`, from their shard. It asks the objective nothing."""

    __slots__ = ()

    def count(self) -> int:
        return 0

    def answer(self, worker: Worker) -> np.ndarray:
        return worker.objective._shards.elements(self.candidates)


class _Whole(Query):
    """One piece of work, which only the engine asks for."""

    __slots__ = ()
    is_kept = False

    def __len__(self) -> int:
        return 1

    def tile(self, oracle_tile: int) -> int:
        return 1

    def part(self, start: int, stop: int) -> Query:
        return self

    def checked(self, checks: IndexChecks) -> Query:
        return self


@dataclass(slots=True, eq=False)
class Pass(_Whole):
    """Part `number` of the pass `name`. Each of its rows counts as a query."""

    name: str
    number: int
    rows: int
    effort: int
    """For each row, roughly in gains."""
    place: float
    """From 0 to 1. Where data is spread, workers take equal stretches of this, in order."""
    base: Selection = ()

    def count(self) -> int:
        return self.rows

    def depth(self) -> int:
        return self.rows * self.effort

    def answer(self, worker: Worker) -> Any:
        assert worker.traits.stages is not None
        return worker.traits.stages.perform(self.name, self.number)


@dataclass(slots=True, eq=False)
class Share(_Whole):
    """What the objective's `method` gives for `elements`, for one worker's stretch of the clients.

    The answer has positions in `elements`, and terms to add there in the order given.
    """

    base: Selection
    method: str
    elements: Indices
    worker: int
    workers: int

    def depth(self) -> int:
        return len(self.elements) + 1

    def answer(self, worker: Worker) -> tuple[np.ndarray, Floats]:
        stretch = worker.objective._stretch(self.worker, self.workers)
        return stretch.terms(self.method, self.base, self.elements)
