"""The one table of algorithms. It drives dispatch, the command line, the tests and the docs."""

import difflib
import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from adaptive_engine.algorithms._auto import auto
from adaptive_engine.algorithms._batch_greedy import batch_greedy
from adaptive_engine.algorithms._greedy import greedy, lazy_greedy
from adaptive_engine.algorithms._protocol import Outcome, Problem, Rounds
from adaptive_engine.algorithms._pursuit import fast_omp, omp
from adaptive_engine.algorithms._sampling import batched_random_greedy, rand_seq, rep_sampling

SUBMODULAR = "a submodular objective"
GRADIENT = "an objective with a gradient"
NO_KNAPSACK = "no knapsack"

_IS_MET: dict[str, Callable[[Problem], bool]] = {
    SUBMODULAR: lambda problem: problem.submodular,
    GRADIENT: lambda problem: problem.has_gradient,
    NO_KNAPSACK: lambda problem: not problem.knapsacks,
}


@dataclass(frozen=True)
class Algorithm:
    """The facts of one algorithm. The docstring of its `function` has the details."""

    name: str
    function: Callable[..., Rounds[Outcome]]
    summary: str
    needs: tuple[str, ...]
    guarantee: str
    """As a share of the optimum."""
    rounds: str
    """Objective rounds, for k picks from n elements."""
    randomised: bool = False
    sequential: bool = False
    """Whether it is a baseline that takes a round or more for every pick."""

    @property
    def options(self) -> dict[str, Any]:
        """Its own arguments, with their defaults."""
        return dict(_known_options(self.function))

    def _unmet(self, problem: Problem) -> list[str]:
        return [need for need in self.needs if not _IS_MET[need](problem)]


def options_of(function: Callable[..., Any]) -> dict[str, Any]:
    """An algorithm's arguments after the problem and the random numbers."""
    parameters = list(inspect.signature(function).parameters.values())[2:]
    named = (inspect.Parameter.KEYWORD_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    return {each.name: each.default for each in parameters if each.kind in named}


_known_options = functools.cache(options_of)

_GREEDY = "monotone: 1 − 1/e for a size limit, 1/(p+1) for a p-system"
_BATCH = "monotone: 1 − e^−(1−ε) for a size limit, (1−ε)/(p+1−ε) for a p-system"

_ROWS = (
    Algorithm(
        "auto",
        auto,
        "batch greedy, with safeguards for non-monotone objectives and knapsacks",
        needs=(),
        guarantee="batch-greedy's, half of it for one knapsack; non-monotone: about p/(p+1)²",
        rounds="as batch-greedy; k if not submodular",
        randomised=True,
    ),
    Algorithm(
        "batch-greedy",
        batch_greedy,
        "many near-best picks in each round",
        needs=(SUBMODULAR,),
        guarantee=_BATCH,
        rounds="usually under k/3 for large k",
    ),
    Algorithm(
        "rep-sampling",
        rep_sampling,
        "adaptive sequencing with repeats and sampling (Quinzan et al., 2021)",
        needs=(SUBMODULAR, NO_KNAPSACK),
        guarantee="about 1/(p+1) if monotone, p/(p+1)² if p-extendible, else 1/(p + O(√p))",
        rounds="O(√p/ε² · log(k/ε) · log n)",
        randomised=True,
    ),
    Algorithm(
        "batched-random-greedy",
        batched_random_greedy,
        "adaptive sequencing that accepts batches at random (Han et al., 2021)",
        needs=(SUBMODULAR, NO_KNAPSACK),
        guarantee="about 1/(p+1) if monotone, else 1/(1+√(p+1))²",
        rounds="O(√p/ε² · log(k/ε) · log n)",
        randomised=True,
    ),
    Algorithm(
        "fast-omp",
        fast_omp,
        "adaptive sequencing by gradient, for feature selection (Quinzan's thesis)",
        needs=(GRADIENT, NO_KNAPSACK),
        guarantee="given m/M: 1 − exp(−(1−ε)²(m/M)²) for a size limit",
        rounds="O(log(n)/ε) a pass",
        randomised=True,
    ),
    Algorithm(
        "rand-seq",
        rand_seq,
        "a random maximal feasible set (Karp, Upfal and Wigderson, 1988)",
        needs=(),
        guarantee="none",
        rounds="1, and O(√n) independence rounds",
        randomised=True,
    ),
    Algorithm(
        "greedy",
        greedy,
        "the best gain, one pick at a time",
        needs=(),
        guarantee=_GREEDY,
        rounds="k",
        sequential=True,
    ),
    Algorithm(
        "lazy-greedy",
        lazy_greedy,
        "greedy's picks from few queries (Minoux, 1978)",
        needs=(SUBMODULAR,),
        guarantee=_GREEDY,
        rounds="one for each query after the first n",
        sequential=True,
    ),
    Algorithm(
        "omp",
        omp,
        "orthogonal matching pursuit: the largest gradient, one pick at a time",
        needs=(GRADIENT,),
        guarantee="given m/M: 1 − exp(−m/M) for a size limit",
        rounds="k + 1",
        sequential=True,
    ),
)

ALGORITHMS: Mapping[str, Algorithm] = MappingProxyType({row.name: row for row in _ROWS})


def fitting_names(problem: Problem) -> list[str]:
    return [name for name, row in ALGORITHMS.items() if not row._unmet(problem)]


def look_up(name: str, problem: Problem) -> Algorithm:
    """The algorithm of this name, if there is one and it fits the problem."""
    if name not in ALGORITHMS:
        close = difflib.get_close_matches(name, ALGORITHMS, n=1)
        hint = f" (did you mean {close[0]!r}?)" if close else ""
        raise ValueError(f"unknown algorithm {name!r}{hint}; choose from {', '.join(ALGORITHMS)}")
    if unmet := ALGORITHMS[name]._unmet(problem):
        raise ValueError(
            f"{name} does not fit this problem: it needs {' and '.join(unmet)}. "
            f"These fit: {', '.join(fitting_names(problem))}"
        )
    return ALGORITHMS[name]
