"""Find what keeps an object from being pickled, which pickle's own error does not say."""

import contextlib
import inspect
from collections.abc import Iterator
from typing import Any

import cloudpickle


def unpicklable_part(whole: object) -> str:
    """The way to the innermost part that fails, such as "fn > model > lock, a lock"."""
    path, seen = [], {id(whole)}
    while culprit := next(
        (p for p in _parts(whole) if id(p[1]) not in seen and _fails(p[1])), None
    ):
        name, whole = culprit
        path.append(name.lstrip("_"))
        seen.add(id(whole))
    return f"{' > '.join(path) or 'itself'}, a {type(whole).__name__}"


def _parts(whole: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(whole, dict):
        yield from ((f"[{key!r}]", part) for key, part in whole.items())
    elif isinstance(whole, list | tuple | set):
        yield from ((f"[{position}]", part) for position, part in enumerate(whole))
    elif inspect.ismethod(whole):
        yield "self", whole.__self__
    elif inspect.isfunction(whole):
        with contextlib.suppress(ValueError):  # a variable that is not bound yet
            used = inspect.getclosurevars(whole)
            yield from {**used.globals, **used.nonlocals}.items()
    yield from getattr(whole, "__dict__", {}).items()


def _fails(part: object) -> bool:
    try:
        cloudpickle.dumps(part, protocol=5, buffer_callback=lambda _: None)  # copies no array
    except Exception:
        return True
    return False
