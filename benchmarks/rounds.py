"""Batch greedy's rounds, value and queries beside greedy's, on five problems."""

from harness import closed_neighbourhoods, parser, print_table, read_graph
from sklearn.datasets import load_digits

import adaptive_engine as ae
from adaptive_engine import oracles


def rows(data):
    authors = closed_neighbourhoods(read_graph(data / "snap/CA-GrQc.txt"))
    friends = read_graph(data / "snap/facebook_combined.txt")
    for name, objective, k in [
        ("facility location, digits", oracles.FacilityLocation(load_digits().data, "cosine"), 300),
        ("neighbourhood cover, CA-GrQc", oracles.Coverage(authors), 500),
        ("cut, Facebook", oracles.GraphCut(friends), 1000),
        ("cut, G22", oracles.GraphCut(read_graph(data / "gset/G22.txt")), 1000),
        ("cut, G70", oracles.GraphCut(read_graph(data / "gset/G70.txt")), 3000),
    ]:
        batch = ae.maximize(objective, k, algorithm="batch-greedy")
        lazy = ae.maximize(objective, k, algorithm="lazy-greedy")  # greedy's picks
        queries = batch.profile.objective_queries / lazy.profile.objective_queries
        rounds = batch.profile.objective_rounds
        yield name, k, rounds, f"{batch.value / lazy.value:.4f}", f"{queries:.1f}"


if __name__ == "__main__":
    header = ["problem", "k", "objective rounds", "value / greedy's", "queries / lazy greedy's"]
    print_table(header, rows(parser(__doc__, data=True).parse_args().data))
