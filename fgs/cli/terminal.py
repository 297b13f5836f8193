"""What goes to stderr: errors and warnings, and for a person at a terminal, progress bars and a closing summary."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from fgs.cli.signals import raise_if_stopped


@contextmanager
def progress_bar(verb: str) -> Iterator[Callable[[float | None], None]]:
    """Gives a function that takes the fraction done, or None while that is not known."""
    if not _is_watched():
        yield lambda _: raise_if_stopped()
        return

    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = *Progress.get_default_columns(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(verb, total=None)

        def report(fraction: float | None) -> None:
            raise_if_stopped()
            if fraction is not None:
                bar.update(task, total=1, completed=fraction)

        yield report


def summarise(line: str) -> None:
    if _is_watched():
        print(line, file=sys.stderr)


def say(message: str) -> None:
    with suppress(OSError):
        print(f"fgs: {printable(message)}", file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """File names may hold line breaks and terminal escapes."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _is_watched() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()
