"""A profile in words: its table, and the sentence that says what limits the run."""

from collections.abc import Iterator, Sequence

from adaptive_engine._profiling.measured import Measured
from adaptive_engine._profiling.record import Record
from adaptive_engine._writing.tables import Summary, Table, duration, durations, figure
from adaptive_engine.oracles._support.words import counted

_MOST_PHASES = 8
_HEADER = ["phase", "rounds", "obj. rounds", "obj. queries", "indep. queries"]
_HEADER += ["time", "driver", "oracle", "overhead"]
_PARTS = ("seconds", "driver_seconds", "oracle_seconds", "overhead_seconds")
_CAUSES = {
    "driver": "on the driver, which more workers do not speed up",
    "overhead": "dispatch overhead, which only fewer rounds or a shorter trip would cut",
    "unshared": "in rounds too small to share",
    "narrow": "in rounds too small to share among more than {workers} workers",
    "uneven": "spent waiting for a round's slowest worker",
    "shareable": "in queries that more workers could share",
}
_ADVICE = {
    "driver": "one core or threads, since the queries are not the cost; a larger epsilon, where "
    "the algorithm has one, makes fewer rounds",
    "overhead": "threads, whose trip is shorter, or an algorithm of fewer rounds, such as auto",
    "unshared": "an algorithm that asks more in each round, such as auto; more workers would idle",
    "narrow": "an algorithm that asks more in each round, such as greedy; more workers would idle",
    "uneven": "no more workers than free cores, and a look at why some queries take longer",
    "shareable": "more workers, each with a core of its own",
}


def diagnose(profile: Measured) -> str:
    if not (profile.records and profile.seconds):
        return "The run had no rounds to time."
    cause, seconds = _chief_cause(profile)
    words = _CAUSES[cause].format(workers=profile.workers)
    more = 4 * profile.workers
    return (
        f"{seconds / profile.seconds:.0%} of the time is {words} "
        f"(predicted on {more} workers: {duration(profile.predict_seconds(more))})."
    )


def limit_and_advice(profile: Measured) -> list[str]:
    advice = _ADVICE[_chief_cause(profile)[0]] if profile.records else "a larger problem"
    return [f"What limits it: {diagnose(profile)}", f"Try next: {advice}."]


def _chief_cause(profile: Measured) -> tuple[str, float]:
    causes = profile._timings.causes()
    causes["driver"] += profile.seconds - sum(causes.values())
    return max(causes.items(), key=lambda pair: pair[1])


def setting(profile: Measured) -> str:
    if profile.backend == "serial":
        return "one core"
    return counted(profile.workers, "Ray actor" if profile.backend == "ray" else "thread")


def summarise(profile: Measured) -> Summary:
    phases: dict[str, list[Record]] = {}
    for record in profile.records:
        name = record.phase if record.phase in phases or len(phases) < _MOST_PHASES else "others"
        phases.setdefault(name, []).append(record)
    rows = [_row(name, records) for name, records in phases.items()]
    if len(rows) != 1:
        rows.append(_row("all", profile.records))
    title = f"{profile.algorithm} on {setting(profile)}: {duration(profile.seconds)}"
    return Summary(title, Table(_HEADER, rows), list(_remarks(profile)))


def _row(name: str, records: Sequence[Record]) -> list[str]:
    rounds = len(records), sum(record.objective_queries > 0 for record in records)
    queries = (_total(records, f"{kind}_queries") for kind in ("objective", "independence"))
    times = (duration(_total(records, part)) for part in _PARTS)
    return [name, *(f"{count:,}" for count in (*rounds, *queries)), *times]


def _total(records: Sequence[Record], name: str) -> float:
    return sum(getattr(record, name) for record in records)


def _remarks(profile: Measured) -> Iterator[str]:
    records = profile.records
    if records:
        yield (
            f"Work {duration(profile.work_seconds)}, "
            f"critical path {duration(profile.critical_path_seconds)}, "
            f"utilisation {profile.utilisation:.0%}, imbalance {profile.imbalance:.2f}, "
            f"sent {figure(_total(records, 'bytes_sent') / 1000)} kB."
        )
        percents = {"median": 50, "p90": 90, "p99": 99, "longest": 100}
        latencies = ((name, profile.latency_percentile(at)) for name, at in percents.items())
        yield f"Round latency: {durations(latencies)}."
    if profile.startup:
        yield f"Start-up, not counted above: {durations(profile.startup.items())}."
    if retries := _total(records, "retries"):
        yield f"Retries after a worker was lost: {retries:,}."
    if replayed := _total(records, "replayed"):
        yield f"Queries answered from a checkpoint, in no time: {replayed:,}."
    yield from (f"Note: {note}." for note in profile.notes)
    yield diagnose(profile)
