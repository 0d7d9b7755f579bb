"""Small pieces of messages."""

import importlib.util
from collections.abc import Sequence


def listing(names: Sequence[str], most: int = 12) -> str:
    if len(names) <= most:
        return ", ".join(names)
    return f"{', '.join(names[: most - 2])}, ... {names[-1]} ({len(names):,} in all)"


def shortened(text: str, most: int = 40) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."


def require_package(package: str, extra: str, purpose: str) -> None:
    if importlib.util.find_spec(package) is None:
        raise ImportError(f"{purpose} needs {package}: pip install 'adaptive-engine[{extra}]'")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class Guess(str):
    """A note about a guess that can change the answer. It is shown as a warning."""
