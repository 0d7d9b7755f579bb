"""Cut the queries of a round by the shards that hold their elements, and join the answers."""

import dataclasses
import itertools
from typing import Any

import numpy as np

from adaptive_engine.oracles._core.queries import Query, elements_field, take
from adaptive_engine.oracles._core.shards import Shards, is_rising, split_at
from adaptive_engine.oracles._support.types import Indices

_KEPT_BYTES, _KEPT_PICKS = 1 << 26, 1 << 13  # beyond either, only a round's own picks are kept


class ShardParts:
    def __init__(self, batch: list[Query], edges: Indices) -> None:
        self._batch, self.parts = batch, list[Query]()
        self._layouts: list[tuple[slice, Indices | None]] = []
        for query in batch:
            own, order = _split(query, edges)
            self._layouts.append((slice(len(self.parts), len(self.parts) + len(own)), order))
            self.parts += own

    def added_up(self, numbers: list[int]) -> list[int]:
        """For each query, the sum of its parts' numbers."""
        return [sum(numbers[slots]) for slots, _ in self._layouts]

    def joined(self, answers: list[Any]) -> list[Any]:
        joined = []
        for query, (slots, order) in zip(self._batch, self._layouts, strict=True):
            own = answers[slots]
            answer = own[0] if len(own) == 1 else query.join(own)
            joined.append(answer if order is None else take(answer, order))
        return joined

    def pieces(self, most_workers: int) -> int:
        """Into how many pieces any number of workers could cut the round."""
        return sum(min(len(query), most_workers) if _cut_by(query) else 1 for query in self._batch)


def missing_picks(batch: list[Query], shards: Shards) -> Indices:
    """The round's picks whose data has not come to the driver yet. It lets go of old ones."""
    travelled, needed = shards.travelled, set().union(*(query.needed_picks() for query in batch))
    if len(travelled) > min(_KEPT_PICKS, _KEPT_BYTES / shards.element_bytes):
        for element in travelled.keys() - needed:
            del travelled[element]
    return np.array(sorted(needed - travelled.keys()), dtype=np.intp)


def _split(query: Any, edges: Indices) -> tuple[list[Query], Indices | None]:
    """A batch for each shard, and where each element's answer is if they were not in order."""
    if (name := _cut_by(query)) is None or not len(query):
        return [query], None
    if is_rising(elements := getattr(query, name)):
        ends = np.unique(np.searchsorted(elements, edges)).tolist()
        parts = (elements[start:stop] for start, stop in itertools.pairwise(ends))
        return [dataclasses.replace(query, **{name: part}) for part in parts], None
    shares, order = list(split_at(elements, edges)), np.empty(len(query), dtype=np.intp)
    order[np.concatenate([at for _, at in shares])] = np.arange(len(query))
    return [dataclasses.replace(query, **{name: elements[at]}) for _, at in shares], order


def _cut_by(query: Query) -> str | None:
    """The field that lists elements which only their own shard can answer for."""
    return None if query.asks_constraint else elements_field(query.fields())
