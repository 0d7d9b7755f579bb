"""Weighted sums of objectives: what `f + 0.5 * g` builds."""

from collections.abc import Iterable
from typing import Any, cast

import numpy as np

from adaptive_engine.oracles._core.objective import IncrementalObjective, Objective
from adaptive_engine.oracles._core.stages import Task
from adaptive_engine.oracles._support.checks import as_indices, as_number
from adaptive_engine.oracles._support.types import Floats, Indices

Term = tuple[float, Objective]


def weighted_sum(terms: Iterable[Term]) -> Objective:
    flat: list[Term] = []
    sizes = []
    for weight, objective in terms:
        weight = as_number(weight, "an objective's weight")
        # Taking a composite apart would lose what it knows about its flags.
        parts = [(1.0, objective)]
        if isinstance(objective, Sum) and not isinstance(objective, Composite):
            parts = objective._terms
        flat += [(weight * inner, part) for inner, part in parts if weight]
        sizes.append(objective.n)
    if len(set(sizes)) > 1:
        raise ValueError(
            "objectives can be added only over the same elements, "
            f"but these have {sizes[0]} and {sizes[1]}"
        )
    incremental = all(isinstance(part, IncrementalObjective) for _, part in flat)
    return (IncrementalSum if incremental else Sum)(flat, sizes[0])


class Sum(Objective):
    """A sum with a part that is known by its values alone; one query calls each part once."""

    def __init__(self, terms: list[Term], n: int) -> None:
        self._terms = terms
        self.n = n
        self.monotone = all(weight > 0 and part.monotone for weight, part in terms)
        self.nonnegative = all(weight > 0 and part.nonnegative for weight, part in terms)
        self.submodular = all(
            part._modular or (weight > 0 and part.submodular) for weight, part in terms
        )
        self._is_estimate = any(part._is_estimate for _, part in terms)
        self._flags_are_proven = all(part._flags_are_proven for _, part in terms)
        self._notes = tuple(note for _, part in terms for note in part._notes)
        self._adapts = any(part._adapts for _, part in terms)
        self._stages = next((part._stages for _, part in terms if part._stages), None)

    def _for_run(self, task: Task) -> Objective:
        if not self._adapts:
            return self
        demand = np.ones(self.n) if task.demand is None else task.demand
        worths = sum(weight * part._own_worths() for weight, part in self._terms)
        if np.ptp(worths):  # the best tenth is ten times as likely to be picked
            demand = demand * self.n / (self.n - np.searchsorted(np.sort(worths), worths))
        task, terms = task._replace(demand=demand, is_term=True), []
        may_stage = task.may_stage and isinstance(self, IncrementalSum)  # and one term at most
        for weight, part in self._terms:
            terms.append((weight, part._for_run(task._replace(may_stage=may_stage))))
            may_stage = may_stage and not terms[-1][1]._stages
        return type(self)(terms, self.n)

    def _identity(self) -> dict[str, Any]:
        return {"terms": [{"factor": weight, "of": part} for weight, part in self._terms]}

    def value(self, indices: Iterable[int]) -> float:
        picks = as_indices(indices, self.n)
        return float(sum(weight * part.value(picks) for weight, part in self._terms))

    def _doubts(self, picks: Indices, gains: Floats) -> list[str]:
        unknown = np.full(len(picks), np.nan)  # what each part gained
        return [doubt for _, part in self._terms for doubt in part._doubts(picks, unknown)]

    def _set_up(self) -> None:
        for _, part in self._terms:
            part._set_up()

    def _compile(self) -> None:
        for _, part in self._terms:
            if isinstance(part, IncrementalObjective):
                part._compile()

    def __repr__(self) -> str:
        return " + ".join(f"{weight:g} * {part!r}" for weight, part in self._terms) or "0"


class IncrementalSum(Sum, IncrementalObjective):
    def __init__(self, terms: list[Term], n: int) -> None:
        super().__init__(terms, n)
        self._parts = [cast(IncrementalObjective, part) for _, part in terms]
        self._ceiling = sum(weight * part._ceiling for weight, part in terms)
        self._breaks_ties = any(part._breaks_ties for part in self._parts)
        if terms:
            self._tile = min(part._tile for part in self._parts)
            self._seconds_per_query = sum(part._seconds_per_query for part in self._parts)

    def start(self) -> tuple[Any, ...]:
        return tuple(part.start() for part in self._parts)

    def extend(self, state: tuple[Any, ...], picks: Indices) -> tuple[Any, ...]:
        return tuple(part.extend(own, picks) for part, own in zip(self._parts, state, strict=True))

    def gains(self, state: tuple[Any, ...], candidates: Indices) -> Floats:
        return self._add_up("gains", state, candidates)

    def gains_along(self, state: tuple[Any, ...], sequence: Indices) -> Floats:
        return self._add_up("gains_along", state, sequence)

    def _losses(self, state: tuple[Any, ...], members: Indices) -> Floats:
        return self._add_up("_losses", state, members)

    def _relative_value(self, indices: Indices) -> float:
        return float(sum(weight * part._relative_value(indices) for weight, part in self._terms))

    def _preferences(self, state: tuple[Any, ...], candidates: Indices) -> Floats:
        return self._add_up("_preferences", state, candidates)

    def _add_up(self, method: str, state: tuple[Any, ...], elements: Indices) -> Floats:
        total = np.zeros(len(elements))
        for (weight, part), own in zip(self._terms, state, strict=True):
            total += weight * getattr(part, method)(own, elements)
        return total


class Composite(IncrementalSum):
    """A sum with a name of its own, which may know more of its flags than its parts tell."""

    def __init__(self, *terms: Term) -> None:
        super().__init__([term for term in terms if term[0]], terms[0][1].n)

    def __repr__(self) -> str:
        return Objective.__repr__(self)
