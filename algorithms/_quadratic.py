"""Many picks of pursuit from one round: least squares is quadratic, so its gradients after a pick
follow from its second derivatives (Rubinstein, Zibulevsky and Elad, 2008)."""

import math

import numpy as np

from adaptive_engine.algorithms._protocol import Problem, Rounds
from adaptive_engine.oracles._query_variants import Quadratic
from adaptive_engine.oracles._regression import EXACT_FIT
from adaptive_engine.oracles._types import Indices, Selection

# Below these the updates keep too few digits, and the next pass starts afresh.
_LEAST_CURVATURE, _LEAST_SHARE_OF_TOP = 1e-7, 1e-8

# Rough seconds, the same on every machine so that the picks are.
_ROUND, _ENTRY_READ, _MULTIPLICATION = 1e-4, 4e-10, 2.5e-11


def repays_quadratic(problem: Problem, chosen: Selection, listed: int, picks: int) -> bool:
    """Whether that costs less than a round for each of so many picks from so long a list."""
    if not (problem._quadratic_rows and problem._room_suffices):
        return False
    entries = problem._quadratic_rows * listed
    per_entry = 3 * _ENTRY_READ + (listed + 2 * len(chosen)) * _MULTIPLICATION
    return 2 * _ROUND + entries * per_entry < picks * (_ROUND + entries * _ENTRY_READ)


def quadratic_picks(
    chosen: Selection, shortlist: Indices, first: int, bar: float, most: int
) -> Rounds[Selection]:
    """`first`, a position in the list, and then pursuit while a squared gradient reaches `bar`."""
    answer = yield Quadratic(chosen, shortlist)
    curvatures, gradient = answer[:, :-1], answer[:, -1].copy()
    bar = max(bar, _LEAST_SHARE_OF_TOP * gradient.item(first) ** 2, EXACT_FIT**2)
    factor = np.empty((min(most, len(shortlist)), len(shortlist)))  # Cholesky's, transposed
    picks, best = [], first
    for done, row in enumerate(factor):
        np.subtract(curvatures[best], factor[:done, best] @ factor[:done], out=row)
        if (curvature := row.item(best)) < _LEAST_CURVATURE:
            break
        picks.append(best)
        gradient -= row * (gradient.item(best) / curvature)
        row /= math.sqrt(curvature)
        if gradient.item(best := int(np.abs(gradient).argmax())) ** 2 < bar:
            break
    return tuple(shortlist[picks or [first]].tolist())
