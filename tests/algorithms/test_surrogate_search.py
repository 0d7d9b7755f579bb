"""The surrogate search, and how `auto` plans for a function's calls."""

import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import adaptive_engine as ae
from adaptive_engine import oracles

RNG = np.random.default_rng(0)
N, K = 200, 8
DISTANCES = cdist(RNG.random((N, 2)), RNG.random((100, 2)))
GROUPS, COSTS = np.arange(N) % 4, RNG.uniform(0.5, 1.5, N)
CONSTRAINTS = {
    "size": oracles.Cardinality(K),
    "caps": oracles.GroupCaps(GROUPS, 2),
    "quotas": oracles.Quotas(np.arange(N) < 5, K, at_least={True: 3}),
    "knapsack": oracles.Knapsack(COSTS, 6),
}


def nearness(S):
    return 1 - DISTANCES[S].min(axis=0, initial=1).mean()


def run(function=nearness, constraint=K, n=N, submodular=False, **settings):
    objective = oracles.SetFunction(function, n, submodular=submodular)
    return ae.maximize(objective, constraint, **{"backend": "serial", **settings})


def sampled_greedy(constraint, calls, picks, initial):
    rng, chosen = np.random.default_rng(0), list(initial)
    while fits := [e for e in range(N) if e not in chosen and constraint.is_feasible([*chosen, e])]:
        some = rng.permutation(fits)[: calls // picks].tolist()
        chosen.append(max(some, key=lambda each: nearness([*chosen, each])))
    return nearness(chosen)


@pytest.mark.parametrize("initial", [(), (17,)])
@pytest.mark.parametrize("name", CONSTRAINTS)
def test_a_budget_buys_a_full_set_that_beats_sampling(name, initial):
    constraint, calls = CONSTRAINTS[name], []
    result = run(
        lambda S: calls.append(S) or nearness(S), constraint, max_queries=600, initial=initial
    )
    picks = result.selected.tolist()
    assert 500 < len(calls) <= 600 and result.profile.objective_rounds < 40
    assert result.stop_reason == "full" and result.guarantee is None
    assert constraint.is_feasible(picks) and tuple(picks[: len(initial)]) == initial
    assert name != "quotas" or not constraint.unmet(picks)
    values = [nearness(picks[:end]) for end in range(len(picks) + 1)]
    assert result.gains == pytest.approx(np.diff(values))
    assert result.value > sampled_greedy(constraint, 600, len(picks), initial) - 0.002


@pytest.mark.parametrize("submodular", [False, True])
@pytest.mark.parametrize("budget", [2, 9, 12, 40, 300])
def test_any_budget_gives_a_full_set(budget, submodular):
    result = run(max_queries=budget, submodular=submodular)
    assert len(result.selected) == K and result.profile.objective_queries <= budget
    assert result.value == pytest.approx(nearness(result.selected))


def test_it_finds_the_optimum_where_elements_help_only_together():
    def teams(S):
        return float(
            np.square(np.bincount(S // 4, minlength=1))
            @ (1 + np.arange(max(S, default=0) // 4 + 1) % 2)
            + 3 * (S % 8 == 0).sum()
        )

    best = max(teams(np.array(each)) for each in itertools.combinations(range(24), 4))
    found = run(teams, 4, 24, algorithm="surrogate-search", calls=600)
    assert found.value == best > run(teams, 4, 24, algorithm="greedy").value


def test_auto_searches_only_where_greedy_would_take_many_calls():
    few, greedy = (run(algorithm=name) for name in ("auto", "greedy"))
    assert few.selected.tolist() == greedy.selected.tolist()
    many, greedy = (run(constraint=12, algorithm=name) for name in ("auto", "greedy"))
    assert 0.3 < many.profile.objective_queries / greedy.profile.objective_queries < 1 / 3
    assert many.value > greedy.value - 0.002
    assert many.selected[0] == max(many.selected, key=lambda each: nearness([each]))


def test_picks_that_lose_value_are_left_out_unless_the_set_must_be_full():
    def priced(S):
        return nearness(S) - 0.05 * len(S)

    assert run(priced, 20).value >= run(priced, 20, algorithm="greedy").value
    assert len(run(priced, 20, fill=True).selected) == 20


def test_a_full_set_is_in_hand_after_the_first_round():
    result = run(constraint=12, callback=lambda record: True)
    assert len(result.selected) == 12 and result.value == pytest.approx(nearness(result.selected))


def test_sets_to_avoid_are_avoided():
    result = run(lambda S: -np.inf if (S % 10 == 0).any() else nearness(S), max_queries=400)
    assert len(result.selected) == K and (result.selected % 10).all()


def test_workers_and_a_checkpoint_change_nothing(tmp_path):
    expected = run(max_queries=400).selected.tolist()
    run(max_queries=400, checkpoint=tmp_path / "run", max_rounds=9)
    resumed = run(max_queries=400, checkpoint=tmp_path / "run", backend="threads", workers=3)
    assert resumed.selected.tolist() == expected
    assert sum(record.replayed for record in resumed.profile.records) > 100
