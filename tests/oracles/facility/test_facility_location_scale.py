"""Facility location without the n × n matrix."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import adaptive_engine as ae
from adaptive_engine import oracles

RNG = np.random.default_rng(0)
POINTS = RNG.standard_normal((12, 6))[RNG.integers(12, size=1300)] * 2 + RNG.random((1300, 6))
SQUARED = cdist(POINTS, POINTS, "sqeuclidean")
SIMILARITIES = {
    "cosine": np.maximum(1 - cdist(POINTS, POINTS, "cosine"), 0),
    "euclidean": SQUARED.max() - SQUARED,
    "rbf": np.exp(-SQUARED / 6),
}


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("method", ["matrix", "blocks"])
@pytest.mark.parametrize("metric", SIMILARITIES)
def test_exact_methods_pick_as_from_the_plain_matrix(metric, method, form):
    expected = ae.maximize(oracles.FacilityLocation(SIMILARITIES[metric], "precomputed"), 8)
    objective = oracles.FacilityLocation(form(POINTS), metric, method=method)
    result = ae.maximize(objective, 8)
    assert result.selected.tolist() == expected.selected.tolist()
    assert result.value == pytest.approx(expected.value) and not result.value_is_estimate


@pytest.mark.parametrize("options", [{"method": "blocks"}, {"sample_size": 20}])
@pytest.mark.filterwarnings("ignore:.*too many for a sample")
def test_computed_similarities_conform_and_agree_across_backends(options):
    oracles.check_objective(oracles.FacilityLocation(POINTS[:40], **options), trials=3)
    objective = oracles.FacilityLocation(POINTS.astype(np.float32), **options)
    serial, threads = (ae.maximize(objective, 9, backend=each) for each in ("serial", "threads"))
    assert serial.gains.tolist() == threads.gains.tolist()


@pytest.mark.parametrize("metric", SIMILARITIES)
def test_a_sample_is_near_the_truth_and_its_picks_are_measured(metric):
    exact = oracles.FacilityLocation(SIMILARITIES[metric], "precomputed")
    result = ae.maximize(oracles.FacilityLocation(POINTS, metric, sample_size=400), 15)
    assert exact.value(result.selected) >= 0.98 * ae.maximize(exact, 15).value
    assert result.value == pytest.approx(exact.value(result.selected))
    assert not result.value_is_estimate and result.guarantee is None
    assert "400 of the 1,300 clients" in result.profile.notes[0]


@pytest.mark.filterwarnings("ignore:no pick was added")
def test_the_default_takes_a_way_that_fits_and_says_which():
    points = RNG.random((70_000, 2))
    tracemalloc.start()
    linked = oracles.FacilityLocation(points)
    sampled = oracles.FacilityLocation(sparse.csr_array(points), "cosine")
    blocks = oracles.FacilityLocation(points[:20_000], "cosine")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    assert "neighbors" in ae.maximize(linked, 0).profile.notes[0]
    assert "sample of 4,096" in ae.maximize(linked + sampled, 0).profile.notes[1]
    assert "in blocks" in ae.maximize(blocks, 0).profile.notes[0]


def test_many_cosines_are_stored_in_single_precision_which_blurs_none():
    spread = RNG.standard_normal((6000, 3))
    result = ae.maximize(oracles.FacilityLocation(spread, "cosine"), 3)
    exact = np.maximum(1 - cdist(spread[result.selected], spread, "cosine"), 0).max(axis=0).sum()
    assert "single precision" in result.profile.notes[0]
    assert result.value == pytest.approx(exact, rel=1e-6)
    narrow = spread + np.where(np.arange(6000) % 2, 1e6, -1e6)[:, None]
    stored, exact = (
        oracles.FacilityLocation(narrow, "cosine", method=m) for m in ("auto", "blocks")
    )
    assert ae.maximize(stored, 6).cost == pytest.approx(ae.maximize(exact, 6).cost, rel=0.05, abs=0)


def test_a_matrix_that_cannot_fit_is_refused_at_once():
    with pytest.raises(MemoryError, match=r"needs 356.5 TiB.*method='blocks'"):
        oracles.FacilityLocation(np.zeros((7_000_000, 1)), method="matrix")


@pytest.mark.parametrize("entry", [np.nan, np.inf, -1e-300])
def test_the_pass_that_gives_the_first_gains_finds_bad_entries(entry):
    similarities = np.ones((2100, 2100))
    similarities[2000, 7] = entry
    with pytest.raises(ValueError, match=r"data\[2000, 7\]"):
        oracles.FacilityLocation(similarities, "precomputed")


def test_first_gains_from_that_pass_are_the_kernels():
    oracles.check_objective(
        oracles.FacilityLocation(RNG.random((30, 150_000)), "precomputed"), trials=1
    )
