"""The front door."""

import os
import threading
import weakref
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

from numpy.typing import ArrayLike

from adaptive_engine._backends.pools import Pools
from adaptive_engine._profiling.clock import RunClock
from adaptive_engine._profiling.record import Record
from adaptive_engine._result import Result
from adaptive_engine._running.arguments import ENGINE_ARGUMENTS, Arguments, Prepared
from adaptive_engine._running.cover import Cover
from adaptive_engine._running.program import Program
from adaptive_engine._running.run import Run
from adaptive_engine._submitting.job_results import published
from adaptive_engine.oracles import Constraint, Objective
from adaptive_engine.oracles._support.threads import at_most_threads


class Engine:
    """Workers that outlive one run. They start when first needed; leave a `with` to stop them.

    backend: "serial", "threads", "ray", or "auto", which uses threads for built-in objectives and
        moves a Python function to Ray once the measured work repays Ray's start.
    workers: by default the cores this process may use, or the cluster's free ones. Locally it may
        exceed the cores, for functions that wait.
    address: a Ray cluster to use. Without one, a running Ray is reused and left running, or else
        one is started on loopback and stopped with the engine.
    resources: what each actor reserves, by Ray's names: `{"CPU": 2, "memory": 4e9, "GPU": 1}`.
    query_timeout: the seconds after which a query counts as hung, and its actor is replaced.
    start_timeout: the seconds that a run waits while no actor comes up; 600 by default.

    >>> with ae.Engine("threads", workers=2) as engine:
    ...     [engine.maximize(ae.oracles.Modular([1, 5, 4, 2]), k).value for k in (1, 2)]
    [5.0, 9.0]
    """

    def __init__(
        self,
        backend: str = "auto",
        workers: int | None = None,
        address: str | None = None,
        *,
        resources: Mapping[str, float] | None = None,
        query_timeout: float | None = None,
        start_timeout: float | None = None,
    ) -> None:
        self._pools = Pools(backend, workers, address, resources, query_timeout, start_timeout)
        self._close = weakref.finalize(self, self._pools.close)
        self._lock = threading.RLock()
        self._running = False

    def maximize(
        self, objective: Objective, constraint: Constraint | int, **arguments: Any
    ) -> Result:
        """As `adaptive_engine.maximize`, on this engine's workers. Threads take turns."""
        of_a_stream = isinstance(arguments.get("algorithm"), Prepared)
        return self._run(
            lambda: Program(Arguments(objective, constraint, **arguments)), of_a_stream
        )

    def cover(
        self,
        objective: Objective,
        share: float = 1.0,
        *,
        costs: ArrayLike | None = None,
        constraint: Constraint | None = None,
        **arguments: Any,
    ) -> Result:
        """As `adaptive_engine.cover`, on this engine's workers."""
        return self._run(lambda: Cover(objective, share, costs, constraint, **arguments))

    def _run(self, check: Callable[[], Program], of_a_stream: bool = False) -> Result:
        with self._lock, at_most_threads(self._pools.most_threads):
            if not self._close.alive:
                raise RuntimeError("this Engine is closed; make a new one")
            if self._running:
                raise RuntimeError("this Engine is in the middle of a run; use another inside it")
            self._running = True
            try:
                with (clock := RunClock()).starting("preparation"):
                    checked = check()
                run = Run(checked, self._pools, clock)
                # A stream's runs number the rows of one chunk, which nobody else could read.
                return run.result() if of_a_stream else published(run.result)
            finally:
                self._running = False

    def close(self) -> None:
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        pools = self._pools
        return (
            f"Engine(backend={pools.backend!r}, workers={pools.workers}, address={pools.address!r})"
        )


def maximize(
    objective: Objective,
    constraint: Constraint | int,
    *,
    algorithm: str | Callable[..., Any] = "auto",
    seed: int = 0,
    initial: Iterable[int] = (),
    fill: bool = False,
    polish: bool = False,
    bound: bool = False,
    max_seconds: float | None = None,
    max_rounds: int | None = None,
    max_queries: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    callback: Callable[[Record], Any] | None = None,
    backend: str = "auto",
    workers: int | None = None,
    address: str | None = None,
    resources: Mapping[str, float] | None = None,
    query_timeout: float | None = None,
    start_timeout: float | None = None,
    **options: Any,
) -> Result:
    """Find a feasible set of high value. A whole number as `constraint` is a size limit.

    algorithm: a name in `ALGORITHMS`, or a generator function of your own.
    seed: one seed gives one selection, on every backend and with any number of workers.
    initial: elements that must be in. They count towards the constraint.
    fill: go on after the algorithm, through zero and negative gains, until nothing more fits.
    polish: then improve the set by local search; with `fill`, by swaps alone.
    bound: also prove an `upper_bound` on the optimum, if the objective is submodular.
    max_seconds, max_rounds, max_queries: stop there and return the best set so far. Seconds leave
        out start-up; rounds are of both kinds; queries are the objective's and your predicate's.
    checkpoint: a file that answers are written to as they come. Run again, and those in it are
        not asked again; they still count towards `max_rounds` and `max_queries`.
    progress: whether to show a bar; by default on long runs in a terminal or notebook.
    callback: is given each round's record, and stops the run by returning true.
    backend, workers, address, resources, query_timeout, start_timeout: as for `Engine`.
    options: the algorithm's own, such as `epsilon`; see `ALGORITHMS[name].options`.

    An exception that ends a run, Ctrl-C included, has the best set so far as `partial_result`.

    >>> ae.maximize(ae.oracles.Modular([1, 5, 4, 2]), 2).selected
    array([1, 2])
    """
    with Engine(
        backend,
        workers,
        address,
        resources=resources,
        query_timeout=query_timeout,
        start_timeout=start_timeout,
    ) as engine:
        return engine.maximize(
            objective,
            constraint,
            algorithm=algorithm,
            seed=seed,
            initial=initial,
            fill=fill,
            polish=polish,
            bound=bound,
            max_seconds=max_seconds,
            max_rounds=max_rounds,
            max_queries=max_queries,
            checkpoint=checkpoint,
            progress=progress,
            callback=callback,
            **options,
        )


def cover(
    objective: Objective,
    share: float = 1.0,
    *,
    costs: ArrayLike | None = None,
    constraint: Constraint | None = None,
    **arguments: Any,
) -> Result:
    """Find few elements that reach `share` of the value of all. None of them can be dropped.

    objective: must be monotone.
    costs: a number for each element, to look for the cheapest set instead.
    constraint: what the picks must also keep to. If it bars the way, the result says so.
    arguments: as for `maximize`, but for `fill` and `bound`. `polish` looks for a smaller or
        cheaper cover. `algorithm` may be "auto", "batch-greedy", "greedy" or "lazy-greedy", and
        without costs also "rep-sampling", "batched-random-greedy" or "omp".

    >>> covers = oracles.Coverage([[1, 1, 1, 0], [1, 1, 0, 0], [0, 0, 1, 1]])
    >>> ae.cover(covers, 0.75).selected
    array([0])
    >>> ae.cover(covers, costs=[9, 1, 2]).selected
    array([1, 2])
    """
    of_engine = {name: arguments.pop(name) for name in ENGINE_ARGUMENTS if name in arguments}
    with Engine(**of_engine) as engine:
        return engine.cover(objective, share, costs=costs, constraint=constraint, **arguments)
