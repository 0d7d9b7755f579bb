"""Use every core for a pass over the data while an objective is built."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from adaptive_engine.oracles._support.threads import (
    limit_this_thread,
    one_blas_thread,
    usable_threads,
)

T = TypeVar("T")

_FEWEST_SHARED = 3  # fewer slices do not repay starting threads


def in_slices(function: Callable[[slice], T], size: int, step: int) -> list[T]:
    """`function` of each slice of `range(size)`. The bits do not depend on the number of cores."""
    slices = [slice(start, min(start + step, size)) for start in range(0, size, step)]
    with one_blas_thread():
        if len(slices) < _FEWEST_SHARED or usable_threads() == 1:
            return [function(each) for each in slices]
        with ThreadPoolExecutor(usable_threads(), initializer=limit_this_thread) as threads:
            return list(threads.map(function, slices))
