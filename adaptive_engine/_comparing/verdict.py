"""What a comparison shows, in a few sentences: the fastest, its limit, and what to try next."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from adaptive_engine._profiling.measured import Measured
from adaptive_engine._profiling.summary import limit_and_advice, setting
from adaptive_engine._writing.tables import duration, figure
from adaptive_engine.oracles._support.words import counted

_SAME = 1.05  # times within this ratio are not told apart
_SAME_WORTH = 0.005


class Entrant(NamedTuple):
    """An algorithm in one setting, over all repeats."""

    name: str
    seconds: float
    value: float
    cost: float | None
    cut_short: bool
    profile: Measured


def verdict(entrants: Sequence[Entrant], baseline: Entrant | None, ray_start: float) -> list[str]:
    finished = [each for each in entrants if not each.cut_short]
    if not finished:
        best = max(entrants, key=lambda each: each.value)
        lead = f"A limit stopped every run. The best set is that of {_named(best)}."
        return [lead, *limit_and_advice(best.profile)]
    least = min(each.seconds for each in finished)
    close = [each for each in finished if each.seconds <= least * _SAME]
    fastest = min(close, key=lambda each: (each.profile.workers, each.seconds))
    lines = [f"Fastest: {_named(fastest)}, in {duration(fastest.seconds)}"]
    if baseline and not baseline.cut_short and _named(baseline) != _named(fastest):
        ratio = baseline.seconds / fastest.seconds
        how = f"{figure(ratio, 2)} times as fast as" if ratio >= 1 else "but slower than"
        lines[0] += f", {how} {_named(baseline)} ({duration(baseline.seconds)})"
    best = max(finished, key=lambda each: each.value)
    worth = "value" if fastest.cost is None else "cost"
    reached, ideal = getattr(fastest, worth), getattr(best, worth)
    if abs(reached - ideal) > _SAME_WORTH * abs(ideal):
        lines[0] += f". Its {worth} is {figure(reached, 5)}; {best.name} reaches {figure(ideal, 5)}"
    lines[0] += "."
    own = [each for each in finished if each.name == fastest.name]
    tried_more = max(each.profile.workers for each in own) > fastest.profile.workers
    limit, advice = limit_and_advice(fastest.profile)
    if tried_more:
        advice = f"Try next: stay on {setting(fastest.profile)}; more workers gained nothing here."
    return [*lines, limit, advice, *_on_ray(own, ray_start)]


def _named(entrant: Entrant) -> str:
    return f"{entrant.name} on {setting(entrant.profile)}"


def _on_ray(own: Sequence[Entrant], ray_start: float) -> Iterator[str]:
    alone = next((each for each in own if each.profile.backend == "serial"), None)
    on_ray = [each for each in own if each.profile.backend == "ray"]
    if not (alone and on_ray and alone.profile.objective_queries):
        return
    ray = min(on_ray, key=lambda each: each.seconds)
    if ray.seconds * _SAME < alone.seconds:
        if (runs := math.ceil(ray_start / (alone.seconds - ray.seconds))) > 1:
            yield (
                f"Ray's start took {duration(ray_start)}, which {runs:,} such runs would repay; "
                "an Engine pays it once."
            )
        return
    profile, workers = alone.profile, ray.profile.workers
    asked = [record.objective_queries for record in profile.records]
    answering = sum(record.oracle_seconds for record in profile.records if record.pieces)
    now = answering / sum(asked)
    lead = (
        f"Ray cannot pay here: on {counted(workers, 'actor')} it took {duration(ray.seconds)}, "
        f"against {duration(alone.seconds)} on one core."
    )
    # The queries that the busiest actor is spared, and what Ray cost beyond even shares of them.
    spared = sum(count - math.ceil(count / workers) for count in asked)
    if not spared:
        yield f"{lead} No round has two queries to share, however costly they are."
        return
    added = ray.seconds - (alone.seconds - spared * now)
    yield (
        f"{lead} A query takes {duration(now)}. With a core for each actor, Ray would pay from "
        f"about {duration(max(added / spared, now))} a query, and repay its start in one run from "
        f"{duration(max((added + ray_start) / spared, now))}."
    )
