"""Data in files gives what the same data in memory gives. test_cluster.py adds real actors."""

import pickle

import instances
import numpy as np
import pandas as pd
import pytest
from faulty_pool import FaultyPool

import adaptive_engine as ae
from adaptive_engine._backends import shard_parts
from adaptive_engine.cluster._candidates import Candidates
from adaptive_engine.cluster._wire import Channel
from adaptive_engine.oracles import (
    Coverage,
    FeatureBased,
    LeastSquares,
    Sharded,
    check_objective,
)
from adaptive_engine.oracles._core.worker import Worker
from adaptive_engine.oracles._shards import file_runs

RNG = np.random.default_rng(0)
X, Y = instances.regression(RNG, 70)
KINDS = {
    LeastSquares: (X, {"y": Y, "ridge": 0.5}, ["fast-omp", "greedy", "auto"]),
    FeatureBased: (RNG.random((70, 6)) ** 3, {"concave": "log"}, ["auto", "rep-sampling"]),
    Coverage: (RNG.random((70, 30)) < 0.1, {"weights": RNG.random(30)}, ["lazy-greedy"]),
}
CAPS = ae.oracles.GroupCaps(np.arange(70) % 3, 2)


def save(data, path, order="C"):
    if path.suffix == ".npy":
        np.save(path, np.asarray(data, order=order))
    else:
        pd.DataFrame(data, index=np.arange(len(data))[::-1] ** 2).to_parquet(path, row_group_size=8)
    return path


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("form", ["C.npy", "F.npy", "C.parquet"])
def test_every_form_gives_the_selection_of_the_data_in_memory(kind, form, tmp_path, monkeypatch):
    monkeypatch.setattr(file_runs, "MAPPED_BYTES", 1000)
    data, options, names = KINDS[kind]
    parts = np.split(data, [31, 32], axis=int(kind is LeastSquares))
    files = [save(part, tmp_path / f"{at}{form}", form[0]) for at, part in enumerate(parts)]
    sharded, whole = Sharded(kind, files, **options), kind(data, **options)
    assert sharded.value([40, 3, 31]) == pytest.approx(whole.value([40, 3, 31]))
    for name in names:
        expected, result = (ae.maximize(f, CAPS, algorithm=name) for f in (whole, sharded))
        assert result.selected.tolist() == expected.selected.tolist()
        assert result.gains == pytest.approx(expected.gains)
        assert instances.counts(result.profile) == instances.counts(expected.profile)


@pytest.mark.parametrize("kind", KINDS)
def test_it_conforms_and_pickles_without_its_data(kind, tmp_path):
    data, options, _ = KINDS[kind]
    sharded = Sharded(kind, save(data, tmp_path / "X.npy"), **options)
    check_objective(sharded)
    assert sharded._shards._held and not pickle.loads(pickle.dumps(sharded))._shards._held


class Seat:
    """A worker as an actor is one: with a copy of the objective, its shard, and a line to it."""

    def __init__(self, driver, shard, shards):
        self.objective = pickle.loads(pickle.dumps(driver.objective))
        self.objective._shards.hold(shard, shards)
        self.objective._source.read = lambda runs: pytest.fail("read beyond its shard")
        self._ends = Channel(driver.traits.shards), Channel(self.objective._shards)
        self._worker = Worker(self.objective, driver.constraint)

    def answer(self, block):
        return self._worker.answer(self._ends[1].decode(*self._ends[0].encode(block)))


class ShardPool(FaultyPool):
    def worker(self, driver, number):
        return Seat(driver, number, self.size)


@pytest.mark.parametrize("kind", KINDS)
def test_each_worker_needs_its_share_and_the_picks_alone(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(shard_parts, "_KEPT_PICKS", 3)
    data, options, names = KINDS[kind]
    sharded = Sharded(kind, save(data, tmp_path / "X.npy"), **options)
    for seed, name in enumerate(names * 2):
        arguments = {"algorithm": name, "bound": seed == 1}
        expected = ae.maximize(sharded, CAPS, backend="serial", **arguments)
        pool = ShardPool(seed)
        result = pool.maximize(sharded, CAPS, **arguments)
        assert result.selected.tolist() == expected.selected.tolist()
        assert result.gains.tolist() == expected.gains.tolist()
        assert instances.counts(result.profile) == instances.counts(expected.profile)
        held = [
            len(piece.elements)
            for s in pool.workers
            for piece in s.objective._shards._held.values()
        ]
        assert sum(held) == 70


@pytest.mark.parametrize("journal", [None, "run.journal"])
def test_omp_sends_and_brings_back_next_to_nothing(tmp_path, journal):
    rng = np.random.default_rng(0)
    wide, y = rng.standard_normal((12, 60_000), dtype=np.float32), rng.standard_normal(12)
    wide[:, 50_000] = wide[:, 7] = y + 0.1  # a tie between two shards
    caps = ae.oracles.GroupCaps(rng.integers(8, size=60_000), 1)
    expected = ae.maximize(LeastSquares(wide, y), caps, algorithm="omp")
    sizes = []

    class Metered(Seat):
        def answer(self, block):
            message, _ = self._ends[0].encode(block)
            reply = self._worker.answer(self._ends[1].decode(message))
            sizes.append(len(message) + len(pickle.dumps(reply)))
            return reply

    pool = FaultyPool(0)
    pool.worker = lambda driver, number: Metered(driver, number, pool.size)
    sharded = Sharded(LeastSquares, save(wide, tmp_path / "X.npy"), y)
    result = pool.maximize(
        sharded, caps, algorithm="omp", checkpoint=journal and tmp_path / journal
    )
    assert pool.size > 1 and result.selected[0] == 7
    assert result.selected.tolist() == expected.selected.tolist()
    assert instances.counts(result.profile) == instances.counts(expected.profile)
    assert max(sizes) < 60_000 / pool.size / 4  # two bits a column, where plain arrays take 128


def replayed(result):
    """For each round of the algorithm, whether the checkpoint answered it."""
    records = [record for record in result.profile.records if record.phase != "checkpoint"]
    return [bool(record.replayed) for record in records if record.objective_queries]


def test_omp_resumes_on_other_workers_and_knows_other_candidates(tmp_path):
    sharded = Sharded(LeastSquares, save(X, tmp_path / "X.npy"), Y)
    options = {"algorithm": "omp", "checkpoint": tmp_path / "run.journal"}
    first = ShardPool(0).maximize(sharded, 3, **options)
    assert ShardPool(0).size != ShardPool(1).size and not any(replayed(first))
    longer, clean = (
        ShardPool(1).maximize(sharded, 6, **options),
        ae.maximize(sharded, 6, algorithm="omp"),
    )
    assert replayed(longer)[:4] == [True, True, True, False]
    assert longer.gains.tolist() == clean.gains.tolist()

    without_the_best = ae.oracles.GroupCaps(np.arange(70) == first.selected[0], {False: 4, True: 0})
    other = ShardPool(2).maximize(sharded, without_the_best, **options)
    expected = ae.maximize(LeastSquares(X, Y), without_the_best, algorithm="omp")
    assert other.selected.tolist() == expected.selected.tolist()


def test_omp_uses_the_whole_gradients_that_a_checkpoint_has(tmp_path):
    def every_gradient(problem, rng):
        yield ae.algorithms.Gradients((), np.arange(problem.n))
        return ae.algorithms.Outcome((), "full")

    sharded, path = Sharded(LeastSquares, save(X, tmp_path / "X.npy"), Y), tmp_path / "run.journal"
    ae.maximize(sharded, 2, algorithm=every_gradient, checkpoint=path)
    result = ShardPool(0).maximize(sharded, 2, algorithm="omp", checkpoint=path)
    assert replayed(result)[:2] == [True, False]
    assert result.gains.tolist() == ae.maximize(sharded, 2, algorithm="omp").gains.tolist()


def test_any_run_of_candidates_arrives_as_it_was_sent():
    rng, ends = np.random.default_rng(0), (Candidates(), Candidates())
    elements = np.arange(0)
    for step in rng.integers(6, size=200):
        fresh = rng.choice(20_000, rng.integers(20_000), replace=False) + rng.integers(9000)
        fewer, shifted = elements[rng.random(len(elements)) < 0.9], elements + 1
        elements = [elements, fewer, fewer, shifted, fresh, np.sort(fresh)][step]
        assert np.array_equal(ends[1].decode(ends[0].encode(elements)), elements)


def test_it_resumes_with_other_shards_and_refuses_other_data(tmp_path):
    sharded, journal = Sharded(LeastSquares, save(X, tmp_path / "X.npy"), Y), tmp_path / "journal"
    first = ShardPool(0).maximize(sharded, 5, algorithm="fast-omp", checkpoint=journal)
    again = ae.maximize(sharded, 5, algorithm="fast-omp", checkpoint=journal, workers=3)
    assert again.selected.tolist() == first.selected.tolist()
    replayed = sum(record.replayed for record in again.profile.records)
    assert replayed == first.profile.objective_queries
    other = X + 1e-4 * (np.arange(X.size).reshape(X.shape) == 77)
    with pytest.raises(ValueError, match="its data was different"):
        ae.maximize(
            Sharded(LeastSquares, save(other, tmp_path / "X.npy"), Y), 5, checkpoint=journal
        )


def test_parquet_columns_can_be_chosen(tmp_path):
    table = pd.DataFrame({"name": list("abcd"), "u": [1, 0, 0, 1], "v": [0.0, 4, 1, 2]})
    table.to_parquet(file := tmp_path / "table.parquet")
    with pytest.warns(UserWarning, match=r"name.*columns="):
        Sharded(FeatureBased, file)
    with pytest.raises(ValueError, match="names 'w'"):
        Sharded(FeatureBased, file, columns=["u", "w"])
    assert Sharded(FeatureBased, file, columns=["v"]).value([1]) == 2
    fit = Sharded(LeastSquares, file, table["u"], columns=["v", "u"])
    assert ae.maximize(fit, 1).selected.tolist() == [1]


def test_bad_input_is_named(tmp_path):
    good, holed = save(X, tmp_path / "X.npy"), X.copy()
    holed[7, 41] = np.nan
    (cut := tmp_path / "cut.npy").write_bytes(good.read_bytes()[:-9])
    for arguments, message in [
        ((ae.oracles.GraphCut, good), "one of the classes LeastSquares"),
        ((LeastSquares, X, Y), "a file, a folder or a pattern"),
        ((LeastSquares, tmp_path / "absent.npy", Y), "there is no file"),
        ((LeastSquares, cut, Y), "not a whole .npy"),
        ((LeastSquares, good, Y[1:]), "each of X's 40 rows"),
        ((LeastSquares, [good, save(X[1:], tmp_path / "short.npy")], Y), "the same rows"),
        ((Coverage, save(Y, tmp_path / "y.npy")), "must hold a matrix"),
    ]:
        with pytest.raises((TypeError, ValueError, FileNotFoundError), match=message):
            Sharded(*arguments)
    with pytest.raises(ValueError, match=r"holed.npy, counting from column 39: X\[7, 2\] is NaN"):
        ae.maximize(Sharded(LeastSquares, save(holed, tmp_path / "holed.npy"), Y), 2)
    sharded = Sharded(LeastSquares, good, Y)
    with pytest.raises(ValueError, match="part of a sum on Ray"):
        ae.maximize(2 * sharded, 2, backend="ray")
    save(X[:, :50], good)
    with pytest.raises(ValueError, match="has changed"):
        ae.maximize(sharded, 2)
