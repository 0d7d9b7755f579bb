"""COMPAS under the process-fairness limit, against the best of all 512 sets of its nine features.

The data are ProPublica's (Angwin, Larson, Mattu and Kirchner, 2016). The objections are generated:
they are no one's opinions.
"""

import itertools

import harness
import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import scale

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine.selectors import outcome_fairness

example = harness.example("feature_selection")

ALGORITHMS = ["auto", "isk", "greedy", "omp", "fast-omp"]
LIMITS = np.arange(1, 11) / 10


def rows(folder, panels):
    table, y, labels = example.read_compas(folder / "compas" / "compas-two-years.csv")
    X, white = scale(table), table["race_Caucasian"] > 0
    objective = oracles.Logistic(X, y, ridge=1.0, feature_groups=labels)
    masks = np.array(list(itertools.product([False, True], repeat=objective.n)))
    values = np.array([objective.value(np.flatnonzero(mask)) for mask in masks])

    def fairness(selected):
        if not len(selected):
            return 0.0  # one prediction for everyone
        part = X[:, objective.columns(selected)]
        return outcome_fairness(y, LogisticRegression().fit(part, y).predict(part), white)

    for limit in LIMITS:
        gaps, outcomes = {name: [] for name in ALGORITHMS}, []
        for panel in range(panels):
            objections = example.generated_objections(objective.n, panel)
            allowed = (objections @ masks.T).mean(axis=0) <= limit
            best = np.where(allowed, values, -1).argmax()
            constraint = oracles.ProcessFairness(objections, limit)
            found = {
                name: ae.maximize(objective, constraint, algorithm=name) for name in ALGORITHMS
            }
            for name, result in found.items():
                gaps[name].append(max(1 - result.value / values[best], 0) if values[best] else 0)
            outcomes.append(
                [fairness(found["auto"].selected), fairness(np.flatnonzero(masks[best]))]
            )
        yield (
            limit,
            *(f"{np.mean(gap):.1%} / {max(gap):.1%}" for gap in gaps.values()),
            *(f"{outcome:.3f}" for outcome in np.mean(outcomes, axis=0)),
        )


if __name__ == "__main__":
    parser = harness.parser(__doc__, data=True)
    parser.add_argument("--panels", type=int, default=10, help="how many sets of objections")
    arguments = parser.parse_args()
    print("Gap to the optimum's log-likelihood gain, mean / worst; mean outcome fairness.\n")
    header = [f"`{name}`" for name in ALGORITHMS]
    harness.print_table(
        ["limit", *header, "outcome fairness: `auto`", "optimum"],
        rows(arguments.data, arguments.panels),
    )
