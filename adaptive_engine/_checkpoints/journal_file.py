"""A checkpoint's file: locked, only ever appended to, and readable up to a torn last record.

docs/checkpoints.md gives the format.
"""

import contextlib
import os
import struct
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock
import msgpack
import numpy as np

from adaptive_engine._writing.saving import naming_failures

_NAME, _VERSION = b"adaptive-engine checkpoint ", 1
_FIRST_LINE = _NAME + b"%d\n" % _VERSION
_FRAME = struct.Struct("<III")  # the record's length, that length's CRC-32, the record's CRC-32
_SYNC_SECONDS = 1.0


class JournalFile:
    def __init__(self, path: Path) -> None:
        self.name = f"the checkpoint {str(path)!r}"
        try:
            self._file = path.open("a+b")
        except OSError as error:
            message = f"{self.name} cannot be opened ({error.strerror}); name a file you can write"
            raise type(error)(f"{message}, in a folder that exists") from None
        if not filelock.lock_descriptor(self._file.fileno(), blocking=False):
            self._file.close()
            raise BlockingIOError(
                f"{self.name} is held by another run; wait for that to end, or name another file"
            )
        self.traffic = 0
        """The bytes of records that were read or written."""
        self._end = 0  # of the last whole record
        self._synced = time.monotonic()

    def scan(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each whole record, with its offset."""
        self._file.seek(0)
        line = self._file.readline(len(_FIRST_LINE) + 8)
        if line.startswith(_NAME) and not _FIRST_LINE.startswith(line):
            raise ValueError(f"{self.name} is of a later format; upgrade adaptive-engine")
        if not _FIRST_LINE.startswith(line):
            raise ValueError(f"{self.name} is some other file, and was left alone; name a new one")
        offset = len(line)
        while (record := self.read(offset)) is not None:
            self._end = self._file.tell()
            yield offset, record
            offset = self._end

    def read(self, offset: int) -> dict[str, Any] | None:
        """The record at `offset`, or None if it is the last and is torn."""
        self._file.seek(offset)
        frame = self._file.read(_FRAME.size)
        if len(frame) < _FRAME.size:
            return None
        length, length_check, check = _FRAME.unpack(frame)
        if zlib.crc32(frame[:4]) == length_check:
            packed = self._file.read(length)
            self.traffic += length
            if len(packed) == length and zlib.crc32(packed) == check:
                return msgpack.unpackb(packed, use_list=False, object_hook=_array_from)
        # After a power cut, what was never written reads as zeros.
        if any(rest.strip(b"\0") for rest in iter(lambda: self._file.read(1 << 20), b"")):
            raise ValueError(
                f"{self.name} is damaged at byte {offset}, and was left alone; to keep the answers "
                f"before that, cut a copy of it to {offset} bytes and resume from the copy"
            )
        return None

    def drop_torn_record(self) -> None:
        with self._writing():
            self._file.truncate(self._end)
            if not self._end:
                self._file.write(_FIRST_LINE)

    def append(self, record: dict[str, Any]) -> None:
        packed = msgpack.packb(record, default=_plain)
        length_check = zlib.crc32(struct.pack("<I", len(packed)))
        self.traffic += len(packed)
        with self._writing():
            self._file.write(_FRAME.pack(len(packed), length_check, zlib.crc32(packed)) + packed)
            self._file.flush()
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def close(self) -> None:
        with self._writing(), self._file:
            os.fsync(self._file.fileno())
            filelock.unlock_descriptor(self._file.fileno())  # a forked child may share it

    def _writing(self) -> contextlib.AbstractContextManager[None]:
        return naming_failures(self.name, "the same call then resumes from the answers in it")


def _plain(item: np.ndarray | np.generic) -> Any:
    if isinstance(item, np.generic):
        return item.item()
    return {"dtype": item.dtype.str, "shape": item.shape, "data": item.tobytes()}


def _array_from(stored: dict[str, Any]) -> Any:
    if stored.keys() != {"dtype", "shape", "data"}:
        return stored
    return np.frombuffer(stored["data"], stored["dtype"]).reshape(stored["shape"]).copy()
