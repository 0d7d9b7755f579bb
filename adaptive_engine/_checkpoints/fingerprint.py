"""Tell one objective's data from another's, by what each objective says that it is made of.

A fingerprint does not depend on dense or sparse storage, or on the last bits of a number, since
those differ between machines.
"""

import functools
import hashlib
import numbers
from collections.abc import Iterator
from typing import Any

import numpy as np

from adaptive_engine import oracles
from adaptive_engine.oracles._core.identity import Subtracted, named_parts
from adaptive_engine.oracles._support.checks import is_sparse

_ENTRIES_AT_ONCE = 1 << 18
_TYPICAL_ROWS = 64
_NAN_MARK = 0.3  # any number that tells NaN from 0 and from infinity


def fingerprint(objective: oracles.Objective) -> dict[str, Any]:
    name = type(objective).__name__
    if getattr(oracles, name, None) is not type(objective):
        name = "gains" if isinstance(objective, oracles.IncrementalObjective) else "values"
    stated = {
        path: part if isinstance(part, numbers.Real | str) else _checksums(part)
        for path, part in named_parts(objective)
    }
    return {"class": name, "n": objective.n, "stated": stated}


def difference(old: dict[str, Any], new: dict[str, Any]) -> str | None:
    """How the fingerprints differ, in words; None if they are of one objective."""
    for key in ("class", "n"):
        if old[key] != new[key]:
            return f"its {key} was {old[key]!r}, not {new[key]!r}"
    if "stated" not in old:
        return _difference_from_release(old, new["stated"])
    for path in {**new["stated"], **old["stated"]}:
        before, now = old["stated"].get(path), new["stated"].get(path)
        name = path.rpartition(".")[2]
        if before is None or now is None:
            return f"it had {'no' if before is None else 'further'} {name}"
        if not (isinstance(before, dict) or isinstance(now, dict)):
            if not _alike(before, now):
                return f"its {name} was {before!r}, not {now!r}"
        elif (shapes := [_shape(before), _shape(now)])[0] != shapes[1]:
            return f"its data was different: {name} had the shape {shapes[0]}, not {shapes[1]}"
        elif not all(_sums_agree(before, now, kind, min) for kind in ("", "damped ")):
            return f"its data was different, in {name}"
    return None


def lacks_an_array(old: dict[str, Any], new: dict[str, Any]) -> str | None:
    """For a fingerprint of release b8ce75b, which lists every array that is stated today."""
    for path, now in new["stated"].items():
        if isinstance(now, dict) and all(now["shape"]) and not _has_match(now, old["arrays"]):
            return f"its data was different, in {path.rpartition('.')[2]}"
    return None


def _difference_from_release(old: dict[str, Any], stated: dict[str, Any]) -> str | None:
    """Releases up to b8ce75b named no array, and listed derived arrays too."""
    for name, before in old["arguments"].items():
        now = [part for path, part in stated.items() if path.rpartition(".")[2] == name]
        now = [part for part in now if not isinstance(part, dict)]
        if now and not all(any(_alike(each, part) for part in now) for each in before):
            return f"its {name} was {', '.join(map(repr, before))}, not {', '.join(map(repr, now))}"
    arrays = [part for part in stated.values() if isinstance(part, dict)]
    gone = {each["shape"] for each in old["arrays"] if not _has_match(each, arrays)}
    if any(each["shape"] in gone and not _has_match(each, old["arrays"]) for each in arrays):
        return "its data was different"
    return None


def digest(constraint: oracles.Constraint) -> str:
    """An exact hash of all that a constraint holds. A false alarm costs only asking again."""
    whole = hashlib.blake2b(digest_size=8)
    for item in _contents(constraint, set()):
        for part in item.nonzero() if is_sparse(item) else [np.asarray(item)]:
            whole.update(b"" if part.dtype.hasobject else part.tobytes())
    return whole.hexdigest()


def _contents(item: Any, seen: set[int]) -> Iterator[Any]:
    """Each array, number and text within `item`.

    Users' functions and objects are not entered: they may hold anything, such as a call counter.
    """
    if isinstance(item, numbers.Real | str | np.ndarray) or is_sparse(item):
        yield item
    elif hasattr(item, "select_dtypes"):  # a DataFrame
        yield item.select_dtypes(["number", "bool"]).to_numpy(float, na_value=np.nan)
    elif isinstance(item, list | tuple | dict):
        for part in item.values() if isinstance(item, dict) else item:
            yield from _contents(part, seen)
    elif type(item).__module__.startswith("adaptive_engine.") and id(item) not in seen:
        seen.add(id(item))
        for name, part in getattr(item, "__dict__", {}).items():
            if not isinstance(getattr(type(item), name, None), functools.cached_property):
                yield from _contents(part, seen)


def _checksums(array: Any) -> dict[str, Any]:
    """Two sums u·A·v, for fixed irregular u and v, each with the slack that rounding needs.

    One huge entry would give the plain sum a slack that hides changes to the others. So the second
    sum is of damped entries, which lie between −1 and 1.
    """
    constant, array = array if isinstance(array, Subtracted) else (None, array)
    totals = np.zeros((2, 2))  # for each sum, its value and the squares of its entries
    if all(array.shape):
        matrix = array if is_sparse(array) else array.reshape(len(array), -1)
        left, right = _weights(matrix.shape[0], 1), _weights(matrix.shape[1], 2)
        typical = _typical_entry(matrix)
        if not is_sparse(matrix) and matrix.flags.f_contiguous:
            matrix, left, right = matrix.T, right, left
        rows = len(left) if is_sparse(matrix) else max(1, _ENTRIES_AT_ONCE // len(right))
        for top in range(0, len(left), rows):
            band = matrix[top : top + rows].astype(np.float64)
            entries = band.data if is_sparse(band) else band
            plain = entries.copy() if constant is None else constant - entries
            with np.errstate(invalid="ignore"):
                damped = entries / (np.abs(entries) + typical)
            if (odd := ~np.isfinite(entries)).any():
                plain[odd], damped[odd] = 0, np.nan_to_num(np.sign(entries[odd]), nan=_NAN_MARK)
            for total, terms in zip(totals, (plain, damped), strict=True):
                entries[...] = terms
                total += left[top : top + rows] @ (band @ right), np.vdot(terms, terms)
    share = 1e-6 if array.dtype == np.float32 else 1e-11
    sums: dict[str, Any] = {"shape": array.shape}
    for kind, (projected, squares) in zip(("", "damped "), totals.tolist(), strict=True):
        sums |= {f"{kind}sum": projected, f"{kind}slack": share * squares**0.5}
    return sums


def _typical_entry(matrix: Any) -> float:
    some = matrix[:: matrix.shape[0] // _TYPICAL_ROWS + 1]
    sizes = np.abs((some.data if is_sparse(some) else some).astype(np.float64))
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    return float(np.quantile(sizes, 0.25)) if sizes.size else 1.0


def _weights(count: int, salt: int) -> np.ndarray:
    index = np.arange(count, dtype=np.int64) % 2_147_483_647
    return 1.5 * np.sign(wave := np.sin((index * index + salt) % 1_000_003 + 0.5)) - wave


def _shape(part: Any) -> tuple[int, ...]:
    return tuple(part["shape"]) if isinstance(part, dict) else ()


def _has_match(array: dict[str, Any], others: list[dict[str, Any]]) -> bool:
    return any(
        array["shape"] == each["shape"] and _sums_agree(array, each, "", max) for each in others
    )


def _sums_agree(one: dict[str, Any], other: dict[str, Any], kind: str, choose: Any) -> bool:
    slack = choose(one[f"{kind}slack"], other[f"{kind}slack"])
    return bool(abs(one[f"{kind}sum"] - other[f"{kind}sum"]) <= slack)


def _alike(old: Any, new: Any) -> bool:
    if isinstance(old, str) or isinstance(new, str):
        return bool(old == new)
    return bool(np.isclose(old, new, rtol=1e-9, atol=0, equal_nan=True))
