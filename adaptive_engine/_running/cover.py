"""The checks and the steps of a cover."""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaptive_engine._backends.outlook import Outlook
from adaptive_engine._result import Result
from adaptive_engine._running.arguments import Arguments
from adaptive_engine._running.program import BUDGETS, Program, cause
from adaptive_engine.algorithms._core.protocol import Outcome, Rounds
from adaptive_engine.algorithms._core.solution import TINY
from adaptive_engine.algorithms._covering.goal import Goal
from adaptive_engine.algorithms._covering.prune import pruned
from adaptive_engine.algorithms._covering.reach import BY_COST, Reach
from adaptive_engine.algorithms._covering.shrink import shrunk
from adaptive_engine.oracles._core.constraint import Constraint
from adaptive_engine.oracles._core.objective import Objective
from adaptive_engine.oracles._core.queries import GainsAlong, Values
from adaptive_engine.oracles._support.checks import as_number, as_vector
from adaptive_engine.oracles._support.warning import Doubt

# The others steer by the number of picks, which a cover does not know.
_BY_GAIN = ("rep-sampling", "batched-random-greedy", "omp")
_ROUNDING, _DRIFT, _SINGLE = 1e-12, 1e-9, 1e-6
_SLACK = 0.3  # auto also keeps each pick among the best few, which matters more
_LONGEST_QUERY = 0.05  # seconds, by the objective's own guess
_REFUSED = {
    "fill": "a cover holds no pick that it can do without",
    "bound": "it bounds the value of so many picks, not their number",
    "curvature": "a cover reports no guarantee",
}


class Cover(Program):
    def __init__(
        self,
        objective: Objective,
        share: float,
        costs: ArrayLike | None,
        constraint: Constraint | None,
        **arguments: Any,
    ) -> None:
        if isinstance(objective, Objective) and not objective.monotone:
            raise ValueError(
                f"a cover needs a monotone objective, whose value no pick lowers, and {objective!r}"
                " is not known to be; use maximize, or say monotone=True of a function that is"
            )
        for name, reason in _REFUSED.items():
            if arguments.get(name):
                raise ValueError(f"{name} does not apply to a cover, since {reason}; leave it out")
        algorithm = arguments.get("algorithm", "auto")
        self._by_cost, names = algorithm in BY_COST, BY_COST + _BY_GAIN * (costs is None)
        if not (algorithm in names or (callable(algorithm) and costs is None)):
            raise ValueError(
                f"{algorithm!r} cannot make a cover{'' if costs is None else ' by cost'}; "
                f"choose from {', '.join(names)}"
            )
        self._share = as_number(share, "share (as 0.95 for 95%)", "[0, 1]")
        limits = getattr(objective, "n", 0) if constraint is None else constraint
        super().__init__(Arguments(objective, limits, False, **arguments))
        self.may_move = False
        if not self._traits.closed_under_subsets:
            raise ValueError(f"a cover drops picks, which may break {constraint!r}; use maximize")
        if self.problem.minimums:
            raise ValueError("a cover takes no least numbers; put such elements in with initial")
        self._costs = None
        if costs is not None:
            self._costs = as_vector(costs, "costs", negative="use 0 for what is free")
            if len(self._costs) != objective.n:
                raise ValueError(
                    f"costs must have a number for each of the {objective.n:,} elements, "
                    f"but has {len(self._costs):,}"
                )
        epsilon = arguments.get("epsilon")
        self._epsilon = (_SLACK if self.arguments.is_free else 0.1) if epsilon is None else epsilon
        self._demand = self._traits.offers.demand()
        self._reachable = self._total = math.nan

    def _picks(self) -> Rounds[Outcome]:
        arguments, problem = self.arguments, self.problem
        rng = np.random.default_rng([arguments.seed, 1])
        value, whole = yield from self._values()
        if whole < 0:
            raise ValueError(
                f"all elements together are worth {whole:g}, and a share of that is no target; "
                "add a constant, so that the empty set is worth 0"
            )
        falls_short = self._demand is not None and whole < self._demand.total * (1 - _SINGLE)
        self._reachable, self._total = (
            whole,
            self._demand.total if self._demand and falls_short else whole,
        )
        target = min(self._total * self._share, whole) * (1 - _ROUNDING)
        costs = np.ones(problem.n) if self._costs is None else self._costs
        goal = Goal(problem, value, target, np.maximum(costs / (costs.max(initial=0) or 1), TINY))
        reach = Reach(goal)
        if not self._by_cost:
            yield from reach.follow(arguments.algorithm)
        if not reach.done:
            yield from reach.by_cost(
                arguments.name if self._by_cost else "auto", self._epsilon, rng
            )
        held = yield from reach.result()
        if not reach.done:  # nothing more gains, but the gains may only have added up badly
            if (yield Values([held.selection(problem)]))[0] < target - _DRIFT * whole:
                return Outcome(held.selection(problem), "target_missed")
            goal = goal._replace(target=held.value - _ROUNDING * whole)
        yield held.commit(problem)._replace(phase="prune")
        held = yield from pruned(goal, held, rng)
        if arguments.polish:
            yield held.commit(problem)._replace(phase="polish")
            held = yield from shrunk(goal, held, rng, self._traits.client_costs is not None)
        yield held.commit(problem)
        return Outcome(held.selection(problem), "target_missed" if self._is_too_high else "covered")

    def _values(self) -> Rounds[tuple[float, float]]:
        """Of the initial set, and of all elements. No query is so long that a budget must wait."""
        problem = self.problem
        if self._demand and self._demand.is_reached:
            return (yield Values([problem.initial])).item(), self._demand.total
        step = int(_LONGEST_QUERY / problem.seconds_per_query) + 1
        if step >= problem.n or not self._traits.incremental:
            return tuple((yield Values([problem.initial, tuple(range(problem.n))])).tolist())
        whole = 0.0
        for start in range(0, problem.n, step):
            more = np.arange(start, min(start + step, problem.n))
            whole += (yield GainsAlong(tuple(range(start)), more)).sum()
        return (yield Values([problem.initial])).item(), float(whole)

    @property
    def _is_too_high(self) -> bool:
        return self._total * self._share * (1 - _DRIFT) > self._reachable

    def outlook(self) -> Outlook:
        unforeseeable, arguments = dataclasses.replace(self.problem, rank=None), self.arguments
        return Outlook(arguments.name, unforeseeable, arguments.limits, arguments.polish)

    def remarks(self, result: Result) -> list[str]:
        remarks, total, demand = [], self._total, self._demand
        whole = "all clients" if demand and not demand.is_reached else "the value of all"
        if total > 0 and not math.isnan(result.value):
            price = (
                ""
                if self._costs is None
                else f", and cost {self._costs[result.selected].sum():,.8g}"
            )
            remarks.append(
                f"the picks reach {_share(result.value / total)} of {whole}, {total:,.8g}{price}"
            )
        if demand and demand.out_of_reach and total > self._reachable:
            remarks.append(
                Doubt(
                    f"{demand.out_of_reach:,} of the {demand.clients:,} clients are out of reach, "
                    f"so all elements together reach only {_share(self._reachable / total)} "
                    f"of {whole}"
                )
            )
        target, reason = total * self._share * (1 - _DRIFT), result.stop_reason
        if not result.value >= target and (reason != "covered" or self.approximated):
            why = cause(result, "target_missed")
            if reason not in BUDGETS and self._is_too_high:
                why = "no set does; add elements, let them reach further, or ask for less"
            elif reason == "covered":
                why = "they reach it only of the sample; ask for a little more"
            remarks.append(
                Doubt(f"the picks do not reach {100 * self._share:.6g}% of {whole}: {why}")
            )
            return remarks
        return remarks + super().remarks(result)


def _share(share: float) -> str:
    """Rounded down, so that 100% is all."""
    return f"{math.floor(1000 * share + 1e-6) / 1000:.1%}"
