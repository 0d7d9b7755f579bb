"""The arguments of one run, checked before any work starts, and the generator that they make."""

import inspect
import math
import numbers
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from adaptive_engine._backends.limits import Limits
from adaptive_engine._backends.outlook import Outlook
from adaptive_engine._profiling.record import Record
from adaptive_engine._result import Result
from adaptive_engine._scheduling.user_algorithm import checked
from adaptive_engine.algorithms._core.facts import options_of
from adaptive_engine.algorithms._core.protocol import Outcome, Problem, Progress, Rounds
from adaptive_engine.algorithms._finishing.finish import Steps, finish
from adaptive_engine.algorithms._table import ALGORITHMS, look_up
from adaptive_engine.oracles._constraints.accuracy_fairness import FitCounter
from adaptive_engine.oracles._constraints.fairness import allowed_objectors
from adaptive_engine.oracles._constraints.limits import Cardinality
from adaptive_engine.oracles._constraints.linear import as_totals
from adaptive_engine.oracles._core.constraint import Constraint
from adaptive_engine.oracles._core.objective import GradientObjective, Objective
from adaptive_engine.oracles._core.queries import Feasible, GainsAlong
from adaptive_engine.oracles._core.stochastic import StochasticObjective
from adaptive_engine.oracles._core.traits import Traits, for_run
from adaptive_engine.oracles._serving.service import serves_clients
from adaptive_engine.oracles._support.checks import as_count, as_flag, as_number, as_selection
from adaptive_engine.oracles._support.errors import describe_set
from adaptive_engine.oracles._support.warning import warn

ENGINE_ARGUMENTS = ("backend", "workers", "address", "resources", "query_timeout", "start_timeout")


class Prepared(NamedTuple):
    """One of our algorithms, set up by the caller for one chunk of a stream."""

    name: str
    start: Callable[[Problem], Rounds[Outcome]]


class Arguments:
    _may_stage = True  # whether a form that is made for the number of picks may stand in

    def __init__(
        self,
        objective: Objective,
        constraint: Constraint | int,
        *,
        algorithm: str | Callable[..., Any] | Prepared = "auto",
        seed: int = 0,
        initial: Iterable[int] = (),
        fill: bool = False,
        polish: bool = False,
        bound: bool = False,
        max_seconds: float | None = None,
        max_rounds: int | None = None,
        max_queries: int | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        progress: bool | None = None,
        callback: Callable[[Record], Any] | None = None,
        **options: Any,
    ) -> None:
        if not isinstance(objective, Objective):
            raise TypeError(
                f"objective must be an Objective, not a {type(objective).__name__}; wrap data as "
                "in oracles.FacilityLocation(X), or a function as in oracles.SetFunction(fn, n)"
            )
        self.given_objective, self.bound = objective, as_flag(bound, "bound")
        self.constraint = as_constraint(constraint, objective.n)
        initial = as_selection(initial, objective.n, "initial")
        self.objective = for_run(objective, self.constraint, initial, self.bound, self._may_stage)
        self.traits = Traits(self.objective, self.constraint)
        if not isinstance(algorithm, Prepared):
            _warn_of_large_limit(self.traits.parts, objective.n)
        self.problem = self._describe(initial, algorithm, options, max_queries)
        self.seed = as_count(seed, "seed")
        self.fill = as_flag(fill, "fill")
        self.polish = as_flag(polish, "polish")
        if not self.traits.closed_under_subsets and (polish or bound or self.problem.minimums):
            raise ValueError(
                "polish, bound and least numbers need a constraint that is closed under subsets, "
                f"and {self.constraint!r} is not; leave them out, or use ProcessFairness"
            )
        self.relative_bound: float | None = None
        """What `bound` has proven, minus the problem's `ceiling`."""
        if not isinstance(checkpoint, str | os.PathLike | None):
            raise TypeError(f"checkpoint must be the path of a file, not {checkpoint!r}")
        self.checkpoint = None if checkpoint is None else Path(checkpoint).expanduser()
        self.progress = None if progress is None else as_flag(progress, "progress")
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function of a round's record, not {callback!r}")
        self.limits = Limits(
            math.inf if max_seconds is None else as_number(max_seconds, "max_seconds", "[0, inf]"),
            math.inf if max_rounds is None else as_count(max_rounds, "max_rounds"),
            self.problem.max_queries,
            predicate_counts=not self.traits.constraint_on_driver,
            callback=callback,
            fits=FitCounter(self.constraint),
        )
        self.name, self._algorithm = self._start(algorithm, options)
        if options.get("observe") is not None and (self.fill or self.polish or self.bound):
            raise ValueError(
                "fill, polish and bound know nothing of outcomes, so they cannot follow a policy; "
                "leave them out, or observe"
            )
        if self.problem.minimums and (options.get("observe") or isinstance(algorithm, Prepared)):
            raise ValueError(
                "least numbers are met by a second look at all the elements, which neither a "
                "stream nor a policy that observes can take; use caps alone, or a plain run"
            )

    def _check_initial(self) -> Rounds[None]:
        initial = self.problem.initial
        if initial and not (yield Feasible([initial]))[0]:
            raise ValueError(
                f"initial {describe_set(initial)} breaks the constraint {self.constraint!r}, "
                "towards which it counts; start from fewer elements, or loosen the constraint"
            )

    def preparation(self) -> Rounds[None]:
        assert self.traits.stages is not None
        yield from self._check_initial()
        yield from self.traits.stages.build()

    def program(self) -> Rounds[Outcome]:
        outcome = yield from self._selection()
        stages, picks = self.traits.stages, outcome.selected
        if stages:
            may_move = self.name == "auto" or self.polish  # a named one takes its published steps
            yield Progress(picks, phase="move" if may_move else "report")
            improved = yield from stages.conclude(picks, may_move)
            if improved and self.problem.shortfall(improved[0]) <= self.problem.shortfall(picks):
                gains = yield GainsAlong((), np.array(picks, np.intp))
                gains[0] += improved[1] - gains.sum()
                yield Progress(improved[0], gains.tolist(), committed=True)
                return outcome._replace(selected=improved[0])
        return outcome

    def _selection(self) -> Rounds[Outcome]:
        yield from self._check_initial()
        outcome = yield from self._algorithm
        if not (self.fill or self.polish or self.bound or self.problem.minimums):
            return outcome
        rng = np.random.default_rng([self.seed, 1])
        bound = self.bound and not self.traits.is_estimate  # it would bound the sample alone
        totals = None
        if (self.polish or bound) and serves_clients(self.objective):
            totals = as_totals(self.traits.parts, self.problem.n, self.problem.room(()))
        steps = Steps(self.fill, self.polish, bound, self._prove, totals)
        return (yield from finish(self.problem, rng, outcome, steps))

    def _prove(self, bound: float) -> None:
        if self.relative_bound is None or bound < self.relative_bound:
            self.relative_bound = bound

    def outlook(self) -> Outlook:
        return Outlook(self.name, self.problem, self.limits, self.polish or self.bound)

    def notes(self, result: Result) -> list[str]:
        """For the profile."""
        return []

    def doubts(self, result: Result) -> list[str]:
        """What the user should be warned of."""
        doubts = self.traits.doubts(result.selected, result.gains)
        unmet = [each.unmet(result.selected).items() for each in self.traits.minimums]
        if lacks := [f"{label!r} lacks {count:,}" for each in unmet for label, count in each]:
            groups = ", ".join(lacks[:8]) + ", …" * (len(lacks) > 8)
            doubts.append(
                f"the quotas are not met ({groups}): {self._cause(result, 'quotas_unmet')}"
            )
        return doubts

    def _cause(self, result: Result, own_reason: str) -> str:
        if result.stop_reason == own_reason:
            return "no way was found within the other limits; loosen those, or ask for less"
        return f"{result.stop_reason} ended the run first; allow it more"

    def _describe(
        self, initial: Any, algorithm: Any, options: dict[str, Any], max_queries: Any
    ) -> Problem:
        objective, constraint, traits = self.objective, self.constraint, self.traits
        rank = constraint.rank_bound()
        accelerated = isinstance(algorithm, str) and options.get("accelerated") is True
        usage = traits.usage() if constraint.p != 1 else None
        return Problem(
            n=objective.n,
            initial=initial,
            monotone=objective.monotone,
            submodular=objective.submodular,
            modular=traits.modular,
            has_gradient=isinstance(objective, GradientObjective),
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
            breaks_ties=traits.breaks_ties,
            # Greedy's fill goes on as greedy does, so that its checkpoints still serve.
            farthest_first=traits.farthest_first and algorithm != "greedy",
            log_det_weight=traits.log_det_weight,
            # A named algorithm asks what its paper does, unless it is accelerated.
            room_suffices=(algorithm == "auto" or accelerated) and type(constraint) is Cardinality,
            seconds_per_query=traits.seconds_per_query[0],
            costly_fits=traits.costly_fits,
            quadratic_rows=traits.quadratic_rows,
            max_queries=math.inf if max_queries is None else as_count(max_queries, "max_queries"),
        )

    def _start(self, algorithm: Any, options: dict[str, Any]) -> tuple[str, Rounds[Outcome]]:
        if isinstance(algorithm, Prepared):
            return algorithm.name, algorithm.start(self.problem)
        if isinstance(algorithm, str):
            row = look_up(algorithm, self.problem)
            _check_names(algorithm, options, row.options)
            # Each of ours checks its options before its first request.
            next(row.function(self.problem, np.random.default_rng(0), **options), None)
            return algorithm, row.function(
                self.problem, np.random.default_rng(self.seed), **options
            )
        if not callable(algorithm):
            raise TypeError(f"algorithm must be a name or a generator function, not {algorithm!r}")
        name = getattr(algorithm, "__name__", type(algorithm).__name__)
        parameters = inspect.signature(algorithm).parameters.values()
        if not any(each.kind == each.VAR_KEYWORD for each in parameters):
            _check_names(name, options, options_of(algorithm))
        rng = np.random.default_rng(self.seed)
        return name, checked(algorithm(self.problem, rng, **options), name, self.problem)


def _check_names(algorithm: str, given: Iterable[str], own: dict[str, Any]) -> None:
    for name in given:
        if name in ENGINE_ARGUMENTS and name not in own:
            raise TypeError(f"{name} belongs to the engine: pass it to Engine(...)")
        if name == "observe" and name not in own:
            policies = [each for each, row in ALGORITHMS.items() if name in row.options]
            raise TypeError(
                f"{algorithm} cannot use observe, since it is no policy; "
                f"choose algorithm={' or '.join(map(repr, policies))}, or leave observe out"
            )
        if name not in own:
            parameters = inspect.signature(Arguments).parameters.values()
            general = [each.name for each in parameters if each.kind == each.KEYWORD_ONLY]
            takes = ", ".join(own) or "none of its own"
            raise TypeError(
                f"unknown option {name!r}: {algorithm} takes {takes}; "
                f"every run takes {', '.join([*general, *ENGINE_ARGUMENTS])}"
            )


def as_constraint(constraint: Any, n: int | None = None) -> Constraint:
    if isinstance(constraint, (int, numbers.Integral)):
        constraint = Cardinality(constraint)  # type: ignore[arg-type]
    if not isinstance(constraint, Constraint):
        raise TypeError(
            f"constraint must be a whole number of picks or a Constraint, not {constraint!r}; "
            "join several with &"
        )
    if n is not None and constraint.n not in (None, n):
        raise ValueError(
            f"the constraint {constraint!r} describes {constraint.n} elements, but the objective "
            f"has {n}; give one label or cost for each element"
        )
    return constraint


def _warn_of_large_limit(parts: list[Constraint], n: int) -> None:
    for part in parts:
        if isinstance(part, Cardinality) and part.k > n:
            warn(f"k={part.k} is more than the {n} elements there are; at most {n} are picked")
