"""All that the engine needs of an objective and a constraint, beyond their public members.

An oracle states these in underscore members, which cannot collide with those of a user's subclass.
Outside `oracles`, they are read only through this class. `Query` does the same for a query.
"""

import numpy as np

from adaptive_engine.oracles._core.constraint import Constraint, Intersection
from adaptive_engine.oracles._core.objective import IncrementalObjective, Objective
from adaptive_engine.oracles._core.stages import Task
from adaptive_engine.oracles._core.sum import Sum
from adaptive_engine.oracles._support.types import Selection


class Traits:
    """Each is explained where `Objective` or `Constraint` gives its default."""

    def __init__(self, objective: Objective, constraint: Constraint) -> None:
        # For the algorithm.
        self.modular, self.ceiling = objective._modular, objective._ceiling
        self.breaks_ties, self.quadratic_rows = objective._breaks_ties, objective._quadratic_rows
        self.costly_fits = objective._costly_fits
        self.farthest_first = objective._farthest_first
        self.log_det_weight = objective._log_det_weight
        self.knapsacks, self.usage = constraint._shares, constraint._usage
        self.matchoid, self.minimums = constraint._matchoid, constraint._minimums
        self.closed_under_subsets = constraint._closed_under_subsets
        self.parts = constraint._parts if isinstance(constraint, Intersection) else [constraint]

        # For whoever answers. Of a pair, `Query.asks_constraint` picks one.
        self.incremental = isinstance(objective, IncrementalObjective)
        self.tiles = objective._tile, constraint._tile
        self.seconds_per_query = objective._seconds_per_query, constraint._seconds_per_query
        self.uses_blas, self.constraint_on_driver = objective._uses_blas, constraint._on_driver
        self.shards, self.set_up = objective._shards, objective._set_up
        self.stages = objective._stages
        terms = objective._terms if isinstance(objective, Sum) else []
        self.has_sharded_term = any(term._shards for _, term in terms)

        # For the result.
        self.is_estimate = objective._is_estimate
        self.flags_are_proven = objective._flags_are_proven
        self.cost, self.cost_error = objective._reported_cost, objective._cost_error
        self.notes, self.doubts = objective._notes, objective._doubts


def for_run(
    objective: Objective,
    constraint: Constraint,
    initial: Selection,
    wants_proof: bool,
    may_stage: bool = True,
) -> Objective:
    """The form of the objective that suits this run."""
    if not objective._adapts:
        return objective
    rank, n = constraint.rank_bound(), objective.n
    is_size_alone = constraint.kind in ("free", "size") and not constraint._shares
    demand = None if is_size_alone else np.ones(n) * constraint._demand()
    return objective._for_run(
        Task(n if rank is None else min(rank, n), initial, demand, wants_proof, may_stage=may_stage)
    )
