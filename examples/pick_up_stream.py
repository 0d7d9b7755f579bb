"""Summarise a stream of taxi pick-ups in one pass, with a cap in each of many overlapping discs.

After Harshaw, Kazemi, Feldman and Karbasi (2022), section 5.2.2. CSV is a month of Uber pick-ups,
such as uber-raw-data-apr14.csv, zipped or not; those in a box around Manhattan are used.
"""

import _shared as shared
import numpy as np
import pandas as pd
from matplotlib.patches import Circle
from scipy.spatial.distance import cdist

import adaptive_engine as ae
from adaptive_engine import oracles

RADIUS, BANDWIDTH = 1.5, 5.0  # km
DISCS, CAP, CHUNK = 166, 5, 20_000


def generated_pick_ups(n):
    """A long, slanting town, in km, with busy quarters."""
    rng = np.random.default_rng(0)
    quarters = rng.normal(0, (1.3, 4), (30, 2)) @ [[0.9, -0.4], [0.4, 0.9]]
    quarter = rng.integers(30, size=n)
    points = quarters[quarter] + rng.normal(size=(n, 2)) * rng.uniform(0.2, 1.3, (30, 1))[quarter]
    return points[(abs(points) < (5.5, 11)).all(axis=1)]


def read_pick_ups(path):
    """Those in a box around Manhattan, in km, in the file's order."""
    table = pd.read_csv(path, usecols=["Lat", "Lon"])
    table = table[table["Lat"].between(40.68, 40.88) & table["Lon"].between(-74.03, -73.90)]
    return (table[["Lon", "Lat"]].to_numpy() - [-73.97, 40.78]) * [84.2, 111.2]


def spread_centres(points):
    """Each is the point farthest from those before it."""
    centres, distances = [], np.full(len(points), np.inf)
    for _ in range(DISCS):
        centres.append(points[distances.argmax()])
        distances = np.minimum(distances, cdist(points, centres[-1:])[:, 0])
    return np.array(centres)


def diversity(points):
    return oracles.LogDet(points, "rbf", ridge=1, gamma=BANDWIDTH**-2)


def caps(inside):
    """`inside` says for each point which discs it lies in."""
    return oracles.GroupCaps(inside, CAP)


def main():
    parser = shared.parser(__doc__, __file__)
    parser.add_argument("csv", nargs="?", type=shared.existing, metavar="CSV")
    args = parser.parse_args()
    points = (
        read_pick_ups(args.csv) if args.csv else generated_pick_ups(1000 if args.small else 500_000)
    )
    print(f"Data: {len(points):,} pick-ups of {args.csv or 'a generated town'}")
    centres = spread_centres(points)
    chunks = np.array_split(points, len(points) // CHUNK + 2)
    discs = [cdist(chunk, centres) <= RADIUS for chunk in chunks]
    p = max(inside.sum(axis=1).max() for inside in discs)

    def one_pass(sample):
        stream = ae.Stream(diversity, caps, sample=sample)
        rounds = seconds = 0
        for chunk, inside in zip(chunks, discs, strict=True):
            stream.update(chunk, labels=inside)
            rounds += stream.profile.objective_rounds
            seconds += stream.profile.seconds
        picks, queries = len(stream.selected), stream.objective_queries
        return shared.Row(picks, stream.value, rounds, queries, seconds, stream)

    rows = {"sample-streaming": one_pass(1 / (2 * p + 1)), "without sampling": one_pass(1)}
    rows |= shared.measure(diversity(points), caps(np.vstack(discs)), shared.named("rand-seq"))
    shared.print_table(f"log det, at most {CAP} in each of {len(centres)} discs (p = {p})", rows)

    with shared.picture(args.picture, 3.6, 3.6, 3.6, height=6.6) as panels:
        for axes, (label, row) in zip(panels, rows.items(), strict=True):
            axes.hist2d(*points.T, bins=(130, 260), norm="log", cmap="Greys", vmin=0.2)
            axes.plot(*points[row.result.selected].T, "o", color=shared.COLOURS[1], mec="white")
            axes.set(title=f"{label}\n{row.picks:.0f} picks, value {row.value:.1f}")
            axes.set(aspect="equal", xlabel="km", xlim=(-6.5, 6.5), ylim=(-12, 12))
        for centre in centres:
            panels[0].add_patch(
                Circle(centre, RADIUS, fill=False, color=shared.COLOURS[0], alpha=0.15)
            )


if __name__ == "__main__":
    main()
