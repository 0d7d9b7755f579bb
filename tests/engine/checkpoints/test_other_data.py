"""A checkpoint is refused after any change to any argument of any objective."""

import inspect
import shutil

import numpy as np
import pandas as pd
import pytest
import released_b8ce75b
from places import TESTS
from sklearn.linear_model import Ridge, RidgeClassifier
from sklearn.model_selection import GroupKFold

import adaptive_engine as ae
from adaptive_engine import oracles

pytestmark = pytest.mark.filterwarnings("ignore")
RNG = np.random.default_rng(0)
X, OTHERS, SQUARE = RNG.random((12, 5)), RNG.random((4, 5)), RNG.random((12, 12))
KERNEL, Y, WEIGHTS = X @ X.T + np.eye(12), RNG.random(12), 1 + RNG.random(12)
RBF = {"data": X, "metric": "rbf", "gamma": 2.0}
GUIDES = {"query": OTHERS[:2], "private": OTHERS[2:], "query_weight": 0.9, "private_weight": 0.4}
FIT = {"X": X, "y": Y, "sample_weight": WEIGHTS, "feature_groups": ["a", "a", "b", "c", "d"]}
ARGUMENTS = [
    (oracles.FacilityLocation, RBF | {"clients": OTHERS, "weights": WEIGHTS[:4]}),
    (oracles.FacilityLocation, {"data": X, "weights": WEIGHTS, "sample_size": 8}),
    (oracles.FacilityLocation, {"data": X, "weights": WEIGHTS, "n_neighbors": 2}),
    (oracles.FacilityLocation, {"data": X, "metric": "distances", "weights": WEIGHTS[:5]}),
    (oracles.FacilityLocation, {"data": X, "metric": "precomputed", "weights": WEIGHTS[:5]}),
    (oracles.Coverage, {"matrix": X, "weights": WEIGHTS[:5], "threshold": WEIGHTS[5:10]}),
    (oracles.Coverage, {"matrix": X, "weights": 2.0, "threshold": 3.0}),
    (oracles.Coverage.within, {"data": X, "radius": 0.8, "clients": OTHERS}),
    (oracles.ProbabilisticCoverage, {"matrix": X / 2, "weights": WEIGHTS[:5]}),
    (oracles.SaturatedCoverage, RBF | {"alpha": 0.5}),
    (oracles.FeatureBased, {"X": X, "concave": "log"}),
    (oracles.Modular, {"weights": Y}),
    (oracles.GraphCut, {"weights": X, "penalty": 0.4, "metric": "rbf", "gamma": 2.0}),
    (oracles.SumRedundancy, RBF),
    (oracles.DiverseFacilityLocation, RBF | {"penalty": 0.01}),
    (oracles.GuidedFacilityLocation, RBF | GUIDES),
    (oracles.GuidedGraphCut, RBF | {"query": OTHERS, "penalty": 0.3}),
    (oracles.GuidedGraphCut, RBF | {"private": OTHERS, "private_weight": 0.3}),
    (oracles.GuidedLogDet, RBF | GUIDES | {"ridge": 2.0}),
    (oracles.LogDet, RBF | {"ridge": 1.0}),
    (oracles.Entropy, RBF | {"ridge": 1.0}),
    (oracles.DOptimality, {"X": X, "noise": 0.5, "prior": 2.0}),
    (oracles.DisparitySum, {"data": X, "metric": "cosine"}),
    (oracles.DisparityMin, {"data": X, "metric": "cosine"}),
    (oracles.Revenue, {"weights": SQUARE, "valuations": WEIGHTS}),
    (oracles.StochasticRevenue, {"weights": SQUARE, "valuations": WEIGHTS}),
    (oracles.LeastSquares, FIT | {"ridge": 0.1}),
    (oracles.Logistic, FIT | {"y": np.arange(12) % 2, "ridge": 0.1}),
    (oracles.ModelScore, FIT | {"estimator": Ridge(), "y": pd.Series(Y), "cv": 2}),
]
WORDS = {"rbf": "cosine", "cosine": "euclidean", "log": "sigmoid", "distances": "precomputed"}


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    return tmp_path / "run.journal"


def changes(value):
    """Of an entry, of the shape, and of the type."""
    if isinstance(value, str):
        return [WORDS.get(value, "distances")]
    if isinstance(value, float | int):
        return [value + 1 if isinstance(value, int) else value * 0.9, np.full(5, value)]
    if isinstance(value, list):
        return [value[::-1]]
    if isinstance(value, Ridge):
        return [Ridge(1.001)]
    array = np.array(value)
    entry = array.copy()
    entry.flat[-1] = (
        entry.flat[-1] + 3 if array.ndim == 2 and len(array) < 5 else 0.5 * entry.flat[-1]
    )
    return [entry, array[:-1], array[..., :-1], np.r_[array, array[:1]], array.astype(np.float16)]


def variants(make, arguments):
    for name, value in arguments.items():
        for other in changes(value):
            yield name, arguments | {name: other}
        if inspect.signature(make).parameters[name].default is not inspect.Parameter.empty:
            yield name, {key: each for key, each in arguments.items() if key != name}


def run(objective, path):
    return ae.maximize(objective, 2, algorithm="greedy", fill=True, checkpoint=path)


def values(objective):
    return [objective.value([first, second]) for first in range(4) for second in range(first)]


def replays(objective, path):
    """Whether the checkpoint's answers are taken for this objective's."""
    try:
        return any(each.replayed for each in run(objective, path).profile.records)
    except ValueError as error:
        assert "from another objective" in str(error)
        return False


@pytest.mark.parametrize(("make", "arguments"), ARGUMENTS, ids=lambda a: getattr(a, "__name__", ""))
def test_a_change_to_any_argument_is_refused(make, arguments, path):
    original, tried = make(**arguments), set()
    for name, changed in variants(make, arguments):
        try:
            other = make(**changed)
        except (ValueError, TypeError):
            continue
        # Some changes make the same objective, as a cast of whole numbers does.
        if other.n != original.n or values(other) != values(original) or name == "n_neighbors":
            tried.add(name)
            for first, second in ((original, other), (other, original)):
                path.unlink(missing_ok=True)
                run(first, path)
                assert replays(first, path) and not replays(second, path), name
    assert tried >= arguments.keys() - {"metric"}


def test_every_objective_is_tried():
    kinds = {getattr(oracles, name) for name in oracles.__all__}
    kinds = {
        each for each in kinds if isinstance(each, type) and issubclass(each, oracles.Objective)
    }
    untried = {each.__name__ for each in kinds - {make for make, _ in ARGUMENTS}}
    bases = {"Objective", "IncrementalObjective", "StochasticObjective"}
    assert untried == bases | {"SetFunction", "Sharded"}


def test_more_clients_in_one_spot_are_refused(path):
    for seed in range(5):
        sites, clients = np.random.default_rng(seed).random((2, 3000, 2))
        path.unlink(missing_ok=True)
        run(oracles.Coverage.within(sites, 0.02, clients=clients), path)
        more = np.vstack([clients, np.full((200, 2), 0.5)])
        with pytest.raises(ValueError, match=r"shape \(3000, 3000\), not \(3000, 3200\)"):
            run(oracles.Coverage.within(sites, 0.02, clients=more), path)


@pytest.mark.parametrize("no_route", [np.inf, 1e30])
def test_a_huge_entry_hides_no_change_to_the_others(no_route, path):
    distances = np.random.default_rng(0).random((300, 2000), np.float32)
    distances[3, 4] = no_route
    best = run(oracles.FacilityLocation(distances, "distances"), path).selected[0]
    distances[best, 17] += 0.5
    with pytest.raises(ValueError, match="its data was different"):
        run(oracles.FacilityLocation(distances, "distances"), path)


def test_text_folds_and_a_subclass_are_told_apart(path):
    class Places(oracles.FacilityLocation):
        pass

    labels, groups = np.array(list("ab") * 6), np.arange(12) // 3
    model = RidgeClassifier(), X
    pairs = [
        [oracles.ModelScore(*model, each, 2) for each in (labels, np.r_[labels[:-1], ["a"]])],
        [
            oracles.ModelScore(*model, labels, GroupKFold(2), groups=g)
            for g in (groups, groups // 2)
        ],
        [Places(each) for each in (X, X + 1e-6 * np.eye(12, 5))],
    ]
    for first, second in pairs:
        path.unlink(missing_ok=True)
        run(first, path)
        assert replays(first, path) and not replays(second, path)


def test_any_row_of_large_shards_counts(path, monkeypatch):
    monkeypatch.setattr("adaptive_engine.oracles._shards.element_files._SAMPLE_BYTES", 0)
    rows, file = np.random.default_rng(0).random((1000, 3)), path.with_name("rows.npy")
    np.save(file, rows)
    run(oracles.Sharded(oracles.FeatureBased, file), path)
    rows[501, 1] /= 2
    np.save(file, rows)
    assert not replays(oracles.Sharded(oracles.FeatureBased, file), path)


def test_a_checkpoint_of_the_last_release_refuses_a_new_array(path):
    shutil.copy(TESTS / "released" / "b8ce75b" / "euclidean.journal", path)
    weights = 1 + 1e-6 * np.arange(24)  # too slight for the answers to show
    assert not replays(oracles.FacilityLocation(released_b8ce75b.X, weights=weights), path)


def test_work_that_is_cheaper_to_redo_is_not_stored(path):
    objective = oracles.FacilityLocation(np.random.default_rng(0).random((1000, 2)))
    first, again = (
        ae.maximize(objective, 25, polish=True, bound=True, checkpoint=path) for _ in range(2)
    )
    assert (again.selected.tolist(), again.cost_bound) == (
        first.selected.tolist(),
        first.cost_bound,
    )
    assert any(each.replayed for each in again.profile.records)
    assert path.stat().st_size < 5e6
