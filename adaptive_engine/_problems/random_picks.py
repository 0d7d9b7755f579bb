"""How the picks compare with random ones that obey the same limits."""

import math
import statistics

import numpy as np

from adaptive_engine import Result, maximize
from adaptive_engine._problems.rows import RowProblem
from adaptive_engine._writing.tables import figure
from adaptive_engine.oracles import Cardinality, Modular, Sharded

_DRAWS = 5
_CHEAP = 2e9  # the picks times the numbers in the data, which bounds the work of valuing a set
_MOST_ROWS = 200_000  # a draw shuffles them all


def against_random(problem: RowProblem, result: Result) -> list[str]:
    """A sentence, or none where that would not be cheap. It is no part of the run or its counts."""
    objective, picks = problem.objective, len(result.selected)
    if isinstance(objective, Sharded) or not len(problem.initial) < picks < objective.n:
        return []
    if objective.n > _MOST_ROWS or picks * problem.data.matrix.size > _CHEAP:
        return []
    blank, limits = Modular(np.ones(objective.n)), problem.constraint & Cardinality(picks)
    draws = [
        maximize(
            blank,
            limits,
            algorithm="rand-seq",
            initial=problem.initial,
            seed=seed,
            backend="serial",
        ).selected
        for seed in range(_DRAWS)
    ]
    name = "value" if result.cost is None else "cost"
    worth = getattr(objective, name)
    ours, random = worth(result.selected), statistics.fmean(map(worth, draws))
    sizes = statistics.fmean(map(len, draws))
    fewer = "" if sizes == picks else f", of which {figure(sizes)} fit,"
    told = f"Random picks within the same limits{fewer} have a mean {name} of {figure(random, 4)}"
    if 0 < ours < math.inf and 0 < random < math.inf:
        told += f"; these have {figure(ours / random, 2)} times that"
    return [f"{told}."]
