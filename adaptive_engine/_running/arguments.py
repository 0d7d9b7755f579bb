"""The arguments of one run, checked before any work starts."""

import dataclasses
import inspect
import math
import numbers
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from adaptive_engine._backends.limits import Limits
from adaptive_engine._profiling.record import Record
from adaptive_engine._running.problem import problem_of
from adaptive_engine._scheduling.user_algorithm import checked
from adaptive_engine.algorithms._core.facts import Algorithm, options_of
from adaptive_engine.algorithms._core.protocol import Outcome, Problem, Rounds
from adaptive_engine.algorithms._table import ALGORITHMS, look_up
from adaptive_engine.oracles._constraints.accuracy_fairness import FitCounter
from adaptive_engine.oracles._constraints.limits import Cardinality
from adaptive_engine.oracles._core.constraint import Constraint
from adaptive_engine.oracles._core.objective import Objective
from adaptive_engine.oracles._core.traits import Traits, for_run
from adaptive_engine.oracles._support.checks import as_count, as_flag, as_number, as_selection
from adaptive_engine.oracles._support.warning import warn

ENGINE_ARGUMENTS = ("backend", "workers", "address", "resources", "query_timeout", "start_timeout")


class Prepared(NamedTuple):
    """One of our algorithms, set up by the caller for one chunk of a stream."""

    name: str
    start: Callable[[Problem], Rounds[Outcome]]


class Arguments:
    """`may_link` says whether the run knows its number of picks, as a graph of neighbours must."""

    def __init__(
        self,
        objective: Objective,
        constraint: Constraint | int,
        may_link: bool = True,
        /,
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
        self.is_measured = not isinstance(algorithm, Prepared)
        """False for a chunk of a stream, whose own result nobody sees."""
        self.objective = for_run(
            objective,
            self.constraint,
            initial,
            wants_proof=self.bound,
            may_link=may_link and self.is_measured,
            may_sample=self.is_measured,
        )
        self.traits = Traits(self.objective, self.constraint)
        if self.is_measured:
            _warn_of_large_limit(self.traits.parts, objective.n)
        budget = math.inf if max_queries is None else as_count(max_queries, "max_queries")
        self.fill = as_flag(fill, "fill")
        problem = problem_of(
            self.objective, self.constraint, self.traits, initial, budget, self.fill
        )
        row = look_up(algorithm, problem) if isinstance(algorithm, str) else None
        self.problem = (
            row.given(problem, options)
            if row
            else dataclasses.replace(problem, room_suffices=False)
        )
        self.is_free = row is not None and row.is_free
        self.seed = as_count(seed, "seed")
        self.polish = as_flag(polish, "polish")
        if not self.traits.closed_under_subsets and (polish or bound or self.problem.minimums):
            raise ValueError(
                "polish, bound and least numbers need a constraint that is closed under subsets, "
                f"and {self.constraint!r} is not; leave them out, or use ProcessFairness"
            )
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
        self.name, self.algorithm = self._start(row or algorithm, options)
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

    def _start(self, algorithm: Any, options: dict[str, Any]) -> tuple[str, Rounds[Outcome]]:
        if isinstance(algorithm, Prepared):
            return algorithm.name, algorithm.start(self.problem)
        if isinstance(row := algorithm, Algorithm):
            _check_names(row.name, options, row.options)
            # Each of ours checks its options before its first request.
            next(row.function(self.problem, np.random.default_rng(0), **options), None)
            return row.name, row.function(self.problem, np.random.default_rng(self.seed), **options)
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
