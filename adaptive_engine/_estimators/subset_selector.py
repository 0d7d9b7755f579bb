"""Selection of rows, with the methods that apricot's users know."""

from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from adaptive_engine._estimators.selecting import Selector, as_size, objective_from
from adaptive_engine.oracles import (
    Constraint,
    Coverage,
    DisparityMin,
    DisparitySum,
    FacilityLocation,
    FeatureBased,
    Objective,
    Quotas,
    SaturatedCoverage,
    SumRedundancy,
)
from adaptive_engine.oracles._geometry.similarity import MEASURES
from adaptive_engine.oracles._support.checks import as_choice
from adaptive_engine.oracles._support.frames import (
    as_pandas,
    check_same_rows,
    is_table,
    take_rows,
    with_vectors_spread,
)
from adaptive_engine.oracles._support.ids import warn_of_ids

_OBJECTIVES = {
    "facility-location": FacilityLocation,
    "feature-based": FeatureBased,
    "coverage": Coverage,
    "saturated-coverage": SaturatedCoverage,
    "sum-redundancy": SumRedundancy,
    "disparity-sum": DisparitySum,
    "disparity-min": DisparityMin,
}


class SubsetSelector(OneToOneFeatureMixin, TransformerMixin, Selector):
    """Select `n_samples` rows that stand for all of `X`, or as many as `constraint` allows.

    objective: "facility-location", "feature-based", "coverage", "saturated-coverage",
        "sum-redundancy", "disparity-sum", "disparity-min", an `Objective`, or a function of `X`
        that makes one.
    metric: the objective's, if it has one.
    at_least: the fewest rows from each class of `y`: one number, or a dict by class.
    cover: in place of `n_samples`, take the fewest rows that reach this share of the value of all.
    initial_subset: numbers of rows that must be in. They count towards `n_samples`.
    constraint, algorithm, options, random_state, n_jobs, backend: as for `FeatureSelector`.

    After `fit`: `selected_` holds the row numbers in pick order and `gains_` what each added;
    `profile_` and `result_` are the run's.

    Unlike other transformers, it returns fewer rows than it is given, and only of the data that it
    was fitted on. So it can end a `Pipeline`, but cannot come before a step that needs `y`.

    >>> SubsetSelector(1).fit_transform([[0.0], [1.0], [3.0]])
    array([[1.]])
    """

    at_least: Any = None  # as in pickles of release f3c3c5d
    cover: float | None = None

    def __init__(
        self,
        n_samples: int | None = None,
        *,
        objective: str | Objective | Callable[..., Objective] = "facility-location",
        metric: str | None = None,
        at_least: int | Mapping[Any, int] | None = None,
        cover: float | None = None,
        initial_subset: Any = None,
        constraint: Constraint | None = None,
        algorithm: str | Callable[..., Any] = "auto",
        options: Mapping[str, Any] | None = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
        backend: str = "auto",
    ) -> None:
        self.n_samples = n_samples
        self.objective = objective
        self.metric = metric
        self.at_least = at_least
        self.cover = cover
        self.initial_subset = initial_subset
        self.constraint = constraint
        self.algorithm = algorithm
        self.options = options
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.backend = backend

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """`y` has the classes for `at_least`. For facility location, a row of weight 3 counts as
        three copies of it."""
        check_same_rows(X, y=y, sample_weight=sample_weight)
        if (self.n_samples is None) == (self.cover is None):
            raise ValueError("give one of n_samples, a number of rows, and cover, a share as 0.95")
        if sample_weight is not None and not self._weighs_rows():
            raise ValueError("only facility location takes a sample_weight; leave it out")
        # These metrics read sets, and the names of columns, themselves.
        as_given = self.metric in MEASURES
        X = X if as_given else as_pandas(X)
        if self.metric not in ("precomputed", "distances") and not isinstance(
            self.objective, Objective
        ):
            warn_of_ids(X, "X")
        X = X if as_given else with_vectors_spread(X, "X")
        X = validate_data(
            self, X, accept_sparse=True, ensure_all_finite=False, skip_check_array=as_given
        )
        self.n_samples_in_ = rows = _length(X)
        settings = {"metric": self.metric, "weights": sample_weight}
        settings = {name: value for name, value in settings.items() if value is not None}
        size = (
            None if self.n_samples is None else as_size(self.n_samples, "n_samples", rows, "rows")
        )
        quotas = None if self.at_least is None else self._quotas(y, size, rows)
        with self._building():
            objective = objective_from(self._maker(), rows, "rows", X, **settings)
        initial = () if self.initial_subset is None else self.initial_subset
        result = self._maximize(
            objective, size, initial, quotas, self.cover, seed=self._seed(), fill=size is not None
        )
        self.selected_, self.gains_ = result.selected, result.gains
        return self

    def transform(self, X: Any, y: Any = None, sample_weight: Any = None) -> Any:
        """The selected rows of `X`, in pick order; a tuple if `y` or `sample_weight` is given."""
        check_is_fitted(self, "selected_")
        check_same_rows(X, y=y, sample_weight=sample_weight)
        return self._taken(X, y, sample_weight)

    def _taken(self, X: Any, y: Any, sample_weight: Any) -> Any:
        arrays = {"X": X, "y": y, "sample_weight": sample_weight}
        taken = [self._rows(array, name) for name, array in arrays.items() if array is not None]
        return taken[0] if len(taken) == 1 else tuple(taken)

    def fit_transform(self, X: Any, y: Any = None, sample_weight: Any = None) -> Any:
        """An objective that cannot use `sample_weight` only passes on the selected weights."""
        weights = sample_weight if self._weighs_rows() else None
        return self.fit(X, y, weights)._taken(X, y, sample_weight)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags._skip_test = True  # scikit-learn's checks expect a row out for every row in
        return tags

    def _rows(self, array: Any, name: str) -> Any:
        is_frame = is_table(array)
        if name == "X" and self.metric == "jaccard" and isinstance(array, list):
            array = np.fromiter(array, object)  # of unequal lengths
        elif not is_frame:
            array = array.tocsr() if sparse.issparse(array) else np.asarray(array)
        if (rows := _length(array)) != self.n_samples_in_:
            raise ValueError(
                f"{name} has {rows} rows, but the selection is among the "
                f"{self.n_samples_in_} that fit was given; a selector of rows has nothing to "
                "apply to other rows, so fit again for those"
            )
        return take_rows(array, self.selected_) if is_frame else array[self.selected_]

    def _maker(self) -> Any:
        if isinstance(self.objective, str):
            return _OBJECTIVES[as_choice(self.objective, "objective", _OBJECTIVES)]
        return self.objective

    def _weighs_rows(self) -> bool:
        return getattr(make := self._maker(), "func", make) is FacilityLocation

    def _quotas(self, y: Any, size: int | None, rows: int) -> Quotas:
        if y is None or size is None or len(y) != rows:
            raise ValueError(f"at_least needs n_samples, and a class in y for each of {rows} rows")
        return Quotas(y, size, self.at_least)


def _length(array: Any) -> int:
    return array.shape[0] if sparse.issparse(array) else len(array)
