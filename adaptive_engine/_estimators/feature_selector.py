"""Feature selection as a scikit-learn transformer."""

import numbers
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.feature_selection import SelectorMixin
from sklearn.metrics import check_scoring
from sklearn.model_selection import check_cv
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data

from adaptive_engine._estimators.design import encode, holds_classes, named_groups
from adaptive_engine._estimators.selecting import Selector, as_size, objective_from
from adaptive_engine._profiling.record import Record
from adaptive_engine.oracles import Constraint, Objective
from adaptive_engine.oracles._fits.feature_groups import FeatureGroups, position_of
from adaptive_engine.oracles._fits.least_squares import LeastSquares
from adaptive_engine.oracles._fits.logistic import Logistic
from adaptive_engine.oracles._fits.model_score import ModelScore
from adaptive_engine.oracles._fits.routing import router_of
from adaptive_engine.oracles._support.checks import as_choice, as_number
from adaptive_engine.oracles._support.frames import (
    as_pandas,
    check_same_rows,
    column_names,
    is_table,
    take_columns,
)
from adaptive_engine.oracles._support.types import Flags
from adaptive_engine.oracles._support.warning import warn

_REGRESSIONS = {"least-squares": LeastSquares, "logistic": Logistic}
_GROW_ONE_SET = ("auto", "greedy", "omp", "fast-omp")


class FeatureSelector(SelectorMixin, Selector):
    """Select the columns that fit `y` best, by a regression or by any estimator's score.

    A candidate is a column, or one of `feature_groups`. Sizes, constraints and results count
    candidates. To a regression, a table's text or category column is one candidate, one-hot.

    n_features_to_select: a number, or a share of the candidates. "auto" is half of them, or what
        `tol` and `constraint` allow if either is given.
    estimator, scoring, cv, error_score: score each set by cross-validation, as `ModelScore` does.
    objective: without an estimator: "least-squares", "logistic", an `Objective`, or a function of
        `X` and `y` that makes one. "auto" is logistic if `y` holds text, categories, two values,
        or up to 20 whole numbers that repeat.
    ridge, feature_groups: as for `LeastSquares` and `Logistic`.
    tol: end before the first pick that gains less than this.
    fixed_features: names or numbers of candidates that must be in. They count towards the size.
    constraint: such as `GroupCaps`, `Knapsack` or `ProcessFairness`, or several joined with `&`.
    algorithm, backend: as for `maximize`. `options` holds its other arguments.
    random_state: seeds the algorithm, and any `random_state` of the estimator that is None.
    n_jobs: the number of workers: -1 for all, None for one unless `backend` asks for more.

    After `fit`: `support_` is the mask of columns; `selected_` and `selected_names_` are the
    candidates in pick order, and `scores_` the score after each; `objective_` names the objective;
    `profile_` and `result_` are the run's.

    >>> X = np.random.default_rng(0).normal(size=(50, 3))
    >>> FeatureSelector(n_features_to_select=1).fit(X, X[:, 2]).get_support()
    array([False, False,  True])
    """

    error_score: float | str = "raise"  # for pickles of release f3c3c5d

    def __init__(
        self,
        n_features_to_select: float | str = "auto",
        *,
        estimator: Any = None,
        scoring: Any = None,
        cv: Any = None,
        error_score: float | str = "raise",
        objective: str | Objective | Callable[..., Objective] = "auto",
        ridge: float | None = None,
        tol: float | None = None,
        feature_groups: Any = None,
        fixed_features: Any = None,
        constraint: Constraint | None = None,
        algorithm: str | Callable[..., Any] = "auto",
        options: Mapping[str, Any] | None = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
        backend: str = "auto",
    ) -> None:
        self.n_features_to_select = n_features_to_select
        self.estimator = estimator
        self.scoring = scoring
        self.cv = cv
        self.error_score = error_score
        self.objective = objective
        self.ridge = ridge
        self.tol = tol
        self.feature_groups = feature_groups
        self.fixed_features = fixed_features
        self.constraint = constraint
        self.algorithm = algorithm
        self.options = options
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.backend = backend

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, groups: Any = None, **params: Any
    ) -> Self:
        """`groups` labels the rows, for a `cv` such as `GroupKFold`.

        With scikit-learn's metadata routing, these and any `params` go to the estimator, the scorer
        and the `cv` that request them.
        """
        X, y = self._validated(as_pandas(X), y), as_pandas(y)
        names = column_names(X) or [f"x{column}" for column in range(X.shape[1])]
        candidates = FeatureGroups(self.feature_groups, X.shape[1], names)
        size, fixed = self._size(candidates.n), self._fixed(candidates, names)
        tol = None if self.tol is None else as_number(self.tol, "tol")
        if size is not None and len(fixed) > size:
            raise ValueError(
                f"fixed_features has {len(fixed)} candidates, which count towards "
                f"n_features_to_select={size}; raise it, or fix fewer"
            )
        run: dict[str, Any] = {"seed": self._seed()}
        run["fill"] = size is not None if tol is None else tol <= 0
        if tol is not None and self.constraint is None and self.algorithm in _GROW_ONE_SET:
            run["callback"] = _stop_below(tol, len(fixed))
        with self._building():
            if self.estimator is None:
                _refuse("without an estimator", **params)
                objective = self._regression(X, y, sample_weight, groups, candidates)
            else:
                objective = self._model_score(X, y, sample_weight, groups, run["seed"], params)
        result = self._maximize(objective, size, fixed, **run)
        kept = len(result.selected)
        if tol is not None:
            sure = max(len(fixed), 1)
            kept = min(kept, sure + int(np.cumprod(~(result.gains[sure:] < tol)).sum()))
        later_gains = np.append(np.cumsum(result.gains[:0:-1])[::-1], 0.0)
        self.scores_ = (result.value - later_gains)[:kept]
        self.selected_ = result.selected[:kept]
        self.selected_names_ = [candidates.labels[each] for each in self.selected_]
        self.support_ = np.isin(np.arange(X.shape[1]), candidates.columns(self.selected_))
        self.n_features_to_select_ = kept
        known: dict[type, str] = {kind: name for name, kind in _REGRESSIONS.items()}
        self.objective_ = known.get(type(objective), type(objective).__name__)
        return self

    def transform(self, X: Any) -> Any:
        """The selected columns, in the order of `X`. A table stays of its type."""
        check_is_fitted(self)
        if not is_table(X) or (names := column_names(X)) is None:
            return super().transform(X)
        validate_data(self, pd.DataFrame(columns=names), skip_check_array=True, reset=False)
        return take_columns(X, np.flatnonzero(self.support_))

    def get_metadata_routing(self) -> Any:
        """With an estimator it routes metadata, as `SequentialFeatureSelector` does."""
        if self.estimator is None:
            return super().get_metadata_routing()
        scorer = check_scoring(self.estimator, self.scoring)
        router = router_of(self.estimator, check_cv(self.cv), scorer)
        # `set_fit_request` leaves this attribute; without it, only the parts' requests count.
        return router.add_self_request(self) if hasattr(self, "_metadata_request") else router

    def _get_support_mask(self) -> Flags:
        check_is_fitted(self)
        return self.support_

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "support_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        if self.estimator is None:
            tags.input_tags.sparse = True
            tags.target_tags.required = isinstance(self.objective, str)
        else:
            inner = get_tags(self.estimator)
            # A pipeline does not say whether it encodes text or fills in missing values.
            is_pipeline = hasattr(self.estimator, "steps")
            tags.input_tags.sparse = inner.input_tags.sparse
            tags.input_tags.string = inner.input_tags.string or is_pipeline
            tags.input_tags.allow_nan = inner.input_tags.allow_nan or is_pipeline
            tags.target_tags.required = inner.target_tags.required
        return tags

    def _validated(self, X: Any, y: Any) -> Any:
        tags = get_tags(self)
        if y is None and tags.target_tags.required:
            raise ValueError("FeatureSelector requires y to be passed, but the target y is None")
        if isinstance(X, pd.DataFrame) and X.size:
            return validate_data(self, X, skip_check_array=True)
        return validate_data(
            self,
            X,
            accept_sparse=tags.input_tags.sparse and ["csc", "csr"],
            dtype=None if tags.input_tags.string else "numeric",
            # The regressions look for NaN themselves, and name the entry.
            ensure_all_finite=self.estimator is not None and not tags.input_tags.allow_nan,
            ensure_min_samples=2,
        )

    def _size(self, n: int) -> int | None:
        size, name = self.n_features_to_select, "n_features_to_select"
        if hasattr(size, "fit"):
            raise TypeError(f"the first argument is {name}; write estimator={size!r}")
        if isinstance(size, str):
            as_choice(size, name, ["auto"])
            return max(n // 2, 1) if self.tol is None and self.constraint is None else None
        if isinstance(size, numbers.Real) and not isinstance(size, numbers.Integral):
            return max(int(n * as_number(size, f"{name}, as a share,", "(0, 1]")), 1)
        return as_size(size, name, n, "candidates")

    def _fixed(self, candidates: FeatureGroups, names: list[Any]) -> list[int]:
        if self.fixed_features is None:
            return []
        number_of = dict(zip(names, candidates.owners().tolist(), strict=True))
        number_of |= {label: number for number, label in enumerate(candidates.labels)}
        fixed = []
        lone = isinstance(self.fixed_features, str | numbers.Integral)
        for entry in [self.fixed_features] if lone else self.fixed_features:
            if (number := position_of(entry, number_of, candidates.n, "fixed_features")) is None:
                raise ValueError(
                    f"fixed_features holds {entry!r}, which is neither the name nor the number of "
                    f"one of the {candidates.n} candidates"
                )
            fixed.append(number)
        return list(dict.fromkeys(fixed))

    def _regression(
        self, X: Any, y: Any, sample_weight: Any, groups: Any, candidates: FeatureGroups
    ) -> Objective:
        error_score = None if self.error_score == "raise" else self.error_score
        _refuse(
            "without an estimator", scoring=self.scoring, groups=groups, error_score=error_score
        )
        if self.cv is not None:  # no error: scikit-learn's checks set cv wherever there is one
            warn("cv is not used without an estimator; give one to use it")
        make, owners = self.objective, candidates.owners()
        if isinstance(make, str):
            as_choice(make, "objective", ["auto", *_REGRESSIONS])
            y = y if isinstance(y, pd.Series) else column_or_1d(y, warn=True)
            if make == "auto":
                make = "logistic" if holds_classes(y) else "least-squares"
            make = _REGRESSIONS[make]
        elif not (isinstance(make, Objective) or callable(make)):
            raise TypeError(f"objective must be a name, an Objective or a function, not {make!r}")
        if make in _REGRESSIONS.values() and isinstance(X, pd.DataFrame):
            check_same_rows(X, y=y, sample_weight=sample_weight)
            X, sources = encode(X)
            owners = owners[sources]
        settings = {"ridge": self.ridge, "sample_weight": sample_weight}
        if not (isinstance(make, Objective) or np.array_equal(owners, np.arange(len(owners)))):
            settings["feature_groups"] = named_groups(candidates.labels, owners)
        given = {name: value for name, value in settings.items() if value is not None}
        return objective_from(make, candidates.n, "candidates", X, y, **given)

    def _model_score(
        self, X: Any, y: Any, sample_weight: Any, groups: Any, seed: int, params: dict[str, Any]
    ) -> Objective:
        objective = None if self.objective == "auto" else self.objective
        _refuse("with an estimator", objective=objective, ridge=self.ridge)
        return ModelScore(
            self.estimator,
            X,
            y,
            self.cv,
            self.scoring,
            groups=groups,
            sample_weight=sample_weight,
            feature_groups=self.feature_groups,
            seed=seed,
            error_score=self.error_score,
            params=params,
        )


def _refuse(when: str, **settings: Any) -> None:
    for name, value in settings.items():
        if value is not None:
            raise ValueError(f"{name} does not apply {when}; leave it out")


def _stop_below(tol: float, fixed: int) -> Callable[[Record], bool]:
    """Save the rounds after a pick that `tol` will cut off anyway."""
    size, value = 0, 0.0

    def has_stalled(record: Record) -> bool:
        nonlocal size, value
        added = record.size - size
        stalled = size >= max(fixed, 1) and added > 0 and record.value - value < tol * added
        size, value = record.size, record.value
        return stalled

    return has_stalled
