"""Every algorithm's value, rounds, queries and time, on each problem that it accepts."""

import statistics

import numpy as np
from harness import closed_neighbourhoods, parser, print_table, read_graph
from sklearn.datasets import load_digits

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine._running.arguments import Arguments
from adaptive_engine.algorithms._table import fitting_names

OTHER_FORMS = {
    "rep-sampling": {"accelerated": True},
    "batched-random-greedy": {"accelerated": True},
    "fast-omp": {"accelerated": True},
    "random-multi-greedy": {"lazy": True},
    "sample-greedy": {"repeats": 4},
    "set-extract-greedy": {"exact": True},
}
HEADER = ["algorithm", "value", "/ auto's", "picks", "rounds", "queries", "seconds"]


def monotone(data):
    """facility location on scikit-learn's 1,797 digits, cosine, k = 100"""
    return oracles.FacilityLocation(load_digits().data, "cosine"), 100


def non_monotone(data):
    """the cut of email-Eu-core (1,005 people), at most 5 from each department and 150 in all"""
    departments = np.loadtxt(data / "snap/email-Eu-core-department-labels.txt", dtype=int)[:, 1]
    limits = oracles.GroupCaps(departments, 5) & oracles.Cardinality(150)
    return oracles.GraphCut(read_graph(data / "snap/email-Eu-core.txt")), limits


def unconstrained(data):
    """the cut of Gset's G14 (800 nodes), with no limit"""
    objective = oracles.GraphCut(read_graph(data / "gset/G14.txt"))
    return objective, objective.n


def knapsack(data):
    """neighbourhood cover of CA-GrQc (5,242 authors), each costing 1 + √degree, budget 300"""
    graph = read_graph(data / "snap/CA-GrQc.txt")
    costs = 1 + np.sqrt(graph.sum(axis=1))
    return oracles.Coverage(closed_neighbourhoods(graph)), oracles.Knapsack(costs, 300)


def mixed(data):
    """the cut of email-Eu-core, at most 40 people, costs uniform up to √(1 + degree), budget 120"""
    graph = read_graph(data / "snap/email-Eu-core.txt")
    costs = np.random.default_rng(0).random(graph.shape[0]) * np.sqrt(1 + graph.sum(axis=1))
    return oracles.GraphCut(graph), oracles.Knapsack(costs, 120) & oracles.Cardinality(40)


def regression(data):
    """least squares on the digits: their label from 20 of the 64 pixels"""
    return oracles.LeastSquares(*load_digits(return_X_y=True)), 20


PROBLEMS = {
    each.__name__: each
    for each in (monotone, non_monotone, knapsack, mixed, unconstrained, regression)
}


def measure(objective, constraint, name, options, seeds):
    """Means over seeds: value, picks, objective rounds, objective queries, seconds."""
    results = [
        ae.maximize(objective, constraint, algorithm=name, seed=seed, backend="serial", **options)
        for seed in range(seeds if ae.ALGORITHMS[name].randomised else 1)
    ]
    figures = [
        (
            each.value,
            len(each.selected),
            each.profile.objective_rounds,
            each.profile.objective_queries,
            each.profile.seconds,
        )
        for each in results
    ]
    return [statistics.mean(column) for column in zip(*figures, strict=True)]


def rows(objective, constraint, seeds):
    ae.maximize(objective, constraint)  # loads the kernels
    reference = measure(objective, constraint, "auto", {}, seeds)[0]
    for name in fitting_names(Arguments(objective, constraint).problem):
        for options in [{}, OTHER_FORMS[name]] if name in OTHER_FORMS else [{}]:
            value, *counts, seconds = measure(objective, constraint, name, options, seeds)
            label = ", ".join([name, *(f"{key}={each}" for key, each in options.items())])
            shown = (f"{count:,.0f}" for count in counts)
            yield label, f"{value:,.5g}", f"{value / reference:.3f}", *shown, f"{seconds:.3f}"


if __name__ == "__main__":
    arguments = parser(__doc__, data=True)
    arguments.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    arguments.add_argument("--seeds", type=int, default=3)
    given = arguments.parse_args()
    for problem in given.problems:
        print(f"{problem}: {PROBLEMS[problem].__doc__}\n")
        print_table(HEADER, rows(*PROBLEMS[problem](given.data), given.seeds))
