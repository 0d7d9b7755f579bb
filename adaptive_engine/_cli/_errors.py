"""However a command fails, it ends with a line or two and a status."""

import sys
import warnings
from typing import Any

import click

INTERRUPTED = 130
_EXPECTED = (ValueError, TypeError, MemoryError, OSError, RuntimeError, ImportError)


def say(message: str) -> None:
    """A line for the person; standard output is kept for the result."""
    click.echo(printable(message), err=True)


def printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)


class BriefGroup(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
                return super().invoke(ctx)
        except click.UsageError as error:
            error.ctx = None  # without it, click prints no usage block
            raise
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise  # click ends these well, and a closed pipe quietly
        except KeyboardInterrupt:
            say("Interrupted.")
            ctx.exit(INTERRUPTED)
        except Exception as error:
            if sys.flags.dev_mode:
                raise
            raise click.ClickException(_one_line(error)) from error


def _one_line(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror.lower()}"
    text = printable(" ".join(str(error).split()))
    if text and isinstance(error, _EXPECTED):
        return text
    return f"{type(error).__name__}: {text} (set PYTHONDEVMODE=1 to see the traceback)"
