"""How well a search for columns does on rows that it has not seen."""

from collections.abc import Callable

import numpy as np

from adaptive_engine._problems.columns import ColumnProblem
from adaptive_engine.oracles import Objective
from adaptive_engine.oracles._fits.held_out_losses import held_out_losses
from adaptive_engine.oracles._support.checks import is_sparse
from adaptive_engine.oracles._support.types import Indices

_FOLDS, _FEWEST_ROWS = 4, 12
_FEW_CELLS = 1 << 20  # of a larger table, only one fold is held out


def held_out_score(
    problem: ColumnProblem, search: Callable[[Objective], Indices]
) -> tuple[float, str] | None:
    """The score, in the run's own unit, and how it was had. None if the rows are too few.

    The search itself is done again without the held-out rows: among many columns, some fit any
    rows by chance, and fitting the same picks again would not show that.
    """
    X, y = problem.X, np.asarray(problem.y)
    if len(y) < _FEWEST_ROWS:
        return None
    shuffled = np.random.default_rng(0).permutation(len(y))
    order = shuffled[np.argsort(y[shuffled], kind="stable")]  # each fold gets all of y's range
    folds = _FOLDS if X.size <= _FEW_CELLS else 1
    totals, rows = np.zeros(2), 0
    for fold in range(folds):
        held = np.sort(order[fold::_FOLDS])
        seen = np.setdiff1d(order, held)
        if len(np.unique(y[seen])) < 2:
            return None
        objective = problem.make(X[seen], y[seen])
        design = X[:, objective.columns(search(objective))]
        design = (design.toarray() if is_sparse(design) else design).astype(np.float64)
        design -= design[seen].mean(axis=0)
        design /= np.where((spread := design[seen].std(axis=0)) > 0, spread, np.inf)
        totals += held_out_losses(objective, design, y, seen, held)
        rows += len(held)
    without, with_picks = totals
    score = (without - with_picks) * (len(y) / rows if problem.has_classes else 1 / without)
    return float(score), "each quarter of the rows" if folds > 1 else "a quarter of the rows"
