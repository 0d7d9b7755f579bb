"""Every algorithm in the table, on every class of problem that it accepts.

test_backends.py runs the same table on every backend.
"""

import functools

import instances
import numpy as np
import pytest

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine._running.arguments import Arguments
from adaptive_engine.algorithms._core.facts import GRADIENT
from adaptive_engine.algorithms._table import fitting_names


def fits(name, objective, constraint):
    return name in fitting_names(Arguments(objective, constraint).problem)


CLASSES = [(kind, system) for kind in instances.OBJECTIVES for system in instances.CONSTRAINTS]
CASES = [
    (name, *each)
    for each in CLASSES
    for name in fitting_names(Arguments(*instances.make(*each, 9, 0)).problem)
]
WITHOUT_GRADIENT = [name for name, row in ae.ALGORITHMS.items() if GRADIENT not in row.needs]
OTHER_FORMS = [
    ("double-greedy", {"randomised": False}),
    ("fantom", {"randomised": False, "lazy": True}),
    ("greedi", {"randomised": False, "parts": 3}),
    ("random-multi-greedy", {"lazy": True}),
    ("random-multi-greedy", {"accept": 1}),
    ("repeated-greedy", {"randomised": True, "sets": 3}),
    ("sample-greedy", {"repeats": 4}),
    ("set-extract-greedy", {"exact": True}),
]
FORMS = [(*case, {}) for case in CASES] + [
    (*case, options) for name, options in OTHER_FORMS for case in CASES if case[0] == name
]
run = functools.partial(ae.maximize, backend="serial")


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


def test_every_row_is_run_and_documented():
    assert {name for name, *_ in CASES} == set(ae.ALGORITHMS)
    assert all(row.function.__doc__ for row in ae.ALGORITHMS.values())


@pytest.mark.parametrize(("name", "kind", "system", "options"), FORMS, ids=str)
def test_feasible_and_within_its_guarantee(name, kind, system, options):
    for instance in range(2):
        objective, constraint, optimum = solved(kind, system, instance)
        first = run(objective, constraint, algorithm=name, **options)
        assert_sound(first, objective, constraint)
        if first.guarantee is None:
            continue
        assert 0 < first.guarantee <= 1
        seeds = range(1, 8) if "in expectation" in first.guarantee_note else []
        others = [run(objective, constraint, algorithm=name, seed=s, **options) for s in seeds]
        assert all(constraint.is_feasible(result.selected) for result in others)
        mean = np.mean([result.value for result in (first, *others)])
        assert mean >= first.guarantee * optimum - 1e-9


@pytest.mark.parametrize(("kind", "system"), CLASSES)
def test_the_bound_is_never_below_the_optimum(kind, system):
    objective, constraint, optimum = solved(kind, system, 0)
    # The bound sees only the set, so a few algorithms stand for all.
    for name in list(fitting_names(Arguments(objective, constraint).problem))[::5]:
        bound = run(objective, constraint, algorithm=name, bound=True).upper_bound
        assert bound is not None or not (objective.monotone and objective.submodular), name
        assert bound is None or bound >= optimum - 1e-9, name


@pytest.mark.parametrize(("name", "kind", "system", "options"), FORMS, ids=str)
def test_initial_and_fill(name, kind, system, options):
    objective, constraint = instances.make(kind, system, 16, 1)
    initial = run(objective, constraint, algorithm="rand-seq").selected[:2].tolist()
    result = run(objective, constraint, algorithm=name, initial=initial, fill=True, **options)
    assert result.selected[:2].tolist() == initial
    assert result.guarantee is None
    assert instances.is_maximal(result.selected, constraint, 16)
    assert_sound(result, objective, constraint)


def limits(n, k):
    """Ways to say "at most k of n"."""
    knapsack = oracles.Knapsack(np.ones(n), k)
    return [oracles.Cardinality(k), knapsack, knapsack & oracles.GroupCaps(np.arange(n), 1)]


@pytest.mark.filterwarnings("ignore:k=20 is more than the 12 elements")
@pytest.mark.parametrize(
    ("name", "options"), [*((name, {}) for name in ae.ALGORITHMS), *OTHER_FORMS], ids=str
)
def test_edge_cases(name, options):
    """No elements, k = 0, duplicates, all gains zero, one element, and k > n."""
    duplicates, zeros, ran = np.tile(np.eye(7)[:, :3], 4), np.zeros((7, 6)), 0
    cases = [(zeros[:, :0], 0), (duplicates, 0), (duplicates, 9), (zeros, 4), (zeros, 6)]
    for columns, k in [*cases, (duplicates[:, :1], 1), (duplicates, 20)]:
        objective = oracles.Coverage(columns.T)
        if name not in WITHOUT_GRADIENT:
            objective = oracles.LeastSquares(columns, np.arange(7) % 3)
        for constraint in limits(objective.n, k):
            if fits(name, objective, constraint):
                ran += 1
                result = run(objective, constraint, algorithm=name, fill=True, **options)
                assert_sound(result, objective, constraint)
                assert len(result.selected) == min(k, objective.n)
    assert ran >= 4


def logged(calls, function):
    return lambda S: calls.append(tuple(S)) or function(S)


def first_that_fits(name, objective, constraints):
    return next(each for each in constraints if fits(name, objective, each))


FACILITY, CAPS = instances.make("facility", "matroid", 24, 0)
KNAPSACK = instances.make("facility", "knapsack", 24, 0)[1]
SIZES = [oracles.Cardinality(6), oracles.Cardinality(24)]


@pytest.mark.parametrize("name", WITHOUT_GRADIENT)
def test_users_functions_are_called_as_often_as_the_profile_says(name):
    values, tests = [], []
    function = logged(values, lambda S: FACILITY.value(S) + 5)
    objective = oracles.SetFunction(function, 24, monotone=True)
    predicate = oracles.Independence(logged(tests, CAPS.is_feasible), p=1)
    constraint = first_that_fits(
        name, objective, [predicate & KNAPSACK, predicate, KNAPSACK, *SIZES]
    )
    result = run(objective, constraint, algorithm=name, initial=[7], fill=True)
    assert len(values) == len(set(values)) == result.profile.objective_queries
    if constraint not in (KNAPSACK, *SIZES):
        assert len(tests) == result.profile.independence_queries
    assert result.value == FACILITY.value(result.selected) + 5
    assert result.gains.sum() == pytest.approx(result.value - 5)


@pytest.mark.parametrize("name", WITHOUT_GRADIENT)
@pytest.mark.parametrize(
    ("budget", "count"), [("max_rounds", "rounds"), ("max_queries", "objective_queries")]
)
def test_a_budget_is_kept_and_reports_a_feasible_set(name, budget, count):
    constraint = first_that_fits(name, FACILITY, [CAPS & KNAPSACK, CAPS, KNAPSACK, *SIZES])
    whole = run(FACILITY, constraint, algorithm=name).profile
    needed = getattr(whole, count)
    for limit in (needed // 2, needed * 3 // 4, needed - 1):
        result = run(FACILITY, constraint, algorithm=name, **{budget: limit})
        assert getattr(result.profile, count) <= limit
        plans_for_it = (name, budget) == ("surrogate-search", "max_queries")
        assert result.stop_reason in (budget, *["full"] * plans_for_it) and result.guarantee is None
        assert constraint.is_feasible(result.selected)
        assert result.value == pytest.approx(FACILITY.value(result.selected))
    assert result.value > 0 or whole.objective_rounds <= 2


def example(name):
    """Constrained and not monotone, where the algorithm allows."""
    classes = [case[1:] for case in CASES if case[0] == name]
    return instances.make(*max(classes, key=lambda c: (c[0] == "cut", c[1] != "none")), 20, 0)


@pytest.mark.parametrize("name", ae.ALGORITHMS)
def test_only_a_randomised_row_depends_on_the_seed(name):
    problem = example(name)
    picks = [run(*problem, algorithm=name, seed=seed).selected.tolist() for seed in (1, 1, 2)]
    assert picks[0] == picks[1]
    assert picks[0] == picks[2] or ae.ALGORITHMS[name].randomised


@pytest.mark.parametrize(
    ("name", "option"),
    [(name, each) for name, row in ae.ALGORITHMS.items() for each in row.options],
)
def test_every_option_is_checked_before_any_work(name, option):
    with pytest.raises((TypeError, ValueError), match=option):
        Arguments(*example(name), algorithm=name, **{option: "many"})
