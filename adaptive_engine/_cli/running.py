"""Run a problem as the flags say, and tell how it went."""

import ast
import contextlib
import sys
from collections.abc import Callable
from typing import Any, Protocol

from adaptive_engine import Result, cover, maximize
from adaptive_engine._cli.errors import in_flags, say, was_warned_of
from adaptive_engine._result import estimate_note, proven_share, verdict_on_cost
from adaptive_engine._writing.tables import duration, figure
from adaptive_engine.algorithms import ALGORITHMS
from adaptive_engine.oracles import Constraint, Objective
from adaptive_engine.oracles._reading.settings import Given, only_given
from adaptive_engine.oracles._support.types import Floats
from adaptive_engine.oracles._support.words import Guess, counted

_SEARCH = ("epsilon", "seed", "polish", "max_seconds", "max_rounds", "max_queries", "address")
_ONE_RUN = ("algorithm", "bound", "checkpoint", "backend", "workers", "start_timeout", "progress")
_STOPS = {
    "full": "nothing more fits",
    "no_gain": "nothing more gains",
    "quotas_unmet": "the other limits leave --at-least unmet",
    "covered": "--cover is reached, and no pick can be spared",
    "target_missed": "--cover cannot be reached",
    "max_seconds": "--max-seconds was reached",
    "max_rounds": "--max-rounds was reached",
    "max_queries": "--max-queries was reached",
    "interrupted": "interrupted; this is the best set so far",
    "error": "an error; this is the best set so far",
}


class Problem(Protocol):
    objective: Objective
    constraint: Constraint
    initial: list[int]
    notes: list[str]


def search_arguments(problem: Problem, flags: Given, algorithms: list[str]) -> dict[str, Any]:
    arguments = only_given(flags, _SEARCH)
    arguments["fill"] = flags["k"] is not None if flags["fill"] is None else flags["fill"]
    own = dict(map(_parse_option, flags["option"]))
    known = dict.fromkeys(name for each in algorithms for name in ALGORITHMS[each].options)
    for name in [*own, *only_given(flags, ["epsilon"])]:
        if name not in known:
            raise ValueError(
                f"{name} is no option of {' or '.join(algorithms)}, which takes "
                f"{', '.join(known) or 'none'}; see `adaptive-engine algorithms`"
            )
        if name in own and name in arguments:
            raise ValueError(f"--option {name} repeats --{name}; keep one of them")
    return {**arguments, **own, "initial": problem.initial}


def _parse_option(text: str) -> tuple[str, Any]:
    name, equals, written = text.partition("=")
    if not equals:
        raise ValueError(f"--option {text}: write NAME=VALUE, as in --option epsilon=0.2")
    value: Any = {"true": True, "false": False, "none": None}.get(written.lower(), written)
    with contextlib.suppress(ValueError, SyntaxError):
        value = ast.literal_eval(written)
    return name.strip().replace("-", "_"), value


def telling(notes: list[str], flags: Given) -> Callable[..., None]:
    """For the first round to call: an error found before it then stands alone."""

    def tell(*_: object) -> None:
        while notes:
            if isinstance(note := notes.pop(0), Guess):
                say(f"Warning: {note}.")
            elif not flags["quiet"]:
                say(note)

    return tell


def stdout_reserved() -> contextlib.AbstractContextManager[object]:
    """Ray prints its news, such as a lost worker, to standard output, which is the result's."""
    return contextlib.redirect_stdout(sys.stderr)


def run(
    problem: Problem,
    flags: Given,
    deliver: Callable[[Result], None],
    cover_costs: Floats | None = None,
) -> Result:
    """Whatever ends the run, the picks made so far are delivered."""
    arguments = search_arguments(problem, flags, [flags["algorithm"] or "auto"])
    arguments |= only_given(flags, _ONE_RUN)
    if flags["quiet"]:
        arguments.setdefault("progress", False)
    tell = telling(problem.notes, flags)

    def finish(result: Result) -> None:
        tell()
        deliver(result)
        for line in [] if flags["quiet"] else _summary(result, flags):
            say(line)

    try:
        with stdout_reserved():
            if share := flags.get("cover"):
                arguments |= {"costs": cover_costs, "constraint": problem.constraint}
                result = cover(problem.objective, share, callback=tell, **arguments)
            else:
                result = maximize(problem.objective, problem.constraint, callback=tell, **arguments)
    except BaseException as error:
        partial = getattr(error, "partial_result", None)
        if partial is not None and len(partial.selected) > len(problem.initial):
            finish(partial)
        raise
    finish(result)
    return result


def _summary(result: Result, flags: Given) -> list[str]:
    profile, picked = result.profile, len(result.selected)
    short = f" of the {flags['k']:,} asked for" if picked < (flags["k"] or 0) else ""
    estimate = estimate_note(result)
    worth = f"value {figure(result.value, 8)}{estimate}"
    if result.cost is not None:
        worth = f"cost {figure(result.cost, 8)}{estimate}, summed over each row's nearest pick"
    lines = [f"Picked {picked:,}{short}, with {worth}."]
    if result.cost_bound is not None:
        least = figure(result.cost_bound, 8)
        lines.append(f"No set costs less than {least}, {verdict_on_cost(result)}.")
    elif result.upper_bound is not None:
        lines.append(f"The best possible is at most {figure(result.upper_bound, 8)}.")
        if (share := proven_share(result)) is not None:
            lines[-1] = f"{lines[-1][:-1]}, so this is at least {share:.1%} of it."
    elif flags["bound"]:
        lines.append("No bound on the best possible is proven for this run.")
    lines.append(
        f"{result.algorithm}: {counted(profile.objective_rounds, 'objective round')} "
        f"({profile.rounds:,} in all), {profile.objective_queries:,} queries, "
        f"{duration(profile.seconds)} on {profile.backend} x {profile.workers} "
        f"after {duration(sum(profile.startup.values()))} of start-up."
    )
    lines.append(f"Stopped: {_STOPS.get(result.stop_reason, result.stop_reason)}.")
    # That small rounds were not shared is news only to someone who asked for workers.
    asked = only_given(flags, ["backend", "workers", "address"])
    notes = [note for note in profile.notes if asked or "too small to share" not in note]
    return lines + [f"Note: {in_flags(note)}." for note in notes if not was_warned_of(note)]


def facts(result: Result) -> dict[str, Any]:
    """What every command's JSON has."""
    own = (
        "cost cost_bound value value_is_estimate value_stderr algorithm guarantee guarantee_note "
        "upper_bound stop_reason"
    )
    counts = (
        "rounds objective_rounds independence_rounds objective_queries independence_queries "
        "seconds backend workers notes"
    )
    return {
        "gains": result.gains.tolist(),
        **{name: getattr(result, name) for name in own.split()},
        **{name: getattr(result.profile, name) for name in counts.split()},
    }
