"""A vector within one cell of text, as JSON, Python, NumPy or a database prints it."""

import contextlib
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adaptive_engine.oracles._reading.numbers import is_missing, is_number
from adaptive_engine.oracles._support.words import shortened

_BITS = re.compile(r"[01]{16,}")
_PARTING = re.compile(r"[\[({,;|\s]")
_CALL = re.compile(r"[A-Za-z_][\w.]{0,20}\(")  # array(…) and np.float32(…)
_KEYWORDS = re.compile(r",\s*\w{1,20}=.*\)\Z", re.DOTALL)  # dtype=float32
_DECIMAL_COMMA = re.compile(r"\d,\d{1,30}([eE][-+]?\d+)?(;|,? )\s*[-+]?\d")
_SPARSE = re.compile(r"\w*\(\d+,\s*[\[{]")  # Spark's (size, indices, values)
_CLOSERS = {"[": "]", "(": ")", "{": "}"}
_TO_SPACES = str.maketrans(dict.fromkeys("[](){},;|'\"\u00a0", " ") | {"\u2212": "-"})
_WORDS = {"true": 1.0, "false": 0.0, "np.true_": 1.0, "np.false_": 0.0}
_CUTS = ("...", "…")
_LOOKED_AT = 200  # characters


class BadVector(ValueError):
    def __init__(self, row: int, fault: str) -> None:
        self.row, self.fault = row, fault


def is_vector(cell: str) -> bool:
    """Also one that was cut short, so that it is refused and not passed over."""
    cell = cell.strip()
    if _BITS.fullmatch(cell):
        return True
    start = cell[:_LOOKED_AT]
    if not _PARTING.search(start) or is_number(start):
        return False
    words = words_in(start)[: None if start == cell and not _is_open(cell) else -1]
    if not words or any(_number(word) is None and not word.endswith(_CUTS) for word in words):
        return False
    if not any(char.isdigit() for char in start) and words[0].lower() not in _WORDS:
        return False
    if closer := _closer(cell):
        return cell.endswith(closer) or (closer not in cell and cell[-1] not in ")]")
    # Without brackets, a few whole numbers are more likely a date or a telephone's.
    return len(words) >= 8 or sum("." in word for word in words) >= 2


def words_in(cell: str) -> list[str]:
    return _spaced(cell.strip()).split()


def fault_of(cell: str) -> str | None:
    if any(cut in cell for cut in _CUTS):
        return "was cut short with '...'; save it again, from .tolist()"
    if _is_open(cell):
        return (
            f"lacks its {_closer(cell)!r}, as where a spreadsheet cut a long cell; use the original"
        )
    if _SPARSE.match(cell):
        return "is sparse; save it dense, or the matrix as SciPy's .npz"
    return None


def parsed(cells: list[str | None]) -> tuple[np.ndarray, np.ndarray]:
    """How many numbers each cell has, and all of them in one line."""
    texts = []
    for row, given in enumerate(cells):
        cell = "" if len(given or "") < 8 and is_missing(given) else str(given).strip()
        if fault := fault_of(cell):
            raise BadVector(row, fault)
        texts.append(_spaced(cell).strip() or None)
    words = pc.ascii_split_whitespace(pa.array(texts, pa.large_string()))
    lengths = np.asarray(pc.list_value_length(words).fill_null(0))
    try:
        values = np.asarray(words.flatten().cast(pa.float64()))
    except pa.ArrowInvalid:
        values = np.array([_checked(row, text) for row, text in _each_word(texts)])
    return lengths, values.astype(bool) if ((values == 0) | (values == 1)).all() else values


def _each_word(texts: list[str | None]) -> list[tuple[int, str]]:
    split = (re.split(r"[ \t-\r]+", text) if text else () for text in texts)
    return [(row, word) for row, words in enumerate(split) for word in words]


def _checked(row: int, word: str) -> float:
    if (number := _number(word)) is None:
        raise BadVector(row, f"has {shortened(word)!r}, which is no number; correct it")
    return number


def _number(word: str) -> float | None:
    with contextlib.suppress(ValueError):
        return float(word)
    return np.nan if word.lower() in ("none", "null", "na") else _WORDS.get(word.lower())


def _is_open(cell: str) -> bool:
    return not cell.endswith(_closer(cell) or "")


def _closer(cell: str) -> str | None:
    return ")" if _CALL.match(cell) else _CLOSERS.get(cell[:1])


def _spaced(cell: str) -> str:
    if _BITS.fullmatch(cell):
        return " ".join(cell)
    if "(" in cell:
        cell = _CALL.sub("(", _KEYWORDS.sub(")", cell))
    if "." not in cell and _DECIMAL_COMMA.search(cell):
        cell = re.sub(r"(?<=\d),(?=\d)", ".", cell)
    return cell.translate(_TO_SPACES)
