"""A CPU-bound Python function on two Ray actors, beside the same calls on two bare processes."""

import multiprocessing
import statistics
import time

import numpy as np
from harness import clustered_points, parser, print_table

import adaptive_engine as ae

ALGORITHMS = ["greedy", "batched-random-greedy", "rep-sampling", "auto"]
CALL_SECONDS = 0.005
BARE_CALLS = 100


class Spinning:
    """Facility location, after a loop that holds the GIL."""

    def __init__(self, n):
        points = clustered_points(n)
        points /= np.linalg.norm(points, axis=1, keepdims=True)
        self.similarity, self.steps = points @ points.T, 1_000_000
        self.steps = round(self.steps * CALL_SECONDS / min(timed(self, [0]) for _ in range(30)))

    def __call__(self, picks):
        total = 0
        for step in range(self.steps):
            total += step
        return self.similarity[picks].max(axis=0, initial=0).sum()


def timed(function, *arguments):
    started = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - started


def call_often(function, calls):
    for _ in range(calls):
        function([0])


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--elements", type=int, default=100)
    arguments.add_argument("--picks", type=int, default=10)
    arguments.add_argument("--repeats", type=int, default=5)
    arguments.add_argument("--algorithms", nargs="+", default=ALGORITHMS)
    options = arguments.parse_args()
    function = Spinning(options.elements)
    objective = ae.oracles.SetFunction(function, options.elements, monotone=True)

    # The stopwatch and the bare processes go around the very runs that `compare` reports.
    stopwatch, bare, maximize = {}, {}, ae.Engine.maximize

    def watched(engine, *problem, **run):
        started = time.perf_counter()
        result = maximize(engine, *problem, **run)
        seconds = time.perf_counter() - started
        if "max_seconds" not in run:  # not a warm-up
            workers = result.profile.workers
            stopwatch.setdefault((run["algorithm"], workers), []).append(seconds)
            shares = [(function, BARE_CALLS // workers)] * workers
            bare.setdefault(workers, []).append(timed(pool.starmap, call_often, shares))
        return result

    ae.Engine.maximize = watched
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        comparison = ae.compare(
            objective,
            options.picks,
            algorithms=options.algorithms,
            workers=2,
            repeats=options.repeats,
            baseline=None,
        )
    median = statistics.median
    ceiling = median(bare[1]) / median(bare[2])
    print(f"A call takes {1e3 * median(bare[1]) / BARE_CALLS:.1f} ms.")
    print(f"Two bare processes are {ceiling:.2f} times as fast as one.\n")
    rows = [
        [
            name := row["algorithm"],
            f"{row['speedup']:.2f} ({row['speedup_min']:.2f} to {row['speedup_max']:.2f})",
            f"{median(stopwatch[name, 1]) / median(stopwatch[name, 2]):.2f}",
            f"{row['speedup'] / ceiling:.2f}",
            f"{comparison.profiles[name, 2].utilisation:.2f}",
        ]
        for row in comparison.rows
    ]
    header = ["algorithm", "reported speedup", "by stopwatch", "share of bare", "utilisation"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
