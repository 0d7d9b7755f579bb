"""Queries that are asked in only one or two places."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from adaptive_engine.oracles._core.objective import NO_INDICES
from adaptive_engine.oracles._core.queries import (
    CanAdd,
    Fits,
    GainsAlong,
    Gradients,
    OfCandidates,
    OfWholeSequence,
    Query,
    differences,
)
from adaptive_engine.oracles._core.worker import Worker
from adaptive_engine.oracles._support.types import Flags, Floats, Indices, Selection


class Independent(CanAdd):
    """As `CanAdd`, for a p-system joined with knapsacks, of the p-system alone."""

    __slots__ = ()

    def answer(self, worker: Worker) -> Flags:
        states, traits = worker.constraint_states[self.base], worker.traits
        parts = zip(traits.parts, states, traits.are_knapsacks, strict=True)
        verdicts = [part.can_add(own, self.candidates) for part, own, skip in parts if not skip]
        return np.all(verdicts, axis=0)


class Preferences(OfCandidates):
    """For candidates that gain alike over `base`, a score: the highest is the most sensible."""

    __slots__ = ()

    def answer(self, worker: Worker) -> Floats:
        assert worker.traits.offers.preferences is not None
        return worker.traits.offers.preferences(worker.objective_states[self.base], self.candidates)


@dataclass(slots=True, eq=False)
class BlockGains(OfWholeSequence):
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
        gains = GainsAlong(self.base, self.sequence).answer(worker)
        return np.add.reduceat(gains, np.r_[0, self.ends[:-1]])

    def tails(self) -> Sequence[Selection]:
        whole = tuple(self.sequence.tolist())
        return [(), *(whole[:end] for end in self.ends)]

    def from_values(self, values: Floats) -> Floats:
        return differences(values[1:], values[:-1])


class ExactGains(OfWholeSequence):
    """As `GainsAlong` over the empty set, of the terms of a sum that are not approximated."""

    __slots__ = ()
    on_driver, is_kept = True, False

    def answer(self, worker: Worker) -> Floats:
        assert worker.traits.offers.exact_gains is not None
        return worker.traits.offers.exact_gains(self.sequence)


class Losses(OfWholeSequence):
    """The gain of each element of `sequence` over `base` and all the others."""

    __slots__ = ()

    def answer(self, worker: Worker) -> Floats:
        return worker.traits.losses(worker.objective_states[self.base], self.sequence)

    def tails(self) -> Sequence[Selection]:
        whole = tuple(self.sequence.tolist())
        return [whole, *(whole[:at] + whole[at + 1 :] for at in range(len(whole)))]

    def from_values(self, values: Floats) -> Floats:
        return values[:1] - values[1:]


class Quadratic(OfWholeSequence):
    """A least-squares fit on `base`, as a function of the coefficients of `sequence`.

    A row for each element holds its second derivatives, and last its first. That tells as much
    as the gradient at the fit with that element added, so each row counts as a query.
    """

    __slots__ = ()

    def depth(self) -> int:
        return len(self)

    def answer(self, worker: Worker) -> Floats:
        return worker.gradient.quadratic(worker.objective_states[self.base], self.sequence)


class WholeFit(Gradients):
    """As `Gradients`, from one worker: any other that took some columns would repeat the fit."""

    __slots__ = ()

    def answer(self, worker: Worker) -> Fits:
        values, fits = worker.gradient.fit(worker.objective_states[self.base], NO_INDICES)
        return Fits(values, worker.gradient.at(fits, self.columns))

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


class Pairs(OfWholeSequence):
    """The distances among `sequence`, or its covariances given `base`: see `Problem`.

    An entry tells as much as the value of `base` with those two, so each pair counts as a query.
    """

    __slots__ = ()

    def count(self) -> int:
        return len(self) * (len(self) - 1) // 2

    def depth(self) -> int:
        return len(self)

    def answer(self, worker: Worker) -> Floats:
        assert worker.traits.offers.pairwise is not None
        return worker.traits.offers.pairwise.among(
            worker.objective_states[self.base], self.sequence
        )


class Fetch(OfCandidates):
    """The data of `candidates`, from their shard. It asks the objective nothing."""

    __slots__ = ()

    def count(self) -> int:
        return 0

    def answer(self, worker: Worker) -> np.ndarray:
        assert worker.traits.shards is not None
        return worker.traits.shards.elements(self.candidates)
