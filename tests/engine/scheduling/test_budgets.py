"""A budget can end a run at any round, and a budget that is never reached changes nothing."""

import functools

import instances
import numpy as np
import pytest

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine._running.arguments import Arguments
from adaptive_engine.algorithms._table import fitting_names

pytestmark = pytest.mark.filterwarnings("ignore")
N = 14
RNG = np.random.default_rng(0)
POINTS, COSTS = RNG.normal(size=(N, 2)) ** 3, RNG.random(N)
OBJECTIVES = {
    **{name: make(np.random.default_rng(1), N) for name, make in instances.OBJECTIVES.items()},
    "places": oracles.FacilityLocation(POINTS, weights=COSTS),
    "graph": oracles.FacilityLocation(POINTS, method="neighbors"),
    "log-det": oracles.LogDet(POINTS, "rbf", ridge=1.0),
    "max-min": oracles.DisparityMin(POINTS),
    "function": oracles.SetFunction(lambda S: 2 + np.sqrt(COSTS[S].sum()), N, monotone=True),
}
CONSTRAINTS = {
    "size": oracles.Cardinality(4),
    "caps": instances.CONSTRAINTS["mixed"](RNG, N),
    "quotas": oracles.Quotas(np.arange(N) % 3, 6, 2) & oracles.Knapsack(COSTS, 2.2),
}
FINISHES = [{}, {"fill": True}, {"polish": True, "bound": True}, {"fill": True, "polish": True}]
FIRST_ROUNDS, LATER_STOPS = 30, 6


def stops(rounds, every):
    """Each of the first rounds, and some of the rest; the slow tests take every one."""
    later = np.linspace(0, rounds, LATER_STOPS).astype(int).tolist()
    return range(rounds + 1) if every else sorted({*range(min(rounds, FIRST_ROUNDS)), *later})


def assert_true(result, objective, constraint, initial=()):
    picks = result.selected.tolist()
    assert constraint.is_feasible(picks) and picks[: len(initial)] == list(initial)
    if result.value_is_estimate or np.isnan(result.value):  # no budget was left to measure
        assert result.stop_reason == "max_queries" and np.isnan(result.gains).all()
        return
    values = [objective.value(picks[:end]) for end in range(len(picks) + 1)]
    assert result.value == pytest.approx(values[-1], rel=1e-6, abs=1e-9)
    known = ~np.isnan(result.gains)
    assert result.gains[known] == pytest.approx(np.diff(values)[known], rel=1e-5, abs=1e-7)
    assert result.cost is None or result.cost == pytest.approx(objective.cost(picks))
    assert result.upper_bound is None or result.upper_bound >= result.value
    assert result.guarantee is None or result.stop_reason not in ("max_rounds", "max_queries")


def stopped_runs(run, every=False):
    whole = run()
    for rounds in stops(whole.profile.rounds, every):
        yield (result := run(max_rounds=rounds))
        assert result.profile.rounds <= max(rounds, 1)
        yield run(
            max_queries=sum(each.objective_queries for each in whole.profile.records[:rounds])
        )
    ample = run(max_rounds=whole.profile.rounds + 1, max_queries=10**12, max_seconds=1e9)
    assert ample.selected.tolist() == whole.selected.tolist()
    assert instances.counts(ample.profile) == instances.counts(whole.profile)


@pytest.mark.parametrize("every", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", OBJECTIVES)
def test_every_finishing_step_can_be_stopped(name, every):
    objective = OBJECTIVES[name]
    for turn, constraint in enumerate(CONSTRAINTS.values()):
        for finish in FINISHES if every else FINISHES[turn % 2 :: 2]:
            initial = (int(COSTS.argmin()),) * ("fill" in finish)
            settings = {"initial": initial, "backend": "serial", **finish}
            run = functools.partial(ae.maximize, objective, constraint, **settings)
            if every and run().profile.rounds > 400:
                continue
            for result in stopped_runs(run, every):
                assert_true(result, objective, constraint, initial)


@pytest.mark.parametrize("algorithm", ae.ALGORITHMS)
def test_every_algorithm_can_be_stopped(algorithm):
    kinds = [*CONSTRAINTS.values(), oracles.Knapsack(COSTS, 2), oracles.Cardinality(N)]
    problems = [(OBJECTIVES[name], each) for name in ("coverage", "regression") for each in kinds]
    *_, (objective, constraint) = (
        each for each in problems[::-1] if algorithm in fitting_names(Arguments(*each).problem)
    )
    settings = {"algorithm": algorithm, "fill": True, "backend": "serial"}
    settings |= {"calls": 30} if algorithm == "surrogate-search" else {}  # or it spends the budget
    for result in stopped_runs(functools.partial(ae.maximize, objective, constraint, **settings)):
        assert_true(result, objective, constraint)


@pytest.mark.parametrize("name", ["coverage", "facility", "function"])
@pytest.mark.parametrize("costs", [None, COSTS], ids=["fewest", "cheapest"])
def test_a_cover_can_be_stopped(name, costs):
    settings = {"costs": costs, "polish": True, "backend": "serial"}
    for result in stopped_runs(functools.partial(ae.cover, OBJECTIVES[name], 0.9, **settings)):
        assert_true(result, OBJECTIVES[name], oracles.Cardinality(N))


@pytest.mark.parametrize("seed", range(6))
def test_quotas_once_met_stay_met_at_every_later_budget(seed):
    rng = np.random.default_rng(seed)
    objective = oracles.Coverage(rng.random((40, 60)) < 0.1)
    quotas = oracles.Quotas(groups := np.arange(40) % 3, 8, 2)
    constraint = quotas & oracles.Knapsack(rng.random(40) + groups, 8)
    rounds = ae.maximize(objective, constraint).profile.rounds
    results = [ae.maximize(objective, constraint, max_rounds=each) for each in range(rounds + 1)]
    for result in results:
        assert_true(result, objective, constraint)
    met = [np.bincount(groups[each.selected], minlength=3).min() >= 2 for each in results]
    assert met == sorted(met) and met[-1]


def test_a_budget_that_is_never_reached_leaves_least_squares_its_few_rounds():
    objective = oracles.LeastSquares(*instances.regression(np.random.default_rng(0), 200, 400))
    free, ample, tight = (
        ae.maximize(objective, 30, max_queries=budget) for budget in (None, 10**12, 40)
    )
    assert instances.counts(ample.profile) == instances.counts(free.profile)
    assert free.profile.rounds < 5 and len(tight.selected) == 30
