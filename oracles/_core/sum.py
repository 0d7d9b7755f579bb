"""Weighted sums of objectives: what `f + 0.5 * g` builds."""

from collections.abc import Iterable
from typing import Any, cast

import numpy as np

from adaptive_engine.oracles._core import forwarding
from adaptive_engine.oracles._core.capabilities import Capabilities
from adaptive_engine.oracles._core.objective import IncrementalObjective, Objective
from adaptive_engine.oracles._core.task import Task
from adaptive_engine.oracles._support.checks import as_indices, as_number
from adaptive_engine.oracles._support.types import Floats, Indices
from adaptive_engine.oracles._support.warning import Doubt

Term = tuple[float, Objective]


_SLIGHT, _ROUNDING = 0.01, 1e-14  # shares of the other terms' gains


def _is_cheap_to_read(part: Objective) -> bool:
    is_ours = type(part).__module__.startswith("adaptive_engine.")
    if not (is_ours and isinstance(part, IncrementalObjective)):
        return False
    return not ((offers := part._capabilities()).approximations or offers.shards)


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
        self._flags_are_proven = all(part._flags_are_proven for _, part in terms)

    def _for_run(self, task: Task) -> Objective:
        given, is_incremental = task.odds, isinstance(self, IncrementalSum)

        def odds() -> Floats:
            worths = self._capabilities().own_worths
            own = np.ones(self.n) if given is None else given()
            if worths is None or not np.ptp(worths):
                return own
            # The best tenth by their own worth are ten times as likely to be picked.
            return own * self.n / (self.n - np.searchsorted(np.sort(worths), worths))

        if len(self._terms) > 1 or not is_incremental:
            may = {
                "may_link": task.may_link and is_incremental,
                "may_sample": task.may_sample and is_incremental,
            }
            task = task._replace(odds=odds, is_term=True, **may)  # type: ignore[arg-type]
        terms = []
        for weight, part in self._terms:
            terms.append((weight, asked := part._for_run(task)))
            if asked is not part and any(
                each.install for each in asked._capabilities().approximations
            ):
                task = task._replace(may_link=False)  # one graph at most
        return self if terms == self._terms else type(self)(terms, self.n)

    def _capabilities(self) -> Capabilities:
        terms = [
            forwarding.Term(weight, part, part._capabilities()) for weight, part in self._terms
        ]
        offers = forwarding.forwarded(terms)
        return (
            offers
            if isinstance(self, IncrementalSum)
            else Capabilities(approximations=offers.approximations)
        )

    def _has_sharded_term(self) -> bool:
        return any(part._capabilities().shards for _, part in self._terms)

    def _identity(self) -> dict[str, Any]:
        return {"terms": [{"factor": weight, "of": part} for weight, part in self._terms]}

    def value(self, indices: Iterable[int]) -> float:
        picks = as_indices(indices, self.n)
        return float(sum(weight * part.value(picks) for weight, part in self._terms))

    def _remarks(self, picks: Indices, gains: Floats) -> list[str]:
        unknown = np.full(len(picks), np.nan)  # what each part gained
        remarks = [each for _, part in self._terms for each in part._remarks(picks, unknown)]
        return (
            remarks if isinstance(self, Composite) else remarks + self._slight_terms(picks, gains)
        )

    def _slight_terms(self, picks: Indices, gains: Floats) -> list[str]:
        """Compare the terms' gains after the first pick, whose own may be mostly a constant.

        Built-in terms are read again along the picks. The dearest, or all that are the user's own
        or approximated, gained what is left of the sum's gains.
        """
        if len(self._terms) < 2 or np.count_nonzero(is_known := np.isfinite(gains[1:])) < 1:
            return []
        read: list[Any] = [term for term in self._terms if _is_cheap_to_read(term[1])]
        if len(read) == len(self._terms):
            read.remove(max(read, key=lambda term: term[1]._seconds_per_query))
        names = [f"{weight:g} * {part!r}" for weight, part in read]
        names.append(repr(Sum([term for term in self._terms if term not in read], self.n)))
        own = [weight * part.gains_along(part.start(), picks)[1:] for weight, part in read]
        own = [np.abs(each[is_known]) for each in (*own, gains[1:] - sum(own))]
        worths = [part._capabilities().own_worths for _, part in read]
        doubts = []
        for at, name in enumerate(names):
            rest = np.quantile(sum(own[:at] + own[at + 1 :], np.zeros(len(own[at]))), 0.1)
            has_worths = at < len(read) and worths[at] is not None
            size = abs(read[at][0]) * np.ptp(worths[at]) if has_worths else own[at].max()
            if _ROUNDING * rest < size < _SLIGHT * rest:
                doubts.append(
                    f"the term {name} changes a gain by {size:.2g} at most, where the rest gain "
                    f"{rest:.2g} or more, so it hardly affects the picks; multiply it by about "
                    f"{rest / size:.1g} to give it a say"
                )
        return list(map(Doubt, doubts))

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
