"""The front door for timing algorithms at several worker counts."""

import contextlib
import functools
import inspect
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from adaptive_engine._comparing.comparison import SUFFIXES, Comparison
from adaptive_engine._comparing.lineup import baselines, lineup
from adaptive_engine._comparing.timed_runs import Bench
from adaptive_engine._engine import Engine
from adaptive_engine._running.arguments import Arguments
from adaptive_engine._scheduling.bar import Bar
from adaptive_engine._writing import saving
from adaptive_engine.oracles import Constraint, Objective
from adaptive_engine.oracles._support.checks import as_count, as_flag
from adaptive_engine.oracles._support.threads import usable_cores


def compare(
    objective: Objective,
    constraint: Constraint | int,
    *,
    algorithms: str | Iterable[str | Callable[..., Any]] | Mapping[str, Any] = ("auto",),
    workers: int | Iterable[int] | None = None,
    backend: str | Iterable[str] = "ray",
    repeats: int = 3,
    seed: int = 0,
    baseline: str | None = "fastest",
    save_to: saving.PathLike | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Comparison:
    """Run every algorithm at every worker count, `repeats` times, and measure the speedups.

    algorithms: names or generator functions; or a dict from your labels to those, or to dicts of
        `maximize`'s arguments, as in `{"fine": {"algorithm": "rep-sampling", "epsilon": 0.05}}`.
    workers: by default 1 and the cores this process may use. One worker is this process, held to
        one BLAS and numba thread; that run is made even if it is not listed.
    backend: for more than one worker. Several, as in `["ray", "threads"]`, are measured in turn.
    seed: of the first repeat. Each later one takes the next.
    baseline: the algorithm whose one-core time all are held against, or None. By default it is the
        fastest of lazy-greedy, omp and greedy that fits the problem.
    save_to: as `Comparison.save`, but the path and the plotting library are checked first.
    progress: whether to show a bar; by default on long comparisons in a terminal or notebook.
    options: as for `maximize`. An algorithm's own, such as `epsilon`, go to those that take them.

    An exception that ends it, Ctrl-C included, has the finished repeats as `partial_comparison`.

    >>> import adaptive_engine as ae
    >>> objective = ae.oracles.Modular([1, 5, 3])
    >>> comparison = ae.compare(objective, 2, workers=[1, 2], backend="threads")
    >>> [(row["workers"], row["value"]) for row in comparison.rows]
    [(1, 8.0), (2, 8.0)]
    """
    repeats, seed = as_count(repeats, "repeats", least=1), as_count(seed, "seed")
    single = isinstance(backend, str) or not isinstance(backend, Iterable)
    backends: list[Any] = [backend] if single else list(dict.fromkeys(backend))
    if not backends:
        raise ValueError("backend is empty; name 'ray', 'threads' or both")
    counts = _worker_counts(workers, backends[0])
    if save_to is not None:
        saving.destination(save_to, SUFFIXES)
    settings = {
        name: options.pop(name) for name in inspect.signature(Engine).parameters if name in options
    }
    if isinstance(options.get("initial"), Iterator):
        options["initial"] = tuple(options["initial"])
    entrants = lineup(algorithms, options)
    checked = [Arguments(objective, constraint, **arguments) for arguments in entrants.values()]
    rivals = baselines(baseline, checked[0].problem, options)
    for arguments in rivals.values():
        Arguments(objective, constraint, **arguments)

    bench = Bench(
        objective, constraint, entrants, functools.partial(Engine, **settings), backends, counts
    )
    with contextlib.closing(bench), _bar(progress, repeats * bench.runs_per_repeat) as bar:
        try:
            bench.warm_up(rivals, seed)
            for repeat in range(repeats):
                bench.repeat(seed + repeat, bar.update)
        except BaseException as error:
            vars(error)["partial_comparison"] = bench.comparison() if bench.trials else None
            raise
    comparison = bench.comparison()
    if save_to is not None:
        comparison.save(save_to)
    return comparison


def _worker_counts(workers: int | Iterable[int] | None, backend: str) -> list[int]:
    if workers is None:
        workers = [1] if backend == "serial" else [1, usable_cores()]
    elif isinstance(workers, str) or not isinstance(workers, Iterable):
        workers = [workers]
    if counts := sorted({as_count(count, "workers", least=1) for count in workers}):
        return counts
    raise ValueError("workers is empty; give counts such as [1, 2, 4]")


def _bar(wanted: bool | None, runs: int) -> Any:
    from tqdm import tqdm

    due = Bar(None if wanted is None else as_flag(wanted, "progress"), "compare", runs).due
    return tqdm(desc="compare", total=runs, unit="run", delay=due, disable=due == math.inf)
