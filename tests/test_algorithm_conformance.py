"""Every algorithm in the table, on every class of problem that it accepts."""

import functools

import instances
import numpy as np
import pytest

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine._job import Job
from adaptive_engine.algorithms._table import fitting_names

CASES = [
    (name, objective, constraint)
    for objective in instances.OBJECTIVES
    for constraint in instances.CONSTRAINTS
    for name in fitting_names(Job(*instances.make(objective, constraint, 9, 0)).problem)
]


@functools.cache
def solved(objective, constraint, seed):
    problem = instances.make(objective, constraint, 10, seed)
    return *problem, instances.optimum(*problem)


def assert_sound(result, objective, constraint):
    selected = result.selected.tolist()
    assert len(set(selected)) == len(selected)
    assert constraint.is_feasible(selected)
    values = [objective.value(selected[:end]) for end in range(len(selected) + 1)]
    assert result.value == pytest.approx(values[-1], abs=1e-9)
    assert result.gains == pytest.approx(np.diff(values), abs=1e-9)


@pytest.mark.parametrize(("name", "kind", "system"), CASES)
def test_feasible_and_within_its_guarantee(name, kind, system):
    for instance in range(3):
        objective, constraint, optimum = solved(kind, system, instance)
        seeds = range(12 if ae.ALGORITHMS[name].randomised else 1)
        results = [
            ae.maximize(objective, constraint, algorithm=name, seed=seed, backend="serial")
            for seed in seeds
        ]
        assert_sound(results[0], objective, constraint)
        assert all(constraint.is_feasible(result.selected) for result in results)
        if results[0].guarantee is not None:
            assert 0 < results[0].guarantee <= 1
            assert np.mean([result.value for result in results]) >= results[0].guarantee * optimum


@pytest.mark.parametrize(("name", "kind", "system"), CASES)
def test_initial_and_fill(name, kind, system):
    objective, constraint = instances.make(kind, system, 20, 1)
    initial = ae.maximize(objective, constraint, algorithm="rand-seq").selected[:2].tolist()
    result = ae.maximize(objective, constraint, algorithm=name, initial=initial, fill=True)
    assert result.selected[:2].tolist() == initial
    assert result.guarantee is None
    assert instances.is_maximal(result.selected, constraint, 20)
    assert_sound(result, objective, constraint)


def degenerate(name, columns):
    """An objective for `name` whose elements are the columns."""
    if "an objective with a gradient" in ae.ALGORITHMS[name].needs:
        return oracles.LeastSquares(columns, np.arange(len(columns)) % 3)
    return oracles.Coverage(columns.T)


@pytest.mark.parametrize("name", ae.ALGORITHMS)
def test_edge_cases(name):
    def run(columns, k, **options):
        objective = degenerate(name, columns)
        result = ae.maximize(objective, k, algorithm=name, **options)
        assert_sound(result, objective, oracles.Cardinality(k))
        return result.selected

    duplicates = np.tile(np.eye(7)[:, :3], 4)
    assert len(run(np.zeros((7, 0)), 0)) == 0
    assert len(run(duplicates, 0)) == 0
    assert len(run(duplicates, 9, fill=True)) == 9
    assert len(run(np.zeros((7, 6)), 4, fill=True)) == 4
    with pytest.warns(UserWarning, match="k=20 is more than the 12 elements"):
        assert len(run(duplicates, 20, fill=True)) == 12
