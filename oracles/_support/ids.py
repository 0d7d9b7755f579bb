"""Columns whose names say that they hold ids, which are no features."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np

from adaptive_engine.oracles._support.frames import column_names, is_table
from adaptive_engine.oracles._support.warning import warn

SAVED_INDEX = re.compile(r"unnamed: \d+(\.\d+)?|__index_level_\d+__|level_0|index|idx|row|#")
_ID = re.compile(r"(.*[ _.-])?(id|key)|id[ _.-].*|[upg]id|nr\.?|no\.|.{2,}id")
# The letter case of movieId cannot be relied on, so words that merely end alike are listed.
_NO_ID = re.compile(
    r".*(paid|acid|valid|grid|lipid|liquid|fluid|solid|oid|humid|rapid|hybrid|covid|[ _.-][bm]id)"
)


def is_id_name(name: str) -> bool:
    """`name` is in lower case."""
    return bool(_ID.fullmatch(name) and not _NO_ID.fullmatch(name))


def holds_ids(name: Hashable, values: np.ndarray) -> bool:
    """Whole numbers under such a name. A yes or no, such as two_year_recid, only ends like one."""
    if not _is_suspect(name) or values.dtype.kind not in "iuf":
        return False
    return bool((values == np.floor(values)).all() and not np.isin(values, (0, 1)).all())


def warn_of_ids(data: Any, name: str) -> None:
    """For a table whose every column is about to be used as a feature."""
    for position, label in enumerate(column_names(data) or () if is_table(data) else ()):
        if _is_suspect(label):
            column = data.iloc[:, position] if hasattr(data, "iloc") else data[label]
            if holds_ids(label, np.asarray(column)):
                warn(
                    f"the column {label!r} of {name} looks like ids, but counts as a feature and "
                    "may decide the picks; drop it, or rename it if it is a feature"
                )


def _is_suspect(name: Hashable) -> bool:
    plain = str(name).strip().casefold()
    return is_id_name(plain) or bool(SAVED_INDEX.fullmatch(plain))
