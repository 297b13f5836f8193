"""What several commands take, and where their output goes."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias, get_args

import click

from fgs.errors import OptionError
from fgs.runtime.files import refuse_same_file, replacing

STANDARD_STREAM = "-"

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


def input_of(source: str) -> Path | BinaryIO:
    if source != STANDARD_STREAM:
        return Path(source)
    if sys.stdin is None or sys.stdin.isatty():
        raise OptionError("- reads video from standard input; pipe some into it")
    return sys.stdin.buffer


def together(*decorators: Decorator) -> Decorator:
    """Options that are listed in this order."""
    return lambda command: reduce(lambda decorated, each: each(decorated), reversed(decorators), command)


reading_options = together(
    option("--frames", "N", "Read only the first N frames.", "all", type=click.IntRange(min=1)),
    option("--size", "WxH|H", "Shrink the pictures to fit within this, keeping their shape."),
    option("--start", "TIME", "Leave out what comes before this: 12.5 or 1:30."),
    option("--end", "TIME", "Leave out what comes from this on."),
    option("--fps", "N", "Drop or repeat pictures to give this steady rate.", "each keeps its time"),
    option("--raw-size", "WxH", "IN is raw 8-bit 4:2:0 pictures of this size."),
    option("--raw-fps", "N", "The frame rate of raw pictures.", "--fps, or else 30"),
)
"""The keywords of `check_reading`."""

source_argument = click.argument("source", metavar="IN")
threads_option = option("--threads", "N", "How many threads to use.", "one for each core", type=int)

# Written out because fgs.roi loads PyAV. A test holds this to its list of methods.
REGION_HELP = (
    "auto, off, threshold, gaussian, blocks, blocks-causal, bayes, silhouette or face; "
    "rect:X0,Y0,X1,Y1; bayes:PICTURE,MASK; or a .npy map."
)


@contextmanager
def writing(output: str, source: object) -> Iterator[BinaryIO]:
    """Standard output, or a file that appears only once it is whole."""
    if output != STANDARD_STREAM:
        refuse_same_file(source, output)
        with replacing(output) as file:
            yield file
    elif sys.stdout is None or sys.stdout.isatty():
        raise OptionError("-o - writes video to standard output; send that to a file or a program")
    else:
        yield sys.stdout.buffer
