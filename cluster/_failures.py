"""Say what went wrong on an actor or on the way there, where Ray's and pickle's errors do not."""

import contextlib
import inspect
import pickle
import re
import traceback
from collections.abc import Iterator
from typing import Any, NamedTuple

import cloudpickle
from ray.exceptions import OutOfMemoryError, RayError


class Failure(NamedTuple):
    """An exception and its causes, each with the text of its traceback, which pickling drops."""

    chain: list[tuple[bytes, str, str]]

    @classmethod
    def of(cls, error: BaseException | None) -> "Failure":
        chain = []
        while error is not None:
            try:
                pickled = cloudpickle.dumps(error)
            except Exception:
                pickled = b""
            frames = "".join(traceback.format_tb(error.__traceback__))
            chain.append((pickled, f"{type(error).__name__}: {error}", frames))
            error = error.__cause__
        return cls(chain)

    def exception(self) -> BaseException:
        cause = None
        for pickled, summary, frames in reversed(self.chain):
            try:
                error = pickle.loads(pickled)
            except Exception:  # it holds a lock, say, or its constructor wants other arguments
                error = RuntimeError(summary)
            error.add_note(f"Traceback on the worker (most recent call last):\n{frames.rstrip()}")
            if isinstance(error, ValueError) and "read-only" in summary:
                error.add_note("Workers share large arrays: copy one to write to it, as in setup=.")
            error.__cause__, cause = cause, error
        assert cause is not None
        return cause


def explained(error: BaseException) -> BaseException:
    if isinstance(error, ModuleNotFoundError):
        clearer: Exception = ModuleNotFoundError(
            f"the workers cannot import the module {error.name!r}; install it on every node, or "
            "submit the script as a job, which takes pip requirements",
            name=error.name,
        )
    elif isinstance(error, AttributeError) and "'__main__'" in str(error):
        clearer = TypeError(
            f"something in the script is pickled by its name, which the workers do not know "
            f"({error}); make it in SetFunction's setup=, or move it to a module"
        )
    else:
        return error
    clearer.__cause__ = error
    return clearer


def reason(error: RayError) -> str:
    text = str(error)
    if isinstance(error, OutOfMemoryError) or "low on memory" in text:
        return "its node ran out of memory"
    return "its node died" if re.search("node (has died|was terminated)", text) else "it died"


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
