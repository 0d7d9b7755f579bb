"""Seeded problems that cross the approximate methods with every option and with awkward rows."""

import numpy as np
from scipy import sparse
from sklearn.cluster import kmeans_plusplus

import adaptive_engine as ae
from adaptive_engine import oracles

METRICS = ("euclidean", "cosine", "haversine", "jaccard", "sparse cosine", "euclidean", "rbf")
SHAPES = ("skewed", "long-tailed", "duplicated", "zero rows", "rare groups")


def rows_of(shape, metric, n, rng):
    groups = 60
    shares = 1 / np.arange(1, groups + 1) ** (2.0 if shape == "rare groups" else 1.0)
    labels = rng.choice(groups, n, p=shares / shares.sum())
    if metric in ("jaccard", "sparse cosine"):
        words = (7 * labels[:, None] + rng.zipf(1.7, (n, 8))) % 600
        rows = np.zeros((n, 600), np.float32)
        rows[np.arange(n)[:, None], words] = 1
    else:
        width = 2 if metric == "haversine" else int(rng.choice([3, 8, 20]))
        noise = (
            rng.standard_t(2.5, (n, width))
            if shape == "long-tailed"
            else rng.normal(size=(n, width))
        )
        rows = 4 * rng.normal(size=(groups, width))[labels] + noise / (
            1 + 9 * (shape == "rare groups")
        )
        rows = np.exp(rows / 5) if shape == "skewed" else rows
        rows = rows.clip(-89, 89) if metric == "haversine" else rows
    if shape == "duplicated":
        rows = rows[(n / 3 * rng.random(n) ** 3).astype(int)]
    if shape == "zero rows":
        rows[rng.random(n) < 0.1] = 0
    return sparse.csr_array(rows) if metric == "sparse cosine" else rows


def constraint_of(kind, n, k, rng):
    groups = rng.integers(5, size=n)
    return {
        "size": oracles.Cardinality(k),
        "caps": oracles.GroupCaps(groups, k // 5),
        "budget": oracles.Knapsack(rng.uniform(0.5, 1.5, n), k),
        "quotas": oracles.Quotas(rng.random(n) < 0.02, k, at_least={True: k // 5}),
    }[kind]


def random_picks(constraint, n, initial, rng):
    picks = list(initial)
    for element in rng.permutation(n)[:400].tolist():
        if element not in picks and constraint.is_feasible([*picks, element]):
            picks.append(element)
    return picks


def figures(seed, method, n):
    """The cost of the approximate run's picks, as a ratio to those of three controls."""
    rng = np.random.default_rng([seed, 25])
    metric, shape = METRICS[seed % len(METRICS)], SHAPES[seed % len(SHAPES)]
    rows, options = rows_of(shape, metric, 2 * n, rng), {}
    points = rows[:n]
    if rng.random() < 0.3:
        options["clients"] = rows[n:]
    if rng.random() < 0.4:
        options["weights"] = rng.pareto(1.2, n) * (rng.random(n) < 0.9)
    kind, k = (
        rng.choice(["size", "size", "caps", "budget", "quotas"]),
        int(rng.choice([10, 25, 60])),
    )
    constraint = constraint_of(kind, n, k, rng)
    initial = rng.choice(n, 2, replace=False).tolist() if rng.random() < 0.3 else []
    stated = points, metric.split()[-1]
    exact = oracles.FacilityLocation(*stated, **options)
    own = {"method": "neighbors"} if method == "neighbors" else {"sample_size": n // 2}
    result = ae.maximize(
        oracles.FacilityLocation(*stated, **options, **own), constraint, initial=initial
    )
    picks = result.selected.tolist()
    assert constraint.is_feasible(picks) and picks[: len(initial)] == initial
    assert kind != "quotas" or not constraint.unmet(picks)

    whole = np.sum(options.get("weights", np.ones(n)))
    cost = (lambda S: whole - exact.value(S)) if metric == "rbf" else exact.cost
    reported = whole - result.value if metric == "rbf" else result.cost
    assert abs(reported - cost(picks)) <= 3 * (result.value_stderr or 1e-5 * reported)
    greedy = "auto" if kind == "budget" else "lazy-greedy"
    controls = {
        "greedy": ae.maximize(exact, constraint, initial=initial, algorithm=greedy).selected,
        "random": random_picks(constraint, n, initial, rng),
    }
    if metric == "euclidean" and kind == "size" and not (initial or "clients" in options):
        weights = options.get("weights")
        controls["k-means++"] = kmeans_plusplus(points, k, sample_weight=weights, random_state=0)[1]
    case = f"{metric}, {shape}, {kind} {k}, {[*options]}, initial={initial}"
    return case, {name: cost(picks) / cost(each) for name, each in controls.items()}


def check(seed, method, n):
    case, ratios = figures(seed, method, n)
    assert ratios["greedy"] <= 1.1, case
    assert ratios["random"] < 1, case
    assert ratios.get("k-means++", 0) <= 1.05, case
