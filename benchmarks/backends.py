"""`backend="auto"` beside each fixed backend, whole calls with Ray's start, and a round's cost."""

import functools
import time

import numpy as np
from harness import clustered_points, interleaved, print_table

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine.algorithms import Gains

BACKENDS = ("auto", "serial", "threads", "ray")


def compute(seconds):
    """Hold the GIL for this much of the thread's own time, whatever the machine's pace."""
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        sum(range(1000))


def costly_function(n, seconds, spend=compute):
    """Facility location, after `spend(seconds)`."""
    similarities = np.random.default_rng(0).random((n, n)) ** 4

    def value(S):
        spend(seconds)
        return similarities[S].max(axis=0, initial=0).sum()

    return oracles.SetFunction(value, n, monotone=True)


def rows():
    def facility(n):
        return oracles.FacilityLocation(clustered_points(n), "cosine")

    for name, build, k, repeats in [
        ("facility location, 50 points", lambda: facility(50), 5, 101),
        ("facility location, 500 points", lambda: facility(500), 50, 101),
        ("facility location, 2,000 points", lambda: facility(2000), 200, 21),
        ("facility location, 10,000 points", lambda: facility(10_000), 200, 9),
        ("facility location, 1,000,000 points", lambda: facility(1_000_000), 100, 0),
        ("Python function, 1 ms a call", lambda: costly_function(300, 0.001), 20, 0),
        ("Python function, 4 ms a call, fewer calls", lambda: costly_function(300, 0.004), 20, 0),
        ("Python function, 5 ms a call", lambda: costly_function(500, 0.005), 40, 0),
        ("Python function, 20 ms a call", lambda: costly_function(300, 0.02), 20, 0),
        ("function that sleeps 2 ms", lambda: costly_function(300, 0.002, time.sleep), 20, 0),
    ]:
        run = functools.partial(ae.maximize, build(), k)
        calls = {backend: functools.partial(run, backend=backend) for backend in BACKENDS}
        seconds = (
            interleaved({each: calls[each] for each in BACKENDS[:3]}, repeats)[0] if repeats else {}
        )
        for backend in BACKENDS[len(seconds) :]:  # what takes seconds is timed once
            started = time.perf_counter()
            calls[backend]()
            seconds[backend] = time.perf_counter() - started
        ratio = seconds["auto"] / min(seconds[backend] for backend in BACKENDS[1:])
        yield name, *(f"{seconds[backend]:.3g}" for backend in BACKENDS), f"{ratio:.2f}"


def own_algorithm(problem, rng):
    """Rounds of one query, which the engine checks as it does all of a user's."""
    base = tuple(range(100))
    for element in range(100, problem.n):
        yield Gains(base, np.array([element]))
    return base


def round_cost():
    for n in (300, 2000):  # a pass over the larger matrix fills the processor's cache
        objective = oracles.FacilityLocation(clustered_points(n), "cosine")
        for algorithm in ("lazy-greedy", own_algorithm, "greedy", "auto"):
            costs = []
            for _ in range(9):
                profile = ae.maximize(objective, 200, algorithm=algorithm, backend="serial").profile
                answering = sum(record.oracle_seconds for record in profile.records)
                costs.append((profile.seconds - answering) / profile.rounds)
            cost = 1e6 * np.median(costs)
            yield profile.algorithm, f"{n:,}", f"{profile.rounds:,}", f"{cost:.0f}"


if __name__ == "__main__":
    print_table(["seconds", *BACKENDS, "auto over the best"], rows())
    print_table(["algorithm", "points", "serial rounds", "µs each beyond the oracle"], round_cost())
