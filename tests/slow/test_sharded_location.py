"""Facility location on rows in files, beside the same rows in memory."""

import pickle

import numpy as np
import pyarrow as pa
import pytest
from commands import answer, refusal
from pyarrow import parquet

import adaptive_engine as ae
from adaptive_engine.oracles import Cardinality, FacilityLocation, GroupCaps, Modular, Sharded
from adaptive_engine.oracles._core.traits import for_run
from adaptive_engine.oracles._core.worker import Worker
from adaptive_engine.oracles._objectives.facility.passes import Read

RNG = np.random.default_rng(0)
POINTS = 3 * RNG.standard_normal((30, 5))[RNG.integers(30, size=7000)] + RNG.random((7000, 5))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rows")
    for number, part in enumerate(np.split(POINTS, [1000, 1000, 4500])):
        np.save(folder / f"{number}.npy", part)
        vectors = pa.array(part.tolist(), pa.list_(pa.float64()))
        table = pa.table({"id": np.arange(len(part)), "embedding": vectors})
        parquet.write_table(table, folder / f"{number}.parquet", row_group_size=900)
    return {suffix: sorted(folder.glob(f"*.{suffix}")) for suffix in ("npy", "parquet")}


@pytest.mark.parametrize(
    ("form", "metric", "weights"),
    [("npy", "euclidean", None), ("parquet", "cosine", RNG.integers(0, 4, 7000))],
)
def test_any_number_of_workers_does_as_well_as_in_memory(files, form, metric, weights):
    sharded = Sharded(FacilityLocation, files[form], metric, weights=weights)
    whole = FacilityLocation(POINTS, metric, weights=weights, method="neighbors")
    one = ae.maximize(sharded, 200, backend="serial")
    three = ae.maximize(sharded, 200, backend="threads", workers=3)
    assert one.selected.tolist() == three.selected.tolist()
    assert one.gains.tolist() == three.gains.tolist()
    assert one.profile.objective_queries == three.profile.objective_queries
    assert one.cost == pytest.approx(ae.maximize(whole, 200).cost, rel=0.02)
    assert one.cost == pytest.approx(whole.cost(one.selected), rel=1e-3)
    assert sharded.cost(one.selected) == pytest.approx(whole.cost(one.selected))
    assert sharded.value(one.selected) == pytest.approx(one.value, rel=0.05)


def test_other_kinds_of_query_and_a_checkpoint(files, tmp_path, monkeypatch):
    monkeypatch.setattr("adaptive_engine._checkpoints.journal._ALLOWANCE", 1 << 30)
    sharded = Sharded(FacilityLocation, files["npy"])
    whole = FacilityLocation(POINTS, method="neighbors")
    caps = GroupCaps(np.arange(7000) % 7, 3)
    for run in (
        lambda each: ae.maximize(each, caps, initial=[5], algorithm="repeated-greedy"),
        lambda each: ae.maximize(each, 20, algorithm="linear-seq-pgb"),
    ):
        assert run(sharded).value == pytest.approx(run(whole).value, rel=1e-3)
    first = ae.maximize(sharded, 40, checkpoint=tmp_path / "run", backend="threads", workers=3)
    again = ae.maximize(sharded, 40, checkpoint=tmp_path / "run", backend="serial")
    assert again.selected.tolist() == first.selected.tolist()
    selecting = [record for record in again.profile.records if record.phase == "select"]
    assert all(record.replayed == record.objective_queries for record in selecting)


def test_a_worker_answers_passes_from_the_rows_that_it_holds(files):
    asked = for_run(Sharded(FacilityLocation, files["npy"]), Cardinality(5), ())
    worker = Worker(pickle.loads(pickle.dumps(asked)), Cardinality(5))
    worker.traits.shards.hold(0, 1)
    worker.objective.statement._source.read = lambda runs: pytest.fail("read again")
    assert np.array_equal(Read(0, np.arange(9), 1).answer(worker), POINTS[:9])


def test_mistakes_are_named(files, tmp_path):
    with pytest.raises(TypeError, match="has no clients"):
        Sharded(FacilityLocation, files["npy"], clients=POINTS)
    with pytest.raises(ValueError, match="metric of shards"):
        Sharded(FacilityLocation, files["npy"], "precomputed")
    with pytest.raises(ValueError, match="part of a sum"):
        ae.maximize(Sharded(FacilityLocation, files["npy"]) + Modular(np.ones(7000)), 2)
    parquet.write_table(pa.table({"x": [[1.0, 2.0], [3.0], None]}), tmp_path / "ragged.parquet")
    with pytest.raises(ValueError, match=r"row 1 of .*ragged.parquet lacks a list of 2"):
        ae.maximize(Sharded(FacilityLocation, tmp_path / "ragged.parquet"), 2)
    np.save(tmp_path / "gap.npy", [[1.0], [np.nan]])
    with pytest.raises(ValueError, match=r"gap.npy, counting from row 1"):
        ae.maximize(Sharded(FacilityLocation, tmp_path / "gap.npy"), 2)


def test_the_command(files):
    pattern = files["parquet"][0].with_name("*.parquet")
    got = answer(pattern, "-k 40 --sharded --cap id=1 --include 7 --n-neighbors 8 --workers 2")
    ids = [int(row["id"]) for row in got["rows"]]
    assert got["selected"][0] == 7 and len(set(ids)) == 40
    assert ids == np.r_[:1000, :3500, :2500][got["selected"]].tolist()
    exact = FacilityLocation(POINTS, method="neighbors")
    assert got["cost"] == pytest.approx(exact.cost(got["selected"]), rel=1e-3)
    assert got["cost"] < 0.3 * exact.cost(range(40))
    assert "no process has all the rows" in refusal(pattern, "-k 4 --sharded --scale standard")
