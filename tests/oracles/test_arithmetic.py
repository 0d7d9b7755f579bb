"""No outlier, offset or stand-in erases the distances that decide the picks."""

import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.datasets import load_sample_images
from sklearn.feature_extraction.image import extract_patches_2d

import adaptive_engine as ae
from adaptive_engine import oracles

pytestmark = pytest.mark.filterwarnings("error")
METHODS = [{"method": "matrix"}, {"method": "blocks"}, {"sample_size": 240}]
FORMS = {"dense": np.asarray, "sparse": sparse.csr_array}


def squared(X, Y, metric="euclidean"):
    X, Y = np.float64(X), np.float64(Y)
    if metric == "euclidean":
        return cdist(X, Y, "sqeuclidean")
    X, Y = (rows / np.linalg.norm(rows, axis=1, keepdims=True) for rows in (X, Y))
    return np.minimum(cdist(X, Y, "sqeuclidean") / 2, 1)


def plain_greedy(distances, k):
    picks, nearest = [], np.full(distances.shape[1], np.inf)
    for _ in range(k):
        picks.append(int(np.minimum(distances, nearest).sum(axis=1).argmin()))
        nearest = np.minimum(nearest, distances[picks[-1]])
    return picks


def cost(X, picks, metric="euclidean"):
    return squared(X[picks], X, metric).min(axis=0).sum()


def blobs(seed, n=300, width=3):
    """Twelve tight clusters of very unlike sizes, so that random picks miss some."""
    rng = np.random.default_rng(seed)
    labels = np.append(np.arange(12).repeat(6), rng.geometric(0.6, n - 72).clip(max=11))
    return 1 + 8 * rng.random((12, width))[labels] + 0.05 * rng.standard_normal((n, width))


def cities(n, dtype):
    noise = np.random.default_rng(0).normal(0, 0.005, (n, 2))
    return (np.repeat([[40.7, -74.0], [35.7, 139.7]], n // 2, axis=0) + noise).astype(dtype)


CHANGES = {
    "none": lambda X: X,
    "shifted": lambda X: X + 1e9,
    "shifted-float32": lambda X: np.float32(X + 2e4),
    "shrunk-float32": lambda X: np.float32(X * 1e-25),
    "stretched-float32": lambda X: np.float32(X * 1e25),
    "reversed": lambda X: X[::-1],
    "half": np.float16,
    "outlier": lambda X: np.vstack([X, [[1e13, 1, 1]]]),
    "outlier-float32": lambda X: np.float32(np.vstack([X, [[1e5, 1, 1]]])),
    "stand-in-float32": lambda X: np.float32(np.vstack([X, [[3e38, 1, 1]]])),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_the_picks_are_as_good_whatever_is_done_to_the_data(metric, change, form):
    X = CHANGES[change](blobs(len(change)))
    distances = squared(X, X, metric)
    best = cost(X, plain_greedy(distances, 16), metric)
    chance = [np.random.default_rng(seed).choice(len(X), 16, replace=False) for seed in range(5)]
    assert min(cost(X, picks, metric) for picks in chance) > 3 * best
    for options in METHODS:
        data = FORMS[form](np.float32(X) if (change, form) == ("half", "sparse") else X)
        objective = oracles.FacilityLocation(data, metric, **options)
        result = ae.maximize(objective, 16)
        found = cost(X, result.selected, metric)
        assert len(result.selected) == 16 and found < 1.25 * best, options
        assert [objective.cost(result.selected), result.cost] == pytest.approx(
            [found] * 2, rel=1e-5
        )


@pytest.mark.parametrize("method", ["matrix", "blocks"])
def test_one_large_float32_among_small_ones(method):
    line = np.array([[0, 0.1, 1, 1.1, 2, 2.1, 9999]], np.float32).T
    result = ae.maximize(oracles.FacilityLocation(line, method=method), 4)
    assert result.selected.tolist() == plain_greedy(squared(line, line), 4)


@pytest.mark.parametrize(("n", "dtype"), [(300, np.float32), (70_000, np.float64)])
def test_two_cities(n, dtype):
    X = cities(n, dtype)
    some = X[:: max(n // 2000, 1)]
    greedy = squared(some[plain_greedy(squared(some, some), 20)], X).min(axis=0).sum()
    result = ae.maximize(oracles.FacilityLocation(X), 20)
    assert len(result.selected) == 20 and cost(X, result.selected) < 1.05 * greedy


def test_a_sample_cuts_off_no_client():
    stars = np.repeat([1.0, 2, 3, 4, 5], [2100, 1000, 3000, 3000, 1000])[:, None]
    result = ae.maximize(oracles.FacilityLocation(stars, method="sample"), 2)
    exact = 16 * len(stars) - cost(stars, result.selected)
    assert cost(stars, result.selected) <= cost(stars, [3100, 0])
    assert result.value == pytest.approx(exact, rel=0.005)


def test_a_sample_of_patches_of_photographs():
    images = load_sample_images().images
    parts = [extract_patches_2d(each, (8, 8), max_patches=3000, random_state=0) for each in images]
    X = np.vstack(parts).reshape(6000, -1)
    result = ae.maximize(oracles.FacilityLocation(X, sample_size=1000), 20)
    rows = np.random.default_rng(0).choice(6000, 700, replace=False)
    greedy = cost(X, rows[plain_greedy(squared(X[rows], X[rows]), 20)])
    assert cost(X, result.selected) < 1.05 * greedy < 0.85 * cost(X, rows[:20])
    assert result.cost == pytest.approx(cost(X, result.selected))


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_an_element_far_from_every_client_does_not_blur_the_first_pick(options):
    clients = blobs(0)
    objective = oracles.FacilityLocation(
        np.vstack([clients, [[1e15] * 3]]), clients=clients, **options
    )
    best = squared(clients, clients).sum(axis=1).min()
    assert cost(clients, ae.maximize(objective, 1).selected) < 1.02 * best


@pytest.mark.parametrize("no_route", [1e30, np.inf])
def test_a_stand_in_for_no_route_leaves_the_real_distances_their_digits(no_route):
    points = np.array([[0, 1, 2, 10, 11, 12.0]]).T
    distances = cdist(points, points)
    distances[0, 5] = distances[5, 0] = no_route
    objective = oracles.FacilityLocation(distances, "distances")
    assert ae.maximize(objective, 1).selected.tolist() == [2]
    result = ae.maximize(objective, 2, polish=True, bound=True)
    assert sorted(result.selected) == [1, 4] and result.cost == 4 >= result.cost_bound
    assert objective.cost([0]) == no_route
    oracles.check_objective(objective)


@pytest.mark.parametrize("constraint", [13, oracles.Knapsack(1 + np.arange(301) % 3, 26)], ids=str)
def test_polish_sees_costs_beside_a_huge_constant(constraint):
    X = np.vstack([blobs(1), [[1e13, 1, 1]]])
    objective = oracles.FacilityLocation(X)
    plain = ae.maximize(objective, constraint)
    polished = ae.maximize(objective, constraint, polish=True, bound=True)
    assert 0 <= polished.cost_bound <= polished.cost < plain.cost


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_no_set_costs_less_than_the_cost_bound(metric, dtype):
    for seed, k in itertools.product(range(4), (1, 3)):
        X = np.vstack([blobs(seed)[:72:8], [[10.0 ** (3 * seed), 1, 1]]]).astype(dtype)
        least = min(cost(X, list(S), metric) for S in itertools.combinations(range(10), k))
        for name in ("auto", "rand-seq"):
            objective = oracles.FacilityLocation(X, metric)
            result = ae.maximize(objective, k, algorithm=name, bound=True)
            assert 0 <= result.cost_bound <= least <= result.cost * (1 + 1e-9)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "make",
    [
        oracles.SaturatedCoverage,
        oracles.SumRedundancy,
        lambda X: oracles.DiverseFacilityLocation(X, penalty=1e-12),
        lambda X: oracles.GraphCut(X, metric="cosine"),
        lambda X: oracles.GuidedFacilityLocation(X, "euclidean", private=X[:1]),
        lambda X: oracles.FacilityLocation(X, "rbf"),
        lambda X: oracles.FacilityLocation(X, "rbf", gamma=1e4, method="blocks"),
    ],
)
def test_similarities_in_single_precision_give_the_picks_of_double(make, form):
    X = cities(60, np.float32)
    single, double = (make(FORMS[form](each)) for each in (X, np.float64(X)))
    picks = ae.maximize(double, 8, algorithm="greedy", fill=True).selected
    assert ae.maximize(single, 8, algorithm="greedy", fill=True).selected.tolist() == picks.tolist()


def test_similarities_that_no_precision_can_hold_draw_a_warning():
    with pytest.warns(UserWarning, match="cannot tell near rows apart.*very far out"):
        oracles.SaturatedCoverage(CHANGES["outlier"](blobs(0)))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_distances_between_picks_survive_an_offset(metric, form):
    X = blobs(0)[:72:3] + 1e9
    plain = squared(X, X, metric) ** (0.5 if metric == "euclidean" else 1)
    data, pairs = FORMS[form](X), np.triu_indices(24, 1)
    assert oracles.DisparitySum(data, metric).value(range(24)) == pytest.approx(
        plain[pairs].sum(), rel=1e-5, abs=0
    )
    gap = np.median(plain)
    apart = oracles.Separation(data, 1.001 * gap, metric)
    assert [apart.is_feasible(S) for S in zip(*pairs, strict=True)] == list(
        plain[pairs] > 1.001 * gap
    )


def test_a_sparse_rbf_kernel_survives_an_offset():
    X = blobs(0)[:72:6]
    expected = np.linalg.slogdet(np.exp(-0.1 * squared(X, X)))[1]
    found = oracles.LogDet(sparse.csr_array(X + 1e9), "rbf", gamma=0.1).value(range(12))
    assert found == pytest.approx(expected, rel=1e-4)


def test_max_min_after_an_outlier():
    X = np.array([[0, 0.1, 1, 2, 5, 1e20]]).T
    result = ae.maximize(oracles.DisparityMin(X), 4, fill=True)
    assert (result.selected.tolist(), result.value) == ([0, 5, 4, 3], 2)


@pytest.mark.parametrize(("scale", "word"), [(1e200, "large"), (1e-200, "small")])
def test_data_that_cannot_be_squared_is_refused(scale, word):
    for make in (oracles.FacilityLocation, oracles.DisparityMin, oracles.SumRedundancy):
        with pytest.raises(ValueError, match=f"too {word} for float64; rescale"):
            make(blobs(0) * scale)
