"""The limits that a container or a batch system sets on Linux, by cgroups of either version."""

import contextlib
import functools
import math
from collections.abc import Iterator
from pathlib import Path

_OWN, _MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_UNLIMITED = 1 << 60


@functools.cache
def cpu_quota() -> float:
    """In CPUs; infinite if there is none."""
    quotas = [math.inf]
    for folder in _folders("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
                words = " ".join((folder / name).read_text() for name in names).split()
                quota, period = map(int, words)
                quotas += [quota / period] if quota > 0 else []
    return min(quotas)


def memory_left() -> int | None:
    """The bytes left under the tightest limit. Cached files make way, so they count as free."""
    left = []
    for folder in _folders("memory"):
        stats = _stats(folder)
        # Version 1 states there the tightest limit of all parents, also of those that are hidden.
        limits = [stats.get("hierarchical_memory_limit", _UNLIMITED)]
        for name in ("memory.max", "memory.limit_in_bytes"):
            with contextlib.suppress(OSError, ValueError):
                limits.append(int((folder / name).read_text()))
        if min(limits) < _UNLIMITED:
            left.append(min(limits) - _used(stats))
    return min(left, default=None)


def _stats(folder: Path) -> dict[str, int]:
    with contextlib.suppress(OSError):
        lines = map(str.split, (folder / "memory.stat").read_text().splitlines())
        return {name: int(size) for name, size in lines}
    return {}


def _used(stats: dict[str, int]) -> int:
    if not stats:
        import psutil

        return int(psutil.Process().memory_info().rss)
    names = ("total_rss", "total_shmem") if "total_rss" in stats else ("anon", "shmem")
    return sum(stats.get(name, 0) for name in names)


def _folders(controller: str) -> Iterator[Path]:
    """Of this process's cgroup and each around it. A container may see only the outermost."""
    with contextlib.suppress(OSError):
        for line in _OWN.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                top, own = _MOUNT / controller if controllers else _MOUNT, Path(path.lstrip("/"))
                yield from (top / folder for folder in (own, *own.parents))
