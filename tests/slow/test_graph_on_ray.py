"""The graph of neighbours on real actors, some of which are killed."""

import numpy as np
import pytest
import ray
from commands import answer

import adaptive_engine as ae
from adaptive_engine.oracles import FacilityLocation, Sharded

RNG = np.random.default_rng(0)
POINTS = RNG.standard_normal((300, 24))[RNG.integers(300, size=70_000)]
POINTS = (POINTS + 0.4 * RNG.standard_normal(POINTS.shape)).astype(np.float32)


def outcome(result):
    counts = result.profile.rounds, result.profile.objective_queries
    return result.selected.tolist(), result.gains.tolist(), result.cost, counts


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rows")
    for number, part in enumerate(np.array_split(POINTS, 5)):
        np.save(folder / f"{number}.npy", part)
    return folder


def test_actors_agree_also_when_one_is_lost(folder):
    sharded = Sharded(FacilityLocation, sorted(folder.iterdir()))
    serial = ae.maximize(sharded, 1000, backend="serial")
    assert serial.cost < 0.75 * sharded.cost(range(1000))
    with ae.Engine("ray", 3) as engine:
        assert outcome(engine.maximize(sharded, 1000)) == outcome(serial)
        # Early in the graph, before its last pass, and among the picks.
        graph = sum(record.phase == "graph" for record in serial.profile.records)
        for last_round in (2, graph - 2, graph + 5):
            victim = engine._pools.actors._seats[1].actor

            def kill(record, last_round=last_round, victim=victim):
                if record.round == last_round:
                    ray.kill(victim)

            result = engine.maximize(sharded, 1000, callback=kill)
            assert outcome(result) == outcome(serial)
            assert engine._pools.actors._seats[1].actor is not victim
    with ae.Engine("ray", 2) as engine:
        result = engine.maximize(sharded, 1000)
        assert outcome(result) == outcome(serial)
        building = [record for record in result.profile.records if record.phase == "graph"]
        # A pass sends row numbers. Only the last sends rows: the 32 candidates for each pick.
        assert max(record.bytes_sent for record in building[:-1]) < POINTS.nbytes / 8
        assert building[-1].bytes_sent < POINTS.nbytes
        whole = FacilityLocation(POINTS)
        assert outcome(engine.maximize(whole, 300)) == outcome(ae.maximize(whole, 300))


def test_the_command_shards_a_folder_on_ray(folder):
    on_ray = answer(folder, "-k 500 --backend ray --workers 2")
    sharded = Sharded(FacilityLocation, sorted(folder.iterdir()))
    assert on_ray["selected"] == ae.maximize(sharded, 500).selected.tolist()
    assert on_ray["cost"] == pytest.approx(answer(folder, "-k 500")["cost"], rel=0.01)
