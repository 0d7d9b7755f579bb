"""The cross-validated score of any scikit-learn estimator on a set of columns."""

import contextlib
import itertools
import math
import numbers
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from adaptive_engine.oracles._core.identity import checksum
from adaptive_engine.oracles._core.objective import Objective
from adaptive_engine.oracles._fits.columns import as_weights, check_length
from adaptive_engine.oracles._fits.feature_groups import FeatureGroups, OfFeatures
from adaptive_engine.oracles._fits.routing import Routed, routed
from adaptive_engine.oracles._support.checks import as_count, is_sparse
from adaptive_engine.oracles._support.frames import (
    as_pandas,
    check_same_rows,
    column_names,
    with_plain_numbers,
)
from adaptive_engine.oracles._support.warning import warn


class ModelScore(OfFeatures, Objective):
    """f(S) = the mean cross-validated score of `estimator` on the columns S of `X`.

    Neither monotone nor submodular. Every set is scored on the same folds, and a table reaches
    the estimator as a pandas DataFrame. The empty set scores as a model that ignores `X` (the
    mean, or the classes' shares), or 0 where `scoring` does not apply to such a model.

    cv, scoring, groups: as for scikit-learn's `cross_val_score`; `groups` labels the rows.
    sample_weight: weighs the rows in both fitting and scoring; a pipeline's last step gets it.
    feature_groups: as for `LeastSquares`.
    seed: for each `random_state` in the estimator that is None, so that a set has one value.
    error_score: the score of a set that cannot be fitted; `-np.inf` or `np.nan` passes over it.
    params: further metadata. With scikit-learn's metadata routing, it goes to the parts that
        request it, and so do `groups` and `sample_weight`.

    >>> from sklearn.linear_model import Ridge
    >>> X = np.random.default_rng(0).normal(size=(50, 3))
    >>> ae.maximize(ModelScore(Ridge(), X, X[:, 2]), 1).selected
    array([2])
    """

    _error_score: float | None = None

    def __init__(
        self,
        estimator: Any,
        X: Any,
        y: Any = None,
        cv: Any = 5,
        scoring: Any = None,
        *,
        groups: Any = None,
        sample_weight: Any = None,
        feature_groups: Any = None,
        seed: int = 0,
        error_score: float | str = "raise",
        params: dict[str, Any] | None = None,
    ) -> None:
        with needing_scikit_learn("ModelScore"):
            from sklearn import get_config
            from sklearn.base import clone, is_classifier
            from sklearn.metrics import check_scoring
            from sklearn.model_selection import check_cv
            from sklearn.utils import get_tags

        if isinstance(scoring, list | tuple | set | dict):
            raise TypeError(f"scoring must be one name or scorer, not several: {scoring!r}")
        if isinstance(error_score, numbers.Real) and error_score != math.inf:
            self._error_score = -math.inf if math.isnan(error_score) else float(error_score)
        elif error_score != "raise":
            raise ValueError(f"error_score must be 'raise' or a low score, not {error_score!r}")
        check_same_rows(X, y=y, groups=groups, sample_weight=sample_weight)
        X, y = as_pandas(X), as_pandas(y)
        self._scorer = check_scoring(estimator, scoring)
        unseeded = [
            name
            for name, setting in estimator.get_params().items()
            if name.rpartition("__")[2] == "random_state" and setting is None
        ]
        seeds = dict.fromkeys(unseeded, as_count(seed, "seed"))
        self._estimator = clone(estimator).set_params(**seeds)
        self._X: Any = X.tocsc() if is_sparse(X) else X if hasattr(X, "iloc") else np.asarray(X)
        if self._X.ndim != 2:
            raise ValueError(f"X must be two-dimensional, but its shape is {self._X.shape}")
        rows, columns = self._X.shape
        self._y = y if y is None or hasattr(y, "iloc") else with_plain_numbers(np.asarray(y))
        if y is not None:
            check_length(self._y, "y", rows)
        elif get_tags(estimator).target_tags.required:
            raise ValueError(f"y is None, but {type(estimator).__name__} needs a target")
        self._weights = as_weights(sample_weight, rows)
        self._groups = FeatureGroups(feature_groups, columns, column_names(X))
        self.n = self._groups.n
        splitter = check_cv(cv, self._y, classifier=is_classifier(estimator))
        metadata = {"sample_weight": self._weights, "groups": groups, **(params or {})}
        self._routed = routed(self._estimator, splitter, self._scorer, metadata)
        self._routes = get_config()["enable_metadata_routing"]
        self._folds = list(splitter.split(self._X, self._y, **self._routed.split))
        if not self._folds:
            raise ValueError("cv gives no folds; a generator of splits can be used only once")

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_routed" not in state:  # of a release up to b8ce75b
            weights = {} if self._weights is None else {"sample_weight": self._weights}
            fit = {state["_weights_name"]: self._weights} if weights else {}
            self._routed, self._routes = Routed(fit, weights, {}), False

    def value(self, indices: Iterable[int]) -> float:
        columns = np.sort(self.columns(indices))
        if not columns.size:
            return self._score_without_columns()
        part = self._X.iloc[:, columns] if hasattr(self._X, "iloc") else self._X[:, columns]
        try:
            score = self._score(self._estimator, part, self._routed.fit)
        except Exception as error:
            names = column_names(part) or columns.tolist()
            failure = f"given only the columns {names}, raised {type(error).__name__}: {error}"
            if self._error_score is None:
                advice = self._advice(part, names)
                raise ValueError(f"the estimator, {failure} ({advice})") from error
            warn(f"sets on which the estimator raises {type(error).__name__} get the error_score")
            return self._error_score
        return self._error_score if math.isnan(score) and self._error_score is not None else score

    def _identity(self) -> dict[str, Any]:
        X, others = self._X, []
        if hasattr(X, "iloc"):
            others = [X.select_dtypes(exclude=["number", "bool"]).to_numpy(object)]
            X = X.select_dtypes(["number", "bool"]).to_numpy(float, na_value=np.nan)
        elif X.dtype.kind not in "biuf":
            X, others = None, [X]
        # The repr has only the settings that differ from the defaults, and so outlasts an upgrade.
        settings = repr(self._estimator)
        return {
            "X": X,
            "checksum of text": checksum(others),
            "checksum of y": None if self._y is None else checksum([np.asarray(self._y)]),
            "checksum of folds": checksum(map(np.asarray, itertools.chain(*self._folds))),
            "estimator": re.sub(r"\s+| at 0x\w+", "", settings),
            "sample_weight": self._weights,
            "checksum of metadata": checksum(map(np.asarray, self._routed.fit.values())),
            "groups": self._groups,
            "error_score": self._error_score,
        }

    def _advice(self, part: Any, names: list[Any]) -> str:
        from sklearn.compose import ColumnTransformer

        way_out = "error_score=-np.inf passes over sets that cannot be fitted"
        parts = (self._estimator, *self._estimator.get_params().values())
        if any(isinstance(each, ColumnTransformer) for each in parts):
            return (
                "a pipeline must accept any subset of the columns: choose them with "
                f"make_column_selector, not by name; or {way_out}"
            )
        cells = part.toarray() if is_sparse(part) else np.asarray(part)
        with contextlib.suppress(TypeError):  # pandas.NA will not be compared
            if constant := [names[at] for at in np.flatnonzero((cells == cells[0]).all(axis=0))]:
                return f"the column {constant[0]!r} is constant: drop it, or {way_out}"
        return way_out

    def _score(self, estimator: Any, X: Any, fitting: dict[str, Any]) -> float:
        from sklearn import config_context
        from sklearn.base import clone

        X, size, scores = X.tocsr() if is_sparse(X) else X, X.shape[0], []
        with config_context(enable_metadata_routing=self._routes):  # a worker has its own setting
            for train, test in self._folds:
                model, scoring = clone(estimator), _of_fold(self._routed.score, test, size)
                model.fit(_rows(X, train), _rows(self._y, train), **_of_fold(fitting, train, size))
                scores.append(self._scorer(model, _rows(X, test), _rows(self._y, test), **scoring))
        return float(np.mean(scores))

    def _score_without_columns(self) -> float:
        from sklearn.base import is_classifier
        from sklearn.dummy import DummyClassifier, DummyRegressor

        dummy = DummyClassifier() if is_classifier(self._estimator) else DummyRegressor()
        weights = {} if self._weights is None else {"sample_weight": self._weights}
        blank = np.zeros((self._X.shape[0], 1))
        # A scorer that is at fault itself fails again, in the open, on the first real set.
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            if math.isfinite(score := self._score(dummy, blank, weights)):
                return score
        return 0.0


def _rows(data: Any, rows: Any) -> Any:
    return None if data is None else data.iloc[rows] if hasattr(data, "iloc") else data[rows]


def _of_fold(metadata: dict[str, Any], rows: Any, size: int) -> dict[str, Any]:
    """What has an entry for each row is cut, as the data is."""
    return {
        name: _rows(each if hasattr(each, "iloc") else np.asarray(each), rows)
        if np.shape(each)[:1] == (size,)
        else each
        for name, each in metadata.items()
    }


@contextlib.contextmanager
def needing_scikit_learn(who: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != "sklearn":
            raise
        raise ModuleNotFoundError(
            f"{who} needs scikit-learn: pip install scikit-learn", name="sklearn"
        ) from None
