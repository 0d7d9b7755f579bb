"""The capabilities of a weighted sum, from those of its terms."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from adaptive_engine.oracles._core.capabilities import (
    Capabilities,
    Ceiling,
    ClientCosts,
    CostRows,
    Demand,
    Gradient,
    PairwiseTerms,
)
from adaptive_engine.oracles._support.types import Floats, Indices


class Term(NamedTuple):
    weight: float
    objective: Any
    offers: Capabilities


def forwarded(terms: list[Term]) -> Capabilities:
    """A sum's state has an entry for each term."""
    alone = terms[0] if len(terms) == 1 and terms[0].weight > 0 else None
    are_added = bool(terms) and all(term.weight > 0 for term in terms)
    worths = [t.weight * t.offers.own_worths for t in terms if t.offers.own_worths is not None]
    exact = [term for term in terms if not term.offers.approximations]
    found = Capabilities(
        ceiling=_ceiling(terms, are_added),
        pairwise=alone and _pairwise(alone),
        gradient=alone and _gradient(alone),
        preferences=_preferences(terms),
        shards=(alone and alone.offers.approximations and alone.offers.shards) or None,
        own_worths=np.sum(worths, axis=0) if worths else None,
        approximations=tuple(
            each._replace(factor=term.weight * each.factor)
            for term in terms
            for each in term.offers.approximations
        ),
        exact_gains=functools.partial(_gains_along, exact) if exact else None,
    )
    if not are_added:
        return found
    return found._replace(client_costs=lambda: _client_costs(terms), demand=lambda: _demand(terms))


def _gains_along(terms: list[Term], sequence: Indices) -> Floats:
    gains = [weight * part.gains_along(part.start(), sequence) for weight, part, _ in terms]
    return np.sum(gains, axis=0)


def _ceiling(terms: list[Term], are_added: bool) -> Ceiling | None:
    ceilings = [term.offers.ceiling for term in terms]
    if not any(ceilings):
        return None
    parts = [
        (term.weight, own or Ceiling(0.0, term.objective.value))
        for term, own in zip(terms, ceilings, strict=True)
    ]

    def total(name: str, picks: Indices) -> float:
        return float(sum(weight * getattr(part, name)(picks) for weight, part in parts))

    has_cost = are_added and all(part.cost for _, part in parts)
    return Ceiling(
        sum(weight * part.constant for weight, part in parts),
        functools.partial(total, "relative_value"),
        functools.partial(total, "cost") if has_cost else None,
        max(part.error for _, part in parts),
    )


def _pairwise(term: Term) -> PairwiseTerms | None:
    if (own := term.offers.pairwise) is None:
        return None
    # Distances scale as the preferences do; of covariances, only the ratios count.
    scale = 1.0 if own.log_det_weight else term.weight
    return PairwiseTerms(
        lambda state, elements: scale * own.among(state[0], elements),
        term.weight * own.log_det_weight,
    )


def _gradient(term: Term) -> Gradient | None:
    if (own := term.offers.gradient) is None:
        return None
    weight, quadratic = term.weight, own.quadratic

    def fit(state: Any, sequence: Indices) -> tuple[Floats, Any]:
        values, fits = own.fit(state[0], sequence)
        return weight * values, fits

    return own._replace(
        fit=fit,
        at=lambda fits, columns: weight * own.at(fits, columns),
        quadratic=quadratic and (lambda state, elements: weight * quadratic(state[0], elements)),
    )


def _preferences(terms: list[Term]) -> Callable[[Any, Indices], Floats] | None:
    def scores(state: Any, candidates: Indices) -> Floats:
        total = np.zeros(len(candidates))
        for (weight, _, offers), own in zip(terms, state, strict=True):
            total += weight * offers.preferences(own, candidates) if offers.preferences else 0
        return total

    return scores if any(term.offers.preferences for term in terms) else None


def _demand(terms: list[Term]) -> Demand | None:
    parts = [(term.weight, own) for term in terms if (own := term.offers.demand())]
    if len(parts) < len(terms):
        return None
    return Demand(
        sum(weight * part.total for weight, part in parts),
        sum(part.clients for _, part in parts),
        sum(part.out_of_reach for _, part in parts),
        all(part.is_reached for _, part in parts),
    )


def _client_costs(terms: list[Term]) -> ClientCosts | None:
    parts = [(term.weight, own) for term in terms if (own := term.offers.client_costs())]
    return _SideBySide(parts) if len(parts) == len(terms) else None


class _SideBySide(ClientCosts):
    """The clients of one term after those of another."""

    def __init__(self, parts: list[tuple[float, ClientCosts]]) -> None:
        self._parts = [part for _, part in parts]
        self.n, self.tile = parts[0][1].n, min(part.tile for part in self._parts)
        self.weights = np.concatenate([weight * part.weights for weight, part in parts])
        self.unserved = np.concatenate([part.unserved for part in self._parts])
        self._firsts = np.cumsum([0, *(len(part.weights) for part in self._parts)])
        if all(part.sparse for part in self._parts):
            self.sparse = self._joined([part.sparse for part in self._parts if part.sparse])

    def blocks(self, elements: Indices) -> Iterator[np.ndarray]:
        for start in range(0, len(elements), self.tile):
            some = elements[start : start + self.tile]
            yield np.hstack([next(part.blocks(some)) for part in self._parts])

    def near(self, elements: Indices, reach: Floats) -> Iterator[CostRows]:
        sides = list(zip(self._parts, np.split(reach, self._firsts[1:-1]), strict=True))
        for start in range(0, len(elements), self.tile):
            some = elements[start : start + self.tile]
            yield self._joined([next(part.near(some, own)) for part, own in sides])

    def _joined(self, sides: list[CostRows]) -> CostRows:
        if len(sides) == 1:
            return sides[0]
        rows = [np.repeat(np.arange(len(each.starts) - 1), np.diff(each.starts)) for each in sides]
        order = np.argsort(np.concatenate(rows), kind="stable")
        clients = [each.clients + first for each, first in zip(sides, self._firsts, strict=False)]
        return CostRows(
            np.sum([each.starts for each in sides], axis=0),
            np.concatenate(clients).astype(np.uint32)[order],
            np.concatenate([each.costs for each in sides])[order],
        )
