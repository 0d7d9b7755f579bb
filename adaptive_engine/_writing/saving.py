"""Write and read the files that profiles and comparisons are kept in."""

import contextlib
import importlib.util
import json
import math
import os
import secrets
import shutil
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, TypeVar

PathLike = str | os.PathLike[str]
_T = TypeVar("_T")

_VERSION = 1


def destination(path: PathLike, suffixes: Collection[str]) -> Path:
    """The path, if a file of its kind can be written there. Cheap enough to ask before the work."""
    path = Path(path).expanduser()
    if path.suffix.lower() not in suffixes:
        raise ValueError(
            f"cannot tell what to write to {str(path)!r}: end its name in {' or '.join(suffixes)}"
        )
    if path.is_dir():
        raise IsADirectoryError(f"{str(path)!r} is a folder; name a file")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"there is no folder {str(path.parent)!r}; create it first")
    if not os.access(path.parent, os.W_OK):
        raise PermissionError(f"cannot write in {str(path.parent)!r}; choose another folder")
    if path.suffix.lower() == ".html" and importlib.util.find_spec("matplotlib") is None:
        raise ImportError(
            "an HTML report needs matplotlib: pip install 'adaptive-engine[plots]', "
            "or save as .json"
        )
    return path


def write(path: Path, content: str | bytes) -> None:
    """All or nothing, so that a full disk does not cost the file that was there."""
    path = path.resolve()
    draft = path.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with naming_failures(repr(str(path)), "any earlier file of that name is unchanged"):
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextlib.contextmanager
def naming_failures(name: str, outlook: str) -> Iterator[None]:
    """Add the file's name to an error of writing, such as a full disk's, which lacks it."""
    try:
        yield
    except OSError as error:
        message = f"cannot write {name} ({error.strerror or error}); make room or allow it"
        raise type(error)(error.errno, f"{message}: {outlook}") from None


def to_document(kind: str, content: dict[str, Any]) -> str:
    document = {"format": f"adaptive-engine {kind}", "version": _VERSION, **content}
    return json.dumps(document, allow_nan=False, separators=(",", ":"))


def from_document(kind: str, text: str | bytes, build: Callable[[Any], _T], source: str) -> _T:
    try:
        document = json.loads(text)
    except ValueError as error:
        raise ValueError(f"{source} is not a saved {kind}: it is not JSON ({error})") from None
    found = document.get("format") if isinstance(document, dict) else None
    if found != f"adaptive-engine {kind}":
        holds = f"its format is {found!r}" if found else "it names no format"
        raise ValueError(f"{source} is not a saved {kind}: {holds}")
    if (version := document.get("version")) != _VERSION:
        raise ValueError(
            f"{source} is a {kind} of version {version!r}, and this release reads version "
            f"{_VERSION}; upgrade adaptive-engine"
        )
    try:
        return build(document)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{source} is a damaged {kind} ({error!r}); save it again") from error


def encode_value(value: float) -> float | str | None:
    """JSON has no NaN and no infinity."""
    return value if math.isfinite(value) else None if math.isnan(value) else str(value)


def decode_value(stored: float | str | None) -> float:
    return math.nan if stored is None else float(stored)
