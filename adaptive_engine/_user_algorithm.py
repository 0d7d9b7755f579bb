"""Check what a user's own algorithm yields and returns, since kernels trust their input."""

from collections.abc import Generator
from typing import Any

from adaptive_engine.algorithms._protocol import Outcome, Problem, Progress, Rounds, as_batch
from adaptive_engine.oracles._checks import as_selection
from adaptive_engine.oracles._queries import Evictions, Feasible, Gradients, Query
from adaptive_engine.oracles._types import Selection


def checked(rounds: Any, name: str, problem: Problem) -> Rounds[Outcome]:
    if not isinstance(rounds, Generator):
        raise TypeError(
            f"algorithm {name} must be a generator function that yields queries, "
            f"but it returned a {type(rounds).__name__}"
        )
    return _checked(rounds, name, problem)


def _checked(rounds: Rounds[Any], name: str, problem: Problem) -> Rounds[Outcome]:
    answer = None
    while True:
        try:
            request = rounds.send(answer)
        except StopIteration as end:
            outcome = end.value if isinstance(end.value, Outcome) else Outcome(end.value)
            break
        if isinstance(request, Progress):
            if request.selected is not None:
                selected = _selection(request.selected, f"{name}'s Progress", problem)
                request = request._replace(selected=selected)
            answer = yield request
        else:
            answers = yield [_query(query, name, problem) for query in as_batch(request)]
            answer = answers[0] if isinstance(request, Query) else answers
    selected = _selection(outcome.selected, f"what {name} returns", problem)
    if selected and not (yield Feasible([selected]))[0]:
        raise ValueError(f"{name} returned an infeasible set; take its picks from addable()")
    return outcome._replace(selected=selected)


def _query(query: Query, name: str, problem: Problem) -> Query:
    if isinstance(query, Gradients) and not problem.has_gradient:
        raise TypeError(f"{name} asks for Gradients, but this objective has none; ask for Gains")
    if isinstance(query, Evictions) and problem.matchoid is None:
        raise TypeError(
            f"{name} asks for Evictions, but this constraint is not made of matroids; "
            "ask for Feasible"
        )
    try:
        return query._checked(problem.n)
    except (TypeError, ValueError) as error:
        raise type(error)(f"in {name}'s {type(query).__name__}, {error}") from None


def _selection(selected: Any, what: str, problem: Problem) -> Selection:
    picks = as_selection(selected, problem.n, what)
    if not set(problem.initial) <= set(picks):
        raise ValueError(f"{what} leaves out part of initial; start from problem.initial")
    return picks
