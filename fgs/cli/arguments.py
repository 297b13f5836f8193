"""What several commands take, and where their output goes."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias, get_args

import click

from fgs.errors import OptionError
from fgs.files import refuse_same_file, replacing

STANDARD_OUTPUT = "-"

Decorator: TypeAlias = Callable[[Callable[..., Any]], Callable[..., Any]]


def option(flag: str, metavar: str, text: str, usual: str | None = None, **settings: Any) -> Decorator:
    """An option that is None unless it is given. `usual` is only shown; the library has the real default."""
    shown = f"{text}  [default: {usual}]" if usual else text
    return click.option(flag, metavar=metavar, help=shown, **settings)


def choice_option(flag: str, literal: object, text: str, usual: str | None = None, **settings: Any) -> Decorator:
    """Takes the values of a Literal type."""
    choices = get_args(literal)
    return option(flag, "|".join(choices), text, usual, type=click.Choice(choices), **settings)


def output_option(metavar: str, text: str) -> Decorator:
    return click.option("--output", "-o", metavar=metavar, help=text, required=True)


source_argument = click.argument("source", metavar="IN", type=Path)
threads_option = option("--threads", "N", "How many threads to use.", "one for each core", type=int)

# Written out because fgs.roi loads PyAV. A test holds this to its list of methods.
REGION_HELP = (
    "auto, off, threshold, gaussian, blocks, blocks-causal, bayes, silhouette or face; "
    "rect:X0,Y0,X1,Y1; bayes:PICTURE,MASK; or a .npy map."
)


@contextmanager
def writing(output: str, source: Path) -> Iterator[BinaryIO]:
    """Standard output, or a file that appears only once it is whole."""
    if output != STANDARD_OUTPUT:
        refuse_same_file(source, output)
        with replacing(output) as file:
            yield file
    elif sys.stdout is None or sys.stdout.isatty():
        raise OptionError("-o - writes video to standard output; send that to a file or a program")
    else:
        yield sys.stdout.buffer
