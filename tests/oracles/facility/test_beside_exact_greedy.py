"""Each approximate method beside exact greedy, random picks and k-means++ seeds."""

import approximate_cases
import numpy as np
import pytest

import adaptive_engine as ae
from adaptive_engine.algorithms._approximating import measure
from adaptive_engine.oracles import FacilityLocation


@pytest.mark.parametrize("method", ["neighbors", "sample"])
@pytest.mark.parametrize("seed", range(10))
def test_a_few(seed, method):
    approximate_cases.check(seed, method, 1500)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["neighbors", "sample"])
@pytest.mark.parametrize("seed", range(10, 80))
def test_many(seed, method):
    approximate_cases.check(seed, method, 5000)


def test_a_cost_from_a_sample_errs_as_its_standard_error_says(monkeypatch):
    monkeypatch.setattr(measure, "clients_to_measure", lambda *_: 500)
    errors = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        points = approximate_cases.rows_of(approximate_cases.SHAPES[seed % 5], "", 3000, rng)
        weights = rng.pareto(1.2, 3000) if seed % 2 else None
        objective = FacilityLocation(points, weights=weights, method="neighbors")
        result = ae.maximize(objective, 20)
        assert result.value_is_estimate and result.value_stderr < 0.2 * result.cost
        errors.append((result.cost - objective.cost(result.selected)) / result.value_stderr)
    assert np.abs(errors).max() < 3 and 0.4 < np.std(errors) < 1.5
