"""A round with no work in it, forced onto two actors, beside a bare Ray call to two actors."""

import numpy as np
import ray
from harness import interleaved, print_table

import adaptive_engine as ae
from adaptive_engine.algorithms import Gains
from adaptive_engine.cluster._actor_pool import ActorPool

ROUNDS = 100


@ray.remote(num_cpus=0, enable_task_events=False)
class Echo:
    def echo(self, message):
        return message


def idle(problem, rng):
    for _ in range(ROUNDS):
        yield Gains((), np.arange(2))
    return ()


def main():
    objective = ae.oracles.Modular([1, 1])
    objective._tile, ActorPool.latency = 1, 0.0  # so that two queries are worth sharing
    with ae.Engine("ray", workers=2) as engine:
        engine.maximize(objective, 1)
        bare = [Echo.remote() for _ in range(2)]

        def call_both():
            for _ in range(ROUNDS):
                ray.get([actor.echo.remote(b"") for actor in bare])

        calls = {"bare": call_both, "ours": lambda: engine.maximize(objective, 1, algorithm=idle)}
        seconds, results = interleaved(calls, repeats=21)
    assert all(set(record.busy) == {0, 1} for record in results["ours"].profile.records)
    times = [f"{1e3 * seconds[name] / ROUNDS:.2f} ms" for name in ("ours", "bare")]
    print_table(
        ["empty round", "bare call", "ratio"],
        [[*times, f"{seconds['ours'] / seconds['bare']:.2f}"]],
    )


if __name__ == "__main__":
    main()
