"""Your own costly function and your own algorithm: on this machine's cores, or on a cluster.

The function simulates how far a rumour spreads from a set of people (Kempe, Kleinberg and Tardos,
2003). EDGES is a SNAP edge list. With --submit, the same runs are made by a job on a Ray cluster,
and their results come back to be printed and drawn here.
"""

import shutil
import tempfile
from pathlib import Path

import _graphs as graphs
import _shared as shared
import numpy as np

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine.algorithms import Gains, Progress, addable

CHANCE = 0.08  # that an edge passes the rumour on


def rumour(graph, trials):
    """A plain Python function of a set. The trials are drawn once, which keeps it submodular."""
    passes = np.random.default_rng(0).random((trials, graph.nnz)) < CHANCE

    def mean_reach(people):
        reached = 0
        for passing in passes:
            told, telling = set(people), list(people)
            while telling:
                person = telling.pop()
                edges = slice(graph.indptr[person], graph.indptr[person + 1])
                new = set(graph.indices[edges][passing[edges]]) - told
                told |= new
                telling += new
            reached += len(told)
        return reached / trials

    return oracles.SetFunction(mean_reach, graph.shape[0], monotone=True)


def halving_greedy(problem, rng):
    """Take the best gain, and drop the worse half of the rest. Each query yielded is a round."""
    chosen, among = problem.initial, None
    while (candidates := (yield from addable(problem, chosen, among))).size:
        gains = yield Gains(chosen, candidates)
        ranked = candidates[np.argsort(-gains, kind="stable")]
        chosen += (int(ranked[0]),)
        yield Progress(chosen, gains=[gains.max()])
        among = ranked[1 : 1 + max(len(ranked) // 2, 3 * problem.room(chosen))]
    return chosen


RUNS = {
    "greedy, one core": ("serial", "greedy"),
    "greedy, on Ray": ("ray", "greedy"),
    "auto, on Ray": ("ray", "auto"),
    "halving_greedy, on Ray": ("ray", halving_greedy),
}


def run(graph, small):
    objective, size = (rumour(graph, 5), 4) if small else (rumour(graph, 25), 8)
    # Inside a job, Engine("ray") uses the job's cluster. Here, it starts a Ray of its own.
    with ae.Engine("serial") as serial, ae.Engine("ray") as actors:
        engines = {"serial": serial, "ray": actors}
        return [
            engines[backend].maximize(objective, size, algorithm=algorithm)
            for backend, algorithm in RUNS.values()
        ]


def run_as_a_job(address, edges, small):
    with tempfile.TemporaryDirectory() as folder:
        for script in (__file__, shared.__file__, graphs.__file__):
            shutil.copy(script, folder)
        command = ["python", Path(__file__).name, "--as-job"] + ["--small"] * small
        if edges:
            command.append(Path(shutil.copy(edges, folder)).name)
        job = ae.submit(command, address, working_dir=folder)
    if job.wait():
        raise SystemExit(f"the job {job.id} failed; its log is above")
    return job.results()


def main():
    parser = shared.parser(__doc__, __file__)
    parser.add_argument("edges", nargs="?", type=shared.existing, metavar="EDGES")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--submit", metavar="ADDRESS", help="a dashboard, as in http://HOST:8265")
    where.add_argument(
        "--as-job", action="store_true", help="what --submit runs: no table or picture"
    )
    args = parser.parse_args()
    if args.submit:
        results = run_as_a_job(args.submit, args.edges, args.small)
    else:
        graph = (
            graphs.read_edges(args.edges)
            if args.edges
            else graphs.generated_network(60 if args.small else 400)
        )
        print(f"Data: {graph.shape[0]:,} people of {args.edges or 'a generated network'}")
        results = run(graph, args.small)
    if args.as_job:
        return

    rows = {label: shared.summed_up([result]) for label, result in zip(RUNS, results, strict=True)}
    workers = results[-1].profile.workers
    shared.print_table(
        f"People reached, with {workers} Ray actors; seconds leave out Ray's start", rows
    )
    with shared.picture(args.picture, 3.5, 3.5, 3.5, height=2.6) as panels:
        titles = {"value": "People reached", "queries": "Simulated sets", "seconds": "Seconds"}
        for axes, (field, title) in zip(panels, titles.items(), strict=True):
            shared.draw_bars(axes, rows, field, title)
            axes.tick_params(left=False, labelleft=field == "value")


if __name__ == "__main__":
    main()
