"""Give free samples of five products to users of a social network: planned, and adaptively.

After Han et al. (2021), section 7.3. As there, influences and valuations are generated. A plan
knows only the mean valuation; the policy learns those of each seed's friends before it goes on.
EDGES is an edge list, such as lastfm_asia_edges.csv.
"""

import _graphs as graphs
import _shared as shared
import numpy as np

import adaptive_engine as ae
from adaptive_engine import oracles

PRODUCTS, PER_USER = 5, 3


def main():
    parser = shared.parser(__doc__, __file__)
    parser.add_argument("edges", nargs="?", type=shared.existing, metavar="EDGES")
    args = parser.parse_args()
    if args.edges:
        influence = graphs.undirected(graphs.read_edges(args.edges))
    else:
        influence = graphs.generated_network(60 if args.small else 1400)
    users = influence.shape[0]
    print(f"Data: {users:,} users of {args.edges or 'a generated network'}")

    rng = np.random.default_rng(0)
    influence.data = rng.random(influence.nnz)
    per_product, count = (3, 3) if args.small else (20, 20)
    worlds = rng.pareto(2, (count, users, PRODUCTS))  # the true valuations, whose mean is 1
    campaign = oracles.StochasticRevenue(influence, np.ones((users, PRODUCTS)))
    caps = oracles.GroupCaps(campaign.product, per_product)
    caps &= oracles.GroupCaps(campaign.user, PER_USER)

    entries = {
        **shared.lazily("random-multi-greedy"),
        "the same, accept = 0.95": {
            "algorithm": "random-multi-greedy",
            "lazy": True,
            "accept": 0.95,
        },
        **shared.lazily("repeated-greedy"),
        **shared.named("repeated-greedy", "twin-greedy-fast", "fast-sgs", "auto"),
    }
    plans = shared.measure(campaign, caps, entries)
    revenues = [oracles.Revenue(influence, world) for world in worlds]
    earned = {
        label: np.array([revenue.value(row.result.selected) for revenue in revenues])
        for label, row in plans.items()
    }
    rows = {label: row._replace(value=earned[label].mean()) for label, row in plans.items()}

    for label, accept in {"adaptive policy": None, "adaptive policy, accept = 0.95": 0.95}.items():
        policy = {"algorithm": "adapt-random-greedy", "accept": accept}
        results = [
            ae.maximize(campaign, caps, observe=campaign.observer(world), seed=seed, **policy)
            for seed, world in enumerate(worlds)
        ]
        earned[label] = np.array([result.value for result in results])
        rows[label] = shared.summed_up(results)

    best = max(plans, key=lambda label: rows[label].value)
    wins = {label: np.mean(earned[label] > earned[best]) for label in rows}
    title = f"Mean revenue in {count} worlds; {per_product} samples a product, {PER_USER} a user"
    shared.print_table(title, rows, wins=wins)
    print(f"wins: the share of worlds in which it earns more than the best plan, by {best}.")

    with shared.picture(args.picture, 6, 3.5) as (left, right):
        left.axvline(0, color="grey", linewidth=1)
        for position, label in enumerate(rows):
            lead = 100 * (earned[label] / earned[best] - 1)
            left.plot(
                lead,
                np.full(count, position),
                "o",
                alpha=0.4,
                color=shared.COLOURS[label not in plans],
            )
            left.plot(lead.mean(), position, "k|", markersize=18)
        left.set_yticks(range(len(rows)), list(rows))
        left.set(title="Revenue in each world, and the mean", xlabel="% above the best plan")
        colours = [shared.COLOURS[label not in plans] for label in rows]
        shared.draw_bars(right, rows, "queries", "Queries", colours)
        right.set_yticks([])
        left.set_ylim(right.get_ylim())


if __name__ == "__main__":
    main()
