"""Each baseline picks what its pseudo-code picks, at the published cost and guarantee."""

import functools
import itertools
import math
import operator

import instances
import numpy as np
import plain_baselines as plain
import pytest

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine._running.arguments import Arguments
from adaptive_engine.algorithms._low_adaptivity.linear_seq_pgb import _blocks_to_take
from adaptive_engine.algorithms._sequential.knapsacks.set_extract_greedy import set_extract
from adaptive_engine.algorithms._table import fitting_names

N = 30
LIMITS = [
    *((system, 0) for system in ("none", "size", "extendible", "system")),
    *((None, 1), (None, 2), ("matroid", 1), ("system", 2)),
]
FORMS = [
    ("stochastic-greedy", {"epsilon": 0.2}),
    ("random-greedy", {}),
    ("density-greedy", {}),
    ("density-greedy", {"lazy": True}),
    ("k-greedy", {}),
    ("double-greedy", {}),
    ("double-greedy", {"randomised": False}),
    ("sample-greedy", {}),
    ("sample-greedy", {"repeats": 4, "lazy": True}),
    ("greedi", {}),
    ("greedi", {"parts": 5, "lazy": True}),
    ("repeated-greedy", {}),
    ("fantom", {"epsilon": 0.5, "randomised": False}),
    ("fantom", {"epsilon": 0.5, "randomised": False, "lazy": True}),
    ("random-multi-greedy", {}),
    ("random-multi-greedy", {"accept": 1}),
    ("random-multi-greedy", {"lazy": True, "epsilon": 0.3}),
    ("simultaneous-greedys", {}),
    ("simultaneous-greedys", {"lazy": True}),
    ("fast-sgs", {"epsilon": 0.23}),
    ("twin-greedy-fast", {"epsilon": 0.23}),
    ("threshold-greedy", {"epsilon": 0.37}),
    ("fast-threshold-greedy", {"epsilon": 0.23}),
    ("set-extract-greedy", {"epsilon": 0.23}),
    ("set-extract-greedy", {"epsilon": 0.23, "exact": True}),
    ("fast", {}),
    ("fast", {"epsilon": 0.3}),
    ("linear-seq-pgb", {}),
    ("linear-seq-pgb", {"epsilon": 0.9, "eta": 0.4}),
    ("par-ssp", {"epsilon": 0.37}),
]
run = functools.partial(ae.maximize, backend="serial")


@functools.cache
def exact_problem(kind, system, knapsacks, seed):
    """Whole values and costs in 64ths have no rounding, and have many ties."""
    rng = np.random.default_rng(seed)
    if kind == "cut":
        objective = oracles.GraphCut(np.ceil(3 * instances.graph(rng, N, 0.25)))
    else:
        objective = oracles.Coverage(rng.random((N, 200)) < rng.uniform(0.03, 0.1, (N, 1)))
    limit = instances.CONSTRAINTS[system or "none"](rng, N)
    if system == "system":
        limit &= oracles.Cardinality(N // 2)
    costs = rng.choice([2, 3, 5, 8, 11, 14, 18, 25, 40, 70], (knapsacks, N)) / 64
    parts = [oracles.Knapsack(row, 1) for row in costs] + ([limit] if system else [])
    constraint = functools.reduce(operator.and_, parts)
    instance = plain.Instance(objective, limit, costs)
    instance.r, instance.size_alone = constraint.rank_bound(), system in ("none", "size")
    return objective, constraint, instance


@pytest.mark.parametrize(("name", "options"), FORMS, ids=str)
def test_picks_are_those_of_the_pseudo_code(name, options):
    transcription, ran = getattr(plain, name.replace("-", "_")), 0
    for case in itertools.product(["coverage", "cut"], LIMITS, range(2)):
        kind, limits, seed = case
        objective, constraint, instance = exact_problem(kind, *limits, seed)
        if name in fitting_names(Arguments(objective, constraint).problem):
            expected = transcription(instance, np.random.default_rng(seed), **options)
            result = run(objective, constraint, algorithm=name, seed=seed, **options)
            assert result.selected.tolist() == expected, case
            ran += 1
    assert ran >= 4


def test_guarantees_are_the_published_ones():
    facility, knapsack = instances.make("facility", "knapsack", 12, 0)
    cut, caps = instances.make("cut", "extendible", 12, 0)
    system, modular = oracles.Independence(caps.is_feasible, p=4), oracles.Modular(np.arange(12))
    greedy, both = 1 - 1 / math.e, caps & knapsack
    for objective, constraint, name, options, share in [
        (facility, 3, "stochastic-greedy", {}, greedy - 0.1),
        (cut, 3, "random-greedy", {}, 1 / math.e),
        (facility, knapsack, "density-greedy", {}, greedy / 2),
        (facility, knapsack, "k-greedy", {}, greedy / 2),
        (cut, 12, "double-greedy", {"randomised": False}, 1 / 3),
        (cut, caps, "sample-greedy", {}, 2 / 9),
        (facility, caps, "sample-greedy", {}, 1 / 3),
        (modular, caps, "sample-greedy", {}, 1 / 2),
        (facility, caps, "greedi", {}, 1 / 6),
        (cut, system, "repeated-greedy", {}, 0.5 / 6.5),
        (cut, caps, "fantom", {}, 1 / 7.5),
        (cut, both, "fantom", {}, 2 / (1.1 * 3 * 7)),
        (cut, system, "random-multi-greedy", {}, 1 / 9),
        (cut, system, "random-multi-greedy", {"accept": 1, "lazy": True}, 1 / (1.1 * 9)),
        (cut, caps, "simultaneous-greedys", {}, 2 / 9),
        (cut, system, "simultaneous-greedys", {}, 0.75 / 8),
        (cut, caps, "fast-sgs", {}, 0.64 * 2 / 9),
        (cut, 3, "twin-greedy-fast", {}, 0.15),
        (facility, 3, "threshold-greedy", {}, greedy - 0.1),
        (facility, knapsack, "fast-threshold-greedy", {}, 0.4),
        (facility, both, "set-extract-greedy", {}, 1 / (1.6 * 4.75)),
        (facility, 3, "linear-seq-pgb", {}, greedy - 0.1),
        (cut, caps, "par-ssp", {}, 0.9**5 / (1 + 3**0.5) ** 2),
        (cut, 3, "stochastic-greedy", {}, None),
        (facility, both, "density-greedy", {}, None),
        (cut, knapsack, "k-greedy", {}, None),
        (cut, system, "twin-greedy-fast", {}, None),
        (cut, both, "set-extract-greedy", {}, None),
        (facility, 3, "fast", {}, None),
        (cut, caps, "par-ssp", {"accept": 1}, None),
        (cut, oracles.Independence(caps.is_feasible), "fantom", {}, None),
    ]:
        result = run(objective, constraint, algorithm=name, **options)
        assert result.guarantee == pytest.approx(share), name


def test_fast_has_its_guarantee_for_a_large_k():
    result = run(oracles.Modular(np.ones(6000)), 3000, algorithm="fast", epsilon=0.09)
    assert result.guarantee == pytest.approx(1 - 1 / math.e - 0.36)
    assert (result.value, result.guarantee_note) == (3000, "with probability 0.975")


def curvature_of(objective):
    """By its definition: gains are least when everything else is in."""
    everything, worst = set(range(objective.n)), 0
    value = functools.cache(objective.value)
    for S, e in itertools.product(map(frozenset, instances.subsets(objective.n)), everything):
        last = value(frozenset(everything)) - value(frozenset(everything - {e}))
        if e not in S and (gain := value(S | {e}) - value(S)) > 1e-9:
            worst = max(worst, 1 - last / gain)
    return worst


@pytest.mark.parametrize(
    ("name", "system"),
    [
        ("greedy", "size"),
        ("lazy-greedy", "extendible"),
        ("greedy", "system"),
        ("k-greedy", "knapsack"),
    ],
)
def test_the_guarantee_under_curvature_holds(name, system):
    for seed, penalty in itertools.product(range(4), (0.2, 0.6, 0.8)):
        rng = np.random.default_rng(seed)
        objective = oracles.GraphCut(np.ceil(2 * instances.graph(rng, 8, 0.6)), penalty)
        constraint, alpha = instances.CONSTRAINTS[system](rng, 8), curvature_of(objective)
        result = run(objective, constraint, algorithm=name, curvature=alpha)
        assert result.value >= result.guarantee * instances.optimum(objective, constraint)
        if system == "size":
            assert result.guarantee == pytest.approx((1 - math.exp(-alpha)) / alpha)


def test_k_greedys_guarantee_allows_for_the_dear_elements_that_it_leaves_out():
    knapsacks = [oracles.Knapsack(0.3 * (np.arange(12) // 3 == row), 1) for row in range(4)]
    constraint = functools.reduce(operator.and_, knapsacks)
    result = run(oracles.Modular(np.ones(12)), constraint, algorithm="k-greedy")
    assert constraint.is_feasible(range(12))
    assert result.guarantee <= result.value / 12 < (1 - math.exp(-1 / 4)) / 2


@pytest.mark.parametrize(
    "name",
    [
        "density-greedy",
        "k-greedy",
        "fantom",
        "fast-sgs",
        "threshold-greedy",
        "fast-threshold-greedy",
        "set-extract-greedy",
    ],
)
def test_free_elements_an_empty_budget_and_a_spent_one(name):
    objective, costs = oracles.Modular([5, 4, 3, 9]), [0, 0, 1, 2]
    for budget, initial in [(0, []), (2, [3])]:
        constraint = oracles.Knapsack(costs, budget)
        result = run(objective, constraint, algorithm=name, initial=initial)
        assert sorted(result.selected) == [0, 1, *initial]


def test_set_extract_keeps_a_costly_part_that_fits():
    rng = np.random.default_rng(0)
    for lam, knapsacks, _ in itertools.product((1, 2, 3), (1, 3), range(30)):
        shares = rng.uniform(0.1, 1 / lam, (knapsacks, 12))
        overflow = (shares.cumsum(axis=1) > 1).any(axis=0).argmax()
        part = set_extract(lam, np.arange(overflow + 1), shares)
        assert len(set(part)) == len(part) and (shares[:, part].sum(axis=1) <= 1).all()
        assert shares[:, part].sum() >= lam / (lam + 1)


@pytest.mark.parametrize(
    ("good", "blocks"),
    [("1111", 4), ("1011", 1), ("1101", 3), ("110110", 6), ("110100", 3), ("101100", 5)],
)
def test_linear_seq_takes_blocks_through_the_last_bad_one_that_qualifies(good, blocks):
    sizes = np.array([1, 1, 2, 2, 2, 2][: len(good)])
    assert _blocks_to_take(np.array([flag == "1" for flag in good]), sizes, 4) == blocks


def test_linear_seq_pgb_wastes_no_slots_on_duplicates():
    objective = oracles.Coverage(np.repeat(np.eye(8), 30, axis=0))
    for seed in range(10):
        assert run(objective, 8, algorithm="linear-seq-pgb", seed=seed).value == 8


WIDE = oracles.Coverage(np.random.default_rng(0).random((600, 3000)) < 0.004)


def profile(name, constraint, objective=WIDE, **options):
    return run(objective, constraint, algorithm=name, **options).profile


def test_counts_are_the_published_ones():
    stochastic = profile("stochastic-greedy", 20)
    assert (stochastic.rounds, stochastic.objective_queries) == (20, 20 * 70)
    double = profile("double-greedy", 60, instances.make("cut", "none", 60, 0)[0])
    assert (double.objective_rounds, double.objective_queries) == (60, 120)
    assert profile("greedi", 20).objective_rounds <= 2 * 20
    assert profile("sample-greedy", 20).objective_queries < 0.55 * 600 * 20
    for name in ("threshold-greedy", "fast-threshold-greedy", "linear-seq-pgb"):
        assert profile(name, 100).objective_queries < 10 * 600
    for name in ("fast", "linear-seq-pgb"):
        assert profile(name, 300).objective_rounds < 300


def test_guesses_and_repeats_share_rounds():
    assert profile("sample-greedy", 20, repeats=4).objective_rounds == 20 + 1
    limits = oracles.Knapsack(np.random.default_rng(0).random(600), 5) & oracles.Cardinality(10)
    assert profile("fantom", limits).objective_rounds <= 2 * 10 + 1


def test_lazy_trades_rounds_for_queries():
    eager, lazy = (profile("simultaneous-greedys", 20, lazy=lazy) for lazy in (False, True))
    assert eager.objective_rounds < lazy.objective_rounds
    assert eager.objective_queries > 10 * lazy.objective_queries


def test_lazy_passes_over_a_full_group_in_few_rounds():
    worth = oracles.Modular(np.arange(1002, 0, -1))
    caps = oracles.GroupCaps([0] * 1000 + [1, 2], 1)
    result = run(worth, caps, algorithm="lazy-greedy")
    assert result.selected.tolist() == [0, 1000, 1001]
    assert result.profile.independence_rounds < 20
    assert result.profile.independence_queries < 2 * 1002 + 10


def test_what_cannot_be_honoured_is_refused():
    cut, knapsack = instances.make("cut", "knapsack", 9, 0)
    regression, system = instances.make("regression", "system", 9, 0)
    for objective, constraint, name, options, message in [
        (cut, 3, "random-multi-greedy", {"epsilon": 0.2}, "pass lazy=True"),
        (cut, 3, "repeated-greedy", {"sets": 1}, "sets must be at least 2"),
        (cut, knapsack, "greedy", {"curvature": 2}, "no knapsack; leave it out"),
        (regression, 3, "greedy", {"curvature": 1}, "only for a submodular"),
        (regression, knapsack, "density-greedy", {"lazy": True}, "needs a submodular"),
        (cut, 3, "double-greedy", {}, "pass n as the size limit"),
        (cut, 3, "fast", {}, "a monotone objective"),
        (cut, system, "sample-greedy", {}, "p-extendible"),
    ]:
        with pytest.raises(ValueError, match=message):
            run(objective, constraint, algorithm=name, **options)
