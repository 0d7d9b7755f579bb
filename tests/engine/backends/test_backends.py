"""One seed, one selection, on threads and on real Ray actors."""

import contextlib
import importlib
import os
import threading
import time
import traceback
from collections import Counter

import instances
import numpy as np
import pytest

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine._backends import placement
from adaptive_engine._backends.thread_pool import ThreadPool
from adaptive_engine._running.arguments import Arguments
from adaptive_engine.algorithms._table import fitting_names
from adaptive_engine.cluster._actor_pool import ActorPool

FACILITY, CAPS = instances.make("facility", "matroid", 30, 0)


@pytest.fixture(scope="module")
def engines():
    with contextlib.ExitStack() as stack:
        engines = {
            (backend, workers): stack.enter_context(ae.Engine(backend, workers))
            for backend in ("threads", "ray")
            for workers in (1, 2, 3)
        }
        for engine in engines.values():
            engine._pools.everyone = True
        yield engines


def problems():
    yield instances.make("facility", "size", 24, 0)
    yield instances.make("cut", "system", 14, 0)
    yield instances.make("coverage", "knapsack", 20, 0)
    yield instances.make("regression", "matroid", 40, 0)
    yield instances.make("regression", "size", 9, 0)
    yield instances.make("cut", "none", 8, 0)
    yield (
        oracles.SetFunction(lambda S: FACILITY.value(S) - 0.5 * len(S), 30),
        oracles.Cardinality(4),
    )
    yield oracles.LogDet(np.random.default_rng(0).random((20, 5)), "rbf", 1), oracles.Cardinality(4)


@pytest.mark.parametrize("name", ae.ALGORITHMS)
def test_same_selection_and_counts_everywhere(name, engines, monkeypatch):
    # Small tiles and free trips, so that even these rounds are cut up and shared.
    monkeypatch.setattr(ThreadPool, "latency", 0.0)
    monkeypatch.setattr(ActorPool, "latency", 0.0)
    fitting = [each for each in problems() if name in fitting_names(Arguments(*each).problem)]
    assert fitting
    for objective, constraint in fitting:
        objective._tile = min(objective._tile, 7)
        expected = ae.maximize(objective, constraint, algorithm=name, seed=3, backend="serial")
        for (backend, workers), engine in engines.items():
            if ae.ALGORITHMS[name].sequential and workers != 2:
                continue  # these have many rounds, and the rest already vary the workers
            result = engine.maximize(objective, constraint, algorithm=name, seed=3)
            assert (result.profile.backend, result.profile.workers) == (backend, workers)
            assert result.selected.tolist() == expected.selected.tolist()
            assert result.gains.tolist() == expected.gains.tolist()
            assert instances.counts(result.profile) == instances.counts(expected.profile)


def test_a_policy_sees_its_own_outcomes_everywhere(engines):
    rng = np.random.default_rng(0)
    objective = oracles.StochasticRevenue(instances.graph(rng, 12), np.ones((12, 2)))
    objective._tile = 5
    for truth in rng.pareto(2, (2, 12, 2)):  # both begin with the same pick
        options = {"algorithm": "adapt-random-greedy", "observe": objective.observer(truth)}
        expected = ae.maximize(objective, 6, backend="serial", **options)
        for engine in engines.values():
            assert (
                engine.maximize(objective, 6, **options).gains.tolist() == expected.gains.tolist()
            )


def logging_pids(log, function):
    def logged(S):
        with open(log, "a") as file:
            file.write(f"{os.getpid()}\n")
        return function(S)

    return logged


def test_users_functions_run_in_two_actors_as_often_as_the_profile_says(engines, tmp_path):
    objective = oracles.SetFunction(logging_pids(tmp_path / "f", FACILITY.value), 30)
    constraint = oracles.Independence(logging_pids(tmp_path / "fits", CAPS.is_feasible), p=1)
    profiles = [
        engines["ray", 2].maximize(objective, constraint, algorithm=name).profile
        for name in ("rep-sampling", "rand-seq", "auto")
    ]
    for log, count in [("f", "objective_queries"), ("fits", "independence_queries")]:
        calls = Counter((tmp_path / log).read_text().split())
        assert len(calls) == 2 and str(os.getpid()) not in calls
        assert calls.total() == sum(getattr(profile, count) for profile in profiles)


def test_compiled_kernels_are_shared_and_the_data_does_not_travel(engines):
    objective = oracles.FacilityLocation(
        np.random.default_rng(0).random((200, 30000)), "precomputed"
    )
    records = engines["ray", 2].maximize(objective, 5, algorithm="greedy").profile.records
    assert set(records[1].busy) == {0, 1}
    assert 0 < max(record.bytes_sent for record in records) < 10_000


def test_slow_neighbours_are_spread_over_the_actors(engines, tmp_path):
    slow = logging_pids(tmp_path / "slow", lambda S: time.sleep(0.02) or 1)
    objective = oracles.SetFunction(lambda S: slow(S) if S.size and S[0] < 24 else 0, 200)
    engines["ray", 2].maximize(objective, 1, algorithm="greedy")
    calls = Counter((tmp_path / "slow").read_text().split())
    assert len(calls) == 2 and min(calls.values()) >= 6


class Awkward(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


@pytest.mark.parametrize(("error", "arrives"), [(KeyError, KeyError), (Awkward, RuntimeError)])
def test_an_error_on_an_actor_keeps_its_traceback_and_the_engine_lives_on(engines, error, arrives):
    def fragile(S):
        if list(S) == [4]:
            raise error("this", "that")
        return len(S)

    with pytest.raises(ae.OracleError, match=r"on the set \[4\].*this") as raised:
        engines["ray", 2].maximize(oracles.SetFunction(fragile, 30), 3)
    assert raised.value.indices == (4,)
    assert isinstance(raised.value.__cause__, arrives)
    assert "in fragile" in "".join(traceback.format_exception(raised.value))
    assert engines["ray", 2].maximize(oracles.SetFunction(len, 30), 3).value == 3


def test_a_closure_is_shipped_as_it_is_at_each_run(engines):
    weights = np.array([1.0, 2.0])
    objective = oracles.SetFunction(lambda S: weights[S].sum(), 2)
    assert engines["ray", 1].maximize(objective, 1).value == 2
    weights[0] = 5
    assert engines["ray", 1].maximize(objective, 1).value == 5


def test_each_actor_runs_a_setup_once_and_draws_its_own_numbers(engines, tmp_path):
    def setup():
        with open(tmp_path / "draws", "a") as file:
            print((rng := np.random.default_rng()).random(), file=file)
        return {"lock": threading.Lock(), "rng": rng, "failed": False}

    def flaky(S, context):
        if not context["failed"]:
            context["failed"] = True
            raise ConnectionError
        return S.sum()

    for _ in range(3):
        objective = oracles.SetFunction(flaky, 30, setup=setup, retries=1)
        assert engines["ray", 2].maximize(objective, 2).value == 57
    draws = (tmp_path / "draws").read_text().split()
    assert len(draws) == len(set(draws)) == 2


def test_a_run_that_auto_moved_comes_back_if_it_fails_there(engines, monkeypatch):
    engines["ray", 1].maximize(FACILITY, 1)
    monkeypatch.setattr(placement, "_RAY_START", 0)
    scratch = np.zeros(3_000_000)

    def writing(S):
        scratch[0] = FACILITY.value(S)
        return scratch[0]

    objective = oracles.SetFunction(writing, 30)
    serial, moved = (
        ae.maximize(objective, 4, backend="serial"),
        ae.maximize(objective, 4, workers=2),
    )
    assert moved.gains.tolist() == serial.gains.tolist()
    assert instances.counts(moved.profile) == instances.counts(serial.profile)
    assert "moved back" in moved.profile.notes[1] and "read-only" in moved.profile.notes[1]
    assert not any("too small" in note for note in moved.profile.notes)


def test_auto_moves_a_costly_function_to_ray_mid_run(engines, monkeypatch):
    engines["ray", 1].maximize(FACILITY, 1)  # so that this engine need not start Ray itself
    slow = oracles.SetFunction(lambda S: time.sleep(0.002) or FACILITY.value(S), 30)
    stayed = ae.maximize(slow, 4, workers=2)
    assert stayed.profile.backend == "serial"
    monkeypatch.setattr(placement, "_RAY_START", 0.01)
    moved = ae.maximize(slow, 4, workers=2)
    assert moved.profile.backend == "ray"
    assert moved.selected.tolist() == stayed.selected.tolist()
    assert instances.counts(moved.profile) == instances.counts(stayed.profile)

    lock = threading.Lock()
    stuck = ae.maximize(oracles.SetFunction(lambda S: lock and slow.value(S), 30), 4, workers=2)
    assert stuck.selected.tolist() == stayed.selected.tolist()
    assert "cannot be pickled" in stuck.profile.notes[0]


SCORING = """
import dataclasses, functools, threading

WEIGHTS, LOCK, connection = [1, 2, 3, 4], threading.Lock(), None
settings = {"lock": LOCK, "scale": 1}

def logged(function):
    @functools.wraps(function)
    def call(S):
        return function(S)
    return call

@functools.cache
def bonus():
    import extras
    return extras.BONUS

@dataclasses.dataclass
class Model:
    power = 1

    @staticmethod
    def offset():
        return 0

    def worth(self, e):
        return WEIGHTS[e] ** self.power + self.offset()

@logged
def score(S):
    with LOCK:
        return settings["scale"] * sum(Model().worth(e) + bonus() for e in S) + bool(connection)
"""


def test_workers_have_the_users_modules_as_the_driver_has_them(engines, tmp_path, monkeypatch):
    (tmp_path / "scoring.py").write_text(SCORING)
    (tmp_path / "extras.py").write_text("BONUS = 0")
    monkeypatch.syspath_prepend(tmp_path)
    scoring, extras = map(importlib.import_module, ["scoring", "extras"])
    # The workers will import another version of the file, with other globals.
    (tmp_path / "scoring.py").write_text(SCORING.replace("return 0", "return 50"))
    scoring.WEIGHTS, scoring.Model.power, extras.BONUS = [9, 1, 8, 2], 2, 0.5
    scoring.settings["scale"] = 3
    engine = engines["ray", 2]
    for function in (scoring.score, lambda S: scoring.score(S)):
        result = engine.maximize(oracles.SetFunction(function, 4), 2)
        assert (result.selected.tolist(), result.value) == ([0, 2], 3 * (81 + 64 + 1))
    monkeypatch.setattr(scoring.Model, "worth", lambda self, e: e)
    assert engine.maximize(oracles.SetFunction(scoring.score, 4), 1).value == 3 * 3.5

    scoring.connection = threading.Lock()
    with pytest.raises(RuntimeError, match=r"workers' scoring.connection is not the one.*threads"):
        engine.maximize(oracles.SetFunction(scoring.score, 4), 2)
    monkeypatch.setattr(placement, "_RAY_START", 0)
    stayed = ae.maximize(oracles.SetFunction(scoring.score, 4), 1, workers=2)
    assert stayed.value == 11.5 and "stayed in this process" in stayed.profile.notes[0]
