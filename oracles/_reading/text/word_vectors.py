"""Word vectors as GloVe and word2vec save them: a token and its numbers on each line."""

import re

_NUMBER = rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_LINE = re.compile(rb"(\S+)((?: %b){2,}) ?" % _NUMBER)
_COUNTS = re.compile(rb"(\d+) (\d+) ?")
_SAMPLE = 20


def with_tokens_quoted(data: bytes, name: str) -> tuple[bytes, int, int] | None:
    """The rows as regular text, the cells in each, and the lines above them; None for other text.

    A token may be a quote, a comma or the mark of a comment, and a few hold spaces.
    """
    head = data[: 1 << 20].splitlines()[: _SAMPLE + 1]
    counts = _COUNTS.fullmatch(head[0]) if head else None
    found = [_LINE.fullmatch(line) for line in head[bool(counts) : _SAMPLE] if line]
    rows = [match for match in found if match]
    if len(rows) < max(len(found), 2) or len({match[2].count(b" ") for match in rows}) > 1:
        return None
    words = [match[1] for match in rows if not re.fullmatch(_NUMBER, match[1])]
    if 2 * len(words) <= len(rows) or all(re.fullmatch(rb'".+"', word) for word in words):
        return None
    width = rows[0][2].count(b" ")
    if not any(b"." in match[2] for match in rows[:1]) and not counts:
        return None  # the first line may be a header of numbers
    lines = []
    for line in filter(None, map(bytes.rstrip, data.splitlines()[bool(counts) :])):
        if (spaces := line.count(b" ") - width) < 0:
            return None
        *token, numbers = line.split(b" ", spaces + 1)
        lines.append(b'"%b" %b' % (b" ".join(token).replace(b'"', b'""'), numbers))
    if counts and (int(counts[1]), int(counts[2])) != (len(lines), width):
        raise ValueError(
            f"{name} declares {int(counts[1]):,} vectors of {int(counts[2]):,} numbers in "
            f"line 1, but has {len(lines):,} of {width:,}; if it was cut on purpose, drop that line"
        )
    return b"\n".join(lines), width + 1, bool(counts)
