"""The one table of algorithms. It drives dispatch, the command line, the tests and the docs."""

import difflib
from collections.abc import Mapping
from types import MappingProxyType

from adaptive_engine.algorithms._auto import auto
from adaptive_engine.algorithms._core.facts import (
    EXTENDIBLE,
    GRADIENT,
    KNAPSACK,
    KNAPSACKS_ALONE,
    MATCHOID,
    MONOTONE,
    NO_KNAPSACK,
    SIZE_ALONE,
    SIZE_OR_KNAPSACK,
    SUBMODULAR,
    UNCONSTRAINED,
    Algorithm,
)
from adaptive_engine.algorithms._core.protocol import Problem
from adaptive_engine.algorithms._low_adaptivity.batch_greedy import batch_greedy
from adaptive_engine.algorithms._low_adaptivity.batched_random_greedy import batched_random_greedy
from adaptive_engine.algorithms._low_adaptivity.dash import dash
from adaptive_engine.algorithms._low_adaptivity.fast import fast
from adaptive_engine.algorithms._low_adaptivity.fast_omp import fast_omp
from adaptive_engine.algorithms._low_adaptivity.linear_seq_pgb import linear_seq_pgb
from adaptive_engine.algorithms._low_adaptivity.par_ssp import par_ssp
from adaptive_engine.algorithms._low_adaptivity.rand_seq import rand_seq
from adaptive_engine.algorithms._low_adaptivity.rep_sampling import rep_sampling
from adaptive_engine.algorithms._low_adaptivity.top_k import top_k
from adaptive_engine.algorithms._searching.surrogate_search import surrogate_search
from adaptive_engine.algorithms._sequential.adapt_random_greedy import adapt_random_greedy
from adaptive_engine.algorithms._sequential.double_greedy import double_greedy
from adaptive_engine.algorithms._sequential.fast_threshold_greedy import fast_threshold_greedy
from adaptive_engine.algorithms._sequential.greedi import greedi
from adaptive_engine.algorithms._sequential.greedy import greedy
from adaptive_engine.algorithms._sequential.knapsacks.barrier_greedy import barrier_greedy
from adaptive_engine.algorithms._sequential.knapsacks.density_greedy import density_greedy
from adaptive_engine.algorithms._sequential.knapsacks.isk import isk
from adaptive_engine.algorithms._sequential.knapsacks.k_greedy import k_greedy
from adaptive_engine.algorithms._sequential.knapsacks.set_extract_greedy import set_extract_greedy
from adaptive_engine.algorithms._sequential.lazy_greedy import lazy_greedy
from adaptive_engine.algorithms._sequential.omp import omp
from adaptive_engine.algorithms._sequential.random_greedy import random_greedy
from adaptive_engine.algorithms._sequential.sample_greedy import sample_greedy
from adaptive_engine.algorithms._sequential.several_sets.fantom import fantom
from adaptive_engine.algorithms._sequential.several_sets.fast_sgs import fast_sgs
from adaptive_engine.algorithms._sequential.several_sets.random_multi_greedy import (
    random_multi_greedy,
)
from adaptive_engine.algorithms._sequential.several_sets.repeated_greedy import repeated_greedy
from adaptive_engine.algorithms._sequential.several_sets.simultaneous_greedys import (
    simultaneous_greedys,
)
from adaptive_engine.algorithms._sequential.several_sets.twin_greedy_fast import twin_greedy_fast
from adaptive_engine.algorithms._sequential.stochastic_greedy import stochastic_greedy
from adaptive_engine.algorithms._sequential.threshold_greedy import threshold_greedy
from adaptive_engine.algorithms._streaming.sample_streaming import sample_streaming
from adaptive_engine.algorithms._streaming.sieve_streaming import sieve_streaming
from adaptive_engine.algorithms._streaming.streaming_local_search import streaming_local_search

_GREEDY = "monotone: 1 − 1/e for a size limit, 1/(p+1) for a p-system"
_BATCH = "monotone: 1 − e^−(1−ε) for a size limit, (1−ε)/(p+1−ε) for a p-system"
_SCANS = "a few for each pick and threshold"

_ROWS = (
    Algorithm(
        auto,
        is_free=True,
        needs=(),
        guarantee="batch-greedy's, half of it for one knapsack; non-monotone: about p/(p+1)²",
        rounds="as batch-greedy; k, or as surrogate-search, if not submodular",
        queries="as batch-greedy, for each run; nk, or as surrogate-search, if not submodular",
        randomised=True,
    ),
    Algorithm(
        batch_greedy,
        needs=(SUBMODULAR,),
        guarantee=_BATCH,
        rounds="usually under k/3 for large k",
        queries="at most O(nk); usually under twice lazy-greedy's",
    ),
    Algorithm(
        surrogate_search,
        is_free=True,
        needs=(),
        guarantee="none",
        rounds="under 40",
        queries="nk/3, or as many as it is given",
        randomised=True,
    ),
    Algorithm(
        rep_sampling,
        needs=(SUBMODULAR, NO_KNAPSACK),
        guarantee="about 1/(p+1) if monotone, p/(p+1)² if p-extendible, else 1/(p + O(√p))",
        rounds="O(√p/ε² · log(k/ε) · log n)",
        queries="O(n√k) a round at most",
        randomised=True,
    ),
    Algorithm(
        batched_random_greedy,
        needs=(SUBMODULAR, NO_KNAPSACK),
        guarantee="about 1/(p+1) if monotone, else 1/(1+√(p+1))²",
        rounds="O(√p/ε² · log(k/ε) · log n)",
        queries="O(n√k) a round at most",
        randomised=True,
    ),
    Algorithm(
        fast_omp,
        needs=(GRADIENT, NO_KNAPSACK),
        guarantee="given m/M: 1 − exp(−(1−ε)²(m/M)²) for a size limit",
        rounds="O(log(n)/ε) a pass",
        queries="up to εn + 1 fits a round",
        randomised=True,
    ),
    Algorithm(
        rand_seq,
        needs=(),
        guarantee="none",
        rounds="1, and O(√n) independence rounds",
        queries="k",
        randomised=True,
    ),
    Algorithm(
        greedy, fills_as_it_picks=True, needs=(), guarantee=_GREEDY, rounds="k", queries="nk"
    ),
    Algorithm(
        lazy_greedy,
        needs=(SUBMODULAR,),
        guarantee=_GREEDY,
        rounds="one for each query after the first n",
        queries="at most nk; usually a few times n",
    ),
    Algorithm(
        omp,
        needs=(GRADIENT,),
        guarantee="given m/M: 1 − exp(−m/M) for a size limit",
        rounds="k + 1",
        queries="k + 1 fits",
    ),
    Algorithm(
        fast,
        needs=(SUBMODULAR, MONOTONE, SIZE_ALONE),
        guarantee="1 − 1/e − 4ε, for k above about 20,000",
        rounds="O(log n · log²(log(k)/ε)/ε²)",
        queries="O(n/ε² · log(log(k)/ε)), and its samples",
        randomised=True,
    ),
    Algorithm(
        linear_seq_pgb,
        needs=(SUBMODULAR, MONOTONE, SIZE_ALONE),
        guarantee="1 − 1/e − ε",
        rounds="O(log(n/ε)/ε²)",
        queries="O(n/ε²)",
        randomised=True,
    ),
    Algorithm(
        par_ssp,
        needs=(SUBMODULAR, NO_KNAPSACK),
        guarantee="about 1/(1+√(p+1))², 1/4 for a size limit",
        rounds="O(√p · log² n · log k)",
        queries="O(n) a round",
        randomised=True,
    ),
    Algorithm(
        stochastic_greedy,
        needs=(SIZE_ALONE,),
        guarantee="monotone: 1 − 1/e − ε",
        rounds="k",
        queries="n · ln(1/ε)",
        randomised=True,
    ),
    Algorithm(
        random_greedy,
        needs=(SUBMODULAR, SIZE_ALONE),
        guarantee="1/e; monotone: 1 − 1/e",
        rounds="k",
        queries="nk",
        randomised=True,
    ),
    Algorithm(
        sample_greedy,
        needs=(SUBMODULAR, EXTENDIBLE, NO_KNAPSACK),
        guarantee="p/(p+1)²; monotone: 1/(p+1)",
        rounds="k",
        queries="nk/(p+1)",
        randomised=True,
    ),
    Algorithm(
        greedi,
        needs=(SUBMODULAR, NO_KNAPSACK),
        guarantee="monotone: half of greedy's",
        rounds="2k",
        queries="about nk",
        randomised=True,
    ),
    Algorithm(
        threshold_greedy,
        needs=(SUBMODULAR,),
        guarantee="monotone: 1 − 1/e − ε for a size limit, about 1/(p+2d+1) with d knapsacks",
        rounds=_SCANS,
        queries="O(n/ε · log(n/ε)) for each guess",
    ),
    Algorithm(
        fast_threshold_greedy,
        needs=(SUBMODULAR, MONOTONE, SIZE_OR_KNAPSACK),
        guarantee="1 − 1/e − ε for a size limit, 1/2 − ε for a knapsack",
        rounds=_SCANS,
        queries="O(n/ε)",
    ),
    Algorithm(
        density_greedy,
        needs=(KNAPSACK,),
        guarantee="monotone: (1 − 1/e)/2 for one knapsack alone",
        rounds="k",
        queries="nk",
    ),
    Algorithm(
        k_greedy,
        needs=(SUBMODULAR, KNAPSACKS_ALONE),
        guarantee="monotone: (1 − e^(−1/d))/2, less if an element takes over 1/d of a budget",
        rounds="k",
        queries="nk",
    ),
    Algorithm(
        set_extract_greedy,
        needs=(SUBMODULAR,),
        guarantee="monotone: about 1/(p + 1 + 7d/4) with d knapsacks",
        rounds=f"{_SCANS}, in O(log log n) runs",
        queries="O(n/ε · log(n/ε)) a run",
    ),
    Algorithm(
        double_greedy,
        needs=(SUBMODULAR, UNCONSTRAINED),
        guarantee="1/2",
        rounds="n",
        queries="2n",
        randomised=True,
    ),
    Algorithm(
        repeated_greedy,
        needs=(SUBMODULAR, NO_KNAPSACK),
        guarantee="1/(p + O(√p)); monotone: greedy's",
        rounds="O(√p · k)",
        queries="O(√p · nk)",
    ),
    Algorithm(
        fantom,
        needs=(SUBMODULAR,),
        guarantee="about p/((p+1)(2p+2d+1)) with d knapsacks",
        rounds="(p+2)k",
        queries="(p+1)nk for each guess",
        randomised=True,
    ),
    Algorithm(
        simultaneous_greedys,
        needs=(SUBMODULAR, NO_KNAPSACK),
        guarantee="p/(p+1)² if p-extendible, else 1/(1+√(p+2))²; monotone: 1/(p+1)",
        rounds="(p+1)k if p-extendible, else O(√p · k)",
        queries="n a round",
    ),
    Algorithm(
        random_multi_greedy,
        needs=(SUBMODULAR, NO_KNAPSACK),
        guarantee="1/(1+√p)²",
        rounds="2k",
        queries="n a round",
        randomised=True,
    ),
    Algorithm(
        fast_sgs,
        needs=(SUBMODULAR,),
        guarantee="about simultaneous-greedys'; 1/(p + 2d + O(√(p+d))) with d knapsacks",
        rounds=_SCANS,
        queries="O(n/ε · log(n/ε)) for each set and run",
    ),
    Algorithm(
        twin_greedy_fast,
        needs=(SUBMODULAR, NO_KNAPSACK),
        guarantee="1/(2p+2) − ε",
        rounds=_SCANS,
        queries="O(n/ε · log(k/ε))",
    ),
    Algorithm(
        barrier_greedy,
        needs=(SUBMODULAR, MONOTONE, MATCHOID),
        guarantee="about 1/(2(max(p, d) + 1)) for a p-matchoid and d knapsacks",
        rounds="O(k · log(1/ε))",
        queries="O(nk/ε · log k · log(1/ε))",
    ),
    Algorithm(
        sample_streaming,
        needs=(SUBMODULAR, MATCHOID, NO_KNAPSACK),
        guarantee="for a p-matchoid, 1/(4p) if monotone, else about 1/(4p+2)",
        rounds="O(log n) for each change of the set",
        queries="O(n/p), and k for each exchange",
        randomised=True,
    ),
    Algorithm(
        sieve_streaming,
        needs=(SUBMODULAR, MONOTONE, SIZE_ALONE),
        guarantee="1/2 − ε",
        rounds="O(k · log n)",
        queries="O(n/ε · log k)",
    ),
    Algorithm(
        streaming_local_search,
        needs=(SUBMODULAR, MATCHOID, NO_KNAPSACK),
        guarantee="monotone: 1/(4p) for a p-matchoid",
        rounds="O(log n) for each change of a set",
        queries="O(√p · n), and k for each exchange",
    ),
    Algorithm(
        adapt_random_greedy,
        needs=(NO_KNAPSACK,),
        guarantee="if adaptive submodular: 1/(p+1) if monotone, else 1/(1+√(p+1))²",
        rounds="k, and k to observe",
        queries="nk",
        randomised=True,
    ),
    Algorithm(
        dash,
        needs=(GRADIENT, SIZE_ALONE),
        guarantee="none at practical settings",
        rounds="O(log²(n)/ε)",
        queries="O(n) fits a round for each guess",
        randomised=True,
    ),
    Algorithm(
        isk,
        needs=(),
        guarantee="none",
        rounds="k for each iteration",
        queries="nk for each iteration",
    ),
    Algorithm(top_k, needs=(), guarantee="none", rounds="2", queries="n + k"),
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
