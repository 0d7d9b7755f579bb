"""How many threads there are to use, and holding BLAS to one of them."""

import contextlib
import contextvars
import functools
import os
import sys
import threading
from collections.abc import Iterator
from typing import Any

from adaptive_engine.oracles._support.cgroups import cpu_quota

_lock = threading.Lock()
_holders = 0
_most_threads = contextvars.ContextVar[int | None]("most_threads", default=None)
_shared_limits: dict[str, tuple[Any, int]] = {}  # by file: a library, and the threads that it had
_is_per_thread: dict[str, bool] = {}


def _unlock() -> None:
    global _lock
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):  # another thread may hold the lock as the process forks
    os.register_at_fork(after_in_child=_unlock)


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, int(min(cores or 1, cpu_quota() + 0.5)))


def usable_threads() -> int:
    """For our own loops, which OMP_NUM_THREADS and `at_most_threads` limit."""
    stated = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    limit = _most_threads.get() or (int(stated) if stated.isdecimal() else 0)
    return min(usable_cores(), limit or sys.maxsize)


@contextlib.contextmanager
def at_most_threads(count: int | None) -> Iterator[None]:
    """For what this thread builds meanwhile. None leaves the limit as it is."""
    before = _most_threads.set(count or _most_threads.get())
    try:
        yield
    finally:
        _most_threads.reset(before)


@functools.lru_cache(maxsize=1)
def _libraries(modules_loaded: int) -> list[Any]:
    """Finding them takes milliseconds, so it is redone only after an import."""
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().lib_controllers)


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS rounds differently on more threads.

    A limit for the whole process is lifted by the last of overlapping runs. One for a single
    thread, as OpenMP's and MKL's are, is lifted in that thread.
    """
    global _holders
    with _lock:
        own = _limited()
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            while _shared_limits and not _holders:
                own.append(_shared_limits.popitem()[1])
            for library, threads in reversed(own):
                library.set_num_threads(threads)


def limit_this_thread() -> None:
    """For a thread of our own, while it works for a run. It is not the user's, so it stays so."""
    with _lock:
        if _holders:
            _limited()


def _limited() -> list[tuple[Any, int]]:
    """Limit every library. Returns those limited for this thread alone, with what they had."""
    own = []
    for library in _libraries(len(sys.modules)):
        if (threads := library.num_threads) not in (1, None):
            library.set_num_threads(1)
            if _limits_one_thread(library):
                own.append((library, threads))
            else:
                _shared_limits.setdefault(library.filepath, (library, threads))
    return own


def _limits_one_thread(library: Any) -> bool:
    """Of a library that this thread has just limited: whether a new thread is still free."""
    if library.filepath not in _is_per_thread:
        seen: list[int] = []
        other = threading.Thread(target=lambda: seen.append(library.num_threads))
        other.start()
        other.join()
        _is_per_thread[library.filepath] = seen != [1]
    return _is_per_thread[library.filepath]
