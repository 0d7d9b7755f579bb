"""The splits of a data set, such as train and test, by the names of its files and folders."""

import json
import os
import re
from pathlib import Path

from adaptive_engine.oracles._support.words import listing

_USUAL = re.compile(
    r"(?:^|[-_. /])(train(?:ing)?|test(?:ing)?|val(?:id(?:ation)?)?|dev|eval)(?![a-z])"
)
_SHARD = re.compile(r"(.+)-\d{5}-of-\d{5}\b.*")  # as Hugging Face names them


def by_split(files: list[Path]) -> dict[str, list[Path]]:
    """Files of no split are under "other". Empty if no file's name tells a split."""
    root = Path(os.path.commonpath([file.absolute().parent for file in files]))
    declared = _declared(root)
    found: dict[str, list[Path]] = {}
    for file in files:
        found.setdefault(_split_of(file.absolute().relative_to(root), declared), []).append(file)
    is_data_set = declared or any(map(_USUAL.search, found))
    return found if is_data_set else {}


def one_split(name: str, splits: dict[str, list[Path]], wanted: str | None) -> list[Path]:
    matches = [split for split in splits if split.casefold() == (wanted or "").casefold()]
    if matches:
        return splits[matches[0]]
    if wanted is not None:
        raise ValueError(f"{name} has no part {wanted!r}; it has {listing(list(splits))}")
    first = next((split for split in splits if split.startswith("train")), next(iter(splits)))
    raise ValueError(
        f"{name} holds the splits {listing(list(splits))}; name one, as with --part {first}, or "
        "read all as one table with --part all"
    )


def _declared(folder: Path) -> list[str]:
    try:
        return list(json.loads((folder / "dataset_dict.json").read_bytes())["splits"])
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _split_of(path: Path, declared: list[str]) -> str:
    if path.parts[0] in declared:
        return path.parts[0]
    shard = _SHARD.fullmatch(path.name)
    if usual := _USUAL.search(path.as_posix().lower()):
        # A shard may be of the split test_matched, or of imdb's split test.
        return shard[1] if shard and shard[1].lower().startswith(usual[1]) else usual[1]
    return shard[1] if shard else "other"
