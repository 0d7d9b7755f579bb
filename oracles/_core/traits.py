"""All that the engine needs of an objective and a constraint, beyond their public members.

An oracle states these in underscore members, which cannot collide with those of a user's subclass.
They are read only here, and by the sums and intersections that forward them.
"""

import functools

import numpy as np

from adaptive_engine.oracles._core.capabilities import ClientCosts
from adaptive_engine.oracles._core.constraint import Constraint, Intersection
from adaptive_engine.oracles._core.objective import IncrementalObjective, Objective
from adaptive_engine.oracles._core.sum import Sum
from adaptive_engine.oracles._core.task import Task
from adaptive_engine.oracles._support.types import Selection


class Traits:
    """Each is explained where `Objective` or `Constraint` gives its default."""

    def __init__(self, objective: Objective, constraint: Constraint) -> None:
        self.offers = offers = objective._capabilities()
        self.ceiling = offers.ceiling.constant if offers.ceiling else 0.0
        self.modular, self.flags_are_proven = objective._modular, objective._flags_are_proven
        self.remarks, self.set_up = objective._remarks, objective._set_up

        self.knapsacks, self.usage = constraint._shares, constraint._usage
        self.matchoid, self.minimums = constraint._matchoid, constraint._minimums
        self.evictions = constraint._evictions
        self.closed_under_subsets = constraint._closed_under_subsets
        self.parts = constraint._parts if isinstance(constraint, Intersection) else [constraint]
        self.are_knapsacks = [bool(part._shares) for part in self.parts]

        # For whoever answers. Of a pair, `Query.asks_constraint` picks one.
        self.incremental, self.uses_blas = False, True
        if isinstance(objective, IncrementalObjective):
            self.incremental, self.uses_blas = True, objective._uses_blas
            self.losses = objective._losses
        self.compile = getattr(objective, "_compile", lambda: None)
        self.tiles = objective._tile, constraint._tile
        self.seconds_per_query = objective._seconds_per_query, constraint._seconds_per_query
        self.constraint_on_driver, self.shards = constraint._on_driver, offers.shards
        self.has_graph = any(each.install for each in offers.approximations)
        """Whether gains come from a graph of neighbours, which only the driver holds."""
        self.has_sharded_term = (
            isinstance(objective, Sum) and not offers.shards and objective._has_sharded_term()
        )

    @functools.cached_property
    def client_costs(self) -> ClientCosts | None:
        return self.offers.client_costs()


def for_run(
    objective: Objective, constraint: Constraint, initial: Selection, **wishes: bool
) -> Objective:
    """The form of the objective that suits this run. `wishes` are further fields of `Task`."""
    rank, n = constraint.rank_bound(), objective.n
    is_size_alone = constraint.kind in ("free", "size") and not constraint._shares
    odds = None if is_size_alone else lambda: np.ones(n) * constraint._demand()
    return objective._for_run(Task(n if rank is None else min(rank, n), initial, odds, **wishes))
