"""Feature selection beside scikit-learn and mlxtend. Times are of the whole call, from arrays."""

import harness
import numpy as np
from mlxtend.feature_selection import SequentialFeatureSelector as MlxtendSelector
from sklearn.datasets import load_wine
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.linear_model import LinearRegression, OrthogonalMatchingPursuit

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine.selectors import FeatureSelector


def pursuit(repeats):
    """200 of 20,000 columns, 2,000 rows."""
    X, y = harness.sparse_regression(2000, 20_000, 200)

    def ours(algorithm):
        return lambda: ae.maximize(oracles.LeastSquares(X, y), 200, algorithm=algorithm).selected

    peer = OrthogonalMatchingPursuit(n_nonzero_coefs=200)
    calls = {
        "scikit-learn's OMP": lambda: np.flatnonzero(peer.fit(X, y).coef_),
        "`auto`": ours("auto"),
        "`FeatureSelector`": lambda: FeatureSelector(200).fit(X, y).selected_,
        "`fast-omp`": ours("fast-omp"),
    }
    report(calls, repeats, "R²", r_squared(X, y))


def forward(repeats):
    """Forward selection of 10 of 200 columns, 500 rows, scored on the training rows."""
    X, y = harness.sparse_regression(500, 200, 20)
    rows = np.arange(len(y))
    peer = SequentialFeatureSelector(LinearRegression(), n_features_to_select=10, cv=[(rows, rows)])
    calls = {
        "`SequentialFeatureSelector`": lambda: peer.fit(X, y).get_support(indices=True),
        "`greedy`": lambda: (
            ae.maximize(oracles.LeastSquares(X, y), 10, algorithm="greedy").selected
        ),
    }
    report(calls, repeats, "R²", r_squared(X, y))


def forest(repeats):
    """3 of the wine data's 13 columns for a forest of 30 trees, 3 folds, on two warm workers."""
    X, y = load_wine(return_X_y=True)
    model = RandomForestClassifier(30, random_state=0)
    peer = MlxtendSelector(model, k_features=3, cv=3, n_jobs=2)
    with ae.Engine(backend="ray", workers=2) as engine:
        calls = {
            "mlxtend, `n_jobs=2`": lambda: list(peer.fit(X, y).k_feature_idx_),
            "`auto`, two actors": lambda: (
                engine.maximize(oracles.ModelScore(model, X, y, cv=3), 3, fill=True).selected
            ),
        }
        report(calls, repeats, "accuracy", oracles.ModelScore(model, X, y, cv=3).value)


def r_squared(X, y):
    return lambda S: LinearRegression().fit(X[:, S], y).score(X[:, S], y)


def report(calls, repeats, measure, score):
    seconds, picks = harness.interleaved(calls, repeats)
    peer = next(iter(calls))
    rows = (
        (
            name,
            f"{seconds[name]:.3g}",
            f"{seconds[peer] / seconds[name]:.3g}",
            f"{score(picks[name]):.5f}",
            f"{len(set(picks[name]) & set(picks[peer]))} of {len(picks[name])}",
        )
        for name in calls
    )
    harness.print_table(["method", "seconds", "speed-up", measure, "picks as the peer's"], rows)


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (pursuit, forward, forest)}
    parser = harness.parser(__doc__)
    parser.add_argument("--only", choices=jobs)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    for name in [arguments.only] if arguments.only else jobs:
        print(jobs[name].__doc__, end="\n\n")
        jobs[name](arguments.repeats)
