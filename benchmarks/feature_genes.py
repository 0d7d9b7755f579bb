"""Ten genes from each of three gene-expression sets, beside scikit-learn's OMP, Lasso and abess.

Every method selects on the training rows of five stratified folds. Its genes are then refitted in
the same way: by least squares for R² on those rows, and by logistic regression for the others.
"""

import functools

import harness
import numpy as np
from abess import LinearRegression as AbessLinear
from abess import LogisticRegression as AbessLogistic
from sklearn.linear_model import (
    LinearRegression,
    LogisticRegression,
    OrthogonalMatchingPursuit,
    lars_path,
)
from sklearn.metrics import log_loss
from sklearn.model_selection import StratifiedKFold
from sklearn.preprocessing import StandardScaler

import adaptive_engine as ae
from adaptive_engine import oracles

K = 10


def ours(make, algorithm):
    def select(X, y):
        result = ae.maximize(make(X, y), K, algorithm=algorithm)
        return result.selected, result.profile.objective_rounds

    return select


def peer(model):
    return lambda X, y: (np.flatnonzero(model.fit(X, y).coef_), None)


def lasso(X, y):
    """The first point on the path with K genes."""
    path = lars_path(X, y - y.mean(), method="lasso", max_iter=3 * K)[2]
    return np.flatnonzero(path[:, (np.count_nonzero(path, axis=0) >= K).argmax()]), None


METHODS = {
    "`auto`, least squares": ours(oracles.LeastSquares, "auto"),
    "`greedy`, least squares": ours(oracles.LeastSquares, "greedy"),
    "`fast-omp`, least squares": ours(oracles.LeastSquares, "fast-omp"),
    "`auto`, logistic": ours(oracles.Logistic, "auto"),
    "`auto`, logistic, `ridge=1`": ours(functools.partial(oracles.Logistic, ridge=1), "auto"),
    "scikit-learn's OMP": peer(OrthogonalMatchingPursuit(n_nonzero_coefs=K)),
    "Lasso": lasso,
    "abess, linear": peer(AbessLinear(support_size=[K])),
    "abess, logistic": peer(AbessLogistic(support_size=[K])),
}


def rows(path):
    X, classes = harness.example("feature_selection").read_genes(path)
    y = (classes == 1).astype(float)
    figures = {name: [] for name in METHODS}
    for train, test in StratifiedKFold(5, shuffle=True, random_state=0).split(X, y):
        Z = StandardScaler().fit(X[train]).transform(X)
        Z = Z[:, np.ptp(X[train], axis=0) > 0]  # abess refuses a constant column
        calls = {
            name: functools.partial(call, Z[train], y[train]) for name, call in METHODS.items()
        }
        seconds, results = harness.interleaved(calls, repeats=1)
        for name, (genes, rounds) in results.items():
            seen, unseen = Z[train][:, genes], Z[test][:, genes]
            model = LogisticRegression().fit(seen, y[train])
            fit = LinearRegression().fit(seen, y[train]).score(seen, y[train])
            held_out = model.score(unseen, y[test]), log_loss(y[test], model.predict_proba(unseen))
            figures[name].append([fit, *held_out, rounds or np.nan, 1000 * seconds[name]])
    for name, folds in figures.items():
        *scores, rounds, time = np.mean(folds, axis=0)
        rounds = "" if np.isnan(rounds) else f"{rounds:.0f}"
        yield name, *(f"{score:.3f}" for score in scores), rounds, f"{time:.1f}"


if __name__ == "__main__":
    folder = harness.parser(__doc__, data=True).parse_args().data / "genes"
    for name in ("ALLAML", "Prostate-GE", "colon"):
        header = [name, "R²", "held-out accuracy", "held-out log loss", "rounds", "ms"]
        harness.print_table(header, rows(folder / f"{name}.mat"))
