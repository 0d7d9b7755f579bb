"""Evictions against their definition, and barrier greedy against plain loops and brute force."""

import math

import instances
import numpy as np
import pytest

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine.algorithms import Evictions

N = 10


def at_most(cap, members):
    return lambda S: sum(e in members for e in S) <= cap


def matchoid(rng, n=N, size=5):
    """Overlapping caps, a linear matroid and a size limit; and each matroid as a predicate."""
    groups = rng.random((n, 4)) < 0.3
    vectors = rng.integers(2, size=(n, 6))

    def independent(S):
        return not len(S) or np.linalg.matrix_rank(vectors[list(S)]) == len(S)

    constraint = (
        oracles.GroupCaps(groups, 2)
        & oracles.Independence(independent, p=1)
        & oracles.Cardinality(size)
    )
    caps = [at_most(2, set(np.flatnonzero(column))) for column in groups.T]
    return constraint, [*caps, independent, at_most(size, range(n))]


def ask(query, constraint):
    """The answer to one query, the problem that an algorithm sees, and the run's profile."""
    seen = []

    def algorithm(problem, rng):
        seen.extend([(yield query), problem])
        return ()

    result = ae.maximize(oracles.Modular(np.ones(N)), constraint, algorithm=algorithm, workers=1)
    return *seen, result.profile


@pytest.mark.parametrize("seed", range(12))
def test_evictions_name_the_first_repair_in_each_matroid(seed):
    rng = np.random.default_rng(seed)
    constraint, matroids = matchoid(rng)
    base = ()
    for e in rng.permutation(N)[:7].tolist():
        base += (e,) * constraint.is_feasible([*base, e])
    order, rest = rng.permutation(base)[1:], np.setdiff1d(np.arange(N), base)
    answer, _, _ = ask(Evictions(base, rest, order), constraint & oracles.Knapsack(np.ones(N), 5))
    for row, e in zip(answer, rest, strict=True):
        expected = [
            [*(allows({*base, e} - {x}) for x in order), True].index(True)
            for allows in matroids
            if not allows({*base, e})
        ]
        assert sorted(row[row >= 0]) == sorted(expected)


def test_every_call_of_a_predicate_is_counted():
    calls = []
    constraint = oracles.Independence(lambda S: calls.append(S) or len(S) <= 3, p=1)
    _, _, profile = ask(Evictions((0, 1, 2), [3, 4], [2, 1]), constraint)
    assert len(calls) == profile.independence_queries == 6


def test_the_matchoid_counts_a_size_limit():
    caps, size = oracles.GroupCaps([[0, 1]] * N, 2), oracles.Cardinality(3)
    knapsack = oracles.Knapsack(np.ones(N), 3)
    for constraint, p in [
        (knapsack, 0),
        (size & size & knapsack, 1),
        (caps, 2),
        (caps & size, 3),
        (caps & size & oracles.Independence(len, p=1), 4),
        (caps & oracles.Independence(len, p=2, extendible=True), None),
    ]:
        assert ask([], constraint)[1].matchoid == p


def test_evictions_are_refused_where_they_mean_nothing():
    with pytest.raises(TypeError, match="not made of matroids"):
        ask(Evictions((0,), [1], [0]), oracles.Independence(len, p=2))
    with pytest.raises(ValueError, match="order holds 2, which is not in the base"):
        ask(Evictions((0,), [1], [2]), 3)


def plain_barrier_greedy(f, matroids, costs, K, rank, epsilon):
    def c(S):
        return costs[list(S)].sum()

    def feasible(S):
        return all(allows(S) for allows in matroids) and (costs[S].sum(axis=0) <= 1).all()

    def score(x, S, guess):
        before = S[: S.index(x)] if x in S else S
        gain = f([*before, x]) - f(before)
        return (K + 1) * (1 - c(S)) * gain - (guess - (K + 1) * f(S)) * c([x])

    V = [e for e in range(len(costs)) if feasible([e])]
    recorded = [[max(V, key=lambda e: f([e]))]]
    top = f(recorded[0])
    for guess in (1 + epsilon) ** np.arange(-50, 50):
        S = []
        while_in_range = top / (1 + epsilon) <= guess <= rank * top
        for _ in range(math.ceil(rank * math.log(1 / epsilon)) * while_in_range):
            scores = {x: score(x, S, guess) for x in V}
            picks = {
                b: {
                    min((a for a in S if allows({*S, b} - {a})), key=scores.get)
                    for allows in matroids
                    if not allows([*S, b])
                }
                for b in V
                if b not in S
            }
            b = max(picks, key=lambda b: scores[b] - sum(map(scores.get, picks[b])))
            S = [a for a in S if a not in picks[b]] + [b]
            if not feasible(S):
                recorded += [S[:-1], [b]]
                break
            recorded.append(list(S))
            if c(S) >= 1 or f(S) >= (1 - epsilon) * guess / (K + 1):
                break
            while S and min(own := [score(a, S, guess) for a in S]) <= 0:
                del S[int(np.argmin(own))]
    return max(map(f, recorded))


@pytest.mark.parametrize("seed", range(8))
def test_barrier_greedy_is_the_printed_loop_and_keeps_its_guarantee(seed):
    rng = np.random.default_rng(seed)
    objective = oracles.FeatureBased(rng.random((N, 30)) ** 6)
    groups, costs = rng.random((N, 4)) < 0.3, rng.random((N, 2)) ** 2 * 0.4
    matroids = [at_most(1, set(np.flatnonzero(column))) for column in groups.T]
    caps = oracles.GroupCaps(groups, 1)
    constraint = caps & oracles.Knapsack(costs, 1)
    result = ae.maximize(objective, constraint, algorithm="barrier-greedy", epsilon=0.2)
    rank = constraint.rank_bound()
    expected = plain_barrier_greedy(objective.value, matroids, costs, max(caps.p, 2), rank, 0.2)
    assert result.value == pytest.approx(expected)
    assert constraint.is_feasible(result.selected)
    assert result.value >= result.guarantee * instances.optimum(objective, constraint)


def test_barrier_greedy_exchanges_a_pick_that_blocks_better_ones():
    # Element 0 is the best alone, and lies in the groups of both 1 and 2.
    weights, groups = [1.0, 0.9, 0.9, *[0.01] * 30], [[0, 1], [0], [1], *[[]] * 30]
    costs = [0.6, 0.1, 0.1, *[0] * 30]
    constraint = oracles.GroupCaps(groups, 1) & oracles.Knapsack(costs, 1)
    result = ae.maximize(oracles.Modular(weights), constraint, algorithm="barrier-greedy")
    assert {1, 2} <= set(result.selected)
