"""A large input that many queries have in common."""

import functools
import pickle
import zlib
from collections.abc import Iterable
from typing import Any


class SharedInput:
    """It never changes, so a cluster stores it once, and a checkpoint keeps only its digest."""

    def pieces(self) -> Iterable[Any]:
        """All that it holds, in pieces that are each small enough to copy."""
        raise NotImplementedError

    @functools.cached_property
    def digest(self) -> bytes:
        checks = (zlib.crc32(pickle.dumps(piece, 4)) for piece in self.pieces())
        return b"".join(check.to_bytes(4) for check in checks)
