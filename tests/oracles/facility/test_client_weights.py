"""A client of weight 3 counts as three copies of it."""

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import adaptive_engine as ae
from adaptive_engine.oracles import FacilityLocation, check_objective

RNG = np.random.default_rng(0)
POINTS = RNG.standard_normal((60, 3))
WEIGHTS = RNG.integers(0, 5, 60) ** 2
DISTANCES = cdist(POINTS[:40], POINTS)


def assert_alike(weighted, copied):
    ours, theirs = ae.maximize(weighted, 6), ae.maximize(copied, 6)
    assert ours.selected.tolist() == theirs.selected.tolist()
    assert ours.value == pytest.approx(theirs.value) == weighted.value(ours.selected)
    assert ours.cost == pytest.approx(theirs.cost)
    check_objective(weighted, trials=1)


@pytest.mark.parametrize("method", ["matrix", "blocks"])
@pytest.mark.parametrize("metric", ["euclidean", "cosine", "rbf"])
def test_of_features(metric, method):
    assert_alike(
        FacilityLocation(POINTS, metric, weights=WEIGHTS, method=method),
        FacilityLocation(POINTS, metric, clients=POINTS.repeat(WEIGHTS, axis=0), method=method),
    )


@pytest.mark.parametrize(
    ("metric", "matrix", "form"),
    [
        ("distances", DISTANCES, np.asarray),
        ("distances", np.where(DISTANCES < 1.5, DISTANCES, np.inf), np.asarray),
        ("precomputed", np.exp(-DISTANCES), np.asarray),
        ("precomputed", np.maximum(1 - DISTANCES, 0), sparse.csr_array),
    ],
)
def test_of_a_given_matrix(metric, matrix, form):
    assert_alike(
        FacilityLocation(form(matrix), metric, weights=WEIGHTS),
        FacilityLocation(form(matrix.repeat(WEIGHTS, axis=1)), metric),
    )


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_a_sample_keeps_the_heavy_clients(metric):
    points, weights = RNG.standard_normal((2000, 5)), np.r_[np.full(4, 1e4), np.ones(1996)]
    result = ae.maximize(FacilityLocation(points, metric, weights=weights, sample_size=100), 8)
    exact = FacilityLocation(points, metric, weights=weights)
    assert result.cost == pytest.approx(exact.cost(result.selected))
    assert result.cost < 1.25 * ae.maximize(exact, 8).cost


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.ones(59), "59 numbers, but there are 60 clients"),
        (-np.ones(60), "not be negative"),
        (np.full(60, np.nan), "finite"),
        (np.zeros(60), "all zero"),
    ],
)
def test_bad_weights_are_refused(weights, message):
    with pytest.raises(ValueError, match=message):
        FacilityLocation(POINTS, weights=weights)


def test_a_checkpoint_of_other_weights_is_refused(tmp_path):
    ae.maximize(FacilityLocation(POINTS, weights=WEIGHTS + 1), 3, checkpoint=tmp_path / "run")
    with pytest.raises(ValueError, match="another objective"):
        ae.maximize(FacilityLocation(POINTS, weights=WEIGHTS + 2), 3, checkpoint=tmp_path / "run")
