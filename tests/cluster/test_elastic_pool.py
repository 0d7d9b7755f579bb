"""The pool on clusters that grow, are shared or fall silent. tests/slow does it on real ones."""

import itertools
import types

import instances
import numpy as np
import pytest
from fake_ray import START, FakeRay

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine.cluster import _capacity

pytestmark = pytest.mark.filterwarnings("ignore:at its pace")
SIMILAR = np.random.default_rng(0).random((60, 20))
FUNCTION = oracles.SetFunction(lambda S: SIMILAR[S].max(axis=0, initial=0).sum(), 60)
SERIAL = ae.maximize(FUNCTION, 8, algorithm="greedy", backend="serial")


@pytest.fixture
def cluster(monkeypatch):
    return FakeRay(monkeypatch)


def run(address="auto", **settings):
    result = ae.maximize(FUNCTION, 8, algorithm="greedy", address=address, **settings)
    assert result.gains.tolist() == SERIAL.gains.tolist()
    assert instances.counts(result.profile) == instances.counts(SERIAL.profile)
    return result.profile


def test_a_head_without_cpus_waits_says_so_and_starts_with_the_first(cluster, caplog):
    _, first, second = cluster.add(), cluster.add(20, CPU=1), cluster.add(30, CPU=2)
    profile = run()
    assert "waiting for workers, for 600 s at most" in caplog.text and "CPU=1" in caplog.text
    assert profile.startup["ray"] == pytest.approx(20 + START, abs=0.5)
    assert first.answered and second.answered and profile.workers == 3


@pytest.mark.parametrize("looks", range(1, 13))
def test_the_first_node_may_join_between_any_two_looks_at_the_cluster(cluster, looks):
    _, late = cluster.add(), cluster.add(np.inf, CPU=1)
    nodes, count = cluster.nodes, itertools.count()

    def look():
        if next(count) == looks:
            late.joins = cluster.now
        return nodes()

    cluster.nodes = look
    assert run().workers == 1


def test_a_wait_goes_on_when_the_first_nodes_are_not_enough(cluster):
    _, _, with_gpu = cluster.add(), cluster.add(10, CPU=1), cluster.add(40, CPU=1, GPU=1)
    assert run(resources={"GPU": 1}).workers == 1 and with_gpu.answered


def test_it_gives_up_after_the_stated_time(cluster):
    cluster.add()
    with pytest.raises(TimeoutError, match=r"0 of 1 workers.* 45 s.*start_timeout"):
        run(start_timeout=45)
    assert cluster.now == pytest.approx(45, abs=1) and not cluster.actors


def test_what_can_never_fit_is_refused_at_once_unless_nodes_can_come(cluster):
    cluster.add(CPU=2)
    with pytest.raises(ValueError, match=r"nothing can add nodes.*GPU=1.*GPU=0 free"):
        run(resources={"GPU": 1})
    assert cluster.now == 0
    by_hand = cluster.add(50, CPU=1, GPU=1)
    assert run(resources={"GPU": 1}, start_timeout=60).workers == 1 and by_hand.answered
    cluster.autoscaler = {"CPU": 4, "GPU": 2}
    assert run(resources={"GPU": 2}, workers=1).workers == 1


def test_an_autoscaler_is_asked_for_as_many_as_the_rounds_can_use(cluster):
    cluster.add()
    cluster.autoscaler, cluster.seconds_per_query = {"CPU": 2}, 1.0
    assert run().workers >= 6
    del cluster.all_nodes[1:]
    cluster.seconds_per_query = 0.01
    assert run().workers <= 2


@pytest.mark.parametrize("why", ["patience", "idle head", "autoscaler"])
def test_more_workers_than_fit_are_refused_unless_nodes_can_come(cluster, why):
    cluster.add(CPU=2)
    with pytest.raises(ValueError, match=r"20 workers were requested.*room for 2.*start_timeout"):
        run(workers=20)
    assert cluster.now == 0
    if why == "idle head":
        cluster.add()
    cluster.autoscaler = {"CPU": 1} if why == "autoscaler" else None
    profile = run(workers=20, start_timeout=60 if why == "patience" else None)
    assert set(profile.busy) == {-1, 0, 1} and "2 of 20 workers" in profile.notes[0]


def test_a_comparison_needs_all_its_workers(cluster):
    cluster.add()
    cluster.add(CPU=2)
    with pytest.raises(ValueError, match=r"20 workers were requested.*room for 2"):
        ae.compare(FUNCTION, 2, backend="ray", address="auto", workers=[1, 20])


def test_a_comparison_waits_for_an_empty_cluster_to_fill(cluster):
    _, _, last = cluster.add(), cluster.add(10, CPU=1), cluster.add(40, CPU=1)
    ae.compare(FUNCTION, 2, backend="ray", address="auto", workers=[2])
    assert last.answered


def test_two_comparisons_that_each_hold_a_part_both_finish(cluster):
    ours, theirs = cluster.add(CPU=1), cluster.add(CPU=1)
    theirs.taken_until = np.inf

    def let_the_other_run(seconds):
        if not cluster.actors:
            ours.taken_until = theirs.taken_until = cluster.now + 50
        cluster.now += seconds

    cluster.sleep = let_the_other_run
    ae.compare(FUNCTION, 2, backend="ray", address="auto", workers=[2])
    assert ours.answered and theirs.answered


def test_a_comparison_that_never_gets_all_gives_up_after_the_stated_time(cluster):
    cluster.add(CPU=1)
    cluster.add(CPU=1).taken_until = np.inf
    with pytest.raises(TimeoutError, match=r"of 2 workers.* 600 s"):
        ae.compare(FUNCTION, 2, backend="ray", address="auto", workers=[2])
    assert cluster.now == pytest.approx(600, abs=5) and not cluster.actors


def test_rounds_that_found_one_worker_are_not_called_small(cluster):
    cluster.add(CPU=1)
    cluster.add(8, CPU=1)
    assert "or found only one worker up" in run().notes[-1]


@pytest.mark.parametrize(("workers", "one_wave"), [(4, False), (64, True)])
def test_a_round_costs_many_workers_one_message_each(cluster, workers, one_wave):
    cluster.add(CPU=workers)
    objective = oracles.SetFunction(lambda S: S.sum() ** 0.5, 300)
    with ae.Engine(address="auto", query_timeout=0.06) as engine:
        profile = engine.maximize(objective, 4, algorithm="greedy").profile
    last = [record for record in profile.records if record.objective_queries][-1]
    assert (len(last.spans) == workers) == one_wave and not profile.notes
    assert last.seconds <= 1.02 * np.ceil(last.objective_queries / workers) * 0.05


@pytest.mark.parametrize("address", ["auto", None])
def test_a_node_that_joins_is_used(cluster, address, monkeypatch):
    monkeypatch.setattr(_capacity, "usable_cores", lambda: 1)
    cluster.add(CPU=1)
    late = cluster.add(8, CPU=2)
    assert run(address, backend="ray").workers == 3 and late.answered


def test_it_waits_its_turn_behind_another_driver(cluster, caplog):
    cluster.add(CPU=2).taken_until = 200
    assert run().workers == 2
    assert "CPU=2, with CPU=0 free" in caplog.text


@pytest.mark.parametrize(
    ("bundles", "own", "reserved"),
    [([1, 3], 1, [1, 1, 1]), ([4], 1, [1, 1, 1]), ([3], 3, [0, 0, 0])],
)
def test_actors_go_in_the_callers_placement_group(cluster, bundles, own, reserved):
    cluster.add(CPU=8)
    cluster.group = types.SimpleNamespace(bundle_specs=[{"CPU": cpus} for cpus in bundles])
    cluster.assigned, seen = {"CPU": own}, []
    run(callback=lambda _: seen.append([actor.options for actor in cluster.actors]))
    assert [each["num_cpus"] for each in seen[-1]] == reserved
    assert all(each["scheduling_strategy"].placement_group is cluster.group for each in seen[-1])
    with pytest.raises(ValueError, match="the placement group has"):
        run(resources={"CPU": 5})


@pytest.mark.parametrize("silent", [(2.5, np.inf), (2.5, 6.0), (3.1, 7.0), (4.0, 6.5)])
def test_a_silent_hosts_blocks_go_to_others_and_count_once(cluster, silent):
    cluster.add(CPU=1)
    cluster.add(CPU=4, silent=silent)
    profile = run()
    assert max(record.seconds for record in profile.records) < 7
    was_overdue = silent[1] - silent[0] > 3
    assert any("fell silent" in note for note in profile.notes) == was_overdue


def test_a_slow_function_is_not_asked_twice(cluster):
    cluster.add(CPU=7)
    cluster.seconds_per_query = 40.0
    assert not any(record.retries for record in run().records)


def test_shards_wait_for_nodes_that_are_coming_and_outlive_a_silent_one(cluster, tmp_path):
    X, y = instances.regression(np.random.default_rng(0), 200)
    np.save(tmp_path / "X.npy", X)
    sharded = oracles.Sharded(oracles.LeastSquares, tmp_path / "X.npy", y)
    clean = ae.maximize(sharded, 12, algorithm="omp", backend="serial")
    cluster.add()
    cluster.autoscaler, cluster.seconds_per_query = {"CPU": 1}, 0.001

    def cut(record):
        if record.round == 8:
            assert set(record.busy) >= {0, 1, 2}
            cluster.all_nodes[2].silent = (0, np.inf)

    result = ae.maximize(sharded, 12, algorithm="omp", address="auto", workers=3, callback=cut)
    assert result.gains.tolist() == clean.gains.tolist()
    assert instances.counts(result.profile) == instances.counts(clean.profile)
    assert 6 < result.profile.seconds < 10
