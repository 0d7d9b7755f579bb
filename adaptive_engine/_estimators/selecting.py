"""What the two selectors share: from scikit-learn's arguments to a run."""

import contextlib
import functools
import inspect
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import check_random_state

from adaptive_engine._engine import cover, maximize
from adaptive_engine._result import Result
from adaptive_engine.oracles import Cardinality, Constraint, Objective
from adaptive_engine.oracles._core.constraint import Intersection
from adaptive_engine.oracles._support.checks import as_count
from adaptive_engine.oracles._support.threads import at_most_threads, usable_cores
from adaptive_engine.oracles._support.warning import warn

_SET_BY_ARGUMENT = {
    "algorithm": "algorithm",
    "backend": "backend",
    "seed": "random_state",
    "workers": "n_jobs",
}


class Selector(BaseEstimator):
    constraint: Constraint | None
    algorithm: str | Callable[..., Any]
    options: Mapping[str, Any] | None
    random_state: Any
    n_jobs: int | None
    backend: str

    def _seed(self) -> int:
        if isinstance(self.random_state, numbers.Integral):
            return as_count(self.random_state, "random_state")
        return int(check_random_state(self.random_state).randint(np.iinfo(np.int32).max))

    def _maximize(
        self,
        objective: Objective,
        size: int | None,
        initial: Iterable[int],
        quotas: Constraint | None = None,
        share: float | None = None,
        **defaults: Any,
    ) -> Result:
        if not isinstance(self.constraint, Constraint | None):
            raise TypeError(
                f"constraint must be a Constraint such as GroupCaps, not {self.constraint!r}"
            )
        if not isinstance(self.options, Mapping | None):
            raise TypeError(
                f"options must be a dict such as {{'epsilon': 0.2}}, not {self.options}"
            )
        options = dict(self.options or {})
        for name, argument in _SET_BY_ARGUMENT.items():
            if name in options:
                raise ValueError(f"options holds {name!r}; give it as the argument {argument}")
        if "initial" in options:
            raise ValueError("options holds 'initial'; use fixed_features or initial_subset")
        limits = [self.constraint, quotas, None if size is None else Cardinality(size)]
        parts = [part for part in limits if part is not None] or [Cardinality(objective.n)]
        run = maximize if share is None else functools.partial(cover, share=share)
        self.result_ = result = run(
            objective,
            constraint=parts[0] if len(parts) == 1 else Intersection(parts),
            algorithm=self.algorithm,
            initial=initial,
            **{**defaults, **self._workers(options.get("address")), **options},
        )
        self.profile_ = result.profile
        return result

    def _building(self) -> contextlib.AbstractContextManager[None]:
        """Hold the building of the objective to `n_jobs`."""
        return at_most_threads(self._workers(None).get("workers"))

    def _workers(self, address: str | None) -> dict[str, Any]:
        jobs = self.n_jobs
        if jobs is None:  # one, as in scikit-learn, unless workers are asked for in another way
            alone = self.backend == "auto" and address is None
            return {"backend": "serial" if alone else self.backend}
        if not isinstance(jobs, numbers.Integral) or jobs == 0:
            raise ValueError(f"n_jobs must be a number of workers, or -1 for all, not {jobs!r}")
        workers = None if jobs == -1 else jobs if jobs > 0 else max(usable_cores() + 1 + jobs, 1)
        return {"backend": self.backend, "workers": workers}


def as_size(value: Any, name: str, n: int, what: str) -> int:
    if (size := as_count(value, name, least=1)) > n:
        warn(f"{name}={size} is more than the {n} {what} there are; at most {n} are picked")
    return min(size, n)


def objective_from(given: Any, n: int, what: str, *data: Any, **settings: Any) -> Objective:
    """`given` if it is an objective, or else what it makes of the data."""
    if isinstance(given, Objective):
        objective, accepted = given, set()
    else:
        parameters = inspect.signature(given).parameters
        takes_any = any(each.kind == each.VAR_KEYWORD for each in parameters.values())
        objective, accepted = None, set(settings if takes_any else parameters)
    if unused := [name for name in settings if name not in accepted]:
        name = getattr(given, "__name__", given)
        raise ValueError(f"the objective {name} takes no {unused[0]}; leave it out")
    objective = given(*data, **settings) if objective is None else objective
    if not isinstance(objective, Objective):
        raise TypeError(f"objective must return an Objective, not a {type(objective).__name__}")
    if objective.n != n:
        raise ValueError(f"the objective has {objective.n} elements, but X has {n} {what}")
    return objective
