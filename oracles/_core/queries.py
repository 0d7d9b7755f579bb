"""The questions that an algorithm can ask. Each object is a batch of independent queries."""

from __future__ import annotations

import dataclasses
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from adaptive_engine.oracles._core.objective import NO_INDICES
from adaptive_engine.oracles._support.checks import as_indices
from adaptive_engine.oracles._support.errors import OracleError, describe_set, failure
from adaptive_engine.oracles._support.index_checks import IndexChecks
from adaptive_engine.oracles._support.types import Flags, Floats, Indices, Selection

if TYPE_CHECKING:
    from adaptive_engine.oracles._core.worker import Worker


class Query(ABC):
    """A batch about sets that all contain `base`, with `len()` items along which it can be cut."""

    __slots__ = ()
    base: Selection
    asks_constraint: ClassVar[bool] = False  # asks the constraint, not the objective
    on_driver: ClassVar[bool] = False  # acts on the world, so it is never sent to a worker
    is_kept: ClassVar[bool] = True  # its answer would serve another run, so a checkpoint keeps it
    is_pass: ClassVar[bool] = False  # reads rows of the data, and needs no state of a set

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def part(self, start: int, stop: int) -> Query:
        """The batch of these items alone."""

    @abstractmethod
    def answer(self, worker: Worker) -> Any: ...

    @abstractmethod
    def checked(self, checks: IndexChecks) -> Query:
        """The same batch in the types that kernels trust; they check no index themselves."""

    def count(self) -> int:
        """How many queries this is."""
        return len(self)

    def depth(self) -> int:
        """The work of an item, relative to that in other batches of this type."""
        return 1

    def guess(self, seconds_per_query: float) -> float:
        """The seconds that an item takes, until the run has measured that."""
        return seconds_per_query * self.depth()

    def fields(self) -> dict[str, Any]:
        """All that is asked, by name. A function that it carries only says who answers."""
        own = ((field.name, getattr(self, field.name)) for field in dataclasses.fields(self))  # type: ignore[arg-type]
        return {name: value for name, value in own if not callable(value)}

    def home(self) -> int | None:
        """An element of the one shard that can answer; None if any worker can."""
        name = None if self.asks_constraint else elements_field(self.fields())
        return None if name is None else int(getattr(self, name)[0])

    def needed_picks(self) -> set[int]:
        """The elements that a worker needs to answer this, beyond those of its own shard."""
        if self.asks_constraint or not len(self):
            return set()
        fields = self.fields()
        picks = set(itertools.chain(fields.pop("base"), *fields.pop("sets", ())))
        for name in fields.keys() - {elements_field(fields)}:
            picks.update(() if fields[name] is None else fields[name].tolist())
        return picks

    def tile(self, oracle_tile: int) -> int:
        """How many items must stay together."""
        return oracle_tile

    def join(self, parts: list[Any]) -> Any:
        return np.concatenate(parts)

    def tails(self) -> Sequence[Selection]:
        """What to add to `base` for the sets whose values answer this batch."""
        raise TypeError(f"{type(self).__name__} cannot be answered from an objective's values")

    def from_values(self, values: Floats) -> Any:
        return values


@dataclass(slots=True, eq=False)
class OfCandidates(Query):
    base: Selection
    candidates: Indices

    def __len__(self) -> int:
        return len(self.candidates)

    def part(self, start: int, stop: int) -> Query:
        return type(self)(self.base, self.candidates[start:stop])

    def checked(self, checks: IndexChecks) -> Query:
        base = checks.selection(self.base, "base")
        return type(self)(base, checks.beyond(self.candidates, "candidates"))


@dataclass(slots=True, eq=False)
class _OfSequence(Query):
    base: Selection
    sequence: Indices

    def __len__(self) -> int:
        return len(self.sequence)

    def part(self, start: int, stop: int) -> Query:
        before = tuple(self.sequence[:start].tolist())
        return type(self)(self.base + before, self.sequence[start:stop])

    def checked(self, checks: IndexChecks) -> Query:
        base = checks.selection(self.base, "base")
        return type(self)(base, checks.beyond(self.sequence, "sequence"))


@dataclass(slots=True, eq=False)
class _OfSets(Query):
    sets: Sequence[Selection]
    base: Selection = ()

    def __len__(self) -> int:
        return len(self.sets)

    def part(self, start: int, stop: int) -> Query:
        return type(self)(self.sets[start:stop], self.base)

    def tile(self, oracle_tile: int) -> int:
        return 1

    def checked(self, checks: IndexChecks) -> Query:
        base = checks.selection(self.base, "base")
        sets = [tuple(checks.beyond(tail, "a set").tolist()) for tail in self.sets]
        return type(self)(sets, base)


class Values(_OfSets):
    """f(`base` + T) for each set T of `sets`."""

    __slots__ = ()

    def answer(self, worker: Worker) -> Floats:
        values = np.empty(len(self.sets))
        for position, tail in enumerate(self.sets):
            picks = sorted(self.base + tail)
            try:
                values[position] = value = worker.objective.value(np.array(picks, dtype=np.intp))
            except Exception as error:
                raise failure("the objective", error, picks) from error
            if math.isnan(value) or value == math.inf:
                raise OracleError(
                    f"the objective returned {'NaN' if math.isnan(value) else value} for the set "
                    f"{describe_set(picks)}; return a finite number, or -inf for a set to avoid",
                    picks,
                )
        return values

    def tails(self) -> Sequence[Selection]:
        return self.sets


class RelativeValues(_OfSets):
    """As `Values`, minus `Problem.ceiling`, which could crowd out the digits that differ."""

    __slots__ = ()

    def answer(self, worker: Worker) -> Floats:
        assert worker.traits.offers.ceiling is not None
        sets = (np.array(sorted(self.base + tail), dtype=np.intp) for tail in self.sets)
        return np.array(list(map(worker.traits.offers.ceiling.relative_value, sets)))


class Gains(OfCandidates):
    """f(e | `base`) for each e of `candidates`."""

    __slots__ = ()

    def answer(self, worker: Worker) -> Floats:
        objective = worker.objective
        state = worker.objective_states[self.base]
        if not worker.traits.uses_blas:
            return objective.gains(state, self.candidates)
        return by_tile(objective.gains, state, self.candidates, worker.traits.tiles[0])

    def tails(self) -> Sequence[Selection]:
        return [(), *zip(self.candidates.tolist())]

    def from_values(self, values: Floats) -> Floats:
        return differences(values[1:], values[:1])


class OfWholeSequence(_OfSequence):
    """It is answered in one piece, since a later part would first have to redo the earlier ones."""

    __slots__ = ()

    def tile(self, oracle_tile: int) -> int:
        return len(self)


class GainsAlong(OfWholeSequence):
    """The gain of each element of `sequence` over `base` and the elements before it."""

    __slots__ = ()

    def answer(self, worker: Worker) -> Floats:
        return worker.objective.gains_along(worker.objective_states[self.base], self.sequence)

    def tails(self) -> Sequence[Selection]:
        whole = tuple(self.sequence.tolist())
        return [whole[:end] for end in range(len(whole) + 1)]

    def from_values(self, values: Floats) -> Floats:
        return differences(values[1:], values[:-1])


class Fits(NamedTuple):
    """An entry of `values` and a row of `gradients` for each fit."""

    values: Floats
    gradients: Floats


@dataclass(slots=True, eq=False)
class Gradients(Query):
    """`Fits`, over `columns`, of `base` alone, or of `base` plus each prefix of `sequence`.

    Each fit is one query, however many columns it is asked over.
    """

    base: Selection
    columns: Indices
    sequence: Indices | None = None

    def __len__(self) -> int:
        return len(self.columns)

    def count(self) -> int:
        return 1 if self.sequence is None else len(self.sequence)

    def depth(self) -> int:
        return self.count()

    def part(self, start: int, stop: int) -> Query:
        return Gradients(self.base, self.columns[start:stop], self.sequence)

    def answer(self, worker: Worker) -> Fits:
        gradient = worker.gradient
        sequence = NO_INDICES if self.sequence is None else self.sequence
        values, fits = gradient.fit(worker.objective_states[self.base], sequence)
        return Fits(values, by_tile(gradient.at, fits, self.columns, worker.traits.tiles[0]))

    def join(self, parts: list[Fits]) -> Fits:
        return Fits(parts[0].values, np.hstack([part.gradients for part in parts]))

    def checked(self, checks: IndexChecks) -> Query:
        base = checks.selection(self.base, "base")
        sequence = None if self.sequence is None else checks.beyond(self.sequence, "sequence")
        if sequence is not None and not sequence.size:
            raise ValueError("sequence is empty; leave it out to fit the base alone")
        return Gradients(base, as_indices(self.columns, checks.n, "columns"), sequence)


class Feasible(_OfSets):
    """Whether `base` + T is feasible, for each set T of `sets`."""

    __slots__ = ()
    asks_constraint = True

    def answer(self, worker: Worker) -> Flags:
        is_feasible = worker.constraint.is_feasible
        return np.array([is_feasible(self.base + tail) for tail in self.sets], dtype=bool)


class CanAdd(OfCandidates):
    """Whether the feasible set `base` stays feasible with each of `candidates` alone."""

    __slots__ = ()
    asks_constraint = True

    def answer(self, worker: Worker) -> Flags:
        return worker.constraint.can_add(worker.constraint_states[self.base], self.candidates)


class FeasibleAlong(_OfSequence):
    """Whether the feasible set `base` stays feasible with each prefix of `sequence`."""

    __slots__ = ()
    asks_constraint = True

    def answer(self, worker: Worker) -> Flags:
        state = worker.constraint_states[self.base]
        return self.join([worker.constraint.feasible_along(state, self.sequence)])

    def join(self, parts: list[Flags]) -> Flags:
        # A later part starts from a set that may be infeasible already.
        return np.logical_and.accumulate(np.concatenate(parts))


@dataclass(slots=True, eq=False)
class Evictions(Query):
    """Whom each of `candidates` would push out of the feasible set `base`, matroid by matroid.

    `order` lists the members that may go, the most dispensable first. The answer has a row for each
    candidate, with an entry for each matroid that it lies in: the first position in `order` whose
    removal makes room there, `len(order)` if none does, or −1 if there is room already (and as
    padding). Knapsacks play no part. A candidate costs 1 + `len(order)` feasibility tests.
    """

    base: Selection
    candidates: Indices
    order: Indices
    asks_constraint = True

    def __len__(self) -> int:
        return len(self.candidates)

    def count(self) -> int:
        return len(self) * self.depth()

    def depth(self) -> int:
        return 1 + len(self.order)

    def part(self, start: int, stop: int) -> Query:
        return Evictions(self.base, self.candidates[start:stop], self.order)

    def answer(self, worker: Worker) -> Indices:
        state, base = worker.constraint_states[self.base], np.array(self.base, dtype=np.intp)
        return worker.traits.evictions(state, base, self.candidates, self.order)

    def checked(self, checks: IndexChecks) -> Query:
        base, order = checks.selection(self.base, "base"), as_indices(self.order, checks.n, "order")
        if (outside := ~np.isin(order, base)).any():
            raise ValueError(f"order holds {order[outside][0]}, which is not in the base set")
        return Evictions(base, checks.beyond(self.candidates, "candidates"), order)


def elements_field(fields: dict[str, Any]) -> str | None:
    """The field, if any, that lists elements which are each answered without the others."""
    return "candidates" if "candidates" in fields else "columns" if "columns" in fields else None


def by_tile(
    answer: Callable[[Any, Indices], Floats], state: Any, elements: Indices, tile: int
) -> Floats:
    """BLAS rounds differently for other shapes, so the shapes depend on the batch alone."""
    if len(elements) <= tile:
        return answer(state, elements)
    starts = range(0, len(elements), tile)
    return np.hstack([answer(state, elements[start : start + tile]) for start in starts])


def differences(after: Floats, before: Floats) -> Floats:
    return np.subtract(after, before, out=np.full(len(after), -np.inf), where=after > -np.inf)


def take(answer: Any, items: Indices | slice) -> Any:
    """The answer for these items of its batch."""
    if isinstance(answer, Fits):
        return Fits(answer.values, answer.gradients[:, items])
    return answer[items]
