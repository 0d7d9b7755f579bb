"""The surrogate search beside greedy, stochastic greedy and random search, at equal calls."""

import math
from pathlib import Path

import numpy as np
from costly_problems import problems, sites
from harness import parser, print_table

import adaptive_engine as ae


def run(problem, **settings):
    objective = ae.oracles.SetFunction(problem.seen, problem.n, submodular=False)
    return ae.maximize(
        objective, problem.k, backend="serial", progress=False, fill=True, **settings
    )


def random_sets(problem, count, seed):
    rng = np.random.default_rng(seed)
    return [np.sort(rng.choice(problem.n, problem.k, replace=False)) for _ in range(count)]


def sampled_greedy(problem, calls, seed):
    """Stochastic greedy, which goes on through losses so that its set is full too."""
    rng, picks = np.random.default_rng(seed), []
    for _ in range(problem.k):
        others = rng.permutation(np.setdiff1d(range(problem.n), picks))[: calls // problem.k]
        picks.append(max(others, key=lambda each: problem.seen(np.sort([*picks, each]))))
    return picks


def contenders(problem, calls, seed):
    ours = run(problem, max_queries=calls, seed=seed, algorithm="surrogate-search")
    assert len(ours.selected) == problem.k and ours.profile.objective_queries <= calls
    at_random = max(random_sets(problem, calls, seed), key=problem.seen)
    return [ours.selected, sampled_greedy(problem, calls, seed), at_random], ours.profile.rounds


def scores(problem, sets):
    return np.array([[score(np.sort(each)) for score in problem[2:]] for each in sets])


def rows(name, make, seeds, divisors):
    found, chance, greedy, rounds = {each: [] for each in divisors}, [], [], 0
    for seed in range(seeds):
        problem = make(seed)
        plain = run(problem, algorithm="greedy")
        greedy.append(scores(problem, [plain.selected])[0])
        chance.append(scores(problem, random_sets(problem, 30, seed)).mean(axis=0))
        for divisor in divisors:
            calls = math.ceil(plain.profile.objective_queries / divisor)
            sets, taken = contenders(problem, calls, seed)
            found[divisor].append(scores(problem, sets))
            rounds = max(rounds, taken)
    low, high = np.mean(chance, axis=0), np.mean(greedy, axis=0)
    for divisor in divisors:
        means = np.mean(found[divisor], axis=0)
        shares = (means - low) / (high - low)
        cells = (f"{each:.2f}" for each in (*shares[0], *shares[1:, 0], means[0, 1], high[1]))
        yield name, f"1/{divisor}", *cells, rounds


def main():
    arguments = parser(__doc__, data=True)
    arguments.add_argument("fashion", type=Path, help="the folder of Fashion-MNIST's .gz files")
    arguments.add_argument("--seeds", type=int, default=5)
    arguments.add_argument("--divisors", type=int, nargs="+", default=[10, 3, 1])
    arguments.add_argument("--only", nargs="+")
    given = arguments.parse_args()
    distances = [
        -scores(problem := sites(seed), contenders(problem, 300, seed)[0])[:, 0]
        for seed in range(given.seeds)
    ]
    header = ["surrogate search", "stochastic greedy", "random search"]
    print_table(
        ["mean distance in 300 calls", *header], [["sites", *np.mean(distances, 0).round(4)]]
    )
    header = [
        "problem",
        "calls",
        "share",
        "kept aside",
        *header[1:],
        "score kept aside",
        "greedy's",
    ]
    print_table(
        [*header, "rounds"],
        (
            row
            for name, make in problems(given.data, given.fashion).items()
            if name in (given.only or [name])
            for row in rows(name, make, given.seeds, given.divisors)
        ),
    )


if __name__ == "__main__":
    main()
