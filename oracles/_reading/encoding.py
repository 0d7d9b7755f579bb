"""From text in any encoding to UTF-8."""

import codecs
import re

from adaptive_engine.oracles._reading.source import Source

_MARKS = {  # UTF-32 first: its mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)] + ["gb18030"]
_SAMPLE = 1 << 16
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,40}[\x80-\xff][\x40-\xff]*")


def as_utf8(source: Source, encoding: str | None) -> bytes:
    data = source.read()
    encoding = encoding or _wide_encoding(data)
    if encoding is None:
        if data[:_SAMPLE].count(0) > 8 and re.search(rb"[\x01-\x08]", data[:_SAMPLE]):
            raise ValueError(
                f"{source.name} is neither text nor xlsx, Parquet, Arrow, .npy, .npz or .mat"
            )
        if _is_utf8(data):
            return data.removeprefix(codecs.BOM_UTF8)
        encoding = _code_page(data, source.name)
        source.notes.append(f"Not UTF-8, so read as {encoding}; --encoding names another.")
    try:
        return data.decode(encoding).removeprefix("\ufeff").encode()
    except LookupError:
        raise ValueError(f"--encoding {encoding} is unknown; try utf-8, utf-16 or cp1252") from None
    except UnicodeDecodeError as error:
        raise ValueError(
            f"{source.name}, line {_line(data, error.start)}, is not {encoding}; "
            "name its encoding with --encoding"
        ) from None


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each digit and separator.
    even, odd = data[:4096:2], data[1:4096:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 3 and others.count(0) <= len(others) / 20:
            return encoding
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _code_page(data: bytes, name: str) -> str:
    """Judged by the words that are not ASCII, since a table's digits would drown them."""
    start = re.search(rb"[\x80-\xff]", data)
    assert start is not None
    first = max(0, start.start() - 40)
    words = _FOREIGN_WORD.findall(data, first, first + _SAMPLE)
    if sum(map(_is_utf8, words)) > len(words) / 2:
        return "utf-8"  # with stray bytes, which decoding will point to
    sample = b" ".join(words)
    # Western text has an accent here and there; other scripts have whole words of high bytes.
    western = not re.search(rb"[\x80-\xff]{3}", sample)
    if western and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    import charset_normalizer

    best = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    if best is None:
        raise ValueError(
            f"{name}, line {_line(data, start.start())}, is not UTF-8 and fits no Windows code "
            "page; name its encoding with --encoding"
        )
    return best.encoding


def _line(data: bytes, offset: int) -> int:
    return 1 + max(data.count(b"\n", 0, offset), data.count(b"\r", 0, offset))
