"""A function that waits, on 64 actors: the first round's start, and the speedup once all are up.

The peer is Ray alone: rounds of the same sizes, dealt evenly, with one call to each actor.
"""

import math
import time

import numpy as np
import ray
from harness import parser, print_table
from waiting import similarities

import adaptive_engine as ae

PICKS, REPEATS = 20, 3
SIMILARITY = similarities()["plane"]


def waiting(seconds):
    def facility_location(picks):
        time.sleep(seconds)
        return SIMILARITY[picks].max(axis=0, initial=0).sum()

    return facility_location


def objective(seconds):
    return ae.oracles.SetFunction(waiting(seconds), len(SIMILARITY), monotone=True)


@ray.remote(num_cpus=0, enable_task_events=False)
class Bare:
    def load(self, function):
        self.function = function

    def answer(self, picks, count):
        return [self.function([*picks, element]) for element in range(count)]


def start_all(engine):
    began, first = time.perf_counter(), None
    while True:
        profile = engine.maximize(objective(0.05), 1, max_seconds=1).profile
        first = first or profile
        if not any("workers were up" in note for note in profile.notes):
            break
    print(
        f"The first round began after {sum(first.startup.values()):.1f} s; "
        f"{first.notes[0]}. All were up after {time.perf_counter() - began:.1f} s.\n"
    )


def ours(engine, seconds, algorithm):
    """The median time, and each round's queries."""
    runs = [engine.maximize(objective(seconds), PICKS, algorithm=algorithm) for _ in range(REPEATS)]
    rounds = [record.objective_queries for record in runs[0].profile.records]
    return np.median([run.profile.seconds for run in runs]), rounds


def bare(actors, seconds, rounds):
    ray.get([actor.load.remote(waiting(seconds)) for actor in actors])
    picks, times = list(range(PICKS // 2)), []
    for _ in range(REPEATS):
        began = time.perf_counter()
        for queries in rounds:
            counts = [math.ceil((queries - at) / len(actors)) for at in range(len(actors))]
            busy = zip(actors[:queries], counts, strict=False)
            ray.get([actor.answer.remote(picks, count) for actor, count in busy])
        times.append(time.perf_counter() - began)
    return np.median(times)


def row(actors, seconds, algorithm, taken, rounds):
    steps = sum(math.ceil(queries / len(actors)) for queries in rounds)
    shares = [steps * seconds / each for each in (taken, bare(actors, seconds, rounds))]
    speedups = f"{sum(rounds) * seconds / taken:.1f}", f"{sum(rounds) / steps:.1f}"
    return f"{seconds * 1000:g} ms", algorithm, *speedups, *(f"{share:.2f}" for share in shares)


def message_seconds(engine):
    """The processor time that each block costs the one thread that hands them out."""
    function = ae.oracles.SetFunction(lambda picks: time.sleep(0.05) or len(picks), 64)
    engine.maximize(function, 1)
    before = time.thread_time()
    records = engine.maximize(function, 30, algorithm="greedy").profile.records
    return (time.thread_time() - before) / sum(len(record.spans) for record in records)


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--actors", type=int, default=64)
    arguments.add_argument("--waits", type=float, nargs="+", default=[0.02, 0.05, 0.2, 0.5])
    given = arguments.parse_args()
    jobs = [(seconds, name) for seconds in given.waits for name in ("auto", "greedy")]
    # The first engine keeps Ray running, so that the two sets of actors can take turns on it.
    with ae.Engine("ray", 1) as host:
        host.maximize(objective(0), 1)
        with ae.Engine("ray", given.actors) as engine:
            start_all(engine)
            runs = [(*job, *ours(engine, *job)) for job in jobs]
            print(f"A message to an actor and back: {message_seconds(engine) * 1000:.2f} ms.\n")
        actors = [Bare.remote() for _ in range(given.actors)]
        print_table(
            ["a call waits", "algorithm", "speedup", "its rounds allow", "share", "Ray's share"],
            (row(actors, *run) for run in runs),
        )


if __name__ == "__main__":
    main()
