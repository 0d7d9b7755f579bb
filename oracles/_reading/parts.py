"""The files that a folder or a pattern stands for. Loads nothing heavy."""

import glob
import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path

from adaptive_engine.oracles._reading.manifests import live_files
from adaptive_engine.oracles._reading.splits import by_split, one_split
from adaptive_engine.oracles._support.words import listing

_MOST_FILES, _DEEPEST = 100_000, 8
_PACKING = re.compile(r"\.(gz|bz2|xz|zip)$")
# What Spark and Hugging Face leave beside the data.
_NO_DATA = re.compile(
    r"(readme|licen[sc]e)(\.\w+)?|(dataset_(infos?|dict)|state)\.json|.*\.(md|crc)"
    r"|thumbs\.db|desktop\.ini|~\$.*"
)


def find_parts(path: str) -> list[Path] | None:
    """In natural order, where part-2 precedes part-10. None if the path is that of one file."""
    if path == "-":
        return None
    if os.path.isdir(path := os.path.expanduser(path)):
        found = _within(Path(path), 0)
    elif not os.path.exists(path) and re.search(r"[*?[]", path):
        matches = map(Path, glob.iglob(path, recursive=True))
        found = (file for match in matches for file in _matched(match))
    else:
        return None
    files = list(itertools.islice(found, _MOST_FILES + 1))
    if len(files) > _MOST_FILES:
        raise ValueError(f"{path} has over {_MOST_FILES:,} files; name fewer with a pattern")
    if not (files := live_files(files)):
        raise FileNotFoundError(f"{path}: no such file, and no data files there")
    kinds = sorted(set(map(_kind, files)))
    if len(kinds) > 1:
        raise ValueError(
            f"{path} has files of several kinds ({listing([each or 'no ending' for each in kinds])}"
            f"); name one kind with a pattern in quotes, such as '{files[0].parent}/*{kinds[-1]}'"
        )
    return sorted(set(files), key=_natural)


def chosen_parts(path: str, part: str | None) -> tuple[list[Path] | None, str | None]:
    """As `find_parts`, but of one split; and `part`, unless it was the split's name."""
    files = find_parts(path)
    splits = by_split(files) if files else {}
    if len(splits.keys() - {"other"}) < 2 and (part or "").casefold() not in splits:
        return files, part
    return (files if part == "all" else one_split(path, splits, part)), None


def _matched(path: Path) -> Iterator[Path]:
    if path.is_dir():
        yield from _within(path, 0)
    elif not _NO_DATA.fullmatch(path.name.lower()) and path.name != "_SUCCESS":
        yield path


def _within(folder: Path, depth: int) -> Iterator[Path]:
    if depth > _DEEPEST:
        raise ValueError(f"{folder} lies over {_DEEPEST} folders deep; name a folder nearer to it")
    for path in folder.iterdir():
        if path.name.startswith((".", "_")):
            continue
        if path.is_dir():
            yield from _within(path, depth + 1)
        elif path.is_file() or not path.exists():  # a broken link is a missing part; a pipe is none
            yield from _matched(path)


def _kind(path: Path) -> str:
    suffix = Path(_PACKING.sub("", path.name.lower())).suffix
    return "" if suffix[1:].isdecimal() else suffix


def _natural(path: Path) -> tuple[list[list[str | int]], Path]:
    def pieces(name: str) -> list[str | int]:
        split = re.split(r"(\d+)", name.casefold())
        return [int(piece) if at % 2 else piece for at, piece in enumerate(split)]

    return list(map(pieces, path.with_name(path.stem).parts)), path
