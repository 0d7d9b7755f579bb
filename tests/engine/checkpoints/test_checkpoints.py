"""Resuming: what is asked again, and which journals are refused."""

import functools
import shutil
import signal
import struct
import subprocess
import sys
import zlib

import instances
import msgpack
import numpy as np
import pytest
from faulty_pool import FaultyPool
from objective_cases import CASES as CATALOGUE
from places import TESTS
from scipy import sparse

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine._checkpoints import fingerprint
from adaptive_engine._running.arguments import Arguments
from adaptive_engine.algorithms import Gains, Values
from adaptive_engine.algorithms._table import fitting_names

SIMILAR = np.arange(12 * 9).reshape(12, 9) ** 2 % 23 / 23
FACILITY = oracles.FacilityLocation(SIMILAR, "precomputed")
GRAPH = instances.graph(np.random.default_rng(0), 12)
STORED = TESTS / "released" / "f3c3c5d"


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)  # thousands of runs would wait for the disk
    return tmp_path / "run.journal"


def counted(function=FACILITY.value, n=12):
    calls = []
    return oracles.SetFunction(lambda S: calls.append(tuple(S)) or function(S), n), calls


def asked_anew(result):
    records = [record for record in result.profile.records if record.phase != "checkpoint"]
    return sum(record.objective_queries - record.replayed for record in records)


def same(one, other):
    return (one.selected.tolist(), one.gains.tolist()) == (
        other.selected.tolist(),
        other.gains.tolist(),
    )


@pytest.mark.parametrize("name", ae.ALGORITHMS)
def test_every_algorithm_resumes_on_another_backend(name, path):
    problems = [
        instances.make("facility", "size", 12, 0),
        instances.make("cut", "system", 8, 0),
        instances.make("coverage", "knapsack", 10, 0),
        instances.make("regression", "matroid", 16, 0),
        instances.make("regression", "size", 9, 0),
        instances.make("cut", "none", 8, 0),
        (oracles.SetFunction(FACILITY.value, 12), oracles.Cardinality(3)),
    ]
    fitting = [each for each in problems if name in fitting_names(Arguments(*each).problem)]
    assert fitting
    for objective, constraint in fitting:
        objective._tile = min(objective._tile, 5)
        path.unlink(missing_ok=True)
        run = functools.partial(ae.maximize, objective, constraint, algorithm=name)
        clean = run()
        run(checkpoint=path, max_rounds=clean.profile.rounds // 2, backend="serial")
        resumed = FaultyPool(1).maximize(objective, constraint, algorithm=name, checkpoint=path)
        again = run(checkpoint=path, backend="threads")
        for result in (resumed, again):
            assert result.selected.tolist() == clean.selected.tolist()
            assert result.gains == pytest.approx(clean.gains, abs=1e-12)
        assert asked_anew(again) <= 0


@pytest.mark.parametrize("kernels", [False, True])
def test_a_journal_cut_at_any_byte_resumes(path, kernels):
    objective = oracles.Modular([1, 3, 2, 4]) if kernels else counted(n=3)[0]
    run = functools.partial(ae.maximize, objective, 2, algorithm="greedy", backend="serial")
    clean = run(checkpoint=path)
    whole, asked = path.read_bytes(), []
    for size in range(len(whole) + 1):
        path.write_bytes(whole[:size])
        resumed = run(checkpoint=path)
        assert same(resumed, clean)
        assert path.stat().st_size >= len(whole)
        asked.append(asked_anew(resumed))
        if size % 37 == 0:  # what was written after the cut can be read too
            assert asked_anew(run(checkpoint=path)) == 0
    assert asked == sorted(asked, reverse=True)
    assert (asked[0], asked[-1]) == (clean.profile.objective_queries, 0)


def test_a_driver_killed_with_sigkill_repeats_the_query_in_flight(path):
    script = """
import os, signal, sys
import adaptive_engine as ae

def f(S):
    print(*S, flush=True)
    f.calls += 1
    if f.calls == 70:
        os.kill(os.getpid(), signal.SIGKILL)
    return float(S.sum()) ** 0.5

f.calls = 0
ae.maximize(ae.oracles.SetFunction(f, 30), 4, algorithm="greedy", checkpoint=sys.argv[1])
"""
    killed = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    assert killed.returncode == -signal.SIGKILL
    before = [tuple(map(int, line.split())) for line in killed.stdout.splitlines()]
    objective, calls = counted(lambda S: float(S.sum()) ** 0.5, 30)
    result = ae.maximize(objective, 4, algorithm="greedy", checkpoint=path)
    assert result.selected.tolist() == [29, 28, 27, 26]
    check = result.profile.records[0]
    assert (check.phase, check.objective_queries) == ("checkpoint", 4)
    assert set(calls[4:]) & set(before) == {before[-1]}
    replayed = sum(record.replayed for record in result.profile.records)
    assert (replayed, len(calls)) == (69, result.profile.objective_queries - 69)


@pytest.mark.parametrize("objective", [FACILITY, oracles.SetFunction(FACILITY.value, 12)])
def test_answers_are_found_in_any_order_and_batching(objective, path):
    def before(problem, rng):
        yield Gains((1,), [2, 3, 4])
        yield [Gains((1,), [7, 5]), Values([(3, 9), (8,)])]
        return ()

    def after(problem, rng):
        values = yield Values([(3,)], base=(9,))
        gains = yield Gains((1,), [5, 4, 2, 7])
        expected = [FACILITY.value([1, e]) - FACILITY.value([1]) for e in (5, 4, 2, 7)]
        assert [*values, *gains] == pytest.approx([FACILITY.value([3, 9]), *expected])
        return ()

    ae.maximize(objective, 3, algorithm=before, checkpoint=path)
    assert asked_anew(ae.maximize(objective, 3, algorithm=after, checkpoint=path)) == 0


def test_a_larger_budget_asks_only_the_rest_and_the_same_budget_ends_alike(path):
    run = functools.partial(ae.maximize, counted()[0], algorithm="greedy", checkpoint=path)
    run(2)
    assert asked_anew(run(3)) == 10
    for budget in ({"max_queries": 24}, {"max_rounds": 4}):
        assert same(run(3, **budget), run(3, checkpoint=None, **budget))


def test_a_predicates_answers_are_kept_for_that_constraint_alone(path):
    calls = []
    even = oracles.Independence(lambda S: calls.append(1) or not (S % 2).any())
    run = functools.partial(ae.maximize, FACILITY, algorithm="greedy", checkpoint=path)
    run(even & oracles.Cardinality(2))
    calls.clear()
    run(even & oracles.Cardinality(2))
    assert len(calls) == 4
    for other in (oracles.Cardinality(3), oracles.GroupCaps(np.arange(12) % 4, 1)):
        assert same(run(even & other), run(even & other, checkpoint=None))
    with pytest.raises(ValueError, match="another predicate"):
        run(oracles.Independence(lambda S: bool((S % 2).all())) & oracles.Cardinality(2))


def test_a_policy_does_not_observe_a_pick_twice(path):
    rng, seen = np.random.default_rng(0), []
    objective = oracles.StochasticRevenue(instances.graph(rng, 12), np.ones((12, 2)))
    world = objective.observer(rng.pareto(2, (12, 2)))
    run = functools.partial(ae.maximize, objective, 5, algorithm="adapt-random-greedy")
    watched = {"observe": lambda pick: seen.append(pick) or world(pick), "checkpoint": path}
    run(callback=lambda _: len(seen) == 2, **watched)
    assert len(seen) == 2
    resumed = run(**watched)
    assert same(resumed, run(observe=world)) and seen == resumed.selected.tolist()


def changed(matrix):
    matrix = matrix.copy()
    matrix[5, 4] += 1e-6
    return matrix


@pytest.mark.parametrize(
    ("first", "second", "why"),
    [
        (FACILITY, oracles.FacilityLocation(changed(SIMILAR), "precomputed"), "its data"),
        (FACILITY, oracles.FacilityLocation(SIMILAR[::-1], "precomputed"), "its data"),
        (FACILITY, oracles.FacilityLocation(SIMILAR[:9], "precomputed"), "its n was 12"),
        (FACILITY, oracles.Coverage(SIMILAR), "its class"),
        (oracles.GraphCut(GRAPH), oracles.GraphCut(GRAPH, penalty=0.9), "its penalty was 1"),
        (2 * FACILITY, 3 * FACILITY, "its factor was 2"),
        (counted()[0], counted(lambda S: FACILITY.value(S) + 1e-5 * len(S))[0], "an answer"),
    ],
)
def test_another_objectives_journal_is_refused_and_left_untouched(first, second, why, path):
    ae.maximize(first, 3, checkpoint=path)
    path.write_bytes(torn := path.read_bytes()[:-3])
    with pytest.raises(ValueError, match=f"another objective .*({why})"):
        ae.maximize(second, 3, checkpoint=path)
    assert path.read_bytes() == torn


def test_storage_rounding_caches_and_private_names_do_not_matter(path):
    ae.maximize(FACILITY, 3, algorithm="greedy", checkpoint=path)
    later = oracles.FacilityLocation(sparse.csr_array(SIMILAR * (1 + 1e-15)), "precomputed")
    vars(later).update(_cache=np.ones((12, 9)), _tile=5)
    later.__dict__ = dict(reversed(vars(later).items()))
    assert asked_anew(ae.maximize(later, 3, algorithm="greedy", checkpoint=path)) == 0


@pytest.mark.parametrize("case", CATALOGUE)
def test_a_run_leaves_every_objectives_fingerprint_as_it_was(case):
    build = CATALOGUE[case][0]
    fresh, used = fingerprint.fingerprint(build(np.asarray)), build(np.asarray)
    ae.maximize(used, 3)
    assert fingerprint.fingerprint(used) == fresh and fresh["stated"]


def test_a_noisy_function_resumes(path):
    rng = np.random.default_rng(0)
    noisy, _ = counted(lambda S: FACILITY.value(S) + 1e-3 * rng.random())
    assert same(*(ae.maximize(noisy, 3, checkpoint=path) for _ in range(2)))


def test_a_journal_that_another_run_holds_is_refused(path):
    def second_run(record):
        with pytest.raises(BlockingIOError, match="held by another run"):
            ae.maximize(FACILITY, 3, checkpoint=path)
        return True

    assert ae.maximize(FACILITY, 3, checkpoint=path, callback=second_run).stop_reason == "callback"
    assert len(ae.maximize(FACILITY, 3, checkpoint=path).selected) == 3


def test_other_and_damaged_files_are_left_alone(path):
    ae.maximize(FACILITY, 3, algorithm="greedy", checkpoint=path)
    whole = path.read_bytes()
    flipped = [whole[:at] + bytes([whole[at] ^ 64]) + whole[at + 1 :] for at in (31, 60)]
    for content, message in [
        (b"id,price\n1,2\n", "some other file"),
        (whole.replace(b"checkpoint 1", b"checkpoint 12"), "later format"),
        *((each, "damaged at byte 29") for each in flipped),
    ]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            ae.maximize(FACILITY, 3, checkpoint=path)
        assert path.read_bytes() == content
    path.write_bytes(whole[:-20] + bytes(500))  # as after a power cut
    assert asked_anew(ae.maximize(FACILITY, 3, algorithm="greedy", checkpoint=path)) == 10
    with pytest.raises(FileNotFoundError, match="in a folder that exists"):
        ae.maximize(FACILITY, 3, checkpoint=path.parent / "absent" / "run")


def test_the_format_is_as_documented(path):
    ae.maximize(FACILITY, 1, algorithm="greedy", checkpoint=path)
    line, rest = path.read_bytes().split(b"\n", 1)
    records = []
    while rest:
        length, length_check, check = struct.unpack("<III", rest[:12])
        assert (zlib.crc32(rest[:4]), zlib.crc32(rest[12 : 12 + length])) == (length_check, check)
        records.append(msgpack.unpackb(rest[12 : 12 + length]))
        rest = rest[12 + length :]
    header, gains = records
    assert (line, header["objective"]["n"]) == (b"adaptive-engine checkpoint 1", 12)
    assert (gains["query"], gains["fields"]["base"]) == ("Gains", [])
    answer = np.frombuffer(gains["answer"]["data"], gains["answer"]["dtype"])
    assert answer == pytest.approx(SIMILAR.sum(axis=1))


VERSION_1 = {
    "values": oracles.SetFunction(lambda S: SIMILAR[S].max(axis=0, initial=0).sum(), 12),
    "gains": FACILITY,
    "gradients": oracles.LeastSquares(SIMILAR.T, np.arange(9) % 4),
}


@pytest.mark.parametrize("kind", VERSION_1)
def test_version_1_still_opens(kind, path):
    shutil.copy(STORED / f"checkpoint-1-{kind}.journal", path)
    name = "omp" if kind == "gradients" else "greedy"
    result = ae.maximize(VERSION_1[kind], 2, algorithm=name, checkpoint=path)
    assert asked_anew(result) == 0
    assert result.value == pytest.approx(VERSION_1[kind].value(result.selected))
