"""The one-pass algorithms on Uber pick-ups under overlapping discs, and on wide sparse rows."""

import time

from harness import example, parser, print_table
from scipy import sparse
from scipy.spatial.distance import cdist

import adaptive_engine as ae
from adaptive_engine import oracles

town = example("pick_up_stream")
caps, diversity = town.caps, town.diversity


def in_one_run(objective, constraint, **options):
    result = ae.maximize(objective, constraint, **options)
    return result, result.profile


def in_chunks(stream, rows, labels, size):
    for start in range(0, rows.shape[0], size):
        part = slice(start, start + size)
        stream.update(rows[part], None if labels is None else labels[part])
    return stream, stream


def rows(runs):
    for name, run in runs.items():
        started = time.perf_counter()
        answer, counts = run()
        seconds = time.perf_counter() - started
        totals = (counts.rounds, counts.objective_queries, counts.independence_queries)
        figures = [f"{total:,}" for total in totals]
        yield name, len(answer.selected), f"{answer.value:.2f}", *figures, f"{seconds:.2f}"


def main(data):
    points = town.read_pick_ups(data / "uber/uber-raw-data-apr14.csv.zip")
    columns = [cdist(points, [centre]) <= town.RADIUS for centre in town.spread_centres(points)]
    discs = sparse.hstack([sparse.csc_array(column) for column in columns], format="csr")
    p = caps(discs).p
    print(f"{len(points):,} pick-ups, each in at most {p} of {town.DISCS} discs\n")
    text = sparse.random_array((1187, 25_638), density=0.004, format="csr", rng=0)
    for warm_up in (diversity(points[:9]), oracles.FeatureBased(text)):
        ae.maximize(warm_up, 2)

    def uber(**options):
        return in_one_run(diversity(points), caps(discs), **options)

    runs = {
        "Uber, sample-streaming": lambda: uber(algorithm="sample-streaming"),
        "the same in chunks": lambda: in_chunks(
            ae.Stream(diversity, caps, sample=1 / (2 * p + 1)), points, discs, town.CHUNK
        ),
        "the same, sample=1": lambda: uber(algorithm="sample-streaming", sample=1),
        "Uber, auto": uber,
        "sparse, sieve-streaming in chunks": lambda: in_chunks(
            ae.Stream(oracles.FeatureBased, 1000, algorithm="sieve-streaming"), text, None, 200
        ),
        "sparse, auto": lambda: in_one_run(oracles.FeatureBased(text), 1000),
    }
    header = ["run", "picks", "value", "rounds", "objective queries", "independence queries", "s"]
    print_table(header, rows(runs))


if __name__ == "__main__":
    main(parser(__doc__, data=True).parse_args().data)
