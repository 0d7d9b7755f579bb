"""Cover a graph's nodes, and summarise posts, under size limits and knapsacks in few queries.

After Li, Feldman, Kazemi and Karbasi (2022), appendix J. --graph is a SNAP edge list, taken as
directed. --posts is a CSV file with the columns `text`, `retweets` and `date`; a post costs 1, and
1 more for each month that it is older than the newest.
"""

import _graphs as graphs
import _shared as shared
import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.feature_extraction.text import CountVectorizer

from adaptive_engine import oracles

WORDS = [
    "councils farmers nurses pilots students engineers judges bankers museums regulators",
    "approve reject debate delay welcome question expand review fund challenge",
    "new costly rural urban coastal national digital temporary disputed ambitious",
    "rail water housing energy school harbour health tax flood wage forest airport trade",
    "plan budget rules deal study reform project ban",
]


def generated_posts(n):
    rng = np.random.default_rng(0)
    texts = [" ".join(rng.choice(line.split()) for line in WORDS) for _ in range(n)]
    dates = pd.Timestamp("2019-01-01") - pd.to_timedelta(rng.integers(365, size=n), unit="D")
    return pd.DataFrame({"text": texts, "retweets": rng.lognormal(3, 1, n).round(), "date": dates})


def cover(graph, sizes):
    """A node covers itself and those that it points to."""
    reach = oracles.Coverage(graph + sparse.eye_array(graph.shape[0]))
    entries = {
        "fast-threshold-greedy, ε = 0.8": {"algorithm": "fast-threshold-greedy", "epsilon": 0.8},
        "fast-threshold-greedy, ε = 0.1": {"algorithm": "fast-threshold-greedy"},
        "stochastic-greedy, ε = 0.1": {"algorithm": "stochastic-greedy"},
        **shared.named("lazy-greedy", "greedy"),
    }
    by_size = {size: shared.measure(reach, size, entries) for size in sizes}
    for size, rows in by_size.items():
        shared.print_table(f"Nodes covered by up to {size:,}", rows)

    budget = oracles.Knapsack(np.sqrt(1 + graph.sum(axis=1)), 2 * sizes[1])
    rows = shared.measure(
        reach, budget, shared.named("fast-threshold-greedy", "density-greedy", "auto")
    )
    shared.print_table(f"Nodes covered for {2 * sizes[1]}, where a node costs √(1 + degree)", rows)
    return by_size


def summarise(posts, budget):
    """A word is worth the root of the retweets of the picked posts that hold it."""
    words = CountVectorizer(binary=True, stop_words="english").fit_transform(posts["text"])
    news = oracles.FeatureBased(words.multiply(posts[["retweets"]].to_numpy()).tocsr())
    costs = 1 + (posts["date"].max() - posts["date"]).dt.days.to_numpy() / 30
    entries = shared.named("fast-threshold-greedy", "density-greedy", "greedy", "auto")
    rows = shared.measure(news, oracles.Knapsack(costs, budget), entries)
    shared.print_table(f"Posts for a budget of {budget}", rows)
    return rows["fast-threshold-greedy"].result


def main():
    parser = shared.parser(__doc__, __file__)
    parser.add_argument("--graph", type=shared.existing, metavar="EDGES")
    parser.add_argument("--posts", type=shared.existing, metavar="CSV")
    args = parser.parse_args()
    n = 300 if args.small else 20_000
    graph = graphs.read_edges(args.graph) if args.graph else graphs.generated_network(n, degree=4)
    posts = pd.read_csv(args.posts, parse_dates=["date"]) if args.posts else generated_posts(n)
    print(f"Data: {graph.shape[0]:,} nodes of {args.graph or 'a generated network'}")
    print(f"Data: {len(posts):,} posts of {args.posts or 'generated headlines'}")

    by_size = cover(graph, [3, 10, 30] if args.small else [10, 100, 1000])
    summary = summarise(posts, budget=25)

    with shared.picture(args.picture, 5.5, 4) as (left, right):
        for label in next(iter(by_size.values())):
            queries = [rows[label].queries / graph.shape[0] for rows in by_size.values()]
            left.loglog(list(by_size), queries, "o-", label=label)
        left.set(title="Vertex cover: queries for each node", xlabel="size limit")
        left.legend()
        texts = posts["text"].iloc[summary.selected].str.slice(0, 55).str.replace("$", r"\$")
        right.barh(range(len(texts)), summary.gains, tick_label=texts)
        right.set(title="fast-threshold-greedy's posts", xlabel="value added")
        right.invert_yaxis()


if __name__ == "__main__":
    main()
