"""What an algorithm may know of an objective and a constraint without asking."""

import numpy as np

from adaptive_engine.algorithms._core.protocol import Problem
from adaptive_engine.oracles import Cardinality, Constraint, Objective, StochasticObjective
from adaptive_engine.oracles._constraints.fairness import allowed_objectors
from adaptive_engine.oracles._core.traits import Traits
from adaptive_engine.oracles._support.types import Selection


def problem_of(
    objective: Objective,
    constraint: Constraint,
    traits: Traits,
    initial: Selection,
    max_queries: float,
    fill: bool,
) -> Problem:
    """With every shortcut that the oracles allow. An algorithm's row may take some away."""
    rank, pairwise, gradient = (
        constraint.rank_bound(),
        traits.offers.pairwise,
        traits.offers.gradient,
    )
    usage = traits.usage() if constraint.p != 1 else None
    return Problem(
        n=objective.n,
        initial=initial,
        monotone=objective.monotone,
        submodular=objective.submodular,
        modular=traits.modular,
        has_gradient=gradient is not None,
        stochastic=isinstance(objective, StochasticObjective),
        adaptive_submodular=getattr(objective, "adaptive_submodular", False),
        kind=constraint.kind,
        closed_under_subsets=traits.closed_under_subsets,
        matchoid=traits.matchoid(),
        p=constraint.p,
        rank=None if rank is None else min(rank, objective.n),
        knapsacks=traits.knapsacks,
        minimums=traits.minimums,
        usage=usage if isinstance(usage, np.ndarray) and usage.size and np.ptp(usage) else None,
        allowed_objectors=allowed_objectors(constraint),
        ceiling=traits.ceiling,
        breaks_ties=traits.offers.preferences is not None,
        farthest_first=pairwise is not None and not pairwise.log_det_weight,
        log_det_weight=pairwise.log_det_weight if pairwise else 0.0,
        room_suffices=type(constraint) is Cardinality,
        seconds_per_query=traits.seconds_per_query[0],
        costly_fits=gradient is not None and gradient.costly_fits,
        quadratic_rows=gradient.rows if gradient and gradient.quadratic else 0,
        max_queries=max_queries,
        values_only=not traits.incremental,
        wants_full=fill,
    )
