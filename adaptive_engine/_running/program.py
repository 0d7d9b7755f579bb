"""The steps of a run that maximises, and what the user is told about its picks."""

import math

import numpy as np

from adaptive_engine._backends.outlook import Outlook
from adaptive_engine._result import Result
from adaptive_engine._running.arguments import Arguments
from adaptive_engine.algorithms._approximating.steps import Approximated, Term
from adaptive_engine.algorithms._core.protocol import Outcome, Rounds
from adaptive_engine.algorithms._core.steps import addable, ending
from adaptive_engine.algorithms._finishing.finish import Steps, finish
from adaptive_engine.oracles._constraints.linear import as_totals
from adaptive_engine.oracles._core.objective import NO_INDICES
from adaptive_engine.oracles._core.queries import Feasible
from adaptive_engine.oracles._support.errors import describe_set
from adaptive_engine.oracles._support.warning import Doubt

BUDGETS = ("max_seconds", "max_rounds", "max_queries", "callback")


class Program:
    def __init__(self, arguments: Arguments) -> None:
        self.arguments, self.problem, self._traits = arguments, arguments.problem, arguments.traits
        self.relative_bound: float | None = None
        """What `bound` has proven, minus the problem's `ceiling`."""
        self.approximated = self._approximated()
        self.may_move = arguments.is_free or arguments.polish
        """Whether the picks of an approximation may move. A named algorithm keeps its own."""

    def _approximated(self) -> Approximated | None:
        offers, terms = self._traits.offers, []
        if not (offers.approximations and self._traits.incremental and self.arguments.is_measured):
            return None
        for number, (statement, factor, install, count, task) in enumerate(offers.approximations):
            worst = statement.known_farthest() if install else statement.farthest
            terms.append(
                Term(statement.rows._replace(term=number), factor, worst, task, count, install)
            )
        return Approximated(self.problem, terms, offers.exact_gains is not None)

    def check_initial(self) -> Rounds[None]:
        initial = self.problem.initial
        if initial and not (yield Feasible([initial]))[0]:
            raise ValueError(
                f"initial {describe_set(initial)} breaks the constraint "
                f"{self.arguments.constraint!r}, towards which it counts; start from fewer "
                "elements, or loosen the constraint"
            )

    def preparation(self) -> Rounds[None]:
        assert self.approximated is not None
        yield from self.check_initial()
        yield from self.approximated.prepare()

    def selection(self) -> Rounds[Outcome]:
        if self.approximated is None:
            yield from self.check_initial()
        outcome = yield from self._picks()
        if outcome.selected or not self._has_endless_cost():
            return outcome
        first = tuple((yield from addable(self.problem, ()))[:1].tolist())  # better than none
        if first and outcome.stop_reason != "covered":
            reason = yield from ending(self.problem, first, outcome.stop_reason)
            return outcome._replace(selected=first, stop_reason=reason)
        return outcome._replace(selected=first)

    def _picks(self) -> Rounds[Outcome]:
        arguments, problem = self.arguments, self.problem
        outcome = yield from arguments.algorithm
        bound = arguments.bound and not self._traits.offers.approximations  # it would bound those
        if not (problem.n and (arguments.fill or arguments.polish or bound or problem.minimums)):
            return outcome
        totals = None
        if (arguments.polish or bound) and self._traits.client_costs:
            totals = as_totals(self._traits.parts, problem.n, problem.room(()))
        steps = Steps(arguments.fill, arguments.polish, bound, self._prove, totals)
        return (
            yield from finish(problem, np.random.default_rng([arguments.seed, 1]), outcome, steps)
        )

    def _has_endless_cost(self) -> bool:
        """Where all distances are equal, no pick adds value, but the first lowers the cost."""
        offers = self._traits.offers
        if self.approximated and self.approximated.has_cost:
            return any(each.statement.metric.worst is None for each in offers.approximations)
        return bool(
            offers.ceiling and offers.ceiling.cost and offers.ceiling.cost(NO_INDICES) == math.inf
        )

    def _prove(self, bound: float) -> None:
        if self.relative_bound is None or bound < self.relative_bound:
            self.relative_bound = bound

    def outlook(self) -> Outlook:
        arguments = self.arguments
        return Outlook(
            arguments.name, self.problem, arguments.limits, arguments.polish or arguments.bound
        )

    def remarks(self, result: Result) -> list[str]:
        """For the profile. The user is warned of each `Doubt` among them."""
        remarks = []
        unmet = [each.unmet(result.selected).items() for each in self._traits.minimums]
        if lacks := [f"{label!r} lacks {count:,}" for each in unmet for label, count in each]:
            groups = ", ".join(lacks[:8]) + ", …" * (len(lacks) > 8)
            remarks.append(f"the quotas are not met ({groups}): {cause(result, 'quotas_unmet')}")
        elif len(result.selected) == len(self.problem.initial) and self.arguments.is_measured:
            remarks.append(f"no pick was added: {self._why_no_pick(result)}")
        return list(map(Doubt, remarks))

    def _why_no_pick(self, result: Result) -> str:
        problem, reason = self.problem, result.stop_reason
        if reason in BUDGETS:
            return cause(result, "")
        if reason == "covered":
            return "the share is reached without any; ask for a larger one"
        if not problem.n:
            return "there are no elements"
        if reason in ("full", "target_missed") and problem.initial:
            return "initial counts towards the limits, and leaves no room; raise them"
        if reason == "full":
            return "no element fits the limits; loosen them"
        if not (self._traits.incremental or problem.initial):
            return (
                "no element beats the empty set; for a loss, give the empty set the worst score "
                "and not 0, or pass fill=True"
            )
        return "no element gains by itself; fill=True picks all the same"


def cause(result: Result, own_reason: str) -> str:
    if result.stop_reason == own_reason:
        return "no way was found within the other limits; loosen those, or ask for less"
    return f"{result.stop_reason} ended the run first; allow it more"
