"""Guarantees on instances where a random feasible set falls short of them.

A few planted elements hold nearly all the value, and each has near copies, which gain as much alone
and nothing beside it. The planted set is feasible, and its value is known by construction.
"""

import functools

import numpy as np
import pytest
from scipy import sparse

import adaptive_engine as ae
from adaptive_engine import oracles

N, K, COPIES = 900, 4, 2
run = functools.partial(ae.maximize, backend="serial")
ORDER = np.random.default_rng(0).permutation(N)
PLANTED, COPIED = ORDER[:K], ORDER[K : K + K * COPIES]
FAMILY = np.arange(N) % K
FAMILY[PLANTED], FAMILY[COPIED] = np.arange(K), np.arange(K * COPIES) % K


def coverage():
    """Each element covers a trifle of its own; a planted one and its copies share a prize."""
    holders = np.concatenate([PLANTED, COPIED])
    rows, items = np.append(np.arange(N), holders), np.append(np.arange(N), N + FAMILY[holders])
    weights = np.append(np.full(N, 1e-4), np.ones(K))
    return oracles.Coverage(sparse.csr_array((np.ones(len(rows)), (rows, items))), weights)


def cut():
    """Planted hubs with light edges to all the rest. A cut without a hub is worth little."""
    rest = ORDER[K:]
    edges = sparse.csr_array((np.ones(len(rest)), (PLANTED[FAMILY[rest]], rest)), shape=(N, N))
    return oracles.GraphCut(edges + edges.T)


def regression():
    """Orthonormal columns, for which m/M is 1."""
    X = np.random.default_rng(1).standard_normal((N + 1, N))
    X = np.linalg.qr(X - X.mean(axis=0))[0]
    return oracles.LeastSquares(X, X[:, PLANTED].sum(axis=1) + 1e-3 * X.sum(axis=1))


OBJECTIVES = {make.__name__: functools.cache(make) for make in (coverage, cut, regression)}
CONSTRAINTS = {
    "size": oracles.Cardinality(K),
    "matroid": oracles.GroupCaps(FAMILY, 1),
    "knapsack": oracles.Knapsack(np.where(np.arange(N) % 2, 1, 0.9), K),
}


def options_for(name, kind):
    return {"m_over_M": 1} if kind == "regression" and name in ("omp", "fast-omp") else {}


def mean_value(objective, constraint, name, seeds, **options):
    results = [run(objective, constraint, algorithm=name, seed=s, **options) for s in range(seeds)]
    return np.mean([result.value for result in results]), results[0]


@functools.cache
def random_value(kind, system):
    return mean_value(OBJECTIVES[kind](), CONSTRAINTS[system], "rand-seq", 40)[0]


# These prove nothing at this size. double-greedy has no constraint, and a test of its own.
NO_GUARANTEE = {"rand-seq", "top-k", "isk", "dash", "fast", "double-greedy", "surrogate-search"}


@pytest.mark.parametrize("name", [name for name in ae.ALGORITHMS if name not in NO_GUARANTEE])
def test_the_guarantee_holds_where_a_random_set_fails_it(name):
    proven = 0
    for kind in ["regression"] if "omp" in name else ["coverage", "cut"]:
        objective = OBJECTIVES[kind]()
        best = objective.value(PLANTED)
        for system, constraint in CONSTRAINTS.items():
            options = options_for(name, kind)
            try:
                value, first = mean_value(objective, constraint, name, 1, **options)
            except ValueError as error:
                assert "does not fit" in str(error) or "size limit only" in str(error)
                continue
            if first.guarantee is None:
                continue
            if "in expectation" in first.guarantee_note:
                value, _ = mean_value(objective, constraint, name, 8, **options)
            assert random_value(kind, system) < first.guarantee * best <= value, (kind, system)
            proven += 1
    assert proven


@pytest.mark.parametrize("name", ["fast", "dash"])
def test_those_without_a_guarantee_at_this_size_beat_a_random_set_all_the_same(name):
    objective = OBJECTIVES["regression" if name == "dash" else "coverage"]()
    value, _ = mean_value(objective, CONSTRAINTS["size"], name, 3)
    chance, _ = mean_value(objective, CONSTRAINTS["size"], "rand-seq", 40)
    assert chance < 0.1 * objective.value(PLANTED) < value / 4


def test_double_greedy_where_a_coin_for_each_element_fails():
    """In a directed cut, a coin for each element gets a quarter."""
    tails, heads = np.arange(10), np.arange(10, 20)

    def directed_cut(S):
        return np.count_nonzero(np.isin(tails, S) & ~np.isin(heads, S))

    coins = np.random.default_rng(0).random((40, 20)) < 0.5
    value, first = mean_value(oracles.SetFunction(directed_cut, 20), 20, "double-greedy", 4)
    chance = np.mean([directed_cut(np.flatnonzero(row)) for row in coins])
    assert chance < first.guarantee * len(tails) <= value
