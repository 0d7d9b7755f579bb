"""A user's own Python function as an objective."""

import random
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from adaptive_engine.oracles._core.objective import Objective
from adaptive_engine.oracles._support import contexts
from adaptive_engine.oracles._support.checks import as_count, as_flag, as_indices
from adaptive_engine.oracles._support.errors import OracleError

_FIRST_PAUSE, _LONGEST_PAUSE = 0.2, 30.0  # seconds


class SetFunction(Objective):
    """f(S) = `fn(indices)`, given S as a sorted NumPy array, which may be empty.

    The flags are your claims about `fn`. Say `submodular=False` unless gains never grow as the
    set does: algorithms skip elements by their old gains. A run that sees a negative value
    reports no guarantee, whatever `nonnegative` says.

    setup: makes what is slow to make or cannot be pickled, such as a model or a connection. It
        runs once in each process that answers, and `fn(indices, context)` gets what it returned.
    retries: how often a call of `fn` or `setup` that raises is tried again. The pauses double,
        from 0.2 s to 30 s. All the tries of a call count as one query.

    >>> def load():
    ...     return np.array([1.0, 5.0, 3.0])
    >>> SetFunction(lambda S, worth: worth[S].sum(), 3, setup=load, retries=2).value([1, 2])
    8.0
    """

    _setup: Callable[[], Any] | None = None  # what older pickles lack
    _retries = 0

    def __init__(
        self,
        fn: Callable[..., float],
        n: int,
        monotone: bool = False,
        submodular: bool = True,
        *,
        nonnegative: bool = True,
        setup: Callable[[], Any] | None = None,
        retries: int = 0,
    ) -> None:
        if not callable(fn):
            raise TypeError(f"fn must be a function of an array of indices, not {fn!r}")
        if not (setup is None or callable(setup)):
            raise TypeError(
                f"setup must be a function without arguments, not a {type(setup).__name__}; "
                "pass the function itself, and do not call it"
            )
        self._fn, self._setup, self._retries = fn, setup, as_count(retries, "retries")
        self._setup_key = "" if setup is None else contexts.key_of(setup)
        self.n = as_count(n, "n")
        self.monotone = as_flag(monotone, "monotone")
        self.submodular = as_flag(submodular, "submodular")
        self.nonnegative = as_flag(nonnegative, "nonnegative")

    def value(self, indices: Iterable[int]) -> float:
        picks = as_indices(indices, self.n)
        context = () if self._setup is None else (contexts.context(self._setup_key, self._made),)
        value = self._tried(lambda: self._fn(np.sort(picks), *context))
        if not hasattr(value, "__float__") or np.ndim(value):
            raise TypeError(f"fn must return one number, but it returned {value!r}")
        return float(value)

    def _set_up(self) -> None:
        if self._setup is not None:
            contexts.context(self._setup_key, self._made)

    def _made(self) -> Any:
        assert self._setup is not None
        try:
            return self._tried(self._setup)
        except Exception as error:
            raise OracleError(f"setup raised {type(error).__name__}: {error}") from error

    def _tried(self, call: Callable[[], Any]) -> Any:
        pause = _FIRST_PAUSE
        for _ in range(self._retries):
            try:
                return call()
            except Exception:
                # Uneven, or workers that met one rate limit would all come back together.
                time.sleep(pause * random.SystemRandom().uniform(1, 1.25))
                pause = min(2 * pause, _LONGEST_PAUSE)
        return call()
