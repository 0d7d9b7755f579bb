"""Make a comparison's runs: warm, interleaved, and against one core."""

import contextlib
import math
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from adaptive_engine._comparing.comparison import Comparison, Key, Trial
from adaptive_engine._comparing.lineup import Keywords
from adaptive_engine._engine import Engine
from adaptive_engine._profiling.profile import Profile
from adaptive_engine._result import Result
from adaptive_engine.oracles import Constraint, Objective

Setting = tuple[str, int]  # a backend and its workers

_ALONE = ("serial", 1)
_WARM_UP = 0.5  # seconds; imports and caches are paid for by a run's first rounds


class Bench:
    def __init__(
        self,
        objective: Objective,
        constraint: Constraint | int,
        entrants: dict[str, Keywords],
        new_engine: Callable[[str, int], Engine],
        backends: list[str],
        counts: list[int],
    ) -> None:
        self._problem, self._entrants = (objective, constraint), entrants
        self._new_engine, self._backend, self._counts = new_engine, backends[0], counts
        # The largest first: it is the likeliest to be refused.
        self._settings = [(each, count) for each in backends for count in counts[::-1] if count > 1]
        self._settings.append(_ALONE)
        # This checks the engines' arguments, and starts nothing.
        pools, *_ = [new_engine(each, counts[-1])._pools for each in backends]
        # Actors that reserve resources take turns, so that a cluster need only hold the most.
        self._take_turns = pools.on_cluster or pools.resources is not None
        self._engines: dict[Setting, Engine] = {}
        self.runs_per_repeat = len(entrants) * len(self._settings)
        self.trials: list[Trial] = []
        self._baseline: tuple[str, Keywords] | None = None
        self._baseline_trials: list[Trial] = []
        self._profiles: dict[Key, Profile] = {}
        self._startup: dict[str, float] = defaultdict(float)

    def warm_up(self, rivals: dict[str, Keywords], seed: int) -> None:
        """Start the engines, and find the fastest of the rivals."""
        for setting in (self._settings[0], _ALONE) if self._take_turns else self._settings:
            self._make_ready(setting, seed)
        best = math.inf
        for name, arguments in rivals.items():
            self._run_briefly(arguments, _WARM_UP, _ALONE, seed)
            seconds = 0.0
            if len(rivals) > 1:  # one that falls behind is stopped
                seconds = self._run_briefly(arguments, best, _ALONE, seed).profile.seconds
            if seconds < best:
                best, self._baseline = seconds, (name, arguments)

    def repeat(self, seed: int, tick: Callable[[], Any]) -> None:
        """Everything once, so that a slow spell of the machine falls on all alike."""
        trials, baseline = [], None
        for backend, workers in self._settings:
            self._make_ready((backend, workers), seed)
            for label, arguments in self._entrants.items():
                result = self._run(arguments, (backend, workers), seed)
                trials.append(_trial(label, workers, seed, result))
                if workers > 1 and backend != self._backend:
                    trials[-1] = trials[-1]._replace(backend=backend)
                self._profiles.setdefault(trials[-1].key, result.profile)
                if workers == 1 and (label, arguments) == self._baseline:
                    baseline = trials[-1]
                tick()
        if self._baseline is not None:
            name, arguments = self._baseline
            baseline = baseline or _trial(name, 1, seed, self._run(arguments, _ALONE, seed))
            self._baseline_trials.append(baseline)
        self.trials += trials

    def comparison(self) -> Comparison:
        startup = dict(self._startup)
        return Comparison(
            self._backend, self._counts, self.trials, self._baseline_trials, self._profiles, startup
        )

    def close(self) -> None:
        while self._engines:
            self._engines.popitem()[1].close()

    def _make_ready(self, setting: Setting, seed: int) -> None:
        if setting in self._engines:
            return
        if self._take_turns and setting != _ALONE:
            for other in self._engines.keys() - {_ALONE}:
                self._engines.pop(other).close()
        self._engines[setting] = (
            Engine("serial") if setting == _ALONE else self._new_engine(*setting)
        )
        self._engines[setting]._pools.everyone = True
        for arguments in self._entrants.values():
            self._run_briefly(arguments, _WARM_UP, setting, seed)

    def _run_briefly(
        self, arguments: Keywords, seconds: float, setting: Setting, seed: int
    ) -> Result:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*max_seconds ended the run")
            return self._run(_unobserved(arguments, seconds), setting, seed)

    def _run(self, arguments: Keywords, setting: Setting, seed: int) -> Result:
        arguments = {**arguments, "seed": seed, "progress": False}
        with _one_numba_thread():
            result = self._engines[setting].maximize(*self._problem, **arguments)
        for what, seconds in result.profile.startup.items():
            self._startup[what] += seconds
        return result


def _unobserved(arguments: Keywords, seconds: float) -> Keywords:
    """For a run that is not reported, and ends after `seconds` at the latest."""
    limit = arguments.get("max_seconds")
    seconds = seconds if limit is None else min(seconds, limit)
    return {**arguments, "max_seconds": seconds, "callback": None}


def _trial(label: str, workers: int, seed: int, result: Result) -> Trial:
    profile = result.profile
    return Trial(
        algorithm=label,
        workers=workers,
        seed=seed,
        value=result.value,
        rounds=profile.rounds,
        objective_rounds=profile.objective_rounds,
        queries=profile.objective_queries,
        independence_queries=profile.independence_queries,
        seconds=profile.seconds,
        startup_seconds=sum(profile.startup.values()),
        retries=sum(record.retries for record in profile.records),
        stop_reason=result.stop_reason,
        cost=result.cost,
    )


@contextlib.contextmanager
def _one_numba_thread() -> Iterator[None]:
    """For a user's parallel kernels; every run holds BLAS to one thread by itself."""
    with contextlib.ExitStack() as stack:
        # Setting the limit would start numba's threads. The warm-up has, if anything uses them.
        with contextlib.suppress(KeyError, ValueError):
            numba = sys.modules["numba"]
            numba.threading_layer()
            stack.callback(numba.set_num_threads, numba.get_num_threads())
            numba.set_num_threads(1)
        yield
