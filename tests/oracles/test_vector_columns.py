"""A column with a vector in each cell is a matrix, wherever one is taken."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from commands import refusal

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine.selectors import SubsetSelector

ROWS = np.random.default_rng(0).random((60, 4))
TABLE = pd.DataFrame({"title": [f"row {at}" for at in range(60)], "embedding": list(ROWS)})
COLUMNS = {
    "pandas": TABLE["embedding"],
    "pandas, lists": pd.Series(ROWS.tolist()),
    "pandas, Arrow": pd.Series(ROWS.tolist(), dtype=pd.ArrowDtype(pa.list_(pa.float64()))),
    "pandas, table": TABLE[["embedding"]],
    "pandas, beside numbers": pd.DataFrame({"a": ROWS[:, 0], "b": list(ROWS[:, 1:])}),
    "polars": pl.Series(ROWS.tolist()),
    "polars, fixed": pl.Series(ROWS),
    "polars, table": pl.DataFrame({"embedding": ROWS}),
    "Arrow": pa.array(ROWS.tolist()),
    "Arrow, chunks": pa.chunked_array([ROWS[:9].tolist(), ROWS[9:].tolist()]),
    "Arrow, table": pa.table({"embedding": pa.FixedSizeListArray.from_arrays(ROWS.ravel(), 4)}),
    "NumPy": TABLE["embedding"].to_numpy(),
}
USES = [
    lambda X: ae.maximize(oracles.FacilityLocation(X, "cosine", clients=X), 5).selected,
    lambda X: ae.maximize(oracles.FeatureBased(X), oracles.Separation(X, 0.6)).selected,
    lambda X: ae.maximize(oracles.LogDet(X, "rbf", ridge=1), 5).selected,
    lambda X: ae.cover(oracles.Coverage.within(X, 0.5)).selected,
    lambda X: SubsetSelector(5).fit(X).selected_,
]


@pytest.mark.parametrize("name", COLUMNS)
def test_it_gives_the_matrixs_picks(name):
    for use in USES:
        assert use(COLUMNS[name]).tolist() == use(ROWS).tolist()


@pytest.mark.parametrize("cell", [None, [1.0]])
def test_a_missing_or_short_vector_is_named(cell):
    with pytest.raises(ValueError, match="row 2 of data lacks a vector of 2 numbers"):
        oracles.FacilityLocation(pd.Series([[0, 1], [1, 0], cell]))


WRITERS = {
    "parquet": pd.DataFrame.to_parquet,
    "feather": lambda part, path: part.reset_index(drop=True).to_feather(path),
    "jsonl": lambda part, path: part.to_json(
        path, orient="records", lines=True, double_precision=15
    ),
    "csv.gz": lambda part, path: part.assign(
        embedding=part["embedding"].map(np.ndarray.tolist)
    ).to_csv(path, index=False),
}


@pytest.mark.parametrize("form", WRITERS)
def test_shards_are_read_in_any_form(form, tmp_path):
    for number in range(3):
        WRITERS[form](TABLE[20 * number : 20 * number + 20], tmp_path / f"part-{number}.{form}")
    expected = ae.maximize(oracles.FeatureBased(ROWS), 6).selected.tolist()
    for files in (tmp_path, tmp_path / f"*.{form}"):
        sharded = oracles.Sharded(oracles.FeatureBased, files)
        assert ae.maximize(sharded, 6, backend="serial").selected.tolist() == expected


@pytest.mark.parametrize("form", ["parquet", "csv"])
def test_shards_leave_text_out_and_say_so(form, tmp_path):
    table = pd.DataFrame(ROWS, columns=list("abcd")).assign(town=TABLE["title"])
    getattr(table, f"to_{form}")(path := tmp_path / f"rows.{form}", index=False)
    with pytest.warns(UserWarning, match="town .* left out"):
        sharded = oracles.Sharded(oracles.FeatureBased, path)
    assert sharded.value([3, 9]) == pytest.approx(oracles.FeatureBased(ROWS).value([3, 9]))


def test_shards_of_several_splits_are_refused(tmp_path):
    for split in ("train", "test"):
        TABLE.to_parquet(tmp_path / f"{split}-00000-of-00001.parquet")
    with pytest.raises(ValueError, match="holds the splits"):
        oracles.Sharded(oracles.FeatureBased, tmp_path)


def test_the_command_shards_only_what_it_can_read_in_pieces(tmp_path):
    WRITERS["jsonl"](TABLE, tmp_path / "rows.jsonl")
    assert "only .npy and .parquet" in refusal(tmp_path / "rows.jsonl", "-k 2 --sharded")
