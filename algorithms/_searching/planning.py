"""What `auto` does for a function that it knows only by its calls."""

import numpy as np

from adaptive_engine.algorithms._core.protocol import Outcome, Problem, Rounds
from adaptive_engine.algorithms._core.steps import best_of
from adaptive_engine.algorithms._searching.surrogate_search import greedy_calls, surrogate_search
from adaptive_engine.algorithms._sequential.greedy import greedy

_FEW_CALLS = 2000  # up to here, greedy's picks are kept
_PASSES = 2  # over all elements; with fewer calls, batch greedy would not finish


def repays_searching(problem: Problem) -> bool:
    """Whether greedy's calls are many, or more than the budget. The search scores full sets, which
    say nothing where they hold most of the elements."""
    picks, free = problem.room(problem.initial), problem.n - len(problem.initial)
    is_limited = 2 * picks <= free or bool(problem.knapsacks)
    if not (problem.values_only and problem.closed_under_subsets and picks > 1 and is_limited):
        return False
    if problem.submodular:
        return problem.max_queries < min(_PASSES * free, greedy_calls(problem, picks))
    return greedy_calls(problem, picks) > min(_FEW_CALLS, problem.max_queries)


def searched(problem: Problem, rng: np.random.Generator) -> Rounds[Outcome]:
    """If most picks of the best full set lose value, greedy may well find a better small one."""
    found = yield from surrogate_search(problem, rng)
    picks = len(found.selected) - len(problem.initial)
    if found.stop_reason != "no_gain" or 2 * picks > problem.room(problem.initial):
        return found
    both = found, (yield from greedy(problem, rng))
    return both[(yield from best_of(problem, [each.selected for each in both]))]
