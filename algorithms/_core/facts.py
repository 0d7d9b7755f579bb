"""What the table says of an algorithm, and what an algorithm can need of a problem."""

import dataclasses
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from adaptive_engine.algorithms._core.protocol import Outcome, Problem, Rounds
from adaptive_engine.algorithms._core.steps import is_size_alone

SUBMODULAR = "a submodular objective"
GRADIENT = "an objective with a gradient"
NO_KNAPSACK = "no knapsack"
MATCHOID = "a constraint made of matroids, such as caps and size limits"
MONOTONE = "a monotone objective"
KNAPSACK = "a knapsack"
KNAPSACKS_ALONE = "knapsacks alone"
SIZE_ALONE = "a size limit alone"
SIZE_OR_KNAPSACK = "a size limit alone or one knapsack alone"
EXTENDIBLE = "a p-extendible constraint"
UNCONSTRAINED = "no constraint (pass n as the size limit)"
CLOSED = "a constraint that is closed under subsets"

# The others return parts of feasible sets without testing them.
_TEST_EVERY_SET = ("auto", "batch-greedy", "greedy", "omp", "fast-omp", "rand-seq", "top-k")


_IS_MET: dict[str, Callable[[Problem], bool]] = {
    SUBMODULAR: lambda problem: problem.submodular,
    CLOSED: lambda problem: problem.closed_under_subsets,
    MATCHOID: lambda problem: problem.matchoid is not None,
    GRADIENT: lambda problem: problem.has_gradient,
    NO_KNAPSACK: lambda problem: not problem.knapsacks,
    MONOTONE: lambda problem: problem.monotone,
    KNAPSACK: lambda problem: bool(problem.knapsacks),
    KNAPSACKS_ALONE: lambda problem: problem.kind == "free" and bool(problem.knapsacks),
    SIZE_ALONE: is_size_alone,
    SIZE_OR_KNAPSACK: lambda problem: (
        is_size_alone(problem) or (problem.kind == "free" and len(problem.knapsacks) == 1)
    ),
    EXTENDIBLE: lambda problem: problem.kind != "system",
    UNCONSTRAINED: lambda problem: is_size_alone(problem) and problem.room(()) == problem.n,
}


@dataclass(frozen=True)
class Algorithm:
    """The facts of one algorithm, in short. The docstring of its `function` has them in full."""

    function: Callable[..., Rounds[Outcome]]
    needs: tuple[str, ...]
    guarantee: str
    """As a share of the optimum."""
    rounds: str
    """Objective rounds, for k picks from n elements."""
    queries: str
    randomised: bool = False
    is_free: bool = False
    """Whether it follows no paper, and so may take every shortcut, and have its picks moved."""
    fills_as_it_picks: bool = False
    """Whether `fill` goes on one pick at a time, as the algorithm itself does."""

    def given(self, problem: Problem, options: dict[str, Any]) -> Problem:
        """The problem without the shortcuts that are none of its published steps."""
        is_free = self.is_free or options.get("accelerated") is True
        return dataclasses.replace(
            problem,
            room_suffices=problem.room_suffices and is_free,
            farthest_first=problem.farthest_first and not self.fills_as_it_picks,
        )

    @property
    def name(self) -> str:
        return self.function.__name__.replace("_", "-")

    @property
    def summary(self) -> str:
        """The line that opens its file."""
        line = (inspect.getmodule(self.function).__doc__ or "").partition("\n")[0]
        return line[:1].lower() + line[1:].removesuffix(".")

    @property
    def sequential(self) -> bool:
        """Whether it is a baseline that takes a round or more for every pick, as its wing says."""
        return not {"_sequential", "_streaming"}.isdisjoint(self.function.__module__.split("."))

    @property
    def options(self) -> dict[str, Any]:
        """Its own arguments, with their defaults."""
        return options_of(self.function)

    def _unmet(self, problem: Problem) -> list[str]:
        needs = self.needs if self.name in _TEST_EVERY_SET else (*self.needs, CLOSED)
        return [need for need in needs if not _IS_MET[need](problem)]


def options_of(function: Callable[..., Any]) -> dict[str, Any]:
    """An algorithm's arguments after the problem and the random numbers."""
    parameters = list(inspect.signature(function).parameters.values())[2:]
    named = (inspect.Parameter.KEYWORD_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    return {each.name: each.default for each in parameters if each.kind in named}
