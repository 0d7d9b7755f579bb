"""Who takes part in a comparison, each with its arguments for `maximize`."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Any

from adaptive_engine._running.arguments import Arguments
from adaptive_engine.algorithms._core.protocol import Problem
from adaptive_engine.algorithms._table import ALGORITHMS, fitting_names

Keywords = dict[str, Any]

_BASELINES = ("lazy-greedy", "omp", "greedy")  # the likeliest to be fastest first
_REFUSED = {
    "algorithm": "name them in algorithms=[...]",
    "checkpoint": "a repeat would be answered from it, and take no time",
}


def lineup(algorithms: Any, options: Keywords) -> dict[str, Keywords]:
    """By label. An option goes to those that take it; if none does, to all, who then refuse it."""
    entrants = _labelled(algorithms)
    for name, reason in _REFUSED.items():
        if name in options:
            raise TypeError(f"compare takes no {name}: {reason}")
    for label, arguments in entrants.items():
        if shared := arguments.keys() & {"seed", "checkpoint", "progress"}:
            raise TypeError(f"{shared.pop()} cannot be set for {label!r} alone; leave it out")
    for name, value in options.items():
        takers = [each for each in entrants.values() if _takes(each["algorithm"], name)]
        for arguments in takers or entrants.values():
            arguments.setdefault(name, value)
    return entrants


def baselines(baseline: str | None, problem: Problem, options: Keywords) -> dict[str, Keywords]:
    """The rivals for the baseline's place."""
    if baseline is None:
        return {}
    if not isinstance(baseline, str):
        raise TypeError(f"baseline must be an algorithm's name or None, not {baseline!r}")
    fitting = [name for name in _BASELINES if name in fitting_names(problem)]
    return {
        name: {"algorithm": name} | {key: options[key] for key in options if _takes(name, key)}
        for name in (fitting if baseline == "fastest" else [baseline])
    }


def _labelled(algorithms: Any) -> dict[str, Keywords]:
    if isinstance(algorithms, Mapping):
        pairs = [(str(label), entry) for label, entry in algorithms.items()]
    else:
        single = isinstance(algorithms, str) or not isinstance(algorithms, Iterable)
        listed = [algorithms] if single else algorithms
        pairs = [(getattr(entry, "__name__", str(entry)), entry) for entry in listed]
    entrants: dict[str, Keywords] = {}
    for label, entry in pairs:
        if label in entrants:
            raise ValueError(
                f"algorithms holds {label!r} twice; to tell two apart, label them in a dict"
            )
        given = entry if isinstance(entry, Mapping) else {"algorithm": entry}
        entrants[label] = {"algorithm": "auto", **given}
    if not entrants:
        raise ValueError(f"algorithms is empty; choose from {', '.join(ALGORITHMS)}")
    return entrants


def _takes(algorithm: Any, option: str) -> bool:
    if option in inspect.signature(Arguments).parameters:
        return True
    if isinstance(algorithm, str):
        return algorithm in ALGORITHMS and option in ALGORITHMS[algorithm].options
    parameters = inspect.signature(algorithm).parameters.values() if callable(algorithm) else []
    return any(each.name == option or each.kind == each.VAR_KEYWORD for each in parameters)
