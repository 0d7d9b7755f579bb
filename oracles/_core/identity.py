"""What an objective is made of, by which a checkpoint tells it from another.

An objective, or a part of one, lists its arguments in `_identity()`. Checkpoints store those
names, so a name must not change between releases.
"""

import zlib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np


class Subtracted(NamedTuple):
    """Stands for `constant` − `matrix`, which is how earlier releases summed given distances."""

    constant: Any
    matrix: np.ndarray


def named_parts(item: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each number, text and array that `item` states, under a path such as `terms.0.weights`."""
    if hasattr(item, "_identity"):
        item = item._identity()
    if isinstance(item, dict | list):
        for name, part in item.items() if isinstance(item, dict) else enumerate(item):
            yield from named_parts(part, f"{path}.{name}" if path else str(name))
    elif item is not None:
        yield path, item.item() if isinstance(item, np.generic) else item


def checksum(arrays: Iterable[np.ndarray]) -> str:
    """Of the entries in their order: numbers by their value, and all else by its text."""
    total = 0
    for array in arrays:
        if array.dtype.kind in "biuf":
            total = zlib.crc32(np.ascontiguousarray(array + 0.0, "<f8").data, total)  # −0 is 0
        else:
            total = zlib.crc32(repr(list(map(str, array.flat))).encode(), total)
    return f"{total:08x}"
