"""This package as one folder that can be uploaded, since a cluster need not have it."""

import contextlib
import hashlib
import re
import shutil
import tempfile
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement

_ROOT = Path(__file__).parent.parent  # the installed package, or a checkout
_FOLDERS = ("algorithms", "cluster", "oracles")


def _sources() -> dict[str, Path]:
    """Each source file, by its place in the installed package."""
    top = _ROOT if (_ROOT / "_engine.py").exists() else _ROOT / "adaptive_engine"
    places = {Path(): top} | {Path(name): _ROOT / name for name in _FOLDERS}
    return {
        (place / path.relative_to(folder)).as_posix(): path
        for place, folder in places.items()
        for path in folder.rglob("*")
        if path.is_file() and "__pycache__" not in path.relative_to(folder).parts
    }


@contextlib.contextmanager
def staged_package() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch:
        package = Path(scratch, "adaptive_engine")
        for place, path in _sources().items():
            (package / place).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, package / place)
        yield str(package)


def installable(requirements: list[str]) -> list[str]:
    """With what this package needs in the place of its name: it is uploaded, and on no index."""
    lines = []
    for line in requirements:
        own = re.match(r"\s*adaptive[-_.]engine(?![\w.-])\s*(?:\[(.*?)\])?", line, re.IGNORECASE)
        lines += _needs(set(re.findall(r"[\w-]+", own[1] or ""))) if own else [line]
    return lines


def _needs(extras: set[str]) -> list[str]:
    needs = []
    for need in map(Requirement, metadata.requires("adaptive-engine") or ()):
        if need.marker and not any(need.marker.evaluate({"extra": extra}) for extra in extras):
            continue
        if need.name == "adaptive-engine":
            needs += _needs(need.extras)
        elif need.name != "ray":  # a job must use the cluster's own
            needs.append(f"{need.name}{need.specifier}")
    return list(dict.fromkeys(needs))


def package_digest() -> str:
    """Equal wherever the code is the same, however it was installed."""
    code = (path.read_bytes() for _, path in sorted(_sources().items()) if path.suffix == ".py")
    return hashlib.sha256(b"".join(code)).hexdigest()
