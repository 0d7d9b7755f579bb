"""What release b8ce75b added to the stored formats, for test_released.py to hold later ones to.

With that release installed: python tests/released_b8ce75b.py tests/released/b8ce75b
"""

import functools
import json
import pickle
import sys
from pathlib import Path

import numpy as np
from objective_cases import CASES
from released_files import SOUND as EARLIER
from released_files import TABLE, X, Y, resumable, write_offered
from scipy import sparse
from sklearn.linear_model import Ridge

import adaptive_engine as ae
from adaptive_engine import oracles, selectors

LABELS, WEIGHTS = np.arange(24) % 3, np.where(np.arange(24) == 5, 0, X[:, 2])
ROUTES = np.where(X > 0.9, np.inf, X)
location = functools.partial(functools.partial, oracles.FacilityLocation)

PICKLED = {
    **{name: EARLIER[name] for name in EARLIER if name not in ("function", "cities-rbf")},
    **{name: functools.partial(make, np.asarray) for name, (make, _, _) in CASES.items()},
    "neighbors": location(X, method="neighbors"),
    "neighbors-weighted": location(X, "cosine", weights=WEIGHTS, n_neighbors=4),
    "weighted-globe": location(80 * X[:, :2], "haversine", weights=WEIGHTS),
    "globe-blocks": location(80 * X[:, :2], "haversine", clients=80 * X[:9, 2:], method="blocks"),
    "jaccard": location(X > 0.5, "jaccard"),
    "jaccard-sample": location(X > 0.5, "jaccard", sample_size=12),
    "weighted-sample": location(X, weights=WEIGHTS, sample_size=16),
    "rbf": location(X, "rbf", gamma=3.0, weights=WEIGHTS),
    "distances": location(ROUTES, "distances"),
    "weighted-distances": location(ROUTES.T, "distances", weights=WEIGHTS),
    "precomputed": location(sparse.csr_array(X * (X > 0.4)), "precomputed", weights=X[0]),
    "within": lambda: oracles.Coverage.within(X, 0.4, clients=X[:15] + 0.1, weights=X[:15, 0]),
    "globe-max-min": lambda: oracles.DisparityMin(80 * X[:, :2], "haversine"),
    "model-score": lambda: oracles.ModelScore(Ridge(), TABLE, TABLE["east"] + Y, cv=2),
}
JOURNALLED = PICKLED | {
    "with-setup": lambda: oracles.SetFunction(
        lambda S, rows: rows[S].sum() ** 0.5, 24, setup=X.copy
    )
}


def picklable():
    quotas = oracles.Quotas(LABELS, 6, at_least=1, at_most=3)
    constraints = [
        quotas,
        quotas & oracles.Knapsack(X[:, 0], 2),
        oracles.Separation(80 * X[:, :2], 2500, "haversine"),
        oracles.Separation(X > 0.5, 0.6, "jaccard"),
        oracles.Separation(X, 0.6),
    ]
    rows = [
        selectors.SubsetSelector(6, at_least=2).fit(X, LABELS, WEIGHTS),
        selectors.SubsetSelector(cover=0.9, metric="cosine").fit(X),
    ]
    objectives = {name: make() for name, make in PICKLED.items()}
    return {"constraints": constraints, "rows": rows, "objectives": objectives}


def behaviour(objects):
    """What the objects hold, and what they do when used again."""
    worth = oracles.Modular(X[:, 1])
    return {
        "constraints": [
            ae.maximize(worth, each, algorithm="greedy").selected.tolist()
            for each in objects["constraints"]
        ],
        "rows": [each.transform(X).tolist() for each in objects["rows"]],
        "objectives": {
            name: [float(f"{each.value([1, 2]):.5g}"), resumable(each, None).selected.tolist()]
            for name, each in objects["objectives"].items()
        },
    }


def results():
    quotas = oracles.Quotas(LABELS, 6, at_least=1)
    return {
        "polished": ae.maximize(PICKLED["weighted-globe"](), quotas, bound=True, max_rounds=30),
        "cover": ae.cover(PICKLED["within"](), 0.9),
        "no-picks": ae.maximize(PICKLED["distances"](), 0),
    }


def write(folder):
    (folder / "objects.pickle").write_bytes(pickle.dumps(picklable()))
    expected = behaviour(pickle.loads((folder / "objects.pickle").read_bytes()))
    picks = {
        name: resumable(make(), folder / f"{name}.journal").selected.tolist()
        for name, make in JOURNALLED.items()
    }
    for name, result in results().items():
        result.save(folder / f"{name}.result.json")
    (folder / "expected.json").write_text(json.dumps({"objects": expected, "picks": picks}))
    write_offered(folder)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
