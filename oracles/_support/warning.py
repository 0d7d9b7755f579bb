"""Warnings that point to the user's own line."""

import inspect
import warnings

_NOT_THE_USERS = "adaptive_engine.", "sklearn.utils._set_output"  # which wraps our methods


class Doubt(str):
    """A remark on a result that the user is warned of."""


def warn(message: str) -> None:
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_NOT_THE_USERS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
