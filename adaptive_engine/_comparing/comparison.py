"""What `compare` returns: its runs, the table that sums them up, and its files."""

from __future__ import annotations

import itertools
import math
import statistics
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from adaptive_engine._comparing.verdict import Entrant, verdict
from adaptive_engine._profiling.measured import Measured
from adaptive_engine._profiling.profile import Profile, restored_profile, stored_profile
from adaptive_engine._profiling.summary import setting
from adaptive_engine._writing import saving
from adaptive_engine._writing.tables import (
    MISSING,
    Summary,
    Table,
    as_csv,
    duration,
    durations,
    figure,
)
from adaptive_engine.oracles._support.words import counted

SUFFIXES = (".html", ".json", ".csv")

Key = tuple[Any, ...]  # of `Comparison.profiles`

_KEY = ("algorithm", "workers", "backend")
_TIMED = ("seconds", "speedup", "vs_baseline")
_FORMATS: dict[str, Callable[[Any], str]] = {
    "algorithm": str,
    "backend": str,
    **dict.fromkeys(["value", "cost"], lambda worth: figure(worth, 6)),
    "seconds": duration,
    **dict.fromkeys(["workers", "rounds", "objective_rounds", "queries"], figure),
    **dict.fromkeys(_TIMED[1:], lambda ratio: f"{ratio:.2f}" if ratio >= 0.1 else f"{ratio:.2g}"),
}


class Trial(NamedTuple):
    """One timed run. With one worker it is the serial run that speedups refer to."""

    algorithm: str
    workers: int
    seed: int
    value: float
    rounds: int
    objective_rounds: int
    queries: int
    independence_queries: int
    seconds: float
    startup_seconds: float
    retries: int
    stop_reason: str
    backend: str = ""
    """Where it is not the comparison's first."""
    cost: float | None = None

    @property
    def key(self) -> Key:
        return (self.algorithm, self.workers, *filter(None, [self.backend]))

    @property
    def cut_short(self) -> bool:
        return self.stop_reason in ("max_seconds", "max_rounds", "max_queries", "callback")


class Comparison:
    """Algorithms and worker counts side by side. `print` it for a table, or `save` a report.

    rows: a dict for each algorithm, worker count and backend.
    profiles: for each (algorithm, workers), the profile of the first repeat. For any backend after
        the first, the key is (algorithm, workers, backend).
    """

    def __init__(
        self,
        backend: str,
        workers: Sequence[int],
        trials: Sequence[Trial],
        baseline: Sequence[Trial],
        profiles: dict[Key, Profile],
        startup: dict[str, float],
    ) -> None:
        self._backend, self._workers, self._startup = backend, list(workers), startup
        self._trials, self._baseline = list(trials), list(baseline)
        self.profiles = profiles
        self._algorithms = list(dict.fromkeys(trial.algorithm for trial in trials))
        self.rows = [self._row(key) for key in self._keys() if key[1] in workers]

    def save(self, path: saving.PathLike) -> None:
        """Write an `.html` report, the rows as `.csv`, or everything as `.json` for `load`."""
        try:
            path = saving.destination(path, SUFFIXES)
            saving.write(path, self._content(path.suffix.lower()))
        except (ImportError, OSError, ValueError) as error:
            # In `compare(...).save(...)` nothing else holds the measurements.
            with tempfile.NamedTemporaryFile(
                "w", prefix="comparison-", suffix=".json", delete=False
            ) as rescue:
                rescue.write(self._content(".json"))
            error.add_note(f"The measurements are kept: Comparison.load({rescue.name!r})")
            raise

    @classmethod
    def load(cls, path: saving.PathLike) -> Comparison:
        text = Path(path).expanduser().read_bytes()
        return saving.from_document("comparison", text, cls._restored, repr(str(path)))

    def _content(self, suffix: str) -> str:
        if suffix == ".csv":
            return as_csv(self.rows)
        if suffix == ".json":
            return saving.to_document("comparison", self._stored())
        return self._report()

    def _report(self) -> str:
        from adaptive_engine._profiling.plots import COLOURS, Series
        from adaptive_engine._profiling.report import comparison_report

        series = []
        widest = [key for key in self._keys() if key[1] == max(self._workers)]
        for key, colour in zip(widest, itertools.cycle(COLOURS)):
            profile, alone = self.profiles[key], self.profiles[key[0], 1]
            same_work = alone.objective_queries == profile.objective_queries
            own = ("serial", self._row(key)["backend"])
            rows = [
                row for row in self.rows if row["algorithm"] == key[0] and row["backend"] in own
            ]
            label = f"{key[0]} on {setting(profile)}"
            series.append(
                Series(label, colour, profile, rows, alone.seconds if same_work else None)
            )
        return comparison_report(self._summary(), series)

    def _keys(self) -> list[Key]:
        keys = {trial.key for trial in self._trials}
        return sorted(keys, key=lambda key: (self._algorithms.index(key[0]), key[2:], key[1]))

    def _runs(self, *key: Any) -> list[Trial]:
        return [run for run in self._trials if run.key == key]

    def _row(self, key: Key) -> dict[str, Any]:
        algorithm, workers = key[:2]
        runs, alone = self._runs(*key), self._runs(algorithm, 1)
        # A deadline lets more workers get further, and then the times are of different work.
        same_work = [run.queries for run in runs] == [run.queries for run in alone]
        finished = self._baseline and not any(run.cut_short for run in (*runs, *self._baseline))
        return {
            "algorithm": algorithm,
            "workers": workers,
            **_spread("value", runs, statistics.mean),
            **_spread("rounds", runs, statistics.mean),
            **_spread("queries", runs, statistics.mean),
            **_spread("seconds", runs, statistics.median),
            **_ratio("speedup", alone if same_work else [], runs),
            **_ratio("vs_baseline", self._baseline if finished else [], runs),
            "baseline": self._baseline[0].algorithm if self._baseline else None,
            "objective_rounds": statistics.mean(run.objective_rounds for run in runs),
            "independence_queries": statistics.mean(run.independence_queries for run in runs),
            "startup_seconds": statistics.median(run.startup_seconds for run in runs),
            "retries": sum(run.retries for run in runs),
            "backend": "serial" if workers == 1 else runs[0].backend or self._backend,
            "cost": _mean_cost(runs),
        }

    def _verdict(self) -> list[str]:
        def entrant(runs: list[Trial], profile: Measured) -> Entrant:
            seconds = statistics.median(run.seconds for run in runs)
            value = statistics.mean(run.value for run in runs)
            cut_short = any(run.cut_short for run in runs)
            return Entrant(runs[0].algorithm, seconds, value, _mean_cost(runs), cut_short, profile)

        entrants = [entrant(self._runs(*key), self.profiles[key]) for key in self._keys()]
        one_core = entrants[0].profile
        baseline = entrant(self._baseline, one_core) if self._baseline else None
        return verdict(entrants, baseline, self._startup.get("ray", 0.0))

    def _summary(self) -> Summary:
        titles = {"algorithm": "algorithm", "backend": "backend", "workers": "workers"}
        worth = "value" if self._trials[0].cost is None else "cost"
        titles[worth] = worth
        titles |= {"rounds": "rounds", "objective_rounds": "obj. rounds", "queries": "queries"}
        titles |= {"seconds": "time", "speedup": "speedup"}
        if self._baseline:
            titles["vs_baseline"] = f"vs {self._baseline[0].algorithm}"
        columns = []
        for name, title in titles.items():
            columns.append([title, *(_cell(row, name) for row in self.rows)])
            if any(spreads := [_half_range(row, name) for row in self.rows]):
                columns.append(["", *spreads])
        header, *rows = zip(*columns, strict=True)
        repeats = counted(len(self._runs(self._algorithms[0], 1)), "repeat")
        title = f"Measured over {repeats}"
        return Summary(title, Table(header, rows), list(self._remarks()), self._verdict())

    def _remarks(self) -> Iterator[str]:
        if len({trial.seed for trial in self._trials}) > 1:
            yield "Times are medians, the rest means over seeds; ± is half the range."
        yield "Speedup is against the same algorithm and seed on one core."
        if baseline := self._baseline:
            seconds = statistics.median(run.seconds for run in baseline)
            worth = "value" if baseline[0].cost is None else "cost"
            reached = statistics.mean(getattr(run, worth) for run in baseline)
            yield (
                f"The baseline, {baseline[0].algorithm} on one core, took {duration(seconds)} for "
                f"a {worth} of {figure(reached, 6)}; above 1 is faster than it."
            )
        if self._startup:
            yield f"Start-up of all runs, not counted above: {durations(self._startup.items())}."
        everything = (*self._trials, *baseline)
        if stopped := dict.fromkeys(run.algorithm for run in everything if run.cut_short):
            yield f"Stopped by a limit: {', '.join(stopped)}. Ratios of unlike work are left out."
        if retries := sum(run.retries for run in everything):
            yield f"Retries after a worker was lost, counted in the times: {retries:,}."

    def _stored(self) -> dict[str, Any]:
        def plain(facts: dict[str, Any]) -> dict[str, Any]:
            return {
                name: saving.encode_value(fact) if isinstance(fact, float) else fact
                for name, fact in facts.items()
            }

        return {
            "backend": self._backend,
            "workers": self._workers,
            "startup": self._startup,
            "rows": [plain(row) for row in self.rows],
            "runs": [plain(run._asdict()) for run in self._trials],
            "baseline": [plain(run._asdict()) for run in self._baseline],
            "profiles": [
                dict(zip(_KEY, key, strict=False), profile=stored_profile(profile))
                for key, profile in self.profiles.items()
            ],
        }

    @classmethod
    def _restored(cls, stored: dict[str, Any]) -> Comparison:
        def trial(run: dict[str, Any]) -> Trial:
            as_stored = Trial(**{name: run[name] for name in Trial._fields if name in run})
            cost = None if as_stored.cost is None else saving.decode_value(run["cost"])
            return as_stored._replace(value=saving.decode_value(run["value"]), cost=cost)

        return cls(
            stored["backend"],
            stored["workers"],
            [trial(run) for run in stored["runs"]],
            [trial(run) for run in stored["baseline"]],
            {
                tuple(each[name] for name in _KEY if name in each): restored_profile(
                    each["profile"]
                )
                for each in stored["profiles"]
            },
            stored["startup"],
        )

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()


def _spread(name: str, runs: list[Trial], middle: Callable[[list[Any]], Any]) -> dict[str, Any]:
    figures = [getattr(run, name) for run in runs]
    return {name: middle(figures), f"{name}_min": min(figures), f"{name}_max": max(figures)}


def _mean_cost(runs: list[Trial]) -> float | None:
    costs = [run.cost for run in runs if run.cost is not None]
    return statistics.mean(costs) if costs else None


def _ratio(name: str, reference: list[Trial], runs: list[Trial]) -> dict[str, float | None]:
    """Of the median times, with the range of the ratios within a repeat."""
    if not reference:
        return dict.fromkeys([name, f"{name}_min", f"{name}_max"])
    theirs, ours = ([run.seconds for run in side] for side in (reference, runs))
    ratios = [their / our for their, our in zip(theirs, ours, strict=True)]
    middle = statistics.median(theirs) / statistics.median(ours)
    return {name: middle, f"{name}_min": min(ratios), f"{name}_max": max(ratios)}


def _cell(row: dict[str, Any], name: str) -> str:
    return MISSING if row[name] is None else _FORMATS[name](row[name])


def _half_range(row: dict[str, Any], name: str) -> str:
    low, high = row.get(f"{name}_min"), row.get(f"{name}_max")
    if low is None or high is None or not 0 < high - low < math.inf:
        return ""
    half = (high - low) / 2
    return f"±{half / row[name]:.0%}" if name in _TIMED else f"±{figure(half, 2)}"
