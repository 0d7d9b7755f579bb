"""Local search, to improve on the set that an algorithm ends with."""

from typing import NamedTuple

import numpy as np

from adaptive_engine.algorithms._protocol import Problem, Progress, Rounds
from adaptive_engine.algorithms._steps import addable, fitting, outside
from adaptive_engine.oracles._queries import CanAdd, Feasible, Gains, Values
from adaptive_engine.oracles._types import Selection

_PAIRS_PER_ROUND = 1 << 18
_MOVES_PER_ROUND = 32
_PAIRS_FOR_KICKS = 1 << 21  # a kick costs a few sweeps of all pairs, so large sets get fewer
_FEWEST_KICKS, _MOST_KICKS = 2, 40
_LARGEST_KICK = 8


class _Move(NamedTuple):
    improvement: float
    out: int | None
    into: int | None


def polish(
    problem: Problem, rng: np.random.Generator, chosen: Selection, *, keep_size: bool
) -> Rounds[Selection]:
    """Swap, add and remove while that helps; then kick out a few picks at random, and try again.

    Returns the best set met. The initial elements stay, and with `keep_size` there are only swaps.
    """
    value = float((yield Values([chosen]))[0])
    best, value = yield from _climb(problem, chosen, value, keep_size, record=value)
    pairs = max(len(best) * problem.n, 1)
    for _ in range(int(np.clip(_PAIRS_FOR_KICKS // pairs, _FEWEST_KICKS, _MOST_KICKS))):
        kicked = yield from _kick(problem, rng, best)
        if kicked == best or (keep_size and len(kicked) != len(best)):
            continue
        start = float((yield Values([kicked]))[0])
        found, reached = yield from _climb(problem, kicked, start, keep_size, record=value)
        if reached >= value:  # a step along a plateau gives the next kick a new start
            best, value = found, reached
    return best


def _kick(problem: Problem, rng: np.random.Generator, chosen: Selection) -> Rounds[Selection]:
    """Replace a few picks by random other elements, as far as those fit."""
    movable = [pick for pick in chosen if pick not in problem.initial]
    count = min(len(movable), int(rng.integers(2, _LARGEST_KICK + 1)))
    out = set(rng.permutation(movable)[:count].tolist())
    kept = tuple(pick for pick in chosen if pick not in out)
    others = yield from addable(problem, kept, outside(problem, chosen))
    fresh = yield from fitting(problem, kept, rng.permutation(others)[: 4 * count])
    return kept + tuple(fresh[:count].tolist())


def _climb(
    problem: Problem, chosen: Selection, value: float, keep_size: bool, record: float
) -> Rounds[tuple[Selection, float]]:
    """Go to a local optimum, reporting each set that beats `record`."""
    width = max(1, _PAIRS_PER_ROUND // max(problem.n, 1))
    tried: set[int] = set()
    improved = False
    while True:
        untried = [pick for pick in chosen if pick not in tried and pick not in problem.initial]
        moves = yield from _improving_moves(problem, chosen, untried[:width], keep_size)
        tried.update(untried[:width])
        better, reached = yield from _best_run_of(moves, chosen, value)
        if better != chosen:
            chosen, value, improved = better, reached, True
            if value > record:
                yield Progress(chosen, value=value)
        if len(untried) <= width:
            if not improved:
                return chosen, value
            tried, improved = set(), False


def _improving_moves(
    problem: Problem, chosen: Selection, outs: list[int], keep_size: bool
) -> Rounds[list[_Move]]:
    """The best move for each of `outs`, and the best additions. One round of each kind."""
    others = outside(problem, chosen)
    places = [chosen.index(out) for out in outs]
    bases = [chosen[:place] + chosen[place + 1 :] for place in places]
    growing = others[: len(others) if problem.room(chosen) > 0 and not keep_size else 0]
    *fits, addition_fits = yield [
        *(CanAdd(base, others) for base in bases),
        CanAdd(chosen, growing),
    ]
    # A pick's own gain over the rest is what its removal loses.
    asked = [np.append(others[fit], out) for out, fit in zip(outs, fits, strict=True)]
    additions = growing[addition_fits]
    *answers, addition_gains = yield [*map(Gains, bases, asked), Gains(chosen, additions)]

    moves = [
        _Move(float(addition_gains[best]), None, int(additions[best]))
        for best in np.argsort(-addition_gains, kind="stable")[:_MOVES_PER_ROUND]
    ]
    for out, candidates, gains in zip(outs, asked, answers, strict=True):
        best, loss = int(gains.argmax()), float(gains[-1])
        moves.append(_Move(float(gains[best]) - loss, out, int(candidates[best])))
        if not keep_size:
            moves.append(_Move(-loss, out, None))
    improving = [move for move in moves if move.improvement > 0]
    return sorted(improving, key=lambda move: -move.improvement)


def _best_run_of(
    moves: list[_Move], chosen: Selection, value: float
) -> Rounds[tuple[Selection, float]]:
    """Moves that help alone may not together: try the first, the first two, and so on."""
    sets, touched = [chosen], set[int]()
    for _, out, into in moves:
        elements = {out, into} - {None}
        if len(sets) <= _MOVES_PER_ROUND and touched.isdisjoint(elements):
            touched.update(element for element in elements if element is not None)
            kept = tuple(pick for pick in sets[-1] if pick != out)
            sets.append(kept if into is None else (*kept, into))
    if len(sets) == 1:
        return chosen, value
    feasible = yield Feasible(sets[2:])
    sets = [sets[1], *(each for each, fits in zip(sets[2:], feasible, strict=True) if fits)]
    values = yield Values(sets)
    best = int(values.argmax())
    rounding = 1e-12 * abs(value) if np.isfinite(value) else 0.0
    return (sets[best], float(values[best])) if values[best] > value + rounding else (chosen, value)
