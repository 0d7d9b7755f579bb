"""The steps around the algorithm of a run that asks an approximation."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from adaptive_engine.algorithms._approximating import layers, measure, moves
from adaptive_engine.algorithms._approximating.links import graph_of
from adaptive_engine.algorithms._approximating.measure import Measured
from adaptive_engine.algorithms._approximating.neighbors import nearest_in_layers
from adaptive_engine.algorithms._core.protocol import Problem, Rounds, together
from adaptive_engine.algorithms._core.steps import is_size_alone
from adaptive_engine.oracles._core.queries import FeasibleAlong
from adaptive_engine.oracles._core.query_variants import ExactGains
from adaptive_engine.oracles._core.task import Task
from adaptive_engine.oracles._neighbors.spaces import Space
from adaptive_engine.oracles._objectives.facility.need import Need, race, survey
from adaptive_engine.oracles._objectives.facility.passes import Rows
from adaptive_engine.oracles._objectives.facility.statement import first_look
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.types import Floats, Indices, Selection

# More pivots tell smaller groups apart, and take longer. Few do where no row is left out.
_FEWEST_PIVOTS, _MOST_PIVOTS = 64, 1024
_BYTES_PER_LINK = 26
_MOST_ROUGH_TESTS = 256  # of a constraint that may be a user's slow function


@dataclass
class Term:
    """One approximated facility location, and what the run has found out about it so far."""

    rows: Rows
    factor: float
    worst: float | None
    """The cost of not being served."""
    task: Task | None
    n_neighbors: int | None
    install: Callable[..., None] | None
    space: Space | None = None
    need: Need | None = None
    clients: tuple[Indices, Floats] | None = None
    """Those of its graph, and their weights."""


class Approximated:
    def __init__(self, problem: Problem, terms: list[Term], has_exact_terms: bool) -> None:
        self._problem, self._terms, self._has_exact_terms = problem, terms, has_exact_terms
        self._is_alone = len(terms) == 1 and not has_exact_terms and terms[0].factor > 0
        self._rough: Selection = ()

    def prepare(self) -> Rounds[None]:
        """Build the graph, if a term needs one. Rough picks are in hand first."""
        problem, rng = self._problem, np.random.default_rng(0)
        for term in self._terms:
            rows = term.rows
            if term.install and self._is_alone and not self._rough:
                yield from self._draw_rough_picks(
                    np.ones(rows.n) if rows.first_client else rows.weights
                )
            term.space, term.worst = yield from first_look(rows, term.worst)
            if term.install is None or term.task is None:
                continue
            picks = term.task.picks if layers.is_sampled(rows, term.task) else 0
            term.need = need = yield from survey(rows, term.space, _pivots(picks), rng)
            if self._rough and is_size_alone(problem) and not rows.first_client:
                self._rough = self._padded(problem.initial, (*need.pivots.tolist(), *self._rough))
            members = yield from layers.choose_members(
                problem, term.task, rows, term.space, need, term.n_neighbors
            )
            size = len(members.clients) * _BYTES_PER_LINK * sum(members.counts)
            require_memory(size, "the graph of neighbours", "lower n_neighbors, or pick fewer")
            order, kept = yield from nearest_in_layers(rows, term.space, members)
            term.install(*graph_of(term.space, members, order, kept, term.worst))
            term.clients = members.clients, members.weights

    def _draw_rough_picks(self, odds: Floats) -> Rounds[None]:
        problem = self._problem
        count = (
            problem.room(()) if is_size_alone(problem) else min(problem.room(()), _MOST_ROUGH_TESTS)
        )
        drawn = race(odds, count, np.random.default_rng(0)) if count else np.empty(0, np.intp)
        drawn = drawn[~np.isin(drawn, problem.initial)][: problem.room(problem.initial)]
        if drawn.size and not is_size_alone(problem):
            drawn = drawn[(yield FeasibleAlong(problem.initial, drawn))]
        self._rough = problem.initial + tuple(drawn.tolist())

    def with_rough_picks(self, picks: Selection) -> Selection:
        """For a run that a budget has ended before its algorithm did."""
        if is_size_alone(self._problem):
            return self._padded(picks, self._rough)
        return self._rough if picks == self._problem.initial and self._rough else picks

    def _padded(self, picks: Selection, others: Selection) -> Selection:
        return tuple(dict.fromkeys(picks + others))[: max(len(self._rough), len(picks))]

    def moved(self, picks: Selection) -> Rounds[Selection]:
        if not self._is_alone:
            return picks
        (term,), rng = self._terms, np.random.default_rng(0)
        rows, space = term.rows, term.space
        assert space is not None
        count = len(rows.weights) if term.clients is None else len(term.clients[0])
        if not moves.repays_moving(self._problem, space, count, len(picks)):
            return picks
        if term.clients is None:
            term.need = need = yield from survey(rows, space, _pivots(len(picks)), rng)
            taken, weights = need.sample(layers.CLIENTS_PER_PICK * layers.enough(len(picks)), rng)
            term.clients = rows.first_client + taken, weights
        return (yield from moves.moved(self._problem, rows, space, *term.clients, picks))

    def fewest_queries(self) -> int:
        """That measuring takes, and that a budget should therefore keep back."""
        return sum(
            min(len(term.rows.weights), measure.SMALLEST_QUICK_SAMPLE) for term in self._terms
        )

    def measured(self, picks: Selection, most_queries: float | None = None) -> Rounds[Measured]:
        """In one round. With `most_queries` it is quick, for a run that a budget has ended."""
        if not picks:
            unserved = [
                each.factor * (each.rows.metric.worst or math.inf) * each.rows.weights.sum()
                for each in self._terms
            ]
            return Measured(0.0, float(sum(unserved)), np.empty(0))
        chosen, branches = np.array(picks, np.intp), []
        if most_queries is not None:
            most_queries = (most_queries - len(picks) * self._has_exact_terms) // len(self._terms)
            if most_queries < min(2, *(len(term.rows.weights) for term in self._terms)):
                return Measured(math.nan, math.nan, np.full(len(picks), np.nan))
        for term in self._terms:
            space = term.space or (yield from first_look(term.rows, 0.0))[0]
            points = yield from term.rows.read(chosen)
            branches.append(functools.partial(_measured, term, space, points, most_queries))
        if self._has_exact_terms:
            branches.append(functools.partial(_exact_terms, chosen))
        parts = yield from together(np.random.default_rng(0), branches)
        pairs = list(zip([*(term.factor for term in self._terms), 1.0], parts, strict=False))
        errors = [abs(factor) * part.stderr for factor, part in pairs if part.stderr is not None]
        return Measured(
            sum(factor * part.value for factor, part in pairs),
            sum(factor * part.cost for factor, part in pairs),
            np.sum([factor * part.gains for factor, part in pairs], axis=0),
            sum(errors) if errors else None,  # their samples are related
        )

    @property
    def has_cost(self) -> bool:
        are_distances = all(term.rows.metric.has_cost and term.factor > 0 for term in self._terms)
        return are_distances and not self._has_exact_terms


def _pivots(picks: int) -> int:
    return min(max(picks + picks // 4, _FEWEST_PIVOTS), _MOST_PIVOTS)


def _measured(
    term: Term, space: Space, points: Any, most_queries: float | None, rng: np.random.Generator
) -> Rounds[Measured]:
    rows, worst = term.rows, math.nan if term.worst is None else term.worst
    size = measure.clients_to_measure(rows, space, points.shape[0], most_queries)
    if size == len(rows.weights):
        return (yield from measure.on_all(rows, space, points, worst))
    hints = None if term.need is None else term.need.hints()
    sampled = measure.on_a_sample(rows, space, points, worst, size, hints)
    if most_queries is not None:
        return (yield from sampled)
    both: list[Any] = [lambda _: sampled, lambda _: measure.first_gains(rows, space, points, worst)]
    found, gains = yield from together(rng, both)
    found.gains[: len(gains)] = gains
    return found


def _exact_terms(picks: Indices, rng: np.random.Generator) -> Rounds[Measured]:
    gains = yield ExactGains((), picks)
    return Measured(float(gains.sum()), math.nan, gains)
