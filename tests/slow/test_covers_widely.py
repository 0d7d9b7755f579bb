"""Covers of more kinds of objective, and beside an integer programme."""

import numpy as np
import pytest
from cover_checks import assert_lean_cover, assert_polish_finds_the_cheapest
from scipy import optimize, sparse
from scipy.spatial.distance import cdist

import adaptive_engine as ae
from adaptive_engine import oracles


@pytest.mark.parametrize("seed", range(12))
def test_small_covers_are_the_cheapest(seed):
    rng = np.random.default_rng(seed)
    covers, amounts = rng.random((8, 15)) < 0.3, rng.random((8, 9)) * (rng.random((8, 9)) < 0.6)
    covers = covers[:, covers.sum(axis=0) >= 2]  # a share is of all items, so each can be reached
    for objective in [
        oracles.Coverage(sparse.csr_array(covers), threshold=2),
        oracles.FeatureBased(sparse.csr_array(amounts)) + oracles.Coverage(covers),
        oracles.FacilityLocation(sparse.csr_array(amounts), "precomputed", weights=rng.random(9)),
        oracles.FacilityLocation(amounts, "cosine", method="blocks"),
        oracles.ProbabilisticCoverage(amounts / amounts.max(axis=0)),
        oracles.LogDet(amounts, "rbf", ridge=1),
        oracles.DisparitySum(amounts),
    ]:
        assert_polish_finds_the_cheapest(objective, seed)


@pytest.mark.parametrize("share", [0.9, 1.0])
@pytest.mark.parametrize("priced", [False, True])
def test_weighted_places_are_covered_near_the_optimum(share, priced):
    rng, n = np.random.default_rng(0), 300
    points, people = rng.normal(size=(n, 2)), rng.lognormal(0, 1.5, n)
    costs = rng.uniform(1, 3, n) if priced else np.ones(n)
    near = cdist(points, points) <= 0.4
    barred = (np.arange(n) % 5 == 1) & (near.sum(axis=0) > 5)
    best = optimize.milp(
        np.pad(costs, (0, n)),
        constraints=[
            (np.hstack([near, -np.eye(n)]), 0, np.inf),
            (np.pad(people, (n, 0)), share * people.sum() - people.min() / 100, np.inf),
        ],
        integrality=np.arange(2 * n) < n,
        bounds=(np.arange(2 * n) == 0, np.pad(1.0 * ~barred, (0, n), constant_values=1)),
    )
    objective = oracles.Coverage.within(points, 0.4, weights=people)
    allowed = oracles.GroupCaps(barred[:, None], 0)
    result = ae.cover(objective, share, costs=costs, constraint=allowed, initial=[0], polish=True)
    assert_lean_cover(objective, share, result, (0,))
    assert not barred[result.selected].any() and costs[result.selected].sum() <= 1.04 * best.fun
