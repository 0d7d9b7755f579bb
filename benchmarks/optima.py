"""`auto` with `fill` and `polish` on public instances whose optimum or best value is known."""

import csv
import time

import numpy as np
from harness import parser, print_table, read_graph
from scipy.sparse.csgraph import shortest_path

import adaptive_engine as ae
from adaptive_engine import oracles


def known(path):
    """The rows of a table of known answers, by instance."""
    with open(path) as file:
        return {row[0]: row for row in list(csv.reader(file))[1:]}


def p_median(folder, seed):
    for name, row in known(folder / "optima.csv").items():
        (n, _, p), *edges = np.loadtxt(folder / f"{name}.txt", dtype=int)
        lengths = np.zeros((n, n))
        for first, second, length in edges:  # of an edge listed twice, the last counts
            lengths[first - 1, second - 1] = lengths[second - 1, first - 1] = length
        distances, optimum = shortest_path(lengths), float(row[-1])
        objective = oracles.FacilityLocation(distances.max() - distances, "precomputed")
        results = [
            ae.maximize(objective, p, fill=True, polish=polish, seed=seed)
            for polish in (False, True)
        ]
        excess = [distances[each.selected].min(axis=0).sum() / optimum - 1 for each in results]
        yield name, p, *(f"{each:.2%}" for each in excess), f"{results[1].profile.seconds:.1f}"


def entropy_sampling(folder, seed):
    objective = oracles.LogDet(100 * np.loadtxt(folder / "n63_cov.csv", delimiter=","))
    optima = np.loadtxt(folder / "n63_opt_values.csv", delimiter=",", skiprows=1)
    for polish in (False, True):
        started = time.perf_counter()
        hits = sum(
            ae.maximize(objective, int(size), fill=True, polish=polish, seed=seed).value
            > best - 1e-5
            for size, best in optima
        )
        yield polish, f"{hits} of {len(optima)}", f"{time.perf_counter() - started:.1f}"


def cuts(folder, seed):
    for name, row in known(folder / "best-known.csv").items():
        objective = oracles.GraphCut(read_graph(folder / f"{name}.txt"))
        results = [
            ae.maximize(objective, objective.n, polish=polish, seed=seed)
            for polish in (False, True)
        ]
        shares = [f"{each.value:,.0f} ({each.value / float(row[3]):.1%})" for each in results]
        yield name, row[3], *shares, f"{results[1].profile.seconds:.1f}"


if __name__ == "__main__":
    arguments = parser(__doc__, data=True)
    arguments.add_argument("--seed", type=int, default=0)
    data, seed = vars(arguments.parse_args()).values()
    header = ["p-median", "p", "cost above the optimum", "polished", "seconds"]
    print_table(header, p_median(data / "pmed", seed))
    header = ["entropy sampling, polished", "sizes at the optimum", "seconds for all"]
    print_table(header, entropy_sampling(data / "mesp", seed))
    print_table(
        ["Gset", "best known cut", "auto", "polished", "seconds"], cuts(data / "gset", seed)
    )
