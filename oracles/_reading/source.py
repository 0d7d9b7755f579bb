"""From a path to bytes of a known form, unpacked within a limit."""

import bz2
import contextlib
import gzip
import io
import lzma
import sys
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from adaptive_engine.oracles._reading.settings import Reading
from adaptive_engine.oracles._support.memory import describe_bytes, require_memory
from adaptive_engine.oracles._support.words import Guess, listing

SMALLER = "split the file, or save its numbers as .npy, which is read in place"
_CHUNK = 1 << 26
_DEEPEST = 3  # archives within archives
_COMPRESSED: dict[str, Any] = {"gzip": gzip, "bzip2": bz2, "xz": lzma}
_MARKS = {
    b"\x1f\x8b": "gzip",
    **{b"BZh%d1AY" % level: "bzip2" for level in range(1, 10)},
    b"\xfd7zXZ\x00": "xz",
    b"PK\x03\x04": "zip",
    b"\x93NUMPY": "npy",
    b"PAR1\x15": "parquet",
    b"ARROW1\0\0": "arrow",
    b"\xff\xff\xff\xff": "arrow",
    b"MATLAB ": "mat",
}
_REFUSED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which could run code",
    (b"\xd0\xcf\x11\xe0",): "an old .xls or a password-protected workbook",
    (b"\x89HDF",): "an HDF5 file",
    (b"FEA1",): "a Feather file of version 1",
    (b"\x28\xb5\x2f\xfd",): "packed with Zstandard",
}


@dataclass
class Source:
    name: str
    content: Path | bytes
    """A file stays on disk for as long as it can, so that an array can be mapped."""
    form: str = "text"
    notes: list[str] = field(default_factory=list)
    part_was_chosen: bool = False
    room: dict[str, Any] | None = None
    """For one of several Parquet parts, the arrays that its vectors go into."""

    def open(self) -> IO[bytes]:
        content = self.content
        return content.open("rb") if isinstance(content, Path) else io.BytesIO(content)

    def read(self) -> bytes:
        if isinstance(self.content, bytes):
            return self.content
        require_memory(self.content.stat().st_size, f"reading {self.name}", SMALLER)
        return self.content.read_bytes()

    def choose(
        self, parts: Sequence[str], wanted: str | None, default: str | None, has_rival: bool = True
    ) -> str:
        """One of an archive's files, a workbook's sheets or a bundle's arrays."""
        if not parts:
            raise ValueError(f"{self.name} holds no data")
        if wanted is not None and not self.part_was_chosen:
            matches = [part for part in parts if part.casefold() == wanted.casefold()]
            if not matches:
                raise ValueError(f"{self.name} has no part {wanted!r}; it has {listing(parts)}")
            self.part_was_chosen = True
            return wanted if wanted in matches else matches[0]
        if len(parts) == 1:
            return parts[0]
        if default is None:
            raise ValueError(f"{self.name} holds {listing(parts)}; name one with --part")
        told = f"Read {default!r} of {listing(parts)}; --part names another"
        self.notes.append(Guess(told) if has_rival else f"{told}.")
        return default

    @contextlib.contextmanager
    def parsing(self) -> Iterator[None]:
        """Around a library's reader, which may fail on a damaged file in any way."""
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:
            raise ValueError(
                f"{self.name} cannot be read as {self.form} ({error}); "
                "it may be damaged or cut short: save or copy it again"
            ) from error


def open_source(path: str, reading: Reading) -> Source:
    if path == "-":
        if sys.stdin.isatty():
            raise ValueError("standard input is a terminal; pipe a table in, or name a file")
        source = Source("standard input", _drain(sys.stdin.buffer, "standard input"))
    elif Path(path).is_file():
        source = Source(path, Path(path))
    else:
        with open(path, "rb") as pipe:
            source = Source(path, _drain(pipe, path))
    limit = int(reading.max_unpacked * 2**30)
    for _ in range(_DEEPEST + 1):
        source.form = form_of(source)
        if source.form == "zip":
            _unzip(source, reading.part, limit)
        elif source.form in _COMPRESSED:
            with source.open() as file, source.parsing():
                content = _drain(_COMPRESSED[source.form].open(file), source.name, limit)
            check_unpacked(source.name, len(content), limit, "over ")
            source.content = content
        if source.form not in ("zip", *_COMPRESSED):
            return source
    raise ValueError(f"{source.name} is packed more than {_DEEPEST} times over; unpack it first")


def form_of(source: Source) -> str:
    with source.open() as file:
        start = file.read(262)
    for marks, what in {**_REFUSED, (start[:257] + b"ustar",): "a tar archive"}.items():
        if start.startswith(marks):
            raise ValueError(f"{source.name} is {what}; save it as CSV, xlsx, Parquet or .npy")
    return next((form for mark, form in _MARKS.items() if start.startswith(mark)), "text")


def _unzip(source: Source, wanted: str | None, limit: int) -> None:
    """Workbooks and .npz files are zip archives too, and are left to their own readers."""
    with source.open() as file:
        with source.parsing():
            archive = zipfile.ZipFile(file)
        # zipfile never gives more than the size that an entry declares.
        sizes = {
            entry.filename: entry.file_size
            for entry in archive.infolist()
            if not entry.is_dir() and not entry.filename.rpartition("/")[2].startswith(".")
        }
        if "xl/workbook.xml" in sizes:
            source.form = "xlsx"
        elif sizes and all(name.endswith(".npy") for name in sizes):
            source.form = "npz"
        elif "mimetype" in sizes:
            raise ValueError(f"{source.name} is an OpenDocument file; save it as xlsx or CSV")
        else:
            name = source.choose(list(sizes), wanted, None)
            sizes = {name: sizes[name]}
        check_unpacked(source.name, sum(sizes.values()), limit)
        require_memory(sum(sizes.values()), f"unpacking {source.name}", SMALLER)
        if source.form == "zip":
            with source.parsing():
                source.content = archive.read(name)


def check_unpacked(name: str, size: int, limit: int, qualifier: str = "") -> None:
    if size > limit:
        raise ValueError(
            f"{name} unpacks to {qualifier}{describe_bytes(size)}, and the limit is "
            f"{describe_bytes(limit)}; if you trust it, raise --max-unpacked"
        )


def _drain(stream: IO[bytes], name: str, limit: int = sys.maxsize - 1) -> bytes:
    """All that a stream of unknown length holds, or one byte more than `limit`."""
    store = io.BytesIO()
    while chunk := stream.read(min(_CHUNK, limit + 1 - store.tell())):
        store.write(chunk)
        # Parsing will take as much again.
        require_memory(store.tell(), f"the part of {name} read so far", SMALLER)
    return store.getvalue()
