"""Check what a user's own algorithm yields and returns, since kernels trust their input."""

from collections.abc import Generator
from typing import Any

from adaptive_engine.algorithms._core.protocol import (
    Outcome,
    Problem,
    Progress,
    Request,
    Rounds,
    as_batch,
    relayed,
)
from adaptive_engine.oracles._core.queries import Evictions, Feasible, Gradients, Query
from adaptive_engine.oracles._support.index_checks import IndexChecks
from adaptive_engine.oracles._support.types import Selection


def checked(rounds: Any, name: str, problem: Problem) -> Rounds[Outcome]:
    if not isinstance(rounds, Generator):
        raise TypeError(
            f"algorithm {name} must be a generator function that yields queries, "
            f"but it returned a {type(rounds).__name__}"
        )
    return _checked(rounds, name, problem)


def _checked(rounds: Rounds[Any], name: str, problem: Problem) -> Rounds[Outcome]:
    checks = IndexChecks(problem.n)

    def exchange(request: Request) -> Rounds[Any]:
        if isinstance(request, Query):
            request = _query(request, name, problem, checks)
        elif not isinstance(request, Progress):
            request = [_query(query, name, problem, checks) for query in as_batch(request)]
        elif request.selected is not None:
            selected = _selection(request.selected, f"{name}'s Progress", problem, checks)
            request = Progress(selected, *request[1:])
        return (yield request)

    returned: Any = yield from relayed(rounds, exchange)
    outcome = returned if isinstance(returned, Outcome) else Outcome(returned)
    selected = _selection(outcome.selected, f"what {name} returns", problem, checks)
    if selected and not (yield Feasible([selected]))[0]:
        raise ValueError(f"{name} returned an infeasible set; take its picks from addable()")
    return outcome._replace(selected=selected)


def _query(query: Query, name: str, problem: Problem, checks: IndexChecks) -> Query:
    if not problem.has_gradient and isinstance(query, Gradients):
        raise TypeError(f"{name} asks for Gradients, but this objective has none; ask for Gains")
    if problem.matchoid is None and isinstance(query, Evictions):
        raise TypeError(
            f"{name} asks for Evictions, but this constraint is not made of matroids; "
            "ask for Feasible"
        )
    try:
        return query.checked(checks)
    except (TypeError, ValueError) as error:
        raise type(error)(f"in {name}'s {type(query).__name__}, {error}") from None


def _selection(selected: Any, what: str, problem: Problem, checks: IndexChecks) -> Selection:
    picks = checks.selection(selected, what)
    if problem.initial and not set(problem.initial) <= set(picks):
        raise ValueError(f"{what} leaves out part of initial; start from problem.initial")
    return picks
