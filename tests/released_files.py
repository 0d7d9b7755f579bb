"""What a release offered and stored, for test_released.py to hold every later one to.

With that release installed: python tests/released_files.py tests/released/COMMIT
"""

import dataclasses
import inspect
import json
import pickle
import sys
from pathlib import Path

import click
import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.linear_model import Ridge

import adaptive_engine as ae
from adaptive_engine import oracles, selectors
from adaptive_engine._cli import main

RNG = np.random.default_rng(7)
X = RNG.random((24, 4))
Y = 2 * X[:, 1] - X[:, 3] + 0.05 * RNG.standard_normal(24)
TABLE = pd.DataFrame(X, columns=["north", "east", "south", "west"])
CITIES = np.repeat([[40.7, -74.0], [35.7, 139.7]], 15, axis=0) + RNG.normal(0, 0.005, (30, 2))
LINE = np.array([[0, 0.1, 1, 1.1, 2, 2.1, 9999]], np.float32).T

SOUND = {
    "euclidean": lambda: oracles.FacilityLocation(X),
    "float32": lambda: oracles.FacilityLocation(X.astype(np.float32)),
    "blocks": lambda: oracles.FacilityLocation(sparse.csr_array(X), method="blocks"),
    "cosine": lambda: oracles.FacilityLocation(X, "cosine"),
    "cosine-sample": lambda: oracles.FacilityLocation(X, "cosine", sample_size=9),
    "rbf-clients": lambda: oracles.FacilityLocation(X, "rbf", clients=X[:9], method="blocks"),
    "cities-rbf": lambda: oracles.FacilityLocation(CITIES.astype(np.float32), "rbf", gamma=1e4),
    "saturated": lambda: oracles.SaturatedCoverage(X, alpha=0.5),
    "log-det": lambda: oracles.LogDet(X, "rbf", ridge=1.0),
    "max-min": lambda: oracles.DisparityMin(X, "cosine"),
    "sum": lambda: oracles.FeatureBased(X) + 0.5 * oracles.FacilityLocation(X),
    "least-squares": lambda: oracles.LeastSquares(X, Y),
    "function": lambda: oracles.SetFunction(lambda S: np.sqrt(X[S].sum(0)).sum(), 24, True),
}
# The arithmetic of f3c3c5d gave wrong answers for these.
BLURRED = {
    "outlier": lambda: oracles.FacilityLocation(LINE),
    "cities": lambda: oracles.FacilityLocation(CITIES.astype(np.float32)),
    "cities-cosine": lambda: oracles.FacilityLocation(CITIES.astype(np.float32), "cosine"),
    "cities-sample": lambda: oracles.FacilityLocation(CITIES, sample_size=20),
    "offset-sparse": lambda: oracles.FacilityLocation(sparse.csr_array(np.float32(X + 3000))),
    "offset-max-min": lambda: oracles.DisparityMin(sparse.csr_array(X + 1e8)),
}


def resumable(objective, journal):
    return ae.maximize(objective, 4, algorithm="greedy", fill=True, checkpoint=journal)


def picklable():
    labels = np.arange(24) % 3
    constraints = [
        oracles.Cardinality(5) & oracles.GroupCaps(labels, 2) & oracles.Knapsack(X[:, 0], 2),
        oracles.Conflicts(X @ X.T > 1.6),
        oracles.Separation(X, 0.6),
        oracles.Separation(sparse.csr_array(X), 0.1, "cosine"),
        oracles.GraphicMatroid(np.column_stack([labels, 3 + np.arange(24) % 4])),
        oracles.ProcessFairness(X.T > 0.7, 0.5),
        oracles.Independence(np.all, p=1, rank=4),
    ]
    held = [
        SOUND[name]() for name in SOUND if name not in ("function", "least-squares", "cities-rbf")
    ]
    rows = [selectors.SubsetSelector(3, objective=each) for each in ["facility-location", *held]]
    columns = [
        selectors.FeatureSelector(2, constraint=oracles.GroupCaps([0, 0, 1, 1], 1)),
        selectors.FeatureSelector(2, estimator=Ridge(), cv=2),
        selectors.FeatureSelector(2, objective=SOUND["least-squares"]()),
    ]
    return {
        "result": ae.maximize(SOUND["euclidean"](), 4, bound=True),
        "constraints": constraints,
        "rows": [each.fit(X) for each in rows],
        "columns": [each.fit(TABLE, Y) for each in columns],
    }


def behaviour(objects):
    """What the objects hold, and what they do when used again."""
    result, worth = objects["result"], oracles.Modular(X[:, 1])
    return {
        "result": [result.selected.tolist(), result.gains.tolist(), result.upper_bound],
        "records": [list(record[:7]) for record in result.profile.records],
        "constraints": [
            ae.maximize(worth, each, algorithm="greedy").selected.tolist()
            for each in objects["constraints"]
        ],
        "rows": [[each.transform(X).tolist(), each.gains_.tolist()] for each in objects["rows"]],
        "columns": [
            [list(each.transform(TABLE)), each.scores_.tolist()] for each in objects["columns"]
        ],
        "rows again": [each.fit(X).selected_.tolist() for each in objects["rows"]],
        "columns again": [each.fit(TABLE, Y).selected_names_ for each in objects["columns"]],
    }


def offered():
    """Each public name, with how its arguments may be given: by position or by keyword."""
    names = {}
    for module in (ae, ae.algorithms, oracles, selectors):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            names[path] = _arguments(item)
            for member in _members(item) if inspect.isclass(item) else ():
                names[f"{path}.{member}"] = _arguments(getattr(item, member, None))
    for name, row in ae.ALGORITHMS.items():
        names[f"algorithm {name}"] = _arguments(row.function)
    return names | dict(_flags(main, "adaptive-engine"))


def _members(kind):
    ours = [each for each in kind.__mro__ if each.__module__.startswith("adaptive_engine")]
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = {name for each in ours for name in vars(each)} | {field.name for field in fields}
    return sorted(name for name in names if not name.startswith("_"))


def _arguments(item):
    if not getattr(item, "__module__", "").startswith("adaptive_engine") or not callable(item):
        return []
    function = item.__init__ if item is oracles.Sharded else item
    return [
        f"{each.name}:{'keyword' if each.kind == each.KEYWORD_ONLY else at}"
        + ("" if each.default is each.empty and each.kind != each.VAR_KEYWORD else "?")
        for at, each in enumerate(inspect.signature(function).parameters.values())
        if not each.name.startswith("_")
    ]


def _flags(command, path):
    yield path, []
    for flag in command.params:
        choices = flag.type.choices if isinstance(flag.type, click.Choice) else ()
        for name in (*flag.opts, *flag.secondary_opts):
            yield f"{path} {name}", [f"{choice}:keyword?" for choice in choices]
    for name, inner in getattr(command, "commands", {}).items():
        yield from _flags(inner, f"{path} {name}")


def write(folder):
    (folder / "objects.pickle").write_bytes(pickle.dumps(picklable()))
    expected = behaviour(pickle.loads((folder / "objects.pickle").read_bytes()))
    picks = {
        name: resumable(make(), folder / f"{name}.journal").selected.tolist()
        for name, make in (SOUND | BLURRED).items()
    }
    (folder / "expected.json").write_text(json.dumps({"objects": expected, "picks": picks}))
    write_offered(folder)


def write_offered(folder):
    lines = (f"{json.dumps(name)}: {json.dumps(given)}" for name, given in offered().items())
    (folder / "offered.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
