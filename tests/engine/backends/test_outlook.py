"""The guess that decides whether `auto` moves a function to Ray."""

import time

import pytest

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine._backends import placement
from adaptive_engine._running.arguments import Arguments
from adaptive_engine._running.program import Program
from adaptive_engine.algorithms import Values


def seconds_left(blocks, in_sight=0, **arguments):
    """Each block is its number of queries, its seconds and, if any, the picks before it."""
    outlook = Program(
        Arguments(oracles.SetFunction(len, 1000, monotone=True), 16, **arguments)
    ).outlook()
    for queries, seconds, *picks in blocks:
        outlook.learn([Values([(99,)] * queries, tuple(range(sum(picks))))], seconds)
    return outlook.seconds_left(in_sight, now=1.0)


def test_it_expects_the_queries_that_the_algorithm_usually_asks():
    blocks = [(10, 0.1), (10, 0.1)]
    assert seconds_left(blocks, algorithm="greedy") == pytest.approx(160, rel=0.02)
    assert 20 < seconds_left(blocks, algorithm="rep-sampling") < 50
    assert seconds_left(blocks, 980) == pytest.approx(19.8)
    assert seconds_left(blocks, 980, algorithm="lazy-greedy") == pytest.approx(9.8)


def test_batch_greedy_is_judged_by_what_its_picks_have_cost():
    second_pick = [(1000, 10), (10, 0.1, 1)]
    assert seconds_left(second_pick, 990) == pytest.approx(9.9 + 1.3 * 3 * 10)  # from 2 picks to 16
    assert seconds_left(second_pick, 10) < 1
    nearly_done = [(1000, 10), (5000, 50, 15)]
    assert seconds_left(nearly_done, 100) == pytest.approx(1)
    assert seconds_left(nearly_done, 100, polish=True) == pytest.approx(60)


def test_a_slow_first_call_or_a_budget_moves_nothing():
    assert seconds_left([(4, 3.0)]) == 0
    assert seconds_left([(4, 3.0), (1, 1e-5)]) < 0.1
    assert seconds_left([(10, 1), (10, 1)], max_queries=30) == pytest.approx(1)
    assert seconds_left([(10, 1), (10, 1)], max_seconds=3) == 2


@pytest.mark.parametrize(("cpu_share", "advised"), [(0, True), (10**6, False)])
def test_threads_are_suggested_for_a_function_that_waits(cpu_share, advised, monkeypatch):
    monkeypatch.setattr(placement, "_WORTH_ADVICE", 0)
    monkeypatch.setattr(time, "process_time", lambda: cpu_share * time.perf_counter())
    profile = ae.maximize(oracles.SetFunction(len, 5), 2, workers=2).profile
    assert profile.backend == "serial"
    assert any("backend='threads'" in note for note in profile.notes) == advised
