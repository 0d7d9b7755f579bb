"""Tell whether an oracle still gives the answers that a checkpoint holds, by asking a few again."""

from collections.abc import Generator
from typing import Any

import numpy as np

from adaptive_engine.oracles import IncrementalObjective, Objective
from adaptive_engine.oracles._core.queries import Fits, Query, take
from adaptive_engine.oracles._support.types import Floats

_KERNEL_ITEMS = 64  # of each batch; a user's function is asked for one
_NOISE_MARGIN = 10
_LEADING_DIGITS = 1e-3


def spot_check(
    known: list[tuple[Query, Any]], objective: Objective, *, each_digit: bool = False
) -> Generator[list[Query], list[Any], str | None]:
    """How the answers differ, if they do. A function that is random may differ as from itself.

    With `each_digit`, a small answer must keep its leading digits too, however large the others.
    """
    if not known:
        return None
    kernels = isinstance(objective, IncrementalObjective) and not known[0][0].asks_constraint
    batch, answers = [], []
    for position, (query, answer) in enumerate(known):
        start = position * len(query) // len(known)
        stop = min(start + (_KERNEL_ITEMS if kernels else 1), len(query))
        batch.append(query.part(start, stop))
        answers.append(take(answer, slice(start, stop)))
    old, new = _numbers(answers), _numbers((yield batch))
    # A float32 kernel rounds by the shape of its batch.
    slack = (1e-4 if kernels else 1e-8) * np.abs(old[np.isfinite(old)]).max(initial=0)
    gaps = _gaps(old, new)
    if each_digit:
        slack, gaps = 0.0, np.where(gaps > _LEADING_DIGITS * np.abs(new), gaps, 0)
    if gaps.max() > slack and not kernels:
        slack += _NOISE_MARGIN * _gaps(new, _numbers((yield batch))).max()
    if gaps.max() <= slack:
        return None
    return f"an answer that was {old[gaps.argmax()]:.9g} is now {new[gaps.argmax()]:.9g}"


def _numbers(answers: list[Any]) -> Floats:
    arrays = [part for each in answers for part in (each if isinstance(each, Fits) else [each])]
    return np.concatenate([np.ravel(array) for array in arrays], dtype=np.float64)


def _gaps(these: Floats, those: Floats) -> Floats:
    return np.abs(np.subtract(these, those, out=np.zeros(len(these)), where=these != those))
