"""However a command fails, it ends with a line or two and a status."""

import io
import re
import sys
import warnings
from typing import Any

import click

from adaptive_engine._writing.tables import printable
from adaptive_engine.oracles._support.memory import available_bytes, describe_bytes

INTERRUPTED = 130
_EXPECTED = (ValueError, TypeError, MemoryError, OSError, RuntimeError, ImportError)


def say(message: str) -> None:
    """A line for the person; standard output is kept for the result."""
    click.echo(printable(message), err=True)


def in_flags(message: str) -> str:
    """A message of the library's, with its arguments written as on the command line."""
    message = re.sub(r"\b(metric|method|algorithm|backend)='([\w-]+)'", r"--\1 \2", message)
    message = re.sub(r"\b(fill|polish|bound)=True", r"--\1", message)
    message = re.sub(r"\bgamma=(?=\d)", "--gamma ", message)
    message = message.replace("Coverage.within", "--radius").replace(
        "initial counts", "--include counts"
    )
    message = re.sub(r"\bmax_(seconds|rounds|queries) ended", r"--max-\1 ended", message)
    message = message.replace("max_seconds ends", "--max-seconds ends")
    message = message.replace("checkpoint lets", "--checkpoint lets")
    message = re.sub(r"\bworkers=(\d+)", r"--workers \1", message)
    message = message.replace("n_neighbors", "--n-neighbors").replace("columns=", "--columns")
    return re.sub(r"(FacilityLocation's )?\bsample_size\b", "--sample-size", message)


class BriefGroup(click.Group):
    def main(self, *arguments: Any, **options: Any) -> Any:
        """On Windows click would expand a pattern that the user had put in quotes."""
        return super().main(*arguments, **{"windows_expand_args": False, **options})

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack a letter
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: _show_warning(ctx, str(message))
                return super().invoke(ctx)
        except click.UsageError as error:
            error.ctx = None  # without it, click prints no usage block
            if "unexpected extra argument" in error.message:
                way_out = "for several files, name their folder or a pattern in quotes"
                raise click.UsageError(f"{error.message}; {way_out}") from None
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


def _show_warning(ctx: click.Context, message: str) -> None:
    ctx.meta.setdefault("warnings", set()).add(message)
    say(f"Warning: {in_flags(message)}")


def was_warned_of(message: str) -> bool:
    return message in click.get_current_context().meta.get("warnings", ())


def _one_line(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror.lower()}" if error.filename else error.strerror
    # An error from a worker ends with that worker's traceback.
    told = " ".join([str(error), *getattr(error, "__notes__", ())]).partition("Traceback (")[0]
    text = in_flags(printable(" ".join(told.split())))
    if isinstance(error, MemoryError) and " is available; " not in text:
        left = describe_bytes(available_bytes())
        return f"out of memory ({text or 'size unknown'}), with {left} available; use less data"
    if text and isinstance(error, _EXPECTED):
        return text
    return f"{type(error).__name__}: {text} (set PYTHONDEVMODE=1 to see the traceback)"
