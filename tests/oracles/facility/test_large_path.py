"""Inputs on which an approximation is easily wrong, or easily reports what is not so."""

import numpy as np
import pytest
from commands import call
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine.oracles import FacilityLocation


def cost(points, picks):
    return np.square(KDTree(points[picks]).query(points)[0]).sum()


def unit(rows):
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-30)


def blobs(n, width, seed=0):
    rng = np.random.default_rng(seed)
    return 2 * rng.normal(size=(30, width))[rng.integers(30, size=n)] + rng.normal(size=(n, width))


@pytest.mark.parametrize("polish", [False, True])
def test_rare_groups_among_large_ones_each_get_a_pick(polish):
    rng = np.random.default_rng(0)
    labels = rng.permutation(np.repeat(np.arange(50), [7000] * 10 + [5] * 40))
    points = rng.normal(size=(50, 8))[labels] + 0.001 * rng.normal(size=(len(labels), 8))
    result = ae.maximize(FacilityLocation(points), 50, polish=polish)
    assert len(set(labels[result.selected])) == 50
    assert result.cost == pytest.approx(cost(points, result.selected), rel=1e-3)
    assert result.cost < 1.15


def test_under_caps_every_copy_of_a_place_can_serve():
    rng = np.random.default_rng(0)
    places, at = rng.normal(size=(1000, 8)), rng.integers(1000, size=100_000)
    classes = rng.integers(10, size=len(at))
    result = ae.maximize(FacilityLocation(places[at]), oracles.GroupCaps(classes, 5))
    free = ae.maximize(FacilityLocation(places, weights=np.bincount(at)), 50)
    assert np.bincount(classes[result.selected]).tolist() == [5] * 10
    assert cost(places[at], result.selected) < 1.03 * free.cost


def test_a_zero_row_serves_nobody_by_cosine():
    points = np.random.default_rng(0).normal(size=(70_000, 24)).astype(np.float32)
    points[123] = 0
    result = ae.maximize(FacilityLocation(points, "cosine"), 20)
    best = (unit(points) @ unit(points[result.selected]).T).max(axis=1).clip(0)
    assert 123 not in result.selected
    assert result.cost == pytest.approx((1 - best).sum(), rel=1e-5)


@pytest.mark.parametrize("initial", [[], [4]])
@pytest.mark.parametrize("options", [{"method": "neighbors"}, {"sample_size": 400}], ids=str)
def test_gains_are_those_of_the_picks_that_are_returned(options, initial):
    points = blobs(2500, 8)
    result = ae.maximize(FacilityLocation(points, "cosine", **options), 30, initial=initial)
    cosines = (unit(points[result.selected]) @ unit(points).T).clip(0)
    values = np.maximum.accumulate(cosines).sum(axis=1)
    assert result.gains == pytest.approx(np.diff(values, prepend=0))
    assert result.value == pytest.approx(values[-1])
    assert not result.value_is_estimate and result.value_stderr is None


def test_clients_far_from_every_pick_cost_their_whole_distance():
    points = np.random.default_rng(0).normal(size=(70_000, 4))
    points[35_000:] += 8
    with pytest.warns(UserWarning, match="leaves no room"):
        result = ae.maximize(FacilityLocation(points), 20, initial=range(20))
    assert result.cost == pytest.approx(cost(points, np.arange(20)))


def test_many_picks_of_sparse_rows_are_measured_on_a_fair_sample():
    rng, n = np.random.default_rng(0), 70_000
    words = (rng.integers(6000, size=(n, 1)) * 5 + rng.zipf(1.5, (n, 6))) % 30_000
    rows = sparse.csr_array((np.ones(words.size), (np.arange(n).repeat(6), words.ravel())))
    rows = sparse.diags_array(1 / sparse.linalg.norm(rows, axis=1)) @ rows
    result = ae.maximize(FacilityLocation(rows, "cosine"), 3000)
    ours, random = (
        (rows @ rows[picks].T).max(axis=1).sum()
        for picks in (result.selected, rng.choice(n, 3000, replace=False))
    )
    assert len(result.selected) == 3000 and ours > 1.15 * random
    assert result.value == pytest.approx(ours, abs=3 * (result.value_stderr or 1e-3))


@pytest.mark.filterwarnings("ignore:.*rough ones")
def test_a_run_that_is_stopped_early_gives_rough_picks_and_resumes(tmp_path):
    points, path = blobs(70_000, 4), tmp_path / "run"
    with pytest.warns(UserWarning, match="200 of the picks are rough ones.*max_rounds"):
        first = ae.maximize(FacilityLocation(points), 200, checkpoint=path, max_rounds=9)
    assert len(set(first.selected)) == 200 and first.profile.rounds <= 9
    assert first.cost == pytest.approx(
        cost(points, first.selected), abs=3 * (first.value_stderr or 1e-3)
    )
    second = ae.maximize(FacilityLocation(points), 200, checkpoint=path)
    assert sum(record.replayed for record in second.profile.records) > 2 * len(points)
    assert second.selected.tolist() == ae.maximize(FacilityLocation(points), 200).selected.tolist()


def test_the_command_has_picks_however_early_it_is_stopped(tmp_path):
    np.save(tmp_path / "rows.npy", blobs(70_000, 4))
    done = call("select", tmp_path / "rows.npy", "-k 300 --max-seconds 0.001 -q")
    assert done.exit_code == 0 and len(done.stdout.splitlines()) == 301
    assert "rough ones" in done.stderr


def test_a_subclass_keeps_its_own_gains():
    class OnlyEven(FacilityLocation):
        def gains(self, state, candidates):
            return np.where(candidates % 2, 0, super().gains(state, candidates))

    points = blobs(70_000, 2)
    picks = ae.maximize(OnlyEven(points, sample_size=100), 8, algorithm="greedy").selected
    assert len(picks) == 8 and not (picks % 2).any()
    with pytest.raises(ValueError, match="pass over the methods that OnlyEven overrides"):
        ae.maximize(OnlyEven(points, method="neighbors"), 8)

    class Refusing(FacilityLocation):
        def gains(self, state, candidates):
            raise LookupError("asked")

    with pytest.raises(Exception, match="asked"):
        ae.maximize(Refusing(points), 8)


def test_a_multiple_or_an_empty_subclass_is_bounded_as_the_objective_is():
    points = blobs(300, 3)
    empty = type("Empty", (FacilityLocation,), {})
    plain, *others = (
        ae.maximize(each, 8, bound=True)
        for each in (FacilityLocation(points), 1 * FacilityLocation(points), empty(points))
    )
    for other in others:
        assert (other.cost, other.cost_bound) == pytest.approx((plain.cost, plain.cost_bound))
    tripled = ae.maximize(3 * FacilityLocation(points), 8, bound=True)
    assert tripled.cost == pytest.approx(3 * plain.cost)
    assert tripled.cost_bound == pytest.approx(3 * plain.cost_bound, rel=0.01)


@pytest.mark.filterwarnings("ignore:no pick was added")
@pytest.mark.parametrize("room", [oracles.Knapsack(np.full(50, 2), 1), 3], ids=["none", "some"])
def test_zero_rows_alone_give_an_empty_result(room):
    result = ae.maximize(FacilityLocation(np.zeros((50, 3)), "cosine", method="neighbors"), room)
    assert result.selected.size == 0 and result.value == 0 and result.cost == 50


def test_many_places_are_thinned_to_as_many_as_fit():
    rng = np.random.default_rng(0)
    places = np.column_stack([rng.uniform(40, 50, 20_000), rng.uniform(0, 14, 20_000)])
    apart = oracles.Separation(places, 5.2, "haversine")
    picks = ae.maximize(FacilityLocation(places, "haversine"), apart).selected
    north, east = np.radians(places).T
    points = np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    km = 6371.0088 * KDTree(points[picks]).query(points, 2)[0]
    assert km[picks, 1].min() > 5.199 and km[:, 0].max() < 5.201 and len(picks) > 10_000


def test_passes_count_the_rows_that_they_read():
    points = blobs(3000, 4)
    records = ae.maximize(FacilityLocation(points, method="neighbors"), 20).profile.records
    assert records[-1].phase == "measure" and records[-1].objective_queries == 3000
    assert max(each.objective_queries for each in records if each.phase == "graph") >= 3000


def test_other_clients_and_weights_are_measured_as_stated():
    sites, clients = blobs(900, 3), blobs(2000, 3, seed=1)
    weights = np.random.default_rng(0).pareto(1.0, 2000)
    objective = FacilityLocation(sites, clients=clients, weights=weights, method="neighbors")
    result = ae.maximize(2 * objective, 25)
    least = cdist(clients, sites[result.selected], "sqeuclidean").min(axis=1)
    assert result.cost == pytest.approx(2 * weights @ least)
