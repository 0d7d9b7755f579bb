"""The accuracy-dependent fairness limit, against its plain formula."""

import doctest

import instances
import numpy as np
import pytest

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine._running.arguments import Arguments
from adaptive_engine.algorithms._table import fitting_names
from adaptive_engine.selectors import FeatureSelector

N, MARGIN = 7, 0.03
RNG = np.random.default_rng(0)
X, Y = instances.regression(RNG, N)
MODEL = oracles.LeastSquares(X, Y)
ALWAYS = RNG.random((30, N)) < 0.05
UNLESS_USEFUL = ALWAYS | ((RNG.random((30, N)) < 0.3) & (np.arange(N) > 0))


def limit(model=MODEL, share=0.45):
    return oracles.AccuracyFairness(UNLESS_USEFUL, ALWAYS, share, model, margin=MARGIN)


def unfairness(T):
    content = set(range(30))
    for s in T:
        helps = MODEL.value(T) - MODEL.value([t for t in T if t != s]) > MARGIN
        content &= set(np.flatnonzero(~(ALWAYS if helps else UNLESS_USEFUL)[:, s]))
    return 1 - len(content) / 30


def test_every_set_is_judged_as_the_formula_says():
    fair, fixed, turned = limit(), oracles.ProcessFairness(UNLESS_USEFUL, 0.45), 0
    for T in instances.subsets(N):
        assert fair.unfairness(T) == pytest.approx(share := unfairness(T))
        assert fair.is_feasible(T) == (share <= 0.45)
        turned += fair.is_feasible(T) != fixed.is_feasible(T)
    assert turned > 5


def test_it_is_not_closed_under_subsets():
    """The second column only takes the noise out of the first."""
    signal, noise = np.random.default_rng(1).normal(size=(2, 200))
    model = oracles.LeastSquares(np.column_stack([signal + noise, noise]), signal)
    fair = oracles.AccuracyFairness([[0, 1]], [[0, 0]], 0, model, margin=0.1)
    assert fair.is_feasible([0, 1])
    assert not fair.is_feasible([1])
    assert ae.maximize(model, fair).selected.tolist() == [0, 1]


@pytest.mark.parametrize("objective", [MODEL, oracles.Coverage(X.T > 0.5)], ids=repr)
def test_runs_are_feasible_claim_nothing_and_count_every_fit(objective):
    fits = []
    fair = limit(oracles.SetFunction(lambda S: fits.append(1) or MODEL.value(S), N))
    tests, ask = [], fair._ask
    fair._ask = lambda picks: tests.append(1) or ask(picks)
    names = fitting_names(Arguments(objective, fair).problem)
    assert {"auto", "greedy", "rand-seq"} <= set(names)
    for name in names:
        del fits[:], tests[:]
        options = {"algorithm": name, "backend": "serial", "fill": True}
        result = ae.maximize(objective, fair & oracles.Cardinality(4), **options)
        assert unfairness(result.selected.tolist()) <= 0.45
        assert result.guarantee is None
        assert result.profile.independence_queries == len(tests) + len(fits) > len(tests)
    del fits[:], tests[:]
    assert (
        ae.maximize(objective, fair, backend="serial", max_queries=25).stop_reason == "max_queries"
    )
    assert len(tests) + len(fits) <= 25


def test_the_selector_finds_the_best_allowed_set_and_a_checkpoint_resumes(tmp_path):
    best = max(MODEL.value(T) for T in instances.subsets(N) if unfairness(T) <= 0.45)
    assert FeatureSelector(constraint=limit()).fit(X, Y).scores_[-1] == pytest.approx(best)
    options = {"algorithm": "omp", "checkpoint": tmp_path / "journal", "backend": "threads"}
    first, again = (ae.maximize(MODEL, limit(), **options) for _ in range(2))
    assert again.selected.tolist() == first.selected.tolist()
    assert any(each.replayed for each in again.profile.records if each.independence_queries)


def test_mistakes_are_named():
    for options in ({"polish": True}, {"bound": True}, {"algorithm": "isk"}):
        with pytest.raises(ValueError, match="closed under subsets"):
            ae.maximize(MODEL, limit(), **options)
    with pytest.raises(ValueError, match="the model's 7 features"):
        oracles.AccuracyFairness(ALWAYS[:, 1:], ALWAYS[:, 1:], 0.5, MODEL)
    with pytest.raises(ValueError, match="objections_if_useful holds 2"):
        oracles.AccuracyFairness(ALWAYS, 2 * ALWAYS, 0.5, MODEL)
    with pytest.raises(TypeError, match="ModelScore"):
        oracles.AccuracyFairness(ALWAYS, ALWAYS, 0.5, "ridge")


def test_the_example_is_true():
    names = {"np": np, "AccuracyFairness": oracles.AccuracyFairness}
    example = doctest.DocTestParser().get_doctest(
        oracles.AccuracyFairness.__doc__, names, "", "", 0
    )
    assert doctest.DocTestRunner(verbose=False).run(example) == (0, 5)
