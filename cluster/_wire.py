"""What travels between the driver and the actors, and in what form."""

import dataclasses
import pickle
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from adaptive_engine.cluster import _store
from adaptive_engine.cluster._candidates import Candidates
from adaptive_engine.cluster._failures import unpicklable_part
from adaptive_engine.cluster._module_state import Collector, Setting, apply
from adaptive_engine.oracles._core.objective import CompiledObjective
from adaptive_engine.oracles._core.queries import Query, elements_field
from adaptive_engine.oracles._core.shards import Shards
from adaptive_engine.oracles._core.worker import Worker
from adaptive_engine.oracles._support.types import Selection

_LARGEST_COPIED = 1 << 24  # bytes of an array that each worker has for itself, and may write to


class Packed(NamedTuple):
    """A pickle with its arrays apart, which the object store then holds without a copy."""

    header: bytes
    buffers: list[np.ndarray]
    settings: list[Setting]
    may_write: bool

    def unpack(self) -> Any:
        apply(self.settings)
        most = _LARGEST_COPIED if self.may_write else 0
        buffers = [part.copy() if part.nbytes <= most else part for part in self.buffers]
        return pickle.loads(self.header, buffers=buffers)


class Parcel(NamedTuple):
    objective: Packed
    constraint: Packed
    shards: Shards | None
    fixed: object | None
    """The objective, if it is one of ours: it cannot change, so it need be placed only once."""
    modules: set[str]
    """That the user's code lies in or imports."""


def pack_oracles(driver: Worker) -> Parcel:
    objective = driver.objective
    if driver.traits.has_sharded_term:
        raise ValueError(
            "a Sharded objective cannot be part of a sum on Ray, where every worker would load all "
            "of it; use it alone, or use backend='threads'"
        )
    ours, modules = isinstance(objective, CompiledObjective), set[str]()
    return Parcel(
        _pack(objective, modules, may_write=not ours),
        _pack(driver.constraint, modules, may_write=not driver.traits.constraint_on_driver),
        driver.traits.shards,
        objective if ours else None,
        modules,
    )


def _pack(oracle: object, modules: set[str], *, may_write: bool) -> Packed:
    buffers: list[pickle.PickleBuffer] = []
    collector = Collector()
    try:
        header = collector.dumps(oracle, buffer_callback=buffers.append)
    except Exception as error:
        raise TypeError(
            f"{oracle!r} cannot be pickled for Ray's workers, because of "
            f"{unpicklable_part(oracle)} ({error}); create that part inside your function or "
            "in SetFunction's setup=, or use backend='threads' or 'serial'"
        ) from error
    arrays = [np.frombuffer(buffer.raw(), dtype=np.uint8) for buffer in buffers]
    settings = collector.settings()
    modules |= collector.imports
    return Packed(header, arrays, settings, may_write)


class Channel:
    """One end of the line to an actor. A query's set is sent as its change from the one before.

    Of a sharded objective, the picks' data goes along, once, and the actor keeps its candidates.
    """

    def __init__(self, shards: Shards | None = None) -> None:
        self._last: Selection = ()
        self._travelled = shards.travelled if shards else None
        self._carried: set[int] = set()
        self._candidates = Candidates()

    def encode(self, block: list[Query]) -> tuple[bytes, list[Any]]:
        """The message, and the shared inputs that go with it."""
        changes = []
        for query in block:
            kept = _common_length(self._last, query.base)
            fields: dict[str, Any] = {"base": query.base[kept:]}
            if (
                name := self._travelled is not None
                and not query.is_pass
                and elements_field(query.fields())
            ):
                fields[name] = self._candidates.encode(getattr(query, name))
            changes.append((kept, name, dataclasses.replace(query, **fields)))  # type: ignore[type-var]
            self._last = query.base
        message = changes, *self._cargo(block)
        if any(query.is_pass for query in block):
            return _store.dumps(message)
        return pickle.dumps(message, protocol=5), []

    def _cargo(self, block: list[Query]) -> tuple[dict[int, np.ndarray], set[int]]:
        """The picks that the other end lacks, and those that it may forget."""
        if (travelled := self._travelled) is None:
            return {}, set()
        needed = set().union(*(query.needed_picks() for query in block)) - self._carried
        new = {pick: travelled[pick] for pick in needed & travelled.keys()}
        forgotten = self._carried - travelled.keys()
        self._carried ^= forgotten | new.keys()
        return new, forgotten

    def decode(self, message: bytes, shared: Sequence[Any] = ()) -> list[Query]:
        block = []
        changes, new, forgotten = _store.loads(message, shared) if shared else pickle.loads(message)
        if self._travelled is not None:
            self._travelled.update(new)
            for pick in forgotten:
                del self._travelled[pick]
        for kept, name, query in changes:
            if name:
                setattr(query, name, self._candidates.decode(getattr(query, name)))
            if query.base or kept < len(self._last):
                self._last = self._last[:kept] + query.base
            query.base = self._last
            block.append(query)
        return block


def _common_length(old: Selection, new: Selection) -> int:
    size = min(len(old), len(new))
    if old[:size] == new[:size]:
        return size
    return next(position for position in range(size) if old[position] != new[position])
