"""What can follow any algorithm: filling the set up, and polishing it."""

import dataclasses

import numpy as np

from adaptive_engine.algorithms._batch_greedy import batch_picks
from adaptive_engine.algorithms._bounds import Bounds
from adaptive_engine.algorithms._greedy import greedy_picks
from adaptive_engine.algorithms._polish import polish as local_search
from adaptive_engine.algorithms._protocol import Outcome, Problem, Progress, Rounds
from adaptive_engine.oracles._queries import Values
from adaptive_engine.oracles._types import Selection


def finish(
    problem: Problem, rng: np.random.Generator, outcome: Outcome, *, fill: bool, polish: bool
) -> Rounds[Outcome]:
    own = selected = outcome.selected
    if fill:
        yield Progress(selected, phase="fill")
        selected = yield from _filled(dataclasses.replace(problem, initial=selected))
        outcome = outcome._replace(stop_reason="full")
    may_have_lost = selected != own and not problem.monotone
    if polish:
        yield Progress(selected, phase="polish")
        selected = yield from local_search(problem, rng, selected, keep_size=fill)
    if may_have_lost and outcome.guarantee is not None:
        before, after = yield Values([own, selected])
        if after < before - 1e-12 * abs(before):
            outcome = outcome._replace(guarantee=None)
    return outcome._replace(selected=selected)


def _filled(problem: Problem) -> Rounds[Selection]:
    """Go on from the initial set, best gains first, until nothing more fits."""
    if not problem.submodular:
        return (yield from greedy_picks(problem, through_losses=True)).selected
    bounds = yield from Bounds.ask(problem, problem.initial)
    return (yield from batch_picks(bounds, 0.0, through_losses=True)).selected
