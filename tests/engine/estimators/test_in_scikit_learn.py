"""The selectors among scikit-learn's own machinery."""

import re

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.linear_model import Ridge
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from adaptive_engine.selectors import FeatureSelector, SubsetSelector

RNG = np.random.default_rng(0)
X, GROUPS = RNG.normal(size=(60, 4)), np.arange(60) // 10
WEIGHTS = np.where(np.arange(60) % 3, 0.01, 1.0)
Y = np.where(np.arange(60) % 3, X[:, 0], X[:, 2])  # the heavy rows follow another column


@pytest.mark.parametrize("backend", ["serial", "threads"])
def test_metadata_is_routed_as_in_sequential_feature_selector(backend):
    with sklearn.config_context(enable_metadata_routing=True):
        ridge = Ridge().set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        model = make_pipeline(StandardScaler().set_fit_request(sample_weight=False), ridge)
        settings = {"estimator": model, "n_features_to_select": 1, "cv": GroupKFold(3)}
        metadata = {"sample_weight": WEIGHTS, "groups": GROUPS}
        peer = SequentialFeatureSelector(**settings).fit(X, Y, **metadata)
        outer = make_pipeline(FeatureSelector(**settings, backend=backend), ridge)
        ours = outer.fit(X, Y, **metadata)[0]
        assert ours.get_support().tolist() == peer.get_support().tolist() == [0, 0, 1, 0]
        scores = cross_val_score(model, X[:, [2]], Y, cv=GroupKFold(3), params=metadata)
        assert ours.scores_[-1] == pytest.approx(scores.mean())
        assert FeatureSelector(1, estimator=Ridge()).fit(X, Y, WEIGHTS).selected_.tolist() == [2]
    with pytest.raises(TypeError, match="enable_metadata_routing"):
        FeatureSelector(1, estimator=Ridge()).fit(X, Y, alias=WEIGHTS)


def test_a_selector_of_rows_ends_a_pipeline_with_set_output():
    table = pd.DataFrame(X, np.arange(60) + 100, list("abcd"))
    pipeline = make_pipeline(StandardScaler(), SubsetSelector(3)).set_output(transform="pandas")
    picked = pipeline.fit_transform(table)
    assert picked.equals(pipeline[0].transform(table).iloc[pipeline[1].selected_])
    assert list(pipeline.get_feature_names_out()) == list("abcd")
    assert SubsetSelector(2).set_output(transform="pandas").fit_transform(X).columns[0] == "x0"


@pytest.mark.filterwarnings("ignore")
def test_a_selector_of_rows_passes_the_checks_that_do_not_transform_other_rows(monkeypatch):
    check_estimator(SubsetSelector(3))
    monkeypatch.delattr(SubsetSelector, "__sklearn_tags__")
    results = check_estimator(SubsetSelector(3), on_fail=None)
    failed = {each["check_name"] for each in results if each["status"] == "failed"}
    about_transform = (
        "transform|methods|idempotent|predict|equivalence|pipeline|nan_inf|after_fit|sparse"
    )
    assert len(results) > 40 and all(re.search(about_transform, name) for name in failed)
