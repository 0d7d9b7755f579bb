"""Send a large input to the actors once, through Ray's object store, and not with every query."""

import io
import pickle
import weakref
from collections.abc import Sequence
from typing import Any

import ray

from adaptive_engine.oracles._support.shared_input import SharedInput

_REFERENCES = weakref.WeakKeyDictionary[SharedInput, Any]()


def dumps(message: Any) -> tuple[bytes, list[SharedInput]]:
    """A pickle, and each `SharedInput` that it leaves out."""
    shared: list[SharedInput] = []

    class Pickler(pickle.Pickler):
        def persistent_id(self, item: Any) -> int | None:
            if not isinstance(item, SharedInput):
                return None
            if item not in shared:
                shared.append(item)
            return shared.index(item)

    Pickler(pickled := io.BytesIO(), protocol=5).dump(message)
    return pickled.getvalue(), shared


def stored(shared: list[SharedInput]) -> tuple[list[Any], int]:
    """A reference for each, and the bytes of those that were not in the store yet."""
    size = 0
    for item in shared:
        if item not in _REFERENCES:
            _REFERENCES[item], arrays = ray.put(item), list[pickle.PickleBuffer]()
            size += len(pickle.dumps(item, 5, buffer_callback=arrays.append))
            size += sum(memoryview(each).nbytes for each in arrays)
    return [_REFERENCES[item] for item in shared], size


def loads(pickled: bytes, shared: Sequence[SharedInput]) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, position: int) -> SharedInput:
            return shared[position]

    return Unpickler(io.BytesIO(pickled)).load()
