"""Covers, against brute force and plain sums."""

import numpy as np
import pytest
from cover_checks import assert_lean_cover, assert_polish_finds_the_cheapest
from scipy import sparse

import adaptive_engine as ae
from adaptive_engine import oracles


@pytest.mark.parametrize("seed", range(6))
def test_covers_are_lean_and_polished_ones_the_cheapest(seed):
    rng = np.random.default_rng(seed)
    sets = rng.random((8, 15)) < 0.3
    plain = oracles.Coverage(sets, rng.random(15) * sets.any(axis=0))
    assert_polish_finds_the_cheapest(plain, seed)
    by_values = oracles.SetFunction(lambda picks: 3 + plain.value(picks), 8, True, True)
    assert_polish_finds_the_cheapest(by_values, seed)


@pytest.mark.parametrize(
    "algorithm",
    ["auto", "batch-greedy", "greedy", "lazy-greedy", "rep-sampling", "batched-random-greedy"],
)
def test_each_algorithm_stops_at_the_target_and_keeps_the_initial_set(algorithm):
    sets = sparse.random_array((150, 200), density=0.03, rng=0) > 0
    covers = oracles.Coverage(sets, sets.sum(axis=0) > 0)
    result = ae.cover(covers, 0.9, algorithm=algorithm, initial=[7, 3])
    assert_lean_cover(covers, 0.9, result, (7, 3))
    at_random = covers.gains_along(covers.start(), np.arange(150)).cumsum()
    assert len(result.selected) < 0.7 * np.searchsorted(at_random, result.value)


def test_a_bargain_far_beyond_the_target_is_not_bought():
    result = ae.cover(oracles.Modular([970, *[1] * 30]), 0.02, costs=[97, *[1] * 30])
    assert len(result.selected) == 20 and "cost 20" in result.profile.notes[-1]


def test_a_long_path_takes_few_rounds_on_any_backend():
    path = oracles.Coverage(sparse.diags_array([1.0] * 3, offsets=[-1, 0, 1], shape=(5000,) * 2))
    one, two = ae.cover(path, backend="serial"), ae.cover(path, backend="threads", workers=2)
    assert one.value == 5000 and len(one.selected) < 2250 and one.profile.objective_rounds < 100
    assert np.array_equal(one.selected, two.selected)
    assert one.profile.objective_queries == two.profile.objective_queries


def test_a_stop_within_polish_gives_a_cover_and_a_checkpoint_goes_on(tmp_path):
    covers = oracles.Coverage(np.random.default_rng(0).random((12, 50)) < 0.15)
    plain, saved = ae.cover(covers, 0.9), {"polish": True, "checkpoint": tmp_path / "run"}
    early = ae.cover(covers, 0.9, max_rounds=plain.profile.rounds + 20, **saved)
    assert early.value >= 0.9 * covers.value(range(12)) and early.stop_reason == "max_rounds"
    resumed, whole = ae.cover(covers, 0.9, **saved), ae.cover(covers, 0.9, polish=True)
    assert np.array_equal(resumed.selected, whole.selected)


def test_a_missed_target_is_told():
    with pytest.warns(UserWarning, match="do not reach 90%.*other limits"):
        result = ae.cover(oracles.Modular([1, 1, 1]), 0.9, constraint=oracles.Cardinality(2))
    assert (result.stop_reason, result.value) == ("target_missed", 2)
    with pytest.warns(UserWarning, match="max_rounds ended"):
        ae.cover(oracles.Modular([3, 2, 1]), max_rounds=2)


def test_nothing_to_cover_takes_no_pick():
    assert not ae.cover(oracles.Modular([0, 0])).selected.size
    assert not ae.cover(oracles.Modular([1, 2]), 0, polish=True).selected.size


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"objective": oracles.Modular([1, -1])}, "monotone"),
        ({"objective": oracles.FacilityLocation(np.eye(9), method="neighbors")}, "no cover"),
        ({"share": 95}, "0.95 for 95%"),
        ({"costs": [1]}, "each of the 2 elements"),
        ({"costs": [1, -1]}, "free"),
        ({"fill": True}, "fill does not apply"),
        ({"algorithm": "top-k"}, "choose from auto"),
        ({"constraint": oracles.Quotas([0, 1], 2, 1)}, "least numbers"),
    ],
)
def test_mistakes_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        ae.cover(**{"objective": oracles.Modular([1, 1]), **arguments})
