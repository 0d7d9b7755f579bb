"""`select` says how its picks compare with random ones."""

import re

import numpy as np
import pytest
from commands import call
from scipy.spatial.distance import cdist

from adaptive_engine._problems import random_picks

POINTS = np.random.default_rng(0).random((300, 2))


@pytest.fixture
def points(tmp_path):
    np.save(path := tmp_path / "points.npy", POINTS)
    return path


def test_the_figure_is_that_of_random_sets(points):
    told = call("select", points, "-k 30").stderr
    random, ratio = map(float, re.search(r"mean cost of (\S+); these have (\S+)", told).groups())
    rng, squared = np.random.default_rng(1), cdist(POINTS, POINTS, "sqeuclidean")
    costs = [squared[rng.choice(300, 30, replace=False)].min(axis=0).sum() for _ in range(200)]
    assert random == pytest.approx(np.mean(costs), rel=0.25)
    assert ratio == pytest.approx(
        float(re.search(r"with cost ([\d.]+)", told)[1]) / random, rel=0.03
    )
    assert ratio < 0.6


def test_it_is_left_out_where_costly_and_never_counted(points, monkeypatch):
    with_it = call("select", points, "-k 30").stderr
    monkeypatch.setattr(random_picks, "_CHEAP", 100)
    without = call("select", points, "-k 30").stderr
    assert "Random" not in without
    assert re.search(r"\S+ queries", with_it)[0] == re.search(r"\S+ queries", without)[0]
