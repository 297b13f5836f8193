"""The `fgs` command."""

import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from fgs.cli.signals import Stopped, raising_on_signals
from fgs.cli.terminal import say
from fgs.errors import Error, Notice
from fgs.runtime.process import tuned_process

__all__ = ["main", "program"]

_FAILED = 1
_PIPE_CLOSED = 141  # what a shell reports for SIGPIPE


def program() -> int:
    """`main`, for a process that does nothing else."""
    with tuned_process():
        return main()


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs one command and returns its exit status. Whatever goes wrong becomes one line on stderr."""
    with raising_on_signals(), warnings.catch_warnings():
        warnings.simplefilter("always", Notice)
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        try:
            return _run(list(sys.argv[1:] if arguments is None else arguments))
        except Stopped as stop:
            return _fail(str(stop), stop.exit_status)
        except BrokenPipeError:
            return _fail("the output pipe was closed", _PIPE_CLOSED)
        except Error as error:
            return _fail(str(error))
        except OSError as error:
            reason = error.strerror or str(error)
            return _fail(f"{error.filename}: {reason}" if error.filename else reason)
        except MemoryError:
            return _fail("out of memory")
        except Exception as error:
            if sys.flags.dev_mode:
                raise
            return _fail(f"unexpected {type(error).__name__}: {error} (PYTHONDEVMODE=1 shows where)")


def _run(arguments: list[str]) -> int:
    # Imported here so that Ctrl-C during the import is one line too.
    import click

    from fgs.cli.app import app

    try:
        # Click's own runner prints several lines for a usage error and nothing for a closed pipe.
        with app.make_context("fgs", arguments or ["--help"]) as context:
            app.invoke(context)
    except click.exceptions.Exit as finished:
        return finished.exit_code
    except click.ClickException as error:
        path = getattr(getattr(error, "ctx", None), "command_path", "fgs")
        message = " ".join(error.format_message().split()).rstrip(".")
        return _fail(f"{message} (see {path} --help)", error.exit_code)
    if sys.stdout is not None:
        sys.stdout.flush()
    return 0


def _fail(message: str, status: int = _FAILED) -> int:
    say(message)
    if sys.__stdout__ is not None and sys.stdout is sys.__stdout__:
        # Python flushes stdout as it exits, which would fail again or wait for a stalled reader.
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.__stdout__.fileno())
    return status
