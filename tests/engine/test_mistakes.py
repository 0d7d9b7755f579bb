"""Input that is probably a mistake draws a warning that names the remedy; sound input, none."""

import datetime
import re
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from commands import answer, saved
from places import TESTS
from pyarrow import parquet
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import Ridge

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine._scheduling import bar
from adaptive_engine.selectors import FeatureSelector, SubsetSelector

pytestmark = pytest.mark.filterwarnings("error")
RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.standard_normal((60, 4)), columns=["x1", "x2", "x3", "x4"])
Y = 3 * TABLE.x3 + TABLE.x1 + 0.1 * RNG.standard_normal(60)
LIBRARIES = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "arrow": pa.table}
FAR_APART = np.array([(0, 0), (20, 20), (40, 0), (5000, 9000), (10000, 0)])
LINE = cdist(*[np.array([[0, 1, 2, 10, 11, 12]]).T] * 2)


def in_library(name, frame=TABLE):
    return LIBRARIES[name]({column: list(cells) for column, cells in frame.items()})


@pytest.mark.parametrize("make", [oracles.LogDet, oracles.Entropy, oracles.FacilityLocation])
def test_a_kernel_that_is_all_but_the_identity(make):
    with pytest.warns(UserWarning, match="all but the identity") as told:
        make(FAR_APART, "rbf")
    gamma = float(re.search(r"gamma=(\S+) suits", str(told[0].message))[1])
    assert {3, 4} < set(ae.maximize(make(FAR_APART, "rbf", gamma=gamma), 3, fill=True).selected)
    with pytest.warns(UserWarning, match="all but constant"):
        make(FAR_APART * 1e-12, "rbf")


def test_a_given_kernel_that_is_all_but_the_identity():
    with pytest.warns(UserWarning, match="all but the identity.*smaller gamma"):
        oracles.LogDet(np.exp(-cdist(FAR_APART, FAR_APART)))


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    "make", [oracles.FacilityLocation, oracles.SaturatedCoverage, oracles.DiverseFacilityLocation]
)
def test_distances_given_as_similarities(make, form):
    with pytest.warns(UserWarning, match="looks like distances.*metric='distances'"):
        make(form(LINE), "precomputed")
    picks = range(1, 6, 3)
    assert make(LINE, "distances").value(picks) == make(12 - LINE, "precomputed").value(picks)


def test_distances_as_such_and_similarities_given_as_them():
    result = ae.maximize(oracles.FacilityLocation(LINE, "distances"), 2, polish=True)
    assert (sorted(result.selected), result.cost) == ([1, 4], 4)
    for make in (oracles.FacilityLocation, oracles.DisparityMin):
        with pytest.warns(UserWarning, match="looks like similarities"):
            make(12 - LINE, "distances")
    with pytest.raises(ValueError, match=r"data\[0, 1\] is -1.*inf means no route"):
        oracles.FacilityLocation(-LINE, "distances")


@pytest.mark.parametrize("library", LIBRARIES)
def test_every_librarys_table_gives_the_same_names_and_picks(library):
    table = in_library(library, TABLE.assign(town=list("abc") * 20))
    for settings in ({}, {"estimator": Ridge()}):
        X = in_library(library) if settings else table
        y = in_library(library, Y.to_frame("y"))["y"]
        selector = FeatureSelector(2, **settings).fit(X, y)
        assert selector.selected_names_ == ["x3", "x1"]
        kept = selector.transform(X)
        assert type(kept) is type(X) and np.array_equal(kept, TABLE[["x1", "x3"]])
    assert FeatureSelector(2, fixed_features=["x2"]).fit(table, Y).selected_names_[0] == "x2"
    grouped = oracles.LeastSquares(in_library(library), Y, feature_groups=[["x2", "x3"]])
    assert grouped.columns([0]).tolist() == [1, 2]


@pytest.mark.parametrize("library", LIBRARIES)
def test_rows_come_back_in_their_own_type(library):
    table = in_library(library, TABLE.abs())
    rows = SubsetSelector(3).fit_transform(table)
    assert type(rows) is type(table)
    assert np.array_equal(rows, SubsetSelector(3).fit_transform(TABLE.abs().to_numpy()))
    stream, plain = (ae.Stream(oracles.FeatureBased, 3) for _ in range(2))
    for _ in range(2):
        stream.update(table), plain.update(np.asarray(table))
    assert type(stream.rows) is type(table) and np.array_equal(stream.rows, plain.rows)


def test_a_number_that_is_a_name_too():
    table = TABLE.set_axis([1, 2, 3, 4], axis=1)
    with pytest.warns(UserWarning, match="holds 2, which is taken as a position.*give 1"):
        assert FeatureSelector(2, fixed_features=[2]).fit(table, Y).selected_names_[0] == 3
    assert FeatureSelector(2, fixed_features=[4]).fit(table, Y).selected_names_[0] == 4
    assert oracles.LeastSquares(table, Y, feature_groups=[[0, 4]]).columns([0]).tolist() == [0, 3]
    with pytest.warns(UserWarning, match="feature_groups holds 2"):
        oracles.LeastSquares(table, Y, feature_groups=[[0, 2]])


@pytest.mark.parametrize("library", LIBRARIES)
def test_decimals_are_numbers(library):
    decimals = in_library(library, TABLE.assign(y=Y).map(lambda cell: Decimal(f"{cell:.6f}")))
    X = decimals.drop(columns="y") if library == "pandas" else decimals.select(list(TABLE))
    selector = FeatureSelector(2).fit(X, decimals["y"])
    assert (selector.objective_, selector.selected_names_) == ("least-squares", ["x3", "x1"])


@pytest.mark.parametrize("container", [list, np.array, pd.Series])
def test_any_kind_of_number_is_a_quantity(container):
    y = container([Fraction(cell) for cell in Y])
    assert FeatureSelector(2).fit(TABLE, y).selected_names_ == ["x3", "x1"]
    with pytest.raises(ValueError, match="for a quantity use LeastSquares"):
        oracles.Logistic(TABLE, y)


@pytest.mark.parametrize(
    "use",
    [
        lambda y: FeatureSelector(2).fit(TABLE, y),
        lambda y: FeatureSelector(1, estimator=Ridge()).fit(TABLE, y),
        lambda y: oracles.LeastSquares(TABLE, Y, sample_weight=y.abs()),
        lambda y: oracles.Logistic(TABLE, y > 0),
        lambda y: SubsetSelector(2).fit_transform(TABLE, y),
    ],
)
def test_an_index_in_another_order(use):
    use(Y), use(Y.set_axis(range(100, 160)))
    with pytest.warns(UserWarning, match=r"matched by position.*\.loc\[") as told:
        use(Y.sample(frac=1, random_state=0))
    assert len(told) == 1 and told[0].filename == __file__


def test_columns_in_another_order():
    with pytest.warns(UserWarning, match="clients has the columns of data in another order"):
        oracles.FacilityLocation(TABLE, clients=in_library("polars", TABLE.iloc[:, ::-1]))
    with pytest.warns(UserWarning, match="query has the columns"):
        oracles.GuidedFacilityLocation(TABLE, query=TABLE.iloc[:2, ::-1])


def test_labels_that_fit_by_their_number():
    path = TESTS / "faults" / "noise_town.csv"
    with warnings.catch_warnings(action="default"):
        found = answer(path, "--target outcome -k 2", "features")
    assert "Warning: 'town' has" in found["told"] and "Held-out score" in found["told"]
    sound = answer(path, "--target outcome -k 2 --ignore town", "features")
    assert found["held_out_score"] < 0.5 * sound["held_out_score"] < 0.5 * sound["value"]
    table = pd.read_csv(path)
    for y in (table.outcome, table.outcome > 0):
        with pytest.warns(UserWarning, match="'town' has .* labels"):
            FeatureSelector(2).fit(table.drop(columns="outcome"), y)


def test_labels_that_tell_something_pass():
    labels = np.arange(60) % 15
    selector = FeatureSelector(1).fit(TABLE.assign(town=labels.astype(str)), labels + 0.1 * Y)
    assert selector.selected_names_ == ["town"]


@pytest.mark.parametrize("classes", [False, True])
def test_the_held_out_score_is_not_fooled_by_many_columns(classes, tmp_path):
    noise = pd.DataFrame(np.random.default_rng(1).standard_normal((60, 300))).add_prefix("n")
    y = np.sign(Y) if classes else Y
    path = saved(tmp_path, noise.assign(y=y).to_csv(index=False))
    found = answer(path, "--target y -k 4", "features")
    assert found["held_out_score"] < 0 and found["value"] > 0.3
    path = saved(tmp_path, TABLE.assign(y=y).to_csv(index=False))
    found = answer(path, "--target y -k 1", "features")
    assert found["held_out_score"] == pytest.approx(found["value"], rel=0.15)
    assert answer(path, "--target y -k 1 --no-held-out", "features")["held_out_score"] is None


def test_a_set_that_cannot_be_fitted():
    X, y = TABLE.assign(flat=1.0), Y > 0
    with pytest.raises(ae.OracleError, match=r"'flat' is constant.*error_score") as failed:
        FeatureSelector(2, estimator=LinearDiscriminantAnalysis()).fit(X, y)
    assert "pipeline" not in str(failed.value)
    selector = FeatureSelector(2, estimator=LinearDiscriminantAnalysis(), error_score=np.nan)
    with pytest.warns(UserWarning, match="get the error_score"):
        assert selector.fit(X, y).selected_names_ == ["x3", "x1"]


@pytest.mark.parametrize("kind", [pa.date32(), pa.timestamp("s"), pa.list_(pa.date32())], ids=str)
def test_a_date_beyond_the_year_9999(kind, tmp_path):
    ticks = 3_000_000 * (86400 if kind == pa.timestamp("s") else 1)
    far = pa.array([[ticks] if pa.types.is_list(kind) else ticks] * 3, kind)
    table = pa.table({"x": [0.0, 1, 5], "until": far, "since": [datetime.date(2020, 1, 1)] * 3})
    parquet.write_table(table, tmp_path / "dates.parquet")
    found = answer(tmp_path / "dates.parquet", "-k 2")
    assert found["selected"] == [1, 2] and "Left out 'until'" in found["told"]
    assert found["rows"][0]["since"] == "2020-01-01"


@pytest.mark.parametrize("backend", ["serial", "threads"])
def test_a_very_long_run_says_so_in_its_first_round(backend, monkeypatch):
    monkeypatch.setattr(bar, "_FIRST_FORECAST", 0.001)
    objective = oracles.SetFunction(len, 20_000, monotone=True)
    with pytest.raises(UserWarning, match=r"roughly [\d,]+ (minutes|hours|days) more") as told:
        ae.maximize(objective, 10_000, algorithm="greedy", backend=backend, progress=False)
    assert len(told.value.partial_result.selected) <= 1
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "no pick was added")
        ae.maximize(objective, 10_000, algorithm="greedy", backend=backend, max_seconds=0.2)
