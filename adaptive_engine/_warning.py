"""Warnings that point to the user's own line."""

import inspect
import warnings
from pathlib import Path


def warn(message: str) -> None:
    frame, level = inspect.currentframe(), 1
    while frame is not None and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
