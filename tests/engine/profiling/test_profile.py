"""A profile's columns, figures and predictions, on a controlled clock; and its files."""

import heapq
import itertools
import json
import math
import pickle
import re

import numpy as np
import pytest
from places import TESTS

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine._backends.pools import Pools
from adaptive_engine._backends.thread_pool import ThreadPool
from adaptive_engine._profiling.clock import RunClock
from adaptive_engine._profiling.record import Record
from adaptive_engine._running.arguments import Arguments
from adaptive_engine._running.program import Program
from adaptive_engine._running.run import Run
from adaptive_engine.algorithms import Gains, Progress

STORED = TESTS / "released" / "f3c3c5d"
SIMILARITY = np.random.default_rng(0).random((60, 40)) ** 4


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


class SimulatedPool(ThreadPool):
    """Workers that run side by side in the clock's time, each a trip away."""

    def __init__(self, size, clock, trip):
        super().__init__(size)
        self.clock, self.trip, self.due = clock, trip, []

    def load(self, driver, run_clock):
        self.driver = driver
        with run_clock.starting("data"):
            self.clock.now += 1000
        return self

    def idle(self):
        return sorted(set(range(self.size)) - {worker for _, worker, _ in self.due})

    def submit(self, worker, block):
        sent = self.clock.now
        reply = self.driver.answer(block)
        heapq.heappush(self.due, (self.clock.now + self.trip, worker, reply))
        self.clock.now = sent
        return 100

    def collect(self, timeout):
        self.clock.now, worker, reply = heapq.heappop(self.due)
        return worker, reply


def simulate(algorithm, workers, *, cost=lambda S: 0.02, trip=0.0, clock=None, picks=12):
    """The profile of a run whose objective takes `cost(S)` seconds of the clock's."""
    clock = clock or Clock()

    def facility_location(S):
        clock.now += cost(S)
        return SIMILARITY[S].max(axis=0, initial=0).sum()

    objective = oracles.SetFunction(facility_location, len(SIMILARITY), monotone=True)
    pools = Pools("ray" if workers else "serial", workers or None, None)
    pools.loaded_actors = SimulatedPool(workers, clock, trip).load
    return (
        Run(Program(Arguments(objective, picks, algorithm=algorithm)), pools, RunClock(clock))
        .result()
        .profile
    )


def thinker(clock, seconds, rounds=3):
    def think(problem, rng):
        for size in range(rounds):
            yield Gains(tuple(range(size)), [size, 59])
            clock.now += seconds
            yield Progress(tuple(range(size + 1)), phase=f"step {size}")
        return tuple(range(rounds))

    return think


def test_each_part_of_a_round_lands_in_its_own_column():
    clock = Clock()
    profile = simulate(
        thinker(clock, 7), 4, cost=lambda S: 30 if 59 in S else 20, trip=0.5, clock=clock
    )
    first, *later, _ = profile.records  # the last checks that the result is feasible
    assert sorted(filter(None, first.busy.values())) == [20, 20, 30]  # the empty set, too
    assert len(later) == 2
    for record in later:
        assert sorted(filter(None, record.busy.values())) == [20, 30]
        assert (record.objective_queries, record.pieces, record.bytes_sent) == (2, 2, 200)
    for record in (first, *later):
        parts = (record.driver_seconds, record.oracle_seconds, record.overhead_seconds)
        assert (parts, record.seconds) == ((7, 30, 0.5), 37.5)
    assert [record.start for record in profile.records] == [0, 37.5, 75, 112.5]
    assert (profile.seconds, profile.startup["data"]) == (112.5, 1000)
    assert profile.work_seconds == 3 * 7 + 170
    assert profile.critical_path_seconds == 3 * 37
    assert profile.utilisation == pytest.approx(170 / (4 * 112.5))
    assert profile.imbalance == pytest.approx(90 / (70 / 3 + 25 + 25))
    assert profile.predict_seconds(1, latency=2) == 3 * (7 + 2) + 170


@pytest.mark.parametrize("backend", ["serial", "threads"])
def test_the_parts_add_up_on_a_real_clock(backend):
    objective = oracles.SetFunction(lambda S: math.sqrt(S.sum()), 200)
    profile = ae.maximize(objective, 6, backend=backend).profile
    for record, following in itertools.pairwise(profile.records):
        parts = (record.driver_seconds, record.oracle_seconds, record.overhead_seconds)
        assert min(parts) >= 0
        assert sum(parts) == pytest.approx(record.seconds)
        assert record.start + record.seconds == pytest.approx(following.start)
    assert 0 < profile.critical_path_seconds <= min(profile.seconds, profile.work_seconds)


@pytest.mark.filterwarnings("ignore:at its pace")
def test_percentiles_are_of_the_rounds_wall_times():
    profile = simulate("greedy", 0, cost=lambda S: 1)
    assert profile.latency_percentile(50) == 0  # the constraint's rounds
    assert profile.latency_percentile(75) == 54  # the sixth of 49, 50, ... 59, 61
    assert profile.latency_percentile(100) == 61


@pytest.mark.parametrize("algorithm", ["greedy", "lazy-greedy", "auto", "rep-sampling"])
def test_predictions_match_simulated_runs(algorithm):
    two = simulate(algorithm, 2, trip=0.001)
    assert two.predict_seconds(2) == pytest.approx(two.seconds)
    for workers in (1, 3, 8):
        measured = simulate(algorithm, workers, trip=0.001).seconds
        assert two.predict_seconds(workers) == pytest.approx(measured, rel=0.12)
    serial, far = simulate(algorithm, 0), simulate(algorithm, 64, trip=0.5)
    for profile in (serial, two):
        assert profile.predict_seconds(64, latency=0.5) == pytest.approx(far.seconds, rel=0.05)


@pytest.mark.filterwarnings("ignore:at its pace")
def test_the_diagnosis_names_what_was_made_slow():
    clock = Clock()
    expected = {
        "on the driver": simulate(thinker(clock, 10), 2, clock=clock),
        "dispatch overhead": simulate("greedy", 2, trip=10),
        "in rounds too small to share \\(": simulate("lazy-greedy", 8),
        "too small to share among more than 64 workers": simulate("greedy", 64),
        "slowest worker": simulate("greedy", 8, cost=lambda S: 9 if 7 in S else 0.02, picks=1),
        "more workers could share": simulate("greedy", 2),
    }
    for words, profile in expected.items():
        assert re.match(rf"\d+% of the time is .*{words}.*predicted", profile.diagnosis)


def test_bad_questions_are_refused():
    profile = simulate("greedy", 2, picks=1)
    with pytest.raises(ValueError, match="workers must be at least 1"):
        profile.predict_seconds(0)
    with pytest.raises(ValueError, match="latency must lie in"):
        profile.predict_seconds(2, latency=-1)
    with pytest.raises(ValueError, match="percent must lie in"):
        profile.latency_percentile(101)


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_a_profile_survives_json_and_pickle(tmp_path):
    profile = simulate("batch-greedy", 3, trip=0.001)
    profile.records[1] = profile.records[1]._replace(value=-math.inf, retries=2, replayed=5)
    assert math.isnan(profile.records[0].value)
    assert strict(profile.to_json())["objective_queries"] == profile.objective_queries
    profile.save(tmp_path / "run.json")
    copies = ae.Profile.load(tmp_path / "run.json"), ae.Profile.from_json(profile.to_json())
    for copy in (*copies, pickle.loads(pickle.dumps(profile))):
        assert repr(copy.records) == repr(profile.records)
        assert str(copy) == str(profile)
    assert [path.name for path in tmp_path.iterdir()] == ["run.json"]


def test_version_1_still_opens():
    profile = ae.Profile.load(STORED / "profile-1.json")
    spans = ((0, 0.5, 2.0), (1, 0.5, 1.0))
    assert profile.records[1] == Record(
        2, "select", ("Gains",), 6, 0, 4.5, 1, 0.25, 2.75, 0.25, 2.0, 0.5, 1500, spans, 1, 2, 4
    )
    assert str(profile).splitlines() == [
        "greedy on 2 Ray actors: 3 s",
        "phase   rounds  obj. rounds  obj. queries  indep. queries  time  driver  oracle  overhead",
        "select       2            1             6               5   3 s  375 ms  2.12 s    500 ms",
        "Work 3.5 s, critical path 2.5 s, utilisation 52%, imbalance 1.33, sent 1.5 kB.",
        "Round latency: median 250 ms, p90 2.75 s, p99 2.75 s, longest 2.75 s.",
        "Start-up, not counted above: ray 4 s, data 20 ms.",
        "Retries after a worker was lost: 1.",
        "Queries answered from a checkpoint, in no time: 2.",
        "Note: a note.",
        "50% of the time is in queries that more workers could share "
        "(predicted on 8 workers: 2.25 s).",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rounds: 3", "it is not JSON"),
        ("[1]", "it names no format"),
        ('{"format": "adaptive-engine comparison"}', "its format is 'adaptive-engine comparison'"),
        ('{"format": "adaptive-engine profile", "version": 2}', "version 2.*upgrade"),
        ('{"format": "adaptive-engine profile", "version": 1}', "damaged"),
    ],
)
def test_other_files_are_refused_by_name(text, message, tmp_path):
    (tmp_path / "odd.json").write_text(text)
    with pytest.raises(ValueError, match=f"odd.json.*{message}"):
        ae.Profile.load(tmp_path / "odd.json")


def test_the_trace_has_a_track_for_each_worker(tmp_path):
    profile = simulate("auto", 3, cost=lambda S: 0.01 / 3, trip=0.001)
    profile.save_trace(tmp_path / "trace.json")
    events = strict((tmp_path / "trace.json").read_text())["traceEvents"]
    tracks = {e["args"]["name"]: e["tid"] for e in events if e["name"] == "thread_name"}
    assert list(tracks) == ["start-up", "rounds", "driver", "worker 0", "worker 1", "worker 2"]
    slices = {
        name: [(e["ts"], e["dur"]) for e in events if e["ph"] == "X" and e["tid"] == track]
        for name, track in tracks.items()
    }
    for track in slices.values():
        assert all(sum(one) <= following[0] for one, following in itertools.pairwise(track))
    assert len(slices["rounds"]) == profile.rounds
    assert slices["rounds"][0][0] == 1000e6  # after start-up
    busy = sum(length for worker in range(3) for _, length in slices[f"worker {worker}"])
    assert busy / 1e6 == pytest.approx(profile.objective_queries * 0.01 / 3, rel=1e-3)


def test_a_run_without_rounds_has_a_profile():
    profile = ae.maximize(oracles.Modular([1, 2]), 1, max_rounds=0).profile
    assert "no rounds" in str(profile)
    assert (profile.utilisation, profile.imbalance) == (0, 1)
    assert profile.predict_seconds(8) == profile.seconds
    assert ae.Profile.from_json(profile.to_json()) == profile
