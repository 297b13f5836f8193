"""What goes to stderr: errors and warnings, and for a person at a terminal, progress bars and a closing summary."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from fgs.cli.signals import raise_if_stopped

_STEPS = 1000
_LINE_UP, _ERASE_LINE = "\x1b[A", "\r\x1b[K"


@contextmanager
def progress_bar(verb: str) -> Iterator[Callable[[float | None], None]]:
    """Gives a function that takes the fraction done, or None while that is not known."""
    if not _is_watched():
        yield lambda _: raise_if_stopped()
        return

    import click  # Not before `main` handles Ctrl-C.

    began = time.monotonic()
    bar = click.progressbar(
        range(_STEPS),
        label=verb,
        file=sys.stderr,
        width=24,
        item_show_func=lambda _: f"({time.monotonic() - began:.0f} s so far)",
        update_min_steps=0,
    )

    def report(fraction: float | None) -> None:
        raise_if_stopped()
        bar.update(0 if fraction is None else int(fraction * _STEPS) - bar.pos)

    try:
        with bar:
            yield report
    finally:
        with suppress(OSError):
            print(_LINE_UP + _ERASE_LINE, end="", file=sys.stderr, flush=True)


def summarise(line: str) -> None:
    if _is_watched():
        print(line, file=sys.stderr)


def say(message: str) -> None:
    with suppress(OSError):
        over_bar = _ERASE_LINE if _is_watched() else ""
        print(f"{over_bar}fgs: {printable(message)}", file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """File names may hold line breaks and terminal escapes."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _is_watched() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()
