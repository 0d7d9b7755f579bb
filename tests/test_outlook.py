"""The guess that decides whether `auto` moves a function to Ray."""

import pytest

from adaptive_engine import oracles
from adaptive_engine._job import Job
from adaptive_engine._outlook import Outlook


def seconds_left(blocks, in_sight=0, **arguments):
    outlook = Outlook(Job(oracles.SetFunction(len, 1000, monotone=True), 10, **arguments))
    for queries, seconds in blocks:
        outlook.learn(queries, seconds)
    return outlook.seconds_left(in_sight, now=1.0)


def test_it_expects_the_queries_that_the_algorithm_usually_asks():
    blocks = [(10, 0.1), (10, 0.1)]
    assert seconds_left(blocks, algorithm="greedy") == pytest.approx(99.55, rel=0.01)
    assert 20 < seconds_left(blocks) < 50
    assert seconds_left(blocks, 980, algorithm="lazy-greedy") == pytest.approx(9.8)


def test_a_slow_first_call_or_a_budget_moves_nothing():
    assert seconds_left([(4, 3.0)]) == 0
    assert seconds_left([(4, 3.0), (1, 1e-5)]) < 0.1
    assert seconds_left([(10, 1), (10, 1)], max_queries=30) == pytest.approx(1)
    assert seconds_left([(10, 1), (10, 1)], max_seconds=3) == 2
