"""Refuse an allocation that cannot fit, before making it."""

import contextlib
from pathlib import Path

_ALWAYS_FITS = 1 << 24
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> int:
    import psutil

    available = int(psutil.virtual_memory().available)
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):  # no container, or no limit
            room = int(Path(path).read_text()) - psutil.Process().memory_info().rss
            available = min(available, room)
    return available


def describe_bytes(size: float) -> str:
    for unit in ("B", "KiB", "MiB", "GiB"):
        if size < 1024:
            return f"{size:.1f} {unit}"
        size /= 1024
    return f"{size:.1f} TiB"


def require_memory(size: int, what: str, ways_out: str) -> None:
    if size > _ALWAYS_FITS and size > (available := available_bytes()):
        raise MemoryError(
            f"{what} needs {describe_bytes(size)}, but {describe_bytes(available)} of memory "
            f"is available; {ways_out}"
        )
